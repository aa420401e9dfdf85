"""Which base records may cover a rover, by their days alone: a season has too many to read."""

from collections.abc import Hashable

import numpy as np

from fieldapp.core.records import Station
from fieldapp.methods.mag.clocks import Clock, times_of
from fieldapp.physics.units import DAY_S, HOUR_S

_DATED, _UNDATED = "dated", "undated"
# Far more than a base record reaches beyond its ends.
_MARGIN_S = HOUR_S
# A station that seems to last longer had its clock reset, so its days are not known.
_MOST_DAYS = 62


def days_served(base: Station) -> set[Hashable]:
    """The days that a base station may cover.

    Its first and last readings are enough. One with no dates may serve on any day.
    """
    days = _days(base)
    return {_DATED, *days} if days else {_UNDATED}


def days_wanted(rover: Station, clock_h: float = 0.0) -> set[Hashable]:
    """The days for which a rover needs a base station.

    A clock that is `clock_h` ahead may be a day ahead too.
    """
    days = _days(rover)
    if clock_h:
        days |= {day - (1 if clock_h > 0 else -1) for day in days}
    return {_UNDATED, *(days or [_DATED])}


def _days(station: Station) -> set[int]:
    """By every clock, since any of them may be the one that both stations have right."""
    days: set[int] = set()
    for clock in Clock:
        times = times_of(station, clock)
        if not times.has_dates:
            return set()
        if times.is_known:
            first = int((np.nanmin(times.seconds) - _MARGIN_S) // DAY_S)
            last = int((np.nanmax(times.seconds) + _MARGIN_S) // DAY_S)
            if last - first > _MOST_DAYS:
                return set()
            days.update(range(first, last + 1))
    return days
