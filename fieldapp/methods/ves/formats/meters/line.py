"""Electrodes in space to distances along their line."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import accumulate, pairwise
from statistics import median_low

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.messages import at_row
from fieldapp.methods.ves.formats.meters.download import Measurement, Point
from fieldapp.physics.dc.layered import Electrodes, geometric_factor_m

# A cable that strays by this share of its length is laid over an area, and not along a line.
_WIDEST_STRAY = 0.05
# One row, or this share of them, may be off the line by mistake. More are a survey of an area.
_MOST_STRAY_ROWS = 0.1
# The line is drawn through each of so many samples of the rows, so that some have no stray.
_SAMPLES = 8


def stray_rows(measurements: Sequence[Measurement]) -> set[int]:
    """The few rows that have an electrode off the line on which all the others stand."""
    points = {one.row: set(filter(None, one.points)) for one in measurements}
    everywhere = set().union(*points.values())
    if any(len({point[axis] for point in everywhere}) < 2 for axis in (0, 1)):
        return set()
    by_row = list(points.values())
    samples = (set().union(*by_row[start::_SAMPLES]) for start in range(_SAMPLES))
    lines = [_ends(sample) for sample in samples if len({point[:2] for point in sample}) > 1]
    if not lines:
        return set()
    widest_m = _WIDEST_STRAY * median_low(math.dist(first[:2], last[:2]) for first, last in lines)
    off_each = (
        {point for point in everywhere if abs(_along_and_across_m(point, *line)[1]) > widest_m}
        for line in lines
    )
    strays = min(({row for row, own in points.items() if own & off} for off in off_each), key=len)
    is_few = len(strays) <= max(1, _MOST_STRAY_ROWS * len(points)) and 2 * len(strays) < len(points)
    return strays if is_few else set()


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
    first, last = _ends(rows)
    places = {}
    for point, row in rows.items():
        along_m, across_m = _along_and_across_m(point, first, last)
        if abs(across_m) > _WIDEST_STRAY * math.dist(first[:2], last[:2]):
            cause = _("the electrodes don't stand on one line. Export each line by itself.")
            raise UserError(at_row(row, cause))
        places[point] = round(along_m, 6)
    return places


def _ends(points: Collection[Point]) -> tuple[Point, Point]:
    least = min(points)
    first = max(points, key=lambda point: math.dist(point[:2], least[:2]))
    last = max(points, key=lambda point: math.dist(point[:2], first[:2]))
    return min(first, last), max(first, last)


def _along_and_across_m(point: Point, first: Point, last: Point) -> tuple[float, float]:
    length_m = math.dist(first[:2], last[:2])
    east, north = ((last[axis] - first[axis]) / length_m for axis in (0, 1))
    x_m, y_m = point[0] - first[0], point[1] - first[1]
    return x_m * east + y_m * north, y_m * east - x_m * north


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
