"""Unattended readings, received on a thread of their own so that each gets the time it came."""

import threading
from collections import deque
from dataclasses import dataclass

from drivers.errors import Fault
from drivers.meter import Control
from fieldapp.acquire.equipment import Equipment
from fieldapp.acquire.failures import InstrumentFailure, ProgramFailure
from fieldapp.core.records import Json, Reading
from fieldapp.storage.survey import utc_text

# Between attempts to open a port that has gone.
_RETRY_S = 0.5
# These come no faster than the instrument talks, and a pause would make the next reading late.
_SELF_PACED = {Fault.GARBLED, Fault.NO_SIGNAL, Fault.TIMEOUT}


@dataclass(frozen=True)
class LoggedReading:
    """An unattended reading, with the bytes that the instrument sent."""

    reading: Reading
    raw: bytes


class UnattendedLogger:
    """Collects the readings that an instrument sends by itself, as a base magnetometer does.

    It has the instrument to itself until `stop`, and never touches the survey.
    """

    def __init__(self, equipment: Equipment, setup: Json, interval_s: float) -> None:
        self.arrivals: deque[LoggedReading | InstrumentFailure] = deque()
        """The oldest first. Between two readings, each kind of failure is here only once."""
        self._equipment, self._setup, self._interval_s = equipment, setup, interval_s
        # Its own, so that the Esc that closes a screen doesn't end the day's record.
        self._control = Control()
        self._thread = threading.Thread(target=self._listen, name="unattended", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._control.abandon.set()
        self._control.stop.set()
        self._thread.join()

    def _listen(self) -> None:
        reported: set[Fault] = set()
        has_begun = has_reported_bug = False
        while not self._control.cancelled():
            try:
                if not has_begun:
                    self._equipment.start_unattended(self._setup, self._control)
                    has_begun = True
                self.arrivals.append(self._next())
                reported.clear()
                has_reported_bug = False
            except InstrumentFailure as failure:
                if failure.fault not in {*reported, Fault.STOPPED}:
                    reported.add(failure.fault)
                    self.arrivals.append(failure)
                if failure.fault not in _SELF_PACED:
                    self._control.stop.wait(_RETRY_S)
            except Exception as error:  # A thread that ended would look like a quiet base.
                if not has_reported_bug:
                    has_reported_bug = True
                    self.arrivals.append(ProgramFailure(error, self._equipment.config.port))
                self._control.stop.wait(_RETRY_S)

    def _next(self) -> LoggedReading:
        measurement = self._equipment.read_unattended(self._setup, self._interval_s, self._control)
        utc = utc_text()
        return LoggedReading(
            Reading({}, measurement.values, self._equipment.origin(self._setup), utc=utc),
            measurement.raw,
        )
