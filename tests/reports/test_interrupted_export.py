"""An export that is ended from outside leaves nothing behind."""

import signal
import subprocess
import time

import pytest

from tests.crews import FIELDAPP, work

pytestmark = pytest.mark.posix


def interrupted(tmp_path, number):
    survey = work(tmp_path / "hill.sqlite", "north", 100)
    with subprocess.Popen(
        [*FIELDAPP, "export", survey, "--out", tmp_path / "out"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    ) as export:
        while not any(tmp_path.glob("out/.export-*/*")):
            assert export.poll() is None
            time.sleep(0.01)
        export.send_signal(number)
        assert b"Traceback" not in export.communicate()[1]
    return survey


@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM"])
def test_a_signal_cancels_it(tmp_path, name):
    survey = interrupted(tmp_path, getattr(signal, name))
    assert list(tmp_path.iterdir()) == [survey]


def test_the_next_export_clears_away_what_a_kill_has_left(run, tmp_path):
    survey = interrupted(tmp_path, signal.SIGKILL)
    assert len(list(tmp_path.rglob(".export-*"))) == 2
    run("export", survey, "--out", "out", "--format", "survey")
    assert list(tmp_path.rglob(".export-*")) == []
