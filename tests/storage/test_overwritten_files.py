"""Surveys that are copied while open, or copied over."""

import json
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from fieldapp.core.errors import UserError
from fieldapp.processing.known_methods import KNOWN_METHODS
from fieldapp.storage.entries import reading_entry
from fieldapp.storage.survey import Survey
from fieldapp.storage.wal_files import sqlite_uri
from fieldapp.sync.backup import Backup
from tests.crews import reading, sql, work

STATION = "north-hill-0"


def take(survey, count):
    for number in range(count):
        survey.append([reading_entry(STATION, reading(number), b"raw" * 100)])


def count_in(path):
    with Survey(path) as survey:
        return sum(len(station.readings) for station in survey.stations())


def count_in_copy(path):
    """Of the main file alone, as a copy of it would have."""
    with closing(sqlite3.connect(sqlite_uri(path, "immutable=1"), uri=True)) as db:
        try:
            return db.execute("select count(*) from entries where kind = 'reading'").fetchone()[0]
        except sqlite3.DatabaseError:
            return None


def until(condition):
    due_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < due_s
        time.sleep(0.05)


@pytest.fixture
def hill(tmp_path):
    return work(tmp_path / "hill.sqlite", "north", 3)


@pytest.mark.parametrize("shared", [False, True])
def test_an_idle_writer_makes_the_main_file_whole(hill, shared):
    with Survey(hill, "north", shared) as survey:
        take(survey, 20)
        until(lambda: count_in_copy(hill) == 23)


def test_a_checkpoint_that_a_reader_held_up_is_tried_again(hill):
    with Survey(hill, "north") as survey, Survey(hill) as reader:
        reader.db.execute("begin")
        reader.stations()
        take(survey, 5)
        survey.checkpoint()
        assert count_in_copy(hill) != 8
        reader.db.conn.rollback()
        until(lambda: count_in_copy(hill) == 8)


def test_merge_says_that_a_copy_of_an_open_survey_may_lack_readings(run, hill):
    with Survey(hill, "north"):
        shutil.copy(hill, "copy.sqlite")
    for _again in range(2):
        result = run("merge", "all.sqlite", "copy.sqlite", hill, "--json")
        copied, closed = json.loads(result.stdout)["files"]
        assert "may be missing" in copied["warnings"][0] and "may be missing" in result.stderr
        assert closed["warnings"] == []


def closed_copy(hill, path):
    shutil.copy(hill, path)


def open_copy(hill, path):
    with Survey(hill, "north"):
        shutil.copy(hill, path)


def backup_copy(hill, path):
    (stick := path.parent / "stick").mkdir()
    with Survey(hill) as survey:
        Backup(survey, stick, KNOWN_METHODS).update()
    shutil.copy(stick / hill.name, path)


def other_open_survey(_hill, path):
    open_copy(work(path.with_name("other.sqlite"), "south", 3), path)


COPIES = pytest.mark.parametrize("copy", [closed_copy, open_copy, backup_copy, other_open_survey])


@COPIES
@pytest.mark.parametrize("is_checkpointed", [True, False])
def test_nothing_is_saved_into_a_file_that_was_copied_over(hill, tmp_path, copy, is_checkpointed):
    copy(hill, older := tmp_path / "older.sqlite")
    with Survey(hill, "north") as survey:
        take(survey, 30)
        survey.checkpoint()
        survey._checkpoints.close()  # Its checkpoint must not fall into the copying.
        take(survey, 0 if is_checkpointed else 1)
        shutil.copyfile(older, hill)
        for _attempt in range(2):
            with pytest.raises(UserError, match="copied over"):
                take(survey, 1)
    assert hill.read_bytes() == older.read_bytes()
    assert count_in(hill) == 3


@pytest.mark.parametrize("content", [b"", b"a letter\n" * 9000], ids=["nothing", "text"])
def test_closing_writes_nothing_into_what_took_the_survey_s_place(hill, content):
    with Survey(hill, "north") as survey:
        survey._checkpoints.close()
        take(survey, 2)
        hill.write_bytes(content)
    assert hill.read_bytes() == content
    assert len(list(hill.parent.glob("*stray-wal*"))) == 1


