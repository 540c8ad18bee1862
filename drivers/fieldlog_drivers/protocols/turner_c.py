"""`turner-c`: the Turner Designs C3 and C6 submersible fluorometers, streaming."""

import re

from fieldlog_drivers.config import DriverConfig
from fieldlog_drivers.driver import Driver, Reading, SteadyWidth, parse_number

_STAMP = re.compile(r"\s*[0-9]{1,2}/[0-9]{1,2}/[0-9]{2}\s+[0-9]{1,2}:[0-9]{2}:[0-9]{2}\s")


class TurnerCDriver(Driver):
    """Date, time, one value a sensor, depth in m, °C. The instrument's clock is not trusted."""

    channels = 6
    checks_line_start = True

    def __init__(self, config: DriverConfig | None = None, channel: int = 1) -> None:
        super().__init__(config, channel)
        self._width = SteadyWidth()

    def parse(self, line: str) -> Reading:
        if not _STAMP.match(line):
            raise ValueError("it does not start with a date and time")
        numbers = [parse_number(field) for field in line.split()[2:]]
        sensors = numbers[:-2]
        if len(sensors) < self.channel:
            raise ValueError(f"it has no channel {self.channel}, only {len(sensors)}")
        self._width.check(len(numbers))
        return Reading(sensors[self.channel - 1], temperature_c=numbers[-1])
