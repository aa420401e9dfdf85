"""Which values of a layered model are uncertain: by their ranges, or by the fit's slope."""

from collections.abc import Mapping, Sequence

import numpy as np

from fieldapp.methods.layers.results import Range
from fieldapp.physics.arrays import Floats


def open_ends(ranges: Mapping[str, Sequence[Range]]) -> list[bool]:
    """Whether the range of each parameter has an open end."""
    keys = ("rho_ohmm", "thickness_m", "rho_vertical_ohmm")
    return [None in ends for key in keys for ends in ranges.get(key, ())]


def parameter_variance(weighted: Floats, prior: float) -> Floats:
    """Each parameter's variance, which is the diagonal of (J'J + I / prior^2)^-1."""
    rows = np.r_[weighted, np.eye(weighted.shape[1]) / prior]
    _left, strengths, ways = np.linalg.svd(rows, full_matrices=False)
    diagonal: Floats = ((ways / strengths[:, None]) ** 2).sum(axis=0)
    return diagonal
