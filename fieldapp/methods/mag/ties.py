"""The drift between returns to a tie point, for a survey with no base station."""

from collections.abc import Hashable, Mapping
from itertools import pairwise

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.mag import limits
from fieldapp.methods.mag.values import nanoteslas
from fieldapp.methods.mag.variation import Variation
from fieldapp.methods.times import times_or_order
from fieldapp.physics.arrays import Floats

_Loop = tuple[int, int]


def from_ties(
    places: Mapping[int, Hashable], field_nt: Floats, seconds: Floats
) -> Variation | None:
    """The variation from returns to a tie point, or None if there is no return.

    `places` are those of the readings that may tie, by their index.

    The drift is zero up to the first visit, linear in time between visits, and level after the
    last. With no times, the readings are taken to be evenly spaced.
    """
    moments = times_or_order(seconds)
    order = sorted(places, key=lambda index: moments[index])
    loops = [(order[a], order[b]) for a, b in _loops([places[index] for index in order])]
    loops = [(start, end) for start, end in loops if moments[end] > moments[start]]
    if not loops:
        return None
    drift_nt, flags = np.zeros(len(field_nt)), {}
    for start, end in loops:
        closure_nt = field_nt[end] - field_nt[start]
        drift_nt += np.interp(moments, moments[[start, end]], [0.0, closure_nt])
        if abs(closure_nt) > limits.TIE_DRIFT_NT:
            cause = _("The tie point has moved by {drift}.", drift=nanoteslas(closure_nt))
            remedy = _("Read it again. If that holds, there may be a storm: set up a base.")
            flags[end] = Flag("tie_drift", Verdict.CHECK, cause, remedy)
    return Variation(drift_nt, "tie", reading_flags=flags)


def _loops(places: list[Hashable]) -> list[_Loop]:
    """The place with most returns comes first. Others serve for the time that it leaves open."""
    visits: dict[Hashable, list[int]] = {}
    for at, place in enumerate(places):
        at_place = visits.setdefault(place, [])
        if (
            at_place and at_place[-1] == at - 1
        ):  # Of readings in a row, the last speaks for the visit.
            at_place.pop()
        at_place.append(at)
    returns = [
        [
            (start, end)
            for start, end in pairwise(at_place)
            if end - start > limits.TIE_READINGS_BETWEEN or place == places[0]
        ]
        for place, at_place in visits.items()
    ]
    taken = np.zeros(len(places), dtype=bool)
    loops = []
    for place_loops in sorted(
        filter(None, returns),
        key=lambda returned: (-len(returned), returned[0][0] - returned[-1][1]),
    ):
        for start, end in place_loops:
            if not taken[start:end].any():
                taken[start:end] = True
                loops.append((start, end))
    return loops
