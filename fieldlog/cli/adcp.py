"""`fieldlog adcp`."""

from pathlib import Path
from typing import Literal

import click

from fieldlog.cli.options import FILE, NUMBER, json_option, report_option
from fieldlog.cli.river_options import decimal_option, refuse_both, shear_option, slope_option


@click.command()
@click.argument("files", type=FILE, nargs=-1, required=True, metavar="FILE...")
@shear_option
@slope_option
@click.option(
    "--mixing", type=NUMBER, default="0.6", show_default=True, help="Transverse mixing, over h u*."
)
@decimal_option
@json_option
@report_option
def command(
    files: tuple[Path, ...],
    shear_velocity_m_s: float | None,
    slope: float | None,
    mixing: float,
    decimal: Literal["point", "comma"] | None,
    as_json: bool,
    report_path: Path | None,
) -> None:
    """Estimate dispersion from the velocities across a section.

    Each FILE is WinRiver II classic ASCII, or a table of station, depth and velocity. Several are
    repeats at one section. A table with concentrations also gives the flux-integration estimate.

    \b
    Example:
      fieldlog adcp transects.csv --shear-velocity 0.05m/s
      fieldlog adcp flux-sections.csv
    """
    from fieldlog.cli.printing import emit
    from fieldlog.workflows.rivers.adcp import adcp_files

    refuse_both(shear_velocity_m_s, slope)
    if not 0.01 <= mixing <= 20:
        raise click.UsageError("--mixing is from 0.01 to 20; rivers have 0.3 to 0.9.")
    results = adcp_files(files, shear_velocity_m_s, slope, mixing, decimal)
    emit(results, as_json=as_json, report_path=report_path, title="Dispersion from velocities")
