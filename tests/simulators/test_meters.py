import contextlib
import math
import socket
import time
from urllib.parse import urlsplit

import numpy as np
import pytest

from drivers.catalogue import open_meter
from drivers.errors import DriverError, Fault
from drivers.meter import Control, Mode, Settings
from fieldapp.physics.dc.layered import Earth, apparent_resistivity_ohmm, geometric_factor_m
from simulators import crew
from simulators.catalogue import Scenario, SimulatorError, start
from simulators.state import SimulatorState

SOCKET = "socket://127.0.0.1:0"
SPEED = 10_000
WIRED = ["sas1000", "lippmann"]
HALF_SPACE = Earth((100.0,), ())


@contextlib.contextmanager
def simulated(name, **scenario):
    """The simulator, and a function that takes a reading from it."""
    with start(name, SOCKET, Scenario(speed=SPEED, **scenario)) as simulator:
        meter = open_meter(name, simulator.url, speed=SPEED)

        def measure(current_a=0.005, **settings):
            return meter.measure(Settings(current_a=current_a, **settings), Control())

        yield simulator, measure
        meter.close(Control())


@pytest.mark.parametrize(
    ("name", "requests", "replies"),
    [
        (
            "sas1000",
            b"OPM 2!STR 20,0,50,0.3,0.5!SAS 2,4,1.0,0!TRG!",
            b"####!CH1 20,0.318310,0.00,2;\r\n",
        ),
        ("sas1000", b"OPM 3!OPM!TST!", b"##3;\r\n#10;\r\n"),
        ("sas1000", b"TRG!OPM 7!STR 1,x!\xff!", b"#ERROR 2;\r\n" * 4),
        ("lippmann", b"p?MSMT", b"p\rM0.00000 0.00000\rS\rM15.91549 0.00000\rT\r"),
    ],
)
def test_the_bytes_on_the_wire(name, requests, replies):
    with start(name, SOCKET, Scenario(HALF_SPACE, speed=SPEED, noise=0)) as simulator:
        address = ("127.0.0.1", urlsplit(simulator.url).port)
        with socket.create_connection(address, 20) as link, link.makefile("rb") as stream:
            link.sendall(requests)
            assert stream.read(len(replies)).replace(b"-0.0", b"0.0") == replies


@pytest.mark.parametrize(("name", "current_a"), [("sas1000", 0.02), ("lippmann", 0.015)])
@pytest.mark.parametrize("rho_ohmm", [(1000, 10, 1000), (10, 1000, 10)])
def test_a_whole_sounding_is_noisy_but_good_to_a_per_cent(name, current_a, rho_ohmm):
    earth = Earth(rho_ohmm, (3, 12))
    layouts = [
        (-ab, ab, -mn, mn) for ab in np.geomspace(1.5, 1500, 12) for mn in [max(ab / 6, 0.5)]
    ]
    measured_ohmm = []
    with simulated(name, earth=earth) as (simulator, measure):
        for layout in layouts:
            crew.find(simulator.url).place(layout)
            reading = measure(current_a)
            measured_ohmm.append(geometric_factor_m(layout) * reading.voltage_v / reading.current_a)
    errors = np.abs(measured_ohmm / apparent_resistivity_ohmm(earth, layouts) - 1)
    assert 1e-4 < errors.max() < 0.01


@pytest.mark.parametrize("name", WIRED)
def test_the_seed_decides_the_noise(name):
    def first_reading(seed):
        with simulated(name, seed=seed) as (_, measure):
            return measure().raw

    assert first_reading(1) == first_reading(1) != first_reading(2)


def test_the_first_reading_suffers_a_fault_and_later_ones_at_the_rate():
    def faults(seed):
        state = SimulatorState(Scenario(faults=("split", "silence"), fault_rate=0.25, seed=seed))
        return [state.start_reading() for _ in range(1000)]

    assert all(faults(seed)[0] for seed in range(10))
    assert faults(0) == faults(0) != faults(1)
    assert faults(0).count(None) == pytest.approx(750, abs=50)


@pytest.mark.parametrize("name", WIRED)
def test_a_misplaced_electrode_spoils_one_reading_without_a_sign(name):
    with simulated(name, faults=("misplaced",), fault_rate=0) as (simulator, measure):
        before = time.perf_counter()
        spoiled, good = measure(), measure()
        assert before < simulator.last_reply_at < time.perf_counter()
    assert spoiled.voltage_v > 1.2 * good.voltage_v


@pytest.mark.parametrize(
    ("injected", "fault"), [("open-circuit", Fault.OPEN_CIRCUIT), ("clipping", Fault.INSTRUMENT)]
)
def test_the_sas1000_reports_its_faults(injected, fault):
    with simulated("sas1000", faults=(injected,)) as (_, measure):
        with pytest.raises(DriverError) as caught:
            measure()
        assert caught.value.fault == fault


def test_the_lippmann_answers_with_false_numbers():
    with simulated("lippmann") as (simulator, measure):
        simulator.inject("open-circuit")
        simulator.inject("clipping")
        assert abs(measure().voltage_v) < 1e-6
        assert measure().clipped
        assert not measure().clipped


def test_poor_contacts_limit_the_current():
    with simulated("sas1000", earth=Earth((4000.0,), ()), noise=0) as (_, measure):
        assert measure(1.0).current_a == 0.033


def test_a_chargeable_earth_has_a_decay_and_a_phase():
    scenario = {"earth": HALF_SPACE, "chargeability": (0.1,), "noise": 0}
    with simulated("sas1000", **scenario) as (_, measure):
        total_s = sum(measure(mode=Mode.IP).chargeability_s)
    assert total_s == pytest.approx(0.1 * 0.5 * (math.exp(-0.02) - math.exp(-2.54)), rel=1e-3)
    with simulated("lippmann", **scenario) as (_, measure):
        assert measure().phase_mrad == pytest.approx(10, rel=1e-3)


def test_sp_is_lowest_over_the_ore_body():
    with simulated("sas1000", noise=0) as (simulator, measure):
        crew.find(simulator.url).place((None, None, 0, None))
        assert measure(mode=Mode.SP).voltage_v == -0.08


@pytest.mark.parametrize(
    ("name", "listen", "scenario", "words"),
    [
        ("abacus", SOCKET, {}, "sas1000, lippmann"),
        ("sas1000", "COM3", {}, "socket://127.0.0.1:PORT or pty"),
        ("sas1000", "socket://127.0.0.1:x", {}, "socket://127.0.0.1:PORT or pty"),
        ("gpsd", "pty", {}, "network service"),
        ("nmea", SOCKET, {"faults": ("clipping",)}, "split, garbled"),
        ("sas1000", SOCKET, {"speed": 0}, "speed"),
        ("sas1000", SOCKET, {"noise": math.nan}, "noise"),
        ("sas1000", SOCKET, {"fault_rate": 2}, "fault rate"),
        ("sas1000", SOCKET, {"earth": Earth((1, math.inf), (1,))}, "positive"),
        ("sas1000", SOCKET, {"chargeability": (0.1,)}, "every layer"),
        ("sas1000", SOCKET, {"chargeability": (10, 20, 30)}, "V/V"),
    ],
)
def test_refusals_say_what_is_allowed(name, listen, scenario, words):
    with pytest.raises(SimulatorError, match=words):
        start(name, listen, Scenario(**scenario))


def test_a_port_in_use_is_refused_and_its_owner_stays_known():
    with start("sas1000", SOCKET) as first:
        with pytest.raises(SimulatorError, match="Can't listen on port"):
            start("lippmann", first.url)
        assert crew.find(first.url)