def test_work_goes_on_once_a_whole_copy_is_put_back(hill, tmp_path):
    closed_copy(hill, older := tmp_path / "older.sqlite")
    with Survey(hill, "north") as survey:
        take(survey, 30)
        backup_copy(hill, whole := tmp_path / "whole.sqlite")
        survey._checkpoints.close()
        shutil.copyfile(older, hill)
        with pytest.raises(UserError, match="copied over"):
            take(survey, 1)
        shutil.copyfile(whole, hill)
        take(survey, 1)
    assert (count_in(hill), sql(hill, "pragma integrity_check")) == (34, [("ok",)])


@COPIES
def test_a_reader_notices_that_its_file_was_copied_over(hill, tmp_path, copy):
    copy(hill, older := tmp_path / "older.sqlite")
    work(hill, "north", 25)
    with Survey(hill) as reader:
        assert not reader.is_stale()
        shutil.copyfile(older, hill)
        assert reader.is_stale()
        with pytest.raises(UserError, match="copied over"):
            Backup(reader, tmp_path, KNOWN_METHODS).follow(lambda: True, print)


def test_writers_that_checkpoint_each_other_s_rows_raise_no_alarm(hill):
    with (
        Survey(hill, "north") as first,
        Survey(hill, "chief", True) as second,
        Survey(hill) as reader,
    ):
        for turn in range(30):
            take((first, second)[turn % 2], 3)
            (first, second, second)[turn % 3].checkpoint()
            assert not reader.is_stale()
    assert (count_in(hill), list(hill.parent.glob("*stray*"))) == (93, [])


@pytest.fixture
def crash(hill, tmp_path):
    """Leaves the files as a crash does, with 43 readings, of which the last 2 are in the -wal."""

    def crash():
        (folder := tmp_path / "crashed").mkdir()
        with Survey(hill, "north") as survey:
            survey._checkpoints.close()
            take(survey, 38)
            survey.checkpoint()
            take(survey, 2)
            for suffix in ("", "-wal"):
                shutil.copy(f"{hill}{suffix}", folder)
            return folder / hill.name, [
                reading.id for reading in survey.station(STATION).readings[-2:]
            ]

    return crash


@COPIES
def test_a_backup_over_a_crashed_survey_loses_neither(run, stations, hill, tmp_path, crash, copy):
    copy(hill, backup := tmp_path / "backup.sqlite")
    path, last_ids = crash()
    shutil.copyfile(backup, path)
    wal = Path(f"{path}-wal").read_bytes()

    def rescued(name):
        run("doctor", path, "--rescue", name)
        return {
            reading["id"] for station in stations("qc", name) for reading in station["readings"]
        }

    in_backup = {reading["id"] for reading in stations("qc", path)[0]["readings"]}
    assert len(in_backup) == 3
    assert "--rescue" in run("qc", path).stderr
    codes = {
        finding["code"] for finding in json.loads(run("doctor", path, "--json").stdout)["findings"]
    }
    assert {"stray_wal", "intact"} <= codes
    assert (path.read_bytes(), Path(f"{path}-wal").read_bytes()) == (backup.read_bytes(), wal)
    assert rescued("before") >= {*in_backup, *last_ids}

    assert "stray-wal-1" in run("place", path, "0", "--x", 5).stderr
    assert Path(f"{path}-stray-wal-1").read_bytes() == wal
    assert (count_in(path), sql(path, "pragma integrity_check")) == (3, [("ok",)])
    assert "stray-wal-1" in run("merge", "all.sqlite", path).stderr
    assert rescued("after") >= {*in_backup, *last_ids}


def test_a_crashed_survey_keeps_its_own_wal(crash):
    path, _last_ids = crash()
    for device in (None, "north"):
        with Survey(path, device) as survey:
            assert (len(survey.station(STATION).readings), survey.warnings) == (43, [])


def test_a_checkpoint_that_was_cut_short_is_finished(hill, crash):
    path, _last_ids = crash()
    before, after = path.read_bytes(), hill.read_bytes()
    for cut in range(4096, len(after), 4096):
        path.write_bytes(before[:100] + after[100:cut] + before[cut:])
        with Survey(path) as survey:
            assert (len(survey.station(STATION).readings), survey.warnings) == (43, [])


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\camp\data\a b.sqlite"), "file:////camp/data/a%20b.sqlite?mode=ro"),
        (PureWindowsPath(r"C:\data\#1.sqlite"), "file:///C:/data/%231.sqlite?mode=ro"),
        (PurePosixPath("/data/1?.sqlite"), "file:///data/1%3F.sqlite?mode=ro"),
    ],
)
def test_a_network_share_s_host_goes_into_the_path(path, uri):
    assert sqlite_uri(path, "mode=ro") == uri
