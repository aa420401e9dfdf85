"""A grounded cable's Hankel integrals, folded into weights that depend only on the geometry.

The air's branch point and any guided waves lie on or under the real axis of the wavenumber, so
the path runs above it until they are passed. There J is split into its two Hankel functions, and
each leaves on the ray along which it decays. One path then serves every distance to the cable,
and no tail has to be extrapolated.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats

# A wire's own field is singular, so a receiver is taken to be at least this far from it.
NEAREST_M = 0.01

# Wavenumbers below are in units of one over the greatest distance to the cable.
# The path's height. J grows as its exponential, and the panels may be twice as long.
_HEIGHT = 2.5
# The climb to it, in panels that shrink towards the origin, where low frequencies have detail.
_CLIMB = np.array([0, 1 / 64, 1 / 16, 1 / 4, 1]) * _HEIGHT * complex(0.6, 1)
# A conductor's singularities start at 45 degrees from the axis, and the rays keep clear of them.
_RAY = cmath.rect(1, math.radians(27))
_FIRST_RAY_PANEL, _RAY_GROWTH = 4.5, 2.1
# At this wavenumber times the least distance, a Hankel function has fallen to 1e-12.
_FADED = 60.0


@dataclass(frozen=True)
class CableWeights:
    """Quadrature weights that turn a kernel at `wavenumbers` (1/m) into a field per ampere.

    `te` has columns for the field along the cable, across it and down. `tm` has the first two, and
    comes from the electrodes alone.
    """

    wavenumbers: Complexes
    te: Complexes
    tm: Complexes


def distances_m(length_m: float, receiver_m: tuple[float, float]) -> tuple[float, float]:
    """From the receiver to the nearest point of the cable, and to the furthest."""
    along_m, offset_m = abs(receiver_m[0]), receiver_m[1]
    nearest_m = math.hypot(max(along_m - length_m / 2, 0), offset_m)
    return nearest_m, math.hypot(along_m + length_m / 2, offset_m)


@lru_cache(maxsize=256)
def cable_weights(length_m: float, receiver_m: tuple[float, float], wave: float) -> CableWeights:
    """Return the weights for a cable and a receiver at (along, offset) from its middle.

    `wave` is the greatest wavenumber, in 1/m, of any wave that travels without loss.
    """
    from scipy import special

    along_m, offset_m = receiver_m
    if distances_m(length_m, receiver_m)[0] < NEAREST_M:
        offset_m = math.copysign(NEAREST_M, offset_m)
    nearest_m, furthest_m = distances_m(length_m, (along_m, offset_m))
    (head, head_steps), (ray, ray_steps) = _path(wave * furthest_m, furthest_m / nearest_m)
    wavenumbers = np.concatenate([head, *ray]) / furthest_m
    steps = np.concatenate([head_steps, *ray_steps / 2]) / (2 * math.pi * furthest_m)

    def bessel(order: int, distance_m: Floats) -> Complexes:
        scaled = distance_m[:, None] / furthest_m
        parts = (
            special.jv(order, scaled * head),
            _hankel(order, scaled * ray[0]),
            _hankel(order, (scaled * ray[1]).conj()).conj(),
        )
        weighted: Complexes = np.concatenate(parts, axis=1) * steps
        return weighted

    ends_m = along_m + np.array([-length_m, length_m]) / 2
    x_m, pieces_m = _along_cable(ends_m, nearest_m, wave)
    r_m, to_ends_m = np.hypot(x_m, offset_m), np.hypot(ends_m, offset_m)
    wire = pieces_m @ bessel(0, r_m) * wavenumbers
    down = -(pieces_m * offset_m / r_m) @ bessel(1, r_m) * wavenumbers**2
    directions = np.array([ends_m, [offset_m, offset_m]]) * [-1, 1] / to_ends_m
    tm = (directions @ bessel(1, to_ends_m)).T
    return CableWeights(wavenumbers, np.stack([wire - tm[:, 0], -tm[:, 1], down], axis=1), tm)


def _hankel(order: int, argument: Complexes) -> Complexes:
    """The first Hankel function, with zero where it has decayed to nothing."""
    from scipy import special

    values = np.zeros_like(argument)
    alive = argument.imag < _FADED
    values[alive] = special.hankel1(order, argument[alive])
    return values


def _path(
    wave: float, spread: float
) -> tuple[tuple[Complexes, Complexes], tuple[Complexes, Complexes]]:
    """Nodes and steps of the head, and of the rays: a row for the upper, and one for the lower."""
    level = _CLIMB[-1] + np.linspace(0, wave + 1, 1 + math.ceil((wave + 1) / (2 * _HEIGHT)))
    panels = math.ceil(math.log(_FADED * spread / _FIRST_RAY_PANEL, _RAY_GROWTH))
    out, steps = _gauss(np.r_[0, np.geomspace(_FIRST_RAY_PANEL, _FADED * spread, panels + 1)], 9)
    turns = np.array([[_RAY], [_RAY.conjugate()]])
    return _gauss(np.r_[_CLIMB, level[1:]], 8), (level[-1] + turns * out, turns * steps)


def _along_cable(ends_m: Floats, nearest_m: float, wave: float) -> tuple[Floats, Floats]:
    """Nodes and their lengths, closest where the cable is nearest, and no sparser than a wave."""
    first, last = np.arcsinh(ends_m / nearest_m)
    graded_m = nearest_m * np.sinh(np.linspace(first, last, 2 + int(last - first)))
    pieces = 1 + (np.diff(graded_m) * wave / (2 * math.pi)).astype(np.intp)
    edges_m = np.interp(np.arange(pieces.sum() + 1), np.r_[0, pieces.cumsum()], graded_m)
    nodes_m, lengths_m = _gauss(edges_m.astype(np.complex128), 8)
    return nodes_m.real, lengths_m.real


def _gauss(edges: Complexes, order: int) -> tuple[Complexes, Complexes]:
    nodes, weights = _legendre(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


@cache
def _legendre(order: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(order)
