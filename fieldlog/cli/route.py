"""`fieldlog route`."""

from pathlib import Path
from typing import Literal

import click

from fieldlog.cli.options import FILE, json_option, report_option


@click.command()
@click.argument("channel", type=FILE, metavar="CHANNEL.toml")
@click.option(
    "--fit",
    "fit_to",
    type=click.Choice(["curves", "peaks"]),
    help="Fit the dispersion to these. Without a dispersion in the file, curves if there are any.",
)
@json_option
@report_option
def command(
    channel: Path,
    fit_to: Literal["curves", "peaks"] | None,
    as_json: bool,
    report_path: Path | None,
) -> None:
    """Route a tracer through an uneven channel, parcel by parcel.

    The file gives the sections, tributaries, sites and constituents, and names the curve that was
    observed at the first site. 'fieldlog example pools' gives one to start from.

    \b
    Example:
      fieldlog route pools.toml --fit peaks
    """
    from fieldlog.cli.printing import emit
    from fieldlog.workflows.rivers.route import route_file

    title = f"Lagrangian routing: {channel.stem}"
    emit(route_file(channel, fit_to), as_json=as_json, report_path=report_path, title=title)
