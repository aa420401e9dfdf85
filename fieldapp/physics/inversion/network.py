"""A relative gravity network, adjusted by weighted least squares.

A visit reads its point's value, plus the meter's zero, which drifts and may jump. The points'
values are eliminated first, so the system that is solved has only the zero's few unknowns.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.physics.arrays import Floats, Indices, Mask

# A direction that the visits constrain this much less than the best one is left at zero.
_RANK_SHARE = 1e-9
# A search for faults ends here, as a network with more has no sound part to judge them by.
_MOST_FAULTS = 20
# A fault must lower chi-square by 3.5 to 5 standard errors, squared.
_LEAST_GAINS = (12.0, 25.0)


@dataclass(frozen=True, eq=False)
class Visits:
    """A gravimeter's visits to the points of a network, in the order of time.

    Points and days are numbered from 0, with no number left out.
    """

    point: Indices
    day: Indices
    hours: Floats
    value_mgal: Floats
    error_mgal: Floats

    @property
    def is_tied(self) -> Mask:
        """Whether each visit's point has another visit."""
        return np.bincount(self.point)[self.point] > 1


@dataclass(frozen=True, eq=False)
class NetworkSolution:
    """The adjusted network: the gravity of its points, its residuals and the meter's drift."""

    relative_mgal: Floats
    """Of each point, from point 0."""
    error_mgal: Floats
    residual_mgal: Floats
    """Of each visit."""
    zero_mgal: Floats
    """What was taken off each visit for drift and jumps."""
    drift_mgal_h: dict[int, float]
    """By the day, of those with a repeated point."""
    redundancy: int


@dataclass(frozen=True)
class NetworkFault:
    """A wrong reading at one visit, or a jump of the meter's zero before it."""

    visit: int
    size_mgal: float
    lasts: bool
    """The zero has moved for all later visits too. Otherwise this one alone is off."""


def solve_network(visits: Visits, jumps: Sequence[int] = ()) -> NetworkSolution:
    """Adjust the network by weighted least squares.

    The zero is a straight line on each day, with a step before each of the visits `jumps`.
    """
    drifts = _drift_columns(visits)
    steps = [np.arange(len(visits.point)) >= visit for visit in jumps]
    design = _matrix(visits, [*drifts.values(), *_day_columns(visits), *steps])
    inverse = np.linalg.pinv(within := _within_points(visits, design), _RANK_SHARE)
    unknowns = inverse @ _within_points(visits, visits.value_mgal[:, None])[:, 0]
    zero = design @ unknowns
    values = _point_means(visits, (visits.value_mgal - zero)[:, None])[:, 0]
    residual = visits.value_mgal - zero - values[visits.point]

    redundancy = len(residual) - len(values) - round(float(np.sum(inverse.T * within)))
    chi_square = float(np.sum((residual / visits.error_mgal) ** 2))
    point_variance = 1 / np.bincount(visits.point, visits.error_mgal**-2.0)
    leverage = _point_means(visits, design)
    leverage -= leverage[0]
    variance = (
        point_variance
        + point_variance[0]
        + np.sum(leverage @ (inverse @ inverse.T) * leverage, axis=1)
    )
    variance[0] = 0
    scale = max(1.0, chi_square / redundancy) if redundancy > 0 else 1.0
    rates = dict(zip(drifts, unknowns.tolist(), strict=False))
    return NetworkSolution(
        values - values[0], np.sqrt(scale * variance), residual, zero, rates, redundancy
    )


def find_network_faults(
    visits: Visits, least_mgal: float, usual_drift_mgal_h: float
) -> list[NetworkFault]:
    """The single visits and the jumps that explain the misclosures, the clearest first.

    A single loop can't tell drift from a fault, so drift is held near zero, within the usual.
    Of explanations that are equally good, the latest is taken.
    """
    tied = np.flatnonzero(visits.is_tied)
    if not len(tied):
        return []
    order, drifts = np.arange(len(visits.point))[:, None], _drift_columns(visits)
    known = _matrix(visits, [*drifts.values(), *_day_columns(visits)])
    columns = np.c_[known, order >= tied, order == tied, visits.value_mgal]
    prior = np.eye(len(drifts), columns.shape[1]) / usual_drift_mgal_h
    system = np.r_[_within_points(visits, columns)[tied], prior]
    chosen, first = list(range(known.shape[1])), known.shape[1]
    # A fault of the least size, between two usual visits, would improve the fit by this.
    least_gain = 0.5 * (least_mgal / float(np.median(visits.error_mgal[tied]))) ** 2
    least_gain = min(max(least_gain, _LEAST_GAINS[0]), _LEAST_GAINS[1])
    while len(chosen) < first + _MOST_FAULTS:
        left = system - system[:, chosen] @ (np.linalg.pinv(system[:, chosen]) @ system)
        norms, overlaps = np.sum(left[:, first:-1] ** 2, axis=0), left[:, -1] @ left[:, first:-1]
        sizes = overlaps / np.where(norms > 1e-6, norms, np.inf)
        gains = np.where(abs(sizes) > least_mgal, sizes * overlaps, 0)
        if gains.max() < least_gain:
            break
        chosen.append(first + int(np.flatnonzero(gains >= gains.max() * (1 - 1e-6))[-1]))
    sizes = (np.linalg.pinv(system[:, chosen]) @ system[:, -1])[first:]
    return [
        NetworkFault(
            int(tied[(column - first) % len(tied)]), float(size), column - first < len(tied)
        )
        for column, size in zip(chosen[first:], sizes, strict=True)
        if abs(size) > least_mgal
    ]


def _drift_columns(visits: Visits) -> dict[int, Floats]:
    columns = {}
    for day in np.unique(visits.day).tolist():
        on_day = visits.day == day
        if len(set(zip(visits.point[on_day], visits.hours[on_day], strict=True))) > len(
            set(visits.point[on_day])
        ):
            columns[day] = np.where(on_day, visits.hours - visits.hours[on_day][0], 0.0)
    return columns


def _day_columns(visits: Visits) -> list[Floats]:
    return [(visits.day == day).astype(float) for day in np.unique(visits.day)[1:]]


def _matrix(visits: Visits, columns: Sequence[Floats | Mask]) -> Floats:
    return np.array(columns, dtype=float).reshape(len(columns), len(visits.point)).T


def _point_means(visits: Visits, columns: Floats) -> Floats:
    weights = visits.error_mgal**-2.0
    sums = np.zeros((visits.point.max() + 1, columns.shape[1]))
    np.add.at(sums, visits.point, columns * weights[:, None])
    return sums / np.bincount(visits.point, weights)[:, None]


def _within_points(visits: Visits, columns: Floats) -> Floats:
    """Less each point's mean, and in units of the errors. What is only rounding becomes zero."""
    left = columns - _point_means(visits, columns)[visits.point]
    return np.where(abs(left) > 1e-13 * abs(columns), left, 0) / visits.error_mgal[:, None]


# The names in release 0.1.
Adjusted = NetworkSolution
adjusted = solve_network
Fault = NetworkFault
faults = find_network_faults
