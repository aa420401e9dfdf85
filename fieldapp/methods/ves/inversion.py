"""The layered fit of a sounding: automatic, with so many layers, or from someone's model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.methods.layers.automatic import LayeredFit, best_supported, most_probable
from fieldapp.methods.layers.fitting import (
    PRIOR_DEVIATION,
    check_names,
    check_unknowns,
    fewest_layers,
    is_promising,
    parameter_names,
    rounded_exp,
    split_layers,
    with_fixed,
)
from fieldapp.methods.layers.noise import NoiseModel
from fieldapp.methods.layers.priors import LayerPrior
from fieldapp.methods.layers.ranges import parameter_variance
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.observations import LEAST_RESPONSE_OHMM, Observations
from fieldapp.physics.arrays import Floats
from fieldapp.physics.dc.layered import Earth, ForwardOperator
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve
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
# The prior and the noise are judged on no more readings than this, since they cost their cube.
_MOST_ROWS = 96
# A boundary is placed from this share of the least AB/2 down to that share of the greatest. Even a
# short array doesn't tell a layer thinner than a spade's depth from uneven ground.
_TOP_SHARE, _BOTTOM_SHARE, _SPADE_M = 1 / 3, 1 / 2, 0.3
# A held depth counts as a reading with this error, in ln.
_HELD_ERROR = 0.01


@dataclass(frozen=True)
class Beliefs:
    """A sounding with its prior and its noise model, and a forward operator that is quick."""

    observations: Observations
    prior: LayerPrior
    noise: NoiseModel
    operator: ForwardOperator

    @classmethod
    def of(cls, observations: Observations) -> "Beliefs":
        if len(observations.error) > _MOST_ROWS:
            chosen = np.linspace(0, len(observations.error) - 1, _MOST_ROWS).astype(np.intp)
            observations = observations.only(np.argsort(observations.ab2_m, kind="stable")[chosen])
        least_m, greatest_m = observations.ab2_m.min(), observations.ab2_m.max()
        top_m = max(_TOP_SHARE * least_m, min(_SPADE_M, least_m * 0.6))
        places = [spacing.electrodes for spacing in observations.spacings]
        longest_m = max(np.ptp([x for x in four if x is not None]) for four in places)
        return cls(
            observations,
            LayerPrior.of(observations.log_rhoa, top_m, _BOTTOM_SHARE * greatest_m),
            NoiseModel.of(observations.error, np.log(observations.ab2_m), observations.segment),
            observations.spread.coarse(top_m / 2, longest_m),
        )


@dataclass(frozen=True)
class VesFit:
    """A layered earth fitted to stitched observations.

    The parameters are each ln rho, and then each ln h.
    """

    observations: Observations
    fixed: Mapping[str, float]
    """By names such as `rho2`, `h1` and `depth3`."""
    parameters: Floats
    beliefs: Beliefs
    is_plausible: bool = False
    """It was fitted with the prior."""

    @property
    def layers(self) -> int:
        return (len(self.parameters) + 1) // 2

    @property
    def names(self) -> list[str]:
        return parameter_names(self.layers)

    @cached_property
    def problem(self) -> Problem:
        """The plain least-squares problem. Its bounds take in the model."""
        return _problem(self.observations, self.layers, self.fixed).including(self.parameters)

    @cached_property
    def earth(self) -> Earth:
        fitted = zip(self.names, rounded_exp(self.parameters), strict=True)
        values = tuple(self.fixed.get(name, value) for name, value in fitted)
        return Earth(values[: self.layers], values[self.layers :])

    @cached_property
    def _response(self) -> tuple[Floats, Floats]:
        return self.problem.respond(self.parameters[None])

    @property
    def jacobian(self) -> Floats:
        jacobian: Floats = self._response[1][0]
        return jacobian

    @property
    def residuals(self) -> Floats:
        residuals: Floats = self._response[0][0] - self.observations.log_rhoa
        return residuals

    @property
    def misfit_pct(self) -> float:
        """100 times the RMS of ln(fitted / observed), after stitching."""
        return 100 * rms(self.residuals)

    @cached_property
    def uncertainty(self) -> Floats:
        """The standard deviation of each ln rho and ln h, from the fit's slope at its minimum."""
        free = self.problem.free
        weighted = self.observations.whitened(self.jacobian) * free
        weighted /= max(1.0, rms(self.residuals / self.observations.error))
        return np.sqrt(parameter_variance(weighted, PRIOR_DEVIATION) * free)

    @cached_property
    def layered(self) -> LayeredFit:
        """The same model, with the prior and the noise."""
        beliefs = self.beliefs
        problem = _problem(beliefs.observations, self.layers, self.fixed, beliefs.operator)
        return LayeredFit(
            problem.including(self.parameters),
            beliefs.prior,
            beliefs.noise,
            self.layers,
            self.parameters,
            self.is_plausible,
        )

    def objective(self, depths_m: Mapping[int, float], by_stated_errors: bool = False) -> Problem:
        """What this fit minimises, with its fixed depths and these further ones held.

        The keys count the boundaries from 0. With `by_stated_errors` a clean curve weighs no more
        than any other, and only the limits of the prior are kept.
        """
        problem = self.problem
        if self.is_plausible:
            layered = self.layered
            if not by_stated_errors:
                problem = layered.penalised(layered.firmness)
            elif layered.firmness:
                problem = layered.prior.constrain(layered.problem, self.layers, layered.firmness)
        return with_depths(problem, {**depths_m, **fixed_depths(self.fixed)})


