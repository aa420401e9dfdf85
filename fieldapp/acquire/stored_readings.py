"""Brings the readings that an instrument has stored into the survey's stations, each once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

from fieldapp.acquire import resuming, route
from fieldapp.acquire.equipment import Equipment
from fieldapp.core.records import Json, Reading, Station
from fieldapp.methods.fieldwork import Destination, MemoryDump, StoredReading
from fieldapp.methods.interface import Method
from fieldapp.storage.entries import Entry, EntryKind, reading_entry, station_entries
from fieldapp.storage.survey import Survey, utc_text


@dataclass
class DownloadCounts:
    """What a download did for one station."""

    station: Station
    added: int = 0
    known: int = 0


def save_memory_dump(
    survey: Survey, equipment: Equipment, dump: MemoryDump
) -> list[DownloadCounts]:
    """Add the downloaded readings to their stations, all in one transaction.

    A reading that was struck out stays so.
    """
    method = equipment.method
    found = {header: survey.station(header.id) for header in survey.headers(method=method.name)}
    station_by_key = {
        reading.origin.file: station for station in found.values() for reading in station.readings
    }
    crew = equipment.config.crew
    stations = [
        station
        for header, station in found.items()
        if resuming.may_resume(survey, header, station, crew or station.crew)
    ]
    # Where this computer is now says nothing of where the readings were taken.
    origin = equipment.origin({}).model_copy(update={"place": None, "gnss_utc": None})
    counts: dict[str, DownloadCounts] = {}
    entries: list[Entry] = []
    for stored in dump.readings:
        key = f"{equipment.config.instrument} {stored.key}"
        if home := station_by_key.get(key):
            counts.setdefault(home.id, DownloadCounts(home)).known += 1
            continue
        if (station := _station_for(stored.destination, stations)) is None:
            station = _new_station(method, stored.destination, stations)
            station = replace(station, crew=crew, device=survey.device or "")
            stations.append(station)
            entries += station_entries(station)
        elif resuming.is_prepared_elsewhere(survey, station, crew or station.crew):
            station, beginning = resuming.take_over(survey, station, crew)
            stations.append(station)
            entries += beginning
        reading = Reading(
            stored.position,
            stored.taken.values,
            origin.model_copy(update={"file": key, "settings": dict(stored.destination.setup)}),
            utc=utc_text(stored.utc) if stored.utc else None,
            step=_step_of(station, stored),
        )
        entries.append(reading_entry(station.id, reading, stored.taken.raw))
        counts.setdefault(station.id, DownloadCounts(station)).added += 1
    entries += _failures(dump)
    survey.append(entries, equipment.config.operator)
    return list(counts.values())


def _station_for(destination: Destination, stations: Sequence[Station]) -> Station | None:
    def identity(line: str, setup: Json) -> list[object]:
        return [line, *(setup.get(key) for key in destination.identity_keys)]

    target = identity(destination.line, destination.setup)
    # A station that was given no line goes by its name.
    fitting = (
        station
        for station in stations[::-1]
        if identity(station.line or station.name, station.setup) == target
    )
    return next(fitting, None)


def _new_station(method: Method, destination: Destination, stations: Sequence[Station]) -> Station:
    name, line, setup = destination.name, destination.line, destination.setup
    used_names = {station.name for station in stations if station.line == line}
    if name in used_names:
        name = next(free for number in count(2) if (free := f"{name} ({number})") not in used_names)
    plan = route.make_plan(*method.fieldwork.default_plan(setup))
    return Station(method.name, name, line, setup=setup, plan=plan)


def _step_of(station: Station, stored: StoredReading) -> str | None:
    """The plan's step for a stored reading, so that a crew resumes where the memory ends."""
    placed = stored.position.items()
    return next((step.id for step in station.plan if step.position.items() <= placed), None)


def _failures(dump: MemoryDump) -> Iterator[Entry]:
    for row, raw in dump.unread.items():
        yield Entry(EntryKind.FAILURE, None, {"fault": "garbled", "detail": f"row {row}"}, raw=raw)
    if failure := dump.failure:
        body: Mapping[str, str] = {"fault": failure.fault, "detail": failure.detail}
        yield Entry(EntryKind.FAILURE, None, body, raw=failure.raw)
