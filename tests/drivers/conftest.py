import tempfile

import pytest

from drivers import lippmann, ohmpi, sas1000


@pytest.fixture(autouse=True)
def private_registry(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.fixture
def impatient(monkeypatch):
    """For tests that sit through a time-out."""
    monkeypatch.setattr(lippmann, "REPLY_TIMEOUT_S", 0.6)
    monkeypatch.setattr(lippmann, "REOPEN_S", 0.1)
    monkeypatch.setattr(ohmpi, "REPLY_TIMEOUT_S", 1.5)
    monkeypatch.setattr(sas1000, "REPLY_TIMEOUT_S", 0.6)
