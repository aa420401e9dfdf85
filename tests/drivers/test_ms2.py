"""The MS2 against scripted bytes."""

import time

import pytest
import serial

from drivers import ms2
from drivers.errors import DriverError, Fault
from drivers.meter import Control
from drivers.ms2 import Ms2
from tests.drivers.script import HANG_UP, Script


def measured(*reply):
    with Script((b"M\r", *reply)) as script:
        meter = Ms2(script.url, speed=1000)
        try:
            return meter.measure(Control())
        finally:
            meter.close(Control())


@pytest.mark.parametrize(("reply", "digits"), [(b"+0482\r", 482), (b"-0009\r", -9)])
def test_a_reply_is_a_sign_and_four_digits(reply, digits):
    assert measured(reply[:2], reply[2:]) == (digits, reply)


@pytest.mark.parametrize(
    "reply", [b"0482\r", b"+482\r", b"+04820\r", b"+48.2\r", b"+04\xb82\r", b"\r", b"x+0482\r"]
)
def test_anything_else_is_a_failure_that_keeps_its_bytes(reply):
    with pytest.raises(DriverError) as caught:
        measured(reply)
    assert (caught.value.fault, caught.value.raw) == (Fault.GARBLED, reply)


@pytest.mark.parametrize(("end", "fault"), [(b"", Fault.TIMEOUT), (HANG_UP, Fault.LINK_LOST)])
def test_a_reply_cut_short_is_no_number(monkeypatch, end, fault):
    monkeypatch.setattr(ms2, "REPLY_TIMEOUT_S", 0.5)
    with pytest.raises(DriverError) as caught:
        measured(b"+0482", end)
    assert caught.value.fault is fault


def test_zeroing_expects_no_answer():
    with Script((b"Z\r",), (b"M\r", b"+0000\r")) as script:
        meter = Ms2(script.url, speed=1000)
        meter.zero(True, Control())
        assert meter.measure(Control())[0] == 0
        meter.close(Control())


@pytest.mark.parametrize("late", [b"+1111\r", b""], ids=["late", "lost"])
def test_after_a_time_out_the_last_reply_is_the_reading(monkeypatch, late):
    monkeypatch.setattr(ms2, "REPLY_TIMEOUT_S", 0.5)
    with Script((b"M\r",), (b"M\r", late, b"+0022\r")) as script:
        meter = Ms2(script.url, speed=1000)
        with pytest.raises(DriverError, match="in time"):
            meter.measure(Control())
        assert meter.measure(Control())[0] == 22
        meter.close(Control())


def test_the_late_reply_to_a_stopped_reading_is_not_the_next_one():
    control = Control()
    late = (b"M\r", control.stop.set, lambda: time.sleep(0.2), b"+1111\r")
    with Script(late, (b"M\r", b"+0022\r")) as script:
        meter = Ms2(script.url, speed=10)
        with pytest.raises(DriverError, match="stopped"):
            meter.measure(control)
        assert meter.measure(Control())[0] == 22
        meter.close(Control())


@pytest.mark.parametrize(
    ("baud", "seven_bits", "expected"),
    [
        (None, True, (1200, 7, "N", 2)),
        (None, False, (1200, 8, "N", 2)),
        (9600, False, (9600, 8, "N", 2)),
    ],
)
def test_each_setting_of_the_rear_switch_reaches_the_port(monkeypatch, baud, seven_bits, expected):
    port, real = [], serial.serial_for_url

    def looped(_url, **settings):
        port.append(real("loop://", **settings))
        return port[0]

    monkeypatch.setattr(serial, "serial_for_url", looped)
    meter = Ms2("COM3", baud, seven_bits=seven_bits)
    meter.connect(Control())
    assert (port[0].baudrate, port[0].bytesize, port[0].parity, port[0].stopbits) == expected
    meter.close(Control())


@pytest.mark.parametrize(("baud", "seven_bits"), [(4800, False), (9600, True)])
def test_a_setting_that_the_switch_lacks_is_refused(baud, seven_bits):
    with pytest.raises(DriverError, match="1200 7N2"):
        Ms2("COM3", baud, seven_bits=seven_bits)
