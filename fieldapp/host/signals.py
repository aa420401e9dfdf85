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
EXIT_SIGNALS: frozenset[int] = frozenset(
    getattr(signal, name) for name in _NAMES if hasattr(signal, name)
)

parent_asked_to_stop = threading.Event()
"""Set in a background job's own process, once its parent has asked it to stop or has died."""


@contextmanager
def handle_exit_signals(handler: Callable[[], None]) -> Iterator[None]:
    """Within the block, call `handler` in the main thread for each signal to exit."""
    before = {number: signal.signal(number, lambda *_details: handler()) for number in EXIT_SIGNALS}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextmanager
def catch_stop_requests() -> Iterator[Callable[[], bool]]:
    """Yield a function that says whether to stop.

    It is true once an exit signal has come, or the parent of a background job has asked it to stop.
    """
    came: list[bool] = []
    with handle_exit_signals(lambda: came.append(True)):
        yield lambda: bool(came) or parent_asked_to_stop.is_set()


@contextmanager
def wait_for_a_signal() -> Iterator[None]:
    """Run the block, and then wait for a request to stop."""
    with catch_stop_requests() as should_stop:
        yield
        while not should_stop():
            time.sleep(0.05)
