"""Work that goes on whichever page is shown."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from traceback import extract_tb
from typing import TYPE_CHECKING

from textual.timer import Timer

from fieldlog.workflows.problems import explain

if TYPE_CHECKING:
    from fieldlog.app.app import FieldlogApp


def describe_error(error: BaseException) -> str:
    """One line for any error, since a fault in one job must not end a recording."""
    if line := explain(error):
        return line
    places = [f" at {Path(f.filename).name}:{f.lineno}" for f in extract_tb(error.__traceback__)]
    fault = f"{error!r}"[:120] + "".join(places[-1:])
    return f"This failed through a fault in fieldlog ({fault}). What was saved is safe."


class Service:
    """Get one with `app.service(Kind)`. It lives as long as the logbook is open."""

    def __init__(self, app: FieldlogApp) -> None:
        self.app = app
        self._timers: list[Timer] = []

    def every(self, interval_s: float, work: Callable[[], None]) -> None:
        """Call `work` at this interval of real time, showing a user's error as one line."""

        def guarded() -> None:
            if self._timers:
                with self.app.guard():
                    work()

        self._timers.append(self.app.set_interval(interval_s, guarded))

    def close(self) -> None:
        """Stop. A subclass ends its threads here, and closes its connections."""
        while self._timers:
            self._timers.pop().stop()
