"""Find the readings that the rest contradict, and the steps between MN segments.

A smooth many-layered earth stands for every curve that layers can make. Each reading is compared
with what that earth predicts when it is fitted without it, in units of that prediction's own
error, which is large at the ends of the curve. The worst offender is set aside, and the rest are
judged again without it, so that a blunder doesn't drag its neighbours or its segment along.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.observations import Observations, SmoothFit
from fieldapp.methods.ves.spacing import Spacing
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

# One reading that is off is an outlier, so a step has at least so many on each side.
_FEWEST_ON_A_SIDE = 2
# Each suspect costs a screening, and a rough curve has many.
_MOST_SUSPECTS = 3
_LOG_FACTORS = np.log(limits.RANGE_FACTORS)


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


@dataclass(frozen=True)
class RangeStep:
    """A step by a round factor within a curve, and the sounding with that step undone."""

    log_shift: Floats
    """How far each reading lies off the level of the earlier ones: zero before the step."""
    undone: Observations
    screening: Screening
    """Of the readings with the step undone."""
    flag: Flag


def find_range_step(observations: Observations, screening: Screening) -> RangeStep | None:
    """Find a step by a round factor in a curve, as at a change of the meter's range.

    Judged one by one, the readings on either side of such a step contradict each other, and the
    blame may fall on the good ones. So the step is looked for first, and undone.
    """
    if len(observations.error) <= 2 * _FEWEST_ON_A_SIDE:
        return None
    cost = _smooth_cost(observations, screening)
    if cost <= limits.RANGE_GAIN:
        return None
    order = np.lexsort((observations.ab2_m, observations.segment))
    suspects = sorted(_suspect_jumps(observations, order))[:_MOST_SUSPECTS]
    spans: list[tuple[tuple[int, ...], float]] = [
        ((place,), log_factor) for _mismatch, place, log_factor in suspects
    ]
    # The range may also change back.
    spans += [
        ((start, end), log_factor)
        for (_off, start, log_factor), (_back_off, end, back) in permutations(suspects, 2)
        if end >= start + _FEWEST_ON_A_SIDE and back == -log_factor
    ]
    steps = (_confirm_step(observations, screening, order, *span) for span in spans)
    costs = [(_smooth_cost(step.undone, step.screening), step) for step in steps if step]
    least, best = min(costs, key=lambda pair: pair[0], default=(cost, None))
    return best if least < cost - limits.RANGE_GAIN else None


def _suspect_jumps(
    observations: Observations, order: Indices
) -> Iterator[tuple[float, int, float]]:
    """Where the curve jumps by about a round factor, beyond its slope on both sides.

    Each is its mismatch, the place in `order` of the first reading past it, and ln of the factor.
    """
    runs = np.diff(np.log(observations.ab2_m[order]))
    rises = np.diff(observations.log_rhoa[order])
    # Repeats have no slope, and a gate has a check of its own.
    onward = np.flatnonzero(runs > 0)
    slopes = rises[onward] / runs[onward]
    for index in range(1, len(onward) - 1):
        gap = int(onward[index])
        jump = float(rises[gap] - runs[gap] * (slopes[index - 1] + slopes[index + 1]) / 2)
        log_factor = float(_LOG_FACTORS[np.argmin(np.abs(_LOG_FACTORS - abs(jump)))])
        if (mismatch := abs(abs(jump) - log_factor)) < limits.RANGE_SUSPECTED:
            yield mismatch, gap + 1, math.copysign(log_factor, jump)


def _confirm_step(
    observations: Observations,
    screening: Screening,
    order: Indices,
    places: tuple[int, ...],
    log_factor: float,
) -> RangeStep | None:
    """The step, if undoing it puts the readings around it on one smooth curve.

    `places` are where in `order` it starts, and where it ends if it does.
    """
    is_lasting = len(places) == 1
    earlier, shifted = np.split(order, places)[:2]
    if is_lasting and earlier.mean() > shifted.mean():
        # The spread was closed in, so the shorter spacings came after the step.
        shifted, log_factor = earlier[::-1], -log_factor
    if screening.outlier[shifted].all() and (len(shifted) == _FEWEST_ON_A_SIDE or not is_lasting):
        return None  # They are blamed already, and each one's flag names the factor.

    def beside(count: int) -> Indices:
        return np.concatenate([order[max(place - count, 0) : place + count] for place in places])

    if (observations.error[beside(_FEWEST_ON_A_SIDE)] > limits.RANGE_WORST_ERROR).any():
        return None
    log_shift = np.zeros(len(order))
    log_shift[shifted] = log_factor
    undone = replace(observations, log_rhoa=observations.log_rhoa - log_shift)
    after = screen(undone)
    off = np.abs(undone.log_rhoa - after.log_expected) / undone.error
    if (off[beside(_FEWEST_ON_A_SIDE)] > limits.RANGE_CLEAN).any():
        return None
    # Undoing a step that isn't there spoils other readings.
    spoilt = after.outlier & ~screening.outlier
    if after.outlier[beside(_FEWEST_ON_A_SIDE + 1)].any() or spoilt.sum() > 1:
        return None
    is_dipole = observations.spacings[shifted[0]].array.is_dipole
    match = limits.RANGE_MATCH_OF_DIPOLES if is_dipole else limits.RANGE_MATCH
    if any(abs(_step_left(undone, after, order, place)) > match for place in places):
        return None
    first, last = observations.spacings[shifted[0]], observations.spacings[shifted[-1]]
    return RangeStep(
        log_shift, undone, after, _range_step_flag(first, None if is_lasting else last, log_factor)
    )


def _step_left(undone: Observations, screening: Screening, order: Indices, place: int) -> float:
    """ln of the step that a smooth earth still needs at this place, when its size is free."""
    segment = undone.segment.copy()
    segment[order[place:]] += 1
    step = int(segment[order[place - 1]])
    split = replace(undone, segment=segment, step_error=np.insert(undone.step_error, step, 1.0))
    smooth = SmoothFit(split.only(~screening.outlier))
    fit = smooth.robust(loose_steps=np.ones(len(split.step_error), dtype=bool))
    steps = fit.parameters[0, smooth.layers :]
    return float(steps[step : segment[order[place]]].sum())


def _smooth_cost(observations: Observations, screening: Screening) -> float:
    """How badly the readings suit a smooth earth, in squared standard errors."""
    off = (observations.log_rhoa - screening.log_expected) / observations.error
    readings = np.where(screening.outlier, limits.OUTLIER**2, np.minimum(off**2, limits.OUTLIER**2))
    steps = np.minimum((screening.steps / observations.step_error) ** 2, limits.FREE_STEP**2)
    roughness = (np.diff(np.log(screening.earth.rho_ohmm)) / limits.ROUGHNESS) ** 2
    return float(readings.sum() + steps.sum() + roughness.sum())


def _range_step_flag(first: Spacing, last: Spacing | None, log_factor: float) -> Flag:
    shown = {
        "name": first.array.spacing_name,
        "length": first.ab2_m,
        "factor": round(math.exp(abs(log_factor))),
    }
    if log_factor > 0:
        cause = _(
            "From {name} {length:g} m on, the readings rise by a factor of {factor}.", **shown
        )
    else:
        cause = _(
            "From {name} {length:g} m on, the readings drop by a factor of {factor}.", **shown
        )
    if last:
        cause += " " + _("They step back after {length:g} m.", length=last.ab2_m)
    remedy = _(
        "Did the meter's range or a unit change there? Either side may be wrong, so repeat a "
        "reading on each. The curve is scaled to the earlier side."
    )
    return Flag("range_step", Verdict.CHECK, cause, remedy)
