"""An OhmPi is asked for a reading only once it has shown itself idle, whatever its release."""

import json
import time
from contextlib import contextmanager

import pytest

from drivers import ohmpi
from drivers.errors import Fault
from drivers.meter import Control, Output, Settings
from simulators.catalogue import Scenario, start
from tests.drivers.script import eventually, watched
from tests.drivers.test_ohmpi import MEASURE, STOP, Unit, failure_of, line, reading
from tests.mosquitto import Mosquitto, Peer

PROBE = "get_data"
SEQUENCE = json.dumps({"cmd_id": "x", "cmd": "run_multiple_sequences", "kwargs": {"nb_meas": 9}})
every_release = pytest.mark.parametrize("release", [2023, 2024, 2025])


@pytest.fixture(scope="module")
def broker():
    with Mosquitto() as running:
        yield running


@pytest.fixture
def meter(broker, monkeypatch):
    monkeypatch.setattr(ohmpi, "PROBE_AFTER_S", 0.05)
    meter = ohmpi.OhmPi(broker.url())
    yield meter
    meter._drop_link()


@contextmanager
def simulated(broker, **instrument):
    """The unit, and a client that hears every command."""
    scenario = Scenario(speed=1000, model={"instrument": {"sequence_delay_s": 1e6, **instrument}})
    with Peer(broker, "ohmpi_0001/ctrl") as peer, start("ohmpi", broker.url(), scenario) as unit:
        yield unit, peer


def commands_heard(peer):
    """All that were sent so far: the broker passes a client's message on after earlier ones."""
    peer.publish("ohmpi_0001/ctrl", '{"cmd": "last"}')
    eventually(lambda: peer.messages and b"last" in peer.messages[-1].payload)
    return {json.loads(message.payload)["cmd"] for message in peer.messages} - {"last"}


@every_release
def test_an_idle_unit_measures_at_the_chosen_voltage_without_a_warning(broker, meter, release):
    control, states = watched()
    with simulated(broker, release=release) as (_unit, peer):
        meter.connect(control)
        voltages_v = [
            meter.measure(Settings(transmitter_v=v), control).transmitter_v for v in (2, 3)
        ]
        meter.close(control)
        assert commands_heard(peer) <= {STOP, PROBE, MEASURE}
    assert (voltages_v, set(states), states[-1]) == ([2, 3], {Output.OFF, Output.ON}, Output.OFF)


@every_release
def test_a_unit_that_sleeps_between_sequences_gets_no_reading(broker, meter, monkeypatch, release):
    monkeypatch.setattr(ohmpi, "REPLY_TIMEOUT_S", 0.3)
    control, states = watched()
    with simulated(broker, release=release, sequences=2) as (unit, peer):
        eventually(lambda: unit.last_reply_at)
        failure_of(meter.connect, control)
        for _press in range(2):
            assert failure_of(meter.measure, Settings(), control).fault == Fault.TIMEOUT
        meter.close(control)
        assert commands_heard(peer) == {STOP, PROBE}
    assert set(states) == {Output.UNKNOWN}


@every_release
def test_a_sequence_started_between_two_readings_is_noticed(broker, meter, monkeypatch, release):
    control, states = watched()
    with simulated(broker, release=release) as (unit, peer):
        meter.measure(Settings(), control)
        peer.publish("ohmpi_0001/ctrl", SEQUENCE)
        eventually(lambda: unit.readings_started == 2)
        peer.messages.clear()
        monkeypatch.setattr(ohmpi, "REPLY_TIMEOUT_S", 0.5)
        assert failure_of(meter.measure, Settings(), control).fault == Fault.BUSY
        assert MEASURE not in commands_heard(peer)
    assert states[-1] == Output.UNKNOWN


class Scripted(Unit):
    """Answers each command with the lines that `answer` gives for its name and id."""

    def __init__(self, broker, answer):
        super().__init__(broker)
        self._answer = answer

    def heard(self, message):
        self.requests.append(request := json.loads(message.payload))
        if request["cmd"] == MEASURE:
            self.say("data", reading(request["cmd_id"]))
        else:
            for topic, text in self._answer(request["cmd"], request["cmd_id"]):
                self.say(topic, text)


def answering(command, topic, level, text):
    def answer(name, command_id):
        return [(topic, line(level, text.replace("ID", command_id)))] if name == command else []

    return answer


