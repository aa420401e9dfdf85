"""No stop waits on the disk, and no old key press starts the current."""

import threading
import time
from dataclasses import replace

import pytest

from drivers.meter import Output
from fieldapp.acquire import recording, series_queue, transmitter
from fieldapp.acquire.failures import InstrumentFailure, StalePress
from fieldapp.acquire.key_guard import MAX_WAIT_S, press_clock_s
from fieldapp.core.error_log import flush_error_log, log_path
from fieldapp.core.errors import UserError
from fieldapp.core.settings import EquipmentConfig
from simulators.catalogue import Scenario, start
from tests.blocking import Cable
from tests.drivers.script import eventually
from tests.tui.driving import operating

LOOPBACK = "socket://127.0.0.1:0"


@pytest.fixture
def gts1():
    with start("gts1", LOOPBACK) as running:
        yield running


@pytest.fixture
def cable(gts1):
    with Cable(gts1.url) as cable:
        yield cable


@pytest.fixture
def record(day, order, cable):
    """Begins a station whose records last that long, with our transmitter behind `cable`."""
    with start("rmt5", LOOPBACK, Scenario(speed=1)) as receiver:

        def begin(seconds):
            config = EquipmentConfig(instrument="rmt5", port=receiver.url, transmitter=cable.url)
            setup = {"cable": "400 0 400", "base_khz": "1.05", "seconds": str(seconds)}
            return day.begin(replace(order, method="rmt", config=config, setup=setup))

        yield begin


def stall_once(monkeypatch, survey, call, meanwhile):
    """The next such write takes for as long as `meanwhile` does."""
    write = getattr(survey, call)

    def stalled(*arguments):
        monkeypatch.setattr(survey, call, write)
        meanwhile()
        return write(*arguments)

    monkeypatch.setattr(survey, call, stalled)


@pytest.mark.parametrize("call", ["append", "extend_series"])
def test_a_record_ends_on_time_under_a_stalled_disk_and_is_saved_after_it(
    day, record, gts1, monkeypatch, call
):
    monkeypatch.setattr(recording, "_CHUNK_BYTES", 1)
    session = record(0.5)
    stall_once(monkeypatch, day.survey, call, lambda: eventually(lambda: not gts1.transmitting))
    session.measure()
    (saved,) = session.view.assessment.station_result().method_values()["records"]
    assert gts1.readings_started == 1
    assert day.survey.series_bytes(session.view.station.records[0].id) == saved["frames"] * 10


@pytest.mark.parametrize("way", ["stop", "abandon"])
def test_a_stop_passes_a_stalled_disk(day, record, gts1, monkeypatch, way):
    def stop():
        assert gts1.transmitting
        getattr(day.transmitter, way)()
        eventually(lambda: day.transmitter.output is Output.OFF)

    session = record(30)
    stall_once(monkeypatch, day.survey, "append", stop)
    session.measure()
    assert not gts1.transmitting


def test_a_disk_that_stalls_past_the_memory_ends_the_record(day, record, gts1, monkeypatch):
    monkeypatch.setattr(series_queue, "MAX_QUEUED_BYTES", 1000)
    monkeypatch.setattr(series_queue, "STALLED_S", 0.1)
    session = record(30)
    stall_once(monkeypatch, day.survey, "append", lambda: eventually(lambda: not gts1.transmitting))
    with pytest.raises(UserError, match=r"NOT SAVED\. The disk is too slow"):
        session.measure()


def test_the_stop_is_sent_when_the_link_returns_while_the_failure_is_being_saved(
    day, record, gts1, cable, monkeypatch
):
    def plug_in():
        assert (gts1.transmitting, day.transmitter.output) == (True, Output.UNKNOWN)
        cable.is_plugged = True
        eventually(lambda: day.transmitter.output is Output.OFF)

    def unplug_under_current():
        eventually(lambda: gts1.transmitting)
        cable.is_plugged = False
        day.transmitter.stop()

    monkeypatch.setattr("drivers.gts1.REOPEN_S", 0.05)
    monkeypatch.setattr(recording.SurveySeriesWriter, "begin", lambda *_arguments: None)
    monkeypatch.setattr(recording.SurveySeriesWriter, "write", lambda *_arguments: None)
    session = record(30)
    stall_once(monkeypatch, day.survey, "append", plug_in)
    threading.Thread(target=unplug_under_current).start()
    with pytest.raises(InstrumentFailure):
        session.measure()
    assert not gts1.transmitting


