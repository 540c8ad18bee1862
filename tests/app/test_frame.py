"""What holds on every page: quick keys, and faults in the program."""

from textual import events

from fieldlog.app.app import FieldlogApp
from fieldlog.app.setup.screen import SetupScreen
from fieldlog.logbook.rows import DoseRow
from tests.app.driving import in_app, using


@in_app
async def test_keys_that_outrun_the_screen_close_only_their_own_dialog(book):
    book.save(DoseRow(experiment="e"))
    async with using(book) as user:
        await user.press("escape")
        for key in ("enter", "enter", "enter"):
            user.app.post_message(events.Key(key, None))
        await user.sees("Next: t enters")
        await user.press("f2")
        user.app.screen.action_dose()
        user.app.post_message(events.Key("ctrl+s", None))
        await user.sees("five-fold error")


@in_app
async def test_a_fault_in_the_program_is_one_line_and_the_app_goes_on(book, monkeypatch):
    monkeypatch.setattr(SetupScreen, "action_new_experiment", lambda _: 1 / 0)
    async with using(book) as user:
        with monkeypatch.context() as attended:
            attended.setattr(FieldlogApp, "is_headless", False)
            await user.app.screen.run_action("new_experiment")
        await user.sees("a fault in fieldlog (ZeroDivisionError")
        await user.press("f1")
        await user.sees("An experiment is one release")
