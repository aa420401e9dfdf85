"""A row for each station and for each placed point of a profile, with all their coordinates."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Place, Station, distinct_names
from fieldapp.core.text import printable
from fieldapp.formats.stations import NOTE_SEPARATOR
from fieldapp.methods.assessment import Assessment, HasModel
from fieldapp.methods.layers.interpretation import LayeredInterpretation
from fieldapp.methods.registry import get_method
from fieldapp.reports.projection import Degrees, Projected, Projection


class SiteRows:
    """The rows of stations and points that the map files and the journal share.

    Each part is worked out when it is first asked for.
    """

    def __init__(self, assessments: Sequence[Assessment], projection: Projection) -> None:
        self.assessments, self._projection = assessments, projection

    @cached_property
    def stations(self) -> list[Json]:
        """A row for each assessment, in their order."""
        return [self._station_row(assessment) for assessment in self.assessments]

    @cached_property
    def points(self) -> list[Json]:
        """A row for each reading of a profile that has coordinates."""
        return [
            self._point_row(assessment, index, place)
            for assessment in self.assessments
            for index, place in _picket_places(assessment)
        ]

    @property
    def projection_notes(self) -> list[str]:
        return self._projected[1]

    @property
    def unplaced_notes(self) -> list[str]:
        labels = distinct_names(assessment.station for assessment in self.assessments)
        rows = zip(self.assessments, self.stations, strict=True)
        names = [
            printable(labels[assessment.station.id])
            for assessment, row in rows
            if row["latitude"] is None
        ]
        note = _("No latitude and longitude, so not on the map: {names}.", names=", ".join(names))
        return [note] if names else []

    @cached_property
    def has_degrees(self) -> bool:
        return any(_degrees(_place(assessment.station)) for assessment in self.assessments)

    @cached_property
    def _projected(self) -> tuple[dict[Degrees, Projected], list[str]]:
        places = [_place(assessment.station) for assessment in self.assessments]
        places += [
            place for assessment in self.assessments for _index, place in _picket_places(assessment)
        ]
        return self._projection.project(list(filter(None, map(_degrees, places))))

    def _coordinates(self, place: Place) -> dict[str, Any]:
        point = _degrees(place)
        projected = self._projected[0].get(point) if point else None
        return {
            "latitude": point and point[1],
            "longitude": point and point[0],
            "elevation_m": place.elevation_m,
            "accuracy_m": place.accuracy_m,
            **(asdict(projected) if projected else dict.fromkeys(("crs", "easting", "northing"))),
        }

    def _station_row(self, assessment: Assessment) -> Json:
        station = assessment.station
        return {
            **_names(station),
            "crew": station.crew_name,
            "day": ", ".join(day.isoformat() for day in station.days),
            "verdict": assessment.verdict.value,
            "simulated": station.simulated,
            "readings": len(assessment.judged),
            "used": sum(judged.used for judged in assessment.judged),
            "struck": sum(judged.reading.struck for judged in assessment.judged),
            "model": assessment.summary(),
            **_layer_cells(assessment),
            **self._coordinates(_place(station)),
            "x_m": station.place.x_m,
            "y_m": station.place.y_m,
            "messages": NOTE_SEPARATOR.join(flag.message for flag in assessment.flags),
            "notes": NOTE_SEPARATOR.join(station.notes),
        }

    def _point_row(self, assessment: Assessment, index: int, place: Place) -> Json:
        judged, keys = assessment.judged[index], assessment.reading_result(index).method_values()
        return {
            **_names(assessment.station),
            "reading": index + 1,
            **{key: value for key, value in keys.items() if isinstance(value, int | float | str)},
            "verdict": judged.verdict.value,
            "used": judged.used,
            "simulated": judged.reading.origin.simulated,
            **self._coordinates(place),
        }


def _layer_cells(assessment: Assessment) -> Json:
    """A sounding's layers in a line of text, and its base if one was sought."""
    model = assessment.interpretation if isinstance(assessment, HasModel) else None
    if not isinstance(model, LayeredInterpretation):
        return {}
    base = {f"base_{key}": value for key, value in model.target or ()}
    return {"layers": model.layers_text(), **base}


def _names(station: Station) -> Json:
    return {"station": station.name, "line": station.line, "method": station.method}


def _degrees(place: Place | None) -> Degrees | None:
    """A place's longitude and latitude, or None if it has no valid ones.

    0, 0 is what a receiver with no fix reports.
    """
    if place is None or place.latitude is None or place.longitude is None:
        return None
    longitude, latitude = place.longitude, place.latitude
    if (longitude, latitude) == (0, 0) or abs(latitude) > 90 or abs(longitude) > 360:
        return None
    return longitude if abs(longitude) <= 180 else (longitude + 180) % 360 - 180, latitude


def _place(station: Station) -> Place:
    """Where a station stands.

    A profile with no place of its own stands at its first point that has one.
    """
    places = (
        station.place,
        *(reading.origin.place for reading in station.readings if not reading.struck),
    )
    return next((place for place in places if place and _degrees(place)), station.place)


def _picket_places(assessment: Assessment) -> Iterator[tuple[int, Place]]:
    """The index and the place of each picket that has coordinates.

    A sounding's readings may have fixes too, but they all stand for its centre.
    """
    has_pickets = get_method(assessment.station.method).has_pickets
    for index, judged in enumerate(assessment.judged):
        reading = judged.reading
        is_picket = has_pickets or not {"x_m", "point"}.isdisjoint(reading.position)
        if is_picket and judged.in_force and (place := reading.origin.place) and _degrees(place):
            yield index, place


def by_method(assessments: Iterable[Assessment]) -> dict[str, list[Assessment]]:
    """The stations of each method, by its name, in the order in which they come."""
    groups: dict[str, list[Assessment]] = {}
    for assessment in assessments:
        groups.setdefault(assessment.station.method, []).append(assessment)
    return groups
