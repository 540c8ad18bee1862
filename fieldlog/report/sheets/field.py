"""Field sheets: one for the release, and each site's bottles with their times."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fieldlog.clock import format_clock, local_time, parse_clock
from fieldlog.domain import on_basis
from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import DoseRow, ReleaseRow, SiteRow
from fieldlog.report.sheets.paper import in_groups, scheduled_sites, write_page
from fieldlog.units import format_elapsed, format_mass
from fieldlog.workflows.bottles import Bottle
from fieldlog.workflows.labels import bottle_set
from fieldlog.workflows.plan import expected_at, planned_stock
from fieldlog.workflows.schedule import describe_stages
from fieldlog.workflows.setup import BASIS_WORDS, dose_of
from fieldlog.workflows.timebase import Timebase

_TO_A_COLUMN = 25
_EXPECTED = {"arrival_s": "Arrival", "peak_time_s": "Peak", "end_s": "End"}


@dataclass(frozen=True)
class _Line:
    number: int
    stopwatch: str
    clock: str
    filled: bool
    remark: str
    new_interval: bool  # the wait after this bottle differs from the wait before it


def write_sheets(book: Logbook, experiment: str, path: Path, released: str | None = None) -> None:
    """Clock times count from `released`, or the logbook's release; with neither they are blank."""
    utc_s, offset_s = Timebase.of(book, experiment).released_utc_s, book.clock.utc_offset_s()
    if utc_s is not None and (row := book.get(ReleaseRow, experiment=experiment)):
        offset_s = row.utc_offset_s
    date = "" if utc_s is None else str(local_time(utc_s, offset_s).date())
    if released is not None:
        utc_s = parse_clock(released, utc_s or book.clock.now_s(), offset_s)
        date = str(local_time(utc_s, offset_s).date()) if "-" in released else ""

    def clock(elapsed_s: float) -> str:
        return "" if utc_s is None else format_clock(utc_s + elapsed_s, offset_s)

    write_page(
        "field.html",
        path,
        experiment=experiment,
        date=date,
        released=clock(0),
        dose=_dose(book, dose_of(book, experiment)),
        sites=[_site(book, *scheduled, clock) for scheduled in scheduled_sites(book, experiment)],
    )


def _dose(book: Logbook, dose: DoseRow) -> str:
    amount_kg = dose.mass_kg or dose.rate_kg_s
    if not amount_kg:
        return dose.tracer
    said = f"{dose.tracer}: {format_mass(amount_kg, 4)}{'' if dose.mass_kg else ' a second'}"
    if dose.mass_basis is None:
        return said
    said += f" of {BASIS_WORDS[dose.mass_basis]}"
    if strength := dose.stock_strength:
        if dose.mass_basis == "solution":
            pure_kg = on_basis(amount_kg, "solution", "pure", strength)
            return f"{said} at {strength * 100:g}%, which is {format_mass(pure_kg, 4)} of pure dye"
        stock_kg = on_basis(amount_kg, "pure", "solution", strength)
        return f"{said}, which is {format_mass(stock_kg, 4)} of the {strength * 100:g}% stock"
    stock = planned_stock(book, dose.experiment)
    if stock and dose.mass_basis == "pure":
        said += f", which is {stock.format_amount(amount_kg / stock.dye)} of the {stock} stock"
    return said


def _site(
    book: Logbook, site: SiteRow, bottles: list[Bottle], clock: Callable[[float], str]
) -> dict[str, object]:
    times_s = [bottle.planned_s for bottle in bottles]

    def minute(elapsed_s: float) -> str:
        return clock(elapsed_s)[:-3] or format_elapsed(round(elapsed_s / 10) * 10)

    return {
        "name": site.site,
        "distance": f"{site.distance_m:g} m" if site.distance_m else "",
        "set": bottle_set(site),
        "first": clock(times_s[0]) or format_elapsed(times_s[0]),
        "last": clock(times_s[-1]) or format_elapsed(times_s[-1]),
        "stages": describe_stages(times_s),
        "expected": [
            f"{_EXPECTED[name]} {minute(value_s)} ({minute(low_s)} to {minute(high_s)})"
            for name, (value_s, low_s, high_s) in expected_at(book, site).items()
        ],
        "pages": in_groups(in_groups(_lines(bottles, clock), _TO_A_COLUMN), 2),
    }


def _lines(bottles: list[Bottle], clock: Callable[[float], str]) -> list[_Line]:
    lines = []
    for index, bottle in enumerate(bottles):
        said: list[str] = [] if bottle.state == "planned" else [bottle.state]
        changes = False
        if 0 < index < len(bottles) - 1:
            next_s = bottles[index + 1].planned_s - bottle.planned_s
            changes = not math.isclose(next_s, bottle.planned_s - bottles[index - 1].planned_s)
            if changes and not said:
                said = [f"then every {format_elapsed(next_s)}"]
        lines.append(
            _Line(
                bottle.number,
                format_elapsed(bottle.planned_s),
                clock(bottle.planned_s),
                bottle.filled,
                "; ".join(filter(None, [*said, bottle.remarks])),
                changes,
            )
        )
    return lines
