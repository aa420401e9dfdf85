"""An OhmPi from end to end: the simulator, a real broker and `acquire`."""

import json
import subprocess
import sys

import pytest

from drivers import ohmpi
from fieldapp.storage.survey import Survey
from simulators.catalogue import Scenario, start
from tests.drivers.script import eventually
from tests.mosquitto import PASSWORD, Mosquitto


@pytest.fixture
def broker():
    with Mosquitto() as running:
        yield running


def acquire(port, instrument="ohmpi"):
    rig = ["--instrument", instrument, "--port", port]
    return [
        "acquire",
        "hill.sqlite",
        "--method",
        "ves",
        *rig,
        "--station",
        "A",
        "--plain",
        "--json",
    ]


def test_a_sounding_is_saved_as_simulated_and_without_the_password(run, broker, tmp_path):
    port = f"{broker.url()}/0007"
    command = [sys.executable, "-m", "fieldapp", "simulate", "ohmpi", "--listen", port]
    with subprocess.Popen([*command, "--speed", "1000"], stdout=subprocess.PIPE) as simulator:
        try:
            assert simulator.stdout.readline().split() == [
                b"mqtt://127.0.0.1:%d/0007" % broker.port
            ]
            result = run(*acquire(port), typed="\n\n\n")
        finally:
            simulator.terminate()
    readings = [json.loads(line) for line in result.stdout.splitlines()]
    assert [(reading["ab2_m"], reading["verdict"]) for reading in readings] == [
        (1.5, "ok"),
        (3, "ok"),
        (4.5, "ok"),
    ]
    assert [reading["rhoa_ohmm"] for reading in readings] == pytest.approx(
        [119, 114, 104], rel=0.03
    )
    assert all(reading["simulated"] for reading in readings)
    saved = b"".join(path.read_bytes() for path in tmp_path.glob("hill.sqlite*"))
    assert b"Vmn [mV]" in saved
    assert PASSWORD.encode() not in saved + result.output.encode()


def test_the_voltage_is_chosen_and_logged_with_each_reading(run, broker, tmp_path):
    with start("ohmpi", broker.url(), Scenario(speed=1000)):
        for voltage, words in (("51", "1 to 50 V"), ("0.5", "1 to 50 V"), ("0", "positive")):
            refused = run(*acquire(broker.url()), "--set", f"voltage_v={voltage}", status=1)
            assert words in refused.output
        result = run(*acquire(broker.url()), "--set", "voltage_v=3", typed="\n")
    assert "UNKNOWN" not in result.output
    with Survey(tmp_path / "hill.sqlite") as survey:
        (reading,) = survey.stations()[0].readings
    assert (reading.origin.settings["voltage_v"], reading.values["transmitter_v"]) == (3, 3)


def test_a_unit_in_its_own_sequence_gets_no_reading_and_the_operator_hears_why(
    run, broker, monkeypatch
):
    monkeypatch.setattr(ohmpi, "REPLY_TIMEOUT_S", 0.3)
    sleeping = {"instrument": {"sequences": 2, "sequence_delay_s": 1e6}}
    with start("ohmpi", broker.url(), Scenario(speed=100, model=sleeping)) as unit:
        eventually(lambda: unit.last_reply_at)
        result = run(*acquire(broker.url()), typed="\n")
        assert unit.readings_started == 1
    assert "its own sequence" in json.loads(result.stdout)["error"]
    assert "Current off" not in result.output


def test_each_way_of_not_getting_through_has_its_cause(run, broker, monkeypatch):
    def told(port, instrument="ohmpi", status=1):
        output = run(*acquire(port, instrument), status=status, typed="").output
        assert PASSWORD not in output
        return output

    monkeypatch.setattr(ohmpi, "REPLY_TIMEOUT_S", 0.2)
    assert "refused the log-in" in told(broker.url(f"{PASSWORD}2"))
    assert "is no broker" in told(f"{broker.url()}/#")
    assert "is no port" in told(broker.url(), "sas1000")
    assert "the unit doesn't" in told(broker.url(), status=0)
    broker.kill()
    assert "No broker answers at mqtt://crew:***@" in told(broker.url())
