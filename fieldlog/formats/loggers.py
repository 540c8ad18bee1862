"""What sets each logger's export apart from an ordinary table.

A new format is one more entry in `FORMATS`, and most exports need none.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fieldlog.domain import Floats
from fieldlog.formats import ggun
from fieldlog.formats.dates import DateOrder
from fieldlog.formats.layout import Row


@dataclass(frozen=True)
class Format:
    name: str
    signature: str = ""  # a pattern that the file's first lines match
    split: Callable[[Iterable[str]], Iterator[Row]] | None = None  # in place of a separator
    header_rows: int | None = None  # names, units and further rows, where their number is fixed
    over_range: Callable[[Floats, str | None], NDArray[np.bool_]] | None = None
    date_order: DateOrder | None = None
    any_date_order: bool = False  # even a two-digit year may come first
    raw_conductivity: str = ""  # a pattern for the names of uncompensated columns


TABLE = Format("table")
FORMATS = (
    Format(
        "ggun-fl30",
        r"GGUN-FL.*Signals in mV",
        split=ggun.split_mv,
        over_range=ggun.saturated,
        any_date_order=True,
    ),
    Format(
        "ggun-fl30-raw",
        rf"(?m)^{ggun.RAW_LINE}",
        split=ggun.split_raw,
        over_range=ggun.saturated,
        date_order="dmy",
    ),
    Format(
        "campbell-toa5",
        r'\A"?TOA5',
        header_rows=3,
        over_range=lambda values, _: np.abs(values) == 7999,
    ),
    Format("ysi-kor", r"KOR Export File|Kor\w* MEASUREMENT DATA FILE", raw_conductivity="cond"),
    Format("onset-hobo", r"Plot Title:|LGR S/N", raw_conductivity="(full|low|high) range"),
    Format("in-situ-troll", r"Aqua ?TROLL|WinSitu"),
    Format("wtw-multi", r"\ADevice.Device serial."),
)


def recognise(head: str) -> Format:
    return next((f for f in FORMATS if re.search(f.signature, head, re.IGNORECASE)), TABLE)
