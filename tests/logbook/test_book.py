import sqlite3
from contextlib import closing
from dataclasses import fields

import pytest

from fieldlog.errors import FieldlogError
from fieldlog.logbook.analyses import save_results
from fieldlog.logbook.backup import AUTOMATIC_KEPT, automatic_backups, back_up_automatically
from fieldlog.logbook.book import Logbook
from fieldlog.logbook.connection import FORMAT_VERSION, is_database
from fieldlog.logbook.rows import ROW_TYPES, DoseRow, NoteRow, ReadingRow, RecordingRow
from fieldlog.logbook.trace import TracePoint, append_trace, read_trace
from fieldlog.logbook.verify import faults
from fieldlog.results import Check, Estimate, Results


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


@pytest.fixture
def closed(tmp_path):
    with Logbook.open(tmp_path / "a b#%.db", create=True) as book:
        book.save_all(NoteRow(experiment="e", text=f"note {n} " * 40) for n in range(200))
    return book.path


@pytest.mark.parametrize("kind", ROW_TYPES)
def test_each_row_class_matches_its_table(book, kind):
    columns = book.connection.execute("SELECT name FROM pragma_table_info(?)", [kind.TABLE])
    assert {name for (name,) in columns} == {field.name for field in fields(kind)}


def test_a_correction_is_a_new_row_and_the_view_shows_it(book):
    first = book.save(DoseRow(experiment="e", mass_kg=1.0))
    second = book.save(DoseRow(experiment="e", mass_kg=2.0, reason="reweighed"))
    assert book.save(DoseRow(experiment="e", mass_kg=2.0)).id == second.id
    assert second.replaces == first.id
    assert [row.mass_kg for row in book.history(DoseRow)] == [1, 2]
    assert book.current(DoseRow) == [second]
    assert book.connection.execute("SELECT mass_kg FROM current_doses").fetchall() == [(2,)]


def test_a_correction_wins_even_if_the_clock_went_back(book, clock):
    book.save(DoseRow(experiment="e", mass_kg=1.0))
    clock.advance(-3600)
    book.save(DoseRow(experiment="e", mass_kg=2.0))
    assert book.get(DoseRow, experiment="e").mass_kg == 2


@pytest.mark.parametrize("sql", ["UPDATE doses SET mass_kg = 5", "DELETE FROM doses"])
def test_rows_cannot_be_changed(book, sql):
    book.save(DoseRow(experiment="e", mass_kg=1.0))
    with pytest.raises(sqlite3.IntegrityError, match="never changed"):
        book.connection.execute(sql)


def test_an_over_range_reading_cannot_carry_a_number(book):
    where = {"experiment": "e", "site": "a", "bottle": 1, "run": "r", "range": "MS"}
    with pytest.raises(sqlite3.IntegrityError):
        book.save(ReadingRow(**where, value=10.0, flag="over-range"))


def test_a_block_that_fails_saves_nothing(book):
    with pytest.raises(KeyError), book.atomic():
        book.save(DoseRow(experiment="e"))
        raise KeyError
    assert book.experiments() == []


def test_a_clean_exit_leaves_one_file_and_reading_leaves_no_mark(closed):
    before = files_in(closed.parent)
    assert list(before) == [closed.name]
    with Logbook.open(closed, readonly=True) as book:
        assert len(book.current(NoteRow)) == 200
    assert files_in(closed.parent) == before


def newer(path):
    run_sql(path, f"PRAGMA user_version = {FORMAT_VERSION + 1}")


def foreign(path):
    path.unlink()
    run_sql(path, "PRAGMA journal_mode = WAL; CREATE TABLE recipes (name)")


def cut_short(path):
    path.write_bytes(path.read_bytes()[:20_000])


def scribbled(path):
    content = path.read_bytes()
    path.write_bytes(content[:-8192] + b"\xff" * 8192)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (newer, "newer fieldlog"),
        (foreign, "not a fieldlog logbook"),
        (lambda path: path.write_text("site,time_s\n" * 50), "not a fieldlog logbook"),
        (lambda path: path.write_text("x"), "not a fieldlog logbook"),
        (cut_short, "damaged"),
        (scribbled, "damaged"),
    ],
)
def test_a_file_that_is_not_ours_to_write_is_refused_untouched(closed, spoil, cause):
    spoil(closed)
    before = files_in(closed.parent)
    with pytest.raises(FieldlogError, match=cause):
        Logbook.open(closed, create=True)
    assert files_in(closed.parent) == before


def test_logbooks_are_told_from_data_files(closed, tmp_path):
    (tmp_path / "table.db").write_text("site,time_s\n" * 50)
    assert not is_database(tmp_path / "table.db")
    assert is_database(closed)
    cut_short(closed)
    assert is_database(closed)


def test_a_backup_while_recording_has_every_row(book, cli, tmp_path):
    book.save(RecordingRow(recording="r", source="port"))
    for number in range(200):
        append_trace(book, "r", [TracePoint(number, 1.0, value=2.0)])
    assert cli("backup", book.path, tmp_path / "copy.db").status == 0
    with Logbook.open(tmp_path / "copy.db") as copy:
        assert len(list(read_trace(copy, "r"))) == 200
    assert "never overwrites" in cli("backup", book.path, tmp_path / "copy.db").refusal


def test_automatic_backups_keep_the_newest_few_and_skip_repeats(book):
    for number in range(AUTOMATIC_KEPT + 2):
        book.save(NoteRow(experiment="e", text=str(number)))
        assert back_up_automatically(book)
        assert back_up_automatically(book) is None
    kept = automatic_backups(book)
    assert len(kept) == AUTOMATIC_KEPT
    with Logbook.open(kept[-1], readonly=True) as newest:
        assert len(newest.current(NoteRow)) == AUTOMATIC_KEPT + 2


def test_check_finds_rows_removed_by_another_program(closed, cli):
    with Logbook.open(closed) as book:
        book.save_all(DoseRow(experiment="e", mass_kg=mass_kg) for mass_kg in (1.0, 2.0))
    assert cli("check", closed, "--json").json == {"rows": 203, "conflicts": []}
    run_sql(closed, "DROP TRIGGER doses_no_delete; DELETE FROM doses WHERE mass_kg = 1")
    assert "earlier rows of doses are missing" in cli("check", closed).refusal


def test_stored_results_leave_a_sound_file_and_are_not_repeated(book):
    results = Results(
        [Estimate(method="dilution", to_site="a", quantity="discharge", value=0.1, unit="m3/s")],
        [Check(code="gap", message="A gap.")],
    )
    for _ in range(2):
        save_results(book, "e", book.digest("e"), {}, results)
    assert faults(book) == []
    assert book.connection.execute("SELECT value FROM results").fetchall() == [(0.1,)]
    assert book.connection.execute("SELECT value FROM latest_results").fetchall() == [(0.1,)]
