"""Where a station lies from the transmitter's cables, in whichever way the crew has given that."""

import math
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field, ValidationError

from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Place
from fieldapp.core.text import typed_numbers
from fieldapp.methods.rmt.values import SourceCable

CABLE_KEYS = ("cable", "cable_ends", "cable_ends_m")
"""The three ways to give the cables. A set-up has at most one of them."""

# No cable is heard further away, or is longer. Swapped latitudes and longitudes lie beyond it.
_FARTHEST_M = 50e3
_SHORTEST_M = 1.0

Point = tuple[float, float]


class CableLayout(FrozenModel):
    """The part of a set-up that says where one cable lies, or two. The texts are as typed."""

    cable: str | None = None
    """Its length, the station's place along it and off it, and perhaps its turn from x."""
    cable_ends: str | None = None
    """The latitude and longitude of each end."""
    cable_ends_m: str | None = None
    """The x and y of each end on the survey's grid, where x is east and y is north."""
    azimuth_deg: Annotated[float, Field(ge=-360, le=360)] | None = None
    """Of the station's x, clockwise from north. Without it, x points along the first cable."""

    @property
    def has_ends(self) -> bool:
        """Whether the geometry follows from the station's place."""
        return bool(self.cable_ends or self.cable_ends_m)

    @property
    def cable_count(self) -> int:
        """It raises `UserError` for texts that describe no cable."""
        if sum(bool(getattr(self, key)) for key in CABLE_KEYS) > 1:
            raise UserError(_("Give the cable in one way only, and leave the other two empty."))
        return len(self._ends() if self.has_ends else self.typed_cables)

    @property
    def typed_cables(self) -> list[SourceCable]:
        """Those that are given from the station itself, and so need no place."""
        groups = _groups(self.cable)
        if len(groups) > 2 or any(len(numbers) not in {3, 4} for numbers in groups):
            raise UserError(
                _("Give the cable's length and the station along and off it, as 200 0 300.")
            )
        try:
            return [
                SourceCable(**dict(zip(SourceCable.model_fields, numbers, strict=False)))
                for numbers in groups
            ]
        except ValidationError as error:
            raise UserError(first_problem(error) + ".") from None

    def cables_at(self, place: Place) -> list[SourceCable]:
        """The cables as a station at this place has them. None are known without the place."""
        if not self.has_ends:
            return self.typed_cables
        if self.cable_ends and place.latitude is not None and place.longitude is not None:
            here = (place.latitude, place.longitude)
            ends = [[east_north_from(here, end) for end in pair] for pair in self._ends()]
        elif self.cable_ends_m and place.x_m is not None:
            x_m, y_m = place.x_m, place.y_m or 0.0
            ends = [[(end[0] - x_m, end[1] - y_m) for end in pair] for pair in self._ends()]
        else:
            return []
        if (distance_m := max(math.hypot(*end) for pair in ends for end in pair)) > _FARTHEST_M:
            raise UserError(
                _(
                    "The cable would lie {km:.0f} km from the station. Check its ends and the "
                    "station's place; the latitude comes first.",
                    km=distance_m / 1e3,
                )
            )
        azimuth_deg = _bearing_deg(*ends[0]) if self.azimuth_deg is None else self.azimuth_deg
        return [_seen_from_origin(start, end, azimuth_deg) for start, end in ends]

    def _ends(self) -> list[tuple[Point, Point]]:
        groups = _groups(self.cable_ends or self.cable_ends_m)
        if len(groups) > 2 or any(len(numbers) != 4 for numbers in groups):
            raise UserError(
                _("Give the latitude and longitude of each end, as 55.751 37.61 55.755 37.61.")
                if self.cable_ends
                else _("Give the x and y of each end in metres, as -200 500 200 500.")
            )
        ends = [((numbers[0], numbers[1]), (numbers[2], numbers[3])) for numbers in groups]
        for start, end in ends:
            if self.cable_ends and any(abs(at[0]) > 90 or abs(at[1]) > 180 for at in (start, end)):
                raise UserError(_("A latitude is within 90 degrees, and a longitude within 180."))
            apart = east_north_from(start, end) if self.cable_ends else (math.dist(start, end), 0)
            if not _SHORTEST_M <= (length_m := math.hypot(*apart)) <= _FARTHEST_M:
                message = _("The cable's ends are {m:.0f} m apart. Check them.", m=length_m)
                raise UserError(message)
        return ends


def east_north_from(origin: Point, point: Point) -> Point:
    """Metres on the WGS 84 ellipsoid from one latitude and longitude to another."""
    from pyproj import Geod

    bearing_deg, _back, distance_m = Geod(ellps="WGS84").inv(*origin[::-1], *point[::-1])
    bearing = math.radians(bearing_deg)
    return distance_m * math.sin(bearing), distance_m * math.cos(bearing)


def _groups(text: str | None) -> Sequence[Sequence[float]]:
    """The numbers of each cable. A semicolon parts two cables, as it may the numbers of one."""
    numbers = [number.value for number in typed_numbers(text or "")]
    if len(numbers) <= 4:
        return [numbers] if numbers else []
    if len(parts := (text or "").split(";")) == 2:
        return [[number.value for number in typed_numbers(part)] for part in parts]
    return [numbers[:4], numbers[4:]] if len(numbers) == 8 else [numbers]


def _bearing_deg(start: Point, end: Point) -> float:
    return math.degrees(math.atan2(end[0] - start[0], end[1] - start[1]))


def _seen_from_origin(start: Point, end: Point, azimuth_deg: float) -> SourceCable:
    """With z down, a positive offset is to the right of one who walks from `start` to `end`."""
    bearing_deg = _bearing_deg(start, end)
    sin, cos = math.sin(math.radians(bearing_deg)), math.cos(math.radians(bearing_deg))
    east_m, north_m = -(start[0] + end[0]) / 2, -(start[1] + end[1]) / 2
    # Rounded, so that the same places give the same cable on every computer.
    return SourceCable(
        length_m=round(math.dist(start, end), 2),
        along_m=round(east_m * sin + north_m * cos, 2) + 0.0,
        offset_m=round(east_m * cos - north_m * sin, 2) + 0.0,
        azimuth_deg=round(math.remainder(bearing_deg - azimuth_deg, 360), 2) + 0.0,
    )
