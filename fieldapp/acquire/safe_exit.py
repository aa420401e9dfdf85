"""Stops the current and ends the program when it is told to, whatever the main thread is doing.

Python runs a signal's handler in the main thread, so it would wait for as long as a disk stalls.
"""

import logging
import os
import select
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from fieldapp.acquire.transmitter import Transmitter
from fieldapp.core.i18n import _
from fieldapp.host.signals import EXIT_SIGNALS, handle_exit_signals
from fieldapp.host.windows_events import on_windows_events

# An orderly end may take this long. It covers the last round of the sync and the backup.
EXIT_WITHIN_S = 15.0
# Windows allows a program about five seconds.
_WINDOWS_ALLOWS_S = 4.5
_LAST_MESSAGE_S = 0.5
_POLL_S = 0.05

_log = logging.getLogger(__name__)


@contextmanager
def safe_exit(
    transmitter: Transmitter, on_exit: Callable[[], None] = lambda: None
) -> Iterator[Callable[[], None]]:
    """When a signal or Windows ends the program, abandon the transmitter and call `on_exit`.

    Both happen on another thread. The block should then close its work and end; if it doesn't in
    time, the process ends without it. Gives a function that does the same from any thread.
    """
    first, finished = threading.Lock(), threading.Event()

    def enforce() -> None:
        if not finished.wait(EXIT_WITHIN_S):
            _exit_now(transmitter)

    def leave() -> None:
        transmitter.abandon()
        if first.acquire(blocking=False):
            threading.Thread(target=enforce, name="exit deadline", daemon=True).start()
            on_exit()

    def leave_and_wait() -> None:
        leave()
        finished.wait(_WINDOWS_ALLOWS_S)

    with _signal_thread(leave), on_windows_events(leave, leave_and_wait):
        try:
            yield leave
        finally:
            finished.set()


def _exit_now(transmitter: Transmitter) -> None:
    """The survey's journal makes this as safe as a power cut."""
    lines = [
        _(
            "The program could not finish in time. "
            "If the survey has a -wal file, keep the two together."
        )
    ]
    if transmitter.is_in_doubt:
        lines.append(transmitter.unknown_state_warning())
    telling = threading.Thread(
        target=lambda: print(*lines, sep="\n", file=sys.__stderr__, flush=True), daemon=True
    )
    telling.start()
    telling.join(_LAST_MESSAGE_S)
    os._exit(1)


@contextmanager
def _signal_thread(handler: Callable[[], None]) -> Iterator[None]:
    """Call `handler`, on a thread of its own, when an exit signal comes."""
    receiver, sender = socket.socketpair()
    sender.setblocking(False)

    def wake() -> None:
        try:
            sender.send(bytes([signal.SIGTERM]))
        except BlockingIOError:
            _log.debug("Earlier signals are still waiting", exc_info=True)

    def listen() -> None:
        _block_in_this_thread()
        while True:
            numbers = _undelivered()
            if select.select([receiver], [], [], _POLL_S)[0]:
                if not (received := receiver.recv(256)):
                    return
                numbers |= set(received)
            if numbers & EXIT_SIGNALS:
                handler()

    listener = threading.Thread(target=listen, name="signals", daemon=True)
    with receiver, sender, ExitStack() as undoing:
        listener.start()
        undoing.callback(listener.join)
        undoing.callback(sender.shutdown, socket.SHUT_WR)
        undoing.enter_context(handle_exit_signals(wake))
        if sys.platform != "win32":  # There asyncio takes it, and the console has its own thread.
            before = signal.set_wakeup_fd(sender.fileno(), warn_on_full_buffer=False)
            undoing.callback(signal.set_wakeup_fd, before)
        yield


def _block_in_this_thread() -> None:
    """`sigpending` shows a thread only the signals that it blocks."""
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, EXIT_SIGNALS)


def _undelivered() -> set[int]:
    """Linux keeps a signal for the main thread even while a disk holds that in the kernel."""
    if sys.platform == "win32":
        return set()
    return set(signal.sigpending())
