"""The replies that a meter still owes, where nothing in a reply says which request it answers."""

import contextlib
from collections.abc import Callable

from drivers.errors import DriverError, Fault


class PendingReplies:
    """Counts the unanswered requests, so that a late reply is not taken for a new one.

    Replies come in order, so after a request that went unanswered the last one is ours.

    `next_reply` waits as long as it is told, and raises for what is no reply at all.
    """

    def __init__(self, next_reply: Callable[[float, Callable[[], bool]], bytes]) -> None:
        self._next_reply = next_reply
        self._pending = 0

    def pass_over(self, within_s: float, interrupted: Callable[[], bool]) -> None:
        """Discard the late replies that come in that time, to spare the next request the wait."""
        # A reply that doesn't come stays counted, and a lost link fails the next request.
        with contextlib.suppress(DriverError):
            while self._pending:
                self._take(within_s, interrupted)

    def own_reply(self, within_s: float, interrupted: Callable[[], bool]) -> bytes:
        """Wait for the reply to the request that has just been sent, skipping earlier ones."""
        self._pending += 1
        reply = self._take(within_s, interrupted)
        try:
            while self._pending:
                reply = self._take(within_s, interrupted)
        except DriverError as error:
            if error.fault is not Fault.TIMEOUT:
                raise
            self._pending = 0  # The others were lost, or never made.
        return reply

    def _take(self, within_s: float, interrupted: Callable[[], bool]) -> bytes:
        reply = self._next_reply(within_s, interrupted)
        self._pending -= 1
        return reply
