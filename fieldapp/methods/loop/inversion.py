"""The layered fit: a given number of layers, or as many as the evidence supports."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from fieldapp.methods.layers.automatic import CLEAN, LayeredFit, best_supported, most_probable
from fieldapp.methods.layers.fitting import (
    PRIOR_DEVIATION,
    bounds_of,
    check_names,
    check_unknowns,
    curve_starts,
    distinct_finalists,
    fewest_layers,
    is_promising,
    parameter_names,
    rounded_exp,
    split_starts,
    with_fixed,
)
from fieldapp.methods.layers.induction import induction_prior
from fieldapp.methods.layers.noise import NoiseModel
from fieldapp.methods.layers.priors import LayerPrior
from fieldapp.methods.layers.ranges import parameter_variance
from fieldapp.methods.loop.limits import MOST_AUTOMATIC_LAYERS
from fieldapp.methods.loop.values import Increment
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import EmEarth, skin_depth_m
from fieldapp.physics.em.loop import EXACT, FITTING, ROUGH, Loop, Sampling, flux_response
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve

# A resistivity may lie this far beyond the curve's extremes, which is as good as infinite.
_RHO_REACH = 300.0
# Ground more than this many radii down adds too little to count.
_DEEPEST_RADII = 5

# A loop averages conductivity, so a layer is usually this many times as resistive as the curve.
_OVER_CURVE = 2.5
# A boundary is placed from this share of the least depth seen down to that many times the greatest.
_TOP_SHARE, _BOTTOM_FACTOR = 1 / 3, 2.0

# A misfit of this share of the errors is the rounding of a computed curve. Until then, such a curve
# gets every further layer that leaves no more than that share of its misfit.
_EXACT, _LEFT_BY_LAYER = 0.01, 0.5
# Every start gets a few steps, and only the most promising go on to the end.
_SCOUTING, _FINISHING = FitLimits(steps=7, gain=0.03, cost_floor=1), FitLimits(steps=25, gain=5e-3)
_POLISHING = FitLimits(steps=80, gain=1e-3, cost_floor=1e-7)
# Under this scatter the data are far better than their errors, and repay a fit to the last digit.
_WORTH_POLISHING = 0.1


def depth_seen_m(frequency_hz: float, rhoa_ohmm: float, loop: Loop) -> float:
    """The depth that a reading sees: half a skin depth, as far as the loop reaches."""
    reach_m = _DEEPEST_RADII * (loop.radius_m + loop.height_m)
    return min(skin_depth_m(frequency_hz, rhoa_ohmm) / 2, reach_m)


class LoopObservations:
    """A sweep's increments as the rows of a least-squares problem.

    There is a row for the ln of each dR and each -w dL that is clear of the meter's accuracy. The
    parameters are each ln rho, and then each ln h.
    """

    def __init__(self, readings: Sequence[tuple[Increment, float]], loop: Loop) -> None:
        """Each reading comes with its apparent resistivity."""
        self.loop = loop
        rows = [
            (increment, part, ohm)
            for increment, _rhoa in readings
            for part, ohm in increment.clear_ohm.items()
        ]
        self.hz, self._at = np.unique([row[0].frequency_hz for row in rows], return_inverse=True)
        self._is_reactance = np.array([part == 1 for _increment, part, _ohm in rows])
        self._to_ohm = -2 * math.pi * self.hz[self._at] * np.where(self._is_reactance, 1, -1j)
        self.observed = np.log([ohm for _increment, _part, ohm in rows])
        self.weights = 1 / np.array([increment.error(ohm) for increment, _part, ohm in rows])
        self.distinct_values = len(
            {(increment.frequency_hz, part) for increment, part, _ohm in rows}
        )

        falling = sorted(readings, key=lambda reading: -reading[0].frequency_hz)
        depths_m = [
            depth_seen_m(increment.frequency_hz, rhoa_ohmm, loop)
            for increment, rhoa_ohmm in falling
        ]
        # Ground close under the wire counts at every frequency.
        least_m = min(*depths_m, loop.radius_m + loop.height_m) / 3
        log_depth = np.linspace(math.log(least_m), math.log(max(depths_m)), len(falling))
        self.curve = log_depth, np.log([rhoa_ohmm for _increment, rhoa_ohmm in falling])

    @cached_property
    def prior(self) -> LayerPrior:
        log_depth, log_rhoa = self.curve
        least_m, greatest_m = np.exp(log_depth[[0, -1]])
        prior = induction_prior(log_rhoa, _TOP_SHARE * least_m, _BOTTOM_FACTOR * greatest_m)
        return replace(prior, log_mean=prior.log_mean + math.log(_OVER_CURVE))

    @cached_property
    def noise(self) -> NoiseModel:
        """dR and dL each have noise of their own, and an error in the loop's size scales both."""
        part = self._is_reactance.astype(np.intp)
        return NoiseModel.of(1 / self.weights, -np.log(self.hz[self._at]) / 2, part, part)

    def forward(self, sampling: Sampling, parameters: Floats) -> tuple[Floats, Floats]:
        values, layers = np.exp(parameters), (parameters.shape[1] + 1) // 2
        rho_ohmm, thickness_m = values[:, :layers], values[:, layers:]
        flux, slopes = flux_response(rho_ohmm, thickness_m, self.hz, self.loop, sampling)
        ohm = np.maximum((flux[:, self._at] * self._to_ohm).real, 1e-30)
        return np.log(ohm), (slopes[:, self._at] * self._to_ohm[:, None]).real / ohm[:, :, None]

    def problem(self, layers: int, fixed: Mapping[str, float], sampling: Sampling) -> Problem:
        lower, upper = bounds_of(self.curve, layers, _RHO_REACH)
        problem = Problem(
            partial(self.forward, sampling), self.observed, self.weights, lower, upper
        )
        return with_fixed(problem, parameter_names(layers), fixed)


