"""The app itself: the open logbook, the experiment in hand, and the way between pages."""

import asyncio
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from pkgutil import resolve_name
from typing import ClassVar, TypeVar, cast

from rich.text import Text
from textual import events
from textual.actions import ActionParseResult, SkipAction
from textual.app import App
from textual.binding import Binding, BindingType
from textual.dom import DOMNode
from textual.screen import ModalScreen

from fieldlog.app.navigation import PAGE_KEYS, PAGES
from fieldlog.app.page import Page
from fieldlog.app.recording import RecordingService
from fieldlog.app.service import Service, describe_error
from fieldlog.app.theme import INDOOR, SUNLIGHT
from fieldlog.app.widgets.dialogs import Confirm, Menu, MenuItem, Reading
from fieldlog.clock import Clock, local_time
from fieldlog.errors import FieldlogError
from fieldlog.logbook.book import Logbook
from fieldlog.workflows.problems import explain

S = TypeVar("S", bound=Service)

_READ_IN_S = 2.0  # once a passing message has stood this long, the next key takes it away

# Started with each logbook, so that they work whichever page is shown.
STANDING_SERVICES = (
    "fieldlog.app.field.timekeeper:Timekeeper",
    "fieldlog.app.logbook.caretaker:Caretaker",
    "fieldlog.app.recording:RecordingService",
    "fieldlog.app.stream.lookout:Lookout",
)


