"""A profile's readings paired by picket, checked and turned into effective resistivities."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import fmean, median

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.records import Reading, Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import JudgedReading, judge_readings, must_be_redone
from fieldapp.methods.cable import checks, limits, patterns
from fieldapp.methods.cable.setup import CableSetup
from fieldapp.methods.cable.values import (
    CablePosition,
    CableValues,
    ReducedProfile,
    median_geometry,
)
from fieldapp.methods.walk.checks import Tolerances, neighbour_flags
from fieldapp.physics.em.effective_resistivity import (
    EffectiveResistivity,
    HalfSpaceTables,
    PicketGeometry,
)
from fieldapp.physics.em.layered import MU0
from fieldapp.physics.units import MV_PER_V, NANOTESLA_T

# A logged current outside these is a blank or a slip, and is passed over.
_LEAST_A, _MOST_A = 1e-6, 1e6
# A level this far over the middle one, in ln, is spike enough, and more would overflow.
_HIGHEST_LEVEL = 50


@dataclass(eq=False)
class CableMeasurement:
    """A reading, with all that is worked out for it."""

    index: int
    reading: Reading
    x_m: float
    place: PicketGeometry
    values: CableValues
    amplitudes: dict[str, float]
    """Those of its own that the set-up has a use for."""
    flags: list[Flag] = field(default_factory=list)
    gain: float = 1.0
    """The current at the time, over the profile's usual one."""
    partner: "CableMeasurement | None" = None
    """What gives the picket's other component. A row with both is its own."""
    effective: EffectiveResistivity | None = None

    @property
    def picket(self) -> tuple[float, float]:
        return self.x_m, self.place.frequency_hz

    @cached_property
    def has_numbers(self) -> bool:
        signals = self.amplitudes.values()
        is_read = bool(signals) and all(map(checks.has_signal, signals))
        return is_read and not checks.is_on_cable(self.place)

    @property
    def is_usable(self) -> bool:
        """Whether it has a signal, and is neither struck out nor to be redone."""
        return self.has_numbers and not (
            self.reading.struck or must_be_redone(self.reading, self.flags)
        )


