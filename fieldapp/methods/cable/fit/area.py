"""The zones of all profiles of a survey, each worked out once and only when it is wanted."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from pydantic import Field

from fieldapp.core.records import FrozenModel
from fieldapp.methods.cable.fit import normal_field
from fieldapp.methods.cable.fit.normal_field import at_pickets, profile_cable, usable_amplitudes
from fieldapp.methods.cable.fit.rivals import SectionFit, fit_section
from fieldapp.methods.cable.fit.section import GroundSection
from fieldapp.methods.cable.fit.soundings import NearbySoundings
from fieldapp.methods.cable.fit.stacks import Stack, known_ground, stacks_of
from fieldapp.methods.cable.fit.targets import DrillTarget, ZoneCrossing, rank_targets
from fieldapp.methods.cable.fit.zones import (
    AnomalousZone,
    FoundBody,
    ZoneConstruction,
    bodies_of,
    published_zones,
    sturdy_zones,
    usual_coefficient,
)
from fieldapp.methods.cable.values import ReducedProfile
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.cable_ratio import half_space_fields
from fieldapp.physics.em.line_currents import AmplitudeProfile, fit_line_currents
from fieldapp.physics.scatter import robust_deviation

# With fewer pickets, a current's four unknowns and the normal field's can fit anything.
LEAST_PICKETS = 10
# A zone that was found another way is a fitted body if their centres are this many depths apart.
_SAME_DEPTHS = 0.5
# So many stacks at other frequencies are fitted with a profile.
_MOST_FURTHER = 3


class ZoneChoices(FrozenModel):
    """How the interpreter wants the zones to be found."""

    algorithm: str = "sturdy"
    normal: str = "automatic"
    coefficient: float | None = Field(default=None, gt=1e-30, lt=1e30)


class CableLayout:
    """The fits of the ground under the profiles of one cable position, at all its frequencies."""

    def __init__(self, profiles: Sequence[ReducedProfile], soundings: NearbySoundings) -> None:
        self._profiles, self._soundings = profiles, soundings
        self._fits: dict[Stack, SectionFit] = {}

    @cached_property
    def _stacks(self) -> dict[ReducedProfile, Stack]:
        """The stack that each profile's ground is fitted by.

        Where a line was walked at several frequencies, it is that of the fullest walk.
        """
        counts = {each: len(usable_amplitudes(each)[0]) for each in self._profiles}
        leaders = {
            each: max(
                (other for other in self._profiles if other is each or _is_repeat(other, each)),
                key=lambda other: (
                    not other.must_be_redone and counts[other] >= LEAST_PICKETS,
                    counts[other],
                    -other.frequency_hz,
                ),
            )
            for each in self._profiles
        }
        led = [each for each in dict.fromkeys(leaders.values()) if counts[each] >= LEAST_PICKETS]
        found = {member.profile: stack for stack in _by_frequency(led) for member in stack.members}
        return {each: found[leader] for each, leader in leaders.items() if leader in found}

    def fit(self, profile: ReducedProfile) -> tuple[Stack, SectionFit]:
        stack = self._stacks[profile]
        if stack not in self._fits:
            self._fits[stack] = self._fitted(stack)
        return stack, self._fits[stack]

    def _fitted(self, stack: Stack) -> SectionFit:
        main, members = stack.readings, [member.profile for member in stack.members]
        walks = [each for each, its in self._stacks.items() if its is stack]
        repeats = [each for each in walks if each not in members and not each.must_be_redone]
        repeats += [other for each in walks for other in each.other_frequencies]
        repeats = [each for each in repeats if len(usable_amplitudes(each)[0])]
        further = [each.readings for each in _by_frequency(repeats)][:_MOST_FURTHER]
        soundings = self._soundings.on(members)
        section = GroundSection([main, *further], known_ground(members[0]), soundings)
        fit = fit_section(section, main)
        fit.model.section.forget_kernels()
        return fit


def _is_repeat(profile: ReducedProfile, other: ReducedProfile) -> bool:
    """Whether they are one line at two frequencies."""
    lines = {each.station.line for each in (profile, other)}
    is_one_line = profile.along_m == other.along_m and (
        len(lines) == 1 or "" in lines or profile.along_m != 0
    )
    return is_one_line and profile.frequency_hz != other.frequency_hz


def _by_frequency(profiles: Sequence[ReducedProfile]) -> list[Stack]:
    """Their stacks, the fullest first."""
    stacks: list[Stack] = []
    for frequency_hz in sorted({profile.frequency_hz for profile in profiles}):
        group = [profile for profile in profiles if profile.frequency_hz == frequency_hz]
        stacks += stacks_of(group, normal_field.host_ohmm(group))
    return sorted(stacks, key=lambda stack: -len(stack.members) * len(stack.first.offset_m))


class CableSpread:
    """The profiles of one cable position at one frequency."""

    def __init__(
        self, profiles: Sequence[ReducedProfile], position: CableLayout, choices: ZoneChoices
    ) -> None:
        self._profiles, self.position, self._choices = profiles, position, choices
        self._built: dict[int, ZoneConstruction] = {}

    def construction(self, number: int) -> ZoneConstruction:
        if number not in self._built:
            profile = self._profiles[number]
            stack, fit = self.position.fit(profile)
            if self._choices.algorithm == "published":
                built = _judged(self._published[number], fit)
            elif self._choices.normal in ("median", "mean") and (over := self._over_others(number)):
                built = _judged(over, fit)
            else:
                built = self._over_ground(profile, stack, fit)
            if profile.must_be_redone:
                zones = (replace(zone, rivals=("redo", *zone.rivals)) for zone in built.zones)
                built = replace(built, zones=tuple(zones))
            self._built[number] = built
        return self._built[number]

    @cached_property
    def _host_ohmm(self) -> float:
        return normal_field.host_ohmm(self._profiles)

    @cached_property
    def _over_host(self) -> list[AmplitudeProfile]:
        return [
            normal_field.over_half_space(
                profile_cable(each), *usable_amplitudes(each), self._host_ohmm
            )
            for each in self._profiles
        ]

    def _over_ground(
        self, profile: ReducedProfile, stack: Stack, fit: SectionFit
    ) -> ZoneConstruction:
        """The zones around the fitted bodies, with normals from the profile's own readings."""
        offset_m, amplitude = usable_amplitudes(profile)
        own, stacked = (
            np.abs(half_space_fields(fit.host_ohmm, *cable, offset_m)[1:])
            for cable in (profile_cable(profile), stack.readings.cable)
        )
        blank = ZoneConstruction(
            "half-space", (), self._choices.coefficient, host_ohmm=fit.host_ohmm
        )
        if profile.frequency_hz != stack.readings.cable[0]:
            # The normals are drawn from the walk that the others were fitted with.
            offset_m, amplitude = stack.readings.offset_m, stack.readings.amplitude
            own = stacked = np.ones_like(amplitude)
        scale = own / stacked
        misses = np.log(amplitude / (scale * at_pickets(offset_m, fit.offset_m, fit.amplitude)))
        gain = float(np.median(misses[np.isfinite(misses)]))
        misses, scale = misses[np.isfinite(misses)] - gain, scale * np.exp(gain)
        noise = stack.readings.noise * len(stack.members) ** 0.5
        # Where an anomaly all but cancels the field, a reading's share means little.
        misfit = min(float(np.sqrt(np.mean(misses**2))), 3 * robust_deviation(np.abs(misses)))
        bodies = [
            replace(
                body,
                moment=body.moment * float(np.exp(gain)),
                amplitude_without=scale
                * at_pickets(offset_m, fit.offset_m, body.amplitude_without),
            )
            for body in fit.bodies
        ]
        return sturdy_zones(offset_m, amplitude, bodies, replace(blank, noise=noise, misfit=misfit))

    def _over_others(self, number: int) -> ZoneConstruction | None:
        """Line currents against the median or the mean of the profiles, if there are others."""
        normal, coefficient = self._choices.normal, self._choices.coefficient
        profile = normal_field.over_others(
            self._over_host[number], self._over_host, normal == "mean"
        )
        if profile is None or len(self._profiles) < 2:
            return None
        fit = fit_line_currents(profile)
        blank = ZoneConstruction(
            normal, (), coefficient, noise=fit.noise, misfit=fit.misfit, host_ohmm=self._host_ohmm
        )
        return sturdy_zones(profile.offset_m, profile.amplitude, bodies_of(fit), blank)

    @cached_property
    def _published(self) -> list[ZoneConstruction]:
        readings = [usable_amplitudes(profile) for profile in self._profiles]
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
            cable = profile_cable(self._profiles[number])
            fit = normal_field.currents_over_half_space(cable, *readings[number], self._host_ohmm)
            return fit.normal_amplitude
        offset_m = readings[number][0]
        values = np.array([at_pickets(offset_m, *reading) for reading in readings])
        return normal_field.mean_of(values) if name == "mean" else normal_field.median_of(values)


