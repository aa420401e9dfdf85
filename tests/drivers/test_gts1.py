import math
import sys

import pytest

from drivers import gts1
from drivers.errors import DriverError, Fault
from drivers.gts1 import Gts1, Status, Tuning, check_tuning
from drivers.meter import Control, Output
from simulators.catalogue import Scenario, start
from tests.drivers.script import HANG_UP, Script, watched

SOCKET = "socket://127.0.0.1:0"
LINKS = [SOCKET] if sys.platform == "win32" else [SOCKET, "pty"]
USUAL = Tuning(1050, 3.2)
OK = b"OK\r\n"
RUNNING = b"STAT ON F=1050 I=3200 U=128 R=40\r\n"
STOP = [(b"OUT OFF\n", OK), (b"STAT?\n", b"STAT OFF F=1050 I=0 U=0 R=?\r\n")]
TUNE = [(b"FREQ 1050\n", OK), (b"CURR 3200\n", OK), (b"DUTY 100\n", OK)]
START = [*STOP, *TUNE, (b"OUT ON\n", OK)]


@pytest.mark.parametrize(
    "tuning",
    [
        Tuning(0.09, 1),
        Tuning(1.1e6, 1),
        Tuning(math.nan, 1),
        Tuning(1e3, 0.09),
        Tuning(1e3, 7.6),
        Tuning(1e3, 1, 0),
        Tuning(1e3, 1, 1.1),
    ],
)
def test_a_setting_past_the_limits_is_refused_twice_and_nothing_is_sent(tuning):
    with pytest.raises(DriverError, match="bad_setting"):
        check_tuning(tuning)
    with Script() as script, pytest.raises(DriverError, match="bad_setting"):
        Gts1(script.url).switch_on(tuning, Control())


def test_connecting_and_closing_send_only_the_stop():
    with Script(*STOP, *STOP) as script:
        transmitter, (control, states) = Gts1(script.url), watched()
        transmitter.connect(control)
        transmitter.close(control)
    assert states == [Output.OFF, Output.OFF]


@pytest.mark.parametrize("listen", LINKS)
def test_on_is_reported_before_the_current_and_off_after_it(listen):
    with start("gts1", listen) as simulator:
        seen = []
        control = Control(report=lambda state: seen.append((state, simulator.transmitting)))
        transmitter = Gts1(simulator.url)
        assert transmitter.switch_on(USUAL, control) == Status(True, 1050, 3.2, 128, 40)
        assert transmitter.status(control).on
        transmitter.close(control)
    assert seen == [("off", False), ("on", False), ("on", True), ("off", False)]


@pytest.mark.parametrize(("load_ohm", "current_a", "most"), [(200, 1.6, "1.5 A"), (40, 5.1, "5 A")])
def test_too_much_voltage_or_power_is_stopped_and_then_never_started(load_ohm, current_a, most):
    with start("gts1", SOCKET, Scenario(load_ohm=load_ohm)) as simulator:
        transmitter = Gts1(simulator.url)
        for _ in range(2):
            with pytest.raises(DriverError, match=f"at most {most}"):
                transmitter.switch_on(Tuning(1050, current_a), Control())
            assert (simulator.transmitting, simulator.readings_started) == (False, 1)
        transmitter.close(Control())


@pytest.mark.parametrize("listen", LINKS)
@pytest.mark.parametrize(
    ("fault", "result"),
    [("open-circuit", Fault.OPEN_CIRCUIT), ("garbled", Fault.GARBLED), ("unplug", Fault.LINK_LOST)],
)
def test_a_failure_stops_the_current_and_the_next_start_works(listen, fault, result):
    with start("gts1", listen) as simulator:
        transmitter, (control, states) = Gts1(simulator.url), watched()
        simulator.inject(fault)
        with pytest.raises(DriverError) as failure:
            transmitter.switch_on(USUAL, control)
        assert (failure.value.fault, simulator.transmitting, states[-1]) == (result, False, "off")
        assert transmitter.switch_on(USUAL, control).on
        transmitter.close(control)


def test_silence_stops_the_current():
    with Script(*START, (b"STAT?\n",), *STOP, *STOP) as script:
        transmitter = Gts1(script.url)
        with pytest.raises(DriverError, match="timeout"):
            transmitter.switch_on(USUAL, Control())
        transmitter.close(Control())


@pytest.mark.parametrize("way_out", ["stop", "abandon"])
def test_esc_or_leaving_stops_the_current_and_starts_no_more(way_out):
    with start("gts1", SOCKET) as simulator:
        transmitter, control = Gts1(simulator.url), Control()
        transmitter.switch_on(USUAL, control)
        getattr(control, way_out).set()
        with pytest.raises(DriverError, match="stopped"):
            transmitter.status(control)
        assert not simulator.transmitting
        with pytest.raises(DriverError, match="stopped"):
            transmitter.switch_on(USUAL, control)
        assert simulator.readings_started == 1
        transmitter.close(control)


def test_an_acknowledged_stop_is_repeated_until_the_status_says_off():
    still_on = [(b"OUT OFF\n", OK), (b"STAT?\n", RUNNING)]
    with Script(*START, (b"STAT?\n", RUNNING), *still_on, *STOP) as script:
        transmitter, (control, states) = Gts1(script.url), watched()
        transmitter.switch_on(USUAL, control)
        transmitter.close(control)
    assert states == [Output.OFF, Output.ON, Output.OFF]


def test_a_stop_that_loses_its_link_is_sent_on_a_new_one():
    with Script(*START, (b"STAT?\n", RUNNING), (b"OUT OFF\n", HANG_UP), *STOP) as script:
        transmitter, (control, states) = Gts1(script.url), watched()
        transmitter.switch_on(USUAL, control)
        transmitter.close(control)
    assert states[1:] == [Output.ON, Output.UNKNOWN, Output.OFF]


def test_a_transmitter_out_of_reach_is_unknown(monkeypatch):
    monkeypatch.setattr(gts1, "REOPEN_S", 0.1)
    with start("gts1", SOCKET) as simulator:
        transmitter, (control, states) = Gts1(simulator.url), watched()
        transmitter.switch_on(USUAL, control)
    transmitter.switch_off(control)
    assert states[1:] == [Output.ON, Output.UNKNOWN]


@pytest.mark.parametrize(
    "status", [RUNNING.replace(b"F=1050", b"F=1.05"), RUNNING.replace(b"I=3200", b"I=4500")]
)
def test_a_setting_that_was_not_obeyed_stops_the_current(status):
    with Script(*START, (b"STAT?\n", status), *STOP, *STOP) as script:
        transmitter = Gts1(script.url)
        with pytest.raises(DriverError, match="instrument"):
            transmitter.switch_on(USUAL, Control())
        transmitter.close(Control())
