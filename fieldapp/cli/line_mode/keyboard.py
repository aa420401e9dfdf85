"""Lines from standard input for `acquire --plain`, with the guards that a terminal needs."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress

from fieldapp.acquire.key_guard import REPEAT_S, KeyGuard, Press, press_clock_s
from fieldapp.cli.startup import decode_piped_line
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.limits import TYPED_CHARACTERS

_ESC = "\x1b"
_POLL_S = 0.01
# Enough to show that a line is too long, even in characters of four bytes.
_MOST_READ = 4 * (TYPED_CHARACTERS + 2)


class _LineReader:
    """Puts a time limit on a read that has none, by making it on another thread."""

    def __init__(self, read: Callable[[], str]) -> None:
        self._read = read
        self._awaited: Future[str] | None = None

    def within(self, seconds: float) -> str:
        """After a TimeoutError the line is left for the next call."""
        if self._awaited is None:
            self._awaited = Future()
            threading.Thread(
                target=self._read_into, args=[self._awaited], name="input", daemon=True
            ).start()
        line = self._awaited.result(seconds)
        self._awaited = None
        return line

    def _read_into(self, awaited: Future[str]) -> None:
        try:
            awaited.set_result(self._read())
        except Exception as error:  # It is raised again on the thread that waits.
            awaited.set_exception(error)


class Script:
    """Lines from a pipe or a file, each of which was put there on purpose."""

    echoes = False
    entered_s: float | None = None
    """The earliest that the last line can have been entered. A script's lines have no age."""
    had_escape = False
    """Whether Esc was pressed in the last line."""

    def __init__(self) -> None:
        self._reader = _LineReader(_read_piped_line)

    def read_line(self, within_s: float) -> str | None:
        """Wait for a line.

        None at the end of input. After a TimeoutError the line is left for the next call.

        A line past the limit ends the work: it may have no end, and its rest is no command.
        """
        line = self._reader.within(within_s)
        if len(line.removesuffix("\n").removesuffix("\r")) > TYPED_CHARACTERS:
            raise UserError(
                _("A line of the input is over {count} characters long.", count=TYPED_CHARACTERS)
            )
        return line.lstrip("\N{BYTE ORDER MARK}").strip() if line else None

    def look(self) -> None:
        """Note that no input is waiting.

        Call it before a prompt, so that a line typed in answer is known to be new.
        """

    def forget_typed_ahead(self) -> None:
        """A script is all typed ahead."""

    def was_fresh(self) -> bool:
        """Whether the line just read may start the current."""
        return True

    @contextmanager
    def during_reading(self, on_escape: Callable[[], None]) -> Iterator[None]:
        yield


class Terminal(Script):
    """A person at a keyboard, whose held, typed-ahead and old keys must not start the current.

    A terminal doesn't say when a line was typed, but it was after the input was last seen empty.
    """

    echoes = True

    def __init__(self) -> None:
        self._guard = KeyGuard()
        self._reader = _LineReader(_read_terminal_line)
        self.entered_s = press_clock_s()

    def read_line(self, within_s: float) -> str | None:
        looked_s = press_clock_s()
        try:
            line = _terminal_line_within(within_s, self._reader)
        except TimeoutError:
            self.entered_s = looked_s
            raise
        self.had_escape = _ESC in line
        return line.replace(_ESC, "").strip() if line else None

    def look(self) -> None:
        looked_s = press_clock_s()
        if not _has_input():
            self.entered_s = looked_s

    def forget_typed_ahead(self) -> None:
        with _single_keys():
            while _keys_within(0):
                pass
        self._guard.begin_listening(time.monotonic())

    def was_fresh(self) -> bool:
        at_s = time.monotonic()
        press = self._guard.press(at_s)
        if press is Press.FRESH:
            return True
        with _single_keys():
            while _keys_within(REPEAT_S):
                self._guard.press(time.monotonic(), busy=True)
        return press is Press.DOUBTFUL and self._guard.confirm(at_s)

    @contextmanager
    def during_reading(self, on_escape: Callable[[], None]) -> Iterator[None]:
        """Swallow every key, and act on Esc at once, without waiting for Enter."""
        done = threading.Event()

        def swallow(within_s: float) -> None:
            while keys := _keys_within(within_s):
                self._guard.press(time.monotonic(), busy=True)
                if _ESC in keys:
                    on_escape()
                within_s = 0

        def watch() -> None:
            while not done.is_set():
                swallow(_POLL_S)
            swallow(0)

        with _single_keys():
            swallow(0)  # An Esc that is already there must come before the current.
            watcher = threading.Thread(target=watch, name="keyboard", daemon=True)
            watcher.start()
            try:
                yield
            finally:
                done.set()
                watcher.join()


def standard_input() -> Script:
    return Terminal() if sys.stdin and sys.stdin.isatty() else Script()


def _read_piped_line() -> str:
    """Past Python's buffer, whose lock a waiting thread must not hold as the program ends."""
    raw = getattr(getattr(sys.stdin, "buffer", None), "raw", None)
    try:
        if raw is None:
            return sys.stdin.readline(_MOST_READ) if sys.stdin else ""
        return decode_piped_line(bytes(raw.readline(_MOST_READ)))
    except OSError:  # As under nohup, which leaves an input that can't be read.
        return ""


if sys.platform == "win32":
    import msvcrt

    def _read_terminal_line() -> str:
        """Past Python's buffer, as for a pipe. The console gives one line to a read."""
        raw = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        try:
            return bytes(raw.read(4096)).decode(sys.stdin.encoding, "replace")
        except OSError:  # The console has gone.
            return ""

    def _terminal_line_within(seconds: float, reader: _LineReader) -> str:
        return reader.within(seconds)

    def _has_input() -> bool:
        return bool(msvcrt.kbhit())

    @contextmanager
    def _single_keys() -> Iterator[None]:
        yield

    def _keys_within(seconds: float) -> str:
        deadline = time.monotonic() + seconds
        while not msvcrt.kbhit():
            if time.monotonic() >= deadline:
                return ""
            time.sleep(_POLL_S)
        return msvcrt.getwch()

else:
    import select
    import termios

    def _read_terminal_line() -> str:
        """Past Python's buffer, which could hold typed-ahead lines out of our sight."""
        try:
            return os.read(sys.stdin.fileno(), 4096).decode(sys.stdin.encoding, "replace")
        except OSError:  # The terminal has gone.
            return ""

    def _terminal_line_within(seconds: float, reader: _LineReader) -> str:
        if not select.select([sys.stdin], [], [], seconds)[0]:
            raise TimeoutError
        return _read_terminal_line()

    def _has_input() -> bool:
        return bool(select.select([sys.stdin], [], [], 0)[0])

    @contextmanager
    def _single_keys() -> Iterator[None]:
        before = None
        with suppress(termios.error):  # The terminal has gone, which the next read will show.
            before, mode = termios.tcgetattr(sys.stdin), termios.tcgetattr(sys.stdin)
            mode[3] &= ~(termios.ICANON | termios.ECHO)
            mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
            termios.tcsetattr(sys.stdin, termios.TCSANOW, mode)
        try:
            yield
        finally:
            if before is not None:
                with suppress(termios.error):
                    termios.tcsetattr(sys.stdin, termios.TCSANOW, before)

    def _keys_within(seconds: float) -> str:
        return _read_terminal_line() if select.select([sys.stdin], [], [], seconds)[0] else ""
