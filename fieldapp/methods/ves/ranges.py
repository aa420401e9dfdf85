"""Equivalence: the range of each value among the layered models that fit as well."""

import math
from dataclasses import replace

import numpy as np

from fieldapp.methods.ves import limits
from fieldapp.methods.ves.layers import LayeredFit
from fieldapp.physics.arrays import Floats
from fieldapp.physics.inversion.extremes import extremes
from fieldapp.physics.inversion.fit import Effort, solve

Range = tuple[float | None, float | None]
"""None is an open end."""

KEYS = ("rho_ohmm", "thickness_m", "depth_m", "conductance_s", "transverse_ohmm2")


def ranges_of(fit: LayeredFit) -> dict[str, list[Range]]:
    """By each of `KEYS`, a range for every layer. The last layer has only its resistivity."""
    whitening = fit.observations.whitening

    def respond(parameters: Floats) -> tuple[Floats, Floats]:
        predicted, jacobian = fit.problem.respond(parameters)
        return predicted @ whitening.T, whitening @ jacobian

    # With the steps free to give, as they would under other noise.
    observed = whitening @ fit.problem.observed
    problem = replace(
        fit.problem, respond=respond, observed=observed, weights=np.ones(len(observed))
    )
    best = solve(problem, fit.parameters[None], Effort())
    cost, spare = float(best.cost[0]), len(observed) - len(fit.parameters) + len(fit.fixed)
    # Readings that scatter more than their errors allow more; those that scatter less are luck.
    most_cost = cost + limits.RANGE_ALLOWANCE * max(1.0, cost / max(spare, 1))
    found = extremes(
        problem, best.parameters[0], lambda rows: _measures(rows, fit.layers), most_cost
    )

    own = _measures(fit.parameters[None], fit.layers)[0][0]
    ends = np.stack([np.minimum(found.values[:, 0], own), np.maximum(found.values[:, 1], own)], 1)
    ranges: list[Range] = [
        (None if open_low else math.exp(low), None if open_high else math.exp(high))
        for (low, high), (open_low, open_high) in zip(ends, found.is_open, strict=True)
    ]
    for index, name in enumerate(fit.names):
        if name in fit.fixed:
            ranges[index] = (fit.fixed[name], fit.fixed[name])
    starts = [0, *(fit.layers + (fit.layers - 1) * n for n in range(len(KEYS)))]
    return {key: ranges[starts[n] : starts[n + 1]] for n, key in enumerate(KEYS)}


def _measures(parameters: Floats, layers: int) -> tuple[Floats, Floats]:
    """The logarithms of all that `KEYS` names, with their gradients."""
    unit = np.eye(parameters.shape[1])
    rho, thickness = unit[: layers - 1], unit[layers:]
    thickness_m = np.exp(parameters[:, layers:])
    depth_m = thickness_m.cumsum(axis=1)
    by_depth = np.tril(thickness_m[:, None, :] / depth_m[:, :, None]) @ thickness
    products = np.concatenate([thickness - rho, thickness + rho])
    values = np.concatenate([parameters, np.log(depth_m), parameters @ products.T], axis=1)
    tiled = [np.broadcast_to(rows, (len(parameters), *rows.shape)) for rows in (unit, products)]
    return values, np.concatenate([tiled[0], by_depth, tiled[1]], axis=1)
