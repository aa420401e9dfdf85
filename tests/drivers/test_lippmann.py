from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from drivers.catalogue import open_meter
from drivers.errors import DriverError, Fault
from drivers.lippmann import Lippmann
from drivers.meter import Control, Output, Settings
from simulators.catalogue import Scenario, start
from tests.drivers.script import HANG_UP, Script, eventually, watched


def echoes(letters):
    return [(letter.encode(), letter.encode() + b"\r") for letter in letters]


READING = (b"M", b"M16.94576 0.01500\r")
ONCE = Settings(current_a=0.005, stacks=1)


def session(steps, control=None, readings=(ONCE,), speed=1000):
    """Connect, measure and close against a script. Gives each measurement or error."""
    control = control or Control()
    outcomes = []
    with Script(*echoes("Tv"), *steps) as script:
        meter = open_meter("lippmann", script.url, speed=speed)
        meter.connect(control)
        for settings in readings:
            try:
                outcomes.append(meter.measure(settings, control))
            except DriverError as error:
                outcomes.append(error)
        meter.close(control)
    return outcomes[0] if len(readings) == 1 else outcomes


def test_stacks_are_averaged_between_on_and_off():
    stacks = [(b"M", b"M9.000 0.010\r"), (b"M", b"M10.000 0.020\r"), (b"M", b"M11.000 0.030\r")]
    reading = session([*echoes("eqS"), *stacks, *echoes("TT")], readings=[replace(ONCE, stacks=3)])
    assert (reading.voltage_v, reading.current_a, reading.stacks) == (0.01, 0.005, 3)
    assert (reading.deviation_pct, reading.phase_mrad) == pytest.approx((10, 2))
    assert (reading.voltage_step_v, reading.current_measured) == (1e-6, False)
    assert reading.raw == b"S\r" + b"".join(reply for _, reply in stacks)


@pytest.mark.parametrize(
    "reply", [b"M 16.5 -0.5\r\n", b"\nM1.65E1,-0.5\r", b"M+16.5-0.5\r", b"16.5\t-0.5 M\r"]
)
def test_forms_of_a_reading(reply):
    assert session([*echoes("eqS"), (b"M", reply), *echoes("TT")]).voltage_v == 0.0165


@pytest.mark.parametrize(
    "reply",
    [
        b"M\r",
        b"M16.9\r",
        b"M16,94576\r",
        b"M16.9 0.1 7\r",
        b"Mnan 0.1\r",
        b"M1694576 0.1\r",
        b"M001500 0.00100\r",
        b"M16.94576 -001500\r",
        b"M16M9\r",
        b"6.9 0.1\r",
        b"Error 3 4\r",
    ],
)
def test_anything_else_is_a_failure_and_stops_the_current(reply):
    error = session([*echoes("eqS"), (b"M", reply), *echoes("TT")])
    assert (error.fault, error.raw) == (Fault.GARBLED, b"S\r" + reply)


@pytest.mark.parametrize(("millivolts", "clipped"), [(b"-499.9", True), (b"480", False)])
def test_a_value_at_the_rail_is_clipped(millivolts, clipped):
    steps = [*echoes("eqS"), (b"M", b"M" + millivolts + b" 0\r"), *echoes("TT")]
    assert session(steps).clipped is clipped


def test_zero_volts_has_no_phase_or_deviation():
    steps = [*echoes("eqS"), *[(b"M", b"M0.0 0.0\r")] * 2, *echoes("TT")]
    reading = session(steps, readings=[replace(ONCE, stacks=2)])
    assert (reading.voltage_v, reading.phase_mrad, reading.deviation_pct) == (0, None, None)


@pytest.mark.parametrize(("reply", "firmware"), [(b"v4.58\r", "4.58"), (b"", "")])
def test_firmware_is_optional(reply, firmware):
    with Script(*echoes("T"), (b"v", reply), *echoes("T")) as script:
        meter = open_meter("lippmann", script.url)
        meter.connect(Control())
        meter.close(Control())
    assert meter.firmware == firmware


def test_settings_are_repeated_against_a_power_cycle_but_only_changes_are_paced(monkeypatch):
    control, events = watched()
    monkeypatch.setattr(Lippmann, "_pause", lambda *_: events.append("pause"))
    steps = [*echoes("eqS"), READING, *echoes("TeqS"), READING, *echoes("TesS"), READING]
    session([*steps, *echoes("TT")], control, [ONCE, ONCE, replace(ONCE, current_a=0.05)])
    on = ["on", "pause", "off"]
    assert events == ["off", "pause", "pause", *on, *on, "pause", *on, "off"]


def test_a_meter_that_misses_a_hurried_setting_is_paced_from_then_on(impatient, monkeypatch):
    control, events = watched()
    monkeypatch.setattr(Lippmann, "_pause", lambda *_: events.append("pause"))
    good = [*echoes("eqS"), READING, *echoes("T")]
    missed = [*echoes("e"), (b"q",), *echoes("T")]
    outcomes = session([*good, *missed, *good, *good, *echoes("T")], control, [ONCE] * 4)
    assert outcomes[1].fault == Fault.TIMEOUT
    assert events[-6:] == ["pause", "pause", "on", "pause", "off", "off"]


