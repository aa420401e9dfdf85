"""Electrodes in space to distances along their line."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.formats.meters.download import Measurement, Point
from fieldapp.formats.table.messages import at_row
from fieldapp.physics.dc.layered import Electrodes, geometric_factor_m

# A cable that strays by this share of its length is laid over an area, and not along a line.
_WIDEST_STRAY = 0.05


def distances_m(measurements: Sequence[Measurement]) -> Mapping[Point, float]:
    """On a slope they are measured on the level or along the ground, whichever the meter did."""
    rows = {point: one.row for one in reversed(measurements) for point in one.points if point}
    level = _level_distances_m(rows)
    if len({z_m for _x_m, _y_m, z_m in rows}) < 2:
        return level
    ordered = sorted(level, key=level.__getitem__)
    steps_m = (math.dist(*pair) for pair in pairwise(ordered))
    sloping = dict(zip(ordered, accumulate(steps_m, initial=level[ordered[0]]), strict=True))
    return min(level, sloping, key=lambda places: _disagreement(measurements, places))


def electrodes_of(measurement: Measurement, places_m: Mapping[Point, float]) -> Electrodes:
    a, b, m, n = (places_m[point] if point else None for point in measurement.points)
    return a, b, m, n


def _level_distances_m(rows: Mapping[Point, int]) -> dict[Point, float]:
    for axis in (0, 1):
        if len({point[1 - axis] for point in rows}) < 2:
            return {point: point[axis] for point in rows}
    first = max(rows, key=lambda point: math.dist(point[:2], min(rows)[:2]))
    last = max(rows, key=lambda point: math.dist(point[:2], first[:2]))
    first, last = sorted((first, last))
    length_m = math.dist(first[:2], last[:2])
    east, north = ((last[axis] - first[axis]) / length_m for axis in (0, 1))
    places = {}
    for point, row in rows.items():
        x_m, y_m = point[0] - first[0], point[1] - first[1]
        if abs(y_m * east - x_m * north) > _WIDEST_STRAY * length_m:
            cause = _("the electrodes don't stand on one line. Export each line by itself.")
            raise Refusal(at_row(row, cause))
        places[point] = round(x_m * east + y_m * north, 6)
    return places


def _disagreement(measurements: Sequence[Measurement], places_m: Mapping[Point, float]) -> float:
    total = 0.0
    for one in measurements:
        if one.voltage_v and one.current_a and one.rhoa_ohmm and one.rhoa_ohmm.value:
            try:
                factor_m = geometric_factor_m(electrodes_of(one, places_m))
            except ValueError:
                continue
            ratio = factor_m * one.voltage_v / one.current_a / one.rhoa_ohmm.value
            total += min(abs(abs(ratio) - 1), 1)
    return total
