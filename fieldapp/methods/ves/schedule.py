"""The spacings that an expected earth calls for, and what each asks of the crew's gear."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.fieldwork import default_plan
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.physics.dc import layered as dc
from fieldapp.physics.dc.grounding import rod_resistance_ohm
from fieldapp.physics.units import M_PER_KM, MA_PER_A, MV_PER_V

# Past the usual spacings the search for the last branch goes on by their step, to the longest
# lines ever laid for a sounding.
_FARTHEST_M = 1e5
# A rising curve tells its base's resistivity once it has climbed to this share of it, long before
# it levels out. A falling one must come within `limits.RESOLVED_FACTOR`.
_RISEN_SHARE = 1 / 3
# A gate costs two more readings, so it must at least double the signal.
_LEAST_WIDENING = 2.0
# Lengths that are easy to mark on a wire, within a decade.
_ROUND_LENGTHS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 8)
# An electrode is remote at this many spacings, where it moves a reading by about 1 % in a
# three-electrode array, and 10 % in pole-pole.
_REMOTE_SPACINGS = 10
# The curve levels out at about the base's resistivity times the cover's S. A base that puts this
# so far away is a perfect insulator, and a higher value only adds to the filter's error.
_INSULATING_M = 1e7
# The formula for a rod wants it this many radii deep.
_THIN_ROD = 5

_Positive = Annotated[float, Field(ge=1e-6, le=1e9, strict=True)]


class Gear(FrozenModel):
    """The crew's meter, source, wire and rods, and the limits of the survey.

    The defaults are a portable meter, light field wire and steel rods.
    """

    model_config = ConfigDict(extra="forbid")

    array: Array = Array.SCHLUMBERGER
    weak_mv: _Positive = limits.WEAK_V * MV_PER_V
    most_current_ma: _Positive = 2000.0
    source_v: _Positive = 400.0
    source_w: _Positive = 250.0
    wire_ohm_per_km: Annotated[float, Field(ge=0, le=1e6, strict=True)] = 10.0
    rod_depth_m: _Positive = 0.5
    rod_radius_m: _Positive = 0.01
    most_rods: Annotated[int, Field(ge=1, le=1000, strict=True)] = 10
    """At each current electrode."""
    soil_ohmm: _Positive | None = None
    """Around the rods. Without it, the top layer's."""
    target_depth_m: _Positive | None = None
    longest_ab2_m: Annotated[float, Field(ge=1.5, le=_FARTHEST_M, strict=True)] = 6000.0

    @model_validator(mode="after")
    def _check_rod(self) -> Self:
        if self.rod_depth_m < _THIN_ROD * self.rod_radius_m:
            raise ValueError(_("the rod is too thick for its depth. Both are in metres"))
        return self

    def rod_ohm(self, earth: dc.Earth) -> float:
        soil_ohmm = self.soil_ohmm or earth.rho_ohmm[0]
        return rod_resistance_ohm(soil_ohmm, self.rod_depth_m, self.rod_radius_m)


@dataclass(frozen=True)
class GearDemand:
    """What it takes of the gear to raise the least readable voltage at one position."""

    spacing: Spacing
    rhoa_ohmm: float
    gear: Gear
    rod_ohm: float

    @property
    def current_a(self) -> float:
        return abs(self.spacing.factor_m) * self.gear.weak_mv / MV_PER_V / self.rhoa_ohmm

    @property
    def wire_m(self) -> float:
        """The length of wire in the current line."""
        a, b, _m, _n = self.spacing.electrodes
        if a is None or b is None:
            return (_REMOTE_SPACINGS + 1) * self.spacing.ab2_m
        return abs(a - b)

    @property
    def wire_ohm(self) -> float:
        return self.wire_m / M_PER_KM * self.gear.wire_ohm_per_km

    @cached_property
    def rods(self) -> int:
        """The fewest rods at each of A and B that let the source drive the current, or all."""
        gear, current_a = self.gear, self.current_a
        spare_ohm = min(gear.source_v / current_a, gear.source_w / current_a**2) - self.wire_ohm
        if spare_ohm <= 0:
            return gear.most_rods
        return min(gear.most_rods, math.ceil(2 * self.rod_ohm / spare_ohm))

    @property
    def circuit_ohm(self) -> float:
        return self.wire_ohm + 2 * self.rod_ohm / self.rods

    @property
    def source_v(self) -> float:
        return self.current_a * self.circuit_ohm

    @property
    def source_w(self) -> float:
        return self.current_a * self.source_v

    @property
    def exceeds(self) -> tuple[str, ...]:
        """The fields of the gear that fall short."""
        needs = {
            "most_current_ma": self.current_a * MA_PER_A,
            "source_v": self.source_v,
            "source_w": self.source_w,
        }
        return tuple(key for key, need in needs.items() if need > getattr(self.gear, key))


