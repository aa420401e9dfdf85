"""A sounding as arrays, which every fit starts from, and the smooth earth fitted to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from fieldapp.methods.ves import limits
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.methods.ves.values import ReducedReading
from fieldapp.physics.arrays import Floats, Indices, Mask
from fieldapp.physics.dc.layered import Earth, ForwardOperator, forward_operator
from fieldapp.physics.inversion.fit import FitLimits, Problem, Solutions, cauchy_weights, solve
from fieldapp.physics.scatter import rms

# Odd arrays can give a negative response, which must fit badly and not become a NaN.
LEAST_RESPONSE_OHMM = 1e-12

_EFFORT = FitLimits(steps=12, gain=0.01, cost_floor=10.0)
# The scale, in standard errors, at which the first fit stops giving weight to a spike.
_ROBUST_SCALE = 6.0
# The factor for the weight of a step that may prove to be wide.
_LOOSE = 0.2
# The first boundary lies this many times under the least AB/2, where no reading can place it.
_SHALLOWEST = 6
# Bounds in ln that only keep the numbers finite: a million for a layer, a thousand for a step.
_RHO_REACH, _STEP_REACH = 14.0, 7.0
# A layer starts with the curve's value at this many times the depth of its bottom.
_AB2_PER_DEPTH = 1.5


@dataclass(frozen=True)
class Observations:
    """A sounding's positive readings as arrays, with a row for each.

    Readings that share M and N make a segment, and the curve may step from one segment to the next.
    """

    spacings: tuple[Spacing, ...]
    log_rhoa: Floats
    error: Floats
    """The standard error of each ln rho_a."""
    segment: Indices
    step_error: Floats
    """How large a step is expected between each segment and the next."""

    @classmethod
    def of(cls, readings: Sequence[ReducedReading]) -> "Observations":
        spacings = tuple(reading.spacing for reading in readings)
        segment, step_error = _segments(spacings)
        log_rhoa = np.log([reading.positive_ohmm or np.nan for reading in readings])
        error = np.array([reading.error for reading in readings])
        return cls(spacings, log_rhoa, error, segment, step_error)

    def only(self, rows: Mask | Indices) -> "Observations":
        """Some of the readings, with the segments numbered as before."""
        spacings = tuple(self.spacings[row] for row in np.arange(len(self.spacings))[rows])
        return Observations(
            spacings, self.log_rhoa[rows], self.error[rows], self.segment[rows], self.step_error
        )

    @cached_property
    def ab2_m(self) -> Floats:
        return np.array([spacing.ab2_m for spacing in self.spacings])

    @cached_property
    def spread(self) -> ForwardOperator:
        return forward_operator(tuple(spacing.electrodes for spacing in self.spacings))

    @cached_property
    def gate_pairs(self) -> list[tuple[int, int]]:
        """The rows of each two readings at one AB/2 with different MN, the narrower first."""
        paired = (self.ab2_m[:, None] == self.ab2_m) & (self.segment[:, None] < self.segment)
        return [(narrow, wide) for narrow, wide in np.argwhere(paired).tolist()]

    @cached_property
    def wide_steps(self) -> list[int]:
        """The steps whose gates are wider than ground near M and N usually makes them."""
        return sorted(
            {
                int(self.segment[wide]) - 1
                for narrow, wide in self.gate_pairs
                if abs(self.log_rhoa[wide] - self.log_rhoa[narrow]) > np.log(limits.WIDEST_GATE)
            }
        )

    @cached_property
    def shifts(self) -> Floats:
        """Maps the steps, in ln rho, to how far each reading lies off the last segment's level."""
        return -(self.segment[:, None] <= np.arange(len(self.step_error))).astype(float)

    def whitened(self, columns: Floats) -> Floats:
        """Turn columns of residuals into independent ones of unit error, given doubtful steps."""
        directions, excess = self._step_directions
        scaled = columns / self.error[:, None]
        return scaled - directions * excess @ (directions.T @ scaled)

    @cached_property
    def _step_directions(self) -> tuple[Floats, Floats]:
        """The few directions in which the steps widen the errors, and the share to take off each.

        The whole covariance would cost the cube of the number of readings.
        """
        scaled = self.shifts * self.step_error / self.error[:, None]
        directions, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
        return directions, 1 - 1 / np.hypot(1, sizes)

    def nearest(self, count: int) -> Indices:
        """For each reading, the rows of so many that are nearest in AB/2, its own included."""
        log_ab2 = np.log(self.ab2_m)
        return np.argsort(np.abs(log_ab2[:, None] - log_ab2), axis=1, kind="stable")[:, :count]

    def log_response(self, log_rho: Floats, thickness_m: Floats) -> tuple[Floats, Floats]:
        """Return ln rho_a of several earths, and its derivatives by each ln rho and ln h."""
        rhoa, derivatives = self.spread.forward(np.exp(log_rho), thickness_m)
        rhoa = np.maximum(rhoa, LEAST_RESPONSE_OHMM)
        return np.log(rhoa), derivatives / rhoa[:, :, None]


