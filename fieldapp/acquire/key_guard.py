"""Tells a fresh key press from a key that is held down, was typed ahead or has waited too long.

A terminal reports no key releases, so only the timing can tell. A held key repeats after a delay,
and from then on in quick succession.
"""

import math
import sys
import time
from enum import Enum, auto

# The longest usual delay before a held key starts to repeat is X11's 0.66 s, and the slowest
# setting on Windows is 1 s.
HOLD_DELAY_S = 1.1
# Keys repeat 10 to 30 times a second, and a slow link may bunch them.
REPEAT_S = 0.3
# After this long with no sign of a reading, the crew may take the press for lost, and go to the
# electrodes. A press that has waited longer for the program, or for the screen, is dropped.
MAX_WAIT_S = 3.0
# From the press to the current. It leaves the instrument time to reconnect and take its settings.
MAX_START_S = 5.0


def press_clock_s() -> float:
    """A monotonic clock that also runs while the computer sleeps, which ages a press too."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


class Press(Enum):
    """How a key press is judged."""

    FRESH = auto()
    DOUBTFUL = auto()
    """It may be a held key's first repeat. Wait `REPEAT_S`, then ask `confirm`."""
    STALE = auto()


class KeyGuard:
    """Judges each press of the measuring key by the time since the last.

    Times are in seconds on one monotonic clock.
    """

    def __init__(self) -> None:
        self._last_s = -math.inf
        self._last_counted = True

    def press(self, at_s: float, busy: bool = False) -> Press:
        gap_s, follows_stale = at_s - self._last_s, not self._last_counted
        self._last_s, self._last_counted = at_s, False
        if busy or (follows_stale and gap_s < REPEAT_S):
            return Press.STALE
        if gap_s < HOLD_DELAY_S:
            return Press.DOUBTFUL
        self._last_counted = True
        return Press.FRESH

    def confirm(self, at_s: float) -> bool:
        """Whether the doubtful press at that time was fresh, which it is if none has followed."""
        if self._last_s != at_s:
            return False
        self._last_counted = True
        return True

    def begin_listening(self, at_s: float) -> None:
        """Start the timing, since a key may have gone down unseen before now."""
        self._last_s, self._last_counted = at_s, True
