"""Thousands of random bodies, of far more forms than the fit has, with their anomalies.

They are the prior of the ranges. Each has its shallowest point at a depth of 1, and its anomaly is
kept without regard to place and size, as a Chebyshev series in arctan((x - centre) / breadth).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.polarised import (
    Numbers,
    Values,
    corners,
    prism_potential,
    step_potentials,
)

TERMS = 44
_BODIES = 4000
_ROUND_CORNERS = 12
# The share of the bodies that end near the profile, and a length that stands for an endless one.
_SHORT_SHARE, _ENDLESS = 0.3, 1e4
# The series resolves this many breadths to each side of the centre best.
_CORE_BREADTHS = 1.5
_PLACES = np.sinh(np.linspace(-4, 4, 33))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Arrays over the bodies. Lengths are in breadths of the anomaly, and x is from its centre."""

    series: Floats
    """[body, term], of the anomaly."""
    x: Floats
    top: Floats
    bottom: Floats


@dataclass(frozen=True, eq=False)
class _Prisms:
    """Arrays [body, corner], and each body's half-length along strike."""

    x: Floats
    z: Floats
    potentials: Floats
    strike: Floats

    def anomalies(self, x: Floats) -> Floats:
        # Single precision is faster, and far finer than any reading.
        arrays = (self.x, self.z, self.potentials, self.strike, x)
        single: list[Numbers] = [array.astype(np.float32) for array in arrays]
        return prism_potential(*single).astype(np.float64)


