"""Equivalence: the range of each value among the layered models that fit as well."""

import math

import numpy as np

from fieldapp.methods.rmt.layers import LayeredFit
from fieldapp.methods.rmt.problem import split
from fieldapp.methods.ves.limits import RANGE_ALLOWANCE
from fieldapp.methods.ves.ranges import Range
from fieldapp.physics.arrays import Floats
from fieldapp.physics.extremes import extremes
from fieldapp.physics.fit import Effort, solve


def ranges_of(fit: LayeredFit) -> dict[str, list[Range]]:
    """A range for each layer, by the keys of a model. A rho_v that was tied may be anything."""
    best = solve(fit.problem, fit.parameters[None], Effort())
    cost, spare = float(best.cost[0]), len(fit.residuals) - int(fit.free.sum())
    # Readings that scatter more than their errors allow more; those that scatter less are luck.
    most_cost = cost + RANGE_ALLOWANCE * max(1.0, cost / max(spare, 1))
    sought = np.r_[fit.free, np.cumsum(fit.free[fit.layers : -fit.layers]) > 0]

    def measures(parameters: Floats) -> tuple[Floats, Floats]:
        values, gradients = _measures(parameters)
        return values[:, sought], gradients[:, sought]

    own = _measures(fit.parameters[None])[0][0]
    ranges: list[Range] = [(value, value) for value in (float(f"{v:.12g}") for v in np.exp(own))]
    if sought.any():
        found = extremes(fit.problem, best.parameters[0], measures, most_cost)
        for index, (low, high), (open_low, open_high) in zip(
            np.flatnonzero(sought), found.values, found.is_open, strict=True
        ):
            ranges[index] = (
                None if open_low else math.exp(min(low, own[index])),
                None if open_high else math.exp(max(high, own[index])),
            )
    layers = fit.layers
    by_key = {
        "rho_ohmm": ranges[:layers],
        "thickness_m": ranges[layers : 2 * layers - 1],
        "depth_m": ranges[3 * layers - 1 :],
    }
    if fit.request.anisotropic:
        vertical = zip(ranges[2 * layers - 1 :], fit.tied, strict=False)
        by_key["rho_vertical_ohmm"] = [(None, None) if tied else ends for ends, tied in vertical]
    return by_key


def _measures(parameters: Floats) -> tuple[Floats, Floats]:
    """The parameters and then the ln of each boundary's depth, with their gradients."""
    unit, thickness_m = np.eye(parameters.shape[1]), np.exp(split(parameters)[1])
    depth_m = thickness_m.cumsum(axis=1)
    by_depth = np.tril(thickness_m[:, None, :] / depth_m[:, :, None]) @ split(unit)[1].T
    tiled = np.broadcast_to(unit, (len(parameters), *unit.shape))
    return np.hstack([parameters, np.log(depth_m)]), np.hstack([tiled, by_depth])