class CurveEnding(StrEnum):
    """How a sounding curve ends."""

    UNIFORM = "uniform"
    RESOLVED = "resolved"
    """The curve shows the last layer's resistivity."""
    INSULATOR = "insulator"
    """It climbs at 45 degrees, and shows the conductance of the cover."""
    OUT_OF_REACH = "out-of-reach"


@dataclass(frozen=True)
class LastBranch:
    """How the expected curve ends, and the AB/2 by which that shows."""

    ending: CurveEnding
    ab2_m: float | None = None


def conductance_s(earth: dc.Earth) -> float:
    """S of all that lies above the last layer."""
    return math.fsum(earth.conductance_s)


def last_branch(earth: dc.Earth, array: Array) -> LastBranch:
    """The first usual spacing that sees well past the last boundary, and tells what lies there."""
    ladder = _ladder(array)
    if not earth.thickness_m:
        return LastBranch(CurveEnding.UNIFORM, ladder[0].ab2_m)
    ab2_m = np.array([spacing.ab2_m for spacing in ladder])
    shares = np.array(_rhoa_ohmm(earth, ladder)) / earth.rho_ohmm[-1]
    resolved = (shares >= _RISEN_SHARE) & (shares <= limits.RESOLVED_FACTOR)
    past_m = limits.PAST_LAST_BOUNDARY * earth.depth_m[-1] / limits.DEPTH_PER_AB2
    for index in np.flatnonzero(ab2_m.round(6) >= round(past_m, 6)):
        if resolved[index:].all():
            return LastBranch(CurveEnding.RESOLVED, float(ab2_m[index]))
        if _is_on_insulator(earth, float(ab2_m[index])):
            return LastBranch(CurveEnding.INSULATOR, float(ab2_m[index]))
    return LastBranch(CurveEnding.OUT_OF_REACH)


def _is_on_insulator(earth: dc.Earth, ab2_m: float) -> bool:
    """Whether the curve climbs at 45 degrees by this AB/2, on the whole cover's line of S.

    It asks the Schlumberger curve, since a pole-pole one never quite climbs so steeply. A resistor
    higher up gives such a climb too, but on another line.
    """
    ends = [Spacing(ab2_m=ab2_m / limits.BRANCH_SPAN), Spacing(ab2_m=ab2_m)]
    start_ohmm, end_ohmm = _rhoa_ohmm(earth, ends)
    return (
        end_ohmm / start_ohmm >= math.pow(limits.BRANCH_SPAN, limits.INSULATOR_SLOPE)
        and end_ohmm < earth.rho_ohmm[-1] * _RISEN_SHARE
        and end_ohmm < limits.RESOLVED_FACTOR * ab2_m / conductance_s(earth)
    )


