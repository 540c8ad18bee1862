"""The instrument's side of each protocol, written apart from the drivers that read it."""

import time
from collections.abc import Callable
from typing import ClassVar

from fieldlog_simulator.fluorometer import PINNED, Fluorometer


class Device:
    """`line`: a microcontroller that prints the reading of the meter."""

    baud: ClassVar[int] = 9600
    streaming = True

    def __init__(self, meter: Fluorometer, now_s: Callable[[], float], interval_s: float) -> None:
        self._meter, self._now_s, self.interval_s = meter, now_s, interval_s

    def line(self) -> bytes:
        return b"%.3f\r\n" % self._meter.read()

    def is_poll(self, command: str) -> bool:
        return False

    def obey(self, command: str) -> bytes:
        """Act on any other command, and return what is said back."""
        return b""


class Multimeter(Device):
    """`scpi`, on an output of one volt a division. It answers only in remote mode."""

    streaming = False
    _remote = False

    def line(self) -> bytes:
        volts = self._meter.read()
        return b"%+.8E\r\n" % (9.9e37 if volts >= PINNED else volts)

    def is_poll(self, command: str) -> bool:
        return self._remote and command.upper() == "MEAS:VOLT:DC?"

    def obey(self, command: str) -> bytes:
        self._remote |= command.upper() == "SYST:REM"
        return b""


class Dataq(Device):
    """`dataq`, with one volt a division on its first input and nothing on the others."""

    baud = 115200
    streaming = False
    _VOLTS_PER_COUNT = 10 / 2048

    def __init__(self, meter: Fluorometer, now_s: Callable[[], float], interval_s: float) -> None:
        super().__init__(meter, now_s, interval_s)
        self._settings = {"eol": 0, "encode": 0, "srate": 60000, "dec": 1, "deca": 1}
        self._scan = [0]

    def line(self) -> bytes:
        top = min(2047, round(self._meter.read() / self._VOLTS_PER_COUNT))
        counts = [top if channel == 0 else 0 for channel in self._scan]
        if not self._settings["encode"]:
            return b"".join((count * 16).to_bytes(2, "little", signed=True) for count in counts)
        text = b", ".join(b"%.4f" % (count * self._VOLTS_PER_COUNT) for count in counts)
        return text + (b"\r", b"\n", b"\r\n")[self._settings["eol"] % 3]

    def obey(self, command: str) -> bytes:
        word, *rest = command.split()
        numbers = [int(text) for text in rest if text.isdecimal()]
        if word in ("start", "stop"):
            self.streaming = word == "start"
            divisor = self._settings["srate"] * self._settings["dec"] * self._settings["deca"]
            self.interval_s = max(1e-3, divisor / 60e6)
        elif word == "slist" and len(numbers) == 2:
            self._scan[numbers[0] :] = [numbers[1]]
        elif word in self._settings and numbers:
            self._settings[word] = numbers[0]
        return command.encode() + b"\r"


class TurnerC(Device):
    """`turner-c`: three sensors, the first giving 100 units a division. Its clock runs slow."""

    def line(self) -> bytes:
        clock = time.gmtime(self._now_s() - 114)
        stamp = time.strftime(f"%m/%d/%y {clock.tm_hour:2}:%M:%S", clock)
        numbers = (100 * self._meter.read(), 3.52, 118.4, 0.35, self._meter.temperature_c)
        return (stamp + "".join(f"{number:10.2f}" for number in numbers) + "\r\n").encode()


class Eco(Device):
    """`eco`: one channel and no clock, 50 dark counts, 400 counts a division, 4130 at most."""

    baud = 19200

    def line(self) -> bytes:
        counts = max(0, min(4130, round(50 + 400 * self._meter.read())))
        return b"99/99/99\t99:99:99\t595\t%d\t539\r\n" % counts


DEVICES: dict[str, type[Device]] = {
    "line": Device,
    "scpi": Multimeter,
    "dataq": Dataq,
    "turner-c": TurnerC,
    "eco": Eco,
}
