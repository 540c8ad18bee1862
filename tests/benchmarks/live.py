"""Watching a long record

A site's record of one reading a second is read from the logbook and judged, forecasts included, as
the Stream page does it. CPU time, the best of three. The app rests twenty times as long as each
look takes, so a long record is looked at less often rather than costing more.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import RecordingRow, ReleaseRow, SiteRow
from fieldlog.logbook.trace import TracePoint, append_trace
from fieldlog.workflows.live.watch import watch_site
from tests.support import Figure


def look_s(hours):
    time_s = np.arange(hours * 3600.0)
    value = np.exp(-((time_s / time_s[-1] - 0.7) ** 2) / 0.02)
    value += np.random.default_rng(0).normal(0, 0.02, len(value))
    with (
        tempfile.TemporaryDirectory() as folder,
        Logbook.open(Path(folder) / "b.db", create=True) as book,
    ):
        site = book.save(SiteRow(experiment="e", site="a"))
        book.save(ReleaseRow(experiment="e", released_utc_s=1e9))
        book.save(RecordingRow(recording="r", experiment="e", site="a", source="port"))
        append_trace(book, "r", (TracePoint(i, 1e9 + i, value=v) for i, v in enumerate(value)))
        costs_s = []
        for _ in range(3):
            started_s = time.process_time()
            assert watch_site(book, site).tail
            costs_s.append(time.process_time() - started_s)
    return min(costs_s)


def figures():
    hour_s, day_s = look_s(1), look_s(24)
    yield Figure(
        "One look at a day's record, against an hour's",
        f"{day_s / hour_s:.1f} times ({day_s * 1e3:.0f} ms against {hour_s * 1e3:.0f} ms)",
    )
