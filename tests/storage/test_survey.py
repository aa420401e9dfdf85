import json
import os
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from fieldapp.core.errors import UserError
from fieldapp.core.records import Place, Station
from fieldapp.methods.ves.method import METHOD
from fieldapp.methods.ves.values import reduce_reading
from fieldapp.storage import schema
from fieldapp.storage.entries import Entry, EntryKind, station_entries, strike_entry
from fieldapp.storage.survey import Survey
from tests.soundings import DATA, H_EARTH, readings_over

FIRST, SECOND, THIRD = readings_over(H_EARTH)[:3]
STATION = Station(
    "ves",
    "'; drop table entries; --",
    "2",
    Place(latitude=55.5, longitude=37.5),
    readings=(
        FIRST,
        replace(SECOND, struck=True, strike_reason="cow"),
        replace(THIRD, overruled=True, notes=("ж",)),
    ),
    notes=("windy",),
)


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "hill #1?.sqlite" if os.name == "posix" else tmp_path / "hill #1.sqlite"
    with Survey(path, "one") as survey:
        survey.ensure_view("ves", METHOD.view_columns)
        survey.append(station_entries(STATION))
    return path


def rows(path, sql):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(sql).fetchall()


def test_a_station_comes_back_as_it_was(path):
    with Survey(path) as survey:
        assert survey.stations() == [STATION]


def test_reading_leaves_the_file_and_its_folder_unchanged(path):
    before = path.read_bytes()
    with Survey(path) as survey:
        survey.stations()
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


@pytest.mark.parametrize("sql", ["delete from entries", "update entries set body = '{}'"])
def test_nothing_can_be_overwritten(path, sql):
    with pytest.raises(sqlite3.IntegrityError, match="only ever added"):
        rows(path, sql)


def test_the_plain_view_shows_the_corrections(path):
    moved = {"ab2_m": 2, "mn2_m": 0.5, "factor_m": 10}
    with Survey(path, "two") as survey:
        survey.append(
            [
                Entry(EntryKind.CORRECTION, STATION.id, {"name": "VES 7"}, STATION.id),
                Entry(EntryKind.CORRECTION, STATION.id, {"line": "3"}, STATION.id),
                Entry(EntryKind.CORRECTION, STATION.id, {"position": moved}, FIRST.id),
                Entry(EntryKind.RESTORE, STATION.id, {"struck": False}, SECOND.id),
                strike_entry(STATION.id, THIRD.id, ""),
            ]
        )
    assert rows(
        path, "select station, line, ab2_m, rhoa_ohmm, struck, overruled from ves_readings"
    ) == [
        ("VES 7", "3", 2, pytest.approx(10 * FIRST.values["resistances_ohm"][0]), 0, 0),
        ("VES 7", "3", 3, pytest.approx(reduce_reading(SECOND).rhoa_ohmm), 0, 0),
        ("VES 7", "3", 4.5, pytest.approx(reduce_reading(THIRD).rhoa_ohmm), 1, 1),
    ]
    assert rows(path, "select seq, tick from entries where device = 'two' limit 1") == [(1, 9)]


def test_entries_are_added_all_or_none(path):
    note = Entry(EntryKind.NOTE, STATION.id, {"text": "twice"}, STATION.id)
    with Survey(path, "one") as survey:
        with pytest.raises(UserError):
            survey.append([note, note])
        assert survey.stations() == [STATION]


def test_a_copy_without_the_wal_is_whole_after_a_checkpoint(path, tmp_path):
    with Survey(path, "one") as survey:
        survey.append([Entry(EntryKind.NOTE, STATION.id, {"text": "late"}, STATION.id)])
        survey.checkpoint()
        shutil.copy(path, tmp_path / "copy.sqlite")
    with Survey(tmp_path / "copy.sqlite") as copy:
        assert copy.stations()[0].notes == ("windy", "late")


def test_a_second_writer_is_told_who_holds_the_survey(path):
    with Survey(path, "one"), pytest.raises(UserError, match=f"in use.*PID {os.getpid()}"):
        Survey(path, "two")
    Survey(path, "two").close()


@pytest.mark.parametrize("device", [None, "one"])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: rows(path, "pragma user_version = 999"), "later release"),
        (lambda path: rows(path, "pragma application_id = 0"), "not a fieldapp survey"),
        (lambda path: path.write_text("ab2_m,rhoa_ohmm\n" * 99), "not a fieldapp survey"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
    ],
    ids=["later", "foreign", "text", "cut short"],
)
def test_what_cannot_be_opened_is_left_untouched(path, device, spoil, words):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(UserError, match=words):
        Survey(path, device)
    assert path.read_bytes() == before


def test_a_file_whose_creation_was_cut_off_opens_empty(tmp_path):
    path = tmp_path / "new.sqlite"
    rows(path, f"pragma application_id = {schema.APPLICATION_ID}")
    for device in (None, "one"):
        with Survey(path, device) as survey:
            assert survey.stations() == []


def contents(survey):
    def resistivity(station, reading):
        return round(
            reduce_reading(reading).rhoa_ohmm
            if station.method == "ves"
            else reading.values["rhoa_ohmm"],
            3,
        )

    return [
        [
            *(station.name, station.line, len(station.plan), station.place.latitude is not None),
            [model["rho_ohmm"] for model in station.models],
            [survey.series_bytes(record.id) for record in station.records],
            *(
                [
                    resistivity(station, reading),
                    reading.struck,
                    reading.overruled,
                    list(reading.notes),
                    reading.origin.simulated,
                ]
                for reading in station.readings
            ),
        ]
        for station in survey.stations()
    ]


@pytest.mark.parametrize("device", [None, "one"])
@pytest.mark.parametrize("version", range(1, schema.FORMAT_VERSION + 1))
def test_a_survey_of_every_format_version_opens_whole(tmp_path, version, device):
    sample = DATA / "surveys" / f"format_{version}.sqlite"
    with Survey(shutil.copy(sample, tmp_path / sample.name), device) as survey:
        found = contents(survey)
    assert found == json.loads(sample.with_suffix(".json").read_text(encoding="utf-8"))


def test_the_second_format_keeps_its_crew_review_and_control():
    with Survey(DATA / "surveys/format_2.sqlite") as survey:
        station = survey.stations()[-1]
    assert (station.crew, [review.note for review in station.reviews]) == ("North", ["wet"])
    assert [reading.control for reading in station.readings] == [False, False, False, True]


def test_a_shared_writer_works_beside_the_one_that_takes_readings(path):
    with Survey(path, "one") as first, Survey(path, "two", shared=True) as second:
        mark, changed = first.changes(0)
        assert (changed, first.changes(mark)[1]) == ([STATION.id], [])
        for survey in (second, first, second):
            survey.append([Entry(EntryKind.NOTE, STATION.id, {"text": survey.device}, STATION.id)])
        assert first.changes(mark)[1] == [STATION.id]
        assert first.station(STATION.id).notes == ("windy", "two", "one", "two")
