"""The survey's reader blames the file for a damaged row, and the program for anything else."""

import sqlite3
from contextlib import closing

import pytest

from fieldapp.core.errors import UserError
from fieldapp.core.records import Origin, Reading, Station
from fieldapp.storage import entries
from fieldapp.storage.entries import Entry, EntryKind, station_entries
from fieldapp.storage.survey import Survey

STATION = Station("ves", "First", readings=(Reading({"ab2_m": 3.0}, {"rho": 40.0}, Origin()),))


@pytest.fixture
def survey(tmp_path):
    with Survey(tmp_path / "hill.sqlite", "device") as survey:
        survey.append(station_entries(STATION))
        yield survey


@pytest.fixture
def planted_bug(monkeypatch):
    monkeypatch.setattr(entries, "reading_of", lambda _entry: {}["planted"])


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("reading", '{"position":'),
        ("reading", '{"position":{}}'),
        ("reading", "7"),
        ("review", '{"decision":"perhaps"}'),
        ("rea#ing", "{}"),
    ],
)
def test_a_row_that_does_not_decode_or_validate_is_damage(survey, error_log, kind, body):
    row = ["x", "d", 1, 9, "t", "", kind, STATION.id, STATION.id, body, None]
    with closing(sqlite3.connect(survey.path)) as db, db:
        db.execute(f"insert into entries values ({', '.join('?' * len(row))})", row)
    with pytest.raises(UserError, match=r"(?s)damaged entry.*--rescue"):
        survey.station(STATION.id)
    assert error_log() == ""


def test_a_bug_in_reading_sound_rows_is_logged_and_called_ours(survey, planted_bug, error_log):
    with pytest.raises(UserError, match="fault in fieldapp") as raised:
        survey.station(STATION.id)
    assert "damaged" not in str(raised.value)
    assert "KeyError: 'planted'" in error_log()


def test_when_debugging_such_a_bug_is_raised(survey, planted_bug):
    with pytest.raises(KeyError, match="planted"):
        survey.station(STATION.id)


def test_an_entry_that_cannot_be_encoded_is_our_bug_and_adds_nothing(survey, error_log):
    note = Entry(EntryKind.NOTE, STATION.id, {"text": float("nan")}, STATION.id)
    with pytest.raises(UserError, match="fault in fieldapp"):
        survey.append([note])
    assert "ValueError" in error_log()
    assert survey.station(STATION.id) == STATION
