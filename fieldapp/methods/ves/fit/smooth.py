"""The smooth model: many thin layers, each held near the next."""

import math
from dataclasses import replace

import numpy as np

from fieldapp.methods.ves import limits
from fieldapp.methods.ves.fit.observations import Observations
from fieldapp.physics.arrays import Floats, Mask
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.inversion.fit import Effort, Problem, Solutions, cauchy_weights, solve
from fieldapp.physics.scatter import rms

_EFFORT = Effort(steps=12, gain=0.01, cost_floor=10.0)
# The scales, in standard errors, at which the first fits stop giving weight to a residual.
_ROBUST_SCALES = (12.0, 4.0)
# The factor for the weight of a step that may prove to be wide.
_LOOSE = 0.2
# The first boundary lies this many times under the least AB/2, where no reading can place it.
_SHALLOWEST = 6
# Bounds in ln that only keep the numbers finite: a million for a layer, a thousand for a step.
_RHO_REACH, _STEP_REACH = 14.0, 7.0
# A layer starts with the curve's value at this many times the depth of its bottom.
_AB2_PER_DEPTH = 1.5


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
        """Fit from the curve's own shape, giving far-off readings less and less weight."""
        observations = self.observations
        despiked = np.median(observations.log_rhoa[observations.nearest(3)], axis=1)
        order = np.argsort(observations.ab2_m)
        seen_at = np.log(_AB2_PER_DEPTH * np.r_[self._depth_m, self._depth_m[-1]])
        start = np.zeros((1, len(self.problem.lower)))
        start[0, : self.layers] = np.interp(
            seen_at, np.log(observations.ab2_m[order]), despiked[order]
        )
        expected = despiked
        for scale in _ROBUST_SCALES:
            factors = cauchy_weights((expected - observations.log_rhoa) / observations.error, scale)
            fit = self.solve(start, np.r_[factors, np.where(loose_steps, _LOOSE, 1)])
            start, expected = fit.parameters, fit.predicted[0, : len(factors)]
        return fit

    def _forward(self, parameters: Floats) -> tuple[Floats, Floats]:
        log_rho, steps = parameters[:, : self.layers], parameters[0, self.layers :]
        log_rhoa, derivatives = self.observations.log_response(log_rho, self.thickness_m[None])
        shifts = self.observations.shifts
        predicted = np.concatenate([log_rhoa[0] + shifts @ steps, self._priors @ parameters[0]])
        by_reading = np.concatenate([derivatives[0, :, : self.layers], shifts], axis=1)
        return predicted[None], np.concatenate([by_reading, self._priors])[None]
