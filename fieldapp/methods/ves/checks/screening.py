"""Find the readings that the rest contradict, and the steps between MN segments.

A smooth many-layered earth stands for every curve that layers can make. Each reading is compared
with what that earth predicts when it is fitted without it, in units of that prediction's own
error, which is large at the ends of the curve. The worst offender is set aside, and the rest are
judged again without it, so that a blunder doesn't drag its neighbours or its segment along.
"""

import math
from dataclasses import dataclass

import numpy as np

from fieldapp.methods.ves import limits
from fieldapp.methods.ves.fit.observations import Observations
from fieldapp.methods.ves.fit.smooth import SmoothFit
from fieldapp.physics.arrays import Floats, Indices, Mask
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.inversion.fit import Solutions

_ROUNDS = 4
# Readings are clean if they scatter less than this share of their errors. Each sharpening cuts
# their errors to a third at most.
_CLEAN, _SHARPENINGS = 2 / 3, 2
# The factor for the weight of a row that is set aside.
_ASIDE_WEIGHT = 1e-3
# Enough readings that a few blunders don't move their median.
_NEIGHBOURHOOD = 9
# Past this, scatter is no excuse: the curve is wrong, and must be said to be.
_MOST_SCATTER = 3.0
# 1.48 for a normal distribution, and more because the fit itself absorbs part of the scatter.
_SCATTER_PER_MEDIAN = 1.9


@dataclass(frozen=True)
class Screening:
    """What screening found: the outliers, the smooth earth, and the steps between segments.

    Each array has a value for each observation, except `steps`.
    """

    outlier: Mask
    log_smooth: Floats
    """ln rho_a of the smooth earth, on the last segment's level."""
    log_shift: Floats
    """How far the reading's segment lies off that level."""
    steps: Floats
    earth: Earth

    @property
    def log_expected(self) -> Floats:
        return self.log_smooth + self.log_shift


def screen(observations: Observations) -> Screening:
    """Screen at least one observation. The last one is taken to be the newest."""
    leaders, group = _agreeing_repeats(observations)
    smooth = SmoothFit(observations.only(leaders))
    limit = _limits(smooth.observations)
    limit[group[-1]] = max(limit[group[-1]], limits.NEWEST_OUTLIER)

    fit = smooth.robust(loose_steps=np.isfinite(limit[len(leaders) :]))
    factors = np.ones(len(limit))
    factors[: len(leaders)] /= _scatter(smooth, fit)
    aside = np.zeros(len(limit), dtype=bool)
    for attempt in range(_ROUNDS):
        chosen = _set_aside(smooth, fit, factors, limit)
        if attempt and (chosen == aside).all():
            break
        aside = chosen
        fit = smooth.solve(fit.parameters, np.where(aside, _ASIDE_WEIGHT, factors))
    if len(observations.step_error):
        fit = _sharpened(smooth, fit, np.where(aside, _ASIDE_WEIGHT, factors))
    if len(group) == 2 and aside[0] and len(set(observations.ab2_m)) == 2:
        aside[1] = True  # Of two that contradict each other, either may be the wrong one.

    steps = fit.parameters[0, smooth.layers :]
    log_shift = observations.shifts @ steps
    log_smooth = fit.predicted[0, group] - log_shift
    return Screening(aside[group], log_smooth, log_shift, steps, smooth.earth(fit))


