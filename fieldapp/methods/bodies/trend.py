"""Breaks in the trend under a profile: a step, as at a new base, or a kink, as at a contact."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.methods.bodies.noise import ProfileNoise
from fieldapp.physics.arrays import Floats

_MOST_PLACES = 300
# Closer to an end than so many points, a break is only a bad reading.
_END_POINTS = 2


@dataclass(frozen=True)
class TrendBreak:
    """A place beyond which the trend has another level (a step) or another slope (a kink)."""

    x_m: float
    is_step: bool

    def curve(self, x_m: Floats) -> Floats:
        """What a step of 1, or a change of slope of 1 per metre, adds to the trend."""
        beyond_m = np.maximum(x_m - self.x_m, 0.0)
        return np.sign(beyond_m) if self.is_step else beyond_m


def trend_rows(x_m: Floats, degree: int, breaks: Sequence[TrendBreak] = ()) -> Floats:
    """The curves [curve, point] that a trend is a sum of: the powers of x, and then the breaks."""
    along = 2 * (x_m - x_m[0]) / np.ptp(x_m) - 1
    powers = np.vander(along, degree + 1, increasing=True).T
    return np.vstack([powers, *(place.curve(x_m) for place in breaks)])


def likeliest_breaks(
    x_m: Floats, residual: Floats, fitted: Floats, noise: ProfileNoise
) -> list[TrendBreak]:
    """The step and the kink that explain most of a residual, beside the `fitted` rows.

    Whether either is worth having is for the caller to judge, by `estimate_noise`.
    """
    between_m = ((x_m[1:] + x_m[:-1]) / 2)[_END_POINTS:-_END_POINTS]
    if not len(between_m):
        return []
    # On a long profile, only the largest jumps are tried as steps, and evenly spread kinks.
    jumps = abs(np.diff(residual))[_END_POINTS:-_END_POINTS]
    steps_m = between_m[np.argsort(-jumps)[:_MOST_PLACES]]
    kinks_m = between_m[:: 1 + len(between_m) // _MOST_PLACES]
    basis, whitened = np.linalg.qr(noise.whiten(fitted).T).Q, noise.whiten(residual)
    found = []
    for is_step, places_m in ((True, steps_m), (False, kinks_m)):
        breaks = [TrendBreak(place_m, is_step) for place_m in places_m.tolist()]
        curves = noise.whiten(np.array([place.curve(x_m) for place in breaks]))
        least = 1e-12 * (curves**2).sum(axis=1)
        curves -= (curves @ basis) @ basis.T
        gains = (curves @ whitened) ** 2 / ((curves**2).sum(axis=1) + least)
        found.append(breaks[int(np.argmax(gains))])
    return found
