import json
import os
import signal
import subprocess
import sys
from datetime import datetime

import pytest

from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import RecordingRow, SiteRow
from tests.drivers.rig import FOUR_DIVISIONS, Script, connect, posix_only, simulating
from tests.support import ROOT
from tests.validation.kills import kill_repeatedly, saved_in, shown_in, start_log


def test_it_makes_the_logbook_and_prints_each_saved_reading(cli, tmp_path):
    path = tmp_path / "new.db"
    with simulating(interval_s=0.002) as simulator:
        ran = cli(
            "log", path, "--driver", "line", "--port", simulator.port, "--count", 3, "--json",
            "--instrument", "turner-10", "--range", "X10", "--experiment", "e", "--site", "upper",
        )  # fmt: skip
    printed = [json.loads(line) for line in ran.out.splitlines()]
    assert (ran.status, ran.err, len(printed)) == (0, "", 3)
    assert datetime.fromisoformat(printed[0].pop("time")).tzinfo
    assert printed[0] == {"value": FOUR_DIVISIONS["line"], "range": "x10", "flag": None}
    assert [p.name for p in tmp_path.iterdir()] == ["new.db"]
    with Logbook.open(path) as book:
        assert book.connection.execute("SELECT count(value) FROM trace").fetchone() == (3,)
        assert book.current(RecordingRow)[0].site == book.current(SiteRow)[0].site == "upper"


def test_full_scale_applies_only_with_an_instrument(cli, book):
    with simulating(divisions=50) as simulator:
        log = ("log", book.path, "--driver", "line", "--port", simulator.port, "--count", 1)
        assert cli(*log, "--json").json["value"] == 10.6
        ran = cli(*log, "--json", "--instrument", "turner-10")
    assert (ran.json["value"], ran.json["flag"]) == (None, "over-range")
    assert "--range" in ran.err


def test_a_config_file_sets_the_driver_up_and_noise_is_reported(cli, book, tmp_path):
    config = tmp_path / "c6.toml"
    config.write_text("pattern = '* * {value} {value} * * {temperature}'", encoding="utf-8")
    with simulating("turner-c") as simulator:
        simulator.set_faults("noise")
        ran = cli(
            "log", book.path, "--driver", "line", "--port", simulator.port, "--count", 12,
            "--config", config, "--channel", 2,
        )  # fmt: skip
    assert [line.split()[1] for line in ran.out.splitlines()] == ["3.52"] * 12
    assert "noise" in ran.err


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--driver lien --port x", "Choose from: manual, line"),
        ("--driver line", "needs a port"),
        ("--driver line --port no-such-port", "fieldlog ports"),
        ("--driver scpi --port x --channel 2", "no channel 2"),
        ("--driver manual --instrument turner-10 --range x5", "Choose from: MS"),
        ("--driver manual --site upper", "--experiment"),
        ("--driver line --port x --config none.toml", "Cannot read"),
    ],
)
def test_bad_input_makes_no_logbook(cli, tmp_path, monkeypatch, options, said):
    monkeypatch.chdir(tmp_path)
    assert said in cli("log", "new.db", *options.split()).refusal
    assert not list(tmp_path.iterdir())


@posix_only
def test_a_second_fieldlog_is_refused_the_port(cli, book):
    with Script() as script, connect(script.port):
        assert "in use" in cli("log", book.path, "--driver", "line", "--port", script.port).refusal


def test_typed_readings_are_recorded(cli, book, tmp_path, monkeypatch):
    (tmp_path / "typed").write_text("6.3\nsix\nover\n", encoding="utf-8")
    with (tmp_path / "typed").open(encoding="utf-8") as typed:
        monkeypatch.setattr("sys.stdin", typed)
        ran = cli("log", book.path, "--driver", "manual", "--json")
    assert [json.loads(line)["value"] for line in ran.out.splitlines()] == [6.3, None]
    assert "'six' is not a reading" in ran.err


def test_kills_lose_nothing_that_was_shown(tmp_path):
    shown, lost, unsound = kill_repeatedly(tmp_path, 3)
    assert shown > 0
    assert (lost, unsound) == (0, 0)


@posix_only
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGHUP", "closed output"])
def test_it_ends_cleanly_leaving_one_plain_file(tmp_path, ending):
    path = tmp_path / "study.db"
    Logbook.open(path, create=True).close()
    hear_hangups = lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)  # noqa: E731
    with (
        simulating() as simulator,
        start_log(path, simulator.port, stderr=subprocess.PIPE, preexec_fn=hear_hangups) as process,
    ):
        first = process.stdout.readline()
        if ending == "closed output":
            process.stdout.close()
        else:
            process.send_signal(getattr(signal, ending))
        assert (process.wait(60), process.stderr.read()) == (0, b"")
    assert [p.name for p in tmp_path.iterdir()] == ["study.db"]
    assert shown_in(first) <= saved_in(path)[0]


def test_simulate_prints_its_port_and_the_logbook_can_be_analysed_meanwhile(cli, book):
    command = [sys.executable, "-m", "fieldlog", "simulate", "--driver=eco", "--interval=10ms"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, cwd=ROOT
    ) as simulate:
        try:
            port = simulate.stdout.readline().strip()
            options = ("--experiment", "e", "--site", "upper")
            with start_log(book.path, port, *options, driver="eco") as log:
                try:
                    for _ in range(30):
                        assert 50 < json.loads(log.stdout.readline())["value"] < 4130
                    found = cli("analyze", book.path, "--json", "--method", "profile").json
                    assert "upper" in {row["to_site"] for row in found["results"] + found["checks"]}
                    assert log.poll() is None
                finally:
                    log.terminate()
        finally:
            simulate.terminate()
    assert os.name == "nt" or simulate.returncode == 0
