"""Until the UI is ready, against an empty Textual app; and what it uses while nothing happens."""

from tests.benchmarks import rig  # noqa: F401  # isort: skip

import statistics
import tempfile
import time
from pathlib import Path

from fieldapp.methods.registry import NAMES
from simulators.catalogue import Scenario, start
from tests.benchmarks.terminal import Terminal, cost_until

ROUNDS, SETTLING_S, IDLE_S = 1, 3, 20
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


def readiness(folder):
    cases = {"empty Textual app": ("ready", "-c", EMPTY_APP), "form": ("F7", "-m", "fieldapp")}
    for name in NAMES:
        cases[name] = ("F5", *acquire(folder / name, name, "--instrument", "manual"))
    costs = {case: [] for case in cases}
    for _round in range(ROUNDS):
        for case, arguments in cases.items():
            costs[case].append(cost_until(*arguments))
    seconds = {case: statistics.median(one[0] for one in own) for case, own in costs.items()}
    for case, own in costs.items():
        ratio, most_mb = seconds[case] / seconds["empty Textual app"], max(one[1] for one in own)
        print(f"{case}: {seconds[case]:.2f} s, {ratio:.1f} times, {most_mb:.0f} MB", flush=True)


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
        readiness(Path(name))
        idling(Path(name))
