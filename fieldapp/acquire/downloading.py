"""Brings what an instrument has stored into the survey, each record or reading once."""

from collections.abc import Callable, Iterator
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
from fieldapp.methods.fieldwork import MemoryDump, StoredRecord
from fieldapp.methods.places import map_points_m
from fieldapp.storage.entries import station_entries
from fieldapp.storage.survey import Survey, utc_text

# Records that follow each other within this are of one station. Pickets are seldom closer, and
# a receiver's own GPS is no better.
_SAME_PLACE_M = 8.0
# Enough of a damaged row to tell its picket.
_QUOTED_BYTES = 80

Progress = Callable[[int, int], object]
KINDS = ("records", "stations", "unread")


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
    for stored, station in _records(survey, equipment, setup, line, progress):
        outcome = station.name if station else _("in the survey already")
        report = {"id": stored.id, "added": bool(station), "station": station and station.name}
        yield DownloadItem(
            "records", f"{stored.id}  {stored.size_bytes / 1e6:.1f} MB  {outcome}", report
        )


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
) -> Iterator[tuple[StoredRecord, Station | None]]:
    """Yield each record with its station, or with None if the survey has it whole already.

    One that was broken off goes on from the last byte that the survey holds.
    """
    method = equipment.method
    stations = [survey.station(header.id) for header in survey.headers(method=method.name)]
    known = {
        record.origin.file: (station, record) for station in stations for record in station.records
    }
    station: Station | None = None
    for stored in equipment.stored_records():
        key = f"{equipment.config.instrument} {equipment.config.serial_number} {stored.key}"
        if key in known:
            station, record = known[key]
            if not record.pending:
                yield stored, None
                continue
        else:
            if station is None or not _is_at(station, stored):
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
        process_record(
            survey,
            method,
            station,
            next(other for other in station.records if other.id == record.id),
        )
        yield stored, station


def _is_at(station: Station, stored: StoredRecord) -> bool:
    """Whether a stored record belongs to this station.

    Without positions, a band that comes again starts the next station.
    """
    if stored.fix is None or station.place.latitude is None:
        return all(record.position != stored.position for record in station.records)
    here = Place(latitude=stored.fix.latitude, longitude=stored.fix.longitude)
    first, second = map_points_m(
        [
            replace(station, place=here),
            replace(station, place=station.place.model_copy(update={"x_m": None})),
        ]
    )
    return bool(np.linalg.norm(first - second) < _SAME_PLACE_M)
