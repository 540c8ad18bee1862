"""The dye as it stands on the shelf, and how much of it holds a mass of pure dye."""

from dataclasses import dataclass

from fieldlog.errors import FieldlogError
from fieldlog.units import UG_L_PER_KG_M3, format_mass, parse_quantity


@dataclass(frozen=True)
class Stock:
    """Weighed, with `dye` kg of pure dye in each kg; or measured by volume, with that in a m³."""

    dye: float
    weighed: bool

    def __str__(self) -> str:
        if self.weighed:
            return f"{self.dye * 100:g}%"
        return format_concentration(self.dye * UG_L_PER_KG_M3)

    def format_amount(self, amount: float) -> str:
        return format_mass(amount, 4) if self.weighed else format_volume(amount)


def parse_stock(text: str) -> Stock:
    """Read a strength by weight (`20%`) or a concentration of pure dye (`1g/L`)."""
    if "%" in text:
        return Stock(parse_quantity(text, "fraction"), weighed=True)
    if not any(character.isalpha() for character in text):
        raise FieldlogError(f"{text!r} is not a stock's strength.", "Write it like 20% or 1g/L.")
    return Stock(parse_quantity(text, "concentration") / UG_L_PER_KG_M3, weighed=False)


def format_volume(volume_m3: float) -> str:
    litres = round(volume_m3 * 1e3, 12)
    return f"{litres:.4g} L" if litres >= 1 else f"{litres * 1e3:.4g} mL"


def format_concentration(ug_l: float) -> str:
    ug_l = float(f"{ug_l:.6g}")
    factor, unit = (1e6, "g/L") if ug_l >= 1e6 else (1e3, "mg/L") if ug_l >= 1e3 else (1, "µg/L")
    return f"{ug_l / factor:g} {unit}"
