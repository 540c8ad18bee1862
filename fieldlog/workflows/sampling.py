"""At the stream: the release, stamping bottles, undoing, corrections and paper logs."""

import re
from dataclasses import replace
from typing import Literal

from fieldlog.clock import parse_clock
from fieldlog.errors import FieldlogError
from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import FillRow, ReleaseRow
from fieldlog.units import parse_elapsed
from fieldlog.workflows.bottles import FROM_PAPER, UNDONE, Bottle, bottles
from fieldlog.workflows.timebase import Timebase

Lost = Literal["missed", "dropped"]
PAPER_EXAMPLE = "12 missed, 15-17 dropped, 31 +5s, 40 at 14:05:30, 41 stopwatch 26:10"


def stamp_release(book: Logbook, experiment: str, utc_s: float | None = None) -> None:
    """The dye goes in now, or went in at `utc_s` by this laptop's clock."""
    utc_s = book.clock.now_s() if utc_s is None else utc_s
    book.save(ReleaseRow(experiment=experiment, released_utc_s=utc_s, stamped=True))


def agree_release(book: Logbook, experiment: str, utc_s: float) -> None:
    """The dye goes in, or went in, at a time that all crews share."""
    book.save(ReleaseRow(experiment=experiment, released_utc_s=utc_s))


def next_bottle(book: Logbook, experiment: str, site: str) -> Bottle | None:
    return next((b for b in bottles(book, experiment, site) if b.state == "planned"), None)


def stamp_bottle(book: Logbook, experiment: str, site: str) -> int:
    """The next bottle is filled now. Returns its number."""
    now_s = book.clock.now_s()
    with book.atomic():
        return book.save(replace(_next_fill(book, experiment, site), filled_utc_s=now_s)).bottle


def miss_bottle(book: Logbook, experiment: str, site: str, state: Lost = "missed") -> int:
    """The next bottle stays empty. Returns its number."""
    with book.atomic():
        return book.save(replace(_next_fill(book, experiment, site), state=state)).bottle


def _next_fill(book: Logbook, experiment: str, site: str) -> FillRow:
    bottle = next_bottle(book, experiment, site)
    if bottle is None:
        raise FieldlogError(f"{site} has no bottle left to fill.", "Add more with +.")
    return FillRow(experiment=experiment, site=site, bottle=bottle.number, state="filled")


def correct_bottle(
    book: Logbook, experiment: str, site: str, number: int, what: str, reason: str = ""
) -> None:
    """Say what really became of one bottle, in the words of a paper log."""
    bottle = _find(bottles(book, experiment, site), number)
    book.save(replace(_fill_from(book, experiment, bottle, what), reason=reason))


def enter_paper_log(book: Logbook, experiment: str, site: str, exceptions_text: str) -> int:
    """Every bottle with no record yet was filled on schedule, except as listed.

    An exception is a number or a span (`15-17`, or `81-` for all the rest), then `missed`,
    `dropped`, how late or early (`+5s`), `at` a clock time, or `stopwatch` and the time since the
    release. Nothing is saved unless all of it can be read. Returns the number of bottles entered.
    """
    with book.atomic():
        planned = bottles(book, experiment, site)
        if not planned:
            raise FieldlogError(f"{site} has no schedule.", "Give it one in Set-up.")
        exceptions: dict[int, str] = {}
        for entry in filter(None, map(str.strip, re.split(r"[,;\n]", exceptions_text))):
            match = re.fullmatch(r"(\d{1,9})(-\d{0,9})?\s+(.+)", entry)
            if not match:
                raise FieldlogError(f"Cannot read {entry!r}.", f"Write it like {PAPER_EXAMPLE}.")
            first = _find(planned, int(match[1])).number
            last = first if not match[2] else int(match[2][1:] or planned[-1].number)
            if _find(planned, last).number < first:
                raise FieldlogError(f"{entry!r} runs backwards.", "Put the lower number first.")
            for number in range(first, last + 1):
                if number in exceptions:
                    raise FieldlogError(f"Bottle {number} is listed twice.", "List it once.")
                exceptions[number] = match[3]
        recorded = {
            row.bottle
            for row in book.current(FillRow, experiment=experiment, site=site)
            if row.state != "planned"
        }
        rows = [
            _fill_from(book, experiment, bottle, exceptions.get(bottle.number, "on time"))
            for bottle in planned
            if bottle.number in exceptions or bottle.number not in recorded
        ]
        book.save_all(replace(row, reason=FROM_PAPER) for row in rows)
    return len(rows)


