"""The automatic model of any sounding: plausible layers, as many as the evidence supports."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldapp.methods.layers.fitting import distinct_finalists, is_promising
from fieldapp.methods.layers.noise import NoiseEstimate, NoiseModel
from fieldapp.methods.layers.priors import LayerPrior
from fieldapp.physics.arrays import Floats
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve
from fieldapp.physics.scatter import rms

# Every start gets a few steps, and only the most promising go on to the end.
_SCOUTING = FitLimits(steps=5, gain=0.03, cost_floor=1.0)
_COMPARING = FitLimits(steps=25, gain=0.01, cost_floor=1.0)
_FINISHING = FitLimits(steps=40, gain=2e-3, cost_floor=1.0)
_PLAIN = FitLimits(steps=60, gain=3e-4, cost_floor=1e-3)
# The noise that the scouts expect, and the least that any fit does, as shares of the stated errors.
_FIRST_NOISE, _LEAST_NOISE = 0.7, 0.003
# Shared noise hides in the fit, so the residuals understate the noise by about this factor.
_HIDDEN_NOISE = 1.5
# A curve that is fitted within this share of its errors is a computed one. No limit holds there.
CLEAN = 0.2
# From this misfit down the prior is tried without, if so many more values than unknowns can tell.
_NEARLY_CLEAN, _FEWEST_SPARE = 0.6, 4
# That model is taken if it halves the misfit, or moves no value by more than this in ln.
_NEAR = 0.7
# A misfit of this share is the rounding of such a curve, and no further layer is looked for.
_EXACT = 0.13
# How firmly the limits hold while the number of layers is chosen, and in the model that is shown.
_YIELDING, _FIRM = 2.5, 15.0
# A further layer must make the data this much more probable, in ln.
_LAYER_COST = 1.5
# Each layer beyond this many adds as much again.
_USUAL_LAYERS = 5
# The evidence flatters a layer that the data don't hold, so it must also cut the misfit this far.
_CLOSER = 0.87
# Where the misfit is so many errors, a layer that cuts it to this share needs less than that: the
# ground is more probably layered than so uneven.
_FAILING, _MENDING, _COST_WHEN_MENDING = 1.5, 0.8, 0.0
# Layers that gain no evidence are followed by another while they cut the misfit to this share.
_PROMISING, _LOOK_AHEAD = 0.85, 3
# A misfit of so many errors may be a wavy curve, which gains nothing until it has all its layers.
_GROSS, _FURTHEST_AHEAD = 4.0, 5
# A misfit is smooth if less than this share of it is each reading's own.
_SMOOTH_SHARE = 0.3
# A layer that cuts the misfit to this share, with so many values to spare, needs no other evidence.
_DECISIVE, _MANY_SPARE = 0.4, 10


@dataclass(frozen=True)
class LayeredFit:
    """A model of a sounding, with what its residuals say of the noise.

    `problem` has only the data's rows, weighted by their stated errors.
    """

    problem: Problem
    prior: LayerPrior
    noise_model: NoiseModel
    layers: int
    parameters: Floats
    is_plausible: bool = True
    """It was fitted with the prior. A plain least-squares fit or someone's own model was not."""

    @cached_property
    def response(self) -> tuple[Floats, Floats]:
        predicted, jacobian = self.problem.respond(self.parameters[None])
        return predicted[0], jacobian[0]

    @property
    def scatter(self) -> float:
        """The RMS misfit, in stated errors."""
        return rms((self.response[0] - self.problem.observed) * self.problem.weights)

    @property
    def firmness(self) -> float:
        """How firmly the limits of what is plausible hold for this model and those around it."""
        return _FIRM if self.is_plausible and self.scatter > CLEAN else 0.0

    @cached_property
    def evidence(self) -> NoiseEstimate:
        """How probable the data are with these layers, and with what noise, however small."""
        return self._estimate(self.noise_model)

    @cached_property
    def noise(self) -> NoiseEstimate:
        """The noise that ranges and bounds allow for."""
        return self._estimate(self.noise_model.cautious)

    def _estimate(self, noise_model: NoiseModel) -> NoiseEstimate:
        (predicted, jacobian), free = self.response, self.problem.free
        mean, deviation = self.prior.normal_form(self.layers)
        last_mean, last_deviation = self.prior.further_form(self.layers)
        between = self.parameters[len(mean) : len(free) - len(last_mean)]
        mean = np.concatenate([mean, between, last_mean])
        deviation = np.concatenate([deviation, np.ones(len(between)), last_deviation])
        estimate = noise_model.estimate(
            predicted - self.problem.observed,
            jacobian[:, free],
            np.diag(1 / deviation[free]),
            ((self.parameters - mean) / deviation)[free],
        )
        log_evidence = estimate.log_evidence - np.log(deviation[free]).sum()
        return replace(estimate, log_evidence=float(log_evidence))

    def whitened(self) -> Problem:
        """The problem whose rows are independent and of unit error, under the estimated noise."""
        whitening, problem = self.noise.whitening, self.problem

        def respond(parameters: Floats) -> tuple[Floats, Floats]:
            predicted, jacobian = problem.respond(parameters)
            return predicted @ whitening.T, whitening @ jacobian

        observed = whitening @ problem.observed
        return replace(problem, respond=respond, observed=observed, weights=np.ones(len(observed)))

    def penalised(self, firmness: float) -> Problem:
        """The problem with the prior, which fades as the residuals shrink."""
        return _penalised(self.problem, self.prior, self.layers, self.noise_share, firmness)

    @property
    def spare(self) -> int:
        """How many more values there are than unknowns."""
        return len(self.problem.observed) - int(self.problem.free.sum())

    @property
    def noise_share(self) -> float:
        """The noise that the residuals suggest, as a share of the stated errors."""
        rows, spare = len(self.problem.observed), self.spare
        share = _HIDDEN_NOISE * self.scatter * math.sqrt(rows / max(spare, 1))
        return max(share, _LEAST_NOISE if spare > 1 else _FIRST_NOISE)