def test_no_download_keeps_the_instrument_from_an_unconfirmed_stop(day, record, cable):
    record(1)
    cable.is_plugged = False
    day.transmitter.report(Output.ON)
    with pytest.raises(UserError, match="UNKNOWN"):
        day.equipment.stored_records()


@pytest.fixture
def lippmann(order):
    with start("lippmann", LOOPBACK, Scenario(speed=500)) as running:
        yield (
            running,
            replace(order, config=EquipmentConfig(instrument="lippmann", port=running.url)),
        )


def test_a_press_that_has_waited_starts_nothing_and_the_next_one_does(day, lippmann):
    meter, order = lippmann
    session = day.begin(order)
    day.transmitter.arm(press_clock_s() - MAX_WAIT_S - 1)
    with pytest.raises(StalePress):
        session.measure()
    assert (meter.readings_started, session.view.failed_at) == (0, None)
    day.transmitter.arm(press_clock_s())
    session.measure()
    assert meter.readings_started == 1


def test_a_press_that_a_slow_reconnection_has_aged_starts_nothing(day, lippmann, monkeypatch):
    from drivers.links import transport

    def slowly(*arguments):
        monkeypatch.setattr(transmitter, "press_clock_s", lambda: press_clock_s() + 15)
        return open_port(*arguments)

    (meter, order), open_port, states = lippmann, transport.open_port, []
    session = day.begin(order)
    meter.inject("unplug")
    with pytest.raises(InstrumentFailure):
        session.measure()
    meter.close()
    with start("lippmann", meter.url, Scenario(speed=500)) as restarted:
        monkeypatch.setattr(transport, "open_port", slowly)
        day.transmitter.on_change = lambda: states.append(day.transmitter.output)
        day.transmitter.arm(press_clock_s())
        with pytest.raises(StalePress):
            session.measure()
        assert (restarted.readings_started, states) == (0, [Output.OFF])


async def test_the_ui_drops_a_press_that_waited_behind_other_work(lippmann):
    meter, order = lippmann
    async with operating(order) as operator:
        operator.controller.run(lambda: time.sleep(MAX_WAIT_S + 1.5))
        await operator.press("space")
        await operator.sees("waited too long")
        assert meter.readings_started == 0
        await operator.measure()


def test_a_self_potential_read_first_does_not_age_the_press(day, order, monkeypatch):
    with start("sas1000", LOOPBACK, Scenario(speed=500)) as meter:
        config = EquipmentConfig(instrument="sas1000", port=meter.url)
        session = day.begin(replace(order, config=config, setup={"mode": "sp", "stacks": "8"}))
        # By this clock, the reading without current takes its eight seconds.
        monkeypatch.setattr(
            transmitter, "press_clock_s", lambda: press_clock_s() + 8 * meter.readings_started
        )
        day.transmitter.arm(press_clock_s())
        session.measure()
        assert meter.readings_started == 2


def test_a_bug_in_a_repeated_stop_is_logged_once_and_the_stop_is_tried_again(
    day, lippmann, monkeypatch
):
    """FIELDAPP_DEBUG is set, and even so the thread that repeats the stop must not end."""
    day.begin(lippmann[1])
    attempts = []
    with monkeypatch.context() as patch:
        patch.setattr(day.equipment, "_stop_if_in_doubt", lambda: attempts.append(1) or 1 / 0)
        day.transmitter.report(Output.ON)
        eventually(lambda: len(attempts) > 1)
    eventually(lambda: day.transmitter.output is Output.OFF)
    flush_error_log()
    assert log_path().read_text(encoding="utf-8").count("Unexpected ZeroDivisionError") == 1
