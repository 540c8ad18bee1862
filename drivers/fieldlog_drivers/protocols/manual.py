"""`manual`: the operator types what the meter shows."""

from fieldlog_drivers.driver import Driver, Reading, parse_number


class ManualDriver(Driver):
    """A number, or `over` for a needle that is off the scale."""

    needs_port = False

    def parse(self, line: str) -> Reading:
        if line.strip().lower() in ("o", "over", "over range", "over-range"):
            return Reading(flag="over-range")
        return Reading(parse_number(line))
