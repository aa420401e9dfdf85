"""How much values scatter, and which of them stand out."""

import math

import numpy as np

from fieldapp.physics.arrays import Floats, Mask

# For a normal distribution. scipy.stats has it too, but takes a second to import.
_DEVIATIONS_PER_MEDIAN = 1.4826


def rms(values: Floats) -> float:
    return math.sqrt(np.mean(values**2))


def neighbour_correlation(residuals: Floats) -> float:
    """Near 0 for noise, and near 1 where the residuals follow a curve."""
    return float(residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1.0))


def robust_deviation(departures: Floats) -> float:
    """The standard deviation of departures from zero, from their median size."""
    return _DEVIATIONS_PER_MEDIAN * float(np.median(np.abs(departures)))


def bends(x: Floats, values: Floats) -> Floats:
    """How far each inner point is from the line through its two neighbours, without a sign."""
    shares = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    return abs(values[1:-1] - values[:-2] - shares * (values[2:] - values[:-2]))


def lone_spikes(x: Floats, values: Floats, least: float, reach: int, loneliness: float) -> Mask:
    """Points that bend the curve by over `least`, where it is smooth without them.

    Smooth means that the `reach` points on each side bend `loneliness` times less. A buried body
    moves its neighbours too.
    """
    off = bends(x, values)
    is_spike = np.zeros(len(x), dtype=bool)
    for index in np.flatnonzero(off > least) + 1:
        near = np.r_[max(index - reach, 0) : index, index + 1 : min(index + reach + 1, len(x))]
        is_spike[index] = off[index - 1] > loneliness * bends(x[near], values[near]).max()
    return is_spike
