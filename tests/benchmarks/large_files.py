"""Large files

`fieldlog analyze` runs in a process of its own, with every usual method, on a noisy two-site
table of 100,000 rows and of a million, with elapsed times and with dates. Times are CPU times
and include start-up; memory is the process's peak.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.support import Figure


def write_table(path, rows, dated):
    time_s = np.arange(1, rows + 1) * 10_000 / rows
    rng = np.random.default_rng(1)
    curves = [
        160
        / np.sqrt(4 * np.pi * 0.57 * time_s)
        * np.exp(-((x - 0.16 * time_s) ** 2) / (2.28 * time_s))
        + rng.normal(0.05, 0.01, rows)
        for x in (236, 420)
    ]
    stamps = np.datetime64("2026-05-04T10:00") + np.round(time_s * 1000).astype("timedelta64[ms]")
    times = map(str, stamps) if dated else (f"{t:.2f}" for t in time_s)
    with path.open("w", encoding="utf-8") as file:
        file.write(f"{'time' if dated else 'time_s'},upper (ug/L),lower (ug/L),temp_c\n")
        file.writelines(
            f"{t},{a:.4f},{b:.4f},10.5\n" for t, a, b in zip(times, *curves, strict=True)
        )


def cost(path, dated):
    """CPU seconds, and peak memory in MB."""
    command = [sys.executable, "-m", "fieldlog", "analyze", str(path), "--mass", "100mg", "--json"]
    command += ["--site", "upper=236m", "--site", "lower=420m"] + ["--released", "10:00"] * dated
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    bytes_each = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_each / 1e6


def figures():
    if not hasattr(os, "wait4"):
        yield Figure("A million rows", "not measured on this system")
        return
    for dated, kind in ((False, "elapsed times"), (True, "dates")):
        costs = []
        with TemporaryDirectory() as folder:
            for rows in (100_000, 1_000_000):
                write_table(Path(folder) / "large.csv", rows, dated)
                costs.append(cost(Path(folder) / "large.csv", dated))
        (small_s, _), (large_s, memory_mb) = costs
        yield Figure(
            f"Time for a million rows over that for 100,000, {kind}",
            f"{large_s / small_s:.1f} ({large_s:.1f} s and {small_s:.1f} s)",
            "at most 12",
            large_s <= 12 * small_s,
        )
        yield Figure(
            f"Memory for a million rows, {kind}",
            f"{memory_mb:.0f} MB",
            "under 1 GB",
            memory_mb < 1000,
        )