def test_esc_does_not_wait_out_a_pause(monkeypatch):
    control, states = watched()

    def lengthen_pauses_and_report(state):
        if state == Output.ON:
            monkeypatch.setattr("drivers.lippmann.PACE_S", 1e9)
        states.append(state)

    control.report = lengthen_pauses_and_report
    error = session([*echoes("eq"), (b"S", b"S\r", control.stop.set), *echoes("TT")], control)
    assert error.fault == Fault.STOPPED
    assert states[1:3] == [Output.ON, Output.OFF]


def test_a_late_reply_is_neither_a_confirmation_nor_the_next_reading(impatient):
    control, states = watched()
    first = [*echoes("eqS"), (b"M",), (b"T", b"M99.0 0.0\r"), (b"T", HANG_UP)]
    second = [(b"T", b"M98.0 0.0\rT\rT\r"), *echoes("eqS"), READING, *echoes("TT")]
    error, reading = session([*first, *second], control, [ONCE, ONCE])
    assert (error.fault, reading.voltage_v) == (Fault.TIMEOUT, pytest.approx(0.01694576))
    assert states[1:5] == [Output.ON, Output.UNKNOWN, Output.ON, Output.OFF]


def test_a_reading_survives_an_unconfirmed_stop_and_close_tries_again():
    control, states = watched()
    steps = [*echoes("eqS"), READING, (b"T", HANG_UP), (b"T", HANG_UP), *echoes("T")]
    assert session(steps, control).voltage_v == pytest.approx(0.01694576)
    assert states[1:] == [Output.ON, Output.UNKNOWN, Output.UNKNOWN, Output.OFF]


def test_a_link_lost_under_current_is_reopened_to_stop_it():
    control, states = watched()
    error = session([*echoes("eqS"), (b"M", b"M16.9 0.0", HANG_UP), *echoes("TT")], control)
    assert (error.fault, error.raw) == (Fault.LINK_LOST, b"S\rM16.9 0.0")
    assert states[1:4] == [Output.ON, Output.UNKNOWN, Output.OFF]


BATTERY = (b"O", b"O5.12\r")
GONE = (b"M", b"M0.003 0.001\r")


def unechoed(letters, reply=b""):
    return [step for letter in letters for step in ((letter.encode(), reply), BATTERY)]


def session_without_echo(steps, reply=b""):
    """Connect and measure. Gives the measurement or the error, and the states up to then."""
    control, states = watched()
    with Script(*unechoed("TT", reply), (b"v", b"v4.58\r"), *steps) as script:
        meter = open_meter("lippmann", script.url, speed=1000)
        meter.connect(control)
        try:
            return meter.measure(ONCE, control), states
        except DriverError as error:
            return error, states
        finally:
            meter._link.close()


@pytest.mark.parametrize("reply", [b"", b"\r", b"OK\r\n"])
def test_a_meter_without_an_echo_is_off_once_its_voltage_is_gone(impatient, reply):
    steps = [*unechoed("eqS", reply), READING, *unechoed("T", reply), GONE]
    reading, states = session_without_echo(steps, reply)
    assert reading.voltage_v == pytest.approx(0.01694576)
    assert states == [Output.OFF, Output.ON, Output.OFF]


@pytest.mark.parametrize(("then", "state"), [(GONE, Output.OFF), (READING, Output.UNKNOWN)])
def test_a_voltage_that_outlasts_the_stop_is_not_off(impatient, then, state):
    steps = [*unechoed("eqS"), READING, *unechoed("T"), READING, *unechoed("T"), then]
    reading, states = session_without_echo(steps)
    assert reading.voltage_v == pytest.approx(0.01694576)
    assert (states[:3], states[-1]) == ([Output.OFF, Output.ON, Output.UNKNOWN], state)


def test_silence_after_the_stop_is_not_off(impatient):
    _reading, states = session_without_echo([*unechoed("eqS"), READING, (b"TOTO",)])
    assert states == [Output.OFF, Output.ON, Output.UNKNOWN]


def test_an_error_in_place_of_an_echo_starts_no_current(impatient):
    error, states = session_without_echo(
        [*unechoed("e"), *unechoed("q", b"ERR\r"), *unechoed("TT")]
    )
    assert (error.fault, Output.ON in states) == (Fault.INSTRUMENT, False)


def test_a_meter_may_echo_its_switch_and_not_its_settings(impatient):
    steps = [*unechoed("eq"), *echoes("S"), READING, *echoes("TT")]
    assert session(steps).voltage_v == pytest.approx(0.01694576)


def test_a_meter_that_answers_nothing_is_neither_off_nor_started(impatient):
    control, states = watched()
    with Script((b"TO",)) as script, pytest.raises(DriverError, match="timeout"):
        open_meter("lippmann", script.url).connect(control)
    assert states == [Output.UNKNOWN]


def test_leaving_under_current_without_an_echo_stops_it_and_says_so(impatient):
    control, states = watched()
    scenario = Scenario(speed=20, model={"instrument": {"echo": False}})
    with (
        start("lippmann", "socket://127.0.0.1:0", scenario) as simulator,
        ThreadPoolExecutor() as pool,
    ):
        meter = open_meter("lippmann", simulator.url, speed=20)
        assert meter.measure(ONCE, control).voltage_v > 0
        reading = pool.submit(meter.measure, replace(ONCE, stacks=100), control)
        eventually(lambda: simulator.transmitting)
        control.abandon.set()
        assert reading.exception().fault == Fault.STOPPED
        meter.close(control)
        assert (states[-1], simulator.transmitting) == (Output.OFF, False)
