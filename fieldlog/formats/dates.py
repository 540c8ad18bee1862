"""Dates and times of day in their usual spellings, and the order of day, month and year."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Literal, NamedTuple, get_args

from fieldlog.formats.doubts import Ambiguity, quoted

DateOrder = Literal["dmy", "mdy", "ymd"]
DAY_S = 86400.0

_MONTHS = (
    "jan", "feb|fév|fev", "mar|mär|mrz", "apr|avr", "may|mai", "jun|juin", "jul|juil",
    "aug|aoû|aou", "sep", "oct|okt", "nov", "dec|dez|déc",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-zé]*\.?"
DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d\d?\. \d\d?\. \d{4}|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|\d{{1,4}}(?:st|nd|rd|th|\.)?[- /]?{_MONTH}[- /,]*\d{{2,4}}"
    rf"|{_MONTH}[- /]\d\d?(?:st|nd|rd|th)?[- /,]+\d{{2,4}}"
)
ZONE_NAME = r"(?-i:[A-Z]{2,3}T|MES?Z)"  # such as EDT or CEST, which do not settle the offset
_STAMP = re.compile(
    rf"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?({DATE})(?:[-T_, ]+|$))?"
    r"(?:(-?\d{1,4})[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?|60)|([.,]\d+))?"
    r"\s*(?:([ap])\.? ?m\.?)?\s*(?:(Z|UTC|GMT)?\s*([-+]\d\d?(?::?\d\d)?)?|"
    rf"{ZONE_NAME}))?",
    re.IGNORECASE,
)
# Rarer spellings, each with its rewriting as a usual one.
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), usual)
    for pattern, usual in (
        (r"(\S.* )(\d\d?)\.(\d\d)\.(\d\d)", r"\1\2:\3:\4"),  # 4.5.2026 14.05.30
        (rf"(\d\d?:[\d:.]+(?: [ap]m)?),? +({DATE})", r"\2 \1"),  # 14:05:30 4/5/2026
        (rf"(?:\w+ )?({_MONTH}) +(\d\d?) (\d\d?:[\d:.]+) (\d{{4}})", r"\2 \1 \4 \3"),  # C's ctime
        (r"((?:19|20)\d{6})[T_ ]?(\d\d)(\d\d)(\d\d)(Z?)", r"\1 \2:\3:\4\5"),  # 20260504T140530
    )
]
_EPOCH = date(1970, 1, 1).toordinal()


class Stamp(NamedTuple):
    """A cell taken apart. `seconds` reads two fields, such as 4:05, as hours and minutes."""

    date: str | None
    seconds: float | None
    two_fields: bool
    half_day: bool  # it says AM or PM
    utc_offset_s: int | None


def parse_stamp(cell: str) -> Stamp | None:
    text = cell.strip() if cell.isascii() else " ".join(cell.split())
    match = text and (_STAMP.fullmatch(text) or _respelt(text))
    if not match:
        return None
    day, hours, minutes, seconds, fraction, half, utc, offset = match.groups()
    if hours is None:
        return Stamp(day, None, False, False, None)
    hour = abs(int(hours))
    if (half and hour > 12) or (day and hour > 24):
        return None
    if half:
        hour = hour % 12 + 12 * (half in "pP")
    total_s = hour * 3600.0 + int(minutes) * 60
    if seconds or fraction:
        total_s += float((seconds or fraction).replace(",", ".")) * (1 if seconds else 60)
    offset_s = parse_offset(offset) if offset else 0 if utc else None
    if offset_s and abs(offset_s) >= DAY_S:
        return None
    if hours[0] == "-":
        total_s = -total_s
    return Stamp(day, total_s, seconds is None, bool(half), offset_s)


def _respelt(text: str) -> re.Match[str] | None:
    for pattern, usual in _RESPELLINGS:
        if len(text) < 60 and (match := pattern.fullmatch(text)):
            return _STAMP.fullmatch(match.expand(usual))
    return None


def parse_offset(text: str) -> int:
    """Seconds east of Greenwich, from `+01:00`, `-0400` or `+2`."""
    digits = text[1:].replace(":", "")
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
    return (int(hours) * 3600 + int(minutes) * 60) * (-1 if text[0] == "-" else 1)


def day_number(text: str, order: DateOrder) -> int | None:
    """Days since 1970; None if it is no date in this order. Spelt months need no order."""
    parts = re.findall(r"\d+", text)
    named = [n for n, names in enumerate(_MONTHS, 1) if re.search(names, text, re.IGNORECASE)]
    if len(parts) == 1:
        year, month, day = text[:4], text[4:6], text[6:]
    elif named:
        year, day = parts if len(parts[0]) == 4 else reversed(parts)
        month = str(named[0])
    else:
        fields = "ymd" if len(parts[0]) == 4 else order
        year, month, day = (parts[fields.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return None


def settle_dates(
    texts: Sequence[str], order: DateOrder | None, *, logged: bool, any_order: bool
) -> tuple[list[int | None], str | None]:
    """The day number of each distinct date, and a remark if the order had to be inferred.

    An order is ruled out by a date that it cannot read, or, where readings are `logged` several
    to a day, by leaping a month between dates that another order makes neighbours. Unless the
    format has `any_order`, dotted dates are never month first, nor a two-digit year first.
    """
    orders: Sequence[DateOrder] = [order] if order else get_args(DateOrder)
    readings = {each: [day_number(text, each) for text in texts] for each in orders}
    fewest = min(days.count(None) for days in readings.values())
    left = {each: days for each, days in readings.items() if days.count(None) == fewest}
    if _agree(left):
        return next(iter(left.values())), None
    if logged:
        leaps = {each: _longest_leap(days) for each, days in left.items()}
        if min(leaps.values()) == 1:
            left = {each: days for each, days in left.items() if leaps[each] < 27}
    if not any_order:
        for rare in ("ymd", "mdy") if "." in texts[0] else ("ymd",):
            left = {each: days for each, days in left.items() if each != rare} or left
    chosen, days = next(iter(left.items()))
    example = next(n for n in range(len(texts)) if len({d[n] for d in readings.values()}) > 1)
    if not _agree(left):
        raise Ambiguity(
            f"The order of day, month and year in {quoted(texts[example])} cannot be told.",
            f"Give {' or '.join(f'--date-order {each}' for each in left)}.",
            "date_order",
            left,
        )
    return days, (
        f"Dates such as {texts[example]} were read in the order {chosen}. "
        "If that is wrong, give --date-order."
    )


def _agree(readings: dict[DateOrder, list[int | None]]) -> bool:
    return len({tuple(days) for days in readings.values()}) == 1


def _longest_leap(days: Sequence[int | None]) -> int:
    known = sorted({day for day in days if day is not None})
    return max((later - earlier for earlier, later in pairwise(known)), default=0)
