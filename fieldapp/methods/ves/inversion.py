"""The layered fit of a sounding, the ranges of its values, and a fit tied along a line."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations

import numpy as np

from fieldapp.methods.layers.fitting import (
    LAYER_BY_CHANCE,
    PRIOR_DEVIATION,
    check_names,
    check_unknowns,
    fewest_layers,
    fewest_that_fit,
    is_promising,
    parameter_names,
    passes_f_test,
    rounded_exp,
    split_layers,
    with_fixed,
)
from fieldapp.methods.layers.ranges import layer_ranges, parameter_variance
from fieldapp.methods.layers.results import Range
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.observations import Observations
from fieldapp.physics.arrays import Floats
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.inversion.fit import FitLimits, Problem, Solutions, solve
from fieldapp.physics.scatter import rms

# Every start gets a few steps, and only the most promising go on to the end.
_SCOUTING, _FINISHING = FitLimits(steps=6, gain=0.02), FitLimits(steps=60, gain=3e-4)
_FINALISTS = 3
_MOST_STARTS = 10
# A resistivity may lie this far beyond the curve's extremes, which is as good as infinite.
_RHO_REACH = 1e3
# A layer may be this many times thinner than the least AB/2, or thicker than the greatest.
_THINNEST, _THICKEST = 30.0, 3.0
# With more layers than this, starts off the curve alone often miss the best fit.
_MOST_WITHOUT_SIMPLER = 4
# The halves of a split layer start this far to either side of it, in ln rho.
_CONTRAST = 0.3

_SWEEPS = 40
# The sweeps end once no value moves by more than this, in ln.
_SETTLED = 0.005
_EFFORT = FitLimits(steps=10)


@dataclass(frozen=True)
class VesFit:
    """A layered earth fitted to stitched observations.

    The parameters are each ln rho, and then each ln h.
    """

    observations: Observations
    problem: Problem
    layers: int
    fixed: Mapping[str, float]
    parameters: Floats
    predicted: Floats
    jacobian: Floats
    cost: float

    @property
    def names(self) -> list[str]:
        return parameter_names(self.layers)

    @cached_property
    def earth(self) -> Earth:
        fitted = zip(self.names, rounded_exp(self.parameters), strict=True)
        values = tuple(self.fixed.get(name, value) for name, value in fitted)
        return Earth(values[: self.layers], values[self.layers :])

    @property
    def misfit_pct(self) -> float:
        """100 times the RMS of ln(fitted / observed), after stitching."""
        return 100 * rms(self.predicted - self.observations.log_rhoa)

    @cached_property
    def cost_with_free_steps(self) -> float:
        """The cost that would be left if the steps, too, could give a little.

        Stitching moves whole segments by the noise in their gates, which is no sign of a layer.
        """
        observations = self.observations
        if not len(observations.step_error):
            return self.cost
        free = self.problem.free
        rows = np.r_[observations.whitened(self.jacobian) * free, np.eye(len(free))]
        residuals = observations.whitened(np.c_[self.predicted - observations.log_rhoa]).ravel()
        explained = residuals @ np.linalg.qr(rows).Q[: len(residuals)]
        return float(residuals @ residuals - explained @ explained)

    @cached_property
    def uncertainty(self) -> Floats:
        """The standard deviation of each ln rho and ln h, from the fit's slope at its minimum."""
        free = self.problem.free
        weighted = self.observations.whitened(self.jacobian) * free
        weighted /= math.sqrt(max(1.0, self.cost / len(weighted)))
        return np.sqrt(parameter_variance(weighted, PRIOR_DEVIATION) * free)


def fit_layers(
    observations: Observations,
    layers: int,
    fixed: Mapping[str, float],
    simpler: VesFit | None = None,
) -> VesFit:
    """Fit so many layers. `simpler`, a fit with one layer fewer, gives further starts."""
    check_unknowns(fixed, layers, len(observations.error))
    if simpler is None and layers > _MOST_WITHOUT_SIMPLER:
        simpler = fit_layers(observations, min(layers - 1, _most_layers(observations)), {})
    problem = _problem(observations, layers, fixed)
    starts = _curve_starts(observations, layers)
    if simpler is not None and simpler.layers == layers - 1 > 1:
        starts = np.concatenate([starts, _split_starts(simpler)])

    scouts = solve(problem, starts, _SCOUTING)
    ranked = np.argsort(scouts.cost)[:_FINALISTS]
    finalists = ranked[is_promising(scouts.cost[ranked])]
    return _best_of(
        solve(problem, scouts.parameters[finalists], _FINISHING), problem, observations, fixed
    )


