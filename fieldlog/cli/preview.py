"""`fieldlog preview`"""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldlog.cli.options import FILE, json_option
from fieldlog.cli.printing import emit
from fieldlog.cli.read_options import read_options
from fieldlog.results import Results

if TYPE_CHECKING:
    from fieldlog.workflows.importing import ReadOptions


@click.command("preview")
@click.argument("file", type=FILE)
@click.option("--experiment", metavar="NAME", help="Which one, if the file holds several.")
@read_options
@json_option
def command(file: Path, experiment: str | None, options: "ReadOptions", as_json: bool) -> None:
    """Show how a data file would be read: its rows, times, columns and sites.

    \b
    Example:
      fieldlog preview severn.csv
      fieldlog preview salt-logger.csv --factor 0.5mg/L --json
    """
    from fieldlog.workflows.importing.preview import preview

    found = preview(file, options, experiment)
    if as_json:
        click.echo(json.dumps(found.as_json(), indent=2, allow_nan=False))
    else:
        results = Results(checks=list(found.checks), tables=found.tables())
        emit(results, as_json=False, title=f"{file.name}: {found.summary}", full=True)
