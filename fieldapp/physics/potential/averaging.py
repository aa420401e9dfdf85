"""The moving average of a profile, the local anomaly that it leaves, and the choice of radius."""

import numpy as np

from fieldapp.physics.arrays import Floats

# The curve has levelled off once 1 % more radius adds less than this many per cent of amplitude.
_LEVEL_SLOPE = 0.3
_RADII = 24
# A window holds at least a neighbour or two on each side, and leaves some profile outside it.
_LEAST_IN_STEPS, _MOST_OF_LENGTH, _MOST_CHOSEN_OF_LENGTH = 2.0, 0.4, 0.2


def local_anomaly(x_m: Floats, values: Floats, radius_m: float) -> Floats:
    """The values, along their last axis, less their mean within the radius of each point.

    The mean is of the broken line through the points, so crowded points weigh no more and a gap
    is bridged. Near an end the window shrinks on both sides, so a slope leaves nothing anywhere.
    """
    values = values - values[..., :1]
    steps_m = np.diff(x_m)
    areas = (values[..., 1:] + values[..., :-1]) * steps_m / 2
    before = np.cumsum(areas, axis=-1) - areas

    def area_to(end_m: Floats) -> Floats:
        at = np.clip(np.searchsorted(x_m, end_m) - 1, 0, len(steps_m) - 1)
        into_m, rise = end_m - x_m[at], values[..., at + 1] - values[..., at]
        area: Floats = before[..., at] + into_m * (
            values[..., at] + rise * into_m / steps_m[at] / 2
        )
        return area

    inner_m = x_m[1:-1]
    reach_m = np.minimum(radius_m, np.minimum(inner_m - x_m[0], x_m[-1] - inner_m))
    mean = (area_to(inner_m + reach_m) - area_to(inner_m - reach_m)) / (2 * reach_m)
    local = np.zeros_like(values)
    local[..., 1:-1] = values[..., 1:-1] - mean
    return local


def amplitude_curve(x_m: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Radii, and the range of the local anomaly at each.

    A parabola is taken off first: its local anomaly grows as the radius squared, and never levels.
    """
    length_m = float(np.ptp(x_m))
    least_m = min(_LEAST_IN_STEPS * float(np.median(np.diff(x_m))), length_m / 10)
    radii_m = np.geomspace(least_m, _MOST_OF_LENGTH * length_m, _RADII)
    trend = polynomials(x_m, 2)
    rest = values - trend @ (values @ trend)
    return radii_m, np.array([np.ptp(local_anomaly(x_m, rest, one_m)) for one_m in radii_m])


def levelling_radius_m(radii_m: Floats, amplitudes: Floats) -> float:
    """The first radius where the curve is level and past half its height, or else the largest."""
    allowed = radii_m <= radii_m[-1] * _MOST_CHOSEN_OF_LENGTH / _MOST_OF_LENGTH
    is_level = np.gradient(amplitudes, np.log(radii_m)) <= _LEVEL_SLOPE * amplitudes
    found = allowed & is_level & (amplitudes >= amplitudes[allowed].max() / 2)
    return float(radii_m[found][0] if found.any() else radii_m[allowed][-1])


def polynomials(x_m: Floats, degree: int) -> Floats:
    """Polynomials that are orthonormal over the points, a column for each degree from zero."""
    shares = 2 * (x_m - x_m[0]) / np.ptp(x_m) - 1
    basis: Floats = np.linalg.qr(np.polynomial.legendre.legvander(shares, degree)).Q
    return basis
