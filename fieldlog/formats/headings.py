"""Splits a column's heading into a name and a unit, however it is spelt."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import get_args

from fieldlog.units import Kind, unit_factor

# What loggers measure, beside the kinds of `fieldlog.units`: unit -> (kind, worth).
_SIGNAL_UNITS = {
    "us/cm": ("conductivity", 1.0), "us": ("conductivity", 1.0), "ms/cm": ("conductivity", 1e3),
    "ms/m": ("conductivity", 10.0), "s/m": ("conductivity", 1e4), "ds/m": ("conductivity", 1e3),
    "umho/cm": ("conductivity", 1.0), "umhos/cm": ("conductivity", 1.0),
    "v": ("voltage", 1.0), "volt": ("voltage", 1.0), "volts": ("voltage", 1.0),
    "mv": ("voltage", 1e-3),
    **dict.fromkeys(("c", "°c", "degc", "degreec", "celsius"), ("celsius", 1.0)),
    **dict.fromkeys(("f", "°f", "degf", "degreef"), ("fahrenheit", 1.0)),
    **{unit: (unit, 1.0) for unit in
       ("rfu", "rfub", "fsu", "counts", "ntu", "fnu", "psu", "ppt", "psi", "kpa", "mbar", "%sat")},
}  # fmt: skip
_FOREIGN_UNITS = {"sek": "s", "seg": "s", "sekunden": "s", "secondes": "s", "minuten": "min"}
# The degree sign of a Mac's or a DOS code page, and the debris of UTF-8 once read as cp1252.
_GARBLED = str.maketrans({"Â": None, "º": "°", "¡": "°", "ø": "°"})
DISPUTED = " or "  # joins the units of a heading and a row of units that disagree
_LONGEST = 200  # characters of a heading that are looked at
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SERIAL_NUMBER = re.compile(r"\s*[(\[](?:\d{5,}|[^()]*S/N[^()]*)[)\]]")
_TIME_WORDS = re.compile(
    r"\b(time|times|date|datetime|timestamp|clock|elapsed|stopwatch|epoch|unix|utc|zeit|uhrzeit"
    r"|datum|temps|heure|fecha|hora|tiempo|tempo|tijd|secs?|seconds|mins|minutes|hours)\b"
    r"|^(t|min|hour|day|days)\b"
)
_LETTERED = re.compile(r"\b(site|station|stn|conc\w*|dye|tracer|c|sensor|probe|logger)$")


def plain(text: str) -> str:
    """Text in the form in which names are compared: lower-case words with single blanks."""
    text = unicodedata.normalize("NFKC", text).casefold()
    return " ".join(re.findall(r"[^\W_]+|#", text))


@lru_cache(maxsize=1024)
def measure(unit: str) -> tuple[str, float] | None:
    """The kind of a unit and its worth in that kind's base unit; None if it is unknown."""
    text = unicodedata.normalize("NFKC", unit.translate(_GARBLED)).casefold()
    text = text.replace("μ", "u").replace("−", "-").replace("∕", "/").replace("micro", "u")
    text = re.sub(r"[\s.·*]+([a-z]+)\^?-([123])$", r"/\1\2", text.strip()).removesuffix("1")
    text = re.sub(r"\s+per\s+", "/", text).replace(" ", "")
    text = "ms/cm" if unit.strip() == "mS" else _FOREIGN_UNITS.get(text, text)
    if text in _SIGNAL_UNITS:
        return _SIGNAL_UNITS[text]
    for spelling in (text, re.sub(r"^([num]g)l$", r"\1/l", text)):
        for kind in get_args(Kind):
            if (factor := unit_factor(spelling, kind)) is not None:
                return kind, factor
    return None


def kind_of(unit: str | None) -> str | None:
    found = measure(unit) if unit else None
    return found[0] if found else None


def ratio(unit: str, to_unit: str) -> float | None:
    """How many of `to_unit` make one `unit`; None if they measure different things."""
    if unit.casefold() == to_unit.casefold():
        return 1.0
    given, wanted = measure(unit), measure(to_unit)
    return given[1] / wanted[1] if given and wanted and given[0] == wanted[0] else None


def names_time(text: str) -> bool:
    words = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    return bool(_TIME_WORDS.search(words) or _TIME_WORDS.search(plain(text)))


@dataclass(frozen=True)
class Heading:
    text: str  # as the file has it
    name: str  # less its unit
    unit: str | None

    @cached_property
    def words(self) -> str:
        return plain(self.name)

    @classmethod
    def parse(cls, text: str, unit_below: str = "") -> "Heading":
        """Read `time_s`, `Time (min)`, `Temp, °C`, `SpCond µS/cm` or `Rwt_ug_per_L`."""
        text = (
            " ".join(unicodedata.normalize("NFC", text[:_LONGEST]).lstrip("# ").split())
            or text[:1].strip()
        )
        name, unit = _split(_SERIAL_NUMBER.sub("", text.replace("（", "(").replace("）", ")")))
        below = unit_below.strip(" ()[]")
        if below.strip("-–") and (not unit or (measure(below) and not measure(unit))):
            unit = below
        elif unit and ratio(unit, below) not in (1, None):
            unit = f"{unit}{DISPUTED}{below}"
        return cls(text, name.strip(" ,_/:") or text, unit)


def _split(text: str) -> tuple[str, str | None]:
    if re.fullmatch(r"[\d.,]+ ?(k?m|ft)", text):  # a site, named by its distance
        return text, None
    if "/" in text and kind_of(text) == "concentration":
        return text, text
    brackets = list(_BRACKETS.finditer(text))
    for bracket in brackets:
        if measure(bracket[1]):
            return text[: bracket.start()] + text[bracket.end() :], bracket[1].strip()
    for gap in re.finditer(r"[\s_,/]+|(?<=[a-z])\.", text):
        name, tail = text[: gap.start()], text[gap.end() :]
        spelt = re.sub(r"[\s_.]+(per[\s_.]+)?", "/", tail, flags=re.IGNORECASE)
        for unit in (tail, spelt):
            if name and measure(unit) and _is_unit_of(plain(name), unit):
                return re.sub(r"[\s_]in$", "", name), re.sub("/l$", "/L", unit)
    if brackets and not brackets[-1][1][:1].isdigit():
        return text[: brackets[-1].start()] + text[brackets[-1].end() :], brackets[-1][1].strip()
    if names_time(text):
        units = (word for word in plain(text).split() if len(word) > 1 and kind_of(word) == "time")
        return text, next(units, None)
    return text, text if len(text) > 2 and measure(text) else None


def _is_unit_of(name: str, unit: str) -> bool:
    """False for the `D` of `Site D`, the `Min` of `Temp_Min` and the `us` of `conc_us`."""
    kind = kind_of(unit)
    if kind == "time":
        return names_time(name) or name.endswith("duration")
    if kind in ("celsius", "fahrenheit") and len(unit) == 1:
        return "temp" in name or name == "t"
    return not ((len(unit) == 1 and unit not in "vV") or unit.lower() == "us") or not (
        _LETTERED.search(name) or unit.lower() == "us"
    )
