from fieldlog.clock import format_clock
from fieldlog.logbook.backup import back_up
from fieldlog.logbook.book import Logbook
from fieldlog.logbook.rows import NoteRow, SiteRow
from fieldlog.workflows import sampling
from fieldlog.workflows.bottles import bottles
from fieldlog.workflows.schedule import set_schedule
from tests.app.driving import in_app, using


def plan(book, site="[/up]"):
    book.save(SiteRow(experiment="e", site=site, distance_m=236.0))
    set_schedule(book, "e", site, [20, 40, 60, 80, 100])


@in_app
async def test_a_crew_stamps_misses_undoes_and_corrects(book, clock):
    plan(book)
    async with using(book) as user:
        await user.press("f3", "r")
        clock.advance(12)
        await user.sees("DUE IN")
        clock.advance(10)
        await user.sees("FILL NOW")
        await user.press("space", "space")  # the second is a bounce
        await user.sees("Saved: bottle 1 filled, 2 s late.")
        await user.press("m", "u", "d")
        clock.advance(38)
        await user.press("space", "enter")
        await user.fill("+3s", "[b]slipped")
        await user.sees("3 s late [b]slipped")
        await user.press("n")
        await user.fill("rain")
    assert [(b.state, b.elapsed_s) for b in bottles(book, "e")][:4] == [
        ("filled", 22), ("dropped", None), ("filled", 63), ("planned", None),
    ]  # fmt: skip
    assert [note.text for note in book.current(NoteRow)] == ["rain"]

    async with using(book) as user:
        await user.sees("Site [/up]: 2 of 5 filled, 1 dropped")
        await user.sees("BOTTLE 4")
        await user.press("p")
        await user.fill("9 missed")
        await user.sees("There is no bottle 9")
        await user.fill("5 missed")
        await user.sees("NO BOTTLE LEFT")
    assert [b.state for b in bottles(book, "e")][3:] == ["filled", "missed"]


@in_app
async def test_the_bell_rings_for_an_agreed_release_and_on_other_pages(book, clock):
    plan(book)
    async with using(book) as user:
        rung = []
        user.app.bell = lambda: rung.append(clock.now_s())
        released_s = clock.now_s() + 60
        await user.press("f3", "t")
        await user.fill(format_clock(released_s, clock.utc_offset_s()))
        await user.sees("RELEASE IN")
        await user.press("f2")
        for left in ("due in 1:00", "due in 0:20", "due in 0:10", "due in 0:05", "late by 0:00"):
            minutes, seconds = left.split()[-1].split(":")
            clock.advance(released_s + 20 - 60 * int(minutes) - int(seconds) - clock.now_s())
            await user.sees(f"bottle 1 {left}")
        assert [utc_s - released_s for utc_s in rung] == [0, 15, 20]


@in_app
async def test_a_stamp_that_cannot_be_saved_is_not_shown_as_saved(book):
    plan(book)
    async with using(book) as user:
        await user.press("f3", "r")
        user.app.book.connection.execute("PRAGMA query_only = ON")
        await user.press("space")
        await user.sees("Cannot save")
        await user.sees("0 of 5 filled")


@in_app
async def test_merging_and_settling_a_conflict_by_keys(book, clock, tmp_path):
    plan(book, "up")
    with Logbook.open(back_up(book, tmp_path / "other.db"), clock=clock, laptop="bridge") as other:
        sampling.enter_paper_log(other, "e", "up", "")
    clock.advance(1)
    sampling.miss_bottle(book, "e", "up")
    async with using(book) as user:
        await user.press("escape", "k", "m")
        await user.fill(str(other.path))
        await user.sees("Conflicts: 1")
        await user.press("enter")
        await user.sees("1 bridge state filled")
        await user.press("1")
        await user.sees("Conflicts: none")
    assert [b.state for b in bottles(book, "e")] == ["filled"] * 5
