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
from itertools import pairwise

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em._bessel import cylinder_functions

# A wire's own field is singular, so a receiver is taken to be at least this far from it.
NEAREST_M = 0.01

# Wavenumbers below are in units of one over the greatest distance to the cable.
# The path's height. J grows as its exponential, and the panels may be twice as long.
_HEIGHT = 2.5
# The climb to it, in panels that shrink towards the origin, where low frequencies have detail.
_CLIMB = np.array([0, 1 / 64, 1 / 16, 1 / 4, 1]) * _HEIGHT * complex(0.6, 1)
# Gauss's nodes in a panel of the climb, and of the level part.
_CLIMB_ORDER, _LEVEL_ORDER = (6, 6, 6, 7), 7
# At this imaginary part of the wavenumber times the least distance, a Hankel function is 3e-10.
_FADED = 22.0
# The greatest distance over the least is rounded up to a power of this, so that paths are shared.
_SPREAD_STEP = 2 ** (1 / 16)


@dataclass(frozen=True)
class _Ray:
    """The part of the path on which one Hankel function decays, in panels that grow."""

    degrees: float
    first_panel: float
    growth: float
    order: int

    def nodes(self, spread: float) -> tuple[Complexes, Complexes]:
        """Its nodes from its start, and their steps."""
        direction = cmath.rect(1, math.radians(self.degrees))
        reach = _FADED / abs(direction.imag) * spread / self.first_panel
        panels = math.ceil(math.log(reach, self.growth))
        edges = self.first_panel * direction * reach ** (np.arange(panels + 1) / panels)
        return _gauss(np.r_[0, edges], self.order)


# A conductor's singularities start at 45 degrees under the axis, and the lower ray keeps clear of
# them. The upper one meets none, so it is steep, and its function hardly oscillates.
_UPPER_RAY, _LOWER_RAY = _Ray(55, 9.0, 3.5, 9), _Ray(-27, 13.0, 2.15, 10)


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
    along_m, offset_m = receiver_m
    if distances_m(length_m, receiver_m)[0] < NEAREST_M:
        offset_m = math.copysign(NEAREST_M, offset_m)
    nearest_m, furthest_m = distances_m(length_m, (along_m, offset_m))
    spread = _SPREAD_STEP ** math.ceil(math.log(furthest_m / nearest_m, _SPREAD_STEP))
    nodes, steps, kinds = _path(round(wave * furthest_m, 6), spread)
    wavenumbers = nodes / furthest_m

    ends_m = along_m + np.array([-length_m, length_m]) / 2
    x_m, pieces_m = _along_cable(ends_m, nearest_m, wave)
    # The last two distances are those to the electrodes.
    r_m = np.hypot(np.concatenate([x_m, ends_m]), offset_m)
    zeroth, first = cylinder_functions(r_m[:, None] * wavenumbers, kinds)
    wire = pieces_m @ zeroth[:-2] * wavenumbers
    down = -(pieces_m * offset_m / r_m[:-2]) @ first[:-2] * wavenumbers**2
    along, across = np.array([ends_m, [offset_m, offset_m]]) * [-1, 1] / r_m[-2:] @ first[-2:]
    scale = steps[:, None] / (2 * math.pi * furthest_m)
    te, tm = np.array([wire - along, -across, down]), np.array([along, across])
    return CableWeights(wavenumbers, te.T * scale, tm.T * scale)


@lru_cache(maxsize=256)
def _path(wave: float, spread: float) -> tuple[Complexes, Complexes, Floats]:
    """The nodes of the head and of both rays, their steps, and the kind of function on each.

    The rays' steps are halved, since J is the mean of the two Hankel functions.
    """
    level = _CLIMB[-1] + np.linspace(0, wave + 1, 1 + math.ceil((wave + 1) / (2 * _HEIGHT)))
    climb = [_gauss(_CLIMB[n : n + 2], order) for n, order in enumerate(_CLIMB_ORDER)]
    head, head_steps = np.hstack([*climb, _gauss(level, _LEVEL_ORDER)])
    (upper, upper_steps), (lower, lower_steps) = _UPPER_RAY.nodes(spread), _LOWER_RAY.nodes(spread)
    return (
        np.concatenate([head, level[-1] + upper, level[-1] + lower]),
        np.concatenate([head_steps, upper_steps / 2, lower_steps / 2]),
        np.repeat([0.0, 1.0, -1.0], [len(head), len(upper), len(lower)]),
    )


def _along_cable(ends_m: Floats, nearest_m: float, wave: float) -> tuple[Floats, Floats]:
    """Nodes and their lengths, closest where the cable is nearest, and no sparser than a wave."""
    first, last = (math.asinh(end_m / nearest_m) for end_m in ends_m.tolist())
    panels = 1 + int(last - first)
    graded_m = [
        nearest_m * math.sinh(first + (last - first) * n / panels) for n in range(panels + 1)
    ]
    edges_m = graded_m[:1]
    for left_m, right_m in pairwise(graded_m):
        pieces = 1 + int((right_m - left_m) * wave / (2 * math.pi))
        edges_m += [left_m + (right_m - left_m) * (n + 1) / pieces for n in range(pieces)]
    nodes_m, lengths_m = _gauss(np.array(edges_m, dtype=np.complex128), 8)
    return nodes_m.real, lengths_m.real


def _gauss(edges: Complexes, order: int) -> tuple[Complexes, Complexes]:
    nodes, weights = _legendre(order)
    half = (edges[1:] - edges[:-1])[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


@cache
def _legendre(order: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(order)
