"""The posterior of a sounding, as an ensemble of earths with any number of layers."""

import math
import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fieldapp.methods.fit_options import FitCancelled
from fieldapp.methods.layers.fitting import parameter_names
from fieldapp.methods.ves.inversion import (
    Beliefs,
    VesFit,
    fit_automatically,
    fixed_depths,
)
from fieldapp.methods.ves.observations import LEAST_RESPONSE_OHMM
from fieldapp.physics.arrays import Floats, Indices
from fieldapp.physics.interruption import allow_interruption
from fieldapp.physics.inversion.sampling import Population, evenly_chosen, sample, update

MOST_LAYERS = 8
_POPULATION, _MEMBERS = 256, 1024
# Real ground has more layers than its curve demands, so these many more than the fit's are tried.
_EXTRA_LAYERS = (-1, 0, 1, 2)
# The tolerance of a fixed depth, in ln.
_FIXED_ERROR = 0.02
# Further out in ln than this, a trial earth has no chance, and would only overflow.
_REACH = 25.0
# Neighbours ask for each other's ensembles, so this many are kept, at 0.2 MB each.
_MOST_KEPT = 32


@dataclass(frozen=True)
class Ensemble:
    """Equally probable earths, a row for each. One with fewer layers repeats its last."""

    beliefs: Beliefs
    log_rho: Floats
    thickness_m: Floats
    layers: Indices
    noise: float
    """The standard deviation of a usual reading, in ln."""
    populations: Mapping[int, Population]
    """The samples for each number of layers, from which the next reading's ensemble may start."""

    @property
    def depth_m(self) -> Floats:
        return self.thickness_m.cumsum(axis=1)

    def parameters(self, row: int) -> Floats:
        """One earth's ln rho, and then its ln h."""
        layers = self.layers[row]
        return np.concatenate(
            [self.log_rho[row, :layers], np.log(self.thickness_m[row, : layers - 1])]
        )


_recent: dict[Hashable, Ensemble] = {}
_recent_lock = threading.Lock()


def ensemble_of(
    fit: VesFit, should_stop: Callable[[], bool], earlier: Ensemble | None = None
) -> Ensemble:
    """The posterior of the readings that were fitted, with the fit's fixed values.

    An `earlier` ensemble of nearly the same readings saves about a third of the work, and gives
    the same answer to within the sampling's own scatter.
    """
    observations = fit.observations
    if fit.layers > MOST_LAYERS or not (fit.fixed or fit.is_plausible):
        fit = replace(fit, fixed={}, is_plausible=False)
    readings = observations.spacings, observations.log_rhoa.tobytes(), observations.error.tobytes()
    key = readings, tuple(fit.fixed.items()), (fit.fixed and fit.layers) or 0
    if (ensemble := _recent.get(key)) is not None:
        return ensemble
    if not (fit.fixed or fit.is_plausible):
        fit = fit_automatically(observations, {})
    ensemble = _sampled(fit, should_stop, earlier)
    if earlier is None:
        with _recent_lock:
            _recent[key] = ensemble
            if len(_recent) > _MOST_KEPT:
                del _recent[next(iter(_recent))]
    return ensemble


def _sampled(fit: VesFit, should_stop: Callable[[], bool], earlier: Ensemble | None) -> Ensemble:
    """Sample the posterior for several numbers of layers, and mix them by their evidence.

    Fixed values belong to the fit's own number of layers, so with those no other is tried.
    """
    beliefs = fit.beliefs
    most = min(MOST_LAYERS, beliefs.prior.most_layers)
    counts = sorted({min(max(fit.layers + extra, 1), most) for extra in _EXTRA_LAYERS})
    fixed = fit.fixed
    populations: dict[int, Population] = {}
    for layers in [fit.layers] if fixed else counts:
        rng = np.random.default_rng(layers)
        densities = partial(_log_densities, beliefs, fixed_depths(fixed), should_stop)
        before = earlier.populations.get(layers) if earlier and not fixed else None
        population = update(before, densities, rng) if before else None
        if population is None:
            draws = beliefs.prior.draw(layers, _POPULATION, rng)
            for index, name in enumerate(parameter_names(layers)):
                if name in fixed:
                    draws[:, index] = math.log(fixed[name])
            population = sample(densities, draws, rng)
        populations[layers] = population
    return _mixed(beliefs, populations)


def log_response(beliefs: Beliefs, log_rho: Floats, thickness_m: Floats) -> Floats:
    """The ln rho_a [reading, earth] of earths that are given as [layer, earth]."""
    allow_interruption()
    rhoa = beliefs.operator.rough_forward(np.exp(log_rho), thickness_m)
    return np.log(np.maximum(rhoa, LEAST_RESPONSE_OHMM))


def _log_densities(
    beliefs: Beliefs,
    depths_m: Mapping[int, float],
    should_stop: Callable[[], bool],
    parameters: Floats,
) -> tuple[Floats, Floats]:
    if should_stop():
        raise FitCancelled
    columns = np.minimum(np.maximum(parameters.T, -_REACH, order="C"), _REACH)
    layers = (len(columns) + 1) // 2
    log_rho, thickness_m = columns[:layers], np.exp(columns[layers:])
    residuals = log_response(beliefs, log_rho, thickness_m) - beliefs.observations.log_rhoa[:, None]
    log_likelihood = beliefs.noise.cautious.log_likelihood(residuals) + beliefs.prior.log_unusual(
        log_rho
    )
    for boundary, depth_m in depths_m.items():
        off = np.log(thickness_m[: boundary + 1].sum(axis=0) / depth_m)
        log_likelihood -= (off / _FIXED_ERROR) ** 2 / 2
    return beliefs.prior.log_density(log_rho, columns[layers:]), log_likelihood


def _mixed(beliefs: Beliefs, populations: Mapping[int, Population]) -> Ensemble:
    most = max(populations)
    log_rho, log_thickness = [], []
    for layers, population in populations.items():
        padding = (0, 0), (0, most - layers)
        log_rho.append(np.pad(population.parameters[:, :layers], padding, mode="edge"))
        log_thickness.append(np.pad(population.parameters[:, layers:], padding))
    log_evidence = np.array([population.log_evidence for population in populations.values()])
    weights = np.repeat(np.exp(log_evidence - log_evidence.max()), _POPULATION)
    rows = evenly_chosen(weights, _MEMBERS)
    members = np.vstack(log_rho)[rows], np.exp(np.vstack(log_thickness)[rows])
    responses = log_response(beliefs, members[0].T, members[1].T)
    noise = beliefs.noise.cautious.mean_size(responses - beliefs.observations.log_rhoa[:, None])
    return Ensemble(
        beliefs, *members, np.repeat(list(populations), _POPULATION)[rows], noise, populations
    )
