"""How the report and the figures name and describe a station."""

from collections import Counter
from collections.abc import Iterator, Sequence

from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.registry import get_method


def station_labels(stations: Sequence[Station]) -> list[str]:
    """Each station's name and line, with as much more as tells it from its namesakes."""
    labels = [
        f"{station.name}, " + _("line {line}", line=station.line) if station.line else station.name
        for station in stations
    ]
    for details in (
        [get_method(station.method).title() for station in stations],
        [station.crew_name for station in stations],
        [f"#{number}" for number in range(1, len(stations) + 1)],
    ):
        kinds = Counter(label for label, _detail in set(zip(labels, details, strict=True)))
        labels = [
            f"{label} ({detail})" if detail and kinds[label] > 1 else label
            for label, detail in zip(labels, details, strict=True)
        ]
    return labels


def period(stations: Sequence[Station]) -> str:
    """The first and the last day of the work, or the only one."""
    days = sorted({day for station in stations for day in station.days})
    return " – ".join(dict.fromkeys(day.isoformat() for day in (*days[:1], *days[-1:])))


def named_crew(station: Station) -> str:
    """The name of a station's crew, if it has one.

    A crew that is known only by its computer's id means nothing to a client.
    """
    is_named = station.crew or not station.device.startswith(station.crew_name)
    return station.crew_name if is_named else ""


def station_details(assessment: Assessment) -> Iterator[str]:
    """The parts of the line under a station's heading in the report."""
    station = assessment.station
    yield get_method(station.method).title()
    if crew := named_crew(station):
        yield _("Crew: {name}", name=crew)
    yield from station_facts(assessment)


def station_facts(assessment: Assessment) -> Iterator[str]:
    """A station's coordinates, its days, and how many of its readings are used."""
    place = assessment.station.place
    if place.latitude is not None and place.longitude is not None:
        yield f"{place.latitude:.5f}°, {place.longitude:.5f}°"
    for name, length_m in (("x", place.x_m), ("y", place.y_m), (_("elevation"), place.elevation_m)):
        if length_m is not None:
            yield _("{name} {length:.10g} m", name=name, length=round(length_m, 1))
    if days := period([assessment.station]):
        yield days
    used = sum(judged.used for judged in assessment.judged)
    yield _("Readings used: {used} of {all}", used=used, all=len(assessment.judged))
