import os
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime
from functools import reduce

import pytest

from drivers.meter import Output
from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.settings import EquipmentConfig
from fieldapp.storage.survey import Survey
from fieldapp.tui.screens import machine as machine_screen
from tests.tui.driving import operating

pytestmark = pytest.mark.posix  # The stand-in for sudo is a shell script.

POWER_OFF = "-n /usr/bin/systemctl poweroff"


@pytest.fixture
def order(tmp_path):
    return StationRequest(tmp_path / "hill.sqlite", "ves", EquipmentConfig(), "VES 1", "1")


async def open_screen(operator, gnss=""):
    await operator.app.push_screen(machine_screen.MachineScreen(operator.controller, gnss))
    await operator.sees("GB free")


async def confirm_power_off(operator):
    await open_screen(operator)
    await operator.press("p", "y", "enter")


async def test_the_form_leads_to_a_clock_that_is_set_by_hand(sudo):
    async with operating() as operator:
        await operator.press("f9", "g")
        await operator.sees("No GNSS receiver")
        await operator.press("t", "ctrl+u", "x", "enter")
        await operator.sees("is not a date")
        await operator.press("t")
        operator.app.screen.query_one("Input").value = "30.06.2027 14:05"
        await operator.press("enter")
        await operator.sees("The clock is set")
        await operator.press("escape")
        await operator.sees("Start a survey")
    seconds = time.mktime((2027, 6, 30, 14, 5, 0, 0, 0, -1))
    assert sudo.orders == [f"-n /usr/bin/date --set @{seconds:.0f}"]


async def test_the_clock_is_set_from_a_receiver_before_any_survey_is_open(sudo):
    body = "GPRMC,120000.00,A,5954.0000,N,03018.0000,E,0.0,0.0,300627,,,A"
    sentence = f"${body}*{reduce(int.__xor__, body.encode()):02X}\r\n".encode()
    master, slave = os.openpty()
    done = threading.Event()

    def send():
        while not done.wait(0.05):
            os.write(master, sentence)

    sender = threading.Thread(target=send)
    try:
        async with operating() as operator:
            await open_screen(operator, os.ttyname(slave))
            sender.start()
            await operator.press("g")
            await operator.sees("The clock is set")
    finally:
        done.set()
        sender.join()
        os.close(master)
        os.close(slave)
    (asked,) = sudo.orders
    noon = datetime(2027, 6, 30, 12, tzinfo=UTC).timestamp()
    assert 0 <= int(asked.partition("@")[2]) - noon <= 5


async def test_the_power_goes_only_after_the_survey_is_closed_and_backed_up(sudo, order, tmp_path):
    (drive := tmp_path / "drive").mkdir()
    sudo.answer(f'[ "$2" = -l ] || [ ! -e "{order.survey}-wal" ]')
    async with operating(replace(order, config=EquipmentConfig(backup=str(drive)))) as operator:
        await operator.enter("100 10")
        await operator.sees(" 1 saved")
        await open_screen(operator)
        await operator.sees("running")
        await operator.press("p", "enter")
        assert operator.controller.day.survey is not None
        await operator.press("p", "y", "enter")
        await operator.sees("Powering off")
    assert sudo.orders == [POWER_OFF]
    with Survey(next(drive.rglob("*.sqlite"))) as copy:
        assert len(copy.stations()[0].readings) == 1


async def test_without_the_right_nothing_is_closed(sudo, order):
    sudo.answer("exit 1")
    async with operating(order) as operator:
        await confirm_power_off(operator)
        await operator.sees("may not shut")
        await operator.press("escape")
        await operator.enter("100 10")
        await operator.sees(" 1 saved")
    assert sudo.orders == []


async def test_doubt_about_the_current_holds_the_power_until_the_operator_insists(sudo, order):
    async with operating(order) as operator:
        operator.controller.transmitter.report(Output.UNKNOWN)
        await confirm_power_off(operator)
        await operator.sees("current may be flowing")
        assert sudo.orders == []
        await operator.press("p")
        await operator.sees("Powering off")
    assert sudo.orders == [POWER_OFF]


async def test_a_backup_that_failed_holds_the_power(sudo, order, tmp_path):
    (tmp_path / "drive").write_text("a file, and no folder")
    async with operating(
        replace(order, config=EquipmentConfig(backup=str(tmp_path / "drive")))
    ) as operator:
        await confirm_power_off(operator)
        await operator.sees("all the same")
        assert "Backup: " in operator.screen
    assert sudo.orders == []


async def test_a_refused_power_off_is_explained(sudo):
    sudo.answer('[ "$2" = -l ] || { echo "a password is required" >&2; exit 1; }')
    async with operating() as operator:
        await confirm_power_off(operator)
        await operator.sees("a password is required")
