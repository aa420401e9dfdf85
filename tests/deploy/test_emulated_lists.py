"""The lists of tests that CI runs under emulation."""

import shlex
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_every_test_that_only_windows_can_run_is_on_its_list():
    words = shlex.split((ROOT / ".ci/windows-tests.txt").read_text(), comments=True)
    marked = {
        path
        for path in (ROOT / "tests").rglob("test_*.py")
        if "mark.windows" in path.read_text("utf-8") and path != Path(__file__)
    }
    listed = {path for path in marked if any(path.is_relative_to(ROOT / word) for word in words)}
    assert marked
    assert listed == marked
