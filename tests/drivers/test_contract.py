"""What every driver promises, and then every resistivity meter, each against its simulator."""

import math
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from drivers.catalogue import METERS, open_meter
from drivers.errors import DriverError, Fault
from drivers.meter import Control, Mode, Output
from fieldapp.physics.dc.layered import Earth
from simulators.catalogue import NAMES, Scenario, start
from tests.drivers.cases import CASES, SETTINGS, SPEED, resistance_ohm
from tests.drivers.script import eventually, watched
from tests.mosquitto import Mosquitto

SOCKET = "socket://127.0.0.1:0"
BROKER = "broker"
WIRES = [SOCKET] if sys.platform == "win32" else [SOCKET, "pty"]
LINKS = {name: [BROKER] if name == "ohmpi" else WIRES for name in CASES}
EVERY_LINK = [(name, link) for name in METERS for link in LINKS[name]]
WIRED = [(name, link) for name, link in EVERY_LINK if link != BROKER]
HALF_SPACE = Scenario(Earth((100.0,), ()), speed=SPEED, noise=0)
every_driver = pytest.mark.parametrize("name", CASES)
# Wenner with a = 1 m, where the simulators start.
RESISTANCE_OHM = pytest.approx(100 / math.tau, rel=1e-5)


@pytest.fixture(params=METERS)
def name(request):
    return request.param


@pytest.fixture
def link(name):
    return LINKS[name][0]


@pytest.fixture
def listen(link):
    if link == BROKER:
        with Mosquitto(guests=True) as broker:
            yield broker.url()
    else:
        yield link


@pytest.fixture
def absent(link, tmp_path):
    """A port with nothing behind it."""
    if link == BROKER:
        with socket.socket() as deaf:
            deaf.bind(("127.0.0.1", 0))
            yield f"mqtt://127.0.0.1:{deaf.getsockname()[1]}"
    else:
        yield str(tmp_path / "absent")


@pytest.fixture
def simulator(name, listen):
    with start(name, listen, HALF_SPACE) as running:
        yield running


@pytest.fixture
def meter(name, simulator):
    meter = CASES[name].make(simulator.url)
    yield meter
    meter.close(Control())


@pytest.fixture
def read(name, meter):
    return lambda control=None: CASES[name].read(meter, control or Control())


def fault_of(call, *arguments):
    with pytest.raises(DriverError) as caught:
        call(*arguments)
    return caught.value.fault


def test_no_instrument_is_left_out():
    """A GNSS receiver is asked nothing, and is followed by a thread: see test_gnss.py."""
    assert CASES.keys() == set(NAMES) - {"nmea", "gpsd"}


@every_driver
def test_an_absent_instrument_is_named_as_such_and_closes_quietly(name, absent):
    driver = CASES[name].make(absent)
    assert fault_of(driver.connect, Control()) == Fault.NO_PORT
    assert fault_of(CASES[name].read, driver, Control()) == Fault.NO_PORT
    driver.close(Control())
    driver.close(Control())


@every_driver
@pytest.mark.parametrize("event", ["stop", "abandon"])
def test_a_stop_comes_before_any_traffic(name, absent, event):
    getattr(control := Control(), event).set()
    assert fault_of(CASES[name].read, CASES[name].make(absent), control) == Fault.STOPPED


@pytest.mark.parametrize(("name", "link"), [(name, link) for name in CASES for link in LINKS[name]])
def test_a_driver_connects_without_current_and_reads_also_after_closing(meter, simulator, read):
    meter.connect(Control())
    assert not simulator.transmitting
    first = read()
    meter.close(Control())
    assert not simulator.transmitting
    assert read() == pytest.approx(first, rel=1e-4)


@pytest.mark.parametrize("name", [name for name in CASES if SOCKET in LINKS[name]])
def test_a_reply_in_pieces_is_put_together(simulator, read):
    whole = read()
    simulator.inject("split")
    assert read() == pytest.approx(whole, rel=1e-4)


# A GSM-19 is asked nothing, so which of its lines would suffer the fault can't be chosen.
@pytest.mark.parametrize("name", [name for name in CASES if name not in {*METERS, "gsm19"}])
@pytest.mark.parametrize(
    ("injected", "fault"), [("garbled", Fault.GARBLED), ("unplug", Fault.LINK_LOST)]
)
def test_a_damaged_reply_is_no_number_and_the_next_is_good(simulator, read, injected, fault):
    good = read()
    simulator.inject(injected)
    assert fault_of(read) == fault
    assert not simulator.transmitting
    assert read() == pytest.approx(good, rel=1e-4)


@pytest.mark.parametrize("name", [name for name in CASES if SOCKET in LINKS[name]])
def test_a_baud_rate_is_heeded(name):
    assert fault_of(lambda: CASES[name].make("COM3", baud=0)) == Fault.BAD_SETTING


@every_driver
def test_an_instrument_restarted_between_readings_is_set_up_again(name, meter, simulator, read):
    before = read()
    simulator.close()
    with start(name, simulator.url, HALF_SPACE):
        assert read() == pytest.approx(before, rel=1e-4)
        meter.close(Control())


