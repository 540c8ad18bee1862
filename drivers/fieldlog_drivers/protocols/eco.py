"""`eco`: WET Labs (Sea-Bird) ECO fluorometers, streaming counts."""

import re

from fieldlog_drivers.config import DriverConfig
from fieldlog_drivers.driver import NUMBER, Driver, Reading, SteadyWidth

_LINE = re.compile(
    r"[0-9]{2}/[0-9]{2}/[0-9]{2}\s+[0-9]{2}:[0-9]{2}:[0-9]{2}"
    rf"(?:\s+{NUMBER})??"  # an engineering value, on some units
    r"(?P<channels>(?:\s+[2-9][0-9]{2}\s+[0-9]{1,5})+)"  # wavelength in nm, counts
    r"\s+[0-9]{1,5}"  # thermistor counts, which are no temperature without the unit's calibration
)


class EcoDriver(Driver):
    """A channel's value is its counts. Their ceiling varies, so an instrument file gives it."""

    default_baud = 19200
    channels = None
    checks_line_start = True

    def __init__(self, config: DriverConfig | None = None, channel: int = 1) -> None:
        super().__init__(config, channel)
        self._width = SteadyWidth()

    def parse(self, line: str) -> Reading:
        match = _LINE.fullmatch(line.strip())
        if not match:
            raise ValueError("it is not date, time, wavelengths with counts, and thermistor")
        counts = match["channels"].split()[1::2]
        if len(counts) < self.channel:
            raise ValueError(f"it has no channel {self.channel}, only {len(counts)}")
        self._width.check(len(line.split()))
        return Reading(float(counts[self.channel - 1]))
