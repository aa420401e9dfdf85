"""Find a step by a round factor within a curve, as at a change of the meter's range."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.observations import Observations, SmoothFit
from fieldapp.methods.ves.screening import Screening, screen
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.physics.arrays import Floats, Indices

# One reading that is off is an outlier, so a step has at least so many on each side.
_FEWEST_ON_A_SIDE = 2
# Each suspect costs a screening, and a rough curve has many.
_MOST_SUSPECTS = 3
_LOG_FACTORS = np.log(limits.RANGE_FACTORS)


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
    # An outlier between two good readings makes two jumps, and it would be slow to try them.
    is_odd = screening.outlier[order]
    is_lone = is_odd & ~np.roll(is_odd, 1) & ~np.roll(is_odd, -1)
    is_lone[:_FEWEST_ON_A_SIDE] = is_lone[-_FEWEST_ON_A_SIDE:] = False
    if is_lone.any() and not any(_suspect_jumps(observations, order[~is_lone])):
        return None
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
    worst = limits.RANGE_WORST_READING**2
    readings = np.where(screening.outlier, worst, np.minimum(off**2, worst))
    steps = np.minimum((screening.steps / observations.step_error) ** 2, limits.RANGE_WORST_STEP**2)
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
