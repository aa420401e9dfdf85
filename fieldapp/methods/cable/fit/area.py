"""The zones of all profiles of a survey, each worked out once and only when it is wanted."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from pydantic import Field

from fieldapp.core.records import FrozenModel
from fieldapp.methods.cable.fit import normal_field
from fieldapp.methods.cable.fit.targets import DrillTarget, ZoneCrossing, rank_targets
from fieldapp.methods.cable.fit.zones import (
    ZoneConstruction,
    published_zones,
    sturdy_zones,
    usual_coefficient,
)
from fieldapp.methods.cable.values import ReducedProfile
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.line_currents import AmplitudeProfile, LineCurrentFit, fit_line_currents

# With fewer pickets, a current's four unknowns and the normal field's can fit anything.
LEAST_PICKETS = 10
# The median of fewer profiles can't outvote an anomaly.
_LEAST_FOR_MEDIAN = 3
# The field's change with ln rho is taken as straight up to this far. Beyond, it is computed anew.
_STRAIGHT_LN_RHO = 0.25
# And one restart moves ln rho by no more than this.
_LONGEST_SHIFT, _MOST_RESTARTS = 1.5, 3
# A median has the other profiles' noise in it, so it may misfit by this factor more and still win.
_AS_GOOD = 1.5
_HOST_RANGE_OHMM = (0.1, 1e5)


class ZoneChoices(FrozenModel):
    """How the interpreter wants the zones to be found."""

    algorithm: str = "sturdy"
    normal: str = "automatic"
    coefficient: float | None = Field(default=None, gt=1e-30, lt=1e30)


class CableSpread:
    """The profiles of one cable position at one frequency."""

    def __init__(self, profiles: Sequence[ReducedProfile], choices: ZoneChoices) -> None:
        self._profiles, self._choices = profiles, choices

    @cached_property
    def constructions(self) -> list[ZoneConstruction]:
        if self._choices.algorithm == "published":
            return self._published()
        return [self._sturdy(number) for number in range(len(self._profiles))]

    @cached_property
    def _host_ohmm(self) -> float:
        return normal_field.host_ohmm(self._profiles)

    @cached_property
    def _over_host(self) -> list[AmplitudeProfile]:
        return [
            normal_field.over_half_space(profile, self._host_ohmm) for profile in self._profiles
        ]

    @cached_property
    def _alone(self) -> list[tuple[LineCurrentFit, float]]:
        """Each profile over a half-space of its own, and that half-space's resistivity."""
        found = []
        for reduced, profile in zip(self._profiles, self._over_host, strict=True):
            rho_ohmm, fit = self._host_ohmm, fit_line_currents(profile)
            for _restart in range(_MOST_RESTARTS):
                if abs(fit.factors[1]) < _STRAIGHT_LN_RHO:
                    break
                rho_ohmm = _shifted_ohmm(rho_ohmm, fit)
                fit = fit_line_currents(normal_field.over_half_space(reduced, rho_ohmm))
            found.append((fit, _shifted_ohmm(rho_ohmm, fit)))
        return found

    def _sturdy(self, number: int) -> ZoneConstruction:
        normal, coefficient = self._choices.normal, self._choices.coefficient
        over_host = self._over_host[number]
        if normal in ("median", "mean") and len(self._profiles) > 1:
            profile = normal_field.over_others(over_host, self._over_host, mean=normal == "mean")
            if profile:
                return sturdy_zones(
                    fit_line_currents(profile), normal, coefficient, self._host_ohmm
                )
        fit, rho_ohmm = self._alone[number]
        if normal == "automatic" and (better := self._over_quiet(number)):
            return sturdy_zones(better, "median", coefficient, rho_ohmm)
        return sturdy_zones(fit, "half-space", coefficient, rho_ohmm)

    def _over_quiet(self, number: int) -> LineCurrentFit | None:
        """Against the median of the profiles with no anomaly, which can't erase a conductor.

        None where there are too few of them, or this profile's host is unlike theirs.
        """
        over_host, (alone, _rho_ohmm) = self._over_host[number], self._alone[number]
        if not len(alone.currents):
            return None
        quiet = [
            profile
            for profile, (fit, _ohmm) in zip(self._over_host, self._alone, strict=True)
            if not len(fit.currents) and normal_field.covers(profile, over_host)
        ]
        if len(quiet) < _LEAST_FOR_MEDIAN:
            return None
        profile = normal_field.over_others(over_host, quiet, mean=False)
        fit = fit_line_currents(profile) if profile else None
        if (
            fit
            and len(fit.currents) <= len(alone.currents)
            and fit.misfit < _AS_GOOD * alone.misfit
        ):
            return fit
        return None

    def _published(self) -> list[ZoneConstruction]:
        readings = [normal_field.usable_amplitudes(profile) for profile in self._profiles]
        name = "mean" if self._choices.normal == "automatic" else self._choices.normal
        name = name if len(readings) > 1 else "half-space"
        normals = [self._plain_normal(name, n, readings) for n in range(len(readings))]
        longest = max(
            np.nan_to_num(np.hypot(*(amplitude - normal))).max()
            for (_offset_m, amplitude), normal in zip(readings, normals, strict=True)
        )
        every_m = np.concatenate([offset_m for offset_m, _amplitude in readings])
        coefficient = self._choices.coefficient or usual_coefficient(every_m, float(longest))
        return [
            published_zones(*reading, normal, name, coefficient)
            if np.isfinite(reading[1]).all(axis=0).sum() >= LEAST_PICKETS
            else ZoneConstruction(None)
            for reading, normal in zip(readings, normals, strict=True)
        ]

    def _plain_normal(
        self, name: str, number: int, readings: Sequence[tuple[Floats, Floats]]
    ) -> Floats:
        """From the readings as they are, with no levelling of gains."""
        if name == "half-space":
            return self._alone[number][0].normal_amplitude
        offset_m = readings[number][0]
        values = np.array([normal_field.at_pickets(offset_m, *reading) for reading in readings])
        return normal_field.mean_of(values) if name == "mean" else normal_field.median_of(values)


