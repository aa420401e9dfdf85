import shutil
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import psutil
import pytest

from drivers.errors import DriverError, Fault
from fieldapp.acquire.failures import InstrumentFailure
from fieldapp.acquire.key_guard import KeyGuard, Press
from fieldapp.host.health import health_warnings


def test_a_press_after_a_pause_is_fresh():
    guard = KeyGuard()
    assert [guard.press(at_s) for at_s in (0, 5)] == [Press.FRESH] * 2


@pytest.mark.parametrize("delay_s", [0.25, 0.66, 1.0])
@pytest.mark.parametrize("reading_s", [0.05, 0.8, 2.0])
def test_a_held_key_counts_once_however_long_the_reading_takes(delay_s, reading_s):
    guard = KeyGuard()
    times = [0, *(delay_s + 0.1 * repeat for repeat in range(40))]
    presses = {at_s: guard.press(at_s, busy=0 < at_s < reading_s) for at_s in times}
    counted = [
        at_s
        for at_s, press in presses.items()
        if press is Press.FRESH or (press is Press.DOUBTFUL and guard.confirm(at_s))
    ]
    assert counted == [0]


def test_a_quick_second_press_counts_once_nothing_has_followed_it():
    guard = KeyGuard()
    guard.press(0)
    assert guard.press(0.5) is Press.DOUBTFUL
    assert guard.confirm(0.5)


@pytest.mark.parametrize("fault", Fault)
def test_every_fault_has_words_for_the_operator(fault):
    assert str(InstrumentFailure(DriverError(fault), "COM3")).endswith(".")


def test_a_full_disk_a_low_battery_and_a_wrong_clock_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _path: SimpleNamespace(free=5e6))
    battery = SimpleNamespace(percent=9, power_plugged=False)
    monkeypatch.setattr(psutil, "sensors_battery", lambda: battery)
    disk, power, clock = health_warnings(tmp_path / "a", datetime.now(UTC) + timedelta(days=3))
    assert ("5 MB" in disk, "9 %" in power, "clock" in clock) == (True, True, True)
