"""The OhmPi driver against a real broker, with the unit played from a script."""

import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from drivers import ohmpi
from drivers.errors import DriverError, Fault
from drivers.links import broker as broker_link
from drivers.meter import Control, Output, Settings
from tests.drivers.script import eventually, watched
from tests.mosquitto import PASSWORD, Mosquitto, Peer

SETTINGS = Settings(stacks=2)
OFF, ON, UNKNOWN = Output.OFF, Output.ON, Output.UNKNOWN
STOP, MEASURE = "interrupt", "run_measurement"


def line(level, text):
    return f"2024-05-02 09:15:07 UTC | 812 | {level}: {text}"


def reading(command_id, voltage_mv=210.5):
    return line("INFO", {"Vmn [mV]": voltage_mv, "I [mA]": 4.21, "cmd_id": command_id})


class Unit(Peer):
    """Reports each stop at once, unless it is `busy`, which a reading makes it."""

    def __init__(self, broker, session=""):
        super().__init__(broker, "ohmpi_0001/ctrl", session)
        self.requests, self.busy = [], False

    @property
    def commands(self):
        return [request["cmd"] for request in self.requests]

    def heard(self, message):
        request = json.loads(message.payload)
        self.busy |= request["cmd"] == MEASURE
        if not self.busy:
            self.report(request["cmd_id"])
        self.requests.append(request)

    def say(self, topic, text, retain=False):
        return self.publish(f"ohmpi_0001/{topic}", text, retain)

    def report(self, command_id):
        report = json.dumps({"cmd_id": command_id, "status": "idle"})
        self.say("exec", line("DEBUG", f"Execution report: {report}"))

    def started(self):
        """The id of the reading, once it has been asked for."""
        eventually(lambda: MEASURE in self.commands)
        return self.requests[self.commands.index(MEASURE)]["kwargs"]["cmd_id"]

    def finish(self, topic, text):
        self.busy = False
        self.say(topic, text)


@pytest.fixture
def broker():
    with Mosquitto() as running:
        yield running


@pytest.fixture
def unit(broker):
    with Unit(broker, session="unit") as connected:
        yield connected


@pytest.fixture
def meter(broker, monkeypatch):
    # This unit answers every stop, however long a loaded computer makes that take.
    monkeypatch.setattr(ohmpi, "PROBE_AFTER_S", math.inf)
    meter = ohmpi.OhmPi(broker.url())
    yield meter
    leaving = Control()
    leaving.abandon.set()
    meter.close(leaving)


@pytest.fixture
def under_way(unit, meter):
    """A reading that has reached the unit: its future, its id, the control and the states."""
    control, states = watched()
    with ThreadPoolExecutor() as pool:
        future = pool.submit(meter.measure, SETTINGS, control)
        yield future, unit.started(), control, states
        control.abandon.set()


def failure_of(call, *arguments):
    with pytest.raises(DriverError) as caught:
        call(*arguments)
    return caught.value


def test_a_reading_lies_between_two_confirmed_stops(unit, under_way):
    future, command_id, _, states = under_way
    unit.finish("data", reading(command_id))
    assert (future.result().voltage_v, future.result().raw) == (
        0.2105,
        reading(command_id).encode(),
    )
    assert (unit.commands, states) == ([STOP, MEASURE, STOP], [OFF, ON, OFF])
    arguments = {"quad": [0] * 4, "nb_stack": 2, "injection_duration": 0.5, "cmd_id": command_id}
    assert unit.requests[1] == {"cmd_id": command_id, "cmd": MEASURE, "kwargs": arguments}


def test_what_answers_other_commands_is_passed_over(unit, under_way):
    future, command_id, _, _ = under_way
    for text in (reading("other", 1), reading(f"{command_id}0", 2), reading(None, 3), b"\xff"):
        unit.say("data", text)
    unit.say("exec", line("ERROR", "get_data({'cmd_id': 'other'}): no folder"))
    unit.report(unit.requests[0]["cmd_id"])
    unit.finish("data", reading(command_id))
    assert future.result().voltage_v == 0.2105


def test_a_retained_message_is_never_heard(broker, unit):
    unit.say("exec", line("ERROR", "yesterday's"), retain=True).wait_for_publish()
    link = broker_link.BrokerLink(ohmpi.BrokerUrl.parse(broker.url()), "test")
    link.open(["ohmpi_0001/exec"], lambda: False)
    unit.say("exec", "today's")
    assert eventually(link.receive).payload == b"today's"
    link.close()


