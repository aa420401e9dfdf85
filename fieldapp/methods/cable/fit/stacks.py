"""Profiles that cross the same ground, averaged so that their noise falls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldapp.methods.cable.fit.normal_field import (
    at_pickets,
    mean_of,
    profile_cable,
    usable_amplitudes,
)
from fieldapp.methods.cable.fit.section import Readings
from fieldapp.methods.cable.values import ReducedProfile
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.cable_ratio import half_space_fields
from fieldapp.physics.scatter import robust_deviation

# A profile joins a stack that has this share of its readings, and the other way round.
_SHARED = 0.8
# It stays out if its mean over any of these runs of pickets is so many errors from the stack's.
_RUNS, _UNLIKE_ERRORS = (1, 3, 7, 15), 4.5
# Below this noise, profiles differ by their place along the cable more than can be corrected.
_LEAST_NOISE = 0.002
# The noise that is assumed of a handful of pickets.
_USUAL_NOISE, _LEAST_FOR_NOISE = 0.015, 8
# Profiles whose elevations differ by more than this cross different ground.
_SAME_RELIEF_M = 1.0
# A denser profile is thinned to this many pickets.
_MOST_PICKETS = 130


@dataclass(frozen=True, eq=False)
class LevelledProfile:
    """A profile as ln of its amplitudes over a half-space's, which is alike along the cable."""

    profile: ReducedProfile
    offset_m: Floats
    levels: Floats
    normal: Floats

    @classmethod
    def over(cls, profile: ReducedProfile, rho_ohmm: float) -> "LevelledProfile":
        offset_m, amplitude = usable_amplitudes(profile)
        normal = np.abs(half_space_fields(rho_ohmm, *profile_cable(profile), offset_m)[1:])
        return cls(profile, offset_m, np.log(amplitude / normal), normal)

    @cached_property
    def noise(self) -> float:
        """From third differences, which have 20 times a reading's variance and little anomaly."""
        rough = np.abs(np.diff(self.levels, 3)).ravel()
        return _deviation(rough / math.sqrt(20))

    def on(self, offset_m: Floats) -> Floats:
        """The levels at those of these pickets that it has."""
        found = at_pickets(offset_m, self.offset_m, self.levels)
        return np.where(np.isin(offset_m.round(1), self.offset_m.round(1)), found, np.nan)


def _deviation(errors: Floats) -> float:
    """The RMS of those that are no outliers."""
    errors = np.abs(errors[np.isfinite(errors)])
    if len(errors) < _LEAST_FOR_NOISE:
        return _USUAL_NOISE
    return math.sqrt(float(np.mean(errors[errors <= 3.2 * robust_deviation(errors)] ** 2)))


class Stack:
    """Profiles at one frequency that differ only by their gains and their noise."""

    def __init__(self, first: LevelledProfile) -> None:
        self.first, self.members, self._levels = first, [first], [first.levels]

    def take(self, other: LevelledProfile) -> bool:
        """Add a profile if it is like the others."""
        apart = other.on(self.first.offset_m) - mean_of(np.array(self._levels))
        known, counts = (
            np.isfinite(apart),
            (np.isfinite(each.levels).sum() for each in (self.first, other)),
        )
        if known.sum() < _SHARED * max(counts) or not self._has_the_relief_of(other.profile):
            return False
        gain = float(np.median(apart[known]))
        gain += float(np.mean((apart[known] - gain).clip(-3 * other.noise, 3 * other.noise)))
        noise = max(
            _LEAST_NOISE,
            *(math.sqrt(np.mean([m.noise**2 for m in ms])) for ms in (self.members, [other])),
        )
        apart = np.nan_to_num(apart - gain) / (noise * math.sqrt(1 + 1 / len(self.members)))
        sums = np.cumsum(np.pad(apart, ((0, 0), (1, 0))), axis=1)
        for run in _RUNS:
            if np.abs(sums[:, run:] - sums[:, :-run]).max(initial=0) > _UNLIKE_ERRORS * math.sqrt(
                run
            ):
                return False
        self.members.append(other)
        self._levels.append(other.on(self.first.offset_m) - gain)
        return True

    def _has_the_relief_of(self, other: ReducedProfile) -> bool:
        own, theirs = (
            np.interp(self.first.offset_m, *ground) if (ground := known_ground(profile)) else 0.0
            for profile in (self.first.profile, other)
        )
        return bool(np.ptp(own - theirs) <= _SAME_RELIEF_M)

    @cached_property
    def readings(self) -> Readings:
        """The mean, as if it were read on the first profile."""
        levels, first, count = np.array(self._levels), self.first, len(self.members)
        mean, noise = mean_of(levels), first.noise
        if count > 1:
            noise = _deviation((levels - mean).ravel()) / math.sqrt(count - 1)
        kept = slice(None, None, (len(first.offset_m) - 1) // _MOST_PICKETS + 1)
        amplitude = np.exp(mean) * first.normal
        return Readings(
            profile_cable(first.profile), first.offset_m[kept], amplitude[:, kept], noise
        )


def known_ground(profile: ReducedProfile) -> tuple[Floats, Floats] | None:
    """The offsets at which the elevation is known, and the elevations."""
    known = np.isfinite(profile.elevation_m)
    return (profile.offset_m[known], profile.elevation_m[known]) if known.any() else None


def stacks_of(profiles: Sequence[ReducedProfile], rho_ohmm: float) -> list[Stack]:
    """Gather profiles of one cable and frequency. One to be redone joins only others like it."""
    stacks: list[Stack] = []
    for profile in sorted(profiles, key=lambda each: -len(each.offset_m)):
        levelled = LevelledProfile.over(profile, rho_ohmm)
        # The neighbours along the cable are the likeliest to be alike.
        peers = (
            s for s in reversed(stacks) if s.first.profile.must_be_redone == profile.must_be_redone
        )
        if len(levelled.offset_m) and not any(stack.take(levelled) for stack in peers):
            stacks.append(Stack(levelled))
    return stacks
