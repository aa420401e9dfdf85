"""Surveys as sticks and crashes leave them, through the commands."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from fieldapp.core.errors import UserError
from fieldapp.core.records import Station
from fieldapp.storage.entries import station_entries
from fieldapp.storage.survey import Survey

READERS = ["qc S", "export S --out out --format csv", "merge all.sqlite S", "backup S --to ."]
WRITER = "acquire S --method ves --instrument manual --station N --plain"


@pytest.fixture
def left_open(tmp_path):
    """As a power cut leaves it: one station is in the file, and another only in its -wal."""
    (folder := tmp_path / "stick").mkdir()
    with Survey(tmp_path / "live.sqlite", "one") as survey:
        survey.append(station_entries(Station("ves", "First")))
        survey.checkpoint()
        survey._checkpoints.close()  # The power is cut before the next one.
        survey.append(station_entries(Station("ves", "Second")))
        for suffix in ("", "-wal"):
            shutil.copy(f"{survey.path}{suffix}", folder / f"hill.sqlite{suffix}")
    return folder / "hill.sqlite"


@pytest.fixture
def closed(left_open):
    Survey(left_open, "one").close()
    return left_open


def given(command, path):
    return [path if word == "S" else word for word in command.split()]


def beside(path):
    return {file.name: file.read_bytes() for file in path.parent.iterdir()}


@pytest.mark.parametrize("command", [*READERS, WRITER])
@pytest.mark.parametrize(
    "spoilt",
    [
        pytest.param(lambda whole: bytes(100) + whole[100:], id="header"),
        pytest.param(lambda whole: whole[:60] + bytes(4) + whole[64:], id="version"),
    ],
)
def test_a_spoilt_header_leads_to_the_rescue(run, closed, spoilt, command):
    closed.write_bytes(spoilt(closed.read_bytes()))
    before = beside(closed)
    assert "--rescue" in run(*given(command, closed), status=1).stderr
    assert "--rescue" in run("doctor", closed).stdout
    assert beside(closed) == before


@pytest.mark.parametrize("command", READERS)
def test_a_row_that_is_no_text_leads_to_the_rescue(run, closed, command):
    closed.write_bytes(closed.read_bytes().replace(b'"Second', b'"\xff\xffcond'))
    assert "--rescue" in run(*given(command, closed), status=1).stderr


@pytest.mark.parametrize("command", READERS)
def test_a_copy_that_came_out_empty_is_no_source(run, closed, tmp_path, command):
    closed.write_bytes(b"")
    assert "is empty" in run(*given(command, closed), status=1).stderr
    assert not (tmp_path / "all.sqlite").exists()


@pytest.mark.parametrize("command", [*READERS[2:], WRITER])
def test_the_wal_beside_an_emptied_file_is_kept_for_the_rescue(run, left_open, command):
    left_open.write_bytes(b"")
    assert "--rescue" in run(*given(command, left_open), status=1).stderr
    assert "--rescue" in run("doctor", left_open).stdout
    assert "Stations: 2." in run("doctor", left_open, "--rescue", "new").stdout


@pytest.mark.parametrize("has_wal", [True, False])
def test_a_write_protected_survey_that_was_left_open_is_read(
    run, stations, left_open, monkeypatch, has_wal
):
    if not has_wal:
        Path(f"{left_open}-wal").unlink()
    # No mode keeps root from writing, so the answer is given here, and any writing is seen below.
    monkeypatch.setattr(os, "access", lambda _path, mode: mode != os.W_OK)
    before = beside(left_open)
    assert [station["name"] for station in stations("qc", left_open)] == ["First", "Second"][
        : 1 + has_wal
    ]
    assert "intact" in run("doctor", left_open).stdout
    assert "write-protected" in run(*given(WRITER, left_open), status=1).stderr
    assert beside(left_open) == before


def test_a_full_temporary_disk_bars_only_a_second_copy(closed, tmp_path, monkeypatch):
    def none_usable():
        raise FileNotFoundError("No usable temporary directory")

    monkeypatch.setattr(tempfile, "gettempdir", none_usable)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with Survey(closed, "one"), pytest.raises(UserError, match="another copy"):
        Survey(closed, "two")
