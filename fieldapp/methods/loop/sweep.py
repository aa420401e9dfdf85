"""A station's readings, reduced to increments and judged."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag
from fieldapp.methods.assessment import judge_readings
from fieldapp.methods.loop import limits
from fieldapp.methods.loop.baseline import Baseline, Resonance, resonance_of
from fieldapp.methods.loop.checks import (
    CurvePoint,
    check_curve,
    circuit_flag,
    increment_flag,
    meter_flag,
)
from fieldapp.methods.loop.setup import Setup, is_baseline
from fieldapp.methods.loop.values import Increment, LoopValues, Position, apparent_ohmm
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.times import epoch_seconds


class Sweep:
    """A station's readings, reduced to increments and judged.

    Its lists have an item for each of the station's readings.
    """

    def __init__(self, station: Station, related: RelatedStations) -> None:
        self.station, self.setup = station, Setup.checked(station.setup)
        self.hz = [Position.checked(reading.position).frequency_hz for reading in station.readings]
        self.values = [LoopValues.checked(reading.values) for reading in station.readings]
        self.measured_ohm = list(map(_impedance_ohm, self.hz, self.values))
        self._related, self._nearest = related, _nearest_baselines(station, related)
        self.resonance = self._resonance()
        self.increments = [self._increment(index) for index in range(len(self.hz))]
        loop = self.setup.loop
        self.rhoa_ohmm = [
            apparent_ohmm(added, loop) if added else None for added in self.increments
        ]

        flags = [self._reading_flags(index) for index in range(len(self.hz))]
        usable = {
            index for index, of_reading in enumerate(flags) if self._is_usable(index, of_reading)
        }
        for index, flag in list(self._curve_flags(sorted(usable))):
            if all(flag.code != other.code for other in flags[index]):
                flags[index].append(flag)
            if flag.code == "outlier" and not station.readings[index].overruled:
                usable.discard(index)
        self.judged = judge_readings(station.readings, flags, usable, self.hz)

    @property
    def baselines(self) -> Iterator[Baseline]:
        """The baselines that suit the loop, the best first. Each is reduced only when needed."""
        baselines = (self._related.of_station(station, _baseline) for station in self._nearest)
        return (baseline for baseline in baselines if baseline.wire_ohm)

    @property
    def used(self) -> list[int]:
        """The indices of the readings that are used."""
        return [index for index, judged in enumerate(self.judged) if judged.used]

    @property
    def used_increments(self) -> list[tuple[Increment, float]]:
        """The increments that are used, each with its apparent resistivity."""
        rows = ((self.increments[index], self.rhoa_ohmm[index]) for index in self.used)
        return [(increment, rhoa_ohmm) for increment, rhoa_ohmm in rows if increment and rhoa_ohmm]

    @property
    def unreduced_hz(self) -> list[float]:
        """The frequencies of good readings that no baseline covers."""
        rows = zip(self.hz, self.judged, self.increments, strict=True)
        return [hz for hz, judged, added in rows if judged.in_force and not (judged.flags or added)]

    def as_baseline(self) -> Baseline:
        repeats: dict[float, list[complex]] = {}
        for index in self.used:
            repeats.setdefault(self.hz[index], []).append(self._wire_ohm(index))
        wire_ohm = {hz: sum(ohms) / len(ohms) for hz, ohms in repeats.items()}
        return Baseline(self.station.name, self.resonance, wire_ohm)

    def _wire_ohm(self, index: int) -> complex:
        return self.resonance.wire_ohm(self.hz[index], self.measured_ohm[index] or 0)

    def _resonance(self) -> Resonance:
        if not self.setup.is_baseline:
            known = (
                baseline.resonance
                for baseline in self.baselines
                if baseline.resonance.capacitance_f
            )
            return next(known, Resonance())
        rows = zip(self.hz, self.measured_ohm, self.station.readings, strict=True)
        return resonance_of({hz: ohm for hz, ohm, reading in rows if ohm and not reading.struck})

    def _increment(self, index: int) -> Increment | None:
        hz, values, measured_ohm = self.hz[index], self.values[index], self.measured_ohm[index]
        if self.setup.is_baseline or values.status:
            return None
        accuracy_ohm = abs(measured_ohm or 0) * self.setup.accuracy_pct / 100 + limits.FINEST_OHM
        if values.has_increments:
            return Increment(hz, values.delta_r_ohm, values.delta_l_h, accuracy_ohm)
        if measured_ohm is None:
            return None
        increments = (
            baseline.increment(hz, measured_ohm, accuracy_ohm) for baseline in self.baselines
        )
        return next(filter(None, increments), None)

    def _reading_flags(self, index: int) -> list[Flag]:
        """Only the first finding, as the later ones would follow from it."""
        increment = self.increments[index]
        flag = (
            meter_flag(self.values[index])
            or circuit_flag(self.hz[index], self.measured_ohm[index], self.resonance)
            or (increment_flag(increment, self.rhoa_ohmm[index]) if increment else None)
        )
        return [flag] if flag else []

    def _is_usable(self, index: int, flags: Sequence[Flag]) -> bool:
        reading, wire_ohm = self.station.readings[index], self._wire_ohm(index)
        if reading.struck or (flags and not reading.overruled):
            return False
        if self.setup.is_baseline:
            return min(wire_ohm.real, wire_ohm.imag) > 0
        return self.rhoa_ohmm[index] is not None

    def _curve_flags(self, usable: Sequence[int]) -> Iterator[tuple[int, Flag]]:
        for part, quantity in enumerate(("R", "L") if self.setup.is_baseline else ("dR", "dL")):
            points = {}
            for index in usable:
                hz, increment = self.hz[index], self.increments[index]
                if increment is None:
                    wire_ohm = self._wire_ohm(index)
                    ohm = (wire_ohm.real, wire_ohm.imag)[part]
                    increment = Increment(hz, 0, 0, abs(wire_ohm) * self.setup.accuracy_pct / 100)
                else:
                    ohm = increment.clear_ohm.get(part, 0)
                if ohm:
                    points[index] = CurvePoint(hz, math.log(ohm), increment.error(ohm))
            yield from check_curve(points, quantity)


class _LoopLayout(NamedTuple):
    """What tells whether a baseline suits a sweep. A loop's impedance is the same at any height."""

    radius_m: float
    turns: float
    crew: str
    end_s: float


