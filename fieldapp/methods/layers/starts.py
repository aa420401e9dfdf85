"""Where the search for a layered model begins. A start is each ln rho, then each ln h."""

import math
from itertools import combinations, pairwise

import numpy as np

from fieldapp.physics.arrays import Floats

_MOST_STARTS = 10
# More layers than this are only spread evenly: the ways to place them are too many to try.
MOST_PLACED = 8
# The halves of a split layer start this far to either side of it, in ln rho.
_CONTRAST = 0.4
# The top layer is split this factor above its bottom, and the base at least that below its top.
_TOP_SPLIT, _BASE_SPLIT = 3, 2
_FINALISTS = 3
# Starts whose parameters all lie this close, in ln, lead to one model.
_ALIKE = 0.3

Curve = tuple[Floats, Floats]
"""Rising ln depths, and the ln rho_a that is seen down to each."""


def even_start(curve: Curve, layers: int) -> Floats:
    """One start with the mean rho_a in every layer.

    Its boundaries are spread between half the least and the greatest skin depth.
    """
    top, span = _depths(curve)
    log_depth = top + span * np.linspace(0, 1, layers - 1) - math.log(2) / 2
    return _start(np.full(layers, curve[1].mean()), np.exp(log_depth))[None]


def curve_starts(curve: Curve, layers: int) -> Floats:
    """Starts with their boundaries spread over the sounding, and resistivities off the curve."""
    if not 1 < layers <= MOST_PLACED:
        return even_start(curve, layers)
    top, span = _depths(curve)
    ways = list(combinations(top + span * np.linspace(-0.1, 0.9, layers + 2), layers - 1))
    starts = []
    for way in ways[:: math.ceil(len(ways) / _MOST_STARTS)]:
        middles = [(upper + lower) / 2 for upper, lower in pairwise(way)]
        log_rho = np.interp([top, *middles, top + span], *curve)
        # A curve always understates its layers' contrasts.
        log_rho[1:] += np.diff(log_rho) / 2
        starts.append(_start(log_rho, np.exp(way)))
    return np.array(starts)


def split_starts(curve: Curve, simpler: Floats) -> Floats:
    """Starts made from the parameters of a fit with one layer fewer."""
    log_rho, log_thickness = np.split(simpler, [(len(simpler) + 1) // 2])
    top, span = _depths(curve)
    seen_m = math.exp(top), math.exp(top + span)
    return split_layers(log_rho, np.exp(log_thickness).cumsum(), seen_m, _CONTRAST)


def split_layers(
    log_rho: Floats, depth_m: Floats, seen_m: tuple[float, float], contrast: float
) -> Floats:
    """Starts that split each layer in two, one way up and the other, at its middle on a log axis.

    `seen_m` are the least and the greatest depth that the sounding sees.
    """
    first_m = depth_m[0] / _TOP_SPLIT**2 if len(depth_m) else seen_m[0]
    last_m = max(seen_m[1], _BASE_SPLIT**2 * depth_m.max(initial=0))
    starts = []
    for layer, (upper_m, lower_m) in enumerate(pairwise((first_m, *depth_m, last_m))):
        boundaries_m = np.insert(depth_m, layer, math.sqrt(upper_m * lower_m))
        for step in (-contrast, contrast):
            halves = np.insert(log_rho, layer, log_rho[layer] + step)
            halves[layer + 1] -= step
            starts.append(_start(halves, boundaries_m))
    return np.array(starts)


def distinct(parameters: Floats, cost: Floats) -> Floats:
    """The parameters of the best few models that differ from each other."""
    kept: list[Floats] = []
    for row in parameters[np.argsort(cost)]:
        if len(kept) < _FINALISTS and all(np.abs(row - other).max() > _ALIKE for other in kept):
            kept.append(row)
    return np.array(kept)


def _depths(curve: Curve) -> tuple[float, float]:
    """The ln of the least depth seen, and the span to the greatest: some even for one line."""
    log_depth = curve[0]
    return float(log_depth[0]), max(float(np.ptp(log_depth)), 1.0)


def _start(log_rho: Floats, depth_m: Floats) -> Floats:
    return np.concatenate([log_rho, np.log(np.diff(depth_m, prepend=0))])
