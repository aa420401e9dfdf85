"""One point's readings, corrected for drift, judged, and gathered into samples."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean
from typing import Any

from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import JudgedReading, judge_readings, must_be_redone
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.soil import checks
from fieldapp.methods.soil.drift import MeterReading, air_at, nearest_air_readings
from fieldapp.methods.soil.setup import SoilSetup
from fieldapp.methods.soil.values import SampleKey, SoilPosition, SoilValues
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
class ReducedSample:
    """One sample, with the means of its used readings. `quantities` are at the low frequency."""

    position: SoilPosition
    quantities: Quantities
    high_si: float | None


class SoilReduction:
    """One point's readings, corrected for drift, judged, and gathered into samples."""

    def __init__(self, station: Station) -> None:
        self.station, self.setup = station, SoilSetup.checked(station.setup)
        self.meter_readings = meter_readings = [
            MeterReading(
                SoilPosition.checked(reading.position),
                SoilValues.checked(reading.values),
                reading.utc,
                reading.struck,
            )
            for reading in station.readings
        ]
        self.airs = [
            air_at(meter_readings, n, *around)
            for n, around in enumerate(nearest_air_readings(meter_readings))
        ]
        self._by_sample: dict[SampleKey, list[int]] = {}
        for index, meter_reading in enumerate(meter_readings):
            if meter_reading.is_valid and not meter_reading.position.is_air:
                self._by_sample.setdefault(meter_reading.position.key, []).append(index)
        self._last_stated: dict[tuple[SampleKey, str], float | None] = {}
        self.awaiting_air = self._awaiting_air()
        """The index of the sample whose air after it is the operator's next reading."""
        flags = [list(self._reading_flags(index)) for index in range(len(meter_readings))]
        good = {
            key: [n for n in indices if not must_be_redone(station.readings[n], flags[n])]
            for key, indices in self._by_sample.items()
        }
        for indices in good.values():
            for index, flag in self._comparison_flags(indices):
                flags[index].append(flag)
        valid = [
            index for index, meter_reading in enumerate(meter_readings) if meter_reading.is_valid
        ]
        places = [
            (
                meter_reading.position.is_air,
                meter_reading.position.frequency,
                meter_reading.position.key,
            )
            for meter_reading in meter_readings
        ]
        self.judged = judge_readings(station.readings, flags, valid, places)
        self.judged = self._with_drift_echoed()
        self.samples = {key: self._sample(indices) for key, indices in good.items() if indices}

    def value(self, index: int) -> float | None:
        """A sample's reading less the air. It is per mass if the reading is."""
        meter_reading = self.meter_readings[index]
        if meter_reading.position.is_air or meter_reading.values.overflow:
            return None
        return meter_reading.values.reading_si - self.airs[index].level_si

    def density_kgm3(self, index: int) -> float | None:
        """The sample's density as it was given, or else from its mass and the set-up's volume."""
        if given := self._stated_value(index, "density_kgm3"):
            return given
        mass_kg = self._stated_value(index, "mass_kg")
        return mass_kg and mass_kg / (self.setup.volume_cm3 * CUBIC_CENTIMETRE_M3)

    def quantities(self, index: int) -> Quantities:
        """What follows from one reading.

        The frequency dependence is the row's own, or else its sample's.
        """
        if (value := self.value(index)) is None:
            return Quantities()
        sample = self.samples.get(self.meter_readings[index].position.key)
        percent = frequency_dependence_pct(value, self._high_beside(index))
        if percent is None and sample:
            percent = sample.quantities.frequency_dependence_pct
        return replace(self._quantities(index, value), frequency_dependence_pct=percent)

    def _quantities(self, index: int, value: float) -> Quantities:
        density, remanence_am = self.density_kgm3(index), self._stated_value(index, "remanence_am")
        if self.meter_readings[index].values.per_mass:
            return Quantities(density and value * density, value, None, remanence_am)
        return Quantities(value, density and value / density, None, remanence_am)

    def _stated_value(self, index: int, key: str) -> float | None:
        """What is said with this reading, or else was last said of its sample."""
        sample = self.meter_readings[index].position.key
        if (sample, key) not in self._last_stated:
            self._last_stated[sample, key] = self._first_stated(
                self._by_sample.get(sample, [])[::-1], key
            )
        stated = self._first_stated([index], key)
        return self._last_stated[sample, key] if stated is None else stated

    def _first_stated(self, indices: list[int], key: str) -> float | None:
        """The first value of `key` that is stated with any of these readings."""
        stated = (
            getattr(part, key, None)
            for index in indices
            for part in (self.meter_readings[index].values, self.meter_readings[index].position)
        )
        return next((value for value in stated if value is not None), None)

    def _high_beside(self, index: int) -> float | None:
        """The high-frequency value that a table gives in the same row, less the air."""
        high_si = self.meter_readings[index].values.high_reading_si
        return None if high_si is None else high_si - self.airs[index].level_si

    def _with_drift_echoed(self) -> tuple[JudgedReading, ...]:
        """It is the air after a sample that reveals a drift, so the operator is told there."""
        judged = list(self.judged)
        for index, (sample, air) in enumerate(pairwise(self.judged), 1):
            is_open = sample.in_force and not sample.reading.overruled
            if is_open and air.reading.step and self.meter_readings[index].position.is_air:
                drifts = (flag for flag in sample.flags if flag.code == "drift")
                echoes = (replace(flag, verdict=Verdict.CHECK) for flag in drifts)
                judged[index] = replace(air, flags=(*air.flags, *echoes))
        return tuple(judged)

    def _awaiting_air(self) -> int | None:
        unstruck = [
            n for n, meter_reading in enumerate(self.meter_readings) if not meter_reading.struck
        ]
        if not unstruck or self.value(unstruck[-1]) is None:
            return None
        last = self.station.readings[unstruck[-1]]
        return unstruck[-1] if last.step and not last.passed else None

    def _reading_flags(self, index: int) -> Iterator[Flag]:
        """The flags that a reading earns without being compared with its repeats."""
        values, value = self.meter_readings[index].values, self.value(index)
        if values.overflow:
            yield checks.overflow_flag()
        elif value is None:
            yield from checks.air_flags(values)
        else:
            yield from checks.drift_flags(
                value, values, self.airs[index], index == self.awaiting_air
            )
            yield from checks.sample_flags(value, values, self.density_kgm3(index))
            yield from checks.repeat_flags(value, values.spread_si or 0.0, values)

    def _values_at(self, indices: list[int], frequency: str) -> dict[int, float]:
        """The values of these readings at one frequency, by their index."""
        by_index = {
            n: self.value(n)
            for n in indices
            if self.meter_readings[n].position.frequency == frequency
        }
        if frequency == "high":
            by_index = {n: by_index.get(n, self._high_beside(n)) for n in indices}
        return {index: value for index, value in by_index.items() if value is not None}

    def _comparison_flags(self, indices: list[int]) -> Iterator[tuple[int, Flag]]:
        """Compare the readings of one sample.

        The later of two readings that disagree bears the flag.
        """
        lows, highs = self._values_at(indices, "low"), self._values_at(indices, "high")
        for by_index in (lows, {n: value for n, value in highs.items() if n not in lows}):
            for before, index in pairwise(by_index):
                apart, values = (
                    abs(by_index[index] - by_index[before]),
                    self.meter_readings[index].values,
                )
                yield from (
                    (index, flag) for flag in checks.repeat_flags(by_index[index], apart, values)
                )
        if lows and highs:
            step = max(self.meter_readings[index].values.step_si for index in indices)
            flags = checks.dependence_flags(fmean(lows.values()), fmean(highs.values()), step)
            yield from ((indices[-1], flag) for flag in flags)

    def _sample(self, indices: list[int]) -> ReducedSample:
        lows, highs = self._values_at(indices, "low"), self._values_at(indices, "high")
        low, high = (
            [self._quantities(*item) for item in by_index.items()] for by_index in (lows, highs)
        )
        quantities = Quantities(
            _mean(measured.susceptibility_si for measured in low),
            _mean(measured.mass_susceptibility_m3kg for measured in low),
            frequency_dependence_pct(_mean(lows.values()), _mean(highs.values())),
            self._stated_value(indices[-1], "remanence_am"),
        )
        high_si = _mean(measured.susceptibility_si for measured in high)
        return ReducedSample(self.meter_readings[indices[0]].position, quantities, high_si)


def reduction_of(station: Station, related: RelatedStations) -> SoilReduction:
    """A station's reduction, which is computed once for all the points of its plot."""
    return related.of_station(station, SoilReduction)


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