def centre_and_breadth(x: Floats, anomaly: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of x under the negative peak of anomalies [..., point]."""
    weights = np.minimum(anomaly, 0) ** 2
    weights = weights * weights * np.gradient(x, axis=-1) + 1e-300
    weights /= weights.sum(axis=-1, keepdims=True)
    centre = (weights * x).sum(axis=-1)
    return centre, np.sqrt((weights * (x - centre[..., None]) ** 2).sum(axis=-1))


def series_terms(x: Floats) -> Floats:
    """The terms [3, term, point] at x in breadths, and their change with a shift and a stretch."""
    angles = np.arctan(x / _CORE_BREADTHS) * 2 / np.pi
    terms = chebyshev.chebvander(angles, TERMS - 1).T
    by_angle = chebyshev.chebder(np.eye(TERMS)).T @ terms[:-1]
    by_shift = -by_angle * 2 / np.pi * _CORE_BREADTHS / (_CORE_BREADTHS**2 + x**2)
    return np.array([terms, by_shift, x * by_shift])


@cache
def ensemble() -> Ensemble:
    """The bodies are seeded, and so the same in every run."""
    random = np.random.default_rng(0)
    parts = [_described(family(random, round(share * _BODIES))) for share, family in _FAMILIES]
    return Ensemble(*map(np.concatenate, zip(*parts, strict=True)))


def _described(lenses: Sequence[_Prisms]) -> tuple[Floats, Floats, Floats, Floats]:
    """The fields of `Ensemble` for bodies that are each the sum of these, the first on top."""

    def anomalies(x: Floats) -> Floats:
        return sum((lens.anomalies(x) for lens in lenses), np.zeros_like(x))

    first = lenses[0]
    x = np.maximum(np.ptp(first.x, axis=1, keepdims=True) / 4, 1) * _PLACES
    centre, breadth = centre_and_breadth(x, anomalies(x))
    nodes = chebyshev.chebpts1(TERMS)
    x = centre[:, None] + breadth[:, None] * _CORE_BREADTHS * np.tan(nodes * np.pi / 2)
    series = anomalies(x) @ np.linalg.inv(chebyshev.chebvander(nodes, TERMS - 1)).T
    bottom = np.max([lens.z.max(axis=1) for lens in lenses], axis=0)
    return series, -centre / breadth, first.z.min(axis=1) / breadth, bottom / breadth


def _about(random: np.random.Generator, count: int, median: float, spread: float) -> Floats:
    return random.lognormal(np.log(median), spread, count)


def _prisms(random: np.random.Generator, x: Floats, z: Floats, potentials: Floats) -> _Prisms:
    """Moved to a depth of 1, with a length along strike."""
    count = len(x)
    short = np.maximum(np.ptp(x, axis=1) / 2, 0.5) * _about(random, count, 1.5, 0.7)
    strike = np.where(random.random(count) < _SHORT_SHARE, short, _ENDLESS)
    return _Prisms(x, z - z.min(axis=1, keepdims=True) + 1, potentials, strike)


def _polygons(random: np.random.Generator, count: int, values: Values) -> _Prisms:
    """The first `count` convex ones of these bodies of the fit's own shapes."""
    zeros = np.zeros(len(next(value for key, value in values.items() if key != "shape")))
    x, z = corners({**values, "x_m": zeros, "top_m": zeros})
    runs, drops = np.roll(x, -1, axis=1) - x, np.roll(z, -1, axis=1) - z
    turns = runs * np.roll(drops, -1, axis=1) - drops * np.roll(runs, -1, axis=1)
    kept = np.flatnonzero((turns.min(axis=1) > -1e-9) & (drops[:, 2] >= 0))[:count]
    return _prisms(random, x[kept], z[kept], np.tile(step_potentials(x.shape[1]), (len(kept), 1)))


def _beds(random: np.random.Generator, count: int) -> list[_Prisms]:
    """Beds and stocks of any proportions. Half have parallel sides, and half a level top."""
    spare = 3 * count
    dip_deg = np.clip(random.normal(90, 30, spare), 20, 160)
    flare_deg = random.normal(10, 20, spare) * random.integers(2, size=spare)
    negative = _about(random, spare, 1.5, 0.7)
    values = {
        "shape": "oblique",
        "width_m": _about(random, spare, 1.3, 0.8),
        "negative_m": negative,
        "positive_m": negative * _about(random, spare, 2.5, 0.7),
        "left_dip_deg": np.clip(dip_deg + flare_deg / 2, 15, 165),
        "right_dip_deg": np.clip(dip_deg - flare_deg / 2, 15, 165),
        "top_tilt_deg": random.normal(0, 15, spare) * random.integers(2, size=spare),
    }
    return [_polygons(random, count, values)]


def _usual_beds(random: np.random.Generator, count: int, width: float = 1.2) -> list[_Prisms]:
    """Beds with the proportions that the fit expects."""
    negative = _about(random, count, 1.5, 0.35)
    values = {
        "shape": "bed",
        "width_m": _about(random, count, width, 0.5),
        "negative_m": negative,
        "positive_m": negative * _about(random, count, 2.7, 0.35),
        "dip_deg": np.clip(random.normal(90, 22, count), 20, 160),
    }
    return [replace(_polygons(random, count, values), strike=np.full(count, _ENDLESS))]


def _triangles(shape: str) -> Callable[[np.random.Generator, int], list[_Prisms]]:
    def family(random: np.random.Generator, count: int) -> list[_Prisms]:
        height = _about(random, count, 4, 0.6)
        sizes = {"width_m": _about(random, count, 2.5, 0.7), "height_m": height}
        negative = height * random.uniform(0.15, 0.6, count)
        return [_polygons(random, count, {"shape": shape, "negative_m": negative, **sizes})]

    return family


def _cylinders(random: np.random.Generator, count: int) -> list[_Prisms]:
    fraction = random.uniform(0.2, 1, count)
    values = {"radius_m": _about(random, count, 1.3, 0.8), "negative_fraction": fraction}
    return [_polygons(random, count, {"shape": "octagon", **values})]


def _rounded(random: np.random.Generator, count: int) -> list[_Prisms]:
    """From ellipses to boxes, slanted and tilted, whose potential changes gradually with depth."""
    angles = 2 * np.pi * (np.arange(_ROUND_CORNERS) + 0.5) / _ROUND_CORNERS
    power = random.uniform(0.1, 1, (count, 1))
    across, down = (np.sign(wave) * abs(wave) ** power for wave in (np.cos(angles), np.sin(angles)))
    across *= _about(random, count, 0.7, 0.8)[:, None]
    down *= _about(random, count, 1.5, 0.9)[:, None]
    x = across + random.normal(0, 0.5, (count, 1)) * down
    z = down + random.normal(0, 0.15, (count, 1)) * x
    x -= np.take_along_axis(x, np.argsort(z, axis=1)[:, :2], axis=1).mean(axis=1, keepdims=True)
    depths = (z + np.roll(z, -1, axis=1)) / (2 * np.ptp(z, axis=1, keepdims=True)) + 0.5
    level, zone = random.uniform(0.15, 0.6, (count, 1)), _about(random, count, 0.3, 0.8)[:, None]
    return [_prisms(random, x, z, np.tanh((depths - level) / zone))]


def _pairs(random: np.random.Generator, count: int) -> list[_Prisms]:
    """A thin lens with another beside and below it, so close that they have one anomaly."""
    (upper,), (lower,) = (_usual_beds(random, count, width=0.6) for _lens in range(2))
    size, shift = random.uniform(1, 2, (count, 1)), random.normal(0, 1.2, (count, 1))
    potentials = lower.potentials * _about(random, count, 1.0, 0.5)[:, None]
    return [upper, replace(lower, x=lower.x + shift, z=lower.z + size - 1, potentials=potentials)]


_FAMILIES = (
    (0.05, _usual_beds),
    (0.33, _beds),
    (0.08, _cylinders),
    (0.03, _triangles("anticline")),
    (0.03, _triangles("syncline")),
    (0.33, _rounded),
    (0.15, _pairs),
)
