"""Whole commands as real processes, with patience enough for an emulator on a busy computer."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

FIELDAPP = [sys.executable, "-m", "fieldapp"]
PATIENCE_S = 240


def command(*arguments, typed=b"", status=0, variables=None):
    """Run it to its end. Its output is left as bytes."""
    done = subprocess.run(
        [*FIELDAPP, *arguments],
        input=typed,
        capture_output=True,
        env=os.environ | (variables or {}),
        timeout=PATIENCE_S,
    )
    assert done.returncode == status, done.stderr.decode(errors="replace")
    assert b"Traceback" not in done.stderr, done.stderr.decode(errors="replace")
    return done


def json_of(*arguments, **options):
    return json.loads(command(*arguments, "--json", **options).stdout.decode("utf-8"))


@contextmanager
def running(*arguments):
    """Its input stays open. Its messages go to the test's own, which pytest shows on a failure."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*FIELDAPP, *arguments], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return result
