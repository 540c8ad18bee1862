"""Start-up

The best of 15 runs of each, in turn, by the wall clock.
"""

import subprocess
import sys
import time

from tests.support import Figure


def figures():
    commands = (["-m", "fieldlog", "--help"], ["-c", "import click"])
    times_s = ([], [])
    for _ in range(15):
        for command, taken_s in zip(commands, times_s, strict=True):
            start_s = time.perf_counter()
            subprocess.run([sys.executable, *command], check=True, capture_output=True)
            taken_s.append(time.perf_counter() - start_s)
    ratio = min(times_s[0]) / min(times_s[1])
    yield Figure("`fieldlog --help` over importing click", f"{ratio:.2f}", "at most 3", ratio <= 3)
