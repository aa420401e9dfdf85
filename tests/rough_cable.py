"""Seeded long-cable surveys over rough ground, computed with the two-dimensional solver.

The ground gives each component a complex factor: the field of an endless cable over it, divided by
that over the level host on the same mesh. A reading is the finite cable's field over the host,
times that factor. Each profile is computed as if its own section ran on along the cable.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from fieldapp.physics.em.cable_ratio import half_space_fields
from fieldapp.physics.section.induction import InductionSolver
from fieldapp.physics.section.mesh import Block, Mesh

FREQUENCY_HZ, LENGTH_M = 312.5, 3000.0
HEADER = "profile,along_m,offset_m,source_length_m,frequency_hz,hy,hz,elevation_m"
OFFSETS_M = np.delete(np.arange(-500.0, 501, 20), 25)
PROFILES = range(1, 12)
# The places at which a cover's thickness and the elevation are given.
GRID_M = np.arange(-700.0, 701, 2.5)


@dataclass(frozen=True)
class Body:
    offset_m: float
    depth_m: float
    """Of its centre, below the ground."""
    width_m: float = 20.0
    height_m: float = 20.0
    rho_ohmm: float = 2.0
    lean: float = 0.0
    """How far it moves to the right for a metre down."""
    profiles: range = PROFILES

    def blocks(self):
        edges_m = np.linspace(-self.height_m / 2, self.height_m / 2, 7)
        return [
            Block(
                tuple(
                    self.offset_m + (self.lean * (top + base) + side * self.width_m) / 2
                    for side in (-1, 1)
                ),
                (self.depth_m + top, self.depth_m + base),
                self.rho_ohmm,
            )
            for top, base in pairwise(edges_m)
        ]


@dataclass(frozen=True)
class Cover:
    kind: str
    rho_ohmm: float
    thickness_m: tuple[float, ...]
    """At each place of `GRID_M`, and unchanged beyond its ends."""
    profiles: range = PROFILES

    @classmethod
    def flat(cls, rho_ohmm, thickness_m, from_m, to_m=math.inf, shore_m=1e-6):
        """A salt flat, which reaches its thickness within `shore_m` of its edges."""
        inside_m = np.minimum(GRID_M - from_m, to_m - GRID_M)
        return cls("salt", rho_ohmm, tuple(thickness_m * np.clip(inside_m / shore_m + 0.5, 0, 1)))


@dataclass(frozen=True)
class Pipe:
    offset_m: float
    depth_m: float = 1.0
    ohm_per_m: float = 4e-3

    def block(self):
        """A square metre that conducts as the pipe does."""
        x_m, depth_m = self.offset_m, self.depth_m
        return Block((x_m - 0.5, x_m + 0.5), (depth_m - 0.5, depth_m + 0.5), self.ohm_per_m)


@dataclass(frozen=True)
class RoughSurvey:
    """Eleven profiles, 50 m apart. The fields are the truth."""

    rho_ohmm: float = 150.0
    body: Body | None = None
    cover: Cover | None = None
    elevation_m: tuple[float, ...] | None = None
    """At each place of `GRID_M`."""
    pipe: Pipe | None = None
    tilt_deg: float = 0.0
    cable_off_m: float = 0.0
    """Where the cable really lies, on the scale of the offsets."""
    noise: float = 0.01
    seed: int = 0

    @property
    def hy_change(self):
        """The greatest share by which the body changes Hy at a picket."""
        if not self.body:
            return 0.0
        number = self.body.profiles[len(self.body.profiles) // 2]
        with_it, without = (
            abs(survey.fields(number)[0]) for survey in (self, replace(self, body=None))
        )
        return float(abs(with_it / without - 1).max())

    def fields(self, number, frequency_hz=FREQUENCY_HZ):
        """Complex Hy and Hz on a profile, for a level coil and without noise."""
        body, cover = (
            part if part and number in part.profiles else None for part in (self.body, self.cover)
        )
        common = self.rho_ohmm, frequency_hz, self.cable_off_m
        rough = _line_fields(*common, body, cover, self.elevation_m, self.pipe)
        level = _line_fields(*common, None, None, None, None)
        _ex, *finite = half_space_fields(
            self.rho_ohmm, frequency_hz, LENGTH_M, along_m(number), OFFSETS_M - self.cable_off_m
        )
        return np.array(finite) * rough / level

    def amplitudes(self, number, frequency_hz=FREQUENCY_HZ):
        hy, hz = self.fields(number, frequency_hz)
        cosine, sine = math.cos(math.radians(self.tilt_deg)), math.sin(math.radians(self.tilt_deg))
        random = np.random.default_rng([self.seed, number, round(frequency_hz)])
        tilted = np.abs([cosine * hy + sine * hz, cosine * hz - sine * hy])
        return 1e5 * tilted * random.normal(1, self.noise, tilted.shape)

    @property
    def picket_elevations_m(self):
        return np.interp(OFFSETS_M, GRID_M, self.elevation_m or np.zeros(len(GRID_M))).round(1)

    def write(self, path, second_hz=None, profiles=PROFILES):
        """Write the table. With `second_hz`, every profile is walked again at that frequency."""
        rows = [
            f"{number},{along_m(number):g},{offset_m:g},{LENGTH_M:g},{frequency_hz:g},"
            f"{hy:.5g},{hz:.5g},{elevation_m:g}"
            for frequency_hz in filter(None, (FREQUENCY_HZ, second_hz))
            for number in profiles
            for offset_m, hy, hz, elevation_m in zip(
                OFFSETS_M,
                *self.amplitudes(number, frequency_hz),
                self.picket_elevations_m,
                strict=True,
            )
        ]
        path.write_text("\n".join([HEADER, *rows, ""]))
        return path

    def is_the_body(self, offset_m):
        """Whether a hole at this offset counts as aimed at the body: within 30 m of its outline."""
        body = self.body
        if not body:
            return False
        return (
            abs(offset_m - body.offset_m)
            <= 30 + (body.width_m + abs(body.lean) * body.height_m) / 2
        )


def along_m(number):
    return 50.0 * (number - 6)


def hill(offset_m, height_m, width_m):
    """The elevations of a bell-shaped hill, which falls to 1/e at `width_m` from its top."""
    return tuple(height_m * np.exp(-(((GRID_M - offset_m) / width_m) ** 2)))


@lru_cache(maxsize=64)
def _line_fields(rho_ohmm, frequency_hz, cable_m, body, cover, elevation_m, pipe):
    # Every section of a survey has the same nodes, so the mesh's own error cancels in the ratio.
    places_m = np.r_[np.arange(-560.0, 561, 5), cable_m]
    mesh = Mesh.along(places_m, (5, 1), 200, 20_000, elevation_m and (GRID_M, elevation_m))
    conductivity = np.full(mesh.shape, 1 / rho_ohmm)
    # Slices that share a cell add up in it.
    for block in body.blocks() if body else ():
        conductivity += 1 / mesh.resistivities([rho_ohmm], blocks=[block]) - 1 / rho_ohmm
    if cover:
        thickness_m = np.interp(mesh.centres_m[0], GRID_M, cover.thickness_m)[:, None]
        shares = np.diff(np.minimum(mesh.depth_m, thickness_m)) / np.diff(mesh.depth_m)
        conductivity += shares * (1 / cover.rho_ohmm - conductivity)
    if pipe:
        conductivity += 1 / mesh.resistivities([1e12], blocks=[pipe.block()])
    found = InductionSolver(mesh, OFFSETS_M).line_source(1 / conductivity, frequency_hz, cable_m)
    return np.array([found.hy, found.hz])


def random_survey(seed):
    """A survey over ground such as a prospector meets. Odd seeds have a body."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(math.log(low), math.log(high))))

    def aside(nearest_m, farthest_m):
        return float(random.choice([-1, 1]) * random.uniform(nearest_m, farthest_m))

    def happens(chance):
        return random.random() < chance

    def some_profiles():
        count = int(random.integers(2, 8))
        first = int(random.integers(1, 13 - count))
        return range(first, first + count)

    def undulating(wavelength_m):
        """A random curve of unit deviation, whose shorter waves are weaker."""
        waves_m = wavelength_m * np.exp(random.uniform(-1, 1, (8, 1)))
        curve = (waves_m * np.cos(2 * math.pi * (GRID_M / waves_m + random.random((8, 1))))).sum(0)
        return (curve - curve.mean()) / curve.std()

    def cover():
        kind = random.choice(["weathered", "salt", "valley"], p=[0.5, 0.3, 0.2])
        if kind == "salt":
            edge_m, width_m = aside(60, 400), between(200, 3000)
            span_m = sorted([edge_m, edge_m + random.choice([-1, 1, np.sign(edge_m)]) * width_m])
            return Cover.flat(between(1.5, 6), between(2, 8), *span_m, between(5, 80))
        if kind == "valley":
            thickness_m = hill(aside(80, 420), between(6, 25), between(40, 150))
        else:
            uneven = random.uniform(0.15, 0.55) * undulating(between(120, 500))
            thickness_m = tuple(np.minimum(between(4, 15) * np.exp(uneven), 30))
        return Cover(str(kind), min(between(10, 40), rho_ohmm / 3), thickness_m)

    def relief():
        if happens(0.4):
            return tuple(between(1.5, 6) * undulating(between(400, 1000)))
        height_m = between(4, 25) * random.choice([1, 1, -0.6])
        return hill(aside(0, 450), height_m, max(between(50, 200), 3 * abs(height_m)))

    def body():
        # A lens or a steep vein of sulphides, or a wet fault zone.
        is_vein = happens(0.4)
        width_m = between(4, 15) if is_vein else between(15, 50)
        height_m = between(30, 80) if is_vein else between(10, 35)
        return Body(
            aside(100, 430),
            between(15, 70) + height_m / 2,
            width_m,
            height_m,
            min(between(1, 20), rho_ohmm / 8),
            random.uniform(-0.6, 0.6) * is_vein,
            some_profiles() if happens(0.4) else PROFILES,
        )

    rho_ohmm = between(60, 1000)
    sheet = cover() if happens(0.5) else None
    if sheet and sheet.kind != "weathered" and happens(0.3):
        sheet = replace(sheet, profiles=some_profiles())
    return RoughSurvey(
        rho_ohmm,
        cover=sheet,
        elevation_m=relief() if happens(0.4) else None,
        pipe=Pipe(aside(50, 480), random.uniform(0.6, 2.5), between(2e-4, 2e-2))
        if happens(0.2)
        else None,
        tilt_deg=aside(0.3, 3) if happens(0.4) else 0.0,
        cable_off_m=round(aside(1, 14), 1) if happens(0.25) else 0.0,
        noise=float(random.choice([0.005, 0.01, 0.01, 0.02])),
        body=body() if seed % 2 else None,
        seed=seed,
    )