def _shifted_ohmm(rho_ohmm: float, fit: LineCurrentFit) -> float:
    shifted_ohmm = rho_ohmm * math.exp(np.clip(fit.factors[1], -_LONGEST_SHIFT, _LONGEST_SHIFT))
    return float(np.clip(shifted_ohmm, *_HOST_RANGE_OHMM))


class SurveyArea:
    """All profiles of a source, over every cable position, with their zones and drill targets."""

    def __init__(self, profiles: Sequence[ReducedProfile], choices: ZoneChoices) -> None:
        self.profiles, self.choices = profiles, choices
        self._stations = {profile.station.id: profile.station for profile in profiles}
        groups: dict[tuple[object, ...], list[ReducedProfile]] = {}
        for profile in profiles:
            if len(normal_field.usable_amplitudes(profile)[0]) >= LEAST_PICKETS:
                key = (
                    profile.setup.cable,
                    profile.setup.cable_at_m,
                    profile.frequency_hz,
                    profile.source_length_m,
                )
                groups.setdefault(key, []).append(profile)
        self._places = {
            profile.station.id: (spread, number)
            for group in groups.values()
            for spread in [CableSpread(group, choices)]
            for number, profile in enumerate(group)
        }

    def holds(self, profile: ReducedProfile) -> bool:
        """Whether it has the profile in this very state. A station's id outlasts its changes."""
        return self._stations.get(profile.station.id) is profile.station

    @cached_property
    def crossings(self) -> dict[str, list[tuple[ZoneCrossing, DrillTarget]]]:
        """Each zone with its target, by the id of the station that crosses it."""
        found: dict[str, list[tuple[ZoneCrossing, DrillTarget]]] = {}
        for target in self.targets:
            for crossing in target.crossings:
                found.setdefault(crossing.profile.station.id, []).append((crossing, target))
        return found

    def construction(self, profile: ReducedProfile) -> ZoneConstruction:
        """A profile's zones. One with too few pickets has none."""
        if (place := self._places.get(profile.station.id)) is None:
            return ZoneConstruction(None)
        return place[0].constructions[place[1]]

    @cached_property
    def targets(self) -> list[DrillTarget]:
        """The drill targets, the best first."""
        return rank_targets(
            [(profile, self.construction(profile).zones) for profile in self.profiles]
        )
