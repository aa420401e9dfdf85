"""Each reading by itself: its point, its time and working day, its tide and its weight."""

import math
from dataclasses import dataclass

import numpy as np

from fieldapp.core.records import Place, Reading, Station
from fieldapp.methods.grav import limits
from fieldapp.methods.grav.days import day_numbers, hours_of
from fieldapp.methods.grav.setup import Setup
from fieldapp.methods.grav.values import Values, point_of
from fieldapp.physics.potential.tide import tide_mgal
from fieldapp.physics.units import HOUR_S


@dataclass(frozen=True, eq=False)
class Occupation:
    """One reading on a point, with its time and its tide."""

    index: int
    reading: Reading
    values: Values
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


def occupations_of(station: Station, setup: Setup) -> list[Occupation]:
    """An occupation for each of the station's readings."""
    readings = station.readings
    values = [Values.checked(reading.values) for reading in readings]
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


def _degrees(station: Station, setup: Setup) -> list[tuple[float, float]]:
    """The latitude and longitude of every reading, or of none. One without takes the first's."""

    def pair(place: Place | Setup | None) -> tuple[float, float] | None:
        if place is None or place.latitude is None or place.longitude is None:
            return None
        return place.latitude, place.longitude

    pairs_deg = [pair(setup) or pair(reading.origin.place) for reading in station.readings]
    usual = next(filter(None, pairs_deg), pair(station.place))
    return [pair_deg or usual for pair_deg in pairs_deg] if usual else []
