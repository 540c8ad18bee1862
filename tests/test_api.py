import re
import shutil
import subprocess
import sys

import pytest

import fieldlog
from tests.report.samples import Report
from tests.support import EXAMPLES, ROOT

SEVERN = EXAMPLES / "severn" / "severn.csv"


def test_the_worked_example(tmp_path, monkeypatch, capsys):
    shutil.copytree(SEVERN.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["peaks"]["A"] == 1050
    assert list(names["best"]["to_site"]) == list("BCDEFG")
    assert {"rise-missed", "negative-dispersion"} <= set(names["doubts"]["code"])
    assert "Reasons to doubt it" in capsys.readouterr().out
    assert "mass='1000g'" in Report(tmp_path / "severn.html").text
    assert all(f"fieldlog.{name}" in page for name in fieldlog.__all__)


def test_keywords_mean_what_the_options_mean(cli):
    found = fieldlog.analyze(
        SEVERN, mass="1kg", site={"E": "7775m", "F": "10275m"}, method="dilution",
        extrapolate_tail=True, keep_outliers=False, strength=None,
    )  # fmt: skip
    words = "--mass 1kg --site E=7775m --site F=10275m --method dilution --extrapolate-tail --json"
    expected = cli("analyze", SEVERN, *words.split()).json
    assert list(found.results.columns) == list(expected["results"][0])
    assert list(found.results["value"]) == [row["value"] for row in expected["results"]]
    assert found.notes == expected["notes"]


@pytest.mark.filterwarnings("ignore:Left out")
def test_a_file_and_its_logbook_read_alike(tmp_path, cli):
    data, book = tmp_path / "dye.csv", tmp_path / "b.db"
    data.write_text("time_s,A (ug/L)\n0,0\n10,OVER\n20,\n30,2.5\n", encoding="utf-8")
    assert cli("import", book, data, "--experiment", "dye").status == 0
    frame = fieldlog.read(book).dropna(subset="concentration_ug_l")
    assert list(frame["concentration_ug_l"]) == [0, 2.5]
    for source in (data, book):
        assert list(fieldlog.read(source).query("over_range")["time_s"]) == [10]


def test_rows_left_out_are_not_left_out_silently(tmp_path):
    data = tmp_path / "dye.csv"
    data.write_text("time_s,A (ug/L)\n0,0\n10,1\n,7\n20,2\n30,0\n", encoding="utf-8")
    with pytest.warns(UserWarning, match="Left out line 4"):
        assert len(fieldlog.read(data)) == 4


def test_bad_input_says_what_is_wrong(tmp_path):
    with pytest.raises(fieldlog.FieldlogError, match="no unit"):
        fieldlog.analyze(SEVERN, mass=1000)
    with pytest.raises(TypeError, match="weight"):
        fieldlog.analyze(SEVERN, weight="1kg")
    with pytest.raises(fieldlog.FieldlogError, match="not a logbook"):
        fieldlog.read(SEVERN, "bottles")
    with pytest.raises(fieldlog.FieldlogError, match="missing"):
        fieldlog.read(tmp_path / "missing.db")
    assert not list(tmp_path.iterdir())


def test_importing_loads_nothing_heavy():
    code = "import sys, fieldlog; print(*{'numpy', 'pandas', 'click'} & set(sys.modules))"
    assert not subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip()
