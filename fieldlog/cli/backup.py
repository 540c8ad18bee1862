"""`fieldlog backup`"""

from pathlib import Path

import click

from fieldlog.cli.options import FILE, book_argument


@click.command("backup")
@book_argument
@click.argument("path", type=FILE)
def command(book: Path, path: Path) -> None:
    """Copy a logbook safely, even while it records.

    PATH is a new file, or a folder in which the copy is named for the time.

    \b
    Example:
      fieldlog backup demo.db spare.db
    """
    from fieldlog.logbook.backup import back_up
    from fieldlog.logbook.book import Logbook

    with Logbook.open(book, readonly=True) as opened:
        click.echo(f"Copied to {back_up(opened, path)}")
