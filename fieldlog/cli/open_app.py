"""`fieldlog open`"""

import sys
from pathlib import Path

import click

from fieldlog.cli.options import FILE
from fieldlog.errors import FieldlogError


def require_terminal() -> None:
    """Textual reads keys from standard input, and draws on standard error or output."""
    if not all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr)):
        raise FieldlogError(
            "The app needs a terminal.", "Run it in one, or see 'fieldlog --help' for commands."
        )


@click.command("open")
@click.argument("book", type=FILE, required=False)
def command(book: Path | None) -> None:
    """Open a logbook in the app, where the work stood. A new name makes a new logbook.

    \b
    Example:
      fieldlog open study.db
    """
    from fieldlog.app.app import FieldlogApp
    from fieldlog.logbook.book import Logbook

    require_terminal()
    app = FieldlogApp(Logbook.open(book, create=True) if book else None)
    app.run()
    click.get_current_context().exit(app.return_code or 0)