@dataclass(frozen=True)
class LoopFit:
    """A layered earth fitted to a sweep. The parameters are each ln rho, and then each ln h."""

    observations: LoopObservations
    fixed: Mapping[str, float]
    parameters: Floats
    is_plausible: bool = False
    """It was fitted with the prior."""

    @property
    def layers(self) -> int:
        return (len(self.parameters) + 1) // 2

    @cached_property
    def problem(self) -> Problem:
        """The exact problem. Its bounds take in the model, which may be someone's own."""
        return self.observations.problem(self.layers, self.fixed, EXACT).including(self.parameters)

    @cached_property
    def layered(self) -> LayeredFit:
        """The same model, with the prior and the noise."""
        data = self.observations
        problem = data.problem(self.layers, self.fixed, FITTING).including(self.parameters)
        return LayeredFit(
            problem, data.prior, data.noise, self.layers, self.parameters, self.is_plausible
        )

    @cached_property
    def earth(self) -> EmEarth:
        values = rounded_exp(self.parameters)
        return EmEarth(values[: self.layers], values[self.layers :])

    @cached_property
    def _response(self) -> tuple[Floats, Floats]:
        return self.problem.respond(self.parameters[None])

    @property
    def residuals(self) -> Floats:
        residuals: Floats = self._response[0][0] - self.observations.observed
        return residuals

    @property
    def cost(self) -> float:
        return float(((self.residuals * self.observations.weights) ** 2).sum())

    @property
    def scatter(self) -> float:
        """The RMS misfit, in errors."""
        return math.sqrt(self.cost / len(self.residuals))

    @property
    def uncertainty(self) -> Floats:
        """The standard deviation of each parameter, from the fit's slope at its minimum."""
        free = self.problem.free
        weighted = self._response[1][0] * self.observations.weights[:, None] * free
        return np.sqrt(
            parameter_variance(weighted / max(1.0, self.scatter), PRIOR_DEVIATION) * free
        )


def fit_layers(observations: LoopObservations, fixed: Mapping[str, float], layers: int) -> LoopFit:
    """Fit so many layers, with further starts from the fits of fewer."""
    check_unknowns(fixed, layers, observations.distinct_values)
    simpler = None
    for count in range(1, min(layers, MOST_AUTOMATIC_LAYERS + 1)):
        simpler = _search(observations, {}, count, simpler)
    return _search(observations, fixed, layers, simpler)


def fit_automatically(observations: LoopObservations, fixed: Mapping[str, float]) -> LoopFit:
    """Fit a plausible model, with as many layers as the evidence supports."""
    fewest, prior = fewest_layers(fixed), observations.prior
    check_unknowns(fixed, fewest, observations.distinct_values)

    def search(layers: int, simpler: LayeredFit | None) -> LayeredFit:
        rough, problem = (observations.problem(layers, fixed, kind) for kind in (ROUGH, FITTING))
        starts = _starts(observations, layers, simpler)
        return most_probable(problem, prior, observations.noise, layers, starts, rough)

    most = min(MOST_AUTOMATIC_LAYERS, observations.distinct_values // 2)
    best = best_supported(search(fewest, None), most, lambda fit: search(fit.layers + 1, fit))
    fit = LoopFit(observations, fixed, best.parameters, is_plausible=True)
    return _to_the_last_digit(fit, most) if fit.scatter <= CLEAN else fit


def _to_the_last_digit(fit: LoopFit, most_layers: int) -> LoopFit:
    """A loop feels a deep layer so faintly that only a computed curve may show it."""
    if fit.scatter < _WORTH_POLISHING:
        fit = _polished(fit)
    while fit.scatter > _EXACT and fit.layers < most_layers:
        richer = _search(fit.observations, fit.fixed, fit.layers + 1, fit)
        if richer.scatter > _LEFT_BY_LAYER * fit.scatter:
            break
        fit = richer
    return fit


def fit_from(
    observations: LoopObservations, fixed: Mapping[str, float], earth: EmEarth, refine: bool
) -> LoopFit:
    """Take someone's model as it is, or with `refine` as the start of a fit."""
    layers = len(earth.rho_ohmm)
    check_names(fixed, layers)
    given = zip(parameter_names(layers), earth.rho_ohmm + earth.thickness_m, strict=True)
    fit = LoopFit(observations, fixed, np.log([fixed.get(name, value) for name, value in given]))
    return _polished(fit) if refine else fit


def _starts(
    observations: LoopObservations, layers: int, simpler: LoopFit | LayeredFit | None
) -> Floats:
    starts = curve_starts(observations.curve, layers)
    if simpler and simpler.layers == layers - 1:
        starts = np.r_[starts[::2], split_starts(observations.curve, simpler.parameters)]
    return starts


def _search(
    observations: LoopObservations, fixed: Mapping[str, float], layers: int, simpler: LoopFit | None
) -> LoopFit:
    starts = _starts(observations, layers, simpler)
    scouts = solve(observations.problem(layers, fixed, ROUGH), starts, _SCOUTING)
    hopeful = is_promising(scouts.cost)
    finalists = distinct_finalists(scouts.parameters[hopeful], scouts.cost[hopeful])
    solutions = solve(observations.problem(layers, fixed, FITTING), finalists, _FINISHING)
    fit = LoopFit(observations, fixed, solutions.parameters[solutions.best])
    return _polished(fit) if fit.scatter < _WORTH_POLISHING else fit


def _polished(fit: LoopFit) -> LoopFit:
    solutions = solve(fit.problem, fit.parameters[None], _POLISHING)
    return replace(fit, parameters=solutions.parameters[0])
