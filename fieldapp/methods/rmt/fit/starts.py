"""Where the search for a layered model begins, with a rho_v for every layer."""

import math

import numpy as np

from fieldapp.methods.layers import starts as layer_starts
from fieldapp.methods.layers.parameters import with_vertical
from fieldapp.methods.rmt.fit.problem import Sounding, split
from fieldapp.physics.arrays import Floats

# Bedded ground has rho_v above rho_h, commonly by about these ratios.
_VERTICAL_RATIOS = (2.5, 7.0)


def even_start(sounding: Sounding, layers: int) -> Floats:
    return with_vertical(layer_starts.even_start(sounding.curve, layers))


def curve_starts(sounding: Sounding, layers: int) -> Floats:
    return with_vertical(layer_starts.curve_starts(sounding.curve, layers))


def split_starts(sounding: Sounding, simpler: Floats) -> Floats:
    horizontal = np.concatenate(split(simpler)[:2])
    return with_vertical(layer_starts.split_starts(sounding.curve, horizontal))


def vertical_starts(models: Floats) -> Floats:
    """Each model as it is, and then with one layer at a time made anisotropic."""
    by_layer = split(np.eye(models.shape[1]))[2].T[: layer_starts.MOST_PLACED]
    raised = [math.log(ratio) * by_layer for ratio in _VERTICAL_RATIOS]
    changes = np.concatenate([np.zeros_like(models[:1]), *raised])
    return np.concatenate([model + changes for model in models])
