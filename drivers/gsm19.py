"""GEM GSM-19, which takes no commands: it prints a line for each reading that it makes."""

import contextlib
import re
import time
from collections import deque

from drivers.errors import DriverError, Fault
from drivers.links.transport import Transport
from drivers.magnetic import TotalField, checked_field_nt
from drivers.meter import Control, ProtocolSource, checked_speed
from drivers.printed import NO_VALUE

STANDING = ProtocolSource.OPEN_DRIVER
BAUD = 115200
# Polarising and counting take about this long, so an earlier line was begun before the request.
MEASURING_S = 3.0
# Time for the operator to press the unit's own key, or for a slow cycle to come round.
PATIENCE_S = 30.0
# Allowed for the link and this computer, whatever a simulator's speed.
SLACK_S = 1.0
# A network link can die without a sign when nothing is ever sent, so it is then opened afresh.
REOPEN_AFTER_S = 60.0
# Bounds the wait for a link that never falls silent. It is days of lines.
_MOST_STALE_FRAMES = 200_000

# So strict that no tail of a line, and no line that lost a digit of its nanoteslas, can match.
_LINE = re.compile(
    rb"(?P<hours>\d{2,3})(?P<minutes>[0-5]\d)(?P<seconds>[0-5]\d(\.\d+)?)"
    rb"\s+(?P<field>(\d{5,6}|0+)\.\d{1,4})"
    rb"(\s+((?P<gradient>[-+]?\d{1,6}\.\d{1,4})|%(none)s))?"
    rb"(\s+((?P<quality>\d\d)|%(none)s))?" % {b"none": NO_VALUE.encode()}
)
_NON_PRINTING = re.compile(rb"[^\t -~]")
# A digit with its eighth bit set. Dropping it like other noise would change the number.
_DAMAGED_DIGIT = re.compile(rb"[\d.][\xb0-\xb9]|[\xb0-\xb9][\d.]")


class Gsm19:
    """The driver of the GEM GSM-19 magnetometer.

    All methods are called from one thread, reconnect if need be, and fail with DriverError.
    """

    def __init__(self, url: str, baud: int | None = None, speed: float = 1.0) -> None:
        self._link = Transport(url, BAUD if baud is None else baud)
        self._speed = checked_speed(speed)
        self._may_be_mid_line = True
        self._is_line_stale = False
        self._heard_at = 0.0
        self._cycle_s: float | None = None
        """Known once the unit has been heard to read by itself."""

    def connect(self, control: Control) -> None:
        self._link.open(control.abandon.is_set)
        self._may_be_mid_line, self._is_line_stale = True, False
        self._heard_at = time.monotonic()

    def close(self, control: Control) -> None:
        """Release the link. Never raises."""
        self._link.close()

    def measure(self, control: Control) -> TotalField:
        """Return a reading that was begun after this call, and so where the sensor now stands."""
        control.raise_if_cancelled()
        self.catch_up(control)
        asked_at = time.monotonic()
        first = self.listen(PATIENCE_S, control)
        if self._cycle_s is None or time.monotonic() - asked_at >= MEASURING_S / self._speed:
            return first
        try:
            return self.listen(self._cycle_s, control)
        except DriverError as error:
            if error.fault is not Fault.TIMEOUT:
                raise
        # It isn't cycling after all, so that line came of a press of its own key, here.
        self._cycle_s = None
        return first

    def listen(self, within_s: float, control: Control) -> TotalField:
        """Return the next reading in turn, so that none is missed between calls."""
        if not self._link.is_open:
            self.connect(control)
        deadline = time.monotonic() + within_s / self._speed + SLACK_S
        while True:
            frame = self._frame(deadline - time.monotonic(), control)
            is_stale, self._is_line_stale = self._is_line_stale, False
            if not is_stale and _printable_text(frame):
                may_be_tail, self._may_be_mid_line = self._may_be_mid_line, False
                if not may_be_tail or _LINE.fullmatch(_printable_text(frame)):
                    return reading_in(frame)
            if time.monotonic() > deadline:
                raise DriverError(Fault.TIMEOUT, "no whole line in time", frame)

    def catch_up(self, control: Control) -> None:
        """Pass over all that has come so far, and the rest of a line that has begun."""
        last: deque[bytes] = deque(maxlen=2)
        # The time-out after the last line ends the loop. A lost link is reopened below.
        with contextlib.suppress(DriverError):
            for _frame in range(_MOST_STALE_FRAMES):
                if line := _printable_text(self._link.read_frame(b"\r\n", 0, control.cancelled)):
                    last.append(line)
                    self._may_be_mid_line = False
        if not self._link.is_open:
            self.connect(control)
        self._is_line_stale = bool(_printable_text(self._link.pending))
        if last:
            self._cycle_s = _cycle_s(last) or self._cycle_s or MEASURING_S

    def _frame(self, timeout_s: float, control: Control) -> bytes:
        try:
            frame = self._link.read_frame(b"\r\n", timeout_s, control.cancelled)
        except DriverError as error:
            # What was heard before belongs to earlier readings.
            error.raw = self._link.pending
            if error.fault is Fault.TIMEOUT and time.monotonic() > self._heard_at + REOPEN_AFTER_S:
                self._link.close()
            raise
        self._heard_at = time.monotonic()
        return frame


def reading_in(frame: bytes) -> TotalField:
    """Parse a line of the magnetometer.

    It holds the time and the field, then the gradient if the unit is a gradiometer, and then the
    quality unless the unit is old.
    """
    match = _LINE.fullmatch(_printable_text(frame))
    if match is None or _DAMAGED_DIGIT.search(frame):
        raise DriverError(Fault.GARBLED, "not a time, a field and a quality", frame)
    clock = f"{int(match['hours']) % 24:02}:{match['minutes'].decode()}:{match['seconds'].decode()}"
    return TotalField(
        checked_field_nt(float(match["field"]), frame),
        clock,
        frame,
        quality=int(match["quality"]) if match["quality"] else None,
        gradient_ntm=float(match["gradient"]) if match["gradient"] else None,
    )


def _printable_text(frame: bytes) -> bytes:
    return _NON_PRINTING.sub(b"", frame).strip()


def _cycle_s(lines: deque[bytes]) -> float | None:
    """The time between two lines by the unit's clock, if that is short enough for a cycle."""
    times_s = [
        3600 * int(match["hours"]) + 60 * int(match["minutes"]) + float(match["seconds"])
        for match in filter(None, map(_LINE.fullmatch, lines))
    ]
    between_s = times_s[-1] - times_s[0] if times_s else 0
    return max(between_s, MEASURING_S) if 0 < between_s <= PATIENCE_S else None