def most_probable(
    problem: Problem,
    prior: LayerPrior,
    noise_model: NoiseModel,
    layers: int,
    starts: Floats,
    rough: Problem | None = None,
) -> LayeredFit:
    """The most probable model with so many layers, searched from these starts.

    `rough` is the same problem with a quicker response, on which the starts are compared.
    """
    scouting = _penalised(rough or problem, prior, layers, _FIRST_NOISE, _YIELDING)
    scouts = solve(scouting, starts, _SCOUTING)
    hopeful = is_promising(scouts.cost)
    finalists = distinct_finalists(scouts.parameters[hopeful], scouts.cost[hopeful])
    fit = LayeredFit(problem, prior, noise_model, layers, finalists[0])
    # The cleaner the curve proves to be, the less the prior counts.
    for _round in range(4):
        expected = fit.noise_share
        firmness = _YIELDING if fit.scatter > CLEAN else 0.0
        solutions = solve(fit.penalised(firmness), finalists, _COMPARING)
        fit = replace(fit, parameters=solutions.parameters[solutions.best])
        finalists = solutions.parameters
        if fit.noise_share > 0.7 * expected:
            break
    if fit.scatter < _NEARLY_CLEAN and fit.spare >= _FEWEST_SPARE:
        # What is left may be the prior's own doing, as over a computed insulator.
        plain = replace(fit, parameters=solve(problem, fit.parameters[None], _PLAIN).parameters[0])
        is_near = np.abs(plain.parameters - fit.parameters).max() < _NEAR
        if plain.scatter < CLEAN and (is_near or plain.scatter < fit.scatter / 2):
            return plain
    return fit


def best_supported(
    first: LayeredFit,
    most_layers: int,
    add_layer: Callable[[LayeredFit], LayeredFit],
    should_stop: Callable[[LayeredFit], bool] = lambda _fit: False,
) -> LayeredFit:
    """Add layers for as long as the evidence grows, and make the best of those models plausible.

    `should_stop` is shown each model that is about to get a further layer.
    """
    best = latest = first
    is_gaining = True
    while latest.layers < most_layers and best.scatter > _EXACT and is_gaining:
        if should_stop(latest):
            break
        simpler, latest = latest, add_layer(latest)
        added = latest.layers - best.layers
        is_mending = best.scatter > _FAILING and latest.scatter < _MENDING**added * best.scatter
        cost = _COST_WHEN_MENDING if is_mending else _LAYER_COST
        cost += _LAYER_COST * max(latest.layers - _USUAL_LAYERS, 0)
        is_closer = latest.scatter < _CLOSER**added * best.scatter
        is_plain = latest.scatter < _DECISIVE**added * best.scatter and latest.spare >= _MANY_SPARE
        if is_plain or (is_closer and _gain(latest, best) > cost * added):
            best = latest
        # A layer that lowers the misfit may be half of a buried one, which needs two boundaries.
        is_promising_more = latest.scatter < _PROMISING * simpler.scatter and added < _LOOK_AHEAD
        is_gaining = latest is best or is_promising_more or added < _layers_ahead(best)
    return within_limits(best)


def _gain(richer: LayeredFit, simpler: LayeredFit) -> float:
    return richer.evidence.log_evidence - simpler.evidence.log_evidence


def _layers_ahead(fit: LayeredFit) -> int:
    """How many more layers are tried, even if they gain nothing at first."""
    if fit.scatter > _GROSS:
        return _FURTHEST_AHEAD
    # A misfit that is all smooth may be a buried layer's, in a computed curve.
    is_smooth = fit.evidence.own < _SMOOTH_SHARE * fit.evidence.size
    return 2 if fit.scatter > _FAILING or is_smooth else 1


def within_limits(fit: LayeredFit) -> LayeredFit:
    """The model held to the prior's limits, unless the curve is clean enough to overrule them."""
    if not fit.firmness:
        return fit
    solutions = solve(fit.penalised(fit.firmness), fit.parameters[None], _FINISHING)
    return replace(fit, parameters=solutions.parameters[0])


def _penalised(
    problem: Problem, prior: LayerPrior, layers: int, noise_share: float, firmness: float
) -> Problem:
    weighted = replace(problem, weights=problem.weights / noise_share)
    return prior.constrain(weighted, layers, firmness)
