"""`fieldlog open`"""

import sys
from pathlib import Path

import click

from fieldlog.cli.options import FILE
from fieldlog.errors import FieldlogError


def require_terminal() -> None:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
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
