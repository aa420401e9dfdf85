"""A base station that logs by itself: in the loop, by lines and in the UI."""

import asyncio
import json
import signal
import sqlite3
import subprocess
import time
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from fieldapp.acquire import session as session_module
from fieldapp.acquire import unattended
from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.errors import UserError
from fieldapp.core.records import Reading
from fieldapp.core.settings import EquipmentConfig
from fieldapp.storage.survey import Survey
from simulators.catalogue import Scenario, start
from tests.cli.test_plain import process
from tests.drivers.script import eventually
from tests.tui.driving import operating

LOOPBACK = "socket://127.0.0.1:0"
QUICK = Scenario(speed=200)


def base(tmp_path, name, simulator):
    config = EquipmentConfig(instrument=name, port=simulator.url)
    return StationRequest(tmp_path / "base.sqlite", "mag", config, "Base", setup={"role": "base"})


@pytest.fixture
def meter():
    with start("gsm19", LOOPBACK, QUICK) as simulator:
        yield simulator


def gather(session, readings):
    came = []

    def has_enough():
        came.extend(session.collect())
        return sum(isinstance(arrival, Reading) for arrival in came) >= readings

    eventually(has_enough)
    return came


def logged(path, kind):
    with closing(sqlite3.connect(path)) as file:
        return file.execute("select body, raw from entries where kind = ?", [kind]).fetchall()


@pytest.mark.parametrize("name", ["gsm19", "pos1"])
def test_it_outlives_its_instrument_and_says_each_trouble_once(day, tmp_path, name, monkeypatch):
    monkeypatch.setattr(unattended, "_RETRY_S", 0.01)
    with start(name, LOOPBACK, QUICK) as simulator:
        order = base(tmp_path, name, simulator)
        session = day.begin(order)
        gather(session, 2)
        for _line in range(5):
            simulator.inject("garbled")
        eventually(lambda: session.collect() and logged(order.survey, "failure"))
        gather(session, 2)
    time.sleep(0.3)
    session.collect()
    with start(name, simulator.url, QUICK):
        gather(session, 2)
        session.stop_logging()
    faults = [json.loads(body)["fault"] for body, _raw in logged(order.survey, "failure")]
    assert faults[0] == "garbled"
    assert "no_port" in faults
    assert len(faults) == len(set(faults))
    assert session.view.station == day.survey.station(session.view.station.id)
    assert all(raw for _body, raw in logged(order.survey, "reading"))


def test_an_unforeseen_error_is_told_and_logging_goes_on(
    day, tmp_path, meter, monkeypatch, error_log
):
    monkeypatch.setattr(unattended, "_RETRY_S", 0.01)
    session = day.begin(order := base(tmp_path, "gsm19", meter))
    with monkeypatch.context() as broken:
        broken.setattr(day.equipment, "read_unattended", lambda *_asked: 1 / 0)
        came = []
        eventually(lambda: came.extend(session.collect()) or logged(order.survey, "failure"))
    gather(session, 2)
    assert "fault in fieldapp (ZeroDivisionError)" in str(came[-1])
    assert error_log().count("Unexpected ZeroDivisionError") == 1
    assert "ZeroDivisionError" in logged(order.survey, "failure")[0][0]


def test_a_reading_has_the_time_that_it_came_however_late_it_is_saved(day, tmp_path, meter):
    session = day.begin(base(tmp_path, "gsm19", meter))
    eventually(lambda: len(session._unattended.arrivals) > 3)
    saved_at = datetime.now(UTC)
    times = [datetime.fromisoformat(reading.utc) for reading in session.collect()]
    assert times == sorted(times)
    assert times[0] < times[3] <= saved_at


def test_only_the_latest_are_judged_and_none_is_read_back(day, tmp_path, meter, monkeypatch):
    monkeypatch.setattr(session_module, "LATEST_READINGS", 3)
    session = day.begin(base(tmp_path, "gsm19", meter))
    with monkeypatch.context() as patch:
        patch.delattr(Survey, "station")
        count = len(gather(session, 20))
    assert session.view.saved == count > len(session.view.station.readings)
    session.pause_or_resume()
    assert session.view.is_logging is False
    assert len(session.view.station.readings) == len(logged(day.survey.path, "reading"))


