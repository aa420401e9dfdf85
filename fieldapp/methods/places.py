"""Where stations lie along a line and on a map, from whatever is known of them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Place, Station, distinct_names
from fieldapp.methods.interface import PictureOptions
from fieldapp.physics.arrays import Floats

POSITIONS = ("coordinates", "names", "order")

EARTH_RADIUS_M = 6_371_000.0
# A picket is 100 m, and "PK 12+50" lies 50 m past the twelfth.
_PICKET_M = 100.0
_PICKET = re.compile(r"(?:pk|пк)\W*?(\d+)(?:\s*\+\s*(\d+(?:[.,]\d+)?))?", re.IGNORECASE)
_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?)\D*$")
# The patterns are slow on a long run of digits, which would overflow too.
_LONGEST_NAME = 100
# Stations within this of each other are one place as far as GNSS can tell.
_GNSS_SCATTER_M = 10.0


@dataclass(frozen=True)
class LinePositions:
    """Where stations lie along a line. Both arrays are in the order of the stations."""

    x_m: Floats
    elevation_m: Floats | None
    notes: tuple[str, ...]


def map_points_m(stations: Sequence[Station]) -> Floats:
    return east_north_m([station.place for station in stations])


def east_north_m(places: Sequence[Place]) -> Floats:
    """The metres east and north of each place as a row, with NaN where it isn't known.

    The survey's own grid comes before GNSS. Degrees are projected flat about the first place, which
    is good to 0.1 % over 10 km.
    """
    grid = np.array([(place.x_m, place.y_m) for place in places], dtype=float).reshape(-1, 2)
    degrees = np.array([(place.longitude, place.latitude) for place in places], float).reshape(
        -1, 2
    )
    on_grid, on_earth = (np.isfinite(points).all(axis=1) for points in (grid, degrees))
    if on_grid.sum() >= on_earth.sum():
        return np.where(on_grid[:, None], grid, np.nan)
    origin = degrees[on_earth][0]
    offsets = np.radians((degrees - origin + 180) % 360 - 180) * EARTH_RADIUS_M
    points: Floats = offsets * (math.cos(math.radians(origin[1])), 1)
    return points


def positions_along_line(stations: Sequence[Station], options: PictureOptions) -> LinePositions:
    """Find each station's distance along the line, and its elevation.

    What a station lacks is interpolated between its neighbours, or extrapolated from them.
    """
    if options.positions not in {None, *POSITIONS}:
        raise UserError(_("Positions come from one of: {names}.", names=", ".join(POSITIONS)))
    notes: list[str] = []
    order, step_m = np.arange(len(stations), dtype=float), options.step_m or _PICKET_M
    x_m = _from_coordinates(stations) if options.positions in {None, "coordinates"} else None
    if x_m is None and options.positions != "order":
        x_m = _from_names(stations, step_m)
        if x_m is not None:
            notes.append(
                _("Positions are taken from the names, at {step:g} m a number.", step=step_m)
            )
    if x_m is None:
        x_m = order * step_m
        notes.append(_("The stations are drawn in their order, {step:g} m apart.", step=step_m))
    if missing := _names_where_nan(stations, x_m):
        notes.append(_("Positions follow from the neighbours' for: {names}.", names=missing))
    x_m = _interpolate_gaps(order, x_m)
    places, counts = np.unique(x_m, return_counts=True)
    if shared := _names_where_nan(stations, np.where(np.isin(x_m, places[counts > 1]), np.nan, 0)):
        notes.append(_("These share their place with another, and hide it: {names}.", names=shared))

    elevation_m = np.array([station.place.elevation_m for station in stations], dtype=float)
    if np.isnan(elevation_m).all():
        return LinePositions(x_m, None, tuple(notes))
    if missing := _names_where_nan(stations, elevation_m):
        notes.append(_("Elevations follow from the neighbours' for: {names}.", names=missing))
    return LinePositions(x_m, _interpolate_gaps(x_m, elevation_m), tuple(notes))


def known_x_m(stations: Sequence[Station]) -> list[float | None]:
    """Each station's x as it was given, or else its distance along the line by GNSS."""
    typed = [station.place.x_m for station in stations]
    along_m = _from_coordinates(stations) if all(x_m is None for x_m in typed) else None
    if along_m is None:
        return typed
    return [None if math.isnan(x_m) else round(x_m, 1) for x_m in along_m.tolist()]


def has_coordinates(stations: Sequence[Station]) -> bool:
    """Whether the stations' own places set them apart along a line."""
    return _from_coordinates(stations) is not None


def _from_coordinates(stations: Sequence[Station]) -> Floats | None:
    typed = np.array([station.place.x_m for station in stations], dtype=float)
    points = map_points_m(stations)
    known = points[np.isfinite(points).all(axis=1)]
    has_grid = any(station.place.y_m is not None for station in stations)
    if _spread(typed) > 0 and not (has_grid and _spread(known[:, 1]) > 0):
        return typed
    if len(known) < 2:
        return None
    # The distance along the straight line that passes nearest to them all.
    direction = np.linalg.svd(known - known.mean(axis=0), full_matrices=False).Vh[0]
    along = (points - known[0]) @ direction * np.sign((known[-1] - known[0]) @ direction or 1)
    return (
        along - np.nanmin(along) if _spread(along) > (0 if has_grid else _GNSS_SCATTER_M) else None
    )


def _from_names(stations: Sequence[Station], step_m: float) -> Floats | None:
    x_m = np.array([distance_in_name_m(station.name, step_m) for station in stations])
    known = x_m[np.isfinite(x_m)]
    return x_m if len(set(known)) >= max(2, len(known)) else None


def distance_in_name_m(name: str, step_m: float) -> float:
    """The distance along a line that a station's name gives, or NaN if it holds no number."""
    name = name[:_LONGEST_NAME]
    if picket := _PICKET.search(name):
        return int(picket[1]) * step_m + float((picket[2] or "0").replace(",", "."))
    number = _NUMBER.search(name)
    return float(number[1].replace(",", ".")) * step_m if number else math.nan


def _spread(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if len(known) else 0.0


def _names_where_nan(stations: Sequence[Station], values: Floats) -> str:
    names = distinct_names(stations)
    return ", ".join(
        names[station.id]
        for station, value in zip(stations, values, strict=True)
        if np.isnan(value)
    )


def _interpolate_gaps(along: Floats, values: Floats) -> Floats:
    """Fill the NaNs by straight lines between the known values, carried on past the ends."""
    known = np.isfinite(values)
    places, first = np.unique(along[known], return_index=True)
    levels = values[known][first]
    guess = np.interp(along, places, levels)
    if len(places) > 1:
        slopes = np.diff(levels) / np.diff(places)
        guess += np.minimum(along - places[0], 0) * slopes[0]
        guess += np.maximum(along - places[-1], 0) * slopes[-1]
    return np.where(known, values, guess)
