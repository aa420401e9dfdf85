import subprocess
import sys


def test_a_driver_s_warning_is_not_printed():
    code = "import logging, drivers; logging.getLogger('drivers.ohmpi').warning('no stop')"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert done.stderr == b""
