import time

import pytest

from drivers.catalogue import open_meter
from drivers.errors import DriverError, Fault
from drivers.meter import Control, Measurement, Mode, Output, Settings
from drivers.sas1000_replies import parse_record
from tests.drivers.script import HANG_UP, Script, eventually, watched

SET_UP = ((b"OPM 2!", b"#"), (b"STR 20,0,50,0.3,0.5!", b"#"), (b"SAS 2,4,1.0,0!", b"#"))
OFF = (b"OPM 0!", b"#")
RECORD = b"CH1 20,0.153420,0.12,2;\r\n"
USUAL = Settings()


def session(steps, control=None, settings=USUAL, readings=1, speed=1.0):
    """Connect, measure and close against a script. Gives each measurement or error."""
    control = control or Control()
    outcomes = []
    with Script(OFF, *steps) as script:
        meter = open_meter("sas1000", script.url, speed=speed)
        meter.connect(control)
        for _ in range(readings):
            try:
                outcomes.append(meter.measure(settings, control))
            except DriverError as error:
                outcomes.append(error)
        meter.close(control)
    return outcomes[0] if readings == 1 else outcomes


def test_the_exchange_in_the_manual():
    control, states = watched()
    assert session([*SET_UP, (b"TRG!", b"#!" + RECORD), OFF], control) == Measurement(
        voltage_v=0.15342,
        current_a=0.02,
        raw=b"#!" + RECORD,
        deviation_pct=0.12,
        stacks=2,
        voltage_step_v=1e-6,
    )
    assert states == [Output.OFF, Output.ON, Output.OFF, Output.OFF]


@pytest.mark.parametrize(
    "record",
    [
        b"CH1,20,0.153420,0.12,2;\n",
        b"CH120,0.153420,0.12,2;",
        b"\r\nCH1: 20.0, +1.53420E-01, .12, 2 ;\r",
        b"CH1\r\n20 0.153420\t0.12 2\r\n",
        b"CH1 20,0.153420,0.12,2,;\r\n",
        RECORD + b"CH2 20,9.0,0.1,2;\r\nCH3 20,8.0,0.1,2;\r\nCH4 20,7.0,0.1,2;\r\n",
    ],
)
def test_forms_that_the_manual_leaves_open(record):
    reading = session([*SET_UP, (b"TRG!", b"#\r\n!", record), OFF])
    assert (reading.voltage_v, reading.current_a, reading.voltage_step_v) == (0.15342, 0.02, 1e-6)


@pytest.mark.parametrize(
    ("reply", "fault"),
    [
        (b"#!ERROR 1;\r\n", Fault.OPEN_CIRCUIT),
        (b"#!Error 1: can't drive 20 mA\r\n", Fault.OPEN_CIRCUIT),
        (b"#ERR 12\r\n", Fault.BATTERY),
        (b"#Error 6!", Fault.OVERHEATED),
        (b"#!E04;", Fault.CONTACT_CHANGED),
        (b"#!5\r", Fault.CONTACT_CHANGED),
        (b"#!CH1 error #9;", Fault.INSTRUMENT),
        (b"#!ERROR 8;", Fault.INSTRUMENT),
        (b"#!CH1 nan,0.153420,0.12,2;", Fault.GARBLED),
        (b"#!CH1 20,0.153420,0.\xb12,2;", Fault.GARBLED),
        (b"#!31;", Fault.NEGATIVE_RESISTANCE),
        (b"#!ERROR 77;", Fault.INSTRUMENT),
        (b"#!ERROR;", Fault.INSTRUMENT),
        (b"#!CH1 0,0.001,0.1,2;", Fault.OPEN_CIRCUIT),
        (b"#!CH1 20,nan,0.12,2;", Fault.GARBLED),
        (b"#!CH1 20,1e999,0.12,2;", Fault.GARBLED),
        (b"#!CH1 20,9.9E37,0.12,2;", Fault.GARBLED),
        (b"#!CH1 20,0153420,0.12,2;", Fault.GARBLED),
        (b"#!CH1 20,0000153,0.12,2;", Fault.GARBLED),
        (b"#!CH 150,0.153420,0.12,2;", Fault.GARBLED),
        (b"#!CH1 20,0.15\xb320,0.12,2;", Fault.GARBLED),
        (b"#!CH1 20,0.153420,2;", Fault.GARBLED),
        (b"#!CH1 20,,0.12,2;", Fault.GARBLED),
        (b"#!CH1 20,0,153420,0,12,2;", Fault.GARBLED),
        (b"#!CH1 -20,0.153420,0.12,2;", Fault.GARBLED),
        (b"#!CH1 20,0.153420,0.12,2.5;", Fault.GARBLED),
        (b"#!0,0.153420,0.12,2;", Fault.GARBLED),
    ],
)
def test_errors_and_damage_are_failures_and_turn_measuring_off(reply, fault):
    error = session([*SET_UP, (b"TRG!", reply), OFF, OFF])
    assert (error.fault, error.raw) == (fault, reply)


@pytest.mark.parametrize(
    ("reply", "fault"),
    [(b"#!ERROR 12", Fault.BATTERY), (b"#!CH1 20,0.153420,0.12,2", Fault.TIMEOUT)],
)
def test_a_reply_with_no_end(impatient, reply, fault):
    assert session([*SET_UP, (b"TRG!", reply), OFF, OFF], speed=1000).fault == fault


