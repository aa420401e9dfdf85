"""The MS2's simulator, through its driver."""

import sys

import pytest

from drivers import ms2
from drivers.errors import DriverError
from drivers.meter import Control
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.soil.instrument import Susceptometer
from simulators import crew
from simulators.catalogue import Scenario, start

SOCKET = "socket://127.0.0.1:0"
WIRES = [SOCKET] if sys.platform == "win32" else [SOCKET, "pty"]
EXACT = Scenario(speed=1000, noise=0)


@pytest.mark.parametrize("listen", WIRES)
@pytest.mark.parametrize(
    ("name", "setup"),
    [("ms2", {}), ("ms2-7bit", {"range": "0.1"}), ("ms2", {"range": "0.1", "units": "cgs"})],
)
def test_every_range_and_unit_gives_the_same_soil(listen, name, setup):
    with start("ms2", listen, EXACT) as simulator:
        meter = Susceptometer(EquipmentConfig(instrument=name, port=simulator.url), EXACT.speed)
        crew.find(simulator.url).place({**setup, "depth_m": 0})
        taken = meter.measure(setup, {}, Control(), None)
        meter.close(Control())
    assert taken.values["reading_si"] == pytest.approx(90e-5, abs=0.1e-5)


def test_zeroing_takes_a_jump_away():
    with start("ms2", SOCKET, EXACT) as simulator:
        meter = ms2.Ms2(simulator.url, speed=EXACT.speed)
        crew.find(simulator.url).place({"target": "air"})
        simulator.inject("jump")
        assert [meter.measure(Control())[0] for _ in range(2)] == [15, 15]
        meter.zero(False, Control())
        assert meter.measure(Control())[0] == 0
        meter.close(Control())


@pytest.mark.parametrize("fault", ["garbled", "unplug"])
def test_a_fault_of_the_link_costs_one_reading(fault):
    with start("ms2", SOCKET, EXACT) as simulator:
        meter = ms2.Ms2(simulator.url, speed=EXACT.speed)
        simulator.inject(fault)
        with pytest.raises(DriverError):
            meter.measure(Control())
        assert meter.measure(Control())[0] == 90
        meter.close(Control())
