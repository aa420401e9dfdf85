"""Find the readings that the rest contradict, and the steps between MN segments.

A smooth many-layered earth stands for every curve that layers can make. What it leaves over is
weighed in `residuals`: as noise, as uneven ground, or as a slip. The earth is then fitted again
without the slips, so that a blunder drags neither its neighbours nor its segment along.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.methods.ves import limits
from fieldapp.methods.ves.observations import Observations, SmoothFit
from fieldapp.methods.ves.residuals import LinearCurve, explain
from fieldapp.physics.arrays import Floats, Indices, Mask
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.inversion.fit import Solutions
from fieldapp.physics.scatter import robust_deviation

_REFITS = 2
# The factor for the weight of a row that is set aside.
_ASIDE_WEIGHT = 1e-3


@dataclass(frozen=True)
class Screening:
    """What screening found: the outliers, the smooth earth, and the steps between segments.

    Each array has a value for each observation, except `steps`.
    """

    outlier: Mask
    slip_chance: Floats
    """The probability that the reading is a slip. It is zero if the slip would be small."""
    log_smooth: Floats
    """ln rho_a of the smooth earth, on the last segment's level."""
    log_shift: Floats
    """How far the reading's segment lies off that level."""
    log_off: Floats
    """How far the reading lies off what all the others predict for it."""
    log_contact: Floats
    """How far it is shifted by the contacts that A and B have crossed."""
    steps: Floats
    earth: Earth
    fit: Solutions
    """Of the smooth earth, from which another screening can start."""

    @property
    def log_expected(self) -> Floats:
        return self.log_smooth + self.log_shift

    @property
    def scatter(self) -> float:
        """How far readings usually lie off what the others predict, as a deviation in ln."""
        return robust_deviation(self.log_off)


def screen(observations: Observations) -> Screening:
    """Screen at least one observation."""
    leaders, group = _agreeing_repeats(observations)
    smooth = SmoothFit(observations.only(leaders))
    loose_steps = np.isin(np.arange(len(observations.step_error)), observations.wide_steps)
    return _screened(observations, smooth, smooth.robust(loose_steps), group, None)


def screen_among(
    observations: Observations, alone: Screening, neighbours: Sequence[Screening]
) -> Screening:
    """Screen again, knowing the curves of soundings nearby that reach as far."""
    leaders, group = _agreeing_repeats(observations)
    smooth = SmoothFit(observations.only(leaders))
    curves = [
        smooth.observations.log_response(np.log([earth.rho_ohmm]), np.array([earth.thickness_m]))[0]
        for earth in (neighbour.earth for neighbour in neighbours)
    ]
    return _screened(observations, smooth, alone.fit, group, np.vstack(curves).mean(axis=0))


def _screened(
    observations: Observations,
    smooth: SmoothFit,
    fit: Solutions,
    group: Indices,
    nearby: Floats | None,
) -> Screening:
    """Explain the residuals around `fit`, and again around a fit that leaves out the slips."""
    repeated = np.bincount(group) > 1
    found = explain(smooth.observations, repeated, _linearised(smooth, fit), nearby)
    aside = np.zeros(len(found.is_slip), dtype=bool)
    for _attempt in range(_REFITS):
        if (found.is_slip == aside).all():
            break
        aside = found.is_slip
        step_factors = 1 / np.maximum(np.abs(found.steps) / observations.step_error, 1)
        fit = smooth.solve(fit.parameters, np.r_[np.where(aside, _ASIDE_WEIGHT, 1), step_factors])
        found = explain(smooth.observations, repeated, _linearised(smooth, fit), nearby)
    slip_chance = found.slip_chance * (np.abs(found.log_off) > math.log(limits.SMALLEST_OUTLIER))
    return Screening(
        _outliers(smooth.observations, slip_chance)[group],
        slip_chance[group],
        found.log_smooth[group],
        observations.shifts @ found.steps,
        found.log_off[group],
        found.log_contact[group],
        found.steps,
        smooth.earth(fit),
        fit,
    )


def _linearised(smooth: SmoothFit, fit: Solutions) -> LinearCurve:
    observations, log_rho = smooth.observations, fit.parameters[0, : smooth.layers]
    count = len(observations.error)
    log_smooth = fit.predicted[0, :count] - observations.shifts @ fit.parameters[0, smooth.layers :]
    # A contrast at one boundary changes every layer under it.
    by_contrast = np.cumsum(fit.jacobian[0, :count, smooth.layers - 1 : 0 : -1], axis=1)[:, ::-1]
    return LinearCurve(log_smooth - by_contrast @ np.diff(log_rho), by_contrast)


def _outliers(observations: Observations, slip_chance: Floats) -> Mask:
    if len(set(observations.ab2_m)) == len(slip_chance) == 2:
        if _is_beyond_layers(observations):
            return np.ones(2, dtype=bool)
        # Of two that contradict each other, either may be the wrong one.
        is_contradiction = slip_chance.sum() > limits.FIRST_TWO_CHANCE
        is_suspect: Mask = (slip_chance > 1 - limits.FIRST_TWO_CHANCE) & is_contradiction
        return is_suspect
    return slip_chance > limits.OUTLIER_CHANCE


def _is_beyond_layers(pair: Observations) -> bool:
    """Whether the only two readings rise or fall more steeply than a curve can begin."""
    if pair.spacings[0].array.is_dipole or pair.segment[0] != pair.segment[1]:
        return False
    near, far = np.argsort(pair.ab2_m)
    run, rise = (
        math.log(pair.ab2_m[far] / pair.ab2_m[near]),
        pair.log_rhoa[far] - pair.log_rhoa[near],
    )
    margin = limits.FIRST_TWO_ERRORS * math.hypot(*pair.error)
    return not -limits.STEEPEST_FIRST_FALL * run - margin <= rise <= run + margin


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
