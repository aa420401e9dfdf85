"""Which readings make one working day."""

import math
from collections.abc import Sequence

from fieldapp.methods.grav import limits
from fieldapp.methods.times import seconds_of
from fieldapp.physics.units import DAY_S, HOUR_S

_DAY_H = DAY_S / HOUR_S
_DEGREES_PER_H = 360 / _DAY_H


def hours_of(utc: str | None) -> float | None:
    """A time in hours since 1970 began."""
    seconds = seconds_of(utc)
    return None if math.isnan(seconds) else seconds / HOUR_S


def local_h(hours: float, longitude: float | None) -> float:
    """The local time by the sun."""
    return hours + (((longitude or 0.0) + 180) % 360 - 180) / _DEGREES_PER_H


def day_numbers(hours: Sequence[float], longitude: float | None) -> list[int]:
    """The working day of each of these rising times, from 0.

    Work that goes on over midnight stays one day. Only a record that runs on for more than a whole
    day is cut at each local midnight.
    """
    dates = [local_h(hour, longitude) // _DAY_H for hour in hours]
    runs: list[list[int]] = []
    for index, now in enumerate(hours):
        longest_h = limits.LONG_PAUSE_H if dates[index] == dates[index - 1] else limits.NIGHT_H
        if not runs or now - hours[index - 1] > longest_h:
            runs.append([])
        runs[-1].append(index)
    numbers: dict[tuple[int, float], int] = {}
    return [
        numbers.setdefault((run[0], dates[index] if is_long else 0), len(numbers))
        for run in runs
        for is_long in [hours[run[-1]] - hours[run[0]] > _DAY_H]
        for index in run
    ]
