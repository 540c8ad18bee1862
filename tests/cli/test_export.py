import csv
import errno
import io
import json
import shutil

import pytest
from python_calamine import CalamineWorkbook

from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import NoteRow, RecordingRow
from fieldlog.logbook.trace import TracePoint, append_trace
from fieldlog.workflows.bottles import set_excluded
from fieldlog.workflows.export import TABLES
from fieldlog.workflows.export.saving import saving
from tests.report.samples import sheet_book


@pytest.fixture
def path(tmp_path):
    return shutil.copy(sheet_book(), tmp_path / "sheet.db")


def rows(ran):
    assert ran.status == 0, ran.err
    return list(csv.DictReader(io.StringIO(ran.out, newline="")))


def test_the_trace_is_as_the_instrument_sent_it(cli, book):
    book.save(RecordingRow(recording="r", source="COM3", driver="line"))
    at = {"utc_s": 1_777_885_200.25, "utc_offset_s": 3600}
    points = [TracePoint(0, value=-0.5, raw="-0.50", **at), TracePoint(1, flag="over-range", **at)]
    append_trace(book, "r", points)
    first, second = rows(cli("export", book.path, "trace"))
    assert first["time"] == "2026-05-04T10:00:00.250+01:00"
    assert (first["value"], first["raw"]) == ("-0.5", "-0.50")
    assert (second["value"], second["flag"]) == ("", "over-range")


def test_bottles_agree_with_readings_and_profiles(cli, path):
    bottles, readings, profiles = (
        rows(cli("export", path, table)) for table in ("bottles", "readings", "profiles")
    )
    read = [bottle for bottle in bottles if bottle["state"] == "read"]
    assert len(read) > 40
    standing = {(r["site"], r["bottle"]): r["value"] for r in readings if r["current"] == "true"}
    samples = {(p["site"], p["time_s"]): p["concentration_ug_l"] for p in profiles}
    for bottle in read:
        assert standing[bottle["site"], bottle["bottle"]] == bottle["value"]
        assert samples[bottle["site"], bottle["elapsed_s"]] == bottle["concentration_ug_l"]


def test_results_follow_the_data_and_the_logbook_is_only_read(cli, path):
    before = cli("export", path, "results", "--format", "json").json
    with Logbook.open(path) as book:
        set_excluded(book, "sheet", "lower", 15, True, "cloudy")
    content = path.read_bytes()
    after = cli("export", path, "results", "--format", "json").json
    assert path.read_bytes() == content
    assert after != before
    assert after == cli("analyze", path, "--json").json


def test_a_workbook_holds_every_table_and_runs_no_formula(cli, path, tmp_path):
    with Logbook.open(path) as book:
        book.save(NoteRow(experiment="sheet", site="upper", bottle=1, text="=1+1"))
    assert cli("export", path, "all", "-o", tmp_path / "all.xlsx").status == 0
    workbook = CalamineWorkbook.from_path(tmp_path / "all.xlsx")
    assert set(workbook.sheet_names) == {*TABLES, "notes"}
    assert workbook.get_sheet_by_name("bottles").to_python()[1][-1] == "=1+1"
    assert rows(cli("export", path, "bottles"))[0]["remarks"] == "'=1+1"


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "table",
    [
        "time_s,=a (ug/L),7 (mg/L)\n-30,0.001,-0.002\n0,OVER,0.3\n30.5,,1e-7\n61,1234.567,0\n",
        "Time,up (V),down (ug/L)\n10:00:00,0.1,1\n10:00:30,0.3,2\n10:01:00,0.2,0\n",
    ],
)
def test_an_exported_profile_imports_again_unchanged(cli, tmp_path, table, ending):
    source = tmp_path / "source.csv"
    source.write_text(table, encoding="utf-8")
    names = [heading.split()[0] for heading in table.splitlines()[0].split(",")[1:]]
    options = [f"--site={name}={metres}m" for name, metres in zip(names, (236.5, 420), strict=True)]
    exports = []
    for book in (tmp_path / "first.db", tmp_path / "second.db"):
        ran = cli("import", book, source, "--experiment", "-run", *options)
        assert ran.status == 0, ran.err
        exports.append(cli("export", book, "profiles", "--format", "json").json)
        source, options = tmp_path / f"profiles.{ending}", []
        assert cli("export", book, "profiles", "-o", source).status == 0
    assert {row["site"] for row in exports[0]["profiles"]} == set(names)
    assert exports[1] == exports[0]


def test_an_experiment_with_no_data_is_explained(cli, book):
    book.save(NoteRow(experiment="planned", text="Not yet run."))
    ran = cli("export", book.path, "results")
    assert rows(ran) == []
    assert "not-analysed" in ran.err
    assert json.loads(cli("export", book.path, "all", "--format", "json").out)["bottles"] == []


def test_bad_input_is_refused_and_nothing_is_touched(cli, path, tmp_path):
    content = path.read_bytes()
    for arguments, words in [
        ((path, "bottles", "-o", path), "never overwritten"),
        ((path, "bottles", "-o", f"{path}-wal"), "never overwritten"),
        ((path, "bottles", "-o", tmp_path), "is a folder"),
        ((path, "bottles", "-o", tmp_path / "no" / "x.csv"), "no folder"),
        ((path, "bottles", "-o", tmp_path / "x.xls"), ".xlsx"),
        ((path, "bottles", "-o", tmp_path / "x.csv", "--experiment", "other"), "sheet"),
        ((path, "bottles", "--format", "xlsx"), "-o"),
        ((path, "all"), "one table"),
        ((path, "bottle"), "bottles"),
        ((tmp_path / "missing.db", "bottles", "-o", tmp_path / "x.csv"), "no logbook"),
    ]:
        assert words in cli("export", *arguments).refusal
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == content


def test_a_failed_write_leaves_the_older_file(tmp_path):
    older = tmp_path / "out.csv"
    older.write_bytes(b"older")
    with pytest.raises(OSError, match=r"out\.csv"), saving(older) as file:
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"older"]
