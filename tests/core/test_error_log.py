"""An unexpected exception leaves its traceback in the log, and the log stops nothing."""

import threading

import pytest

from fieldapp.core import error_log as module
from fieldapp.core.error_log import (
    contained,
    error_text,
    flush_error_log,
    log_bug,
    log_path,
    report_bug,
    start_error_log,
)
from fieldapp.core.errors import UserError


def planted_bug(key="planted"):
    try:
        return {}[key]
    except KeyError as error:
        return error


def test_the_traceback_is_written_and_the_user_is_told_where(error_log):
    text = report_bug(planted_bug())
    assert "fault in fieldapp (KeyError)" in text
    assert str(log_path()) in text
    assert "in planted_bug\n    return {}[key]" in error_log()
    assert "KeyError: 'planted'" in error_log()


def test_a_user_error_is_no_bug(error_log):
    assert error_text(UserError("No such file.")) == "No such file."
    assert error_log() == ""


def test_work_on_the_side_fails_as_a_user_error(error_log):
    with pytest.raises(UserError, match="The readings are safe"), contained():
        raise planted_bug()
    assert "planted" in error_log()


def test_the_log_rotates_and_keeps_the_newest(error_log, monkeypatch):
    monkeypatch.setattr(module, "_FILE_BYTES", 2000)
    for number in range(40):
        report_bug(planted_bug(f"number {number}"))
    assert "number 39" in error_log()
    files = sorted(log_path().parent.iterdir())
    assert [file.name for file in files] == ["errors.log", "errors.log.1", "errors.log.2"]
    assert max(file.stat().st_size for file in files) < 2200


def test_an_unwritable_folder_is_passed_over_in_silence(error_log, tmp_path, monkeypatch, capfd):
    (file := tmp_path / "file").touch()
    with monkeypatch.context() as patch:
        patch.setenv("FIELDAPP_HOME", str(file / "home"))
        assert "fault in fieldapp" in report_bug(planted_bug("lost"))
        flush_error_log()
    assert capfd.readouterr() == ("", "")
    report_bug(planted_bug("kept"))
    assert "kept" in error_log()


def test_a_stalled_disk_holds_up_no_caller(error_log, monkeypatch):
    disk_answers, written = threading.Event(), []
    monkeypatch.setattr(module, "_append", lambda *_entry: written.append(disk_answers.wait(30)))
    report_bug(planted_bug())
    assert written == []
    disk_answers.set()
    flush_error_log()
    assert written == [True]


def test_when_debugging_a_bug_is_logged_and_raised():
    with pytest.raises(KeyError, match="planted"):
        report_bug(planted_bug())
    log_bug(planted_bug("only logged"))
    flush_error_log()
    assert log_path().read_text(encoding="utf-8").count("Traceback") == 2


def test_the_exception_that_ends_a_thread_is_logged_once_and_passed_on(error_log, monkeypatch):
    passed_on = []
    monkeypatch.setattr(threading, "excepthook", passed_on.append)
    start_error_log()
    start_error_log()
    thread = threading.Thread(target=lambda: 1 / 0)
    thread.start()
    thread.join()
    assert error_log().count("Unexpected ZeroDivisionError") == 1
    assert [failure.exc_type for failure in passed_on] == [ZeroDivisionError]