def _layout_of(station: Station) -> _LoopLayout:
    loop, end = (
        Setup.checked(station.setup).loop,
        (reading.utc or "" for reading in station.readings),
    )
    return _LoopLayout(
        loop.radius_m, loop.turns, station.crew_name, epoch_seconds(max(end, default=""))
    )


def _nearest_baselines(station: Station, related: RelatedStations) -> list[Station]:
    """The baseline stations that suit this station's loop, the best first.

    The nearest in time is best, so that a mended loop's new baseline leaves past days alone.

    Without times it is the last in the survey. The others serve at the frequencies that it lacks.
    Another crew's come last, as that crew has a loop of its own.
    """
    if is_baseline(station):
        return []
    layout, ranked = _layout_of(station), []
    for other in related.once("baselines", lambda: [*filter(is_baseline, related.stations)][::-1]):
        other_layout = related.of_station(other, _layout_of)
        is_same_size = math.isclose(
            layout.radius_m, other_layout.radius_m, rel_tol=limits.SAME_RADIUS
        )
        if is_same_size and layout.turns == other_layout.turns:
            apart_s = abs(layout.end_s - other_layout.end_s)
            ranked.append(
                (
                    other_layout.crew != layout.crew,
                    math.inf if math.isnan(apart_s) else apart_s,
                    other,
                )
            )
    return [rank[2] for rank in sorted(ranked, key=lambda rank: rank[:2])]


def _baseline(station: Station) -> Baseline:
    return Sweep(station, RelatedStations()).as_baseline()


def _impedance_ohm(hz: float, values: LoopValues) -> complex | None:
    if values.status or values.resistance_ohm is None or values.inductance_h is None:
        return None
    return complex(values.resistance_ohm, 2 * math.pi * hz * values.inductance_h)
