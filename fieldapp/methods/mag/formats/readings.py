"""A magnetic table's rows as rovers' profiles and base stations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time
from typing import Any

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Place, Reading, Station
from fieldapp.formats.instrument_rows import LeftOutRows
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.table.messages import NoReadings, at_row, naming_row
from fieldapp.formats.table.records import Record, RecordTable, TablePart
from fieldapp.formats.table.times import NO_DATE, row_times
from fieldapp.methods.mag.setup import BASE, ROVER, MagneticSetup, is_base
from fieldapp.methods.mag.values import MagneticValues
from fieldapp.methods.places import east_north_m
from fieldapp.methods.walk.formats.points import PointRow, ProfileRows, profile_rows

_NUMBERS = {"field": "field_nt", "error": "error_nt", "gradient": "gradient_ntm", "base": "base_nt"}
_ANGLES = {"inclination": "inclination_deg", "azimuth": "azimuth_deg"}


def read_stations(
    table: RecordTable, file: str, stem: str, options: ReadOptions, bad: LeftOutRows | None = None
) -> ParsedStations:
    """Make a table's rows into profiles and base stations.

    `bad` has the rows that an instrument's reader has left out already.
    """
    warnings: list[str] = []
    read_notes: list[str] = []
    times: dict[int, str] = {}
    for part in table.parts:
        if "field" not in part.columns:
            cause = _(
                "no column holds the field. Name it, as in {option.columns} x_m,time,field_nt."
            )
            raise NoReadings(at_row(part.header_row, cause))
        times |= _times(part, read_notes, warnings)
    walks = profile_rows(table, stem, options, warnings)
    stations = [_station(walk, times, file, options, warnings) for walk in walks]
    stations = [station for station in stations if station.readings]
    if any(station.setup["role"] == BASE for station in stations):
        read_notes.append(_("Timed readings at one place are taken for a base record."))
    found = (bad or LeftOutRows()).parsed(table, stations, warnings)
    return replace(found, read_notes=(*found.read_notes, *dict.fromkeys(read_notes)))


def _times(part: TablePart, read_notes: list[str], warnings: list[str]) -> dict[int, str]:
    """As `MagneticValues.time`, by the row. An export's `utc` stays with its reading."""
    if part.is_exported:
        return {
            record.row: record.texts["time"] for record in part.records if "time" in record.texts
        }
    moments = row_times(part)
    read_notes += moments.read_notes
    warnings += moments.warnings
    return {
        record.row: moment.isoformat() if moments.has_dates else _undated(moment)
        for record, moment in zip(part.records, moments.at, strict=True)
        if moment
    }


def _undated(moment: datetime) -> str:
    days = max(0, (moment - datetime.combine(NO_DATE, time())).days)
    return f"{24 * days + moment.hour:02d}{moment.time().isoformat()[2:]}"


def _station(
    walk: ProfileRows,
    times: Mapping[int, str],
    file: str,
    options: ReadOptions,
    warnings: list[str],
) -> Station:
    records = walk.group.records
    role = _role(walk, times, options)
    setup: dict[str, Any] = {"role": role}
    for key, name in _ANGLES.items():
        if record := next((record for record in records if key in record.numbers), None):
            setup[name] = record.value(key)
            with naming_row(record.row):
                MagneticSetup.checked(setup)
    return walk.station("mag", setup, list(_readings(walk, role, times, file, options, warnings)))


def _role(walk: ProfileRows, times: Mapping[int, str], options: ReadOptions) -> str:
    """A file that comes with a base record is the rover's, even where it names no places."""
    first = walk.group.records[0]
    if (written := first.texts.get("role", "").casefold()) in {BASE, ROVER}:
        return written
    spots = {(point.x_m, point.name) for point in walk.points}
    stays = len(spots) == 1 and (len(walk.points) > 3 or walk.points[0].x_m is None)
    is_timed = any(point.record.row in times for point in walk.points)
    return BASE if stays and is_timed and not options.base else ROVER


def _readings(
    walk: ProfileRows,
    role: str,
    times: Mapping[int, str],
    file: str,
    options: ReadOptions,
    warnings: list[str],
) -> Iterator[Reading]:
    has_quality = _is_two_digits([record.value("quality") for record in walk.group.records])
    is_counted = role == ROVER and all(point.x_m is None for point in walk.points)
    if is_counted and options.spacing_m is None:
        warnings.append(
            _("the points have no places, and are put 1 m apart. Give {option.spacing}.")
        )
    for number, point in enumerate(walk.points):
        record = point.record
        if "field" not in record.numbers:
            warnings.append(at_row(record.row, _("it has no field, and is left out.")))
            continue
        values = _values(record, times.get(record.row), has_quality)
        if is_counted and not record.is_exported:
            point = replace(point, x_m=number * (options.spacing_m or 1.0))
        yield point.reading({} if role == BASE else _position(point), values, file)


def _position(point: PointRow) -> Json:
    position = {"x_m": point.x_m, "point": point.name or None}
    return {key: value for key, value in position.items() if value is not None}


def _is_two_digits(qualities: Sequence[float | None]) -> bool:
    """Other makers grade the signal on scales of their own, which must not pass for a GSM-19's."""
    known = [quality for quality in qualities if quality is not None]
    return set(known) <= set(range(100)) and max(known, default=0) > 10


def _values(record: Record, moment: str | None, has_quality: bool) -> Json:
    values: dict[str, Any] = {name: record.value(key) for key, name in _NUMBERS.items()}
    values["time"] = moment
    if has_quality or record.is_exported:
        values["quality"] = record.value("quality")
    if record.is_exported:
        values |= {"status": record.value("status"), "meter_time": record.texts.get("meter_time")}
    with naming_row(record.row):
        return MagneticValues.checked(values).as_json()


# A receiver that stands still wanders by less than this in a day.
_WANDER_M = 30.0


def as_bases(stations: Sequence[Station]) -> tuple[Station, ...]:
    """Make base stations of those in a file that was named as the base record.

    A record that counts its rows or logs its fixes reads as a profile, but doesn't move.
    """
    bases = [station for station in stations if is_base(station)] or [
        _as_base(station) for station in stations
    ]
    return tuple(replace(station, is_related_only=True) for station in bases)


def _as_base(station: Station) -> Station:
    readings = station.readings
    if not any(reading.utc or reading.values.get("time") for reading in readings):
        raise UserError(_("a base record needs a column of times, and this has none."))
    map_m = east_north_m([reading.origin.place or Place() for reading in readings])
    map_m = map_m[np.isfinite(map_m).all(axis=1)]
    pickets = {
        reading.position.get("x_m") for reading in readings if "point" not in reading.position
    }
    if np.ptp(map_m, axis=0).max() > _WANDER_M if len(map_m) else len(pickets) > 1:
        raise UserError(
            _("this is a rover's file, as its place changes. Give {option.base} the other one.")
        )
    still = tuple(replace(reading, position={}) for reading in readings)
    return replace(station, setup={"role": BASE}, readings=still)