def _judged(built: ZoneConstruction, fit: SectionFit) -> ZoneConstruction:
    """Zones that were found another way are as firm as the fitted bodies at their places.

    Of several zones at one body, only the nearest is that body.
    """

    def depths_apart(zone: AnomalousZone, body: FoundBody) -> float:
        apart_m = np.hypot(zone.offset_m - body.offset_m, zone.depth_m - body.depth_m)
        return float(apart_m / body.depth_m) if zone.conductive == (body.strength > 0) else np.inf

    zones = [replace(zone, rivals=fit.dull_causes(zone.offset_m)) for zone in built.zones]
    for body in fit.bodies if zones else ():
        apart = [depths_apart(zone, body) for zone in zones]
        if min(apart) <= _SAME_DEPTHS:
            nearest = apart.index(min(apart))
            zones[nearest] = replace(zones[nearest], rivals=body.rivals)
    return replace(built, zones=tuple(zones))


class SurveyArea:
    """All profiles of a source, over every cable position, with their zones and drill targets."""

    def __init__(
        self, profiles: Sequence[ReducedProfile], choices: ZoneChoices, soundings: NearbySoundings
    ) -> None:
        self.profiles, self.choices = profiles, choices
        self._stations = {profile.station.id: profile.station for profile in profiles}
        by_cable: dict[tuple[object, ...], list[ReducedProfile]] = {}
        for profile in profiles:
            key = profile.setup.cable, profile.setup.cable_at_m, profile.source_length_m
            by_cable.setdefault(key, []).append(profile)
        self._places: dict[str, tuple[CableSpread, int, ReducedProfile]] = {}
        for walks in by_cable.values():
            position = CableLayout(walks, soundings)
            whole = [each for each in walks if len(usable_amplitudes(each)[0]) >= LEAST_PICKETS]
            for frequency_hz in {each.frequency_hz for each in whole}:
                group = [each for each in whole if each.frequency_hz == frequency_hz]
                spread = CableSpread(group, position, choices)
                self._places |= {each.station.id: (spread, n, each) for n, each in enumerate(group)}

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
        return place[0].construction(place[1])

    def fit(self, profile: ReducedProfile) -> SectionFit | None:
        """The fit of the ground under a profile. One with too few pickets has none."""
        place = self._places.get(profile.station.id)
        return place[0].position.fit(place[2])[1] if place else None

    @cached_property
    def targets(self) -> list[DrillTarget]:
        """The drill targets, the best first."""
        crossings = [
            ZoneCrossing(profile, zone, fit.evidence())
            for profile in self.profiles
            if (fit := self.fit(profile))
            for zone in self.construction(profile).zones
        ]
        walked_m = {profile.along_m for profile in self.profiles if len(profile.offset_m)}
        ranked = rank_targets(crossings, walked_m)
        # The published algorithm's zones are all shown, as it was published.
        is_published = self.choices.algorithm == "published"
        return [target for target in ranked if target.is_listed or is_published]