def test_an_error_is_a_failure_without_the_password(unit, under_way):
    future, _, _, states = under_way
    unit.finish("exec", line("ERROR", f"no I2C device; log-in {PASSWORD}"))
    failure = failure_of(future.result)
    assert (failure.fault, failure.detail) == (Fault.INSTRUMENT, "no I2C device; log-in ***")
    assert failure.raw == line("ERROR", failure.detail).encode()
    assert (unit.commands[-1], states[-1]) == (STOP, OFF)


def test_a_reply_not_understood_is_a_failure_with_its_bytes(unit, under_way):
    future, command_id, _, _ = under_way
    unit.say("data", "210.5 mV")
    unit.busy = False
    unit.report(command_id)
    failure = failure_of(future.result)
    assert (failure.fault, b"210.5 mV" in failure.raw) == (Fault.GARBLED, True)


@pytest.mark.parametrize("unit_breaks_off", [False, True])
def test_esc_sends_the_stop_and_the_state_is_unknown_until_it_is_confirmed(
    unit, under_way, unit_breaks_off
):
    future, command_id, control, states = under_way
    control.stop.set()
    eventually(lambda: unit.commands == [STOP, MEASURE, STOP] and states[-1] == UNKNOWN)
    assert not future.done()
    unit.busy = False
    if not unit_breaks_off:
        unit.say("data", reading(command_id))
    unit.report(unit.requests[-1]["cmd_id"])
    # An Esc that comes ahead of the broker's receipt drops the reading too.
    if unit_breaks_off or future.exception():
        assert failure_of(future.result).fault == Fault.STOPPED
    assert states[-1] == OFF


def test_a_reading_is_kept_though_its_stop_goes_unconfirmed(unit, under_way, monkeypatch):
    future, command_id, _, states = under_way
    monkeypatch.setattr(ohmpi, "REPLY_TIMEOUT_S", 0.2)
    unit.say("data", reading(command_id))
    assert (future.result().voltage_v, states[-1]) == (0.2105, UNKNOWN)


def test_a_busy_unit_is_not_asked_for_a_reading(unit, meter, monkeypatch):
    meter.connect(Control())
    monkeypatch.setattr(ohmpi, "REPLY_TIMEOUT_S", 0.2)
    control, states = watched()
    unit.busy = True
    assert failure_of(meter.measure, SETTINGS, control).fault == Fault.TIMEOUT
    eventually(lambda: len(unit.commands) == 2)
    assert (unit.commands, states) == ([STOP, STOP], [UNKNOWN])


def test_a_unit_that_drops_out_finds_no_reading_waiting_when_it_returns(broker, unit, monkeypatch):
    def leave_at_the_last_moment(state):
        if state == ON:
            unit.leave()
            patch.setattr(ohmpi, "REPLY_TIMEOUT_S", 0.2)

    monkeypatch.setattr(ohmpi, "PROBE_AFTER_S", math.inf)
    meter = ohmpi.OhmPi(broker.url(), speed=1000)
    with monkeypatch.context() as patch:
        failure = failure_of(meter.measure, SETTINGS, Control(report=leave_at_the_last_moment))
    with Unit(broker, session="unit") as returned:
        meter.close(Control())
        assert (failure.fault, set(returned.commands)) == (Fault.TIMEOUT, {STOP})


def test_a_broker_killed_in_mid_reading(broker, meter, under_way):
    future, _, control, states = under_way
    broker.kill()
    assert (failure_of(future.result).fault, states[-1]) == (Fault.LINK_LOST, UNKNOWN)
    broker.start()
    with Unit(broker) as returned:
        meter.connect(control)
        assert (eventually(lambda: returned.commands), states[-1]) == ([STOP], OFF)


def test_a_wrong_password_is_told_from_other_failures(broker):
    failure = failure_of(ohmpi.OhmPi(broker.url("mistyped")).connect, Control())
    assert (failure.fault, "mistyped" in str(failure)) == (Fault.LOGIN_REFUSED, False)


def test_an_exception_in_a_callback_leaves_the_link_working(unit, meter, monkeypatch, caplog):
    raised = []

    def fail_once(topic, payload):
        monkeypatch.undo()
        raised.append(payload)
        raise RuntimeError

    meter.connect(Control())
    monkeypatch.setattr(broker_link, "Message", fail_once)
    unit.say("data", "anything")
    eventually(lambda: raised)
    meter.connect(Control())
    assert "exception in on_message" in caplog.text


def test_paho_is_imported_only_when_it_is_needed():
    code = "import sys, drivers.catalogue, simulators.crew; sys.exit('paho' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
