"""Brings what an instrument has stored into the survey, each record or reading once."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from drivers.errors import Fault
from fieldapp.acquire.equipment import Equipment
from fieldapp.acquire.failures import InstrumentFailure
from fieldapp.acquire.recording import SurveySeriesWriter, process_record
from fieldapp.acquire.station_request import next_free_name
from fieldapp.acquire.stored_readings import save_memory_dump
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Place, Reading, Station
from fieldapp.methods.fieldwork import MemoryDump, StoredRecord, correctable_settings, source_keys
from fieldapp.methods.places import known_x_m, map_points_m
from fieldapp.processing.corrections import correction_of, shared_setup_notes
from fieldapp.storage.entries import station_entries
from fieldapp.storage.survey import Survey, utc_text

# Records that follow each other within this are of one station. Pickets are seldom closer, and
# a receiver's own GPS is no better.
_SAME_PLACE_M = 8.0
# Enough of a damaged row to tell its picket.
_QUOTED_BYTES = 80

Progress = Callable[[int, int], object]
KINDS = ("records", "stations", "unread", "places", "notes")


@dataclass(frozen=True)
class DownloadItem:
    """A line of a download's report. Its `kind` is one of `KINDS`."""

    kind: str
    text: str
    report: Json


def check_memory(equipment: Equipment | None) -> Equipment:
    """Return the equipment, or raise `UserError` if its instrument stores nothing."""
    if not (equipment and equipment.info and equipment.info.has_memory):
        raise UserError(_("This instrument stores no records."))
    return equipment


def download(
    survey: Survey, equipment: Equipment, setup: Json, line: str, progress: Progress, name: str = ""
) -> Iterator[DownloadItem]:
    """Copy the instrument's memory into the survey, and yield the lines of a report.

    What has been yielded is on the disk, even if a failure follows. `line` and `name` are those of
    the station that `setup` belongs to.
    """
    if (dump := equipment.dump_memory(setup, line or name, progress)) is not None:
        yield from _readings(survey, equipment, dump)
        return
    added: dict[str, Station] = {}
    known: dict[str, Station] = {}
    for stored, station, record in _records(survey, equipment, setup, line, progress):
        (added if record else known)[station.id] = station
        outcome = _("in the survey already")
        report = {"id": stored.id, "added": bool(record), "station": record and station.name}
        if record:
            outcome = f"{station.name}  {equipment.method.fieldwork.describe(record.position)}"
            report |= record.position
        yield DownloadItem(
            "records", f"{stored.id}  {stored.size_bytes / 1e6:.1f} MB  {outcome}", report
        )
    yield from _places(survey, list(added.values()))
    notes = [
        _apply_late_setup(survey, equipment, survey.station(station_id), setup)
        for station_id in known
    ]
    for note in filter(None, [*notes, *shared_setup_notes(list(added.values()), setup)]):
        yield DownloadItem("notes", note, {"text": note})


def _places(survey: Survey, added: Sequence[Station]) -> Iterator[DownloadItem]:
    """Where the new stations lie along their lines, as a section will have them."""
    ids = {station.id for station in added}
    for method, line in dict.fromkeys((station.method, station.line) for station in added):
        on_line = survey.outlines(method=method, line=line)
        for station, x_m in zip(on_line, known_x_m(on_line), strict=True):
            if station.id in ids and x_m is not None:
                text = _("{name}: x is {x_m:.0f} m.", name=station.name, x_m=x_m)
                yield DownloadItem("places", text, {"station": station.name, "x_m": x_m})


def _apply_late_setup(survey: Survey, equipment: Equipment, station: Station, setup: Json) -> str:
    """Give the source to a station that was downloaded without one, and say what came of it.

    One that has another keeps it: the memory may still hold the records of an earlier day.
    """
    settings = correctable_settings(equipment.method.fieldwork)
    keys = [setting.key for setting in settings if setting.shapes_plan and setting.key in setup]
    sources = source_keys(equipment.method.fieldwork)
    given, has = (
        {key: its[key] for key in sources if key in its} for its in (setup, station.setup)
    )
    if not given:
        return ""
    if has and has != given:
        return _("{name} keeps the cable that it has. `place` corrects it.", name=station.name)
    changed = {**station.setup, **{key: setup[key] for key in keys}}
    correction = correction_of(survey, station, changed, keys, {})
    if not correction.recomputed:
        return ""
    survey.append(correction.entries, equipment.config.operator)
    return correction.text


