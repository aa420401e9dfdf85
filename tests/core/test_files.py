import os
import threading

import pytest

from fieldapp.core import files


@pytest.fixture
def old_and_new(tmp_path):
    for name in ("old", "new"):
        (tmp_path / name).write_text(name)
    return tmp_path / "old", tmp_path / "new"


def test_a_file_is_replaced_although_a_reader_has_it_open_for_a_moment(old_and_new, monkeypatch):
    monkeypatch.setattr(files, "_BUSY_S", 60)
    old, new = old_and_new
    closing = threading.Timer(0.1, old.open().close)
    closing.start()
    files.replace_file(new, old)
    closing.join()
    assert (old.read_text(), new.exists()) == ("new", False)


@pytest.mark.windows
def test_a_file_that_stays_open_is_an_error_and_both_are_kept(old_and_new, monkeypatch):
    monkeypatch.setattr(files, "_BUSY_S", 0.1)
    old, new = old_and_new
    with old.open(), pytest.raises(PermissionError):
        files.replace_file(new, old)
    assert (old.read_text(), new.read_text()) == ("old", "new")


@pytest.mark.posix
def test_a_folder_is_synced_and_one_that_cannot_be_is_no_error(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    files.sync_folder(tmp_path)
    files.sync_folder(tmp_path / "gone")
    assert synced == [tmp_path.stat().st_ino]
