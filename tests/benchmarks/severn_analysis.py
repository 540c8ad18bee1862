"""The whole Severn analysis

`fieldlog analyze` on the Severn table, with every usual method and its intervals, against
importing pandas and SciPy's optimisers. Each is the best CPU time of five runs, taken in turn,
start-up included.
"""

import os
import subprocess
import sys
import time

from tests.support import EXAMPLES, Figure


def cpu_s(arguments):
    before, start_s = os.times(), time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments], check=True, capture_output=True, cwd=EXAMPLES / "severn"
    )
    after = os.times()
    spent_s = sum(after[2:4]) - sum(before[2:4])
    return spent_s or time.perf_counter() - start_s  # Windows does not count a child's time


def figures():
    analysis = "-m fieldlog analyze severn.csv --sites severn-sites.csv --mass 1000g"
    commands = (analysis.split(), ["-c", "import pandas, scipy.optimize"])
    runs_s = [[cpu_s(command) for command in commands] for _ in range(5)]
    analysis_s, import_s = map(min, zip(*runs_s, strict=True))
    ratio = analysis_s / import_s
    yield Figure("Analysis over the imports", f"{ratio:.2f}", "at most 3", ratio <= 3)
