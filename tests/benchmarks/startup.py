"""Until the UI is ready, against an empty Textual app; and what it uses while nothing happens."""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import statistics
import sys
import tempfile
import time
from pathlib import Path

from fieldapp.methods.registry import NAMES
from simulators.catalogue import Scenario, start
from tests.benchmarks.terminal import Terminal, cost_until

ROUNDS, SETTLING_S, IDLE_S = 7, 3, 60
EMPTY_APP = """
from textual.app import App
from textual.widgets import Static
class Empty(App):
    def compose(self):
        yield Static("ready")
Empty().run()
"""
LOOPBACK = "socket://127.0.0.1:0"


def acquire(survey, method, *options):
    return "-m", "fieldapp", "acquire", survey, "--method", method, "--station", "1", *options


def readiness(folder, names):
    """Each start is set against the empty app's just before it, as a computer's pace wanders."""
    for name in names:
        rounds = []
        for turn in range(ROUNDS):
            command = acquire(folder / f"{name}-{turn}", name, "--instrument", "manual")
            case = ("F7", "-m", "fieldapp") if name == "form" else ("F5", *command)
            empty_s, _mb = cost_until("ready", "-c", EMPTY_APP)
            own_s, own_mb = cost_until(*case)
            rounds.append((own_s, own_s / empty_s, own_mb))
        own_s, ratio, own_mb = map(statistics.median, zip(*rounds, strict=True))
        print(f"{name}: {own_s:.2f} s, {ratio:.2f} times, {own_mb:.0f} MB", flush=True)


def idling(folder):
    with (
        start("sas1000", LOOPBACK, Scenario(speed=100)) as meter,
        start("nmea", LOOPBACK, Scenario(speed=1)) as gnss,
    ):
        options = "--instrument", "sas1000", "--port", meter.url, "--gnss", gnss.url
        with Terminal(*acquire(folder / "idle", "ves", *options)) as terminal:
            terminal.sees("F5")
            time.sleep(SETTLING_S)
            terminal.press(" ")
            terminal.sees("1 saved")
            time.sleep(SETTLING_S)
            before_s = terminal.cpu_s
            time.sleep(IDLE_S)
            print(f"idle, with GNSS: {(terminal.cpu_s - before_s) / IDLE_S:.1%} of a core")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        readiness(Path(name), sys.argv[1:] or ("form", *NAMES))
        if not sys.argv[1:]:
            idling(Path(name))
