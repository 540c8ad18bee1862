"""Options that `predict`, `adcp` and `gas` share."""

import click

from fieldlog.cli.options import Parsed, quantity
from fieldlog.errors import FieldlogError
from fieldlog.units import parse_number, parse_quantity


def _parse_slope(text: str) -> float:
    slope = parse_quantity(text, "fraction") if "%" in text else parse_number(text)
    if not 1e-8 <= slope <= 0.5:
        raise FieldlogError(f"{text!r} is no river's slope.", "Write it like 0.0004 or 0.04%.")
    return slope


def refuse_both(shear_velocity_m_s: float | None, slope: float | None) -> None:
    if shear_velocity_m_s is not None and slope is not None:
        raise click.UsageError("Give --shear-velocity or --slope, not both.")


shear_option = click.option(
    "--shear-velocity", "shear_velocity_m_s", type=quantity("velocity"), help="u*, such as 0.05m/s."
)
slope_option = click.option(
    "--slope", type=Parsed("slope", _parse_slope), help="In m/m, to give u* = sqrt(g R J)."
)
decimal_option = click.option(
    "--decimal",
    type=click.Choice(["point", "comma"]),
    help="The decimal mark, where the file cannot tell.",
)
