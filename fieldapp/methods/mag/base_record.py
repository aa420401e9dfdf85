"""A base station's record: its spikes, its storms, and the field between its readings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fieldapp.core.records import Station
from fieldapp.methods.assessment import must_be_redone
from fieldapp.methods.mag import limits
from fieldapp.methods.mag.clocks import Clock, ReadingTimes, times_of
from fieldapp.methods.mag.values import MagneticValues, signal_flags
from fieldapp.methods.related import RelatedStations
from fieldapp.physics.arrays import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class DiurnalCurve:
    """The daily variation: a base's used readings, by rising time on one clock."""

    seconds: Floats
    field_nt: Floats
    is_stormy: Mask
    has_dates: bool
    lag_s: float
    """For so long after its end, the rest of it may yet be on its way."""

    @cached_property
    def _gap_s(self) -> float:
        return _gap_s(self.seconds)

    def _around(self, seconds: Floats) -> tuple[Indices, Indices]:
        """The nearest reading, and the one on the other side, or the same one beyond an end."""
        after = np.searchsorted(self.seconds, seconds)
        before, after = (
            np.clip(indices, 0, len(self.seconds) - 1) for indices in (after - 1, after)
        )
        is_earlier = seconds - self.seconds[before] < self.seconds[after] - seconds
        return np.where(is_earlier, before, after), np.where(is_earlier, after, before)

    def covers(self, seconds: Floats) -> Mask:
        """Whether the field is known at each of these times."""
        near, far = (self.seconds[indices] for indices in self._around(seconds))
        is_between = (near != far) & (abs(near - far) <= self._gap_s)
        reach_s = np.where(seconds > self.seconds[-1], self.lag_s, limits.BASE_REACH_S)
        covered: Mask = np.isfinite(seconds) & (is_between | (abs(seconds - near) <= reach_s))
        return covered

    def field_at(self, seconds: Floats) -> Floats:
        """Linear between readings, and that of the nearer end outside the record."""
        near, far = self._around(seconds)
        apart_s = abs(self.seconds[near] - self.seconds[far])
        between = np.interp(seconds, self.seconds, self.field_nt)
        is_break = apart_s > max(limits.BASE_BREAK_S, self._gap_s)
        return np.where(is_break, self.field_nt[near], between)

    def stormy_at(self, seconds: Floats) -> Mask:
        return self.is_stormy[self._around(seconds)[0]]


class BaseRecord:
    """A base station's readings, checked for spikes and storms. An array has an item for each."""

    def __init__(self, station: Station) -> None:
        self.station = station
        readings = station.readings
        self.values = [MagneticValues.model_validate(reading.values) for reading in readings]
        self.flags = signal_flags(self.values)
        self.times = times_of(station, Clock.WALL)
        self.field_nt = np.array([values.field_nt for values in self.values])
        overruled = np.array([reading.overruled for reading in readings], dtype=bool)
        lost = np.array(list(map(must_be_redone, readings, self.flags)), dtype=bool)
        struck = np.array([reading.struck for reading in readings], dtype=bool)
        valid = np.isfinite(self.times.seconds) & ~struck & ~lost
        self.expected_nt = self.field_nt.copy()
        self.is_spike, self.is_stormy = np.zeros((2, len(readings)), dtype=bool)
        for run in _runs(self.times.seconds, valid):
            self.expected_nt[run], self.is_spike[run] = _spikes(self.field_nt[run])
        self.used: Mask = valid & (overruled | ~self.is_spike)
        for run in _runs(self.times.seconds, self.used):
            self.is_stormy[run] = _storms(self.times.seconds[run], self.field_nt[run])
        self.level_nt = float(np.median(self.field_nt[self.used])) if self.used.any() else None
        """The variation counts from this."""
        self._curves: dict[Clock, DiurnalCurve | None] = {}

    @property
    def is_from_file(self) -> bool:
        return any(reading.origin.file for reading in self.station.readings[:1])

    @property
    def is_in_utc(self) -> bool:
        """Its file says so, as an observatory's does."""
        return any((values.time or "").endswith("+00:00") for values in self.values[:1])

    def curve(self, clock: Clock) -> DiurnalCurve | None:
        if clock not in self._curves:
            times = self.times if clock is Clock.WALL else times_of(self.station, clock)
            self._curves[clock] = self._curve(times)
        return self._curves[clock]

    def _curve(self, times: ReadingTimes) -> DiurnalCurve | None:
        known = np.flatnonzero(self.used & np.isfinite(times.seconds))
        if not len(known):
            return None
        known = known[np.argsort(times.seconds[known], kind="stable")]
        lag_s = limits.BASE_REACH_S if self.is_from_file else limits.BASE_LAG_S
        columns = times.seconds[known], self.field_nt[known], self.is_stormy[known]
        return DiurnalCurve(*columns, times.has_dates, lag_s)


def record_of(station: Station, related: RelatedStations) -> BaseRecord:
    """A base station's record.

    It is worked out once for all the rovers, also while one of them grows.
    """
    return related.of_station(station, BaseRecord)


def _gap_s(seconds: Floats) -> float:
    usual_s = float(np.median(np.diff(seconds))) if len(seconds) > 1 else 0.0
    return max(limits.BASE_GAP_S, limits.BASE_GAP_INTERVALS * usual_s)


def _runs(seconds: Floats, chosen: Mask) -> list[Indices]:
    """The indices of each unbroken stretch, by rising time."""
    order = np.flatnonzero(chosen)[np.argsort(seconds[chosen], kind="stable")]
    breaks = np.flatnonzero(np.diff(seconds[order]) > _gap_s(seconds[order])) + 1
    return np.split(order, breaks) if len(order) else []


def _running_median(values: Floats, count: int) -> Floats:
    """Near an end the window stays inside, so that a spike there is outvoted too."""
    count = min(count, len(values))
    medians = np.median(sliding_window_view(values, count), axis=1)
    return np.pad(medians, (count // 2, (count - 1) // 2), mode="edge")


def _spikes(field_nt: Floats) -> tuple[Floats, Mask]:
    """What its neighbours expect of each reading, and whether it is too far from that."""
    if len(field_nt) < limits.BASE_FEWEST_TO_DESPIKE:
        return field_nt, np.zeros(len(field_nt), dtype=bool)
    expected_nt = _running_median(field_nt, limits.BASE_MEDIAN_READINGS)
    steps_nt = abs(np.diff(field_nt))
    # A spike makes two large steps, and must not raise its own limit in a short record.
    smaller_nt = np.minimum(np.r_[steps_nt[0], steps_nt], np.r_[steps_nt, steps_nt[-1]])
    usual_nt = _running_median(smaller_nt, limits.BASE_STEP_READINGS).clip(np.median(smaller_nt))
    allowed_nt = np.maximum(limits.BASE_SPIKE_NT, limits.BASE_SPIKE_STEPS * usual_nt)
    return expected_nt, abs(field_nt - expected_nt) > allowed_nt


def _storms(seconds: Floats, field_nt: Floats) -> Mask:
    stormy = np.zeros(len(seconds), dtype=bool)
    padded_nt = np.r_[field_nt, 0.0]
    for window_s, most_nt in limits.STORMS:
        first = np.searchsorted(seconds, seconds - window_s / 2)
        past = np.searchsorted(seconds, seconds + window_s / 2, side="right")
        edges = np.c_[first, past].ravel()
        high, low = (end.reduceat(padded_nt, edges)[::2] for end in (np.maximum, np.minimum))
        stormy |= high - low > most_nt
    return stormy
