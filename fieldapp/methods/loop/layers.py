"""The layered fit: a given number of layers, or the fewest that explain the sounding."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.methods.layers.draft import MOST_LAYERS
from fieldapp.methods.layers.ranges import variance
from fieldapp.methods.layers.starts import curve_starts, distinct, split_starts
from fieldapp.methods.loop.limits import MOST_AUTOMATIC_LAYERS
from fieldapp.methods.loop.problem import Sounding, parameter_names
from fieldapp.methods.ves.limits import LAYER_BY_CHANCE
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.em.loop import EXACT, FITTING, ROUGH
from fieldapp.physics.inversion.fit import Effort, Problem, solve

# A misfit of this share of the errors is the rounding of a clean curve.
_CLEAN = 0.01
# And noise alone seldom leaves more than this.
_EXPLAINED = 1.15
# The standard deviation of a parameter before any data.
_UNKNOWN = 5.0
# Every start gets a few steps, and only the most promising go on to the end.
_SCOUTING, _FINISHING = Effort(steps=7, gain=0.03, cost_floor=1), Effort(steps=25, gain=5e-3)
_POLISHING = Effort(steps=80, gain=1e-3, cost_floor=1e-7)
# Under this scatter the data are far better than their errors, and repay a fit to the last digit.
_WORTH_POLISHING = 0.1
# A start that costs this many times the best one after scouting doesn't catch up.
_HOPELESS = 3.0


@dataclass(frozen=True)
class LayeredFit:
    sounding: Sounding
    fixed: Mapping[str, float]
    parameters: Floats

    @property
    def layers(self) -> int:
        return (len(self.parameters) + 1) // 2

    @cached_property
    def problem(self) -> Problem:
        """Its bounds take in the model, which may be someone's own."""
        problem = self.sounding.problem(self.layers, self.fixed, EXACT)
        own = np.where(problem.lower < problem.upper, self.parameters, problem.lower)
        lower, upper = np.minimum(problem.lower, own), np.maximum(problem.upper, own)
        return replace(problem, lower=lower, upper=upper)

    @cached_property
    def earth(self) -> EmEarth:
        # Twelve digits shed the round trip through logarithms, so that a typed 25 stays 25.
        values = tuple(float(f"{value:.12g}") for value in np.exp(self.parameters))
        return EmEarth(values[: self.layers], values[self.layers :])

    @cached_property
    def _response(self) -> tuple[Floats, Floats]:
        return self.problem.respond(self.parameters[None])

    @property
    def residuals(self) -> Floats:
        residuals: Floats = self._response[0][0] - self.sounding.observed
        return residuals

    @property
    def cost(self) -> float:
        return float(((self.residuals * self.sounding.weights) ** 2).sum())

    @property
    def scatter(self) -> float:
        """The RMS misfit, in errors."""
        return math.sqrt(self.cost / len(self.residuals))

    @property
    def uncertainty(self) -> Floats:
        """The standard deviation of each parameter, from the fit's slope at its minimum."""
        free = self.problem.lower < self.problem.upper
        weighted = self._response[1][0] * self.sounding.weights[:, None] * free
        return np.sqrt(variance(weighted / max(1.0, self.scatter), _UNKNOWN) * free)


def fit_layers(sounding: Sounding, fixed: Mapping[str, float], layers: int) -> LayeredFit:
    _check_names(fixed, layers)
    if (unknowns := 2 * layers - 1 - len(fixed)) > sounding.distinct_values:
        raise Refusal(
            _(
                "{layers} layers have {unknowns} unknowns, but the usable values number only "
                "{values}. Ask for fewer layers, or fix some values.",
                layers=layers,
                unknowns=unknowns,
                values=sounding.distinct_values,
            )
        )
    simpler = None
    for count in range(1, min(layers, MOST_AUTOMATIC_LAYERS + 1)):
        simpler = _search(sounding, {}, count, simpler)
    return _search(sounding, fixed, layers, simpler)


def fit_fewest_layers(sounding: Sounding, fixed: Mapping[str, float]) -> LayeredFit:
    """Add layers for as long as they gain more than fitting noise would."""
    counts = range(1, MOST_LAYERS)
    fewest = next((n for n in counts if set(fixed) <= set(parameter_names(n))), MOST_LAYERS)
    best = latest = fit_layers(sounding, fixed, fewest)
    most = min(MOST_AUTOMATIC_LAYERS, sounding.distinct_values // 2)
    # A buried layer needs two more boundaries before it gains anything, so look two ahead.
    while latest.layers < min(most, best.layers + 2) and best.scatter > _CLEAN:
        latest = _search(sounding, fixed, latest.layers + 1, latest)
        if _is_worth_its_layers(latest, best):
            best = latest
        elif best.scatter < _EXPLAINED or latest.layers > 2:
            break
    return best


def fit_from(
    sounding: Sounding, fixed: Mapping[str, float], earth: EmEarth, refine: bool
) -> LayeredFit:
    """Take someone's model as it is, or with `refine` as the start of a fit."""
    layers = len(earth.rho_ohmm)
    _check_names(fixed, layers)
    given = zip(parameter_names(layers), earth.rho_ohmm + earth.thickness_m, strict=True)
    fit = LayeredFit(sounding, fixed, np.log([fixed.get(name, value) for name, value in given]))
    return _polished(fit) if refine else fit


def _is_worth_its_layers(richer: LayeredFit, simpler: LayeredFit) -> bool:
    """An F test, which judges the gain by the noise that is left and not by the stated errors."""
    spare = max(len(richer.residuals) - len(richer.parameters) + len(richer.fixed), 1)
    noise = max(richer.cost / spare, _CLEAN**2)
    gain = (simpler.cost - richer.cost) / (richer.layers - simpler.layers) / noise
    return bool(gain > spare * (LAYER_BY_CHANCE ** (-2 / spare) - 1))


def _search(
    sounding: Sounding, fixed: Mapping[str, float], layers: int, simpler: LayeredFit | None
) -> LayeredFit:
    starts = curve_starts(sounding.curve, layers)
    if simpler and simpler.layers == layers - 1:
        starts = np.r_[starts[::2], split_starts(sounding.curve, simpler.parameters)]
    scouts = solve(sounding.problem(layers, fixed, ROUGH), starts, _SCOUTING)
    hopeful = scouts.cost <= _HOPELESS * (scouts.cost.min() + 1)
    finalists = distinct(scouts.parameters[hopeful], scouts.cost[hopeful])
    done = solve(sounding.problem(layers, fixed, FITTING), finalists, _FINISHING)
    fit = LayeredFit(sounding, fixed, done.parameters[done.best])
    return _polished(fit) if fit.scatter < _WORTH_POLISHING else fit


def _polished(fit: LayeredFit) -> LayeredFit:
    found = solve(fit.problem, fit.parameters[None], _POLISHING)
    return replace(fit, parameters=found.parameters[0])


def _check_names(fixed: Mapping[str, float], layers: int) -> None:
    if unknown := [name for name in fixed if name not in parameter_names(layers)]:
        raise Refusal(
            _(
                "{name} can't be fixed: with {layers} layers there are rho1 to rho{layers}, "
                "and a thickness h1, h2... for all but the last.",
                name=unknown[0],
                layers=layers,
            )
        )
