"""The map of the stations."""

from collections.abc import Sequence

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, PlotLabel, Series, SeriesRole, Table
from fieldapp.core.records import Place, Station, distinct_names
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.interface import Picture
from fieldapp.methods.places import map_points_m
from fieldapp.methods.registry import get_method
from fieldapp.physics.arrays import Floats
from fieldapp.processing.lines import LabelledPicture

# The frame keeps its shape, and room for names, even around one station or a straight line.
_MARGIN, _LEAST_WIDTH_M, _FLATTEST, _TALLEST = 1.2, 100.0, 0.25, 0.7
_MOST_GROUPS = 12


def station_maps(assessments: Sequence[Assessment]) -> tuple[list[LabelledPicture], list[int]]:
    """The maps, and the indices of the stations on none.

    Nothing ties a survey's own grid to GNSS, so a survey that mixes them gets a map of each.
    """
    maps, left = [], list(range(len(assessments)))
    while left:
        stations = [assessments[index].station for index in left]
        points_m = map_points_m(stations)
        placed = np.isfinite(points_m).all(axis=1)
        if not placed.any():
            break
        maps.append(_map([stations[row] for row in np.flatnonzero(placed)], points_m[placed]))
        left = [left[row] for row in np.flatnonzero(~placed)]
    return maps, left


def _map(stations: Sequence[Station], points_m: Floats) -> LabelledPicture:
    first = stations[0].place
    on_grid = [first.x_m, first.y_m] == points_m[0].tolist()
    names = (_("x, m"), _("y, m")) if on_grid else (_("East, m"), _("North, m"))
    walked_m = _walked_m(stations, on_grid)
    all_m = np.concatenate((points_m, walked_m))
    spread_m, middle_m = np.ptp(all_m, axis=0), (all_m.min(axis=0) + all_m.max(axis=0)) / 2
    width_m = max(_MARGIN * spread_m[0], _MARGIN * spread_m[1] / _TALLEST, _LEAST_WIDTH_M)
    sides_m = width_m, max(_MARGIN * spread_m[1], _FLATTEST * width_m)
    x, y = (
        Axis(name, float(middle - side / 2), float(middle + side / 2))
        for name, middle, side in zip(names, middle_m, sides_m, strict=True)
    )
    series = tuple(
        Series(SeriesRole.READINGS, label, *map(tuple, points_m[rows].T.tolist()))
        for label, rows in _groups(stations).items()
    )
    if len(walked_m):
        series += (Series(SeriesRole.DOTS, _("pickets"), *map(tuple, walked_m.T.tolist())),)
    labels = distinct_names(stations)
    marks = tuple(
        PlotLabel(x_m, y_m, labels[station.id])
        for station, (x_m, y_m) in zip(stations, points_m.tolist(), strict=True)
    )
    origin = _(
        "Distances are from {name}, at {latitude:.5f}°, {longitude:.5f}° (WGS 84).",
        name=stations[0].name,
        latitude=first.latitude or 0,
        longitude=first.longitude or 0,
    )
    plot = Plot(x, y, series, marks=marks, is_map=True)
    picture = Picture(_("Map of the stations"), plot, Table((), ()), () if on_grid else (origin,))
    return LabelledPicture("stations", "", picture, any(station.simulated for station in stations))


def _walked_m(stations: Sequence[Station], on_grid: bool) -> Floats:
    """Where the profiles' readings were taken. GNSS alone records that."""
    profiles = (
        []
        if on_grid
        else [station for station in stations if get_method(station.method).has_pickets]
    )
    places = [reading.origin.place for profile in profiles for reading in profile.readings]
    fixes = [
        Station("", "", place=Place(latitude=place.latitude, longitude=place.longitude))
        for place in (stations[0].place, *filter(None, places))
    ]
    points_m = map_points_m(fixes)[1:]
    return points_m[np.isfinite(points_m).all(axis=1)]


def _groups(stations: Sequence[Station]) -> dict[str, list[int]]:
    """By method where there are several or the lines are too many for a legend, else by line."""
    by_line = len({station.method for station in stations}) == 1
    by_line &= len({station.line for station in stations}) <= _MOST_GROUPS
    groups: dict[str, list[int]] = {}
    for row, station in enumerate(stations):
        title = get_method(station.method).title()
        label = _("Line {line}", line=station.line) if by_line and station.line else title
        groups.setdefault(label, []).append(row)
    return groups