def fit_from(
    observations: Observations, earth: Earth, fixed: Mapping[str, float], refine: bool
) -> VesFit:
    """Take someone's model as it is, or with `refine` as the start of a fit."""
    layers = len(earth.rho_ohmm)
    if refine:
        check_unknowns(fixed, layers, len(observations.error))
    check_names(fixed, layers)
    start = np.log(earth.rho_ohmm + earth.thickness_m)
    problem = _problem(observations, layers, fixed).including(start)
    solutions = solve(problem, start[None], _FINISHING if refine else FitLimits(steps=0))
    return _best_of(solutions, problem, observations, fixed)


def _best_of(
    solutions: Solutions, problem: Problem, observations: Observations, fixed: Mapping[str, float]
) -> VesFit:
    best, layers = solutions.best, (len(problem.lower) + 1) // 2
    return VesFit(
        observations,
        problem,
        layers,
        fixed,
        solutions.parameters[best],
        solutions.predicted[best],
        solutions.jacobian[best],
        float(solutions.cost[best]),
    )


def fit_fewest_layers(observations: Observations, fixed: Mapping[str, float]) -> VesFit:
    """Fit the fewest layers that explain the sounding."""
    return fewest_that_fit(
        fit_layers(observations, fewest_layers(fixed), fixed),
        min(limits.MOST_AUTOMATIC_LAYERS, (len(set(observations.ab2_m)) + 1) // 2),
        add_layer=lambda fit: fit_layers(observations, fit.layers + 1, fixed, simpler=fit),
        is_better=_is_worth_its_layers,
        is_enough=lambda _latest, best: best.misfit_pct <= limits.EXACT_PCT,
    )


def _is_worth_its_layers(richer: VesFit, simpler: VesFit) -> bool:
    """An F test, which judges the gain by the noise that is left and not by the stated errors."""
    readings = len(richer.observations.error)
    spare = readings - (2 * richer.layers - 1 - len(richer.fixed))
    if spare < 1:
        # Nothing is left to tell the noise by, so only a plain failure to fit counts.
        return simpler.misfit_pct > limits.MISFIT_PCT > richer.misfit_pct
    least_noise = (limits.EXACT_PCT / limits.ERROR_FLOOR_PCT) ** 2
    noise = max(richer.cost_with_free_steps / spare, least_noise)
    gain = (
        (simpler.cost_with_free_steps - richer.cost_with_free_steps)
        / (richer.layers - simpler.layers)
        / noise
    )
    failing = simpler.misfit_pct > limits.MISFIT_PCT
    chance = limits.LAYER_BY_CHANCE_WHEN_FAILING if failing else LAYER_BY_CHANCE
    return passes_f_test(gain, spare, chance)


def _most_layers(observations: Observations) -> int:
    return (len(observations.error) + 1) // 2


def _problem(observations: Observations, layers: int, fixed: Mapping[str, float]) -> Problem:
    def forward(parameters: Floats) -> tuple[Floats, Floats]:
        return observations.log_response(parameters[:, :layers], np.exp(parameters[:, layers:]))

    log_rhoa, ab2_m, reach = observations.log_rhoa, observations.ab2_m, math.log(_RHO_REACH)
    counts = [layers, layers - 1]
    lower = np.repeat([log_rhoa.min() - reach, math.log(ab2_m.min() / _THINNEST)], counts)
    upper = np.repeat([log_rhoa.max() + reach, math.log(ab2_m.max() * _THICKEST)], counts)
    problem = Problem(forward, log_rhoa, 1 / observations.error, lower, upper)
    return with_fixed(problem, parameter_names(layers), fixed)


def _curve_starts(observations: Observations, layers: int) -> Floats:
    """Starts with their boundaries spread over the sounding, and resistivities off the curve."""
    order = np.argsort(observations.ab2_m)
    log_ab2, log_rhoa = np.log(observations.ab2_m[order]), observations.log_rhoa[order]
    first, span = log_ab2[0], max(log_ab2[-1] - log_ab2[0], 1.0)
    bends = _bend_shares(layers)
    # The outer layers show at the ends of the curve, and the others between their bends.
    seen = np.concatenate([np.zeros((len(bends), 1)), bends], axis=1)
    seen[:, 1:-1] = (bends[:, :-1] + bends[:, 1:]) / 2
    seen[:, -1] = 1
    log_rho = np.interp(first + span * seen, log_ab2, log_rhoa)
    # A curve always understates its layers' contrasts.
    log_rho[:, 1:] += np.diff(log_rho, axis=1) / 2
    thickness_m = np.diff(np.exp(first + span * bends) / 2, axis=1, prepend=0)
    return np.concatenate([log_rho, np.log(thickness_m)], axis=1)


@cache
def _bend_shares(layers: int) -> Floats:
    """Ways to place the bends of a curve, as shares of its length on the log axis."""
    if layers > limits.MOST_AUTOMATIC_LAYERS:
        return np.linspace(0, 0.9, layers - 1)[None]
    ways = list(combinations(np.linspace(0.05, 0.85, layers + 1), layers - 1))
    return np.array(ways[:: math.ceil(len(ways) / _MOST_STARTS)])


def _split_starts(simpler: VesFit) -> Floats:
    log_rho, depth_m = simpler.parameters[: simpler.layers], np.array(simpler.earth.depth_m)
    seen_m = simpler.observations.ab2_m.min() / 2, simpler.observations.ab2_m.max() / 2
    return split_layers(log_rho, depth_m, seen_m, _CONTRAST)


def ranges_of(fit: VesFit) -> dict[str, list[Range]]:
    """A range for each layer, by the keys of a model. The last has only its resistivity."""
    whitened = fit.observations.whitened

    def forward(parameters: Floats) -> tuple[Floats, Floats]:
        predicted, jacobian = fit.problem.respond(parameters)
        return whitened(predicted.T).T, whitened(jacobian)

    # With the steps free to give, as they would under other noise.
    observed = whitened(np.c_[fit.problem.observed]).ravel()
    problem = replace(
        fit.problem, respond=forward, observed=observed, weights=np.ones(len(observed))
    )
    ranges = layer_ranges(problem, fit.parameters, fit.layers, products=True)
    for key, name in (("rho_ohmm", "rho"), ("thickness_m", "h")):
        for index in range(len(ranges[key])):
            if value := fit.fixed.get(f"{name}{index + 1}"):
                ranges[key][index] = (value, value)  # To its last digit, as the model has it.
    return ranges


def tied_earths(
    fits: Sequence[VesFit], layers: int | None, fixed: Mapping[str, float], strength: float
) -> list[Earth]:
    """Fit a line of soundings together, holding each one's layers near those of its neighbours.

    `fits` are the soundings' separate fits, in their order along the line.

    The cost is that of all the soundings, plus the differences between neighbours in ln rho and
    ln h. It is lowered one sounding at a time, there and back, so the work grows only as the line.
    """
    if layers is None:
        # Enough for most of them. Where a layer is absent, it can grow thin or like the next.
        layers = max(2, sorted(fit.layers for fit in fits)[len(fits) * 3 // 4])
        layers = min(layers, statistics.median_low((len(fit.predicted) + 1) // 2 for fit in fits))
    separate = [fit_layers(fit.observations, layers, fixed) for fit in fits]
    parameters = np.array([fit.parameters for fit in separate])
    weights = strength / np.repeat([limits.TIED_RHO, limits.TIED_THICKNESS], [layers, layers - 1])

    order = list(range(len(separate)))
    for _sweep in range(_SWEEPS):
        before = parameters.copy()
        for index in order:
            near = parameters[[n for n in (index - 1, index + 1) if 0 <= n < len(separate)]]
            if len(near):
                problem = separate[index].problem.with_priors(
                    np.eye(len(weights)), near.mean(axis=0), weights * len(near) ** 0.5
                )
                # A neighbour's model is a start too, in case this one's layers mean other things.
                solutions = solve(problem, np.vstack([parameters[index], near]), _EFFORT)
                parameters[index] = solutions.parameters[solutions.best]
        order.reverse()
        if np.abs(parameters - before).max() < _SETTLED:
            break
    return [
        replace(fit, parameters=row).earth for fit, row in zip(separate, parameters, strict=True)
    ]
