"""Textual's link to the terminal, changed so that a stop waits for neither the screen nor the UI.

Textual's own driver blocks the event loop when the terminal takes no output, and acts on keys only
in that loop.
"""

import logging
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

from textual.app import App
from textual.events import Key
from textual.message import Message

from fieldapp.acquire.key_guard import press_clock_s
from fieldapp.host.background_writer import BackgroundWriter
from fieldapp.host.signals import EXIT_SIGNALS

if sys.platform == "win32":
    from textual.drivers.windows_driver import WindowsDriver as SystemDriver
else:
    from textual.drivers.linux_driver import LinuxDriver as SystemDriver

# With this many writes waiting, later ones are dropped, and the screen is drawn anew afterwards.
_MAX_WAITING_WRITES = 200
_HIDE_CURSOR = "\x1b[?25l"
_TICK_S = 0.2
# A longer gap between ticks is a pause. Keys typed during one are read within this time after it.
_PAUSE_S = 1.0

_log = logging.getLogger(__name__)


class TerminalDriver(SystemDriver):
    """Textual's driver, with output on a background thread and keys seen as they arrive."""

    def __init__(self, app: App[Any], **options: Any) -> None:
        handlers = {number: signal.getsignal(number) for number in EXIT_SIGNALS}
        super().__init__(app, **options)
        # Textual takes over SIGTSTP, and would suspend the program with the current on.
        for number, handler in handlers.items():
            signal.signal(number, handler)
        self.on_key: Callable[[Key], None] = lambda _key: None
        """Called on the input thread, before the key is queued for the event loop."""
        self.on_close: Callable[[], None] = lambda: None
        """Called before Textual prints any traceback, which a blocked terminal would hold up."""
        self.writer = BackgroundWriter("terminal")
        self._submitted = self._written = 0
        self._is_dropping = False
        self._pauses = PauseDetector()

    def process_message(self, message: Message) -> None:
        if isinstance(message, Key):
            self.on_key(message)
            message.time -= self._pauses.recent_pause_s()
        super().process_message(message)

    def write(self, data: str) -> None:
        if self._is_dropping:
            return
        if self._submitted - self._written > _MAX_WAITING_WRITES:
            self._is_dropping = True
            self.writer.submit(self._draw_anew)
            return
        self._submitted += 1
        self.writer.submit(lambda: self._write_now(data))

    def when_written(self, callback: Callable[[], None]) -> None:
        """Call it once the terminal has taken all that was drawn so far."""
        self.write(_HIDE_CURSOR)  # It is hidden already, but only a write can show a blockage.
        if not self._is_dropping:
            self.writer.submit(callback)

    def resume_application_mode(self) -> None:
        """SIGSTOP gives no chance to stop first, and a second input thread would never end."""
        self.stop_application_mode()
        super().resume_application_mode()

    def close(self) -> None:
        self.on_close()
        self._pauses.close()
        if self.writer.drain(lambda: self.writer.is_blocked):
            super().close()

    def _write_now(self, data: str) -> None:
        try:
            assert self._file is not None
            self._file.write(data)
            self._file.flush()
        except (OSError, ValueError):
            _log.debug("The terminal can't be written", exc_info=True)
        finally:
            self._written += 1

    def _draw_anew(self) -> None:
        self._is_dropping = False
        self._app.call_later(self._app.refresh)


class PauseDetector:
    """Notices that the whole process has stood still, as when it was suspended."""

    def __init__(self) -> None:
        self._ticked_s = press_clock_s()
        self._pause = (0.0, 0.0)
        self._closed = threading.Event()
        threading.Thread(target=self._tick, name="pauses", daemon=True).start()

    def recent_pause_s(self) -> float:
        """How long a key that is read now may have waited unread."""
        ticked_s, (began_s, ended_s), now_s = self._ticked_s, self._pause, press_clock_s()
        if now_s - ticked_s > _PAUSE_S:
            return now_s - ticked_s
        return now_s - began_s if now_s - ended_s < _PAUSE_S else 0.0

    def close(self) -> None:
        self._closed.set()

    def _tick(self) -> None:
        while not self._closed.wait(_TICK_S):
            now_s = press_clock_s()
            if now_s - self._ticked_s > _PAUSE_S:
                self._pause = (self._ticked_s, now_s)
            self._ticked_s = now_s
