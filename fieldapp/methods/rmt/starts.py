"""Where the search for a layered model begins."""

import math
from itertools import combinations, pairwise

import numpy as np

from fieldapp.methods.rmt.problem import Sounding, split
from fieldapp.physics.arrays import Floats

_MOST_STARTS = 10
# More layers than this are only spread evenly: the ways to place them are too many to try.
_MOST_PLACED = 8
# The halves of a split layer start this far to either side of it, in ln rho.
_CONTRAST = 0.4
# Bedded ground has rho_v above rho_h, commonly by about these ratios.
_VERTICAL_RATIOS = (2.5, 7.0)


def even_start(sounding: Sounding, layers: int) -> Floats:
    """The mean rho_a, with boundaries between half the least and the greatest skin depth."""
    top, span = _depths(sounding)
    log_depth = top + span * np.linspace(0, 1, layers - 1) - math.log(2) / 2
    return _isotropic(np.full(layers, sounding.curve[1].mean()), np.exp(log_depth))[None]


def curve_starts(sounding: Sounding, layers: int) -> Floats:
    """Starts with their boundaries spread over the sounding, and resistivities off the curve."""
    if not 1 < layers <= _MOST_PLACED:
        return even_start(sounding, layers)
    top, span = _depths(sounding)
    ways = list(combinations(top + span * np.linspace(-0.1, 0.9, layers + 2), layers - 1))
    starts = []
    for way in ways[:: math.ceil(len(ways) / _MOST_STARTS)]:
        middles = [(upper + lower) / 2 for upper, lower in pairwise(way)]
        log_rho = np.interp([top, *middles, top + span], *sounding.curve)
        # A curve always understates its layers' contrasts.
        log_rho[1:] += np.diff(log_rho) / 2
        starts.append(_isotropic(log_rho, np.exp(way)))
    return np.array(starts)


def split_starts(sounding: Sounding, simpler: Floats) -> Floats:
    """Starts that split each layer of a simpler model in two, one way up and the other."""
    log_rho, log_thickness, _log_vertical = split(simpler)
    depth_m, (top, span) = np.exp(log_thickness).cumsum(), _depths(sounding)
    first_m = depth_m[0] / 9 if len(depth_m) else math.exp(top)
    last_m = max(math.exp(top + span), 4 * depth_m.max(initial=0))
    starts = []
    for layer, (upper_m, lower_m) in enumerate(pairwise((first_m, *depth_m, last_m))):
        boundaries_m = np.insert(depth_m, layer, math.sqrt(upper_m * lower_m))
        for contrast in (-_CONTRAST, _CONTRAST):
            halves = np.insert(log_rho, layer, log_rho[layer] + contrast)
            halves[layer + 1] -= contrast
            starts.append(_isotropic(halves, boundaries_m))
    return np.array(starts)


def vertical_starts(models: Floats) -> Floats:
    """Each model as it is, and then with one layer at a time made anisotropic."""
    by_layer = split(np.eye(models.shape[1]))[2].T[:_MOST_PLACED]
    raised = [math.log(ratio) * by_layer for ratio in _VERTICAL_RATIOS]
    changes = np.concatenate([np.zeros_like(models[:1]), *raised])
    return np.concatenate([model + changes for model in models])


def _depths(sounding: Sounding) -> tuple[float, float]:
    """The ln of the least depth seen, and the span to the greatest: some even for one line."""
    log_depth = sounding.curve[0]
    return float(log_depth[0]), max(float(np.ptp(log_depth)), 1.0)


def _isotropic(log_rho: Floats, depth_m: Floats) -> Floats:
    return np.concatenate([log_rho, np.log(np.diff(depth_m, prepend=0)), log_rho])
