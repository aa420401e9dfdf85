"""Find a step by a round factor that lasts to the end of the curve, as at a change of range.

Judged one by one, the readings on either side of such a step contradict each other, and the
blame may fall on the good ones. So the step is looked for first, and undone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.checks.screening import Screening, screen
from fieldapp.methods.ves.fit.observations import Observations
from fieldapp.methods.ves.fit.smooth import SmoothFit
from fieldapp.physics.arrays import Floats, Indices

# One reading that is off is an outlier, so a step has at least so many on each side.
_FEWEST_ON_A_SIDE = 2
# Each suspect costs a screening, and a rough curve has many.
_MOST_SUSPECTS = 3
_LOG_FACTORS = np.log(limits.RANGE_FACTORS)


@dataclass(frozen=True)
class RangeStep:
    log_shift: Floats
    """How far each reading lies off the level of the earlier ones: zero before the step."""
    undone: Observations
    screening: Screening
    """Of the readings with the step undone."""
    flag: Flag


def find_range_step(observations: Observations, screening: Screening) -> RangeStep | None:
    if len(observations.error) <= 2 * _FEWEST_ON_A_SIDE:
        return None
    cost = _cost(observations, screening)
    if cost <= limits.RANGE_GAIN:
        return None
    order = np.lexsort((observations.ab2_m, observations.segment))
    suspects = sorted(_suspects(observations, order))[:_MOST_SUSPECTS]
    steps = (
        _confirmed(observations, screening, order, place, log_factor)
        for _mismatch, place, log_factor in suspects
    )
    costs = [(_cost(step.undone, step.screening), step) for step in steps if step]
    least, best = min(costs, key=lambda pair: pair[0], default=(cost, None))
    return best if least < cost - limits.RANGE_GAIN else None


def _suspects(observations: Observations, order: Indices) -> Iterator[tuple[float, int, float]]:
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


def _confirmed(
    observations: Observations, screening: Screening, order: Indices, place: int, log_factor: float
) -> RangeStep | None:
    """The step, if undoing it puts the readings around it on one smooth curve."""
    earlier, later, first = order[:place], order[place:], order[place]
    if earlier.mean() > later.mean():
        # The spread was closed in, so the shorter spacings came after the step.
        later, first, log_factor = earlier, order[place - 1], -log_factor
    if len(later) == _FEWEST_ON_A_SIDE and screening.outlier[later].all():
        return None  # They are blamed already, and each one's flag names the factor.
    log_shift = np.zeros(len(order))
    log_shift[later] = log_factor
    undone = replace(observations, log_rhoa=observations.log_rhoa - log_shift)
    beside = order[place - _FEWEST_ON_A_SIDE : place + _FEWEST_ON_A_SIDE]
    if (undone.error[beside] > limits.RANGE_WORST_ERROR).any():
        return None
    after = screen(undone)
    off = np.abs(undone.log_rhoa - after.log_expected) / undone.error
    if (off[beside] > limits.RANGE_CLEAN).any() or after.outlier[beside].any():
        return None
    # A run of blunders that ends is no lasting step: undoing it spoils the readings after it.
    if (after.outlier & ~screening.outlier).sum() > 1:
        return None
    is_dipole = observations.spacings[first].array.is_dipole
    match = limits.RANGE_MATCH_OF_DIPOLES if is_dipole else limits.RANGE_MATCH
    if abs(_step_left(undone, after, order, place)) > match:
        return None
    return RangeStep(log_shift, undone, after, _flag(observations, int(first), log_factor))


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


def _cost(observations: Observations, screening: Screening) -> float:
    """How badly the readings suit a smooth earth, in squared standard errors."""
    off = (observations.log_rhoa - screening.log_expected) / observations.error
    readings = np.where(screening.outlier, limits.OUTLIER**2, np.minimum(off**2, limits.OUTLIER**2))
    steps = np.minimum((screening.steps / observations.step_error) ** 2, limits.FREE_STEP**2)
    roughness = (np.diff(np.log(screening.earth.rho_ohmm)) / limits.ROUGHNESS) ** 2
    return float(readings.sum() + steps.sum() + roughness.sum())


def _flag(observations: Observations, first: int, log_factor: float) -> Flag:
    spacing = observations.spacings[first]
    shown = {
        "name": spacing.array.spacing_name,
        "length": spacing.ab2_m,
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
    remedy = _(
        "Did the meter's range or a unit change there? Either side may be wrong, so repeat a "
        "reading on each. The curve is scaled to the earlier side."
    )
    return Flag("range_step", Verdict.CHECK, cause, remedy)