def segment_key(spacing: Spacing) -> tuple[int, float]:
    """A key that is equal for readings that share M and N, and rises with MN."""
    return spacing.segment or 0, (spacing.mn2_m or 0) if spacing.array.chooses_mn else 0


def _segments(spacings: Sequence[Spacing]) -> tuple[Indices, Floats]:
    """Number the segments by rising MN, and give the expected size of each step between them.

    Where MN changes on every row there are no segments to speak of, and so no steps.
    """
    covered: dict[tuple[int, float], set[float]] = {}
    for spacing in spacings:
        covered.setdefault(segment_key(spacing), set()).add(spacing.ab2_m)
    keys = sorted(covered)
    number, step_error = dict.fromkeys(keys[:1], 0), []
    for narrow, wide in pairwise(keys):
        if any(covered[key] & covered[wide] for key in number):
            step_error.append(limits.GATE_STEP)
        elif min(len(covered[narrow]), len(covered[wide])) > 1:
            step_error.append(limits.UNGATED_STEP)
        number[wide] = len(step_error)
    segment = np.array([number[segment_key(spacing)] for spacing in spacings], dtype=np.intp)
    return segment, np.array(step_error)


def smooth_earth(stitched: Observations) -> tuple[Earth, float]:
    """Return the smooth earth under stitched readings, and its misfit in per cent."""
    count = len(stitched.error)
    smooth = SmoothFit(replace(stitched, step_error=np.empty(0)))
    fit = smooth.robust(loose_steps=np.empty(0, dtype=bool))
    for _round in range(2):
        fit = smooth.solve(fit.parameters, np.ones(count))
    return smooth.earth(fit), 100 * rms(fit.predicted[0, :count] - stitched.log_rhoa)


class SmoothFit:
    """The problem of fitting many thin layers, each held near the next, and the MN steps.

    The parameters are the ln rho of each layer, and then the steps. The rows are the readings, the
    steps, and then the roughness.
    """

    def __init__(self, observations: Observations) -> None:
        self.observations = observations
        top, bottom = observations.ab2_m.min() / _SHALLOWEST, observations.ab2_m.max()
        boundaries = 1 + math.ceil(limits.LAYERS_PER_DECADE * math.log10(bottom / top))
        self._depth_m = top * 10 ** (np.arange(boundaries) / limits.LAYERS_PER_DECADE)
        self.thickness_m = np.diff(self._depth_m, prepend=0)
        self.layers = boundaries + 1

        unit = np.eye(self.layers + len(observations.step_error))
        self._priors = np.r_[unit[self.layers :], np.diff(unit[: self.layers], axis=0)]
        reach = np.r_[
            np.full(self.layers, _RHO_REACH), np.full(len(observations.step_error), _STEP_REACH)
        ]
        centre = unit[: self.layers].sum(axis=0) * np.median(observations.log_rhoa)
        self.problem = Problem(
            self._forward,
            np.r_[observations.log_rhoa, np.zeros(len(self._priors))],
            1 / np.r_[observations.error, observations.step_error, [limits.ROUGHNESS] * boundaries],
            centre - reach,
            centre + reach,
        )

    def solve(self, start: Floats, factors: Floats) -> Solutions:
        """Fit with the weights of the readings and steps multiplied by `factors`."""
        return solve(replace(self.problem, weights=self.weights(factors)), start, _EFFORT)

    def earth(self, fit: Solutions) -> Earth:
        rho_ohmm = np.exp(fit.parameters[0, : self.layers])
        return Earth(tuple(rho_ohmm.tolist()), tuple(self.thickness_m.tolist()))

    def weights(self, factors: Floats) -> Floats:
        weights = self.problem.weights.copy()
        weights[: len(factors)] *= factors
        return weights

    def robust(self, loose_steps: Mask) -> Solutions:
        """Fit from the curve's own shape, giving spikes less weight."""
        observations = self.observations
        despiked = np.median(observations.log_rhoa[observations.nearest(3)], axis=1)
        order = np.argsort(observations.ab2_m)
        seen_at = np.log(_AB2_PER_DEPTH * np.r_[self._depth_m, self._depth_m[-1]])
        start = np.zeros((1, len(self.problem.lower)))
        start[0, : self.layers] = np.interp(
            seen_at, np.log(observations.ab2_m[order]), despiked[order]
        )
        off = (despiked - observations.log_rhoa) / observations.error
        factors = np.r_[cauchy_weights(off, _ROBUST_SCALE), np.where(loose_steps, _LOOSE, 1)]
        return self.solve(start, factors)

    def _forward(self, parameters: Floats) -> tuple[Floats, Floats]:
        log_rho, steps = parameters[:, : self.layers], parameters[0, self.layers :]
        log_rhoa, derivatives = self.observations.log_response(log_rho, self.thickness_m[None])
        shifts = self.observations.shifts
        predicted = np.concatenate([log_rhoa[0] + shifts @ steps, self._priors @ parameters[0]])
        by_reading = np.concatenate([derivatives[0, :, : self.layers], shifts], axis=1)
        return predicted[None], np.concatenate([by_reading, self._priors])[None]
