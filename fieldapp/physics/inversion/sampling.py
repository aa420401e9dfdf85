"""Samples of a posterior, by tempered sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006).

A population drawn from the prior is led to the posterior by raising the likelihood to a power that
grows from 0 to 1. At each power it is resampled, and then moved by Metropolis steps along the
differences between its own members (ter Braak, 2006), which follow the ridges of equivalence.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fieldapp.physics.arrays import Floats, Indices

LogDensities = Callable[[Floats], tuple[Floats, Floats]]
"""Maps parameters [member, parameter] to each member's ln prior and ln likelihood."""

# Each rise of the power leaves this share of the population effective.
_KEPT_SHARE = 0.45
# New data that leave less than this share are a surprise, which only a fresh start can follow.
_LEAST_SHARE = 0.15
_MOVES, _LAST_MOVES = 7, 24
_MOST_POWERS = 40
_ACCEPTANCE = 0.28
# The steps' lengths vary by this much in ln, since the ridges are not equally wide everywhere.
_STEP_SPREAD = 0.7
_RISES = np.geomspace(1e-7, 1, 64)


@dataclass(frozen=True)
class Population:
    """Equally probable samples of a posterior, a row for each."""

    parameters: Floats
    log_prior: Floats
    log_likelihood: Floats
    log_evidence: float
    """The ln of the likelihood's mean over the prior."""
    step: float
    """The share of a difference between two members that makes a good step."""


def sample(densities: LogDensities, from_prior: Floats, rng: np.random.Generator) -> Population:
    """Lead draws from the prior to the posterior."""
    population = Population(from_prior, *densities(from_prior), 0.0, 0.4)
    power = 0.0
    for stage in range(1, _MOST_POWERS + 1):
        rise = 1 - power
        if stage < _MOST_POWERS:
            shares = _effective_share(rise * _RISES[:, None] * population.log_likelihood)
            rise *= _RISES[max(int((shares >= _KEPT_SHARE).sum()) - 1, 0)]
        is_last, power = rise == 1 - power, power + rise
        population = _resampled(population, rise * population.log_likelihood, rng)
        population = _moved(population, densities, power, _LAST_MOVES if is_last else _MOVES, rng)
        if is_last:
            break
    return population


def update(
    earlier: Population, densities: LogDensities, rng: np.random.Generator
) -> Population | None:
    """Carry a population over to a posterior that is a little different. None if it is too far."""
    log_prior, log_likelihood = densities(earlier.parameters)
    log_weights = log_prior + log_likelihood - earlier.log_prior - earlier.log_likelihood
    if _effective_share(log_weights) < _LEAST_SHARE:
        return None
    population = Population(
        earlier.parameters, log_prior, log_likelihood, earlier.log_evidence, earlier.step
    )
    return _moved(_resampled(population, log_weights, rng), densities, 1.0, _LAST_MOVES, rng)


def log_sum_exp(logarithms: Floats) -> Floats:
    """The ln of the sum of the exponentials along the first axis, without overflow."""
    most = logarithms.max(axis=0)
    # Without the floor, the exponentials that underflow would be slow.
    shares = np.exp(np.maximum(logarithms - most, -40), dtype=np.float32)
    total: Floats = most + np.log(shares.sum(axis=0))
    return total


def evenly_chosen(weights: Floats, count: int, offset: float = 0.5) -> Indices:
    """So many rows, each as often as its weight deserves. This is systematic resampling."""
    shares = np.cumsum(weights)
    rows: Indices = np.searchsorted(shares, (np.arange(count) + offset) / count * shares[-1])
    return rows


def _effective_share(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    share: Floats = weights.mean(axis=-1) ** 2 / (weights * weights).mean(axis=-1)
    return share


def _resampled(population: Population, log_weights: Floats, rng: np.random.Generator) -> Population:
    total = float(log_sum_exp(log_weights))
    rows = evenly_chosen(np.exp(log_weights - total), len(log_weights), rng.random())
    return Population(
        population.parameters[rows],
        population.log_prior[rows],
        population.log_likelihood[rows],
        population.log_evidence + total - math.log(len(rows)),
        population.step,
    )


def _moved(
    population: Population,
    densities: LogDensities,
    power: float,
    moves: int,
    rng: np.random.Generator,
) -> Population:
    parameters, step = population.parameters.copy(), population.step
    log_prior, log_likelihood = population.log_prior, population.log_likelihood
    count = len(parameters)
    partners = rng.integers(count, size=(moves, 2, count))
    lengths = np.exp(_STEP_SPREAD * rng.standard_normal((moves, count, 1)))
    thresholds = -rng.standard_exponential((moves, count))
    for (first, second), length, threshold in zip(partners, lengths, thresholds, strict=True):
        difference = parameters.take(first, axis=0) - parameters.take(second, axis=0)
        trial = parameters + step * length * difference
        trial_prior, trial_likelihood = densities(trial)
        accepted = trial_prior - log_prior + power * (trial_likelihood - log_likelihood) > threshold
        np.copyto(parameters, trial, where=accepted[:, None])
        log_prior = np.where(accepted, trial_prior, log_prior)
        log_likelihood = np.where(accepted, trial_likelihood, log_likelihood)
        step *= math.exp(np.count_nonzero(accepted) / count - _ACCEPTANCE)
    return Population(parameters, log_prior, log_likelihood, population.log_evidence, step)
