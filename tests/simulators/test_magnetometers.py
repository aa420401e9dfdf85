"""The simulated magnetometers, through the real drivers."""

import time
from contextlib import contextmanager

import pytest

from drivers.errors import DriverError, Fault
from drivers.meter import Control
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.mag.instrument import Magnetometer
from fieldapp.physics.potential.polygons import total_field_nt
from simulators import crew
from simulators.catalogue import Scenario, SimulatorError, start
from simulators.grounds.magnetic import MAIN_FIELD_NT, SPIKE_NT, variation_nt

LOOPBACK = "socket://127.0.0.1:0"
BODY = {
    "vertices_m": [[40, 10], [60, 10], [60, 40], [40, 40]],
    "magnetisation_am": 2,
    "magnetisation_dip_deg": 60,
}
MODEL = {"bodies": [BODY], "inclination_deg": 60, "azimuth_deg": 20}
both = pytest.mark.parametrize("name", ["gsm19", "pos1"])


@contextmanager
def roving(name):
    with start(name, LOOPBACK, Scenario(model=MODEL, speed=100, noise=0)) as simulator:
        meter = Magnetometer(EquipmentConfig(instrument=name, port=simulator.url), 100)

        def read(x_m, fault=None):
            if fault:
                simulator.inject(fault)
            crew.find(simulator.url).place({"x_m": x_m})
            values = meter.measure({}, {}, Control(), None).values
            anomaly_nt = values["field_nt"] - MAIN_FIELD_NT - variation_nt(time.time())
            return {**values, "anomaly_nt": anomaly_nt}

        read(0)
        yield read
        meter.close(Control())


@both
def test_a_rover_reads_the_model_where_it_stands(name):
    x_m = [10.0, 45.0, 60.0, 90.0]
    with roving(name) as read:
        found_nt = [read(picket_m)["anomaly_nt"] for picket_m in x_m]
    assert found_nt == pytest.approx(total_field_nt([BODY], x_m, 60, 20), abs=0.05)


@both
def test_the_faults_of_the_field(name):
    with roving(name) as read:
        assert read(1e6, "spike")["anomaly_nt"] == pytest.approx(SPIKE_NT, abs=0.05)
        assert read(1e6, "split")["anomaly_nt"] == pytest.approx(0, abs=0.05)
        poor = read(1e6, "poor-signal")
        assert poor.get("quality") == 30 or poor["status"] == 0x84
        storm_nt = [read(1e6, fault)["anomaly_nt"] for fault in ("storm", None, None, None)]
        assert max(storm_nt) - min(storm_nt) > 10


@both
@pytest.mark.parametrize(
    ("fault", "expected"),
    [("garbled", Fault.GARBLED), ("unplug", Fault.LINK_LOST), ("silence", Fault.TIMEOUT)],
)
def test_a_fault_of_the_link_costs_one_reading(name, fault, expected):
    with roving(name) as read:
        with pytest.raises(DriverError) as caught:
            read(1e6, fault)
        assert caught.value.fault is expected
        assert read(1e6)["anomaly_nt"] == pytest.approx(0, abs=0.05)


def test_a_model_of_other_bodies_is_refused():
    with pytest.raises(SimulatorError, match="vertices_m"):
        start("gsm19", LOOPBACK, Scenario(model={"bodies": [{"shape": "sphere"}]}))
