"""Turns every signal that would end or freeze the program into an orderly way out."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Ctrl+Z is among them: a suspended program can't stop the current.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGBREAK")


@contextmanager
def on_leaving(handler: Callable[[], None]) -> Iterator[None]:
    """Call `handler`, in the main thread, for each such signal."""
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    before = {number: signal.signal(number, lambda *_details: handler()) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextmanager
def wait_for_a_signal() -> Iterator[None]:
    """Run the block, and then wait until such a signal has come."""
    came: list[bool] = []
    with on_leaving(lambda: came.append(True)):
        yield
        while not came:
            time.sleep(0.05)
