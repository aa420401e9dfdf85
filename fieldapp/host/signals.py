"""Turns every signal that would end or freeze the program into an orderly way out."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def _on_this_system(*names: str) -> frozenset[int]:
    return frozenset(getattr(signal, name) for name in names if hasattr(signal, name))


# Nothing of ours sends the last four, but a watchdog, a limit or a failing supply may.
KILLING_SIGNALS = _on_this_system(
    "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGPWR"
)
"""Those that end a program at once, unless it handles them."""
# Ctrl+Z is among them: a suspended program can't stop the current.
EXIT_SIGNALS = KILLING_SIGNALS | _on_this_system("SIGINT", "SIGTSTP")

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
