import pytest

from drivers.catalogue import open_meter
from drivers.errors import DriverError
from drivers.meter import Control, Settings
from simulators import crew
from simulators.catalogue import Scenario, SimulatorError, start
from tests.drivers.script import eventually
from tests.mosquitto import PASSWORD, Mosquitto, Peer


@pytest.fixture(scope="module")
def broker():
    with Mosquitto() as running:
        yield running


def first_reading(broker, **scenario):
    with start("ohmpi", broker.url(), Scenario(speed=10_000, **scenario)):
        meter = open_meter("ohmpi", broker.url())
        try:
            return meter.measure(Settings(), Control())
        finally:
            meter.close(Control())


def test_the_seed_decides_the_noise(broker):
    one, same, other = (first_reading(broker, seed=seed).voltage_v for seed in (1, 1, 2))
    assert one == same != other


def test_the_faults_of_the_ground(broker):
    good = first_reading(broker)
    assert first_reading(broker, faults=("misplaced",)).voltage_v > 1.2 * good.voltage_v
    assert (first_reading(broker, faults=("clipping",)).clipped, good.clipped) == (True, False)
    with pytest.raises(DriverError, match="open_circuit"):
        first_reading(broker, faults=("open-circuit",))


def test_it_is_found_by_its_broker_and_id_whoever_logs_in(broker):
    with start("ohmpi", f"{broker.url()}/0001") as simulator:
        assert PASSWORD not in simulator.url
        assert crew.find(broker.url("another").replace("127.0.0.1", "localhost"))
        assert crew.find(f"{broker.url()}/0002") is None


def test_a_bad_command_is_logged_and_starts_nothing(broker):
    with start("ohmpi", broker.url()) as simulator, Peer(broker, "ohmpi_0001/exec") as peer:
        for text in ("[", '{"cmd": "dance"}', '{"cmd": "run_measurement", "kwargs": 7}'):
            peer.publish("ohmpi_0001/ctrl", text)
        eventually(lambda: sum(b"| ERROR: " in one.payload for one in peer.messages) == 2)
        assert simulator.readings_started == 0


def test_a_start_without_a_broker_to_join_is_refused():
    with Mosquitto() as broker, pytest.raises(SimulatorError, match="Not authorized"):
        start("ohmpi", broker.url("mistyped"))
    with pytest.raises(SimulatorError, match="No broker"):
        start("ohmpi", broker.url())
    with pytest.raises(SimulatorError, match="mqtt://"):
        start("ohmpi", "pty")
