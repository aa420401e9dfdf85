import json
import math
import time

import pytest

from drivers.catalogue import open_meter
from drivers.errors import DriverError
from drivers.meter import Control, Settings
from drivers.ohmpi_replies import measurement_in
from fieldapp.physics.dc.layered import Earth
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
    first, same, other = (first_reading(broker, seed=seed).voltage_v for seed in (1, 1, 2))
    assert first == same != other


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
        eventually(lambda: sum(b"| ERROR: " in message.payload for message in peer.messages) == 2)
        assert simulator.readings_started == 0


def test_a_start_without_a_broker_to_join_is_refused():
    with Mosquitto() as broker, pytest.raises(SimulatorError, match="Not authorized"):
        start("ohmpi", broker.url("mistyped"))
    with pytest.raises(SimulatorError, match="No broker"):
        start("ohmpi", broker.url())
    with pytest.raises(SimulatorError, match="mqtt://"):
        start("ohmpi", "pty")


class Client(Peer):
    """Another program that commands the unit."""

    def __init__(self, broker):
        super().__init__(broker, "ohmpi_0001/+")

    def send(self, command, **arguments):
        request = {"cmd_id": "k", "cmd": command, "kwargs": {"cmd_id": "k", **arguments}}
        self.publish("ohmpi_0001/ctrl", json.dumps(request))

    def lines(self, text):
        heard = [message for message in self.messages if not message.topic.endswith("ctrl")]
        return [message.payload for message in heard if text in message.payload]

    def measure(self, **arguments):
        self.messages.clear()
        self.send("run_measurement", **arguments)
        return measurement_in(eventually(lambda: self.lines(b"[mA]"))[0], 1)


def unit_of(speed=10_000, **instrument):
    return Scenario(Earth((100.0,), ()), speed=speed, noise=0, model={"instrument": instrument})


@pytest.mark.parametrize("release", [2023, 2024, 2025])
def test_only_the_2023_release_reports_and_only_later_ones_publish_contacts(broker, release):
    with start("ohmpi", broker.url(), unit_of(release=release)), Client(broker) as client:
        client.send("rs_check")
        client.send("get_data")
        eventually(lambda: client.lines(b'"data": {}'))
    assert bool(client.lines(b"DEBUG: Execution report")) == (release == 2023)
    assert bool(client.lines(b'{"rsdata": {"A": 1, "B": 2, "rs": 0.3}}')) == (release != 2023)


@pytest.mark.parametrize(
    ("release", "arguments", "voltage_v"),
    [
        (2023, {"tx_volt": 9}, 9),
        (2024, {}, 5),
        (2024, {"strategy": "vmax"}, 12),
        (2025, {"tx_volt": 9}, 5),
        (2025, {"vab_req": 9}, 9),
    ],
)
def test_the_voltage_is_5_v_unless_it_is_given_or_a_strategy(broker, release, arguments, voltage_v):
    with start("ohmpi", broker.url(), unit_of(release=release)), Client(broker) as client:
        reading = client.measure(**arguments)
    assert reading.transmitter_v == voltage_v
    assert reading.current_a == pytest.approx(voltage_v / 300, abs=1e-6)


@pytest.mark.parametrize("release", [2023, 2024])
def test_the_multiplexer_follows_quad_or_in_2023_its_own_command(broker, release):
    wenner_of_2_m = [1, 7, 3, 5]
    with start("ohmpi", broker.url(), unit_of(release=release)), Client(broker) as client:
        if release == 2023:
            with pytest.raises(DriverError, match="open_circuit"):
                client.measure(quad=wenner_of_2_m)
            client.send("switch_mux_on", quadrupole=wenner_of_2_m)
        reading = client.measure(quad=wenner_of_2_m)
    assert reading.voltage_v / reading.current_a == pytest.approx(100 / (2 * math.tau), rel=1e-4)


def test_a_measurement_behind_an_interrupt_runs_after_the_sequence_s_delay(broker):
    with start("ohmpi", broker.url(), unit_of(speed=100)), Client(broker) as client:
        begun = time.monotonic()
        client.send("run_multiple_sequences", nb_meas=1000)
        eventually(lambda: client.lines(b"'cmd_id': 'None'"))
        client.send("interrupt")
        client.send("run_measurement")
        eventually(lambda: client.lines(b"'cmd_id': 'k'"))
    assert time.monotonic() - begun >= 120 / 100


def test_a_wrong_description_of_the_unit_is_refused(broker):
    with pytest.raises(SimulatorError, match="instrument release"):
        start("ohmpi", broker.url(), unit_of(release=2022))
