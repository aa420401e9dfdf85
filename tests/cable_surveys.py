"""Seeded long-cable surveys over a half-space with buried line currents."""

from dataclasses import dataclass, replace

import numpy as np

from fieldapp.core.records import Station
from fieldapp.methods.cable.interpretation import interpret_profile
from fieldapp.methods.cable.setup import CableSetup
from fieldapp.methods.cable.values import ReducedProfile
from fieldapp.methods.fit_options import FitOptions
from fieldapp.physics.em.cable_ratio import half_space_fields

FREQUENCY_HZ, LENGTH_M = 312.5, 3000.0
HEADER = "cable,profile,along_m,offset_m,frequency_hz,source_length_m,hy,hz"


@dataclass(frozen=True)
class Conductor:
    profile: int
    offset_m: float
    depth_m: float
    share: complex = 0.03
    """Of the cable's current, running against it. A resistive zone's is negative."""


@dataclass(frozen=True)
class Survey:
    conductors: tuple[Conductor, ...] = ()
    rho_ohmm: float = 150.0
    profiles: int = 11
    step_m: float = 20.0
    nearest_m: float = 60.0
    noise: float = 0.002
    in_phase: bool = False
    """The anomaly is added to signed amplitudes, not to the complex field."""
    uneven: bool = False
    """Each profile has its own gain and its own pickets."""
    seed: int = 0

    def measured(self, cable="A1B1", cable_at_m=0.0):
        random = np.random.default_rng(self.seed)
        return [self._profile(n + 1, random, cable, cable_at_m) for n in range(self.profiles)]

    def _profile(self, number, random, cable, cable_at_m):
        along_m = 50.0 * (number - (self.profiles + 1) / 2)
        side_m = np.arange(self.nearest_m, 501, self.step_m) + self.uneven * random.uniform(
            0, self.step_m
        )
        offset_m = np.concatenate([-side_m[::-1], side_m])
        _ex, hy, hz = half_space_fields(self.rho_ohmm, FREQUENCY_HZ, LENGTH_M, along_m, offset_m)
        if self.in_phase:
            hy, hz = -abs(hy), np.sign(offset_m) * abs(hz)
        for conductor in self.conductors:
            if conductor.profile == number:
                across_m = offset_m - conductor.offset_m
                field = conductor.share / (2 * np.pi * (across_m**2 + conductor.depth_m**2))
                hy, hz = hy - field * conductor.depth_m, hz - field * across_m
        gain = 1e6 * (random.uniform(0.5, 2) if self.uneven else 1)
        hy, hz = gain * np.abs([hy, hz]) * random.normal(1, self.noise, (2, len(offset_m)))
        setup = CableSetup(cable=cable, cable_at_m=cable_at_m, along_m=along_m)
        station = Station("cable", f"{cable} {number}", str(number))
        unknown = np.full(len(hy), np.nan)
        columns = offset_m + cable_at_m, offset_m, hy, hz, unknown, unknown
        return ReducedProfile(station, setup, *columns, FREQUENCY_HZ)


def random_survey(seed):
    """Up to three bodies, each of which changes Hy above it by 15 to 60 %."""
    random = np.random.default_rng(seed)
    survey = Survey(
        rho_ohmm=float(np.exp(random.uniform(np.log(20), np.log(2000)))),
        profiles=int(random.choice([1, 2, 3, 5, 11])),
        step_m=float(random.choice([10, 20, 25])),
        noise=float(random.choice([0, 0.002, 0.005, 0.01, 0.02])),
        in_phase=bool(random.integers(2)),
        uneven=bool(random.integers(2)),
        seed=seed,
    )
    conductors, places_m = [], []
    for _body in range(random.integers(4)):
        offset_m = random.choice([-1, 1]) * random.uniform(100, 470)
        if any(abs(offset_m - other_m) < 180 for other_m in places_m):
            continue
        places_m.append(offset_m)
        depth_m = random.uniform(20, 80)
        hy = half_space_fields(survey.rho_ohmm, FREQUENCY_HZ, LENGTH_M, 0, offset_m)[1]
        share = random.uniform(0.15, 0.6) * abs(hy) * 2 * np.pi * depth_m
        share *= random.choice([1, 1, 1, -0.7])
        share *= 1 if survey.in_phase else np.exp(1j * random.uniform(-0.3, 0.3))
        first = int(random.integers(survey.profiles)) + 1
        under = [[first], range(first, survey.profiles + 1), range(1, survey.profiles + 1)]
        numbers = under[random.choice([0, 0, 1, 2])]
        conductors += [Conductor(n, offset_m, depth_m, complex(share)) for n in numbers]
    return replace(survey, conductors=tuple(conductors))


def interpret(profiles, **choices):
    options = FitOptions(choices=choices)
    return [interpret_profile(profile, lambda: profiles, options) for profile in profiles]


def mistakes(conductors, zones_by_profile):
    """The profiles, from 1, whose zones aren't their conductors to 20 m and 30 % in depth."""
    wrong = []
    for number, zones in enumerate(zones_by_profile, 1):
        true = sorted((c for c in conductors if c.profile == number), key=lambda c: c.offset_m)
        if len(true) != len(zones) or not all(
            abs(zone["offset_m"] - conductor.offset_m) <= 20
            and abs(zone["depth_m"] / conductor.depth_m - 1) <= 0.3
            and (zone["kind"] == "conductive") == (conductor.share.real > 0)
            for conductor, zone in zip(true, zones, strict=True)
        ):
            wrong.append((number, true, [(z["offset_m"], z["depth_m"], z["kind"]) for z in zones]))
    return wrong


def zones_of(profiles, **choices):
    return [[zone.to_dict() for zone in found.zones] for found in interpret(profiles, **choices)]


def write_table(path, profiles):
    rows = [
        f"{profile.setup.cable},{profile.station.line},{profile.along_m},{offset_m},"
        f"{FREQUENCY_HZ},{LENGTH_M},{hy:.7g},{hz:.7g}"
        for profile in profiles
        for offset_m, hy, hz in zip(profile.offset_m, profile.hy, profile.hz, strict=True)
    ]
    path.write_text("\n".join([HEADER, *rows, ""]))
    return path
