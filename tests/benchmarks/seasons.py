"""Large surveys, made of the demos' days over and over."""

import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from fieldapp.core.records import Decision, Origin, Reading, Review, Station, new_id
from fieldapp.methods.registry import NAMES
from fieldapp.storage.entries import Entry, EntryKind, review_entry, station_entries
from fieldapp.storage.survey import Survey, utc_text

READINGS, SERIES_MB, RECORD_MB = 100_000, 2048, 16
DAYS, BASE_READINGS = 64, 480
COPIES_A_DAY = {"ves": 8, "soil": 6, "cable": 2}
LINE = "1"
WORK_SETUPS = {"mag": {"role": "rover"}, "loop": {"ground": "survey"}}


def demo_survey(folder, method):
    own = folder / f"demo-{method}"
    if not own.exists():
        own.mkdir(parents=True)
        command = [sys.executable, "-m", "fieldapp", "demo", method, "--json"]
        subprocess.run(command, cwd=own, check=True, capture_output=True)
    return next(own.glob("*/demo.sqlite"))


def demo_rows(folder, method):
    with closing(sqlite3.connect(demo_survey(folder, method))) as db:
        return db.execute(
            "select kind, station, body, target, raw, id from entries order by tick"
        ).fetchall()


def copied(rows, days_ago, label, line=None):
    """The same work on another day, line and cable."""
    ids = {row[-1]: new_id() for row in rows}

    def earlier(day):
        return (datetime.fromisoformat(day[0]) - timedelta(days_ago)).date().isoformat()

    for kind, station, text, target, raw, entry_id in rows:
        body = json.loads(re.sub(r"\d{4}-\d\d-\d\d(?=T)", earlier, text))
        if "record" in body:
            body["record"] = ids[body["record"]]
        if kind == EntryKind.STATION:
            body |= {"line": line or label, "name": f"{label} {body['name']}"}
            for key in {"cable": ["cable"], "soil": ["plot"]}.get(body["method"], ()):
                body["setup"][key] = label
        yield Entry(EntryKind(kind), ids.get(station), body, ids.get(target), raw, ids[entry_id])


def base_station(days_ago, count=BASE_READINGS):
    """A reading a minute, either side of this time of day."""
    start = datetime.now(UTC) - timedelta(days_ago, minutes=count / 2)
    readings = (
        Reading(
            {}, {"field_nt": 52000.0 + n % 3}, Origin(), utc=utc_text(start + timedelta(0, 60 * n))
        )
        for n in range(count)
    )
    return Station("mag", f"Base {days_ago}", setup={"role": "base"}, readings=tuple(readings))


def season(folder, shape):
    """`mixed` has every method, `rover` is one magnetic profile, and a method has one line."""
    path, draft = folder / f"{shape}.sqlite", folder / new_id()
    if not path.exists():
        folder.mkdir(exist_ok=True)
        with Survey(draft, "crew") as survey:
            {"mixed": _mixed, "rover": _rover}.get(shape, _one_line)(survey, folder, shape)
            accept_all(survey)
        draft.rename(path)
    return path


def accept_all(survey):
    word = Review(decision=Decision.ACCEPT, readings=2 * READINGS, utc=utc_text())
    survey.append([review_entry(one.id, word) for one in survey.headers()])


def _mixed(survey, folder, _shape):
    rows, records = {name: demo_rows(folder, name) for name in NAMES}, []
    for days_ago in range(DAYS, 0, -1):
        entries = list(station_entries(base_station(days_ago)))
        for method in NAMES:
            for copy in range(COPIES_A_DAY.get(method, 1)):
                entries += copied(rows[method], days_ago, f"{days_ago}-{copy}")
        survey.append(entries)
        records += [one.id for one in entries if one.kind is EntryKind.RECORD]
    for number in range(SERIES_MB // RECORD_MB):
        survey.extend_series(records[number], [bytes(1 << 20)] * RECORD_MB)


def _one_line(survey, folder, method):
    rows = demo_rows(folder, method)
    copies = 1 + READINGS // sum(row[0] == EntryKind.READING for row in rows)
    days_ago = (DAYS - DAYS * copy // copies for copy in range(copies))
    survey.append(one for n, day in enumerate(days_ago) for one in copied(rows, day, str(n), LINE))


def _rover(survey, folder, _shape):
    with Survey(demo_survey(folder, "mag")) as demo:
        last = demo.stations()[-1]
    survey.append(station_entries(lengthened(last, 1 + READINGS // len(last.readings))))


def lengthened(station, times):
    """Walked on for so many times its length, or where it has no pickets, read so many times."""
    keys = ("x_m", "from_m", "offset_m")
    places = [
        one.position[key] for one in station.readings for key in keys if one.position.get(key)
    ]
    length_m = 1.05 * (max(places, default=0) - min([0, *places]))

    def moved(reading, turn):
        position = {
            key: value + turn * length_m if key in keys and value is not None else value
            for key, value in reading.position.items()
        }
        utc = reading.utc and utc_text(datetime.fromisoformat(reading.utc) + timedelta(hours=turn))
        return replace(reading, position=position, id=new_id(), utc=utc, step=None)

    readings = (moved(one, turn) for turn in range(times) for one in station.readings)
    return replace(station, readings=tuple(readings), plan=())
