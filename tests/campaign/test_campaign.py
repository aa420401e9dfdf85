import shutil
import subprocess
import sys
from pathlib import Path

import pytest

_PROGRAMS = shutil.which("strace") and shutil.which("mosquitto", path="/usr/sbin:/usr/bin")


@pytest.mark.skipif(not _PROGRAMS, reason="needs Linux, with strace and Mosquitto")
@pytest.mark.timeout(600)
def test_the_short_campaign():
    done = subprocess.run(
        [sys.executable, "-m", "tests.campaign", "--short"],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
