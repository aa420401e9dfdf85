"""The zero-order Hankel transform at many distances, as one matrix over a shared grid.

The filter is the 120-point J0 filter of D. Guptasarma and B. Singh (1997), Geophysical
Prospecting 45, 745-762, as the libdlf package ships it under CC BY 4.0. Its weights add up to
exactly one, which is what keeps it accurate over contrasts of 10 000 : 1.
"""

import math
from functools import cache

import libdlf
import numpy as np

from fieldapp.physics.arrays import Floats

# Points of the Lagrange polynomial that moves the filter onto the grid.
_ORDER = 24


def j0_transform(distances_m: Floats, density: int) -> tuple[Floats, Floats]:
    """Return wavenumbers k (1/m) and a matrix W, a row per distance r.

    ``W @ f(k)`` is the integral of f(k) J0(k r) dk from zero to infinity, for an f that is
    smooth in ln k and bounded. The grid has `density` points to each step of the filter.
    """
    first, filter_step, filter_weights = _filter()
    step, weights = filter_step / density, np.kron(filter_weights, np.eye(density)[0])
    # The filter wants f at ln k = first + n * step - ln r. So all of one distance's samples miss
    # the grid by the same fraction of a step, and share their interpolation weights.
    lag = -np.log(distances_m) / step
    whole = np.floor(lag).astype(np.intp)
    start = whole - whole.min()
    matrix = np.zeros((len(distances_m), start.max() + len(weights) + _ORDER - 1))
    for row, offset, spread in zip(matrix, start, _lagrange_weights(lag - whole), strict=True):
        moved = np.convolve(weights, spread)
        row[offset : offset + len(moved)] = moved
    nodes = np.arange(matrix.shape[1]) + whole.min() - (_ORDER // 2 - 1)
    return np.exp(first + step * nodes), matrix / distances_m[:, None]


def interpolation(positions: Floats, nodes: int) -> Floats:
    """Return the matrix that takes values at 0, 1, 2... to these positions.

    The values are taken to be flat beyond both ends.
    """
    whole = np.floor(positions).astype(np.intp)
    columns = np.clip(whole[:, None] + np.arange(_ORDER) - (_ORDER // 2 - 1), 0, nodes - 1)
    matrix = np.zeros((len(positions), nodes))
    rows = np.arange(len(positions))[:, None]
    np.add.at(matrix, (rows, columns), _lagrange_weights(positions - whole))
    return matrix


@cache
def _filter() -> tuple[float, float, Floats]:
    """Return the logarithm of the filter's first abscissa, their step, and the weights."""
    base, weights = libdlf.hankel.gupt_120_1997()
    return float(np.log(base[0])), float(np.log(base[-1] / base[0]) / (len(base) - 1)), weights


def _lagrange_weights(fractions: Floats) -> Floats:
    """Return a row of weights for each point between the two middle nodes of the stencil."""
    nodes = np.arange(_ORDER) - (_ORDER // 2 - 1)
    binomials = np.array([(-1) ** n * float(math.comb(_ORDER - 1, n)) for n in range(_ORDER)])
    # The barycentric form, nudged so that a point on a node divides by no zero.
    terms = binomials / (np.clip(fractions, 1e-15, 1 - 1e-15)[:, None] - nodes)
    weights: Floats = terms / terms.sum(axis=1, keepdims=True)
    return weights