def _set_aside(smooth: SmoothFit, fit: Solutions, factors: Floats, limit: Floats) -> Mask:
    """Choose the readings and steps to set aside, with the problem linearised around `fit`.

    Each one costs its limit squared. A wide step can pass for a run of blunders, so the search is
    also tried with each such step set aside first, and the cheapest explanation wins.
    """
    count = len(smooth.observations.error)
    weights = smooth.weights(factors)
    basis = np.linalg.qr(fit.jacobian[0] * weights[:, None]).Q
    projector = np.eye(len(weights)) - basis @ basis.T
    residual = projector @ ((smooth.problem.observed - fit.predicted[0]) * weights)
    smallest = math.log(limits.SMALLEST_OUTLIER) * weights[: len(limit)]

    def search(projector: Floats, residual: Floats, row: int | None) -> tuple[float, Mask]:
        aside = np.zeros(len(limit), dtype=bool)
        while aside[:count].sum() < count // 2:
            share = np.maximum(projector.diagonal()[: len(limit)], 1e-9)
            if row is None:
                off = np.abs(residual[: len(limit)]) / share
                gain = np.where(off < smallest, 0, off**2 * share - limit**2)
                if gain.max() <= 0:
                    break
                row = int(np.argmax(gain))
            # Leaving a row out is a rank-one change to the matrix that makes residuals from data.
            column = projector[:, row] / share[row]
            residual = residual - column * residual[row]
            projector = projector - np.outer(column, projector[row])
            aside[row], row = True, None
        return float(residual @ residual + limit[aside] @ limit[aside]), aside

    wide = [count + step for step in smooth.observations.wide_steps if limit[count + step] < np.inf]
    searches = [search(projector, residual, first) for first in (None, *wide)]
    return min(searches, key=lambda outcome: outcome[0])[1]


def _sharpened(smooth: SmoothFit, fit: Solutions, factors: Floats) -> Solutions:
    """Fit clean readings as closely as they deserve, or their steps would come out too small."""
    count = len(smooth.observations.error)
    kept = np.flatnonzero(factors[:count] > _ASIDE_WEIGHT)
    for _attempt in range(_SHARPENINGS if len(kept) >= _NEIGHBOURHOOD else 0):
        off = ((fit.predicted[0] - smooth.problem.observed) * smooth.weights(factors))[kept]
        # The fit absorbs about half of the variance.
        scatter = math.sqrt(2 * np.mean(off**2))
        if scatter > _CLEAN:
            break
        factors = factors.copy()
        factors[kept] /= max(scatter, _CLEAN / 2)
        fit = smooth.solve(fit.parameters, factors)
    return fit


def _limits(observations: Observations) -> Floats:
    """Return the standard errors at which each reading, and then each step, is set aside.

    The two readings of a close gate vouch for each other, and show that their step is small
    whatever the curve does later.
    """
    readings = np.full(len(observations.error), limits.OUTLIER)
    steps = np.full(len(observations.step_error), limits.FREE_STEP)
    for narrow, wide in observations.gate_pairs:
        gap = observations.log_rhoa[wide] - observations.log_rhoa[narrow]
        if abs(gap) < math.log(limits.SMALLEST_OUTLIER):
            readings[[narrow, wide]] = limits.VOUCHED_OUTLIER
            steps[observations.segment[narrow] : observations.segment[wide]] = np.inf
    wide_steps = [step for step in observations.wide_steps if steps[step] < np.inf]
    if len(wide_steps) > 1:
        steps[wide_steps] = limits.FREE_STEP_AMONG_OTHERS
    return np.concatenate([readings, steps])


def _scatter(smooth: SmoothFit, fit: Solutions) -> Floats:
    """Return how many times their errors the readings around each one scatter, and at least 1.

    On rough ground all readings scatter, and only those that stand out from that are wrong.
    """
    observations = smooth.observations
    count = len(observations.error)
    if count < _NEIGHBOURHOOD:
        return np.ones(count)
    off = np.abs(fit.predicted[0, :count] - observations.log_rhoa) / observations.error
    usual = np.median(off[observations.nearest(_NEIGHBOURHOOD)], axis=1)
    scatter: Floats = np.clip(_SCATTER_PER_MEDIAN * usual, 1, _MOST_SCATTER)
    return scatter


def _agreeing_repeats(observations: Observations) -> tuple[Indices, Indices]:
    """Return the first of each set of agreeing repeats, and the set that each reading is in.

    A misplaced electrode repeats perfectly, so repeats must not vouch for each other.
    """
    leaders: list[int] = []
    group = []
    at_spacing: dict[object, list[int]] = {}
    for row, spacing in enumerate(observations.spacings):
        sets = at_spacing.setdefault((spacing.electrodes, spacing.segment), [])
        for known in sets:
            gap = observations.log_rhoa[row] - observations.log_rhoa[leaders[known]]
            if abs(gap) < math.log(limits.SMALLEST_OUTLIER) / 2:
                group.append(known)
                break
        else:
            sets.append(len(leaders))
            group.append(len(leaders))
            leaders.append(row)
    return np.array(leaders), np.array(group)