def fit_layers(observations: Observations, layers: int, fixed: Mapping[str, float]) -> VesFit:
    """Fit so many layers by least squares alone."""
    check_unknowns(fixed, layers, len(observations.error), depths=True)
    problem, starts = _problem(observations, layers, fixed), _curve_starts(observations, layers)
    if layers > _MOST_WITHOUT_SIMPLER and layers - 1 <= (len(observations.error) + 1) // 2:
        simpler = fit_layers(observations, layers - 1, {})
        starts = np.concatenate([starts, _split_starts(observations, simpler.parameters)])

    scouts = solve(problem, starts, _SCOUTING)
    ranked = np.argsort(scouts.cost)[:_FINALISTS]
    finalists = ranked[is_promising(scouts.cost[ranked])]
    solutions = solve(problem, scouts.parameters[finalists], _FINISHING)
    best = solutions.parameters[solutions.best]
    return holding(VesFit(observations, fixed, best, Beliefs.of(observations)), {}, starts)


def fit_from(
    observations: Observations, earth: Earth, fixed: Mapping[str, float], refine: bool
) -> VesFit:
    """Take someone's model as it is, or with `refine` as the start of a fit."""
    layers = len(earth.rho_ohmm)
    if refine:
        check_unknowns(fixed, layers, len(observations.error), depths=True)
    check_names(fixed, layers, depths=True)
    given = zip(parameter_names(layers), earth.rho_ohmm + earth.thickness_m, strict=True)
    start = np.log([fixed.get(name, value) for name, value in given])
    fit = VesFit(
        observations, fixed, _at_depths(start, fixed, fixed_depths(fixed)), Beliefs.of(observations)
    )
    return refitted(fit, {}, fit.parameters[None]) if refine else fit


