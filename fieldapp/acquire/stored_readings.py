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


def file_notes(survey: Survey, equipment: Equipment, notes: MemoryDump) -> list[DownloadCounts]:
    """All that came is written in one step. A reading that was struck out stays so."""
    method = equipment.method
    found = {one: survey.station(one.id) for one in survey.headings(method=method.name)}
    homes = {one.origin.file: station for station in found.values() for one in station.readings}
    crew = equipment.config.crew
    stations = [
        station
        for heading, station in found.items()
        if resuming.may_resume(survey, heading, station, crew or station.crew)
    ]
    # Where this computer is now says nothing of where the readings were taken.
    origin = equipment.origin({}).model_copy(update={"place": None, "gnss_utc": None})
    tallies: dict[str, DownloadCounts] = {}
    entries: list[Entry] = []
    for noted in notes.readings:
        key = f"{equipment.config.instrument} {noted.key}"
        if home := homes.get(key):
            tallies.setdefault(home.id, DownloadCounts(home)).known += 1
            continue
        if (station := _station_for(noted.destination, stations)) is None:
            station = _new_station(method, noted.destination, stations)
            station = replace(station, crew=crew, device=survey.device or "")
            stations.append(station)
            entries += station_entries(station)
        elif resuming.is_prepared_elsewhere(survey, station, crew or station.crew):
            station, beginning = resuming.own_copy(survey, station, crew)
            stations.append(station)
            entries += beginning
        reading = Reading(
            noted.position,
            noted.taken.values,
            origin.model_copy(update={"file": key, "settings": dict(noted.destination.setup)}),
            utc=utc_text(noted.utc) if noted.utc else None,
            step=_step_of(station, noted),
        )
        entries.append(reading_entry(station.id, reading, noted.taken.raw))
        tallies.setdefault(station.id, DownloadCounts(station)).added += 1
    entries += _failures(notes)
    survey.append(entries, equipment.config.operator)
    return list(tallies.values())


def _station_for(destination: Destination, stations: Sequence[Station]) -> Station | None:
    def marks(line: str, setup: Json) -> list[object]:
        return [line, *(setup.get(key) for key in destination.known_by)]

    wanted = marks(destination.line, destination.setup)
    # A station that was given no line goes by its name.
    fitting = (one for one in stations[::-1] if marks(one.line or one.name, one.setup) == wanted)
    return next(fitting, None)


def _new_station(method: Method, destination: Destination, stations: Sequence[Station]) -> Station:
    name, line, setup = destination.name, destination.line, destination.setup
    taken = {one.name for one in stations if one.line == line}
    if name in taken:
        name = next(free for number in count(2) if (free := f"{name} ({number})") not in taken)
    plan = route.plan_of(*method.fieldwork.default_plan(setup))
    return Station(method.name, name, line, setup=setup, plan=plan)


def _step_of(station: Station, noted: StoredReading) -> str | None:
    """So that a crew that takes the station up again is led on from where the memory ends."""
    placed = noted.position.items()
    return next((step.id for step in station.plan if step.position.items() <= placed), None)


def _failures(notes: MemoryDump) -> Iterator[Entry]:
    for row, raw in notes.unread.items():
        yield Entry(EntryKind.FAILURE, None, {"fault": "garbled", "detail": f"row {row}"}, raw=raw)
    if failure := notes.failure:
        body: Mapping[str, str] = {"fault": failure.fault, "detail": failure.detail}
        yield Entry(EntryKind.FAILURE, None, body, raw=failure.raw)