class FieldlogApp(App[None]):
    TITLE = "fieldlog"
    ENABLE_COMMAND_PALETTE = False
    CSS = """
    ToastRack { overflow-y: hidden; }
    Toast, Toast.-information, Toast.-error { width: 100%; max-width: 100%; padding: 0 1;
        margin: 0; border: none; background: $primary; color: $background; text-style: bold; }
    Toast.-error { background: $error; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "menu", "Menu", show=False),
        Binding("f1,question_mark", "help", "Help", show=False),
        Binding("ctrl+t", "switch_theme", "Sunlight", show=False, priority=True),
        *PAGE_KEYS,
    ]

    def __init__(self, book: Logbook | None = None, clock: Clock | None = None) -> None:
        """The app closes `book` when it ends. Without one, it asks for one."""
        super().__init__()
        self.clock = book.clock if book else clock or Clock()
        self.experiment: str | None = None
        self.page = "setup"
        self._book = book
        self._services: dict[type[Service], Service] = {}
        self._statuses: dict[str, tuple[str, bool]] = {}
        self._told_s: float | None = None
        self._leaving: Confirm | None = None
        self.animation_level = "none"
        for theme in (INDOOR, SUNLIGHT):
            self.register_theme(theme)
        self.theme = INDOOR.name

    @property
    def has_book(self) -> bool:
        return self._book is not None

    @property
    def book(self) -> Logbook:
        if self._book is None:
            raise FieldlogError("No logbook is open.", "Open or make one first.")
        return self._book

    def require_experiment(self) -> str:
        if self.experiment is None:
            raise FieldlogError("There is no experiment yet.", "Make one in Set-up with n.")
        return self.experiment

    def on_mount(self) -> None:
        if self._book is None:
            self.action_open_logbook()
        else:
            self._resume()

    def on_unmount(self) -> None:
        self._close_book()

    def open_logbook(self, path: Path, *, create: bool) -> None:
        book = Logbook.open(path, create=create, clock=self.clock)
        self._close_book()
        self._book = book
        self.call_later(self._resume)

    def _close_book(self) -> None:
        while self._services:
            self._services.popitem()[1].close()
        self._statuses.clear()
        if self._book is not None:
            self._book.close()
            self._book = None

    def _resume(self) -> None:
        """Go back to where the work stood."""
        names, last = self.book.experiments(), self.book.recall("experiment")
        self.experiment = last if last in names else next(reversed(names), None)
        self.theme = SUNLIGHT.name if self.book.recall("theme") == SUNLIGHT.name else INDOOR.name
        for service in STANDING_SERVICES:
            self.service(resolve_name(service))
        page = self.book.recall("page")
        self.go(page if page in PAGES and self.experiment else "setup")

    def new_experiment_name(self) -> str:
        """One to offer: today's date, with a number if that is taken."""
        today, taken = (
            local_time(self.clock.now_s(), self.clock.utc_offset_s()).date(),
            self.book.experiments(),
        )
        names = (f"{today} ({n})" if n > 1 else str(today) for n in count(1))
        return next(name for name in names if name not in taken)

    def use_experiment(self, name: str, page: str = "setup") -> None:
        self.experiment = name
        self._remember("experiment", name)
        self.call_later(self.go, page)

    def go(self, page: str) -> None:
        if PAGES[page].needs_experiment:
            self.require_experiment()
        self.page = page
        self._remember("page", page)
        while isinstance(self.screen, ModalScreen):
            self.pop_screen()
        screen: Page = resolve_name(PAGES[page].screen)()
        if isinstance(self.screen, Page):
            self.switch_screen(screen)
        else:
            self.push_screen(screen)

    def _remember(self, name: str, value: str) -> None:
        with self.guard():
            self.book.remember(name, value)

    def service(self, kind: type[S]) -> S:
        """The one service of this kind, started on first use and closed with the logbook."""
        if kind not in self._services:
            self._services[kind] = kind(self)
        return cast(S, self._services[kind])

    def set_status(self, topic: str, text: str | None, *, alarm: bool = False) -> None:
        """Show a line under the tabs on every page, or with None take it away."""
        if self._statuses.get(topic) == ((text, alarm) if text else None):
            return
        if text:
            self._statuses[topic] = (text, alarm)
        else:
            self._statuses.pop(topic, None)
        for screen in self.screen_stack:
            if isinstance(screen, Page):
                screen.show_status()

    def status_lines(self) -> list[Text]:
        alarm_style = f"bold reverse {self.current_theme.error}"
        return [
            Text(f" ALARM {text} ", alarm_style) if alarm else Text(f" {text}")
            for text, alarm in self._statuses.values()
        ]

    def tell(self, message: str, *, problem: bool = False) -> None:
        """A passing message, in place of the last. It is plain text, so names are safe in it."""
        self.clear_notifications()
        self._told_s = time.monotonic()
        if problem:
            self.notify(message, severity="error", timeout=12, markup=False)
        else:
            self.notify(message, markup=False)

    async def on_event(self, event: events.Event) -> None:
        if (
            isinstance(event, events.Key)
            and self._told_s
            and time.monotonic() - self._told_s > _READ_IN_S
        ):
            self._told_s = None
            self.clear_notifications()
        if isinstance(event, events.Key | events.Paste):
            await self._screen_built()
            if not self.screen_stack:  # the app is closing
                return
        await super().on_event(event)

    async def _screen_built(self) -> None:
        """A quick key must not reach, or close, a screen whose widgets are not there yet."""
        while not all(screen.is_mounted for screen in self.screen_stack):
            await asyncio.sleep(0.005)

    def get_key_display(self, binding: Binding) -> str:
        """Keys are named in the footer as they are in the help and the manual."""
        name = binding.key_display or binding.key
        return name.title() if len(name) > 1 and not binding.key_display else name

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Show an error as one line, and carry on: the dye will not wait for a restart.

        With nobody at the screen to read that line, a fault in the program is raised.
        """
        try:
            yield
        except Exception as error:
            if isinstance(error, SkipAction) or (self.is_headless and not explain(error)):
                raise
            self.tell(describe_error(error), problem=True)

    async def run_action(
        self,
        action: "str | ActionParseResult",
        default_namespace: DOMNode | None = None,
        namespaces: Mapping[str, DOMNode] | None = None,
    ) -> bool:
        with self.guard():
            return await super().run_action(action, default_namespace, namespaces)
        return True

    def action_go(self, page: str) -> None:
        if self.has_book:
            self.go(page)

    async def action_quit(self) -> None:
        self._leave_logbook("Quit", self.exit)

    def _leave_logbook(self, title: str, leave: Callable[[], object]) -> None:
        """That ends the recordings in the stream, so ask first. Asking twice counts as yes."""
        sites = self.service(RecordingService).live_sites() if self.has_book else []
        if not sites or self.screen is self._leaving:
            leave()
            return

        def answered(confirmed: bool | None) -> None:
            if confirmed:
                self.call_later(leave)

        self._leaving = Confirm(title, f"That stops recording at {', '.join(sites)}. Go ahead?")
        self.push_screen(self._leaving, answered)

    def action_menu(self) -> None:
        pages = [
            MenuItem(page.letter, page.title, page.purpose, f"go({name!r})")
            for name, page in PAGES.items()
        ]
        others = [
            MenuItem("e", "Experiment", "change to another", "choose_experiment"),
            MenuItem("o", "Open", "another logbook, or a new one", "open_logbook"),
            MenuItem("t", "Theme", "sunlight or indoor (Ctrl+T)", "switch_theme"),
            MenuItem("q", "Quit", "everything is already saved (Ctrl+Q)", "quit"),
        ]
        self.push_screen(Menu(self.book.path.name, pages + others), self._run_chosen)

    async def _run_chosen(self, action: str | None) -> None:
        if action:
            await self.run_action(action)

    def action_choose_experiment(self) -> None:
        self.require_experiment()
        items = [
            MenuItem(str(n) if n < 10 else "", name, "in hand" * (name == self.experiment), name)
            for n, name in enumerate(self.book.experiments(), 1)
        ]
        self.push_screen(
            Menu("Experiments", items),
            lambda name: self.use_experiment(name, self.page) if name else None,
        )

    def action_open_logbook(self) -> None:
        from fieldlog.app.opening import ask_for_logbook

        self._leave_logbook("Another logbook", lambda: ask_for_logbook(self))

    def action_help(self) -> None:
        if isinstance(self.screen, Page):
            self.push_screen(Reading(PAGES[self.page].title, self.screen.HELP))

    def action_switch_theme(self) -> None:
        self.theme = INDOOR.name if self.theme == SUNLIGHT.name else SUNLIGHT.name
        if self._book is not None:
            self._remember("theme", self.theme)
