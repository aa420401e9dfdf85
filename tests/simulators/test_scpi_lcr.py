"""The LCR meter's simulator, through its driver."""

import math
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import pytest

from drivers import scpi
from drivers.errors import DriverError, Fault
from drivers.meter import Control
from drivers.scpi_lcr import ScpiLcr
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.loop.method import LcrMeter
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.layered import MU0
from simulators import crew
from simulators.catalogue import Scenario, SimulatorError, start
from tests.drivers.script import eventually

SOCKET = "socket://127.0.0.1:0"
WIRES = [SOCKET] if sys.platform == "win32" else [SOCKET, "pty"]
EXACT = Scenario(Earth((100.0,), ()), speed=1000, noise=0)


@contextmanager
def connected_meter(scenario=EXACT, listen=SOCKET):
    with start("scpi-lcr", listen, scenario) as simulator:
        meter = ScpiLcr(simulator.url, speed=scenario.speed)
        yield simulator, meter
        meter.close(Control())


def read(meter, hz=1e3, averages=1):
    return meter.measure(hz, averages, Control())


def place(simulator, **layout):
    crew.find(simulator.url).place(layout)


@pytest.mark.parametrize("listen", WIRES)
def test_the_ground_adds_the_low_frequency_resistance_to_the_baseline(listen):
    with connected_meter(listen=listen) as (simulator, meter):
        place(simulator, radius_m=15, turns=3, ground="baseline")
        baseline = read(meter)
        place(simulator, radius_m=15, turns=3, ground="survey")
        laid = read(meter)
    expected_ohm = (math.tau * 1e3 * MU0 * 3) ** 2 * 15**3 / (3 * 100)
    assert laid.resistance_ohm - baseline.resistance_ohm == pytest.approx(expected_ohm, rel=0.1)
    assert laid.inductance_h < baseline.inductance_h


def test_the_loop_has_a_skin_effect_and_a_resonance():
    with connected_meter() as (simulator, meter):
        place(simulator, radius_m=20, ground="baseline")
        low, middle, below, above = (read(meter, hz) for hz in (20, 1e5, 9e5, 1e6))
    # 126 m of copper wire, and a ring's inductance with the field inside its wire.
    assert low.resistance_ohm == pytest.approx(0.849, rel=1e-3)
    assert low.inductance_h == pytest.approx(MU0 * 20 * (math.log(160 / 0.9e-3) - 1.75), rel=1e-4)
    assert middle.resistance_ohm > 2 * low.resistance_ohm
    assert below.inductance_h > 5 * low.inductance_h > 0 > above.inductance_h


def test_a_loop_that_can_not_exist_is_refused():
    with connected_meter() as (simulator, _), pytest.raises(SimulatorError, match="radius_m"):
        place(simulator, radius_m=-1)


def test_the_seed_fixes_noise_and_faults():
    def day(seed):
        with connected_meter(replace(EXACT, noise=1, seed=seed, faults=("overload", "steel"))) as (
            _,
            meter,
        ):
            return [read(meter) for _ in range(6)]

    assert day(1) == day(1) != day(2)


@pytest.mark.parametrize(
    ("fault", "status"),
    [("overload", 1), ("no-data", -1), ("source-overload", 3), ("level-lost", 4)],
)
def test_the_meters_own_faults_reach_the_method_as_a_status(fault, status):
    with connected_meter() as (simulator, _):
        meter = LcrMeter(EquipmentConfig(instrument="scpi-lcr", port=simulator.url), 1000)
        simulator.inject(fault)
        bad, good = (meter.measure({}, {"frequency_hz": 1e3}, Control(), None) for _ in range(2))
        meter.close(Control())
    assert (bad.values["status"], good.values["status"]) == (status, 0)
    assert ("resistance_ohm" in bad.values) == (status > 1)


def test_the_loops_faults_change_one_reading_with_a_good_status():
    with connected_meter() as (simulator, meter):
        for fault in ("steel", "open-circuit", "split"):
            simulator.inject(fault)
        steel, broken, split, good = (read(meter) for _ in range(4))
    assert steel.inductance_h > 1.04 * good.inductance_h
    assert broken.inductance_h < 0
    assert (steel.status, broken.status, split) == (0, 0, good)


@pytest.mark.parametrize("listen", WIRES)
@pytest.mark.parametrize(
    ("injected", "fault"),
    [("garbled", Fault.GARBLED), ("silence", Fault.TIMEOUT), ("unplug", Fault.LINK_LOST)],
)
def test_after_a_fault_of_the_link_the_next_reading_is_good(monkeypatch, listen, injected, fault):
    monkeypatch.setattr(scpi, "REPLY_TIMEOUT_S", 0.8)
    with connected_meter(listen=listen) as (simulator, meter):
        good = read(meter)
        simulator.inject(injected)
        with pytest.raises(DriverError) as caught:
            read(meter)
        assert (caught.value.fault, read(meter)) == (fault, good)


@pytest.mark.parametrize("listen", WIRES)
def test_a_stopped_reading_is_not_taken_for_the_next(listen):
    control = Control()
    with connected_meter(replace(EXACT, speed=100), listen) as (simulator, meter):
        good = read(meter)
        with ThreadPoolExecutor() as pool:
            stopped = pool.submit(meter.measure, 1e5, 256, control)
            eventually(lambda: simulator.readings_started == 2)
            control.stop.set()
        assert (stopped.exception().fault, read(meter)) == (Fault.STOPPED, good)


def test_a_meter_restarted_between_readings_is_set_up_again():
    with connected_meter() as (simulator, meter):
        good = read(meter, 5e3)
        simulator.close()
        with start("scpi-lcr", simulator.url, EXACT):
            assert read(meter, 5e3) == good


def test_bad_commands_get_no_reply_and_queue_their_errors_in_order():
    with connected_meter() as (simulator, _):
        port = int(simulator.url.rpartition(":")[2])
        with socket.create_connection(("127.0.0.1", port), 20) as link, link.makefile() as lines:
            link.sendall(b"FOO\n:frequency:cw 5\nFUNC:IMP X\nTRIG\n" + b"system:error?\n" * 5)
            codes = [int(lines.readline().split(",")[0]) for _ in range(5)]
    assert codes == [-113, -222, -224, -211, 0]


@pytest.mark.parametrize("event", ["stop", "abandon"])
def test_connecting_or_a_stop_ahead_of_the_reading_triggers_nothing(event):
    control = Control()
    with connected_meter() as (simulator, meter):
        meter.connect(control)
        getattr(control, event).set()
        with pytest.raises(DriverError) as caught:
            meter.measure(1e3, 1, control)
    assert (caught.value.fault, simulator.readings_started) == (Fault.STOPPED, 0)


def test_an_absent_meter_is_named_and_closes_quietly(tmp_path):
    meter = ScpiLcr(str(tmp_path / "absent"))
    with pytest.raises(DriverError) as caught:
        meter.connect(Control())
    meter.close(Control())
    assert caught.value.fault == Fault.NO_PORT
