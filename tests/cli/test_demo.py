import tempfile

from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import InstrumentRow
from fieldlog.workflows.bottles import bottles
from tests.validation.demo import TOLERANCES, errors, play


def test_the_headless_demo_finds_the_truth_and_repeats_from_its_seed(cli, tmp_path, monkeypatch):
    path = tmp_path / "demo.db"
    printed = cli("demo", "--headless", "--json", "--seed", 7, "--book", path).json
    found = errors(printed["results"], printed["truth"])
    assert all(found[name] <= tolerance for name, tolerance in TOLERANCES.items())
    assert not [check for check in printed["checks"] if check["severity"] != "info"]
    with Logbook.open(path) as book:
        for site in ("upper", "lower"):
            assert sum(bottle.state == "read" for bottle in bottles(book, "demo", site)) >= 60
        assert book.get(InstrumentRow, experiment="demo").port is None

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    again, truth = play(7)
    assert errors(again["results"], truth) == found
    assert list(tmp_path.iterdir()) == [path]


def test_an_existing_file_is_refused_untouched(cli, tmp_path):
    path = tmp_path / "study.db"
    Logbook.open(path, create=True).close()
    before = path.read_bytes()
    assert "exists already" in cli("demo", "--headless", "--book", path).refusal
    assert path.read_bytes() == before


def test_the_guided_demo_makes_no_file_without_a_terminal(cli, tmp_path):
    assert "terminal" in cli("demo", "--book", tmp_path / "demo.db").refusal
    assert "--headless" in cli("demo", "--json").refusal
    assert not list(tmp_path.iterdir())
