"""The `trace` table: every line that an instrument sent, and every row of an imported signal."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import Flag


class TracePoint(NamedTuple):
    """It has `utc_s`, or `elapsed_s` if it came from a file of elapsed times.

    A flagged point has no value.
    """

    sequence: int
    utc_s: float | None = None
    utc_offset_s: int | None = None
    elapsed_s: float | None = None
    value: float | None = None
    range: str | None = None
    flag: Flag | None = None
    temperature_c: float | None = None
    raw: str | None = None


_COLUMNS = ", ".join(TracePoint._fields)
_PLACES = ", ".join("?" * len(TracePoint._fields))


def append_trace(book: Logbook, recording: str, points: Iterable[TracePoint]) -> None:
    """Commit the points together.

    A recording has one writer and is never resumed, so that `sequence` survives a merge.
    """
    with book.atomic():
        book.connection.executemany(
            f"INSERT INTO trace (recording, {_COLUMNS}) VALUES (?, {_PLACES})",
            ((recording, *point) for point in points),
        )


def read_trace(book: Logbook, recording: str, after: int = -1) -> Iterator[TracePoint]:
    """The points whose sequence is above `after`, in order."""
    cursor = book.connection.execute(
        f"SELECT {_COLUMNS} FROM trace WHERE recording = ? AND sequence > ? ORDER BY sequence",
        [recording, after],
    )
    return map(TracePoint._make, cursor)


def count_trace(book: Logbook, recording: str) -> int:
    query = "SELECT count(*) FROM trace WHERE recording = ?"
    return int(book.connection.execute(query, [recording]).fetchone()[0])
