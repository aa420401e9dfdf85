"""From a station's points to one straight profile, also where they cover an area."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Place
from fieldapp.core.text import parse_number
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.places import east_north_m
from fieldapp.physics.arrays import Floats

# Points that spread across their line by more than this share of their spread along it are an
# area. A hand-held receiver scatters a short profile by the metres below.
_AREA_SHARE, _AREA_WIDTH_M = 0.1, 5.0
# The corridor reaches to each side at least this share of the line, and widens to hold so many.
_CORRIDOR_SHARE, _CORRIDOR_POINTS = 0.02, 25
_FEWEST_FOR_AN_AREA = 4
_SAME_PLACE_M, _LARGEST_COORDINATE = 1e-3, 1e9


@dataclass(frozen=True, eq=False)
class ProfilePoints:
    """A station's used readings, reduced. `x_m` is NaN for a point that is on no picket."""

    x_m: Floats
    values: Floats
    places: Sequence[Place]


@dataclass(frozen=True, eq=False)
class AnomalyProfile:
    """The values along one straight line, which bodies are fitted to.

    They go by rising `x_m`, with repeats averaged. The steps may be uneven, and have gaps.
    """

    x_m: Floats
    values: Floats
    setup: Json
    latitude: float | None = None
    azimuth_deg: float | None = None
    """Of rising x, clockwise from the map's north, where the points have places."""
    ends_m: Floats | None = None
    """East and north of the line's two ends, where the points were taken along one."""
    flags: tuple[Flag, ...] = ()
    point_x_m: Floats | None = None
    """Where each of the station's points lies on the line, or NaN if it is off it."""


def line_settings() -> list[Setting]:
    """The settings that choose a line through the points of an area."""
    return [
        Setting("line", _("The line's two ends")),
        Setting("corridor_m", _("Points within, m")),
    ]


def profile_of(points: ProfilePoints, setup: Json, choices: Mapping[str, str]) -> AnomalyProfile:
    """The profile through the points: their own line, a chosen one, or one across an area.

    The choice `line` is "east north east north", or for GNSS "latitude longitude" twice.
    """
    map_m = east_north_m(points.places)
    placed = np.isfinite(map_m).all(axis=1)
    latitudes = [place.latitude for place in points.places if place.latitude is not None]
    latitude = float(np.median(latitudes)) if latitudes else None
    flags: tuple[Flag, ...] = ()
    if line := choices.get("line", "").strip():
        ends_m = _typed_ends_m(line, points.places, bool(placed.any()))
    elif is_area(map_m[placed]):
        ends_m = _ends_through_anomaly_m(map_m[placed], points.values[placed])
        cause = _("The points cover an area, so a line is drawn through the strongest anomaly.")
        remedy = _("Look at the map, and choose one across the strike with the setting line.")
        flags = (Flag("area", Verdict.CHECK, cause, remedy),)
    else:
        azimuth_deg = _azimuth_deg(points.x_m, map_m)
        return AnomalyProfile(
            *_averaged(points.x_m, points.values),
            setup,
            latitude,
            azimuth_deg,
            point_x_m=points.x_m,
        )
    x_m = _along_m(map_m, ends_m, choices.get("corridor_m", ""))
    azimuth_deg = _azimuth_deg(np.arange(2.0), ends_m)
    return AnomalyProfile(
        *_averaged(x_m, points.values), setup, latitude, azimuth_deg, ends_m, flags, x_m
    )


def is_area(map_m: Floats) -> bool:
    """Whether points, as rows of east and north, cover an area and not a line."""
    if len(map_m) < _FEWEST_FOR_AN_AREA:
        return False
    along_m, across_m = np.linalg.svd(map_m - map_m.mean(axis=0), compute_uv=False)
    return bool(across_m > max(_AREA_SHARE * along_m, _AREA_WIDTH_M * np.sqrt(len(map_m))))


def _averaged(x_m: Floats, values: Floats) -> tuple[Floats, Floats]:
    known = np.isfinite(x_m)
    pickets_m, which = np.unique(x_m[known].round(3), return_inverse=True)
    return pickets_m, np.bincount(which, values[known]) / np.bincount(which)


def _azimuth_deg(x_m: Floats, map_m: Floats) -> float | None:
    known = np.isfinite(x_m) & np.isfinite(map_m).all(axis=1)
    if known.sum() < 2 or np.ptp(map_m[known], axis=0).max() < 2 * _AREA_WIDTH_M:
        return None
    east, north = (x_m[known] - x_m[known].mean()) @ (map_m[known] - map_m[known].mean(axis=0))
    return float(np.degrees(np.arctan2(east, north)) % 360)


def _typed_ends_m(text: str, places: Sequence[Place], any_placed: bool) -> Floats:
    if not any_placed:
        raise UserError(_("These points have no map coordinates, so no line can be chosen."))
    on_grid = sum(place.x_m is not None and place.y_m is not None for place in places)
    is_grid = on_grid >= sum(place.latitude is not None for place in places)
    words = text.replace(";", " ").split()
    words = (
        [word.strip(",") for word in words] if len(words) > 2 else text.replace(",", " ").split()
    )
    numbers = [
        number.value
        for number in map(parse_number, words)
        if number and abs(number.value) < _LARGEST_COORDINATE
    ]
    if len(words) != 4 or len(numbers) != 4 or numbers[:2] == numbers[2:]:
        pair = _("east and north") if is_grid else _("latitude and longitude")
        raise UserError(_("Give the line as four numbers: the {pair} of each end.", pair=pair))
    pairs = numbers[:2], numbers[2:]
    if is_grid:
        return np.array(pairs)
    ends = [Place(latitude=latitude, longitude=longitude) for latitude, longitude in pairs]
    return east_north_m([*places, *ends])[-2:]


def _ends_through_anomaly_m(map_m: Floats, values: Floats) -> Floats:
    """Along the area's long axis. The strongest few points choose it, so that no spike does."""
    from scipy.spatial import KDTree

    nearest = KDTree(map_m).query(map_m, k=3)[1]
    centre_m = map_m[np.argmax(abs(np.median(values[nearest], axis=1) - np.median(values)))]
    direction = np.linalg.svd(map_m - map_m.mean(axis=0), full_matrices=False).Vh[0]
    direction *= np.sign(direction.sum() or 1)
    along_m = (map_m - centre_m) @ direction
    ends_m: Floats = centre_m + np.outer([along_m.min(), along_m.max()], direction)
    return ends_m


def _along_m(map_m: Floats, ends_m: Floats, corridor: str) -> Floats:
    """From the first end, or NaN outside the corridor."""
    length_m = np.hypot(*(ends_m[1] - ends_m[0]))
    east, north = (ends_m[1] - ends_m[0]) / length_m
    along_m, across_m = ((map_m - ends_m[0]) @ np.array([[east, -north], [north, east]])).T
    between = abs(along_m - length_m / 2) <= length_m / 2 + _SAME_PLACE_M
    if corridor.strip():
        if (typed := parse_number(corridor)) is None or typed.value <= 0:
            raise UserError(_("Give corridor_m as a length in metres."))
        reach_m = typed.value
    else:
        nearest_m = np.sort(abs(across_m[between]))[:_CORRIDOR_POINTS]
        widest_m = _AREA_SHARE * length_m
        reach_m = max(_CORRIDOR_SHARE * length_m, min(nearest_m.max(initial=0), widest_m))
    if not (taken := between & (abs(across_m) <= reach_m)).any():
        raise UserError(_("No point lies within {metres:.0f} m of that line.", metres=reach_m))
    return np.where(taken, along_m, np.nan)