def test_ip_windows_come_in_seconds():
    steps = [
        (b"OPM 3!", b"#"),
        (b"STI 25,0,50,2,0.01,1,2,6!", b"#"),
        (b"SAS 1,1,1.0,0!", b"#"),
        (b"TRG!", b"#!CH1 25,-0.5,0,1,1,.1,2,.1,3,.1,\r\n4,.1,5,.1,6,.1;"),
        OFF,
    ]
    reading = session(steps, settings=Settings(Mode.IP, current_a=0.025, stacks=1))
    assert reading.voltage_v == -0.5
    assert reading.chargeability_s == (0.001, 0.002, 0.003, 0.004, 0.005, 0.006)
    assert reading.windows_s == (0.02, 0.04, 0.08, 0.16, 0.32, 0.64)


NO_VALUES = [
    b"nan",
    b"-NaN",
    b"inf",
    b"-1.#IND",
    b"1.#QNAN0",
    b"nan(ind)",
    b"*****",
    b"--.-",
    b"9.9E37",
    b"1e12",
]


@pytest.mark.parametrize("deviation", [*NO_VALUES, b""])
def test_a_deviation_without_a_value_does_not_lose_the_reading(deviation):
    reading = session([*SET_UP, (b"TRG!", b"#!CH1 20,0.153420,%s,2;" % deviation), OFF])
    assert (reading.voltage_v, reading.deviation_pct, reading.stacks) == (0.15342, None, 2)


@pytest.mark.parametrize("stacks", [b"nan", b"**", b"0"])
def test_an_unknown_count_of_stacks_is_taken_as_one(stacks):
    reading = session([*SET_UP, (b"TRG!", b"#!CH1 20,0.153420,0.12,%s;" % stacks), OFF])
    assert (reading.voltage_v, reading.stacks) == (0.15342, 1)


@pytest.mark.parametrize(
    ("decay", "chargeability_s"), [(b"1,nan,2,inf", (0.001, 0.002)), (b"1,.1,nan,nan", ())]
)
def test_a_window_without_a_value_loses_only_the_chargeability(decay, chargeability_s):
    reading = parse_record(b"CH1 20,0.5,0.1,2,%s;" % decay, Mode.IP, (0.02, 0.04), b"")
    assert (reading.voltage_v, reading.chargeability_s) == (0.5, chargeability_s)
    assert len(reading.windows_s) == len(chargeability_s)


def test_sp_needs_no_number_for_the_current():
    assert parse_record(b"CH1 nan,-0.02,nan,4;", Mode.SP, (), b"").voltage_v == -0.02


def test_sp_has_no_current():
    control, states = watched()
    steps = [(b"OPM 1!", b"#"), (b"STS 1!", b"#"), SET_UP[2], (b"TRG!", b"#!CH1 0,-0.02,1,4;"), OFF]
    reading = session(steps, control, Settings(Mode.SP))
    assert (reading.voltage_v, reading.current_a) == (-0.02, None)
    assert set(states) == {Output.OFF}


def test_esc_says_unknown_and_still_returns_the_reading():
    control, states = watched()

    def noticed():
        eventually(lambda: Output.UNKNOWN in states)

    reading = session([*SET_UP, (b"TRG!", b"#!", control.stop.set, noticed, RECORD), OFF], control)
    assert reading.voltage_v == 0.15342
    assert states[1:4] == [Output.ON, Output.UNKNOWN, Output.OFF]


def test_leaving_in_mid_reading_never_claims_off():
    control, states = watched()
    error = session([*SET_UP, (b"TRG!", b"#!", control.abandon.set), OFF], control)
    assert error.fault == Fault.STOPPED
    assert states == [Output.OFF, Output.ON, Output.UNKNOWN]


def test_the_wait_follows_from_the_settings(impatient):
    steps = [*SET_UP[:2], (b"SAS 2,100,1.0,0!", b"#")]
    steps += [(b"TRG!", b"#!", lambda: time.sleep(1), RECORD), OFF]
    assert session(steps, settings=Settings(stacks=100), speed=100).voltage_v == 0.15342


def test_a_late_record_is_not_the_next_reading(impatient):
    control, states = watched()
    late = b"CH1 20,9.9,0.1,2;\r\n"
    first = [*SET_UP, (b"TRG!",), (b"OPM 0!",)]
    second = [(b"OPM 2!", b"#!" + late + b"##"), *SET_UP[1:], (b"TRG!", b"#!" + RECORD)]
    error, reading = session([*first, *second, OFF], control, readings=2, speed=1000)
    assert (error.fault, reading.voltage_v) == (Fault.TIMEOUT, 0.15342)
    assert states[1:5] == [Output.ON, Output.UNKNOWN, Output.ON, Output.OFF]


def test_a_link_lost_in_mid_record_is_reopened_to_turn_measuring_off():
    control, states = watched()
    error = session([*SET_UP, (b"TRG!", b"#!CH1 20,0.15", HANG_UP), OFF, OFF], control)
    assert (error.fault, error.raw) == (Fault.LINK_LOST, b"#!CH1 20,0.15")
    assert states[1:4] == [Output.ON, Output.UNKNOWN, Output.OFF]
