"""From a station's readings to visits, and from those to the points' values."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.core.verdict import Flag
from fieldapp.methods.grav import checks, limits
from fieldapp.methods.grav.occupations import Occupation
from fieldapp.physics.inversion.network import (
    NetworkSolution,
    Visits,
    find_network_faults,
    solve_network,
)
from fieldapp.physics.units import HOUR_S, MINUTE_S

Visit = Sequence[Occupation]
"""The readings of one stay on a point."""


@dataclass(frozen=True, eq=False)
class GravityNetwork:
    """The visits to a station's points, and their least-squares adjustment."""

    visits: Sequence[Visit]
    names: Sequence[str]
    """Of the points, in the order of their first visits."""
    observed: Visits
    adjusted: NetworkSolution


def visits_of(occupations: Sequence[Occupation]) -> list[list[Occupation]]:
    """The readings grouped into visits, by rising time."""
    visits: list[list[Occupation]] = []
    for occupation in sorted(occupations, key=lambda occupation: occupation.hours):
        if visits and _goes_on(visits[-1], occupation):
            visits[-1].append(occupation)
        else:
            visits.append([occupation])
    return visits


def _goes_on(visit: Visit, occupation: Occupation) -> bool:
    return (
        (occupation.point, occupation.day) == (visit[0].point, visit[0].day)
        and occupation.hours - visit[-1].hours <= limits.VISIT_PAUSE_H
        and occupation.hours - visit[0].hours <= limits.LONGEST_VISIT_H
    )


def disagreements(occupations: Sequence[Occupation], closure_mgal: float) -> list[tuple[int, Flag]]:
    """Flag the readings that disagree within their visit."""
    visits = visits_of(occupations)
    counts = Counter(visit[0].point for visit in visits)
    return [
        found
        for visit in visits
        for found in checks.visit_flags(visit, closure_mgal, counts[visit[0].point] > 1)
    ]


def misclosures(occupations: Sequence[Occupation], closure_mgal: float) -> list[tuple[int, Flag]]:
    """Flag the visits that miss the others of their point.

    A jump is flagged on the first reading that shows it.
    """
    if not (visits := visits_of(occupations)):
        return []
    names, observed = _observed(visits)
    tied = np.flatnonzero(observed.is_tied)
    flags = []
    for fault in find_network_faults(observed, closure_mgal, limits.USUAL_DRIFT_MGAL_H):
        visit = visits[fault.visit]
        is_large = abs(fault.size_mgal) > limits.BLUNDER_IN_CLOSURES * closure_mgal
        # At the last tie only a second reading can tell a jump from a slip of the finger.
        is_confirmed = is_large and fault.visit == tied[-1] and len(visit) > 1
        if fault.lasts or is_confirmed:
            since = names[observed.point[tied[tied < fault.visit].max(initial=0)]]
            flags.append((visit[0].index, checks.jump(fault.size_mgal, since)))
        else:
            flags += [
                (occupation.index, checks.closure(fault.size_mgal, is_large))
                for occupation in visit
            ]
    return flags


def network_of(
    occupations: Sequence[Occupation], jumps_h: Sequence[float]
) -> GravityNetwork | None:
    """Adjust the readings for drift and jumps.

    `jumps_h` are the times from which on the meter's zero has moved.
    """
    if not (visits := visits_of(occupations)):
        return None
    names, observed = _observed(visits)
    jumps = np.searchsorted([visit[-1].hours for visit in visits], jumps_h).tolist()
    return GravityNetwork(visits, names, observed, solve_network(observed, jumps))


def fast_drifts(network: GravityNetwork, closure_mgal: float) -> list[tuple[int, Flag]]:
    """Flag the days whose drift is too fast for a sound meter.

    Each is flagged on the last return of its day.
    """
    observed, flags = network.observed, []
    for day, rate in network.adjusted.drift_mgal_h.items():
        of_day = np.flatnonzero(observed.day == day)
        tied = of_day[np.bincount(observed.point[of_day])[observed.point[of_day]] > 1]
        span_h = float(np.ptp(observed.hours[tied]))
        if (abs(rate) - limits.MOST_DRIFT_MGAL_H) * span_h > closure_mgal:
            last = network.visits[tied[-1]][-1]
            flags.append((last.index, checks.fast_drift(rate * span_h, span_h * HOUR_S / MINUTE_S)))
    return flags


def _observed(visits: Sequence[Visit]) -> tuple[list[str], Visits]:
    numbers: dict[str, int] = {}
    points = [numbers.setdefault(visit[0].point, len(numbers)) for visit in visits]
    which = np.repeat(np.arange(len(visits)), [len(visit) for visit in visits])
    rows = [
        (occupation.error_mgal**-2, occupation.hours, occupation.value_mgal)
        for visit in visits
        for occupation in visit
    ]
    weights, hours, values = np.array(rows).T
    total = np.bincount(which, weights)
    return list(numbers), Visits(
        np.array(points),
        np.array([visit[0].day for visit in visits]),
        np.bincount(which, weights * (hours - hours[0])) / total,
        np.bincount(which, weights * values) / total,
        np.sqrt(1 / total + limits.SETUP_ERROR_MGAL**2),
    )
