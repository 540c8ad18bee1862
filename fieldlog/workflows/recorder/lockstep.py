"""Runs a simulated instrument as fast as the recorder can save it, the same way every time."""

import time

from fieldlog.clock import FastClock
from fieldlog.errors import FieldlogError
from fieldlog.logbook.trace import TracePoint
from fieldlog.workflows.recorder.feed import Feed
from fieldlog_simulator import Simulator

_PATIENCE_S = 60.0


def step(clock: FastClock, simulator: Simulator, feed: Feed, lines: int = 1) -> list[TracePoint]:
    """For each line: advance the clock one interval, send it down the port, and see it saved.

    The clock must be standing, and the simulator `stepped` and of a kind that is not polled.
    """
    deadline_s = time.monotonic() + _PATIENCE_S
    while not (feed.listening and simulator.device.streaming) and time.monotonic() < deadline_s:
        time.sleep(0.01)
    if not feed.saved:
        simulator.end_line()
    points: list[TracePoint] = []
    for _ in range(lines):
        saved = feed.saved
        clock.advance(simulator.device.interval_s)
        simulator.send_line()
        deadline_s = time.monotonic() + _PATIENCE_S
        while not feed.wait(saved + 1, 0.5):
            if feed.save_problem or time.monotonic() > deadline_s:
                raise FieldlogError(
                    "The simulated instrument was not recorded.", feed.alarm or "Try again."
                )
        points += feed.points(saved - 1)
    return points
