"""Writes to a terminal or a pipe, which may block for ever, on a thread of their own."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

# A write that has taken this long is blocked. A slow serial console is quicker.
BLOCKED_S = 2.0
_POLL_S = 0.02


class BackgroundWriter:
    """Runs the writes in order. Any thread may use it.

    A blocked write holds its stream's lock, which Python needs in order to end. So a program whose
    writer `is_blocked` can end only by `os._exit`.
    """

    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=name)
        self._writing_since_s: float | None = None

    @property
    def is_blocked(self) -> bool:
        since_s = self._writing_since_s
        return since_s is not None and time.monotonic() - since_s > BLOCKED_S

    def submit(self, write: Callable[[], object]) -> Future[None]:
        """Queue a write. It never waits."""
        return self._thread.submit(self._run, write)

    def drain(self, give_up: Callable[[], bool]) -> bool:
        """Wait for what has been submitted so far, and say whether it was all written."""
        last = self.submit(lambda: None)
        while not wait([last], _POLL_S).done:
            if give_up():
                return False
        return True

    def _run(self, write: Callable[[], object]) -> None:
        self._writing_since_s = time.monotonic()
        try:
            write()
        finally:
            self._writing_since_s = None
