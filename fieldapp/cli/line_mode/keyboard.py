"""Lines from standard input for `acquire --plain`, with the guards that a terminal needs."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress

from fieldapp.acquire.fresh_key import REPEAT_S, KeyGuard, Press
from fieldapp.cli.streams import decode_piped_line
from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.limits import TYPED_CHARACTERS

_ESC = "\x1b"
_GLANCE_S = 0.01
# Enough to show that a line is too long, even in characters of four bytes.
_MOST_READ = 4 * (TYPED_CHARACTERS + 2)


class Script:
    """Lines from a pipe or a file, each of which was put there on purpose."""

    echoes = False

    _awaited: Future[str | None] | None = None

    def read_line(self, within_s: float | None = None) -> str | None:
        """None at the end of input. After a TimeoutError the line is left for the next call."""
        if within_s is None and self._awaited is None:
            return self._read_line()
        if self._awaited is None:
            self._awaited = Future()
            threading.Thread(
                target=self._read_into, args=[self._awaited], name="input", daemon=True
            ).start()
        line = self._awaited.result(within_s)
        self._awaited = None
        return line

    def _read_into(self, awaited: Future[str | None]) -> None:
        try:
            awaited.set_result(self._read_line())
        except Refusal as refusal:
            awaited.set_exception(refusal)

    def _read_line(self) -> str | None:
        """A line past the limit ends the work: it may have no end, and its rest is no command."""
        line = _read_piped_line()
        if len(line.removesuffix("\n").removesuffix("\r")) > TYPED_CHARACTERS:
            raise Refusal(
                _("A line of the input is over {count} characters long.", count=TYPED_CHARACTERS)
            )
        return line.lstrip("\N{BYTE ORDER MARK}").strip() if line else None

    def forget_typed_ahead(self) -> None:
        """A script is all typed ahead."""

    def was_fresh(self) -> bool:
        """Whether the line just read may start the current."""
        return True

    @contextmanager
    def during_reading(self, on_escape: Callable[[], None]) -> Iterator[None]:
        yield


class Terminal(Script):
    """A person at a keyboard, whose held and typed-ahead keys must not start the current."""

    echoes = True

    def __init__(self) -> None:
        self._guard = KeyGuard()

    def _read_line(self) -> str | None:
        line = _read_terminal_line()
        return line.replace(_ESC, "").strip() if line else None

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

        def watch() -> None:
            while (keys := _keys_within(0 if done.is_set() else _GLANCE_S)) or not done.is_set():
                if keys:
                    self._guard.press(time.monotonic(), busy=True)
                if _ESC in keys:
                    on_escape()

        with _single_keys():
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
        return sys.stdin.readline()

    @contextmanager
    def _single_keys() -> Iterator[None]:
        yield

    def _keys_within(seconds: float) -> str:
        deadline = time.monotonic() + seconds
        while not msvcrt.kbhit():
            if time.monotonic() >= deadline:
                return ""
            time.sleep(_GLANCE_S)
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

    @contextmanager
    def _single_keys() -> Iterator[None]:
        before = None
        with suppress(termios.error):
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
