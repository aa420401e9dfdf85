"""Turns every signal that would end or freeze the program into an orderly way out."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Ctrl+Z is among them: a suspended program can't stop the current.
_NAMES: tuple[str, ...] = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGBREAK")
# Nothing of ours sends these, but a watchdog, a limit or a failing supply may, and they kill too.
_NAMES += ("SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGPWR")
LEAVING_SIGNALS: frozenset[int] = frozenset(
    getattr(signal, name) for name in _NAMES if hasattr(signal, name)
)

dismissed = threading.Event()
"""Set in an errand's own process, once its starter has ended it or has died."""


@contextmanager
def on_leaving(handler: Callable[[], None]) -> Iterator[None]:
    """Call `handler`, in the main thread, for each such signal."""
    before = {
        number: signal.signal(number, lambda *_details: handler()) for number in LEAVING_SIGNALS
    }
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextmanager
def until_told() -> Iterator[Callable[[], bool]]:
    """Gives a function that says whether to end: a signal has come, or an errand is dismissed."""
    came: list[bool] = []
    with on_leaving(lambda: came.append(True)):
        yield lambda: bool(came) or dismissed.is_set()


@contextmanager
def wait_for_a_signal() -> Iterator[None]:
    """Run the block, and then wait until told to end."""
    with until_told() as is_told:
        yield
        while not is_told():
            time.sleep(0.05)
