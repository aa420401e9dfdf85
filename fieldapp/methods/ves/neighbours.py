"""Which soundings stand near enough to tell something about each other.

Stations find each other by the cells of a map, so nobody goes through the whole survey.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from itertools import product

from fieldapp.core.records import Station
from fieldapp.methods.places import EARTH_RADIUS_M, distance_in_name_m
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.ves import limits

Points = dict[Hashable, tuple[float, ...]]
"""A station's coordinates in metres, in each frame that it has them in, the best frame first."""


def groups_wanted(station: Station) -> list[Hashable]:
    """The groups that hold every sounding and borehole within reach of this station."""
    points = _points(station)
    return [
        *_cells(points, limits.NEIGHBOUR_REACH_M, around=True),
        *_cells(points, limits.BOREHOLE_REACH_M, around=True),
    ]


def groups_served(station: Station) -> list[Hashable]:
    """The groups in which others find this station."""
    points = _points(station)
    groups = list(_cells(points, limits.NEIGHBOUR_REACH_M))
    if station.place.borehole_m is not None:
        groups += _cells(points, limits.BOREHOLE_REACH_M)
    return groups


def nearest_among(station: Station, others: Iterable[Station]) -> list[Station]:
    """The few nearest soundings, and the few nearest with a borehole, the nearest first.

    Only their names, lines and places are looked at.
    """
    own = _points(station)
    ranked = sorted(
        ((_distance_m(own, _points(other)), other) for other in others if other.id != station.id),
        key=lambda pair: (pair[0], pair[1].name),
    )
    boreholes = [
        other.id
        for apart_m, other in ranked
        if other.place.borehole_m is not None and apart_m <= limits.BOREHOLE_REACH_M
    ][: limits.MOST_BOREHOLES]
    return [
        other
        for rank, (apart_m, other) in enumerate(ranked)
        if (rank < limits.MOST_NEIGHBOURS and apart_m <= limits.NEIGHBOUR_REACH_M)
        or other.id in boreholes
    ]


def neighbours_of(station: Station, related: RelatedStations) -> list[Station]:
    """The related stations that are near this one or have a borehole in reach, nearest first."""
    members = related.once("ves groups", lambda: _by_group(related))
    found = {
        other.id: other for group in groups_wanted(station) for other in members.get(group, ())
    }
    return nearest_among(station, found.values())


def distance_m(station: Station, other: Station) -> float:
    """How far apart two stations are, as well as that is known. Infinite if it isn't."""
    return _distance_m(_points(station), _points(other))


def _by_group(related: RelatedStations) -> dict[Hashable, list[Station]]:
    members: dict[Hashable, list[Station]] = {}
    for station in related.stations:
        for group in groups_served(station):
            members.setdefault(group, []).append(station)
    return members


def _points(station: Station) -> Points:
    place, points = station.place, Points()
    if place.x_m is not None and place.y_m is not None:
        points["grid"] = place.x_m, place.y_m
    if place.latitude is not None and place.longitude is not None:
        north, east = math.radians(place.latitude), math.radians(place.longitude)
        points["earth"] = (
            EARTH_RADIUS_M * math.cos(north) * math.cos(east),
            EARTH_RADIUS_M * math.cos(north) * math.sin(east),
            EARTH_RADIUS_M * math.sin(north),
        )
    if place.x_m is not None:
        points["along", station.line] = (place.x_m,)
    if math.isfinite(named_m := distance_in_name_m(station.name, limits.METRES_PER_NUMBER)):
        points["named", station.line] = (named_m,)
    if not points:
        points["unplaced", station.line] = ()
    return points


def _distance_m(own: Points, other: Points) -> float:
    frame = next((frame for frame in own if frame in other), None)
    if frame is None:
        return math.inf
    # Stations of one line that have no place at all count as the farthest of neighbours.
    return math.dist(own[frame], other[frame]) if own[frame] else limits.NEIGHBOUR_REACH_M


def _cells(points: Points, size_m: float, around: bool = False) -> Iterator[Hashable]:
    """The cell of this size that holds the station in each frame, or those around it too."""
    offsets = (-1, 0, 1) if around else (0,)
    for frame, point in points.items():
        ranges = ([metres // size_m + offset for offset in offsets] for metres in point)
        yield from ((frame, size_m, cell) for cell in product(*ranges))
