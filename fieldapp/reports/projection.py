"""Degrees on WGS 84 into the projection that the office works in."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable

if TYPE_CHECKING:
    from pyproj import CRS

USUAL_CRS = "utm"

Degrees = tuple[float, float]
"""Longitude and latitude."""

_ZONE_DEG = 6
# A survey that crosses the edge of its zone stays on one grid, up to this far from the meridian.
_REACH_DEG = 6.0
_UTM_NORTH, _UTM_SOUTH, _UPS_NORTH, _UPS_SOUTH = 32600, 32700, 32661, 32761
_UTM_LATITUDES_DEG = (-80, 84)
_PULKOVO_1942, _PULKOVO_ZONES = 28400, range(2, 33)


@dataclass(frozen=True)
class Projected:
    """A point in a projection."""

    crs: str
    easting: float
    """In the projection's own unit, as is the next."""
    northing: float


class Projection:
    """A map projection, by its name: `utm`, `gk` (Gauss-Kruger) or `EPSG:n`.

    pyproj is imported only once there is something to project.
    """

    def __init__(self, name: str) -> None:
        self._name = name.strip().lower()
        match = re.fullmatch(r"(?:epsg:)?([0-9]{1,7})", self._name)
        self._code = int(match[1]) if match else None
        if self._code is not None:
            _crs(self._code)
        elif self._name not in {"utm", "gk"}:
            message = _(
                "There is no projection '{name}'. Give utm, gk, or a code such as EPSG:32636.",
                name=printable(name),
            )
            raise UserError(message)

    def project(self, points: Sequence[Degrees]) -> tuple[dict[Degrees, Projected], list[str]]:
        """Project the points, with a note on each grid that is used.

        A point that no grid can hold is left out.
        """
        groups: dict[int | None, list[Degrees]] = {}
        for point, code in zip(points, self._codes(points), strict=True):
            groups.setdefault(code, []).append(point)
        projected: dict[Degrees, Projected] = {}
        notes: list[str] = []
        for code, group in groups.items():
            if code is not None:
                projected |= _transformed(code, group, notes)
        if lost := len(set(points)) - len(projected):
            notes.append(_("Places beyond the projection, given only in degrees: {n}.", n=lost))
        return projected, notes

    def _codes(self, points: Sequence[Degrees]) -> list[int | None]:
        """The EPSG code of each point's grid. Points near the commonest zone stay in that one."""
        if self._code is not None or not points:
            return [self._code] * len(points)
        zones = [self._zone_code(*point) for point in points]
        ((main, _count),) = Counter(zones).most_common(1)
        longitude, latitude = points[zones.index(main)]
        meridian = (longitude // _ZONE_DEG + 0.5) * _ZONE_DEG
        return [
            main
            if main and max(abs((x - meridian + 180) % 360 - 180), abs(y - latitude)) <= _REACH_DEG
            else code
            for (x, y), code in zip(points, zones, strict=True)
        ]

    def _zone_code(self, longitude: float, latitude: float) -> int | None:
        if self._name == "gk":
            zone = int(longitude % 360 // _ZONE_DEG) + 1
            return _PULKOVO_1942 + zone if zone in _PULKOVO_ZONES else None
        if not _UTM_LATITUDES_DEG[0] <= latitude <= _UTM_LATITUDES_DEG[1]:
            return _UPS_NORTH if latitude > 0 else _UPS_SOUTH
        zone = int((longitude + 180) % 360 // _ZONE_DEG) + 1
        return (_UTM_NORTH if latitude >= 0 else _UTM_SOUTH) + zone


def _crs(code: int) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_epsg(code)
    except CRSError:
        raise UserError(_("EPSG:{code} is not a known projection.", code=code)) from None
    if not crs.is_projected:
        message = _(
            "EPSG:{code} ({name}) is not a projection. Degrees are always written; give utm, gk "
            "or a projection's code.",
            code=code,
            name=crs.name,
        )
        raise UserError(message)
    return crs


def _transformed(
    code: int, points: Sequence[Degrees], notes: list[str]
) -> dict[Degrees, Projected]:
    from pyproj import Transformer, network
    from pyproj.exceptions import ProjError

    network.set_network_enabled(False)  # type: ignore[attr-defined]
    crs, name = _crs(code), f"EPSG:{code}"
    try:
        transformer = Transformer.from_crs(4326, crs, always_xy=True)
    except ProjError:
        return {}
    projected, shifts = {}, {}
    for point in points:
        easting, northing = transformer.transform(*point)
        if not (math.isfinite(easting) and math.isfinite(northing)):
            continue
        projected[point] = Projected(name, round(easting, 2), round(northing, 2))
        # PROJ chooses the datum shift by the place. Asking which is slow, so once a degree.
        if (square := (round(point[0]), round(point[1]))) not in shifts:
            try:
                shifts[square] = transformer.get_last_used_operation().accuracy
            except ProjError:  # There was only one to choose from.
                shifts[square] = transformer.accuracy
    if projected:
        notes += _projection_notes(crs, name, list(projected), list(shifts.values()))
    return projected


def _projection_notes(
    crs: "CRS", name: str, points: Sequence[Degrees], accuracies_m: Sequence[float]
) -> list[str]:
    unit = crs.axis_info[0].unit_name
    text = _(
        "Eastings and northings: {name}, {title}, unit: {unit}.",
        name=name,
        title=crs.name,
        unit=_("metre") if unit == "metre" else unit,
    )
    area = crs.area_of_use
    is_outside = area is not None and not all(_is_near(point, area.bounds) for point in points)
    # Where no shift holds, PROJ takes another region's, with the accuracy that it has there.
    if min(accuracies_m) < 0 or (is_outside and max(accuracies_m) > 0):
        text += " " + _("No datum shift from WGS 84 is known here: they may be 200 m off or more.")
    elif worst_m := max(accuracies_m):
        text += " " + _("The datum shift from WGS 84 is good to {metres:g} m.", metres=worst_m)
    if is_outside:
        text += " " + _("Some places lie far outside the area that it is meant for.")
    return [text]


def _is_near(point: Degrees, bounds: tuple[float, float, float, float]) -> bool:
    """Whether a point lies in or near an area.

    The bounds may span the 180th meridian.
    """
    (longitude, latitude), (west, south, east, north) = point, bounds
    width = east - west if east >= west else east - west + 360
    is_along = (longitude - west + _REACH_DEG) % 360 <= width + 2 * _REACH_DEG
    return is_along and south - _REACH_DEG <= latitude <= north + _REACH_DEG
