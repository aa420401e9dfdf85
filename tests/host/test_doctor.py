import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from fieldapp.acquire.background_jobs import BackgroundJob, JobCommand
from fieldapp.core.error_log import log_path, report_bug
from fieldapp.core.settings import EquipmentConfig, SettingsFile
from fieldapp.host import checkup, health
from fieldapp.storage.survey import Survey
from tests.drivers.script import eventually
from tests.soundings import DATA

NAME = "hill #1%3F.sqlite" if sys.platform == "win32" else "hill #1?.sqlite"
ASIDE = "insert into set_aside values ('a', '2026-01-02', 'crew 2', 'no JSON', x'00')"


@pytest.fixture
def survey(tmp_path):
    path = shutil.copy(DATA / "surveys/format_1.sqlite", tmp_path / NAME)
    Survey(path, "device").close()
    return path


@pytest.fixture
def doctor(run, sudo, tmp_path, monkeypatch):
    """The findings by their codes. Whatever they are, no file may change, come or go."""
    monkeypatch.setattr(checkup, "list_ports", list)

    def files():
        paths = (file for file in tmp_path.iterdir() if not file.name.endswith("-shm"))
        return {file: file.read_bytes() for file in paths if file.is_file()}

    def doctor(*arguments):
        before = files()
        found = json.loads(run("doctor", *arguments, "--json").stdout)["findings"]
        assert (files(), sudo.orders) == (before, [])
        return {finding["code"]: finding for finding in found}

    return doctor


def change(survey, sql):
    with closing(sqlite3.connect(survey)) as db, db:
        db.execute(sql)


def test_the_last_survey_is_checked_by_default(doctor, run, survey):
    assert doctor()["no_survey"]["ok"]
    SettingsFile().remember(survey, EquipmentConfig())
    assert doctor()["intact"]["ok"]
    assert survey.name in run("doctor").stdout


def test_an_older_format_is_not_migrated(doctor, tmp_path):
    old = shutil.copy(DATA / "surveys/format_1.sqlite", tmp_path)
    assert "format 1" in doctor(old)["format"]["message"]


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (lambda path: path.unlink(), "unreadable"),
        (lambda path: path.write_text("AB/2,rho\n" * 99), "not_a_survey"),
        (lambda path: path.write_bytes(b""), "not_a_survey"),
        (lambda path: os.truncate(path, 9000), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-4096] + b"\7" * 4096), "damaged"),
        (lambda path: change(path, "drop table entries"), "damaged"),
        (lambda path: change(path, ASIDE.replace("'crew 2'", "cast(x'ff' as text)")), "damaged"),
        (lambda path: change(path, "pragma user_version = 99"), "later_format"),
        (lambda path: change(path, ASIDE), "set_aside"),
    ],
)
def test_each_fault_of_the_file_has_a_remedy(doctor, survey, spoil, code):
    spoil(survey)
    assert doctor(survey)[code]["remedy"]


def test_a_file_copied_while_open_gets_no_wal(doctor, survey):
    change(survey, "pragma journal_mode = wal")
    assert "intact" in doctor(survey)


@pytest.mark.posix
def test_the_holder_is_named_and_after_its_crash_the_wal_is_read_and_left(doctor, survey):
    script = (
        "import sqlite3, sys; db = sqlite3.connect(sys.argv[1], isolation_level=None);"
        "db.execute('pragma journal_mode = wal'); db.execute(sys.argv[2]); print(); input()"
    )
    command = [sys.executable, "-uc", script, survey, ASIDE]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        held = doctor(survey)
        child.kill()
    assert f"PID {child.pid}" in held["in_use"]["message"]
    assert "leftover_wal" not in held
    assert {"leftover_wal", "set_aside", "intact"} <= doctor(survey).keys()


@pytest.mark.posix
def test_no_port_is_opened(doctor, survey):
    master, slave = os.openpty()
    port, opened = os.ttyname(slave), []
    sys.addaudithook(lambda event, of: event == "open" and str(of[0]) == port and opened.append(of))
    SettingsFile().remember(
        survey, EquipmentConfig(port=port, gnss="/dev/gone", transmitter="socket://a:1")
    )
    found = doctor()
    os.close(master)
    os.close(slave)
    assert (found["port"]["message"], opened) == (port, [])
    assert "/dev/gone" in found["port_missing"]["message"]


@pytest.mark.posix
def test_a_computer_in_a_bad_way(doctor, survey, sudo, tmp_path, monkeypatch):
    SettingsFile().remember(survey, EquipmentConfig(port=str(survey), backup=str(tmp_path)))
    sudo.answer("exit 1")
    monkeypatch.setattr(shutil, "disk_usage", lambda _path: SimpleNamespace(free=5e6))
    monkeypatch.setattr(health, "EARLIEST_DATE", datetime(2999, 1, 1, tzinfo=UTC))
    monkeypatch.setattr(os, "access", lambda _path, mode: mode == os.F_OK)
    faults = {code for code, finding in doctor().items() if finding["remedy"]}
    assert faults >= {
        *("port_denied", "read_only", "no_clock_right", "no_power_right"),
        *("disk_full", "backup_same_drive", "clock_unset"),
    }


@pytest.mark.posix
def test_a_survey_in_use_is_no_fault_and_a_background_job_is_named(
    doctor, survey, tmp_path_factory
):
    folder = tmp_path_factory.mktemp("second drive")
    job = BackgroundJob(JobCommand(("backup", str(survey), f"--to={folder}", "--follow")))
    try:
        eventually(lambda: job.news)
        found = doctor(survey)["in_use"]
    finally:
        job.close()
    assert (found["ok"], "fieldapp backup (PID" in found["message"]) == (True, True)


def test_the_error_log_is_named_and_is_never_a_fault(doctor, run, error_log):
    assert doctor()["no_error_log"]["ok"]
    report_bug(KeyError("planted"))
    assert "planted" in error_log()
    written = datetime(2026, 6, 1, 12, tzinfo=UTC)
    os.utime(log_path(), (written.timestamp(),) * 2)
    found = doctor()["error_log"]
    assert found["ok"]
    assert str(log_path()) in found["message"]
    assert health.local_text(written) in found["message"]


def test_a_bug_in_the_check_is_not_called_damage(doctor, survey, monkeypatch, error_log):
    monkeypatch.setattr("fieldapp.host.checkup.has_lost_version", lambda _db: int("bug"))
    found = doctor(survey)
    assert "damaged" not in found
    assert "fault in fieldapp" in found["unchecked"]["remedy"]
    assert "ValueError" in error_log()