def test_connecting_and_closing_start_nothing(meter, simulator):
    control, states = watched()
    meter.connect(control)
    meter.close(control)
    meter.close(control)
    assert (states, simulator.readings_started) == ([Output.OFF, Output.OFF], 0)


@pytest.mark.parametrize(("name", "link"), EVERY_LINK)
def test_on_is_said_before_the_current_and_off_after_it(name, meter, simulator):
    seen = []

    def report(state):
        seen.append((state, simulator.readings_started, simulator.transmitting))

    reading = meter.measure(SETTINGS, Control(report=report))
    assert resistance_ohm(reading) == RESISTANCE_OHM
    assert reading.current_a == 0.005 or not METERS[name].currents_a
    assert seen[-2:] == [(Output.ON, 0, False), (Output.OFF, 1, False)]


@pytest.mark.parametrize("event", ["stop", "abandon"])
@pytest.mark.parametrize("at_the_last_moment", [False, True])
def test_a_stop_ahead_of_the_current_starts_nothing(meter, simulator, event, at_the_last_moment):
    control = Control()
    control.report = lambda state: state == Output.ON and getattr(control, event).set()
    if not at_the_last_moment:
        getattr(control, event).set()
    assert fault_of(meter.measure, SETTINGS, control) == Fault.STOPPED
    assert simulator.readings_started == 0


def test_leaving_in_mid_reading_stops_the_current_or_admits_it(name, listen):
    control, states = watched()
    with start(name, listen, Scenario(speed=5)) as simulator, ThreadPoolExecutor() as pool:
        meter = open_meter(name, simulator.url, speed=SPEED)
        reading = pool.submit(meter.measure, replace(SETTINGS, stacks=100), control)
        eventually(lambda: simulator.transmitting)
        control.abandon.set()
        assert fault_of(reading.result) == Fault.STOPPED
        meter.close(control)
        if METERS[name].can_stop:
            assert eventually(lambda: not simulator.transmitting)
        else:
            assert states[-1] == Output.UNKNOWN


@pytest.mark.parametrize(
    ("name", "change"),
    [
        *[
            (name, {"current_a": current_a})
            for name, info in METERS.items()
            if info.currents_a
            for current_a in (0.0205, 2.0, 0.0, math.nan)
        ],
        *[
            (name, change)
            for name in METERS
            for change in ({"stacks": 0}, {"stacks": 101}, {"mains_hz": 55})
        ],
    ],
    ids=str,
)
def test_bad_settings_are_refused_before_any_traffic(name, change, absent):
    settings = replace(SETTINGS, **change)
    meter = open_meter(name, absent)
    assert fault_of(METERS[name].check, settings) == Fault.BAD_SETTING
    assert fault_of(meter.measure, settings, Control()) == Fault.BAD_SETTING


def test_all_that_is_offered_works_and_other_modes_are_refused(name, meter):
    info = METERS[name]
    for current_a in info.currents_a or [0.0]:
        reading = meter.measure(replace(SETTINGS, current_a=current_a), Control())
        assert reading.voltage_v / reading.current_a == pytest.approx(100 / math.tau, rel=1e-3)
    for mode in Mode:
        settings = replace(SETTINGS, mode=mode)
        if mode in info.modes:
            assert (meter.measure(settings, Control()).current_a is None) == (mode == Mode.SP)
        else:
            assert fault_of(meter.measure, settings, Control()) == Fault.BAD_SETTING


@pytest.mark.parametrize(
    ("name", "link", "injected", "fault"),
    [
        *[(name, LINKS[name][0], "garbled", Fault.GARBLED) for name in METERS],
        *[(name, LINKS[name][0], "silence", Fault.TIMEOUT) for name in METERS],
        *[(name, link, "unplug", Fault.LINK_LOST) for name, link in WIRED],
    ],
)
def test_a_failure_ends_with_the_current_off_and_the_next_reading_is_good(
    impatient, meter, simulator, injected, fault
):
    control, states = watched()
    simulator.inject(injected)
    assert fault_of(meter.measure, SETTINGS, control) == fault
    assert (states[-1], simulator.transmitting) == (Output.OFF, False)
    assert resistance_ohm(meter.measure(SETTINGS, control)) == RESISTANCE_OHM


def test_an_absent_meter_leaves_the_state_unknown(name, absent):
    control, states = watched()
    meter = open_meter(name, absent)
    assert fault_of(meter.connect, control) == Fault.NO_PORT
    assert fault_of(meter.measure, SETTINGS, control) == Fault.NO_PORT
    meter.close(control)
    assert set(states) == {Output.UNKNOWN}


@pytest.mark.parametrize(
    "arguments", [("abacus", "x"), ("sas1000", "x", 0), ("sas1000", "x", 1, 0)]
)
def test_the_catalogue_refuses_a_wrong_name_baud_rate_or_speed(arguments):
    assert fault_of(open_meter, *arguments) == Fault.BAD_SETTING


def test_the_interface_does_not_import_pyserial():
    code = "import sys, drivers.meter; sys.exit('serial' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
