"""Whether an RMT station's ground is layered, by its own signs and by those of its neighbours.

Right over a pipe or a dyke the tipper is zero, and one component's curve looks like that of layers.
Only the stations on the flanks show the body.
"""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from pydantic import ValidationError

from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.text import printable
from fieldapp.core.verdict import Flag
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.checks import check_size, judge_lines, judge_records
from fieldapp.methods.rmt.fit import RmtFit
from fieldapp.methods.rmt.interpretation import RmtInterpretation
from fieldapp.methods.rmt.lateral_signs import (
    curve_differences,
    large_tipper,
    metal_sign,
    not_layered_flag,
    signs_in_lines,
)
from fieldapp.methods.rmt.values import LineReading
from fieldapp.methods.ves.neighbours import distance_m, neighbours_of
from fieldapp.physics.em.layered import skin_depth_m

_log = logging.getLogger(__name__)


def check_layering(
    station: Station,
    used: Sequence[LineReading],
    related: RelatedStations,
    model: RmtInterpretation | None,
) -> Iterator[Flag]:
    """Flag ground that isn't layered, by the station's lines, its model or its neighbours."""
    signs = [*signs_in_lines(used)]
    # A whole curve in a wrong unit has a flag of its own.
    if not any(check_size(used, is_from_edi=False)):
        signs += filter(None, [metal_sign(used, _most_ohmm(model.fit) if model else ())])
    if signs := signs or [*filter(None, [_flank_sign(station, used, related)])]:
        flag = not_layered_flag(signs)
        if any(datum.line.cable for datum in used):
            flag = replace(flag, remedy=_("Check the cable's distance first.") + f" {flag.remedy}")
        yield flag


def _most_ohmm(fit: RmtFit) -> list[float]:
    """The most that each layer's resistivity may be, by the fit's slope."""
    most = fit.parameters + limits.SIGN_ERRORS * fit.uncertainty
    return [math.exp(value) for value in most[: fit.layers][fit.free[: fit.layers]]]


def _flank_sign(
    station: Station, used: Sequence[LineReading], related: RelatedStations
) -> str | None:
    """A sentence if the station stands over a body that gives its neighbours a large tipper.

    It does so if it lies between two of them, or has more of a conductor's anomaly than one.
    """
    flanks = [
        (other, lines)
        for other in neighbours_of(station, related)
        if (apart_m := distance_m(station, other)) < limits.FLANK_M
        and (lines := related.of_station(other, _lines_if_on_flank))
        and apart_m < _deepest_m(lines)
    ]
    witnesses = [other for other, lines in flanks if _is_nearer_conductor(used, lines)] + [
        first
        for (first, _first), (second, _second) in combinations(flanks, 2)
        if distance_m(first, second)
        > math.hypot(distance_m(station, first), distance_m(station, second))
    ]
    if not witnesses:
        return None
    return _(
        "The tipper at '{name}' points to a body under this station.",
        name=printable(witnesses[0].name),
    )


def _lines_if_on_flank(station: Station) -> list[LineReading]:
    """A station's used lines if it has a large tipper, and otherwise none."""
    try:
        data = [LineReading.of(reading) for reading in station.readings]
        if not large_tipper(data):  # Judging is the slower.
            return []
        judged = judge_lines(station, data, judge_records(station, data))
    except ValidationError as error:
        _log.debug("The neighbour %s is damaged, and is left out: %s", station.id, error)
        return []
    used = [datum for datum, line in zip(data, judged, strict=True) if line.used]
    return used if large_tipper(used) else []


def _deepest_m(lines: Sequence[LineReading]) -> float:
    return max(
        skin_depth_m(datum.line.frequency_hz, datum.values.rhoa_ohmm or 0) for datum in lines
    )


def _is_nearer_conductor(own: Sequence[LineReading], other: Sequence[LineReading]) -> bool:
    """Towards a buried conductor the resistivity falls and the phase rises.

    Towards the conductive side of a contact both fall.
    """
    for component in ("xy", "yx"):
        log_rhoa, phase_deg = curve_differences(other, component, own, component)
        is_nearer = (log_rhoa < -math.log(limits.FLANK_FACTOR)) & (phase_deg > limits.FLANK_DEG)
        if np.count_nonzero(is_nearer) >= limits.RUN_LINES:
            return True
    return False