class ProfileReduction:
    """Pairs a profile's readings by picket, checks them, and finds the effective resistivities."""

    def __init__(self, station: Station) -> None:
        self.station, self.setup = station, CableSetup.checked(station.setup)
        self.second = self.setup.second
        self.entries = [self._entry(*numbered) for numbered in enumerate(station.readings)]
        self._ground = HalfSpaceTables([entry.place for entry in self.entries], self.second)
        self._allow_for_logged_current()
        self._pair()
        self._compare()
        self._pair()
        self._check_pairs()
        self.judged = self._judge()

    def _entry(self, index: int, reading: Reading) -> CableMeasurement:
        setup, at = self.setup, CablePosition.checked(reading.position)
        values = CableValues.checked(reading.values)
        place = setup.geometry(at.x_m, at.along_m, at.frequency_hz, at.source_length_m)
        given = {key: getattr(values, key) for key in ("hy", self.second)}
        amplitudes = {key: abs(value) for key, value in given.items() if value is not None}
        if reading.origin.file and any(amplitudes.values()):
            # A table's zero stands for "not read", and leaves the row's other component good.
            amplitudes = {key: value for key, value in amplitudes.items() if value}
        flags = list(checks.place_flags(place))
        # No repeat would cure an overload on the wire.
        if not checks.is_on_cable(place):
            flags += checks.signal_flags(values, amplitudes, setup.weak or 0)
        return CableMeasurement(index, reading, at.x_m, place, values, amplitudes, flags)

    @cached_property
    def ratio_unit(self) -> float | None:
        """What turns the ratio of two amplitudes into SI. An MN line's may be unknown."""
        mn_m, mv_per_nt = self.setup.mn_m, self.setup.coil_mv_per_nt
        if self.second == "hz":
            return 1.0
        if mn_m is None or mv_per_nt is None:
            return None
        return (1 / MV_PER_V / mn_m) / (NANOTESLA_T / mv_per_nt / MU0)

    def _usable(self) -> list[CableMeasurement]:
        return [entry for entry in self.entries if entry.is_usable]

    def _allow_for_logged_current(self) -> None:
        logged = [(entry, abs(entry.values.current_a or 0)) for entry in self._usable()]
        logged = [(entry, amperes) for entry, amperes in logged if _LEAST_A < amperes < _MOST_A]
        if not logged:
            return
        usual_a, before_a = median(amperes for _one, amperes in logged), logged[0][1]
        for entry, amperes in logged:
            if abs(math.log(amperes / before_a)) > limits.CURRENT_STEP:
                entry.flags.append(checks.current_step_flag(amperes / before_a))
            entry.gain, before_a = amperes / usual_a, amperes

    def _pair(self) -> None:
        """Hy goes with the next usable second reading on its picket, and that with the last Hy."""
        pickets = by_picket(self._usable())
        for entry in self.entries:
            entry.partner, entry.effective = None, None
            if entry.has_numbers and not entry.values.overload:
                entry.partner = self._partner(entry, pickets.get(entry.picket, []))
        paired = [entry for entry in self.entries if entry.partner]
        if self.ratio_unit is not None:
            ratios = [self._ratio(entry) * self.ratio_unit for entry in paired]
            found = self._ground.effective([entry.index for entry in paired], ratios)
            for entry, effective in zip(paired, found, strict=True):
                entry.effective = effective

    def _partner(
        self, entry: CableMeasurement, beside: list[CableMeasurement]
    ) -> CableMeasurement | None:
        if len(entry.amplitudes) == 2:
            return entry
        component = self.other_component(entry)
        earlier = [
            other for other in beside if component in other.amplitudes and other.index < entry.index
        ]
        later = [
            other for other in beside if component in other.amplitudes and other.index > entry.index
        ]
        choices = earlier[-1:] + later[:1] if component == "hy" else later[:1] + earlier[-1:]
        return choices[0] if choices else None

    def other_component(self, entry: CableMeasurement) -> str:
        """The other component than that of a single reading."""
        return self.second if "hy" in entry.amplitudes else "hy"

    def _ratio(self, entry: CableMeasurement) -> float:
        pair = (entry.partner or entry, entry)
        both = {
            key: value / member.gain for member in pair for key, value in member.amplitudes.items()
        }
        return both[self.second] / both["hy"]

    def _compare(self) -> None:
        known = [entry.effective.rho_ohmm for entry in self._usable() if entry.effective]
        host_ohmm = median([rho for rho in known if rho] or [limits.USUAL_OHMM])
        normal = np.log(self._ground.amplitudes(host_ohmm)).T.tolist()
        self._normal = dict(zip(("hy", self.second), normal, strict=True))
        for frequency_hz in {entry.place.frequency_hz for entry in self.entries}:
            at_frequency = [
                entry for entry in self.entries if entry.place.frequency_hz == frequency_hz
            ]
            if self.second == "hz":
                self._find_swaps(at_frequency)
            at_frequency = [entry for entry in at_frequency if entry.is_usable]
            self._find_steps(at_frequency)
            for component in self._normal:
                self._find_spikes(at_frequency, component)

    def _levels(
        self, entries: Iterable[CableMeasurement], key: str
    ) -> dict[int, tuple[float, float]]:
        normal = self._normal[key]
        return {
            entry.index: (
                entry.x_m,
                math.log(entry.amplitudes[key] / entry.gain) - normal[entry.index],
            )
            for entry in entries
            if key in entry.amplitudes
        }

    def _find_swaps(self, entries: list[CableMeasurement]) -> None:
        """Only readings taken for each other are a pair, and not a repeat with an older one."""
        ends = [
            (entry, entry.partner)
            for entry in entries
            if entry.is_usable and "hz" in entry.amplitudes
            if entry.partner and entry.partner.partner is entry
        ]
        pairs = []
        for entry, _partner in ends:
            ln_ratio = math.log(self._ratio(entry))
            normal = self._normal["hz"][entry.index] - self._normal["hy"][entry.index]
            pairs.append(patterns.ComponentPair(entry.x_m, ln_ratio, ln_ratio - normal))
        for number in patterns.swapped_pairs(pairs):
            for entry in set(ends[number]):
                entry.flags.append(checks.swapped_flag())

    def _find_steps(self, entries: list[CableMeasurement]) -> None:
        """What follows a step is levelled, or the step would be drawn as a zone."""
        levels = (self._levels(entries, key) for key in self._normal)
        for index, step in patterns.current_steps(*levels):
            self.entries[index].flags.append(checks.current_step_flag(math.exp(step)))
            for entry in entries:
                entry.gain *= math.exp(step) if entry.index >= index else 1

    def _find_spikes(self, entries: list[CableMeasurement], key: str) -> None:
        if not (levels := self._levels(entries, key)):
            return
        middle = median(level for _x_m, level in levels.values())
        shares = {
            n: (x_m, math.exp(min(ln - middle, _HIGHEST_LEVEL))) for n, (x_m, ln) in levels.items()
        }

        def show(share: float) -> str:
            return _("{component} {percent:.0f} %", component=key.title(), percent=100 * share)

        hz = dict(self._levels(entries, "hz").values()) if self.second == "hz" else {}
        for index, flag in neighbour_flags(shares, Tolerances(limits.SPIKE, limits.REPEAT, show)):
            entry = self.entries[index]
            flags = entry.flags
            if flag.code == "outlier" and patterns.is_over_conductor(
                hz, entry.x_m, self.setup.cable_at_m
            ):
                flag = checks.conductor_flag()
            if all(earlier.code != flag.code for earlier in flags):
                flags.append(flag)

    def _check_pairs(self) -> None:
        unstruck = [entry for entry in self.entries if not entry.reading.struck]
        read = {(entry.picket, key) for entry in unstruck for key in entry.amplitudes}
        for entry in self._usable():
            # The newest reading of a walk has yet to get its partner.
            is_under_way = entry is unstruck[-1] and entry.reading.origin.file is None
            if entry.effective and self.completes_pair(entry):
                entry.flags += checks.ratio_flags(entry.effective)
            elif not (
                entry.partner or is_under_way or (entry.picket, self.other_component(entry)) in read
            ):
                entry.flags.append(checks.missing_flag(self.other_component(entry)))

    def completes_pair(self, entry: CableMeasurement) -> bool:
        """Whether this is the later reading of a pair, with which the pair's result is shown."""
        return entry.partner is not None and entry.partner.index <= entry.index

    def _judge(self) -> tuple[JudgedReading, ...]:
        """A reading to redo is superseded once each of its components has been read again."""
        usable = self._usable()
        flags, numbers = [entry.flags for entry in self.entries], range(len(self.entries))
        judged = judge_readings(
            self.station.readings, flags, {entry.index for entry in usable}, numbers
        )
        latest = {(entry.picket, key): entry.index for entry in usable for key in entry.amplitudes}

        def is_redone(entry: CableMeasurement) -> bool:
            keys: Collection[str] = entry.amplitudes or ("hy",)
            return all(latest.get((entry.picket, key), -1) > entry.index for key in keys)

        return tuple(
            replace(judgement, superseded=True)
            if judgement.verdict is Verdict.REDO and is_redone(entry)
            else judgement
            for entry, judgement in zip(self.entries, judged, strict=True)
        )

    @cached_property
    def reduced(self) -> ReducedProfile:
        """The reduced profile, at the frequency that most readings have.

        Repeats are averaged, and the amplitudes are as if the current had been steady.
        """
        counts = Counter(entry.place.frequency_hz for entry in self._usable())
        frequencies_hz = [hz for hz, _count in counts.most_common()] or [
            median_geometry(self.station, self.setup, "frequency_hz")
        ]
        usual, *others = map(self._reduced_at, frequencies_hz)
        return replace(usual, other_frequencies=tuple(others))

    def _reduced_at(self, frequency_hz: float) -> ReducedProfile:
        pickets = by_picket(entry for entry in self._usable() if entry.picket[1] == frequency_hz)
        rows = [(x_m, *self._means(entries)) for (x_m, _hz), entries in sorted(pickets.items())]
        x_m, hy, hz, rho_ohmm = np.array(rows, dtype=float).reshape(-1, 4).T
        offset_m = np.round(x_m - self.setup.cable_at_m, 6)
        elevation_m = np.array([self._elevations_m.get(at_m, math.nan) for at_m in x_m])
        columns = x_m, offset_m, hy, hz, rho_ohmm, elevation_m
        to_redo = any(judged.in_force and judged.verdict is Verdict.REDO for judged in self.judged)
        return ReducedProfile(self.station, self.setup, *columns, frequency_hz, to_redo)

    @cached_property
    def _elevations_m(self) -> dict[float, float]:
        """By picket. A repeat stands on the same ground as the reading that it replaces."""
        return {
            entry.x_m: entry.values.elevation_m
            for entry in sorted(self.entries, key=lambda entry: not entry.reading.struck)
            if entry.values.elevation_m is not None
        }

    def _means(self, entries: list[CableMeasurement]) -> Iterator[float]:
        for key in ("hy", "hz"):
            amplitudes = [
                entry.amplitudes[key] / entry.gain for entry in entries if key in entry.amplitudes
            ]
            yield fmean(amplitudes or [math.nan])
        of_pairs = (entry.effective for entry in entries if self.completes_pair(entry))
        yield fmean(
            [effective.rho_ohmm for effective in of_pairs if effective and effective.rho_ohmm]
            or [math.nan]
        )


def by_picket(
    entries: Iterable[CableMeasurement],
) -> dict[tuple[float, float], list[CableMeasurement]]:
    pickets: dict[tuple[float, float], list[CableMeasurement]] = {}
    for entry in entries:
        pickets.setdefault(entry.picket, []).append(entry)
    return pickets
