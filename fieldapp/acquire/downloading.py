"""Brings the records that an instrument has stored into the survey, each once."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from fieldapp.acquire.bench import Bench
from fieldapp.acquire.recording import SurveyTape, work_out
from fieldapp.acquire.workday import following_name
from fieldapp.core.records import Json, Place, Reading, Station
from fieldapp.log.entries import station_entries
from fieldapp.log.survey import Survey, utc_text
from fieldapp.methods.fieldwork import Held
from fieldapp.methods.places import map_points_m

# Records that follow each other within this are of one station. Pickets are seldom closer, and
# a receiver's own GPS is no better.
_SAME_PLACE_M = 8.0


def download(
    survey: Survey, bench: Bench, setup: Json, line: str, progress: Callable[[int, int], object]
) -> Iterator[tuple[Held, Station | None]]:
    """Yield each record with its station, or with None if the survey has it whole already.

    One that was broken off goes on from the last byte that the survey holds.
    """
    method, stations = bench.method, survey.stations()
    known = {one.origin.file: (station, one) for station in stations for one in station.records}
    names = {station.name for station in stations}
    station: Station | None = None
    for held in bench.held():
        key = f"{bench.rig.instrument} {bench.rig.serial_number} {held.key}"
        if key in known:
            station, record = known[key]
            if not record.pending:
                yield held, None
                continue
        else:
            if station is None or not _is_at(station, held):
                name = following_name(f"{method.title()} 0", names)
                names.add(name)
                station = Station(method.name, name, line, setup=setup)
                survey.append(station_entries(station), bench.rig.operator)
            utc = utc_text(held.utc) if held.utc else None
            origin = bench.origin(setup).model_copy(update={"file": key, "gnss_utc": utc})
            record = Reading(held.position, {}, origin, utc=utc)
        with closing(SurveyTape(survey, station, record, progress)) as tape:
            if (have := survey.series_bytes(record.id)) < held.size_bytes or not tape.has_begun:
                bench.fetch(held, have, setup, tape)
        station = survey.station(station.id)
        work_out(
            survey, method, station, next(one for one in station.records if one.id == record.id)
        )
        yield held, station


def _is_at(station: Station, held: Held) -> bool:
    """Without positions, a band that comes again starts the next station."""
    if held.fix is None or station.place.latitude is None:
        return all(record.position != held.position for record in station.records)
    here = Place(latitude=held.fix.latitude, longitude=held.fix.longitude)
    first, second = map_points_m(
        [
            replace(station, place=here),
            replace(station, place=station.place.model_copy(update={"x_m": None})),
        ]
    )
    return bool(np.linalg.norm(first - second) < _SAME_PLACE_M)
