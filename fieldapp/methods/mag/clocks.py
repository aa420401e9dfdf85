"""When a station's readings were taken, by each clock that tells it."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import Enum, auto

import numpy as np

from fieldapp.core.records import Reading, Station
from fieldapp.methods.times import epoch_seconds
from fieldapp.physics.arrays import Floats
from fieldapp.physics.units import HOUR_S, MINUTE_S

_ZERO = datetime(1970, 1, 1, tzinfo=UTC)
_UNDATED = re.compile(r"(\d{1,9}):(\d\d):(\d\d(?:\.\d+)?)")


class Clock(Enum):
    """A source of times, from the best to the worst for comparing two devices."""

    GNSS = auto()
    COMPUTER = auto()
    WALL = auto()
    """A file's own, as written. For a logged reading it is this computer's local time."""


@dataclass(frozen=True, eq=False)
class ReadingTimes:
    """The times of a station's readings by one clock."""

    seconds: Floats
    """For each reading, from 1970 or else from the first midnight. NaN is unknown."""
    has_dates: bool = True

    @property
    def is_known(self) -> bool:
        return bool(np.isfinite(self.seconds).any())

    def text(self, second: float, with_date: bool = False) -> str:
        if not math.isfinite(second):
            return "-"
        form = "%Y-%m-%d %H:%M" if with_date and self.has_dates else "%H:%M:%S"
        return (_ZERO + timedelta(seconds=second)).strftime(form)


def times_of(station: Station, clock: Clock) -> ReadingTimes:
    readings = station.readings
    if clock is Clock.GNSS:
        return ReadingTimes(_by_gnss(station))
    if clock is Clock.COMPUTER:
        return ReadingTimes(np.array([epoch_seconds(reading.utc) for reading in readings]))
    has_dates = not any(
        _UNDATED.fullmatch(reading.values.get("time") or "") for reading in readings
    )
    return ReadingTimes(np.array([_wall_seconds(reading) for reading in readings]), has_dates)


def _by_gnss(station: Station) -> Floats:
    """The computer's time, set right by the last fix, so that a reading with no fix has one too."""
    fixes = np.array([epoch_seconds(reading.origin.gnss_utc) for reading in station.readings])
    if not np.isfinite(fixes).any():
        return fixes
    computer_s = times_of(station, Clock.COMPUTER).seconds
    known = np.isfinite(fixes - computer_s)
    last = np.maximum.accumulate(np.where(known, np.arange(len(computer_s)), known.argmax()))
    seconds: Floats = computer_s + (fixes - computer_s)[last]
    return seconds


def _wall_seconds(reading: Reading) -> float:
    written = reading.values.get("time")
    if not written:
        return epoch_seconds(reading.utc, is_local=True)
    if undated := _UNDATED.fullmatch(written):
        hours, minutes, seconds = map(float, undated.groups())
        return HOUR_S * hours + MINUTE_S * minutes + seconds
    return epoch_seconds(written)
