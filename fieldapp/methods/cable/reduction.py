"""A profile's readings paired by picket, checked and turned into effective resistivities."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import fmean, median

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.records import Reading, Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import JudgedReading
from fieldapp.methods.cable import checks, limits, patterns
from fieldapp.methods.cable.setup import Setup
from fieldapp.methods.cable.values import Position, ReducedProfile, Values, median_geometry
from fieldapp.methods.judging import is_spoilt, judge_readings
from fieldapp.methods.walk.checks import Tolerances, compared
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
    values: Values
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
    def is_sound(self) -> bool:
        return self.has_numbers and not (self.reading.struck or is_spoilt(self.reading, self.flags))


class ProfileReduction:
    def __init__(self, station: Station) -> None:
        self.station, self.setup = station, Setup.checked(station.setup)
        self.second = self.setup.second
        self.entries = [self._entry(*one) for one in enumerate(station.readings)]
        self._ground = HalfSpaceTables([one.place for one in self.entries], self.second)
        self._allow_for_logged_current()
        self._pair()
        self._compare()
        self._pair()
        self._check_pairs()
        self.judged = self._concluded()

    def _entry(self, index: int, reading: Reading) -> CableMeasurement:
        setup, at = self.setup, Position.checked(reading.position)
        values = Values.checked(reading.values)
        place = setup.geometry(at.x_m, at.along_m, at.frequency_hz, at.source_length_m)
        given = {key: getattr(values, key) for key in ("hy", self.second)}
        amplitudes = {key: abs(one) for key, one in given.items() if one is not None}
        if reading.origin.file and any(amplitudes.values()):
            # A table's zero stands for "not read", and leaves the row's other component good.
            amplitudes = {key: one for key, one in amplitudes.items() if one}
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

    def _sound(self) -> list[CableMeasurement]:
        return [one for one in self.entries if one.is_sound]

    def _allow_for_logged_current(self) -> None:
        logged = [(one, abs(one.values.current_a or 0)) for one in self._sound()]
        logged = [(one, amperes) for one, amperes in logged if _LEAST_A < amperes < _MOST_A]
        if not logged:
            return
        usual_a, before_a = median(amperes for _one, amperes in logged), logged[0][1]
        for one, amperes in logged:
            if abs(math.log(amperes / before_a)) > limits.CURRENT_STEP:
                one.flags.append(checks.current_step_flag(amperes / before_a))
            one.gain, before_a = amperes / usual_a, amperes

    def _pair(self) -> None:
        """Hy goes with the next sound second reading on its picket, and that with the last Hy."""
        pickets = _by_picket(self._sound())
        for one in self.entries:
            one.partner, one.effective = None, None
            if one.has_numbers and not one.values.overload:
                one.partner = self._partner(one, pickets.get(one.picket, []))
        paired = [one for one in self.entries if one.partner]
        if self.ratio_unit is not None:
            ratios = [self._ratio(one) * self.ratio_unit for one in paired]
            found = self._ground.effective([one.index for one in paired], ratios)
            for one, effective in zip(paired, found, strict=True):
                one.effective = effective

    def _partner(
        self, one: CableMeasurement, beside: list[CableMeasurement]
    ) -> CableMeasurement | None:
        if len(one.amplitudes) == 2:
            return one
        wanted = self.lacking(one)
        earlier = [it for it in beside if wanted in it.amplitudes and it.index < one.index]
        later = [it for it in beside if wanted in it.amplitudes and it.index > one.index]
        choices = earlier[-1:] + later[:1] if wanted == "hy" else later[:1] + earlier[-1:]
        return choices[0] if choices else None

    def lacking(self, one: CableMeasurement) -> str:
        """The other component than that of a single reading."""
        return self.second if "hy" in one.amplitudes else "hy"

    def _ratio(self, one: CableMeasurement) -> float:
        pair = (one.partner or one, one)
        both = {key: value / it.gain for it in pair for key, value in it.amplitudes.items()}
        return both[self.second] / both["hy"]

    def _compare(self) -> None:
        known = [one.effective.rho_ohmm for one in self._sound() if one.effective]
        host_ohmm = median([rho for rho in known if rho] or [limits.USUAL_OHMM])
        normal = np.log(self._ground.amplitudes(host_ohmm)).T.tolist()
        self._normal = dict(zip(("hy", self.second), normal, strict=True))
        for frequency_hz in {one.place.frequency_hz for one in self.entries}:
            own = [one for one in self.entries if one.place.frequency_hz == frequency_hz]
            if self.second == "hz":
                self._find_swaps(own)
            own = [one for one in own if one.is_sound]
            self._find_steps(own)
            for component in self._normal:
                self._find_spikes(own, component)

    def _levels(
        self, entries: Iterable[CableMeasurement], key: str
    ) -> dict[int, tuple[float, float]]:
        normal = self._normal[key]
        return {
            one.index: (one.x_m, math.log(one.amplitudes[key] / one.gain) - normal[one.index])
            for one in entries
            if key in one.amplitudes
        }

    def _find_swaps(self, entries: list[CableMeasurement]) -> None:
        """Only readings taken for each other are a pair, and not a repeat with an older one."""
        ends = [
            (one, one.partner)
            for one in entries
            if one.is_sound and "hz" in one.amplitudes
            if one.partner and one.partner.partner is one
        ]
        pairs = []
        for one, _partner in ends:
            ln_ratio = math.log(self._ratio(one))
            normal = self._normal["hz"][one.index] - self._normal["hy"][one.index]
            pairs.append(patterns.ComponentPair(one.x_m, ln_ratio, ln_ratio - normal))
        for number in patterns.swapped_pairs(pairs):
            for one in set(ends[number]):
                one.flags.append(checks.swapped_flag())

    def _find_steps(self, entries: list[CableMeasurement]) -> None:
        """What follows a step is levelled, or the step would be drawn as a zone."""
        levels = (self._levels(entries, key) for key in self._normal)
        for index, step in patterns.current_steps(*levels):
            self.entries[index].flags.append(checks.current_step_flag(math.exp(step)))
            for one in entries:
                one.gain *= math.exp(step) if one.index >= index else 1

    def _find_spikes(self, entries: list[CableMeasurement], key: str) -> None:
        if not (levels := self._levels(entries, key)):
            return
        middle = median(level for _x_m, level in levels.values())
        shares = {
            n: (x_m, math.exp(min(ln - middle, _HIGHEST_LEVEL))) for n, (x_m, ln) in levels.items()
        }

        def show(share: float) -> str:
            return _("{component} {percent:.0f} %", component=key.title(), percent=100 * share)

        for index, flag in compared(shares, Tolerances(limits.SPIKE, limits.REPEAT, show)):
            flags = self.entries[index].flags
            if all(one.code != flag.code for one in flags):
                flags.append(flag)

    def _check_pairs(self) -> None:
        standing = [one for one in self.entries if not one.reading.struck]
        read = {(one.picket, key) for one in standing for key in one.amplitudes}
        for one in self._sound():
            # The newest reading of a walk has yet to get its partner.
            is_under_way = one is standing[-1] and one.reading.origin.file is None
            if one.effective and self.speaks_for_pair(one):
                one.flags += checks.ratio_flags(one.effective)
            elif not (one.partner or is_under_way or (one.picket, self.lacking(one)) in read):
                one.flags.append(checks.missing_flag(self.lacking(one)))

    def speaks_for_pair(self, one: CableMeasurement) -> bool:
        """A pair's result is told once, with its later reading."""
        return one.partner is not None and one.partner.index <= one.index

    def _concluded(self) -> tuple[JudgedReading, ...]:
        """A reading to redo is superseded once each of its components has been read again."""
        sound = self._sound()
        flags, numbers = [one.flags for one in self.entries], range(len(self.entries))
        judged = judge_readings(self.station.readings, flags, {one.index for one in sound}, numbers)
        latest = {(one.picket, key): one.index for one in sound for key in one.amplitudes}

        def is_redone(one: CableMeasurement) -> bool:
            keys: Collection[str] = one.amplitudes or ("hy",)
            return all(latest.get((one.picket, key), -1) > one.index for key in keys)

        return tuple(
            replace(it, superseded=True) if it.verdict is Verdict.REDO and is_redone(one) else it
            for one, it in zip(self.entries, judged, strict=True)
        )

    @cached_property
    def measured(self) -> ReducedProfile:
        """At the usual frequency, with repeats averaged, and as if the current had been steady."""
        frequency_hz = median_geometry(self.station, self.setup, "frequency_hz")
        pickets = _by_picket(one for one in self._sound() if one.picket[1] == frequency_hz)
        rows = [(x_m, *self._means(own)) for (x_m, _hz), own in sorted(pickets.items())]
        x_m, hy, hz, rho_ohmm = np.array(rows, dtype=float).reshape(-1, 4).T
        offset_m = np.round(x_m - self.setup.cable_at_m, 6)
        return ReducedProfile(self.station, self.setup, x_m, offset_m, hy, hz, rho_ohmm)

    def _means(self, entries: list[CableMeasurement]) -> Iterator[float]:
        for key in ("hy", "hz"):
            own = [one.amplitudes[key] / one.gain for one in entries if key in one.amplitudes]
            yield fmean(own or [math.nan])
        told = (one.effective for one in entries if self.speaks_for_pair(one))
        yield fmean([one.rho_ohmm for one in told if one and one.rho_ohmm] or [math.nan])


def _by_picket(
    entries: Iterable[CableMeasurement],
) -> dict[tuple[float, float], list[CableMeasurement]]:
    pickets: dict[tuple[float, float], list[CableMeasurement]] = {}
    for one in entries:
        pickets.setdefault(one.picket, []).append(one)
    return pickets
