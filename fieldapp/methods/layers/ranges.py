"""Equivalence: the range of each value among the layered models that fit as well."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from fieldapp.methods.layers.fitting import RANGE_ALLOWANCE, rounded_exp
from fieldapp.methods.layers.results import Range
from fieldapp.physics.arrays import Floats
from fieldapp.physics.inversion.extremes import extremes
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve


def layer_ranges(
    problem: Problem, fitted: Floats, layers: int, products: bool = False
) -> dict[str, list[Range]]:
    """A range for each layer, by the keys of a model, and with `products` of its S and T too.

    The parameters are each ln rho, each ln h, and then perhaps each ln rho_v.
    """
    best, free = solve(problem, fitted[None], FitLimits()), problem.free
    cost, spare = float(best.cost[0]), len(problem.observed) - int(free.sum())
    # Readings that scatter more than their errors allow more; those that scatter less are luck.
    most_cost = cost + RANGE_ALLOWANCE * max(1.0, cost / max(spare, 1))
    is_depth_free = np.cumsum(free[layers : 2 * layers - 1]) > 0
    sought = np.r_[free, is_depth_free, np.full(2 * (layers - 1), products)]

    def measures(parameters: Floats) -> tuple[Floats, Floats]:
        values, gradients = _measures(parameters, layers)
        return values[:, sought], gradients[:, sought]

    at_fit = _measures(fitted[None], layers)[0][0]
    ranges: list[Range] = [(value, value) for value in rounded_exp(at_fit)]
    if sought.any():
        ends = extremes(problem, best.parameters[0], measures, most_cost)
        for index, (low, high), (open_low, open_high) in zip(
            np.flatnonzero(sought), ends.values, ends.is_open, strict=True
        ):
            ranges[index] = (
                None if open_low else math.exp(min(low, at_fit[index])),
                None if open_high else math.exp(max(high, at_fit[index])),
            )
    depth, conductance, transverse = (
        ranges[len(fitted) + n * (layers - 1) :][: layers - 1] for n in range(3)
    )
    by_key = {
        "rho_ohmm": ranges[:layers],
        "thickness_m": ranges[layers : 2 * layers - 1],
        "depth_m": depth,
    }
    if products:
        by_key |= {"conductance_s": conductance, "transverse_ohmm2": transverse}
    if vertical := ranges[2 * layers - 1 : len(fitted)]:
        by_key["rho_vertical_ohmm"] = vertical
    return by_key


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


def _measures(parameters: Floats, layers: int) -> tuple[Floats, Floats]:
    """The parameters and then the ln of each depth, each S and each T, with their gradients."""
    thicknesses = slice(layers, 2 * layers - 1)
    unit, thickness_m = np.eye(parameters.shape[1]), np.exp(parameters[:, thicknesses])
    depth_m = thickness_m.cumsum(axis=1)
    by_depth = np.tril(thickness_m[:, None, :] / depth_m[:, :, None]) @ unit[thicknesses]
    rho, thickness = unit[: layers - 1], unit[thicknesses]
    products = np.concatenate([thickness - rho, thickness + rho])
    by_parameter, by_product = (
        np.broadcast_to(matrix, (len(parameters), *matrix.shape)) for matrix in (unit, products)
    )
    values = np.hstack([parameters, np.log(depth_m), parameters @ products.T])
    return values, np.hstack([by_parameter, by_depth, by_product])