def schedule(earth: dc.Earth, gear: Gear, needed_m: float) -> list[GearDemand]:
    """The positions out to `needed_m`, or as far as the gear goes, in the order of work."""
    ladder = _ladder(gear.array)
    count = max(
        limits.FEWEST_SPACINGS, 1 + sum(spacing.ab2_m < round(needed_m, 6) for spacing in ladder)
    )
    usual = [spacing for spacing in ladder[:count] if spacing.ab2_m <= gear.longest_ab2_m]
    if len(usual) < len(ladder[:count]) and usual[-1].ab2_m < gear.longest_ab2_m:
        usual.append(usual[-1].moved(gear.longest_ab2_m, usual[-1].mn2_m))
    if not gear.array.chooses_mn:
        return [_demand(earth, gear, spacing) for spacing in usual]
    return _gated(earth, gear, usual)


def _gated(earth: dc.Earth, gear: Gear, usual: Sequence[Spacing]) -> list[GearDemand]:
    """The usual spacings with gates, each of which opens while the short MN still reads.

    At a gate, read with the short MN and then the long one. Move A and B to the next spacing, and
    read with the long MN and then the short one.
    """

    def at(spacing: Spacing, mn2_m: float) -> GearDemand:
        return _demand(earth, gear, spacing.moved(spacing.ab2_m, mn2_m))

    demands = []
    mn2_m = usual[0].mn2_m or 0
    leaving_m: float | None = None
    for index, spacing in enumerate(usual):
        demands.append(at(spacing, mn2_m))
        if leaving_m is not None:
            # An overlap on one AB is better than a second one that can't be read.
            if not (closing := at(spacing, leaving_m)).exceeds:
                demands.append(closing)
            leaving_m = None
            continue
        # A gate that opened at the next spacing would close two from here.
        if any(at(ahead, mn2_m).exceeds for ahead in usual[index : index + 3]):
            wider_m = _widest_mn2_m(spacing.ab2_m)
        else:
            wider_m = (spacing.mn2_m or 0) if spacing is not usual[-1] else 0
        if wider_m >= _LEAST_WIDENING * mn2_m:
            mn2_m, leaving_m = wider_m, mn2_m
            wider = at(spacing, mn2_m)
            if demands[-1].exceeds and not wider.exceeds:
                demands.pop()
            demands.append(wider)
    return demands


def _ladder(array: Array) -> list[Spacing]:
    """Each usual spacing once, with the widest MN that is usual there."""
    usual, further = default_plan(array)
    by_width = sorted((*usual, *further), key=lambda spacing: (spacing.ab2_m, spacing.mn2_m or 0))
    ladder = list({spacing.ab2_m: spacing for spacing in by_width}.values())
    while (ab2_m := float(f"{ladder[-1].ab2_m * limits.SPACING_STEP:.2g}")) <= _FARTHEST_M:
        mn2_m = _widest_mn2_m(ab2_m / limits.SPACING_STEP) if array.chooses_mn else None
        ladder.append(ladder[-1].moved(ab2_m, mn2_m))
    return ladder


def _widest_mn2_m(ab2_m: float) -> float:
    """The longest round MN/2 that keeps MN at or under AB/3."""
    decade = 10.0 ** math.floor(math.log10(ab2_m / 3))
    return max(
        mn2_m for length in _ROUND_LENGTHS if 3 * (mn2_m := round(length * decade, 6)) <= ab2_m
    )


def _demand(earth: dc.Earth, gear: Gear, spacing: Spacing) -> GearDemand:
    return GearDemand(spacing, _rhoa_ohmm(earth, [spacing])[0], gear, gear.rod_ohm(earth))


def _rhoa_ohmm(earth: dc.Earth, spacings: Sequence[Spacing]) -> list[float]:
    if earth.thickness_m:
        base_ohmm = min(earth.rho_ohmm[-1], _INSULATING_M / conductance_s(earth))
        earth = dc.Earth((*earth.rho_ohmm[:-1], base_ohmm), earth.thickness_m)
    rhoa_ohmm = dc.apparent_resistivity_ohmm(earth, [spacing.electrodes for spacing in spacings])
    if not (rhoa_ohmm > 0).all():
        raise UserError(
            _("the layers differ too much to compute their curve. Lessen the contrast.")
        )
    return [float(value) for value in rhoa_ohmm]