IDLE = answering(STOP, "data", "INFO", '{"cmd_id": "ID", "status": "idle"}')


@pytest.mark.parametrize(
    "answer",
    [
        IDLE,
        answering(STOP, "data", "INFO", "{'cmd_id': 'ID', 'status': 'idle'}"),
        answering(STOP, "exec", "DEBUG", 'Execution report: {"cmd_id": "ID", "status": true}'),
        answering(PROBE, "data", "INFO", '{"cmd_id": "ID", "data": {}}'),
        answering(PROBE, "exec", "ERROR", "Unable to execute get_data({'cmd_id': 'ID'}): no"),
    ],
)
def test_any_sound_evidence_is_accepted(broker, meter, answer):
    control, states = watched()
    with Scripted(broker, answer):
        assert meter.measure(Settings(), control).voltage_v == 0.2105
    assert states == [Output.OFF, Output.ON, Output.OFF]


@pytest.mark.parametrize(
    "answer",
    [
        lambda _name, _id: [],
        answering(STOP, "data", "INFO", '{"status": "idle"}'),
        answering(STOP, "data", "INFO", '{"cmd_id": "earlier", "status": "idle"}'),
        answering(STOP, "data", "INFO", '{"cmd_id": "ID", "status": "running"}'),
        answering(STOP, "exec", "DEBUG", 'Received command {"cmd_id": "ID"}'),
        answering(STOP, "exec", "ERROR", "Unable to execute interrupt({'cmd_id': 'ID'}): no"),
        answering(PROBE, "exec", "DEBUG", 'Received command {"cmd_id": "ID"}'),
        answering(PROBE, "exec", "ERROR", "Unable to execute get_data({'cmd_id': 'earlier'}): no"),
    ],
)
def test_nothing_else_is_evidence(broker, meter, monkeypatch, answer):
    monkeypatch.setattr(ohmpi, "REPLY_TIMEOUT_S", 0.3)
    control, states = watched()
    with Scripted(broker, answer) as unit:
        failure_of(meter.measure, Settings(), control)
    assert (MEASURE in unit.commands, set(states)) == (False, {Output.UNKNOWN})


def test_a_sequence_that_the_stop_ends_is_told_and_the_next_press_measures(broker, meter):
    last_reading = [("data", reading("None"))]

    def answer(name, command_id):
        return ([last_reading.pop()] if last_reading else []) + IDLE(name, command_id)

    control, states = watched()
    with Scripted(broker, answer) as unit:
        assert failure_of(meter.measure, Settings(), control).fault == Fault.BUSY
        assert (MEASURE in unit.commands, states) == (False, [Output.UNKNOWN, Output.OFF])
        assert meter.measure(Settings(), control).voltage_v == 0.2105


def test_a_command_queued_behind_our_stop_voids_its_answer(broker, meter, monkeypatch):
    def answer(name, command_id):
        is_first = len(unit.requests) == 1
        return [("ctrl", SEQUENCE), *IDLE(name, command_id)] if is_first else []

    monkeypatch.setattr(ohmpi, "REPLY_TIMEOUT_S", 1.0)
    control, states = watched()
    with Scripted(broker, answer) as unit:
        assert failure_of(meter.measure, Settings(), control).fault == Fault.BUSY
    assert (MEASURE in unit.commands, set(states)) == (False, {Output.UNKNOWN})


def test_a_sequence_started_at_the_last_moment_is_noticed(broker, meter):
    def start_sequence(state):
        if state == Output.ON:
            unit.say("ctrl", SEQUENCE)
            eventually(lambda: any(b"nb_meas" in m.payload for m in [*meter._link._waiting.queue]))

    with Scripted(broker, IDLE) as unit:
        failure = failure_of(meter.measure, Settings(), Control(report=start_sequence))
    assert (failure.fault, MEASURE in unit.commands) == (Fault.BUSY, False)


def test_an_answer_goes_stale_while_the_program_is_held_up(broker, meter, monkeypatch):
    monkeypatch.setattr(ohmpi, "FRESH_S", 0.05)
    control = Control(report=lambda state: state == Output.ON and time.sleep(0.1))
    with Scripted(broker, IDLE) as unit:
        assert failure_of(meter.measure, Settings(), control).fault == Fault.STOPPED
    assert MEASURE not in unit.commands