def fit_automatically(
    observations: Observations, fixed: Mapping[str, float], layers: int | None = None
) -> VesFit:
    """Fit a plausible model, with so many layers, or as many as the evidence supports."""
    fewest = layers or fewest_layers(fixed, depths=True)
    check_unknowns(fixed, fewest, len(observations.error), depths=True)
    beliefs = Beliefs.of(observations)
    used = beliefs.observations

    def search(layers: int, simpler: LayeredFit | None) -> LayeredFit:
        starts = _curve_starts(used, layers)
        if simpler is not None and simpler.layers > 1:
            starts = np.concatenate([starts[::2], _split_starts(used, simpler.parameters)])
        problem = _problem(used, layers, fixed, beliefs.operator)
        return most_probable(problem, beliefs.prior, beliefs.noise, layers, starts)

    most = layers or min(limits.MOST_AUTOMATIC_LAYERS, (len(set(used.ab2_m)) + 1) // 2)
    best = best_supported(search(fewest, None), most, lambda fit: search(fit.layers + 1, fit))
    fit = VesFit(observations, fixed, best.parameters, beliefs, is_plausible=True)
    return holding(fit, {}, _curve_starts(used, fit.layers))


def holding(fit: VesFit, depths_m: Mapping[int, float], starts: Floats | None = None) -> VesFit:
    """The fit with its fixed depths and these further ones met exactly, by their boundaries."""
    if not depths_m and not fixed_depths(fit.fixed):
        return fit
    own = fit.parameters[None]
    return refitted(fit, depths_m, own if starts is None else np.vstack([own, starts]))


def refitted(fit: VesFit, depths_m: Mapping[int, float], starts: Floats) -> VesFit:
    """The best fit of the same kind from these starts, with these depths held."""
    depths_m = {**depths_m, **fixed_depths(fit.fixed)}
    starts = np.array([_at_depths(start, fit.fixed, depths_m) for start in starts])
    solutions = solve(fit.objective(depths_m), starts, _FINISHING)
    return met(replace(fit, parameters=solutions.parameters[solutions.best]), depths_m)


def met(fit: VesFit, depths_m: Mapping[int, float]) -> VesFit:
    """The fit stretched to meet its fixed depths and these exactly, which it nearly does."""
    depths_m = {**depths_m, **fixed_depths(fit.fixed)}
    return replace(fit, parameters=_at_depths(fit.parameters, fit.fixed, depths_m))


def fixed_depths(fixed: Mapping[str, float]) -> dict[int, float]:
    """The fixed depths, by their boundaries, which count from 0."""
    names = (name for name in fixed if name.startswith("depth"))
    return {int(name.removeprefix("depth")) - 1: fixed[name] for name in names}


def _at_depths(
    parameters: Floats, fixed: Mapping[str, float], depths_m: Mapping[int, float]
) -> Floats:
    """The parameters with the free thicknesses above each of these depths scaled to meet it."""
    layers = (len(parameters) + 1) // 2
    names = parameter_names(layers)[layers:]
    is_free = np.array([name not in fixed for name in names], dtype=bool)
    fitted = zip(names, np.exp(parameters[layers:]), strict=True)
    thickness_m, first = np.array([fixed.get(name, value) for name, value in fitted]), 0
    for boundary, depth_m in sorted(depths_m.items()):
        scaled = is_free & (first <= np.arange(layers - 1)) & (np.arange(layers - 1) <= boundary)
        room_m = depth_m - thickness_m[: boundary + 1][~scaled[: boundary + 1]].sum()
        if room_m <= 0 if scaled.any() else abs(room_m) > _HELD_ERROR * depth_m:
            name = f"depth{boundary + 1}"
            raise UserError(
                _(
                    "{name} can't be {depth:g} m, given the values that are fixed above it.",
                    name=name,
                    depth=depth_m,
                )
            )
        thickness_m[scaled] *= room_m / (thickness_m[scaled].sum() or 1)
        first = boundary + 1
    return np.r_[parameters[:layers], np.log(thickness_m)] if depths_m else parameters


def with_depths(problem: Problem, depths_m: Mapping[int, float]) -> Problem:
    """The problem with a further row for the ln of each of these depths."""
    if not depths_m:
        return problem
    layers = (len(problem.lower) + 1) // 2
    is_above = np.array([np.arange(layers - 1) <= boundary for boundary in depths_m])

    def respond(parameters: Floats) -> tuple[Floats, Floats]:
        predicted, jacobian = problem.respond(parameters)
        parts_m = np.exp(parameters[:, None, layers:]) * is_above
        depth_m = parts_m.sum(axis=2)
        slopes = np.pad(parts_m / depth_m[:, :, None], ((0, 0), (0, 0), (layers, 0)))
        return np.hstack([predicted, np.log(depth_m)]), np.hstack([jacobian, slopes])

    weight = max(1 / _HELD_ERROR, 3 * problem.weights.max())
    return replace(
        problem,
        respond=respond,
        observed=np.r_[problem.observed, np.log(list(depths_m.values()))],
        weights=np.r_[problem.weights, np.full(len(depths_m), weight)],
    )


def _problem(
    observations: Observations,
    layers: int,
    fixed: Mapping[str, float],
    operator: ForwardOperator | None = None,
) -> Problem:
    spread = operator or observations.spread

    def forward(parameters: Floats) -> tuple[Floats, Floats]:
        values = np.exp(parameters)
        rhoa, derivatives = spread.forward(values[:, :layers], values[:, layers:])
        rhoa = np.maximum(rhoa, LEAST_RESPONSE_OHMM)
        return np.log(rhoa), derivatives / rhoa[:, :, None]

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


def _split_starts(observations: Observations, simpler: Floats) -> Floats:
    log_rho, log_thickness = np.split(simpler, [(len(simpler) + 1) // 2])
    seen_m = observations.ab2_m.min() / 2, observations.ab2_m.max() / 2
    return split_layers(log_rho, np.exp(log_thickness).cumsum(), seen_m, _CONTRAST)
