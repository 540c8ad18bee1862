"""`fieldlog example`"""

from pathlib import Path

import click

from fieldlog.examples import copy_example, examples


@click.command("example")
@click.argument("name", required=False)
def command(name: str | None) -> None:
    """List the worked examples, or copy one into this folder and say how to run it.

    \b
    Example:
      fieldlog example severn
    """
    if name is None:
        formatter = click.HelpFormatter()
        formatter.write_dl([(each, about.splitlines()[0]) for each, about in examples().items()])
        click.echo(f"{formatter.getvalue()}\nCopy one here with: fieldlog example NAME")
    else:
        copied = copy_example(name, Path())
        click.echo(f"Copied {', '.join(map(str, copied))}\n\n{examples()[name]}")
