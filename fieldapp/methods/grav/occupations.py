"""Each reading by itself: its point, its time and working day, its tide and its weight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.core.records import Place, Reading, Station
from fieldapp.methods.grav import limits
from fieldapp.methods.grav.setup import GravitySetup
from fieldapp.methods.grav.values import GravityValues, point_of
from fieldapp.methods.times import epoch_seconds
from fieldapp.physics.potential.tide import tide_mgal
from fieldapp.physics.units import DAY_S, HOUR_S

_DAY_H = DAY_S / HOUR_S
_DEGREES_PER_H = 360 / _DAY_H


def hours_of(utc: str | None) -> float | None:
    """A time in hours since 1970 began."""
    seconds = epoch_seconds(utc)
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


@dataclass(frozen=True, eq=False)
class Occupation:
    """One reading on a point, with its time and its tide."""

    index: int
    reading: Reading
    values: GravityValues
    point: str
    hours: float
    is_timed: bool
    """Otherwise `hours` only follows from its place in the order."""
    day: int
    tide_mgal: float | None
    """What is added here: 0 if it was applied before, and None if it can't be computed."""

    @property
    def value_mgal(self) -> float:
        return self.values.gravity_mgal + (self.tide_mgal or 0.0)

    @property
    def error_mgal(self) -> float:
        """A meter's samples are about a second apart. With no duration, the error is as stated."""
        if not (deviation := self.values.deviation_mgal):
            return limits.USUAL_ERROR_MGAL
        samples = max(self.values.duration_s or 1.0, 1.0)
        return math.hypot(deviation / math.sqrt(samples), limits.LEAST_ERROR_MGAL)


def occupations_of(station: Station, setup: GravitySetup) -> list[Occupation]:
    """An occupation for each of the station's readings."""
    readings = station.readings
    values = [GravityValues.checked(reading.values) for reading in readings]
    written = np.array([hours_of(reading.utc) for reading in readings], dtype=float) - setup.clock_h
    timed, order = np.isfinite(written), np.arange(len(readings))
    hours = order * limits.UNTIMED_STEP_H
    degrees = _degrees(station, setup)
    days = np.zeros(len(readings), dtype=int)
    tides = np.full(len(readings), np.nan)
    if timed.any():
        hours = np.interp(order, order[timed], written[timed])
        rising = np.argsort(hours, kind="stable")
        days[rising] = day_numbers(hours[rising].tolist(), degrees[0][1] if degrees else None)
        if degrees and not any(measured.undated for measured in values):
            tides = tide_mgal(hours * HOUR_S, *np.array(degrees).T)
    tides[
        [
            setup.tide == "applied" or measured.tide_applied or measured.reduced
            for measured in values
        ]
    ] = 0
    return [
        Occupation(
            index,
            reading,
            values[index],
            point_of(reading.position),
            float(hours[index]),
            bool(timed[index]),
            int(days[index]),
            None if math.isnan(tides[index]) else float(tides[index]),
        )
        for index, reading in enumerate(readings)
    ]


def _degrees(station: Station, setup: GravitySetup) -> list[tuple[float, float]]:
    """The latitude and longitude of every reading, or of none. One without takes the first's."""

    def pair(place: Place | GravitySetup | None) -> tuple[float, float] | None:
        if place is None or place.latitude is None or place.longitude is None:
            return None
        return place.latitude, place.longitude

    pairs_deg = [pair(setup) or pair(reading.origin.place) for reading in station.readings]
    usual = next(filter(None, pairs_deg), pair(station.place))
    return [pair_deg or usual for pair_deg in pairs_deg] if usual else []
