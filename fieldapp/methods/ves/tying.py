"""A line of soundings fitted together, so that neighbours have like layers."""

import statistics
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldapp.methods.ves import limits
from fieldapp.methods.ves.interpretation import VesInterpretation
from fieldapp.methods.ves.inversion import VesFit, fit_automatically, fit_layers, holding, met
from fieldapp.methods.ves.target import base_boundary
from fieldapp.physics.inversion.fit import FitLimits, solve

_SWEEPS = 40
# The sweeps end once no value moves by more than this, in ln.
_SETTLED = 0.005
_EFFORT = FitLimits(steps=10)


def tied_fits(
    line: Sequence[VesInterpretation], layers: int | None, strength: float
) -> list[VesFit]:
    """Fit a line of soundings together, holding each one's layers near those of its neighbours.

    The cost is that of all the soundings, plus the differences between neighbours in ln rho and
    ln h. It is lowered one sounding at a time, there and back, so the work grows only as the line.

    Fixed values stay, and so does the depth of a base that was asked for or that a borehole gives.
    A sounding that can't keep those with the line's number of layers keeps its own model.
    """
    is_automatic = layers is None
    if layers is None:
        # Enough for most of them. Where a layer is absent, it can grow thin or like the next.
        layers = max(2, sorted(model.fit.layers for model in line)[len(line) * 3 // 4])
        layers = min(layers, statistics.median_low((len(m.fit.residuals) + 1) // 2 for m in line))
    members = {
        index: member
        for index, model in enumerate(line)
        if (member := _with_layers(model, layers, is_automatic))
    }
    problems = [
        fit.objective(depths_m, by_stated_errors=True) for fit, depths_m in members.values()
    ]
    parameters = np.array([fit.parameters for fit, _depths_m in members.values()])
    weights = strength / np.repeat([limits.TIED_RHO, limits.TIED_THICKNESS], [layers, layers - 1])

    order = list(range(len(members)))
    for _sweep in range(_SWEEPS if len(members) > 1 else 0):
        before = parameters.copy()
        for index in order:
            near = parameters[[n for n in (index - 1, index + 1) if 0 <= n < len(members)]]
            problem = problems[index].with_priors(
                np.eye(len(weights)), near.mean(axis=0), weights * len(near) ** 0.5
            )
            # A neighbour's model is a start too, in case this one's layers mean other things.
            solutions = solve(problem, np.vstack([parameters[index], near]), _EFFORT)
            parameters[index] = solutions.parameters[solutions.best]
        order.reverse()
        if np.abs(parameters - before).max() < _SETTLED:
            break
    tied = {
        index: met(replace(fit, parameters=row), depths_m)
        for (index, (fit, depths_m)), row in zip(members.items(), parameters, strict=True)
    }
    return [tied.get(index, model.fit) for index, model in enumerate(line)]


def _with_layers(
    model: VesInterpretation, layers: int, is_automatic: bool
) -> tuple[VesFit, dict[int, float]] | None:
    """The sounding's separate fit with so many layers, and the depth that it must keep."""
    fit = model.fit
    if fit.layers != layers:
        if fit.fixed != model.options.fixed:  # Its own fixed values name layers of its own model.
            return None
        refit = fit_automatically if is_automatic else fit_layers
        fit = refit(fit.observations, fixed=fit.fixed, layers=layers)
    if model.base_kind is None or (depth_m := model.base_m) is None:
        return fit, {}
    if fit is model.fit:
        return fit, {fit.earth.depth_m.index(depth_m): depth_m}
    if fit.fixed or (boundary := base_boundary(fit, model.base_kind)) is None:
        return None
    return holding(fit, {boundary: depth_m}), {boundary: depth_m}
