"""The SCPI voltmeter, against scripted bytes."""

import os

import pytest

from drivers.errors import DriverError, Fault
from drivers.meter import Control
from drivers.scpi_dmm import ScpiDmm
from tests.drivers.script import Script

NO_ERROR = b'+0,"No error"\n'
REMOTE = (b"SYST:REM\nSYST:ERR?\n", NO_ERROR)
SETTINGS = b"CONF:VOLT:DC 10\nVOLT:DC:NPLC 10\nINP:IMP:AUTO ON\nSYST:ERR?\n"
READ = b"READ?\n"


def failure(*steps):
    with Script(REMOTE, *steps) as script, pytest.raises(DriverError) as caught:
        ScpiDmm(script.url).measure(2, Control())
    return caught.value


def test_a_reading_runs_from_remote_to_local_at_high_impedance():
    replies = (READ, b"-2.3145", b"0000E-02\r\n"), (READ, b"+1.00000000E+00\n")
    with Script(REMOTE, (SETTINGS, NO_ERROR), *replies, (b"SYST:LOC\n",)) as script:
        meter = ScpiDmm(script.url)
        read = meter.measure(2, Control())
        meter.close(Control())
        meter.close(Control())
    assert read.samples_v == (-0.023145, 1.0)
    assert read.raw == b"-2.31450000E-02\r\n+1.00000000E+00\n"


@pytest.mark.parametrize(
    ("reply", "fault"),
    [
        (b"+9.90000000E+37\n", Fault.OVERLOAD),
        (b"-9.9E37\n", Fault.OVERLOAD),
        (b"+9.91000000E+37\n", Fault.GARBLED),
        (b"-2.31450000E+02\n", Fault.GARBLED),
        (b"-2.3\xb1E-02\n", Fault.GARBLED),
        (b"1,2\n", Fault.GARBLED),
        (b"-2.31450000E-0\n", Fault.GARBLED),
        (b"+1.21450000E01\n", Fault.GARBLED),
        (b"50000E-05\n", Fault.GARBLED),
    ],
)
def test_what_is_no_voltage_fails_with_its_bytes(reply, fault):
    error = failure((SETTINGS, NO_ERROR), (READ, reply))
    assert error.fault == fault
    assert error.raw.endswith(reply)


@pytest.mark.parametrize("reply", [b"-.31450000E-02\n", b"-2.3450000E-02\n", b"-2.314\n"])
def test_a_sample_that_is_printed_unlike_the_other_has_lost_bytes(reply):
    error = failure((SETTINGS, NO_ERROR), (READ, reply), (READ, b"-2.31450000E-02\n"))
    assert error.fault == Fault.GARBLED


def test_a_meter_that_prints_no_plus_is_read():
    replies = (READ, b"-2.314500E-02\n"), (READ, b"1.000000E-03\n")
    with Script(REMOTE, (SETTINGS, NO_ERROR), *replies) as script:
        assert ScpiDmm(script.url).measure(2, Control()).samples_v == (-0.023145, 0.001)


def test_a_meter_that_refuses_a_setting_is_not_read():
    assert failure((SETTINGS, b'-113,"Undefined header"\n')).fault == Fault.INSTRUMENT


@pytest.mark.posix
def test_a_serial_port_gets_two_stop_bits():
    import termios

    from simulators.catalogue import start

    with start("scpi-dmm", "pty") as simulator:
        meter = ScpiDmm(simulator.url)
        meter.connect(Control())
        descriptor = os.open(simulator.url, os.O_RDONLY | os.O_NOCTTY)
        flags, speed = termios.tcgetattr(descriptor)[2:5:2]
        os.close(descriptor)
        meter.close(Control())
    assert flags & termios.CSTOPB
    assert speed == termios.B9600
