"""How much values scatter, by measures that a few blunders don't move."""

import numpy as np

from fieldapp.physics.arrays import Floats

# For a normal distribution. scipy.stats has it too, but takes a second to import.
_DEVIATIONS_PER_MEDIAN = 1.4826


def robust_deviation(departures: Floats) -> float:
    """The standard deviation of departures from zero, from their median size."""
    return _DEVIATIONS_PER_MEDIAN * float(np.median(np.abs(departures)))


def bends(x: Floats, values: Floats) -> Floats:
    """How far each inner point is from the line through its two neighbours, without a sign."""
    shares = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    return abs(values[1:-1] - values[:-2] - shares * (values[2:] - values[:-2]))
