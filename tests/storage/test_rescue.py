import json
import os
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from fieldapp.core.errors import UserError
from fieldapp.core.records import Origin, Reading, Station
from fieldapp.processing.rescue import rescue
from fieldapp.storage.entries import Entry, EntryKind, reading_entry, station_entries
from fieldapp.storage.survey import Survey
from tests.soundings import DATA

PAGE = 4096
READINGS = 60
RECORD = "5" * 32
SERIES = [random.Random(number).randbytes(30_000) for number in range(3)]


def reading(number):
    position = {"array": "schlumberger", "ab2_m": 2.0 + number, "mn2_m": 0.5}
    return Reading(position, {"rhoa_ohmm": 100.0 + number}, Origin(operator="Ира"))


def fill(survey):
    station, recorded = Station("ves", "Холм"), Station("rmt", "R")
    survey.append(station_entries(station))
    for number in range(READINGS):
        survey.append([reading_entry(station.id, reading(number), b"raw %d" % number)])
    record = reading_entry(recorded.id, Reading({}, {}, Origin()))
    survey.append(
        [*station_entries(recorded), Entry(EntryKind.RECORD, recorded.id, record.body, id=RECORD)]
    )
    survey.extend_series(RECORD, SERIES)
    survey.add_file("big.csv", b"imported " * 2000, [])


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A closed survey, and beside it one as a power cut left it."""
    folder = tmp_path_factory.mktemp("whole")
    with Survey(folder / "hill.sqlite", "one") as survey:
        survey.db.execute("pragma wal_autocheckpoint = 0")
        fill(survey)
        for suffix in ("", "-wal"):
            shutil.copy(folder / f"hill.sqlite{suffix}", folder / f"cut.sqlite{suffix}")
    return folder / "hill.sqlite"


@pytest.fixture
def path(whole, tmp_path):
    return Path(shutil.copy(whole, tmp_path))


def rows(path, table="entries"):
    with closing(sqlite3.connect(path)) as db:
        return set(db.execute(f"select * from {table}"))


def overwrite(path, offset, content):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(content)


def blank_page_with(path, content):
    while (offset := path.read_bytes().find(content)) >= 0:
        overwrite(path, offset // PAGE * PAGE, bytes(PAGE))


def rescued(path):
    """Whatever the damage, the original stays as it is and the new file is sound."""
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    new = path.with_name("new.sqlite")
    report = rescue(path, new)
    assert {file: file.read_bytes() for file in path.parent.iterdir() if file != new} == before
    with Survey(new, "one") as survey:
        assert sum(len(station.readings) for station in survey.stations()) == report.readings
        assert survey.db.execute("pragma integrity_check").fetchall() == [("ok",)]
    return report, new


@pytest.mark.parametrize("blank_bytes", [0, 16, 100, PAGE, 2 * PAGE])
def test_the_header_the_schema_and_the_root_are_not_needed(whole, path, blank_bytes):
    overwrite(path, 0, b"\xa5" * blank_bytes)
    report, new = rescued(path)
    assert (rows(new), rows(new, "series")) == (rows(whole), rows(whole, "series"))
    assert (report.lost_entries, report.lost_raw, report.broken_series) == (0, 0, 0)


def test_neither_the_indexes_nor_the_pages_own_headers_are_needed(whole, path):
    content = path.read_bytes()
    for offset in range(PAGE, len(content), PAGE):
        if content[offset] in {2, 5, 10, 13}:
            overwrite(path, offset, bytes(24 if content[offset] == 13 else PAGE))
    assert rows(rescued(path)[1]) == rows(whole)


def test_a_lost_page_is_counted_and_its_station_gets_a_stand_in(path):
    blank_page_with(path, "Холм".encode())
    report, new = rescued(path)
    assert 0 < report.lost_readings == READINGS - report.readings < 20
    with Survey(new) as survey:
        (station,) = (station for station in survey.stations() if station.readings)
    assert (station.method, (station.name,)) == ("ves", report.stand_ins)


def test_a_time_series_ends_at_its_first_gap_and_a_row_outlives_its_raw_bytes(path):
    blank_page_with(path, SERIES[1][15_000:15_020])
    blank_page_with(path, b"imported " * 450)
    report, new = rescued(path)
    assert (report.broken_series, report.lost_raw, report.lost_entries) == (1, 1, 0)
    with Survey(new) as survey:
        assert list(survey.series(RECORD)) == SERIES[:1]


@pytest.mark.parametrize("harm", ["none", "its header", "a frame", "the main file"])
def test_a_leftover_wal_is_read_past_its_damage(whole, tmp_path, harm):
    path, wal = (Path(shutil.copy(file, tmp_path)) for file in sorted(whole.parent.glob("cut.*")))
    if harm == "the main file":
        path.write_bytes(b"")
    elif harm != "none":
        overwrite(wal, 0 if harm == "its header" else 100_000, bytes(5000))
    assert rows(rescued(path)[1]) == rows(whole)


@pytest.mark.parametrize("seed", range(8))
def test_random_damage_loses_only_what_it_hit_and_invents_nothing(whole, path, seed):
    chance, size = random.Random(seed), path.stat().st_size
    for _ in range(3):
        overwrite(path, chance.randrange(size // 512) * 512, chance.randbytes(512 * (seed % 9)))
    os.truncate(path, chance.randrange(size // 3, size))
    left = path.read_bytes()
    left = left[: len(left) // PAGE * PAGE]
    readings = {row for row in rows(whole) if row[6] == "reading"}
    report, new = rescued(path)
    found = {row for row in rows(new) if row[6] == "reading"}
    assert {row[:10] for row in found} <= {row[:10] for row in readings}
    content = whole.read_bytes()
    for row in readings - found:
        start = content.find(row[9].encode())
        assert content[start - 150 : start + 400] not in left or content.count(row[9].encode()) > 1
    assert report.lost_readings <= READINGS - report.readings


def test_a_page_that_is_cut_keeps_the_rows_before_the_cut(whole, path):
    content = path.read_bytes()
    os.truncate(path, cut := content.index(b"raw 30") + 3)
    new = rows(rescued(path)[1])
    left = {row for row in rows(whole) if row[9].encode() + (row[10] or b"?") in content[:cut]}
    assert any(row[10] == b"raw 31" for row in left)
    assert {row for row in left if b"imported" not in row[10]} <= new
    assert [row[10] for row in new - rows(whole) if row[6] == "reading"] == [None]


def test_an_older_format_is_rescued_too(tmp_path):
    path = Path(shutil.copy(DATA / "surveys/format_1.sqlite", tmp_path))
    assert rows(rescued(path)[1]) == rows(path)


@pytest.mark.parametrize("name", ["hill.sqlite", "hill.sqlite-wal", "taken", "beside", "no/new"])
def test_nothing_is_overwritten(path, name):
    for taken in ("taken", "beside-wal"):
        path.with_name(taken).write_text("mine")
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(UserError):
        rescue(path, path.parent / name)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before


@pytest.mark.parametrize("content", [b"", b"ab2_m\n" * 999, random.Random(0).randbytes(99_999)])
def test_where_nothing_is_left_no_file_is_made(path, content):
    path.write_bytes(content)
    with pytest.raises(UserError, match="No entry"):
        rescue(path, path.with_name("new"))
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("spoil", [lambda path: overwrite(path, 0, bytes(PAGE)), None])
def test_the_refusal_and_the_doctor_lead_to_the_rescue(run, path, spoil):
    spoil(path) if spoil else os.truncate(path, path.stat().st_size - PAGE)
    with pytest.raises(UserError, match=r"damaged.*--rescue"):
        Survey(path, "one")
    assert "--rescue" in run("doctor", path).stdout
    assert f"Readings: {READINGS}." in run("doctor", path, "--rescue", "new").stdout
    report = json.loads(run("doctor", path, "--rescue", "newer", "--json").stdout)
    assert report["readings"] == READINGS
