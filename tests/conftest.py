import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))

    @property
    def refusal(self):
        """The one line that bad input earns."""
        assert self.status != 0, self.out
        assert len(self.err.strip().splitlines()) == 1, self.err
        return self.err.strip()


@pytest.fixture
def cli(capsys):
    """Runs a command in this process: `cli("analyze", path, "--json").json`."""
    from fieldlog.cli.main import run

    def call(*arguments):
        capsys.readouterr()
        return Ran(run([str(argument) for argument in arguments]), *capsys.readouterr())

    return call


@pytest.fixture
def clock():
    """Stands at 2026-05-04 09:00 UTC until it is advanced."""
    from fieldlog.clock import FastClock

    return FastClock(start_utc_s=1_777_885_200.0)


@pytest.fixture
def book(tmp_path, clock):
    from fieldlog.logbook.book import Logbook

    with Logbook.open(tmp_path / "study.db", create=True, clock=clock) as opened:
        yield opened
