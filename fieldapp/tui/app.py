"""The application: its start, the keys that work everywhere, and its end."""

import asyncio
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from textual.app import App
from textual.binding import Binding, BindingType
from textual.driver import Driver
from textual.events import Event, Key
from textual.filter import LineFilter
from textual.message import Message
from textual.worker import WorkerFailed

from fieldapp.acquire.key_guard import press_clock_s
from fieldapp.acquire.safe_exit import safe_exit
from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.error_log import flush_error_log, report_bug
from fieldapp.core.i18n import LANGUAGES, set_language
from fieldapp.tui import themes
from fieldapp.tui.controller import Controller
from fieldapp.tui.screens.base import BaseScreen, keys
from fieldapp.tui.screens.setup import Purpose, SetupScreen
from fieldapp.tui.terminal import TerminalDriver
from fieldapp.tui.themes import ConsoleFont
from fieldapp.tui.widgets.bars import StatusBar

Start = StationRequest | Callable[[Controller], BaseScreen] | None
"""How the UI starts: with a request, or with a function that makes another first screen.

A request fills the set-up form, which is skipped if the request names its station.
"""

# After a signal, the survey is closed this soon even if the UI is stuck.
_PATIENCE_S = 2.0
_QUIT_KEYS = ("ctrl+c", "ctrl+q")
_POLL_S = 0.02


class TransmitterChanged(Message):
    """The driver has reported on the current."""


class FieldApp(App[None]):
    """The terminal application: it holds the screens, and stops the current on every way out."""

    CSS_PATH = "app.tcss"
    TITLE = "fieldapp"
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [
        *keys(escape="escape", f7="language", f8="sunlight"),
        Binding(",".join(_QUIT_KEYS), "quit", show=False, priority=True),
    ]

    def __init__(self, controller: Controller, language: str, start: Start = None) -> None:
        self._font_filters = [] if themes.has_braille() else [ConsoleFont()]
        super().__init__()
        self.controller, self._language, self._first_screen = controller, language, start
        self.animation_level = "none"
        self._event_loop: asyncio.AbstractEventLoop | None = None
        self._when_shown: Callable[[], None] = lambda: None
        self._terminal: TerminalDriver | None = None
        self._leave: Callable[[], None] = controller.transmitter.abandon
        self._closer = threading.Timer(_PATIENCE_S, controller.close)
        self._escape_time = -math.inf

    def run_to_the_end(self, when_shown: Callable[[], None]) -> None:
        """Run. However that ends, the transmitter is stopped and the survey closed."""
        self._when_shown = when_shown
        with safe_exit(self.controller.transmitter, self._exit_from_thread) as self._leave:
            try:
                self.run()
            finally:
                self._closer.cancel()
                try:
                    self.controller.close()
                finally:
                    self._report_crash()
            if self._is_terminal_blocked:
                os._exit(self.return_code or 0)

    @property
    def _is_terminal_blocked(self) -> bool:
        return self._terminal is not None and self._terminal.writer.is_blocked

    def _report_crash(self) -> None:
        """Log the exception that ended the application, if any, and say whose fault it was."""
        if (error := self._exception) is None:
            return
        text = report_bug(error.error if isinstance(error, WorkerFailed) else error)
        flush_error_log()
        if not self._is_terminal_blocked:
            print(text, file=sys.stderr)

    def get_driver_class(self) -> type[Driver]:
        """Give Textual our terminal driver, wired to the transmitter."""
        app = self

        class Attached(TerminalDriver):
            def __init__(self, *arguments: Any, **options: Any) -> None:
                super().__init__(*arguments, **options)
                app._terminal = self
                self.on_key, self.on_close = (
                    app._handle_urgent_key,
                    app.controller.transmitter.abandon,
                )

        return Attached

    async def on_event(self, event: Event) -> None:
        if isinstance(event, Key) and not event.is_forwarded:
            # A key that an Esc has overtaken must start nothing, so it counts as too old.
            is_overtaken = event.time < self._escape_time
            waited_s = math.inf if is_overtaken else time.perf_counter() - event.time
            self.controller.key_pressed_s = press_clock_s() - waited_s
        await super().on_event(event)

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._font_filters]

    def on_mount(self) -> None:
        self._event_loop = asyncio.get_running_loop()
        self.register_theme(themes.NIGHT)
        self.register_theme(themes.SUNLIGHT)
        self._apply_theme()
        self.controller.transmitter.on_change = lambda: self.post_message(TransmitterChanged())
        if self._terminal is not None:
            self.controller.transmitter.wait_until_shown = self._wait_until_shown
        if self.controller.transmitter.is_abandoned:  # A signal came while the UI was starting.
            self.exit()
            return
        start = self._first_screen
        self.push_screen(
            start(self.controller)
            if callable(start)
            else SetupScreen(self.controller, Purpose.START, start)
        )

    def on_ready(self) -> None:
        self._when_shown()

    def on_setup_screen_first_station_begun(self) -> None:
        from fieldapp.tui.screens.station import StationScreen

        self.switch_screen(StationScreen(self.controller))

    def on_transmitter_changed(self) -> None:
        for screen in self.screen_stack:
            for bar in screen.query(StatusBar):
                bar.update_status()

    def action_escape(self) -> None:
        self.controller.transmitter.stop()
        if not self.controller.is_measuring and isinstance(self.screen, BaseScreen):
            self.screen.escape()

    async def action_quit(self) -> None:
        self.controller.transmitter.abandon()
        self.exit()

    def action_language(self) -> None:
        codes = list(LANGUAGES)
        self._language = codes[(codes.index(self._language) + 1) % len(codes)]
        set_language(self._language)
        self.controller.settings.change(language=self._language)
        self._redraw()
        if self.controller.has_begun:  # Its flags were worded in the other language.
            self.controller.run(self.controller.session.refresh).add_done_callback(
                lambda _done: self._redraw()
            )

    def action_sunlight(self) -> None:
        self.controller.settings.change(sunlight=not self.controller.settings.values.sunlight)
        self._apply_theme()
        self._redraw()

    def _apply_theme(self) -> None:
        self.theme = (
            themes.SUNLIGHT if self.controller.settings.values.sunlight else themes.NIGHT
        ).name

    def _redraw(self) -> None:
        if self.is_running and isinstance(self.screen, BaseScreen):
            self.screen.redraw()
            self.on_transmitter_changed()

    # --- These run on other threads, and so work while the event loop is busy.

    def _handle_urgent_key(self, key: Key) -> None:
        """Stop the current at Esc or a quitting key, before the event loop sees that key."""
        if key.key == "escape":
            self._escape_time = key.time
            self.controller.transmitter.stop()
        elif key.key in _QUIT_KEYS:
            self._leave()

    def _wait_until_shown(self, give_up: Callable[[], bool]) -> bool:
        """Block until the terminal shows the screen as it is now, or `give_up` is true."""
        terminal, shown = self._terminal, threading.Event()
        assert terminal is not None
        self.call_after_refresh(terminal.when_written, shown.set)
        while not shown.wait(_POLL_S):
            if give_up():
                return False
        return True

    def _exit_from_thread(self) -> None:
        self._closer.daemon = True
        self._closer.start()
        if self._event_loop is not None and self._event_loop.is_running():
            self._event_loop.call_soon_threadsafe(self.exit)
