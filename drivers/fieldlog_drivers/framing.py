"""Cuts a stream of bytes into lines on CR, LF or CR LF, however the reads split it."""

import re
from typing import Literal, NamedTuple

LONGEST_LINE_BYTES = 1024
_TOKENS = re.compile(rb"\r\n|[\r\n]|[^\r\n]+")


class Frame(NamedTuple):
    data: bytes
    ending: bytes
    damage: Literal["headless", "endless"] | None = None


class Framer:
    """A line is `headless` if its start may have been missed, and `endless` if it never ended."""

    def __init__(self, *, at_line_start: bool) -> None:
        self.at_line_start = at_line_start
        self._pending = b""
        self._after_cr = False  # the pending line has ended, and an LF may follow

    @property
    def unfinished(self) -> bytes:
        return b"" if self._after_cr else self._pending

    def feed(self, data: bytes) -> list[Frame]:
        frames = []
        for token in _TOKENS.findall(data):
            if self._after_cr and token != b"\n":
                frames += self._end(b"\r")
            if token == b"\r":
                self._after_cr = True
            elif token in (b"\n", b"\r\n"):
                frames += self._end(b"\r\n" if self._after_cr else token)
            else:
                self._pending += token
                while len(self._pending) > LONGEST_LINE_BYTES:
                    frames.append(Frame(self._pending[:LONGEST_LINE_BYTES], b"", "endless"))
                    self._pending, self.at_line_start = self._pending[LONGEST_LINE_BYTES:], False
        return frames

    def pause(self) -> list[Frame]:
        """Nothing more has come, so a CR was the whole ending."""
        return self._end(b"\r") if self._after_cr else []

    def abandon(self) -> list[Frame]:
        """Give up the unfinished line. Whatever ends it later is headless."""
        frames = self.pause()
        if self._pending:
            frames.append(Frame(self._pending, b"", "endless"))
        self._pending, self.at_line_start = b"", False
        return frames

    def _end(self, ending: bytes) -> list[Frame]:
        frame = Frame(self._pending, ending, None if self.at_line_start else "headless")
        self._pending, self._after_cr, self.at_line_start = b"", False, True
        return [frame] if frame.data.strip() else []
