"""The layered fit: a given number of layers, or the fewest that explain the sounding."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from fieldapp.methods.layers.fitting import (
    NOISE_MISFIT,
    PRIOR_DEVIATION,
    bounds_of,
    check_names,
    check_unknowns,
    curve_starts,
    distinct_finalists,
    fewest_layers,
    fewest_that_fit,
    is_promising,
    parameter_names,
    passes_f_test,
    rounded_exp,
    split_starts,
    with_fixed,
)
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

# A misfit of this share of the errors is the rounding of a clean curve.
_CLEAN = 0.01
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

    def forward(self, sampling: Sampling, parameters: Floats) -> tuple[Floats, Floats]:
        rho_ohmm, thickness_m = np.split(np.exp(parameters), [(parameters.shape[1] + 1) // 2], 1)
        flux, slopes = flux_response(rho_ohmm, thickness_m, self.hz, self.loop, sampling)
        to_ohm = -2 * math.pi * self.hz[self._at] * np.where(self._is_reactance, 1, -1j)
        ohm = np.maximum((flux[:, self._at] * to_ohm).real, 1e-30)
        return np.log(ohm), (slopes[:, self._at] * to_ohm[:, None]).real / ohm[:, :, None]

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

    @property
    def layers(self) -> int:
        return (len(self.parameters) + 1) // 2

    @cached_property
    def problem(self) -> Problem:
        """The exact problem. Its bounds take in the model, which may be someone's own."""
        return self.observations.problem(self.layers, self.fixed, EXACT).including(self.parameters)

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


def fit_fewest_layers(observations: LoopObservations, fixed: Mapping[str, float]) -> LoopFit:
    """Fit the fewest layers that explain the sweep."""
    return fewest_that_fit(
        fit_layers(observations, fixed, fewest_layers(fixed)),
        min(MOST_AUTOMATIC_LAYERS, observations.distinct_values // 2),
        add_layer=lambda fit: _search(observations, fixed, fit.layers + 1, fit),
        is_better=_is_worth_its_layers,
        is_enough=_is_enough,
    )


def _is_enough(latest: LoopFit, best: LoopFit) -> bool:
    """Whether to stop adding layers. It looks ahead only from a half-space that fits badly."""
    gives_up = latest is not best and (best.scatter < NOISE_MISFIT or latest.layers > 2)
    return best.scatter <= _CLEAN or gives_up


def fit_from(
    observations: LoopObservations, fixed: Mapping[str, float], earth: EmEarth, refine: bool
) -> LoopFit:
    """Take someone's model as it is, or with `refine` as the start of a fit."""
    layers = len(earth.rho_ohmm)
    check_names(fixed, layers)
    given = zip(parameter_names(layers), earth.rho_ohmm + earth.thickness_m, strict=True)
    fit = LoopFit(observations, fixed, np.log([fixed.get(name, value) for name, value in given]))
    return _polished(fit) if refine else fit


def _is_worth_its_layers(richer: LoopFit, simpler: LoopFit) -> bool:
    """An F test, which judges the gain by the noise that is left and not by the stated errors."""
    spare = max(len(richer.residuals) - len(richer.parameters) + len(richer.fixed), 1)
    noise = max(richer.cost / spare, _CLEAN**2)
    gain = (simpler.cost - richer.cost) / (richer.layers - simpler.layers) / noise
    return passes_f_test(gain, spare)


def _search(
    observations: LoopObservations, fixed: Mapping[str, float], layers: int, simpler: LoopFit | None
) -> LoopFit:
    starts = curve_starts(observations.curve, layers)
    if simpler and simpler.layers == layers - 1:
        starts = np.r_[starts[::2], split_starts(observations.curve, simpler.parameters)]
    scouts = solve(observations.problem(layers, fixed, ROUGH), starts, _SCOUTING)
    hopeful = is_promising(scouts.cost)
    finalists = distinct_finalists(scouts.parameters[hopeful], scouts.cost[hopeful])
    solutions = solve(observations.problem(layers, fixed, FITTING), finalists, _FINISHING)
    fit = LoopFit(observations, fixed, solutions.parameters[solutions.best])
    return _polished(fit) if fit.scatter < _WORTH_POLISHING else fit


def _polished(fit: LoopFit) -> LoopFit:
    solutions = solve(fit.problem, fit.parameters[None], _POLISHING)
    return replace(fit, parameters=solutions.parameters[0])