def _find(planned: list[Bottle], number: int) -> Bottle:
    for bottle in planned:
        if bottle.number == number:
            return bottle
    raise FieldlogError(f"There is no bottle {number} at this site.", "Check the number.")


def _fill_from(book: Logbook, experiment: str, bottle: Bottle, what: str) -> FillRow:
    row = FillRow(experiment=experiment, site=bottle.site, bottle=bottle.number, state="filled")
    word, _, rest = " ".join(what.lower().split()).partition(" ")
    lost: tuple[Lost, ...] = ("missed", "dropped")
    for state in lost:
        if word in (state, state[0]) and not rest:
            return replace(row, state=state)
    if (word, rest) == ("on", "time"):
        return replace(row, elapsed_s=bottle.planned_s)
    if word.startswith(("+", "-")):
        return replace(row, elapsed_s=bottle.planned_s + parse_elapsed(word + rest))
    if word == "stopwatch":
        return replace(row, elapsed_s=parse_elapsed(rest))
    if word != "at":
        raise FieldlogError(
            f"Cannot read {what!r} for bottle {bottle.number}.",
            "Write missed, dropped, on time, +5s, at 14:05:30 or stopwatch 26:10.",
        )
    release = book.get(ReleaseRow, experiment=experiment)
    released_utc_s = Timebase.of(book, experiment).released_utc_s
    if release is None or released_utc_s is None:
        raise FieldlogError("A clock time needs the release time.", "Set the release first.")
    utc_s = parse_clock(rest, released_utc_s + bottle.planned_s, release.utc_offset_s)
    return replace(row, elapsed_s=utc_s - released_utc_s)


def undo(book: Logbook, experiment: str, site: str) -> str:
    """Take back this laptop's last entry at the site, by a new row. Returns what was undone.

    A paper log goes as a whole. With no entry left, a release stamped here is taken back, so long
    as no bottle anywhere is timed by it.
    """
    with book.atomic():
        history = book.history(FillRow, experiment=experiment, site=site)
        done: list[FillRow] = []
        for row in history:
            if row.reason != UNDONE:
                done.append(row)
            elif earlier := [entry for entry in done if entry.bottle == row.bottle]:
                done = [entry for entry in done if entry is not earlier[-1]]
        done = [row for row in done if row.laptop == book.laptop]
        if not done:
            return _undo_release(book, experiment)
        last = [done.pop()]
        while done and last[0].reason == done[-1].reason == FROM_PAPER:
            last.append(done.pop())
        for row in last:
            unfilled = replace(row, state="planned", filled_utc_s=None, elapsed_s=None)
            before = [unfilled, *(old for old in history if old.id in row.replaces.split())][-1]
            book.save(replace(before, reason=UNDONE), laptop=before.laptop)
    return "the paper log" if last[0].reason == FROM_PAPER else f"bottle {last[0].bottle}"


def _undo_release(book: Logbook, experiment: str) -> str:
    release = book.get(ReleaseRow, experiment=experiment)
    timed = book.current(FillRow, experiment=experiment, state="filled")
    if not release or not release.stamped or release.laptop != book.laptop or timed:
        raise FieldlogError("There is nothing to undo here.", "Correct a bottle to change it.")
    book.save(ReleaseRow(experiment=experiment, released_utc_s=None, reason=UNDONE))
    return "the release"
