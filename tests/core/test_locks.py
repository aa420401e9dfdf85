import os
import tempfile

import pytest

from fieldapp.acquire.equipment import PortLock
from fieldapp.core.errors import UserError
from fieldapp.core.locks import ResourceLock


@pytest.fixture(autouse=True)
def locks(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("locks")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_no_files_pile_up_and_a_held_claim_is_not_swept_away(locks):
    for suffix in ("lock", "holder"):
        (locks / f"fieldapp-{'a' * 24}.{suffix}").write_text("left by a crash")
    held = ResourceLock("held", "held")
    for number in range(5):
        ResourceLock(str(number), "other").release()
    with pytest.raises(UserError, match=f"PID {os.getpid()}"):
        ResourceLock("held", "held")
    held.release()
    assert {path.name for path in locks.iterdir()} <= {"fieldapp-claims.lock"}


@pytest.mark.posix
def test_a_claim_follows_a_replugged_adapter(tmp_path):
    old, new, by_id = (tmp_path / name for name in ("ttyUSB0", "ttyUSB1", "by-id"))
    old.touch()
    by_id.symlink_to(old)
    lock = PortLock(str(by_id))
    new.touch()
    old.rename(tmp_path / "gone")
    old.touch()  # Another adapter is given the old name.
    by_id.unlink()
    by_id.symlink_to(new)
    PortLock(str(old)).release()
    lock.update()
    for name in (by_id, new):
        with pytest.raises(UserError, match="in use"):
            PortLock(str(name))
    lock.release()
    PortLock(str(new)).release()
