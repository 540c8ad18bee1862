"""The recorder

For speed, `fieldlog log` runs as its own process while a simulated instrument sends 1,000 lines a
second down a real port for a minute. The simulator drops lines that are not taken in time, as a
full buffer would. For memory, a process records three instruments for 12 hours of a fast clock,
at one line a second each, and reports its peak resident size at each hour (not on Windows).
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from fieldlog.clock import FastClock
from fieldlog.logbook.book import Logbook
from fieldlog.workflows.recorder import Recorder, Source
from fieldlog_simulator import Fluorometer, Simulator
from tests.drivers.rig import simulating, until
from tests.support import ROOT, Figure
from tests.validation.kills import start_log

RATE_HZ, DURATION_S = 1000, 60
HOURS, INSTRUMENTS = 12, 3


def flood(folder):
    """Returns lines sent, lines saved, seconds taken, the last line's delay, and CPU seconds."""
    path, out = Path(folder) / "flood.db", Path(folder) / "flood.json"
    Logbook.open(path, create=True).close()
    with simulating(stepped=True) as simulator, out.open("wb") as printed:
        before = os.times()
        with start_log(path, simulator.port, stdout=printed) as process, Logbook.open(path) as book:

            def saved():
                query = "SELECT count(value) FROM trace"
                return book.connection.execute(query).fetchone()[0]

            until(lambda: simulator.send_line() or time.sleep(0.3) or saved())
            time.sleep(1)
            already, sent, started_s = saved(), 0, time.monotonic()
            while sent < RATE_HZ * DURATION_S:
                due = min(RATE_HZ * DURATION_S, int((time.monotonic() - started_s) * RATE_HZ))
                for _ in range(due - sent):
                    simulator.send_line()
                sent = due
                time.sleep(0.0005)
            ended_s = time.monotonic()
            while saved() - already < sent and time.monotonic() - ended_s < 10:
                time.sleep(0.01)
            kept, delay_s = saved() - already, time.monotonic() - ended_s
            process.terminate()
    after = os.times()
    cpu_s = sum(after[2:4]) - sum(before[2:4])
    return sent, kept, ended_s - started_s, delay_s, cpu_s


def record_a_day(folder):
    """Prints the peak resident megabytes after each hour, and the lines saved."""
    import resource

    clock, peaks_mb = FastClock(), []
    with ExitStack() as stack:
        book = stack.enter_context(Logbook.open(Path(folder) / "day.db", create=True, clock=clock))
        simulators = [
            stack.enter_context(Simulator(Fluorometer(clock.now_s), clock.now_s, stepped=True))
            for _ in range(INSTRUMENTS)
        ]
        recorder = stack.enter_context(Recorder(book))
        feeds = [recorder.start(Source("line", simulator.port)) for simulator in simulators]
        until(lambda: all(feed.listening for feed in feeds))
        for second in range(1, HOURS * 3600 + 1):
            clock.advance(1)
            for simulator in simulators:
                simulator.send_line()
            if second % 60 == 0:
                assert all(feed.wait(second, 60) for feed in feeds)
            if second % 3600 == 0:
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
                peaks_mb.append(peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
        print(json.dumps([peaks_mb, sum(feed.saved for feed in feeds)]))


def figures():
    with tempfile.TemporaryDirectory() as folder:
        sent, kept, taken_s, delay_s, cpu_s = flood(folder)
        yield Figure(
            "Lines dropped at 1,000 a second for a minute",
            f"{sent - kept} of {sent:,} in {taken_s:.1f} s",
            "0",
            sent == kept and taken_s < 1.01 * DURATION_S,
        )
        yield Figure("The last of them was saved after", f"{delay_s:.2f} s")
        if sys.platform == "win32":
            return
        yield Figure("Share of a core that this took", f"{cpu_s / taken_s:.0%}")
        Logbook.open(Path(folder) / "day.db", create=True).close()
        day = f"from tests.benchmarks.recorder import record_a_day; record_a_day({folder!r})"
        # Through a shell, since on Linux a child starts with its parent's peak size.
        command = ["sh", "-c", '"$0" -c "$1"; exit', sys.executable, day]
        peaks_mb, lines = json.loads(subprocess.check_output(command, cwd=ROOT))
    yield Figure(
        f"Peak memory over a 12-hour day ({lines:,} lines)",
        f"{peaks_mb[-1]:.0f} MB",
        "under 250 MB",
        peaks_mb[-1] < 250,
    )
    growth_mb = peaks_mb[-1] - peaks_mb[2]
    yield Figure(
        "Growth from hour 3 to hour 12", f"{growth_mb:.1f} MB", "under 5 MB", growth_mb < 5
    )