def _readings(survey: Survey, equipment: Equipment, dump: MemoryDump) -> Iterator[DownloadItem]:
    for result in save_memory_dump(survey, equipment, dump):
        counts = {"name": result.station.name, "added": result.added, "known": result.known}
        text = _("{name}: readings added {added}, in the survey already {known}.", **counts)
        yield DownloadItem("stations", text, {**counts, "line": result.station.line})
    for row, raw in dump.unread.items():
        quoted = raw.strip()[:_QUOTED_BYTES].decode("ascii", "backslashreplace")
        text = _(
            "Row {row} is damaged and left out. Download again to get it: {text}",
            row=row,
            text=quoted,
        )
        yield DownloadItem("unread", text, {"row": row, "text": quoted})
    if dump.failure:
        failure = InstrumentFailure(dump.failure, equipment.config.port)
        if not dump.readings:
            raise failure
        cause = _("The download was stopped.") if dump.failure.fault is Fault.STOPPED else failure
        text = _("{cause} What came is saved. Download again for the rest.", cause=cause)
        raise UserError(text) from failure


def _records(
    survey: Survey, equipment: Equipment, setup: Json, line: str, progress: Progress
) -> Iterator[tuple[StoredRecord, Station, Reading | None]]:
    """Yield each stored record, its station, and the record that it gave, unless it had already.

    One that was broken off goes on from the last byte that the survey holds.
    """
    method = equipment.method
    stations = [survey.station(header.id) for header in survey.headers(method=method.name)]
    known = {
        record.origin.file: (station, record) for station in stations for record in station.records
    }
    station: Station | None = None
    planned = method.fieldwork.default_plan(setup)[0]
    for stored in equipment.stored_records():
        key = f"{equipment.config.instrument} {equipment.config.serial_number} {stored.key}"
        if key in known:
            station, record = known[key]
            if not record.pending:
                yield stored, station, None
                continue
        else:
            if station is None or not _is_at(station, stored, planned):
                name = next_free_name(
                    f"{method.title()} 0", lambda name: bool(survey.headers(name=name))
                )
                station = Station(method.name, name, line, setup=setup)
                survey.append(station_entries(station), equipment.config.operator)
            utc = utc_text(stored.utc) if stored.utc else None
            # Where this computer is now says nothing of where the record was made.
            overrides = {"file": key, "gnss_utc": utc, "place": None}
            origin = equipment.origin(setup).model_copy(update=overrides)
            record = Reading(stored.position, {}, origin, utc=utc)
        with closing(SurveySeriesWriter(survey, station, record, progress)) as writer:
            if (
                saved_bytes := survey.series_bytes(record.id)
            ) < stored.size_bytes or not writer.has_begun:
                equipment.fetch_record(stored, saved_bytes, setup, writer)
        station = survey.station(station.id)
        process_record(survey, method, station, _record_of(station, record.id))
        station = survey.station(station.id)
        yield stored, station, _record_of(station, record.id)


def _record_of(station: Station, record_id: str) -> Reading:
    return next(record for record in station.records if record.id == record_id)


def _is_at(station: Station, stored: StoredRecord, planned: Sequence[Json]) -> bool:
    """Whether a stored record belongs to this station.

    Without positions, a band that comes more often than in the plan starts the next station.
    """
    if stored.fix is None or station.place.latitude is None:
        taken, due = (
            sum(stored.position.items() <= position.items() for position in positions)
            for positions in ([record.position for record in station.records], planned)
        )
        return taken < max(due, 1)
    here = Place(latitude=stored.fix.latitude, longitude=stored.fix.longitude)
    first, second = map_points_m(
        [
            replace(station, place=here),
            replace(station, place=station.place.model_copy(update={"x_m": None})),
        ]
    )
    return bool(np.linalg.norm(first - second) < _SAME_PLACE_M)