def test_what_came_during_a_pause_is_not_logged(day, tmp_path, meter):
    session = day.begin(base(tmp_path, "gsm19", meter))
    gather(session, 1)
    session.pause_or_resume()
    meter.inject("spike")
    started = meter.readings_started
    eventually(lambda: meter.readings_started > started + 2)
    session.pause_or_resume()
    gather(session, 2)
    fields_nt = [reading.values["field_nt"] for reading in session.view.station.readings]
    assert max(fields_nt) - min(fields_nt) < 5


def test_readings_wait_while_the_disk_refuses_them(day, tmp_path, meter, monkeypatch):
    def refuse(*_arguments):
        raise UserError("The disk is full.")

    session = day.begin(base(tmp_path, "gsm19", meter))
    eventually(lambda: session.has_arrivals)
    first = session._unattended.arrivals[0].reading
    with monkeypatch.context() as patch, pytest.raises(UserError, match="NOT SAVED"):
        patch.setattr(Survey, "append", refuse)
        session.collect()
    assert session.view.saved == 0
    assert session.collect()[0] == first


def test_a_refused_set_up_leaves_it_logging(day, tmp_path, meter):
    order = base(tmp_path, "gsm19", meter)
    session = day.begin(order)
    with pytest.raises(UserError):
        day.begin(replace(order, setup={"interval_s": "often"}))
    assert session.view.is_logging
    assert gather(session, 1)


def test_no_method_can_have_a_transmitter_work_unattended(day, order, monkeypatch):
    monkeypatch.setattr("fieldapp.acquire.session.logging_interval_s", lambda *_arguments: 0.001)
    with start("lippmann", LOOPBACK, QUICK) as simulator:
        session = day.begin(
            replace(order, config=EquipmentConfig(instrument="lippmann", port=simulator.url))
        )
        session.pause_or_resume()
        assert (session.view.is_logging, session._unattended) == (None, None)
        assert (simulator.readings_started, simulator.transmitting) == (0, False)


@pytest.mark.posix
@pytest.mark.parametrize("ending", ["q", "signal at the end of input", "signal"])
def test_line_mode_goes_on_without_input(tmp_path, meter, ending):
    path = tmp_path / "base.sqlite"
    arguments = f"--method mag --instrument gsm19 --port {meter.url} --station B --set role=base"
    stdin = subprocess.DEVNULL if "end" in ending else subprocess.PIPE
    with process(["acquire", str(path), *arguments.split(), "--json"], stdin=stdin) as child:
        printed = [json.loads(child.stdout.readline()) for _line in range(5)]
        assert len(logged(path, "reading")) >= 5
        if ending == "q":
            print("q", file=child.stdin, flush=True)
        else:
            child.send_signal(signal.SIGTERM)
        printed += map(json.loads, child.stdout)
        assert child.wait() == 0
    saved = [json.loads(body)["values"]["field_nt"] for body, _raw in logged(path, "reading")]
    assert [reading["field_nt"] for reading in printed] == saved[: len(printed)]


def test_the_ui_logs_under_other_screens_and_pauses(tmp_path, monkeypatch):
    monkeypatch.setattr("fieldapp.tui.screens.station_panels._TABLE_ROWS", 40)

    async def work(order):
        async with operating(order) as operator:
            controller = operator.controller
            await operator.sees("LOGGING")
            await operator.press("f1", "escape", "f1")
            saved = controller.view.saved
            await operator.until(lambda: controller.view.saved > saved + 35)
            await operator.press("escape")
            await operator.until(lambda: controller.view.saved > saved + 45)
            await operator.press("space")
            await operator.sees("PAUSED")
            assert controller.view.saved == len(logged(order.survey, "reading"))
            await operator.press("pageup", "pageup", "pageup", "x", "enter")
            await operator.until(lambda: controller.view.station.readings[-31].struck)
            await operator.press("space")
            await operator.sees("LOGGING")

    with start("gsm19", LOOPBACK, Scenario(speed=100)) as simulator:
        asyncio.run(work(base(tmp_path, "gsm19", simulator)))
