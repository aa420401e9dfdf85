"""The POS-1 Overhauser magnetometer in its text mode."""

import re
import time
from collections.abc import Callable

from drivers.errors import DriverError, Fault
from drivers.links.transport import Transport
from drivers.magnetic import HIGHEST_NT, LOWEST_NT, TotalField, checked_field_nt
from drivers.meter import Control, ProtocolSource, checked_speed
from drivers.pending_replies import PendingReplies
from drivers.printed import NO_VALUE

STANDING = ProtocolSource.OPEN_DRIVER
BAUD = 9600
# Twice what a reading takes when the sensor has to search for the field.
READING_S = 8.0
# Allowed for the link and this computer, whatever a simulator's speed.
SLACK_S = 1.0
# What a setting answers isn't known, nor whether it does, so it is given only this long.
SETTING_S = 0.5
_PT_PER_NT = 1000

_RECORD = re.compile(
    rb"(?P<field>\d{1,9})\s+\+-\s+((?P<error>\d{1,9})|%s)\s+\[(?P<status>[0-9A-Fa-f]{2})\]\s+"
    rb"(?P<month>\d\d)-(?P<day>\d\d)-(?P<year>\d\d)\s+(?P<time>\d\d:\d\d:\d\d(\.\d+)?)"
    % NO_VALUE.encode()
)
# What tells a damaged record from noise, after which the record is still to come.
_TRACE = re.compile(rb"\d\s+\+-|\d\d:\d\d")
# An echo, or a setting's late answer.
_ASIDE = re.compile(rb"(set )?(mode text|text mode|range[ \d-]*)|run|ok|", re.IGNORECASE)


class Pos1:
    """The driver of the POS-1 magnetometer.

    All methods are called from one thread, reconnect if need be, and fail with DriverError.

    Every reading is asked for with `run`. No command is known to end the stream of `auto`.
    """

    def __init__(self, url: str, baud: int | None = None, speed: float = 1.0) -> None:
        self._link = Transport(url, BAUD if baud is None else baud)
        self._speed = checked_speed(speed)
        self._settings: set[str] = set()
        self._pending_replies = PendingReplies(self._record)
        self._last_record = b""

    def connect(self, control: Control) -> None:
        self._settings.clear()
        self._link.open(control.abandon.is_set)

    def close(self, control: Control) -> None:
        """Release the link. Never raises."""
        self._link.close()

    def measure(self, range_nt: float | None, control: Control) -> TotalField:
        """Take a reading.

        `range_nt` is the field to tune to. Without it the sensor stays as it is tuned.
        """
        if range_nt is not None and not LOWEST_NT <= range_nt <= HIGHEST_NT:
            allowed = f"POS-1: the range must be {LOWEST_NT:g} to {HIGHEST_NT:g} nT"
            raise DriverError(Fault.BAD_SETTING, allowed)
        control.raise_if_cancelled()
        reading_s = READING_S / self._speed + SLACK_S
        try:
            self._pending_replies.pass_over(0, control.cancelled)
            if not self._link.drain():
                self.connect(control)
            self._set(["mode text", *([f"range {range_nt:.0f}"] if range_nt else [])], control)
            self._link.write(b"run\0")
            return reading_in(self._pending_replies.own_reply(reading_s, control.cancelled))
        except DriverError as error:
            # It may have been switched off and on, which undoes the settings.
            self._settings.clear()
            if error.fault is Fault.TIMEOUT:
                self._link.close()  # A network link can die without a sign.
            elif error.fault is Fault.STOPPED:
                # A reading can't be called off, and its record isn't the next picket's.
                self._pending_replies.pass_over(reading_s, control.abandon.is_set)
            raise

    def _set(self, settings: list[str], control: Control) -> None:
        for setting in settings:
            if setting not in self._settings:
                self._link.write(setting.encode() + b"\0")
                try:
                    self._link.read_frame(b"\0", SETTING_S, control.cancelled)
                except DriverError as error:
                    if error.fault is not Fault.TIMEOUT:
                        raise
                self._link.drain()
        self._settings = set(settings)

    def _record(self, within_s: float, interrupted: Callable[[], bool]) -> bytes:
        deadline = time.monotonic() + within_s
        while True:
            frame = self._link.read_frame(b"\0", deadline - time.monotonic(), interrupted)
            # A record has its time, so the same one again is a double.
            if not _ASIDE.fullmatch(text := _text(frame)) and text != self._last_record:
                if not _TRACE.search(text):
                    raise DriverError(Fault.GARBLED, "not a record of six parts", frame)
                self._last_record = text
                return frame
            if time.monotonic() > deadline:
                raise DriverError(Fault.TIMEOUT, "no record in time", self._link.heard)


def reading_in(frame: bytes) -> TotalField:
    """Parse a record: the field and its error in picoteslas, the status, the date and time."""
    match = _RECORD.fullmatch(_text(frame))
    if match is None:
        raise DriverError(Fault.GARBLED, "not a record of six parts", frame)
    return TotalField(
        checked_field_nt(int(match["field"]) / _PT_PER_NT, frame),
        (b"20%s-%s-%s %s" % match.group("year", "month", "day", "time")).decode(),
        frame,
        error_nt=int(match["error"]) / _PT_PER_NT if match["error"] else None,
        status=int(match["status"], 16),
    )


def _text(frame: bytes) -> bytes:
    return frame.strip(b"\0 \t\r\n")


Arrears = PendingReplies  # The name in release 0.1.
