"""`fieldlog forecast`."""

from pathlib import Path

import click

from fieldlog.cli.options import FILE, json_option, report_option
from fieldlog.errors import FieldlogError


@click.command()
@click.argument("river", type=FILE, metavar="RIVER.toml")
@click.option("-o", "--output", type=FILE, help="Also write the curves at the points, as CSV.")
@json_option
@report_option
def command(river: Path, output: Path | None, as_json: bool, report_path: Path | None) -> None:
    """Forecast a spill through a river network.

    For each point of interest this gives the arrival, the peak and the time above a threshold.
    'fieldlog example split-river' gives a file to start from.

    \b
    Example:
      fieldlog forecast split-river.toml --report spill.html
    """
    from fieldlog.cli.printing import emit
    from fieldlog.workflows.rivers.forecast import forecast_file, write_curves

    if output is not None and output.suffix.lower() != ".csv":
        raise FieldlogError(f"{output} is not named as a CSV file.", "End its name with .csv.")
    name, made = forecast_file(river)
    if output is not None:
        write_curves(made, output)
    title, extra = f"Spill forecast: {name}", {"mass_error": made.mass_error}
    emit(made.results, as_json=as_json, report_path=report_path, title=title, extra=extra)
