"""A station's readings, reduced to increments and judged."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag
from fieldapp.methods.judging import judge_readings
from fieldapp.methods.loop import limits
from fieldapp.methods.loop.baseline import Baseline, Resonance, resonance_of
from fieldapp.methods.loop.checks.curve import Point, compared
from fieldapp.methods.loop.checks.reading import circuit_flag, increment_flag, meter_flag
from fieldapp.methods.loop.increments import Increment, apparent_ohmm
from fieldapp.methods.loop.setup import Setup, is_baseline
from fieldapp.methods.loop.values import LoopValues, Position
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.times import seconds_of


class Sweep:
    """Its lists have an item for each of the station's readings."""

    def __init__(self, station: Station, related: RelatedStations) -> None:
        self.station, self.setup = station, Setup.checked(station.setup)
        self.hz = [Position.checked(one.position).frequency_hz for one in station.readings]
        self.values = [LoopValues.checked(one.values) for one in station.readings]
        self.measured_ohm = list(map(_impedance_ohm, self.hz, self.values))
        self._related, self._nearest = related, _nearest_baselines(station, related)
        self.resonance = self._resonance()
        self.increments = [self._increment(index) for index in range(len(self.hz))]
        loop = self.setup.loop
        self.rhoa_ohmm = [apparent_ohmm(one, loop) if one else None for one in self.increments]

        flags = [self._own_flags(index) for index in range(len(self.hz))]
        sound = {index for index, own in enumerate(flags) if self._is_sound(index, own)}
        for index, flag in list(self._compared(sorted(sound))):
            if all(flag.code != other.code for other in flags[index]):
                flags[index].append(flag)
            if flag.code == "outlier" and not station.readings[index].overruled:
                sound.discard(index)
        self.judged = judge_readings(station.readings, flags, sound, self.hz)

    @property
    def baselines(self) -> Iterator[Baseline]:
        """Each is worked out only when those before it have not served."""
        found = (self._related.of_station(one, _baseline) for one in self._nearest)
        return (one for one in found if one.own_ohm)

    @property
    def used(self) -> list[int]:
        return [index for index, one in enumerate(self.judged) if one.used]

    @property
    def used_increments(self) -> list[tuple[Increment, float]]:
        """Each with its apparent resistivity."""
        rows = ((self.increments[index], self.rhoa_ohmm[index]) for index in self.used)
        return [(one, rhoa_ohmm) for one, rhoa_ohmm in rows if one and rhoa_ohmm]

    @property
    def unreduced_hz(self) -> list[float]:
        """The frequencies of good readings that no baseline covers."""
        rows = zip(self.hz, self.judged, self.increments, strict=True)
        return [hz for hz, one, added in rows if one.in_force and not (one.flags or added)]

    def as_baseline(self) -> Baseline:
        repeats: dict[float, list[complex]] = {}
        for index in self.used:
            repeats.setdefault(self.hz[index], []).append(self._own_ohm(index))
        own_ohm = {hz: sum(own) / len(own) for hz, own in repeats.items()}
        return Baseline(self.station.name, self.resonance, own_ohm)

    def _own_ohm(self, index: int) -> complex:
        return self.resonance.removed(self.hz[index], self.measured_ohm[index] or 0)

    def _resonance(self) -> Resonance:
        if not self.setup.is_baseline:
            known = (one.resonance for one in self.baselines if one.resonance.capacitance_f)
            return next(known, Resonance())
        rows = zip(self.hz, self.measured_ohm, self.station.readings, strict=True)
        return resonance_of({hz: ohm for hz, ohm, one in rows if ohm and not one.struck})

    def _increment(self, index: int) -> Increment | None:
        hz, values, measured_ohm = self.hz[index], self.values[index], self.measured_ohm[index]
        if self.setup.is_baseline or values.status:
            return None
        accuracy_ohm = abs(measured_ohm or 0) * self.setup.accuracy_pct / 100 + limits.FINEST_OHM
        if values.has_increments:
            return Increment(hz, values.delta_r_ohm, values.delta_l_h, accuracy_ohm)
        if measured_ohm is None:
            return None
        found = (one.increment(hz, measured_ohm, accuracy_ohm) for one in self.baselines)
        return next(filter(None, found), None)

    def _own_flags(self, index: int) -> list[Flag]:
        """Only the first finding, as the later ones would follow from it."""
        increment = self.increments[index]
        flag = (
            meter_flag(self.values[index])
            or circuit_flag(self.hz[index], self.measured_ohm[index], self.resonance)
            or (increment_flag(increment, self.rhoa_ohmm[index]) if increment else None)
        )
        return [flag] if flag else []

    def _is_sound(self, index: int, flags: Sequence[Flag]) -> bool:
        reading, own_ohm = self.station.readings[index], self._own_ohm(index)
        if reading.struck or (flags and not reading.overruled):
            return False
        if self.setup.is_baseline:
            return min(own_ohm.real, own_ohm.imag) > 0
        return self.rhoa_ohmm[index] is not None

    def _compared(self, sound: Sequence[int]) -> Iterator[tuple[int, Flag]]:
        for part, quantity in enumerate(("R", "L") if self.setup.is_baseline else ("dR", "dL")):
            points = {}
            for index in sound:
                hz, increment = self.hz[index], self.increments[index]
                if increment is None:
                    own_ohm = self._own_ohm(index)
                    ohm = (own_ohm.real, own_ohm.imag)[part]
                    increment = Increment(hz, 0, 0, abs(own_ohm) * self.setup.accuracy_pct / 100)
                else:
                    ohm = increment.clear_ohm.get(part, 0)
                if ohm:
                    points[index] = Point(hz, math.log(ohm), increment.error(ohm))
            yield from compared(points, quantity)


class _Laid(NamedTuple):
    """What tells whether a baseline suits a sweep. A loop's impedance is the same at any height."""

    radius_m: float
    turns: float
    crew: str
    end_s: float


def _laid(station: Station) -> _Laid:
    loop, end = Setup.checked(station.setup).loop, (one.utc or "" for one in station.readings)
    return _Laid(loop.radius_m, loop.turns, station.crew_name, seconds_of(max(end, default="")))


def _nearest_baselines(station: Station, related: RelatedStations) -> list[Station]:
    """The nearest in time first, so that a mended loop's new baseline leaves past days alone.

    Without times it is the last in the survey. The others serve at the frequencies that it lacks.
    Another crew's come last, as that crew has a loop of its own.
    """
    if is_baseline(station):
        return []
    own, ranked = _laid(station), []
    for other in related.once("baselines", lambda: [*filter(is_baseline, related.stations)][::-1]):
        its = related.of_station(other, _laid)
        is_same_size = math.isclose(own.radius_m, its.radius_m, rel_tol=limits.SAME_RADIUS)
        if is_same_size and own.turns == its.turns:
            apart_s = abs(own.end_s - its.end_s)
            ranked.append(
                (its.crew != own.crew, math.inf if math.isnan(apart_s) else apart_s, other)
            )
    return [one[2] for one in sorted(ranked, key=lambda one: one[:2])]


def _baseline(station: Station) -> Baseline:
    return Sweep(station, RelatedStations()).as_baseline()


def _impedance_ohm(hz: float, values: LoopValues) -> complex | None:
    if values.status or values.resistance_ohm is None or values.inductance_h is None:
        return None
    return complex(values.resistance_ohm, 2 * math.pi * hz * values.inductance_h)
