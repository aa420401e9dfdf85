"""A background job that is slow to start, or never reports. A script stands in for the command."""

import subprocess
import sys
from contextlib import closing

import pytest

from fieldapp.acquire import background_jobs
from fieldapp.acquire.background_jobs import BackgroundJob, JobCommand


@pytest.fixture
def job(monkeypatch):
    def job(script):
        popen = subprocess.Popen
        monkeypatch.setattr(
            subprocess,
            "Popen",
            lambda _command, **how: popen([sys.executable, "-c", script], **how),
        )
        return BackgroundJob(JobCommand(("backup",)))

    return job


def test_a_job_that_never_reports_is_warned_of_and_killed_at_the_end(job, monkeypatch):
    monkeypatch.setattr(background_jobs, "_LAST_ROUND_S", 0.1)
    with closing(job("import time; time.sleep(100)")) as backup:
        assert backup.warning == ""
        monkeypatch.setattr(background_jobs, "_START_S", 0)
        assert backup.warning == "backup has not reported since it was started."
    assert not backup.has_finished


def test_the_time_for_the_last_round_begins_once_the_job_has_started(job, monkeypatch):
    monkeypatch.setattr(background_jobs, "_LAST_ROUND_S", 0)
    backup = job("""import time; time.sleep(0.5); print('{"file": "copy"}')""")
    backup.close()
    assert backup.news == {"file": "copy"}
