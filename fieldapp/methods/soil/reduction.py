"""One point's readings, corrected for drift, judged, and gathered into samples."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean
from typing import Any

from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import JudgedReading
from fieldapp.methods.judging import is_spoilt, judge_readings
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.soil import checks
from fieldapp.methods.soil.drift import Moment, air_at, neighbours
from fieldapp.methods.soil.setup import Setup
from fieldapp.methods.soil.values import Position, SampleKey, SoilValues
from fieldapp.physics.potential.susceptibility import (
    frequency_dependence_pct,
    induced_magnetisation_am,
    koenigsberger_ratio,
)
from fieldapp.physics.units import CUBIC_CENTIMETRE_M3


@dataclass(frozen=True)
class Quantities:
    """The magnetic properties from one reading, or from all those of a sample. None is unknown."""

    susceptibility_si: float | None = None
    mass_susceptibility_m3kg: float | None = None
    frequency_dependence_pct: float | None = None
    remanence_am: float | None = None

    def result_fields(self, field_nt: float) -> dict[str, Any]:
        """These values as fields of a result. A remanence adds the other magnetisations."""
        induced_am = total_am = ratio = None
        if self.remanence_am is not None and self.susceptibility_si is not None:
            induced_am = induced_magnetisation_am(self.susceptibility_si, field_nt)
            total_am = induced_am + self.remanence_am
            ratio = koenigsberger_ratio(self.remanence_am, induced_am)
        return {**vars(self), "induced_am": induced_am, "total_am": total_am, "q_ratio": ratio}


@dataclass(frozen=True)
class Sample:
    """The means of its used readings. Its susceptibilities are those at the low frequency."""

    position: Position
    quantities: Quantities
    high_si: float | None


class Reduction:
    def __init__(self, station: Station) -> None:
        self.station, self.setup = station, Setup.checked(station.setup)
        self.moments = moments = [
            Moment(
                Position.checked(one.position), SoilValues.checked(one.values), one.utc, one.struck
            )
            for one in station.readings
        ]
        self.airs = [air_at(moments, n, *around) for n, around in enumerate(neighbours(moments))]
        self.of_sample: dict[SampleKey, list[int]] = {}
        for index, one in enumerate(moments):
            if one.is_sound and not one.position.is_air:
                self.of_sample.setdefault(one.position.key, []).append(index)
        self._last_said: dict[tuple[SampleKey, str], float | None] = {}
        self.awaited = self._awaited()
        """The index of the sample whose air after it is the operator's next reading."""
        flags = [list(self._own_flags(index)) for index in range(len(moments))]
        good = {
            key: [n for n in own if not is_spoilt(station.readings[n], flags[n])]
            for key, own in self.of_sample.items()
        }
        for own in good.values():
            for index, flag in self._compared(own):
                flags[index].append(flag)
        sound = [index for index, one in enumerate(moments) if one.is_sound]
        places = [
            (one.position.is_air, one.position.frequency, one.position.key) for one in moments
        ]
        self.judged = judge_readings(station.readings, flags, sound, places)
        self.judged = self._with_drift_echoed()
        self.samples = {key: self._sample(own) for key, own in good.items() if own}

    def value(self, index: int) -> float | None:
        """A sample's reading less the air. It is per mass if the reading is."""
        one = self.moments[index]
        if one.position.is_air or one.values.overflow:
            return None
        return one.values.reading_si - self.airs[index].level_si

    def density_kgm3(self, index: int) -> float | None:
        if given := self._known(index, "density_kgm3"):
            return given
        mass_kg = self._known(index, "mass_kg")
        return mass_kg and mass_kg / (self.setup.volume_cm3 * CUBIC_CENTIMETRE_M3)

    def quantities(self, index: int) -> Quantities:
        """The frequency dependence is the row's own, or else its sample's."""
        if (value := self.value(index)) is None:
            return Quantities()
        sample = self.samples.get(self.moments[index].position.key)
        percent = frequency_dependence_pct(value, self._high_beside(index))
        if percent is None and sample:
            percent = sample.quantities.frequency_dependence_pct
        return replace(self._quantities(index, value), frequency_dependence_pct=percent)

    def _quantities(self, index: int, value: float) -> Quantities:
        density, remanence_am = self.density_kgm3(index), self._known(index, "remanence_am")
        if self.moments[index].values.per_mass:
            return Quantities(density and value * density, value, None, remanence_am)
        return Quantities(value, density and value / density, None, remanence_am)

    def _known(self, index: int, key: str) -> float | None:
        """What is said with this reading, or else was last said of its sample."""
        sample = self.moments[index].position.key
        if (sample, key) not in self._last_said:
            self._last_said[sample, key] = self._said(self.of_sample.get(sample, [])[::-1], key)
        own = self._said([index], key)
        return self._last_said[sample, key] if own is None else own

    def _said(self, indices: list[int], key: str) -> float | None:
        said = (
            getattr(part, key, None)
            for one in indices
            for part in (self.moments[one].values, self.moments[one].position)
        )
        return next((one for one in said if one is not None), None)

    def _high_beside(self, index: int) -> float | None:
        high_si = self.moments[index].values.high_reading_si
        return None if high_si is None else high_si - self.airs[index].level_si

    def _with_drift_echoed(self) -> tuple[JudgedReading, ...]:
        """It is the air after a sample that reveals a drift, so the operator is told there."""
        judged = list(self.judged)
        for index, (sample, air) in enumerate(pairwise(self.judged), 1):
            is_open = sample.in_force and not sample.reading.overruled
            if is_open and air.reading.step and self.moments[index].position.is_air:
                drifts = (one for one in sample.flags if one.code == "drift")
                echoes = (replace(one, verdict=Verdict.CHECK) for one in drifts)
                judged[index] = replace(air, flags=(*air.flags, *echoes))
        return tuple(judged)

    def _awaited(self) -> int | None:
        standing = [n for n, one in enumerate(self.moments) if not one.struck]
        if not standing or self.value(standing[-1]) is None:
            return None
        last = self.station.readings[standing[-1]]
        return standing[-1] if last.step and not last.passed else None

    def _own_flags(self, index: int) -> Iterator[Flag]:
        values, value = self.moments[index].values, self.value(index)
        if values.overflow:
            yield checks.overflow()
        elif value is None:
            yield from checks.of_air(values)
        else:
            yield from checks.of_drift(value, values, self.airs[index], index == self.awaited)
            yield from checks.of_sample(value, values, self.density_kgm3(index))
            yield from checks.of_repeats(value, values.spread_si or 0.0, values)

    def _at(self, indices: list[int], frequency: str) -> dict[int, float]:
        own = {n: self.value(n) for n in indices if self.moments[n].position.frequency == frequency}
        if frequency == "high":
            own = {n: own.get(n, self._high_beside(n)) for n in indices}
        return {index: value for index, value in own.items() if value is not None}

    def _compared(self, indices: list[int]) -> Iterator[tuple[int, Flag]]:
        """The later of two readings that disagree bears the flag."""
        lows, highs = self._at(indices, "low"), self._at(indices, "high")
        for own in (lows, {n: value for n, value in highs.items() if n not in lows}):
            for before, index in pairwise(own):
                apart, values = abs(own[index] - own[before]), self.moments[index].values
                yield from ((index, one) for one in checks.of_repeats(own[index], apart, values))
        if lows and highs:
            step = max(self.moments[index].values.step_si for index in indices)
            flags = checks.of_dependence(fmean(lows.values()), fmean(highs.values()), step)
            yield from ((indices[-1], one) for one in flags)

    def _sample(self, indices: list[int]) -> Sample:
        lows, highs = self._at(indices, "low"), self._at(indices, "high")
        low, high = ([self._quantities(*one) for one in own.items()] for own in (lows, highs))
        quantities = Quantities(
            _mean(one.susceptibility_si for one in low),
            _mean(one.mass_susceptibility_m3kg for one in low),
            frequency_dependence_pct(_mean(lows.values()), _mean(highs.values())),
            self._known(indices[-1], "remanence_am"),
        )
        high_si = _mean(one.susceptibility_si for one in high)
        return Sample(self.moments[indices[0]].position, quantities, high_si)


def reduced(station: Station, related: RelatedStations) -> Reduction:
    return related.of_station(station, Reduction)


def _mean(values: Iterable[float | None]) -> float | None:
    known = [one for one in values if one is not None]
    return fmean(known) if known else None
