"""Reports

CPU time of `fieldlog analyze` on the seven Severn sites with `--report`, against the same command
without it. Each runs in a process of its own, so start-up is included.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.report.samples import Report
from tests.support import EXAMPLES, Figure


def cpu_s(*options):
    severn = EXAMPLES / "severn"
    command = [sys.executable, "-m", "fieldlog", "analyze", severn / "severn.csv", *options]
    command += ["--sites", severn / "severn-sites.csv", "--mass", "1000g", "--background", "none"]
    before_s, started_s = sum(os.times()[2:4]), time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    used_s = sum(os.times()[2:4]) - before_s
    return used_s or time.perf_counter() - started_s  # Windows does not count children's time


def figures():
    with TemporaryDirectory() as folder:
        path = Path(folder) / "severn.html"
        plain_s, report_s = cpu_s(), cpu_s("--report", path)
        count, size_mb = len(Report(path).figure_texts), path.stat().st_size / 1e6
    yield Figure(
        f"The Severn with its report ({count} figures, {size_mb:.1f} MB)",
        f"{report_s:.1f} s, {report_s / plain_s:.1f} times the analysis alone",
    )
