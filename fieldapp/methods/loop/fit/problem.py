"""A sounding's increments as the rows of a least-squares problem.

The parameters of n layers are each ln rho and then each ln h.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from fieldapp.methods.layers.parameters import bounds_of, parameter_names, with_fixed
from fieldapp.methods.loop.increments import Increment
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import skin_depth_m
from fieldapp.physics.em.loop import Loop, Sampling, flux_response
from fieldapp.physics.inversion.fit import Problem

# A resistivity may lie this far beyond the curve's extremes, which is as good as infinite.
_RHO_REACH = 300.0
# Ground more than this many radii down adds too little to count.
_DEEPEST_RADII = 5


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
