"""A table of discharge against time."""

from pathlib import Path

import numpy as np

from fieldlog.domain import Floats
from fieldlog.errors import FieldlogError
from fieldlog.formats import roles
from fieldlog.formats.doubts import rows_skipped
from fieldlog.formats.headings import kind_of
from fieldlog.formats.table import read_table
from fieldlog.results import Check


def read_flows(path: Path, name: str | None) -> tuple[Floats, Floats, list[Check]]:
    """Elapsed times and discharges, from the named column or else the only one with such a unit."""
    table = read_table(path)
    times = [c for c in table.columns if kind_of(c.heading.unit) == "time"]
    flows = [c for c in table.columns if kind_of(c.heading.unit) == "discharge"]
    chosen = roles.called(flows, name) if name else flows
    if len(times) != 1 or len(chosen) != 1:
        raise FieldlogError(
            f"{path.name} needs one column of elapsed time and one of {name or 'discharge'}.",
            "Head them like 'time (h)' and 'flow (m3/s)'; choose among several with 'column'.",
        )
    time_s, flow_m3_s = times[0].quantity("time"), chosen[0].quantity("discharge")
    checks, whole = list(table.checks), np.isfinite(time_s + flow_m3_s)
    if not whole.any():
        raise FieldlogError(f"{path.name} has no row with a time and a flow.", "Fill it in.")
    if not whole.all():
        checks.append(rows_skipped(table.lines[~whole].tolist(), f"{path.name} has no flow there"))
    return time_s[whole], flow_m3_s[whole], checks
