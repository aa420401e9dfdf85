"""The SCPI dialogue and the LCR meter, against scripted bytes."""

import math

import pytest

from drivers import scpi
from drivers.errors import DriverError, Fault
from drivers.meter import Control
from drivers.scpi_lcr import Impedance, ScpiLcr
from tests.drivers.script import HANG_UP, Script

ASK, NO_ERROR = b"SYST:ERR?\n", b'+0,"No error"\n'
CLEAR = (ASK, NO_ERROR)
SETTINGS = (
    b"FORM ASC\nFUNC:IMP:TYPE LSRS\n:FREQ:CW 12500\n:APER LONG,4\nTRIG:SOUR BUS\nINIT:CONT ON\n"
    + ASK
)
FETCH = b":TRIG:IMM\n:FETCH?\n"
GOOD = b"+2.48300E-04,+2.51400E+00,+0\n"
UP_TO_THE_TRIGGER = (CLEAR, (SETTINGS, NO_ERROR))


def reading(*reply):
    return *UP_TO_THE_TRIGGER, (FETCH, *reply), CLEAR


def measured(*steps):
    with Script(*steps) as script:
        meter = ScpiLcr(script.url, speed=1000)
        result = meter.measure(12_500, 4, Control())
        meter.close(Control())
    return result


def failure(*steps, control=None):
    with Script(*steps) as script, pytest.raises(DriverError) as caught:
        ScpiLcr(script.url, speed=1000).measure(12_500, 4, control or Control())
    return caught.value


def test_connecting_only_empties_the_error_queue():
    with Script((ASK, b'-113,"Undefined header"\r\n'), (ASK, b'0, "No error"\r\n')) as script:
        meter = ScpiLcr(script.url)
        meter.connect(Control())
        meter.close(Control())
        meter.close(Control())


@pytest.mark.parametrize(
    "pieces",
    [
        [GOOD],
        [GOOD[:5], GOOD[5:]],
        [b"2.483e-4, 2.514, 0\r\n"],
        [b"+2.483000000E-04,+2.514000000E+00,+0,+1\n"],
    ],
)
def test_a_reading_is_henries_then_ohms(pieces):
    assert measured(*reading(*pieces)) == Impedance(248.3e-6, 2.514, 0, b"".join(pieces))


@pytest.mark.parametrize("lost", range(GOOD.rindex(b",")))
def test_no_byte_of_the_values_can_be_lost_unseen(lost):
    assert failure(*reading(GOOD[:lost] + GOOD[lost + 1 :])).fault is Fault.GARBLED


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (b"+9.90000E+37,+9.90000E+37,+1\n", (None, None, 1)),
        (b"+1.0E-04,-9.9E37,+0\n", (None, None, 1)),
        (b"+9.91E+37,+2.0,+0\n", (None, None, -1)),
        (b"+0.0,+0.0,-1\n", (None, None, -1)),
        (b"+1.0E-04,+2.0,+3\n", (1e-4, 2, 3)),
        (b"+1.0E-04,+2.0,+4\n", (1e-4, 2, 4)),
    ],
)
def test_a_marker_is_never_a_number_and_the_status_is_kept(reply, expected):
    assert measured(*reading(reply)) == Impedance(*expected, reply)


def test_an_overload_keeps_its_sign():
    assert scpi.numbers_in(b"-9.90000000E+37,9.9e37,-2.3145E-02\n") == [
        -math.inf,
        math.inf,
        -0.023145,
    ]


@pytest.mark.parametrize(
    "reply",
    [b"\n", b"1e-4,2\n", b"1e-4,2,0.5\n", b"1e-4,nan,0\n", b"1e-4,\xb2,0\n", b"1,2,9.9E37\n"],
)
def test_a_reply_that_is_not_understood_fails_with_its_bytes(reply):
    error = failure(*reading(reply))
    assert (error.fault, reply in error.raw) == (Fault.GARBLED, True)


@pytest.mark.parametrize(
    ("reply", "fault", "detail"),
    [
        (b'-222,"Data out of range"\n', Fault.BAD_SETTING, "-222, Data out of range"),
        (b'-113,"Undefined header"\n', Fault.INSTRUMENT, "-113, Undefined header"),
        (b"OK\n", Fault.GARBLED, "SYST:ERR?"),
    ],
)
def test_a_refused_setting_triggers_nothing(reply, fault, detail):
    error = failure(CLEAR, (SETTINGS, reply))
    assert (error.fault, detail in error.detail) == (fault, True)


def test_an_old_reading_after_an_ignored_trigger_is_not_taken():
    error = failure(*UP_TO_THE_TRIGGER, (FETCH, GOOD), (ASK, b'-211,"Trigger ignored"\n'))
    assert error.fault == Fault.INSTRUMENT


def test_a_late_reading_is_not_taken_for_the_next():
    assert measured((ASK, b"+1E-3,+9,+0\n", NO_ERROR), *reading(GOOD)[1:]).raw == GOOD


def test_a_device_that_chatters_is_given_up():
    assert failure((ASK, b"$GPGGA\n" * 200)).fault == Fault.GARBLED


def test_a_reply_cut_short_is_no_reading(monkeypatch):
    monkeypatch.setattr(scpi, "REPLY_TIMEOUT_S", 0.6)
    assert failure(*UP_TO_THE_TRIGGER, (FETCH, GOOD[:-1])).fault == Fault.TIMEOUT
    assert failure(*UP_TO_THE_TRIGGER, (FETCH, GOOD[:9], HANG_UP)).fault == Fault.LINK_LOST


def test_a_stop_ends_the_wait():
    control = Control()
    error = failure(*UP_TO_THE_TRIGGER, (FETCH, control.stop.set), control=control)
    assert error.fault == Fault.STOPPED


@pytest.mark.parametrize(
    ("hz", "averages"), [(19, 1), (2.1e6, 1), (math.nan, 1), (1e3, 0), (1e3, 257)]
)
def test_bad_settings_are_refused_before_any_traffic(hz, averages, tmp_path):
    with pytest.raises(DriverError) as caught:
        ScpiLcr(str(tmp_path / "absent")).measure(hz, averages, Control())
    assert caught.value.fault == Fault.BAD_SETTING
