"""The application: its start, the keys that work everywhere, and its end."""

import asyncio
import os
import threading
import time
from collections.abc import Callable, Sequence
from typing import ClassVar

from textual.app import App
from textual.binding import Binding, BindingType
from textual.filter import LineFilter
from textual.message import Message

from fieldapp.acquire.leaving import on_leaving
from fieldapp.acquire.workday import Order
from fieldapp.core.i18n import LANGUAGES, set_language
from fieldapp.tui import looks
from fieldapp.tui.console_font import ConsoleFont
from fieldapp.tui.desk import Desk
from fieldapp.tui.screens.page import Page, keys
from fieldapp.tui.screens.setup import Purpose, SetupScreen
from fieldapp.tui.widgets.bars import StatusBar

Start = Order | Callable[[Desk], Page] | None
"""What fills the form, which is skipped if it names its station; or makes another first screen."""

# How long an orderly end may take after a signal.
_PATIENCE_S = 2.0


class TransmitterChanged(Message):
    """The driver has reported on the current."""


class FieldApp(App[None]):
    CSS_PATH = "app.tcss"
    TITLE = "fieldapp"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(escape="escape", f7="language", f8="sunlight"),
        Binding("ctrl+c,ctrl+q", "quit", show=False, priority=True),
    ]

    def __init__(self, desk: Desk, language: str, start: Start = None) -> None:
        self._font_filters = [] if looks.has_braille() else [ConsoleFont()]
        super().__init__()
        self.desk, self._language, self._opening = desk, language, start
        self.animation_level = "none"
        self._event_loop: asyncio.AbstractEventLoop | None = None
        self._when_shown: Callable[[], None] = lambda: None

    def run_to_the_end(self, when_shown: Callable[[], None]) -> None:
        """Run. However that ends, the transmitter is stopped and the survey closed."""
        self._when_shown = when_shown
        with on_leaving(self._on_signal):
            try:
                self.run()
            finally:
                self.desk.close()

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._font_filters]

    def on_mount(self) -> None:
        self._event_loop = asyncio.get_running_loop()
        self.register_theme(looks.NIGHT)
        self.register_theme(looks.SUNLIGHT)
        self._apply_theme()
        self.desk.transmitter.on_change = lambda: self.post_message(TransmitterChanged())
        start = self._opening
        self.push_screen(
            start(self.desk) if callable(start) else SetupScreen(self.desk, Purpose.START, start)
        )

    def on_ready(self) -> None:
        self._when_shown()

    def on_setup_screen_first_station_begun(self) -> None:
        from fieldapp.tui.screens.station import StationScreen

        self.switch_screen(StationScreen(self.desk))

    def on_transmitter_changed(self) -> None:
        for screen in self.screen_stack:
            for bar in screen.query(StatusBar):
                bar.look()

    def action_escape(self) -> None:
        self.desk.transmitter.stop()
        if not self.desk.is_measuring and isinstance(self.screen, Page):
            self.screen.escape()

    async def action_quit(self) -> None:
        self.desk.transmitter.abandon()
        self.exit()

    def action_language(self) -> None:
        codes = list(LANGUAGES)
        self._language = codes[(codes.index(self._language) + 1) % len(codes)]
        set_language(self._language)
        self.desk.settings.change(language=self._language)
        self._redraw()
        if self.desk.has_begun:  # Its flags were worded in the other language.
            self.desk.run(self.desk.session.refresh).add_done_callback(lambda _done: self._redraw())

    def action_sunlight(self) -> None:
        self.desk.settings.change(sunlight=not self.desk.settings.values.sunlight)
        self._apply_theme()
        self._redraw()

    def _apply_theme(self) -> None:
        self.theme = (looks.SUNLIGHT if self.desk.settings.values.sunlight else looks.NIGHT).name

    def _redraw(self) -> None:
        if self.is_running and isinstance(self.screen, Page):
            self.screen.redraw()
            self.on_transmitter_changed()

    def _on_signal(self) -> None:
        self.desk.transmitter.abandon_from_signal()
        threading.Thread(target=self._leave_regardless, name="leaving", daemon=True).start()
        if self._event_loop is not None and self._event_loop.is_running():
            self._event_loop.call_soon_threadsafe(self.exit)
        elif self._event_loop is None:
            raise SystemExit

    def _leave_regardless(self) -> None:
        """Textual can hang writing to a terminal that has gone, and must not keep the survey."""
        time.sleep(_PATIENCE_S)
        try:
            self.desk.close()
        finally:
            time.sleep(_PATIENCE_S)
            os._exit(0)
