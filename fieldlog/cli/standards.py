"""`fieldlog standards`"""

from dataclasses import replace
from pathlib import Path

import click

from fieldlog.analysis.planning import dilutions
from fieldlog.analysis.planning.stock import Stock, parse_stock
from fieldlog.cli.options import Parsed, json_option, quantity, report_option


@click.command("standards")
@click.option(
    "--strength", "stock", type=Parsed("strength", parse_stock), required=True,
    help="Pure dye in the stock, like 20% or 1g/L.",
)  # fmt: skip
@click.option(
    "--standard", "standards_ug_l", type=quantity("concentration"), multiple=True,
    help="A standard to make, as pure dye. Repeat it. [default: 14, from 0.02 to 5ug/L]",
)  # fmt: skip
@click.option(
    "--flask", "flasks_m3", type=quantity("volume"), multiple=True,
    help="A size of flask at hand. Repeat it. [default: 500mL, 1L, 2L]",
)  # fmt: skip
@click.option(
    "--pipette", "pipette_m3", type=quantity("volume"), default=dilutions.PIPETTE_M3,
    help="The least volume that you can measure well. [default: 1mL]",
)  # fmt: skip
@json_option
@report_option
def command(
    stock: Stock,
    standards_ug_l: tuple[float, ...],
    flasks_m3: tuple[float, ...],
    pipette_m3: float,
    as_json: bool,
    report_path: Path | None,
) -> None:
    """Work out the serial dilutions that make the standards from a stock.

    \b
    Example:
      fieldlog standards --strength 20%
      fieldlog standards --strength 1g/L --standard 10ug/L --standard 25ug/L --flask 250mL
    """
    from fieldlog.cli.printing import emit

    steps = dilutions.serial_dilutions(
        stock,
        standards_ug_l or dilutions.STANDARDS_UG_L,
        flasks_m3 or dilutions.FLASKS_M3,
        pipette_m3,
    )
    results = dilutions.dilution_results(stock, steps)
    shown = results if as_json else replace(results, estimates=[])  # the table says the same
    emit(shown, as_json=as_json, report_path=report_path, title="Standards")
