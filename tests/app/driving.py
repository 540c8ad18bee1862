"""Drives the real app by keys, and reads its screen as a user would."""

import asyncio
import functools
import time
from contextlib import asynccontextmanager

from textual.events import Paste

from fieldlog.app.app import FieldlogApp


def in_app(test):
    """Lets pytest run an `async def` test."""

    @functools.wraps(test)
    def run(*args, **kwargs):
        asyncio.run(test(*args, **kwargs))

    return run


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    async def press(self, *keys):
        await self.pilot.press(*keys)
        await self.pilot.pause()

    async def type(self, text):
        """All at once, as a paste: key by key is a hundred times slower."""
        self.app.post_message(Paste(text))
        await self.pilot.pause()

    async def fill(self, *texts):
        """Go down a form, typing each text (None keeps the field) and pressing Enter."""
        for text in texts:
            if text is not None:
                self.app.focused.select_all()
                await (self.type(text) if text else self.press("backspace"))
            await self.press("enter")

    @property
    def screen(self):
        """The characters on the screen."""
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    async def sees(self, text, timeout_s=60):
        """Wait until the text is on the screen, wherever its lines break."""
        deadline_s = time.monotonic() + timeout_s
        while " ".join(text.split()) not in " ".join(self.screen.replace("│", " ").split()):
            assert time.monotonic() < deadline_s, f"{text!r} is not on the screen:\n{self.screen}"
            await self.pilot.pause(0.05)


@asynccontextmanager
async def using(book=None, *, app=None, size=(80, 24)):
    """The app on its own connection to `book`."""
    app = app or FieldlogApp(book.another() if book else None)
    async with app.run_test(size=size, notifications=True) as pilot:
        await pilot.pause()
        yield User(pilot)
