"""`acquire --plain`, fed by a script, killed, and worked from a terminal."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from simulators.catalogue import Scenario, start
from tests.drivers.script import HANG_UP, Script, eventually
from tests.soundings import H_EARTH, PLAN, typed

FIELDAPP = [sys.executable, "-m", "fieldapp"]
LOOPBACK = "socket://127.0.0.1:0"
posix = pytest.mark.posix


def acquire(instrument, port=None, survey="hill.sqlite"):
    arguments = ["acquire", str(survey), "--method", "ves", "--instrument", instrument]
    return [*arguments, *(["--port", port] if port else []), "--station", "A", "--plain", "--json"]


def lines(text):
    return [json.loads(line) for line in text.splitlines()]


@contextmanager
def process(arguments, **streams):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(FIELDAPP + arguments, text=True, **pipes | streams) as child:
        try:
            yield child
        finally:
            child.kill()


def test_typed_readings_and_the_letter_commands(run, stations):
    first, second, third, fourth = (typed(H_EARTH, spacing) for spacing in PLAN[:4])
    script = [first, second, "r", second, "s", "nonsense", "", fourth, "x cow", "n wet", "q", third]
    printed = lines(run(*acquire("manual"), typed="\n".join(script)).stdout)
    assert [line.get("ab2_m") for line in printed] == [1.5, 3, 3, None, None, 6]
    assert [set(line) for line in printed[3:5]] == [{"error"}] * 2
    (station,) = stations("qc", "hill.sqlite")
    assert [reading["struck"] for reading in station["readings"]] == [False, False, False, True]
    assert station["readings"][0].items() <= printed[0].items()
    assert station["readings"][2]["notes"] == ["wet"]


def test_everything_that_the_ui_does_can_be_done_by_lines(run, stations):
    script = [
        *(typed(H_EARTH, spacing) for spacing in PLAN[:4]),
        *("b 3", typed(H_EARTH, PLAN[1]), "x", "u"),
        *("i 7", typed(H_EARTH, PLAN[4].moved(7.5, 0.5)), "c 7.5"),
        *(typed(H_EARTH, PLAN[4], 10), "o", "name B", "set weak 1", "?", "g", "1000 100"),
    ]
    assert '"error"' not in run(*acquire("manual"), typed="\n".join(script)).stdout
    first, second = stations("qc", "hill.sqlite")
    assert (first["name"], first["verdict"], second["name"]) == ("B", "ok", "B 2")
    assert [reading["ab2_m"] for reading in first["readings"]] == [1.5, 3, 4.5, 6, 3, 7.5, 9]


def test_without_a_station_it_offers_the_last_one(run, stations):
    run(*acquire("manual"), typed="1000 100\n")
    result = run(*acquire("manual")[:6], "--plain", typed="\n250 100\n")
    assert "Station [A]" in result.stderr
    assert len(stations("qc", "hill.sqlite")[0]["readings"]) == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (acquire("sas1000"), "needs a port"),
        (acquire("sas1000", "no-such-port"), "Nothing is connected"),
        (acquire("abacus"), "no instrument 'abacus'"),
        ([*acquire("manual"), "--plan", "missing.csv"], "missing.csv"),
        (acquire("manual", survey="nowhere/hill.sqlite"), "folder doesn't exist"),
    ],
)
def test_a_refused_start_leaves_no_survey(run, tmp_path, arguments, words):
    result = run(*arguments, status=1)
    assert (words in result.stderr, result.stderr.count("\n")) == (True, 1)
    assert list(tmp_path.iterdir()) == []


def test_a_cable_pulled_in_mid_reply_logs_no_half_number(run, stations):
    off = (b"OPM 0!", b"#")
    settings = [(b"OPM 2!", b"#"), (b"STR 20,0,50,0.3,0.5!", b"#"), (b"SAS 2,4,1.0,0!", b"#")]
    pulled = (b"TRG!", b"#!CH1 20,0.15", HANG_UP)
    whole = (b"TRG!", b"#!CH1 20,0.153420,0.12,2;\r\n")
    with Script(off, *settings, pulled, off, *settings, whole, off) as meter:
        failed, taken = lines(run(*acquire("sas1000", meter.url), typed="\n\n").stdout)
    assert "link" in failed["error"]
    assert (taken["ab2_m"], taken["voltage_v"], taken["simulated"]) == (1.5, 0.15342, False)
    assert [reading["id"] for reading in stations("qc", "hill.sqlite")[0]["readings"]] == [
        taken["id"]
    ]


@pytest.mark.parametrize("listen", [LOOPBACK, pytest.param("pty", marks=posix)])
def test_simulate_runs_the_model_that_it_is_given(run, stations, tmp_path, listen):
    model = tmp_path / "earth.json"
    model.write_text('{"rho_ohmm": [300, 30], "thickness_m": [5]}')
    with process(
        ["simulate", "lippmann", "--listen", listen, "--model", str(model), "--speed", "500"]
    ) as child:
        run(*acquire("lippmann", child.stdout.readline().strip()), typed="\n" * 12)
    (station,) = stations("interpret", "hill.sqlite")
    assert station["simulated"]
    assert station["model"]["rho_ohmm"] == pytest.approx([300, 30], rel=0.02)


@pytest.mark.parametrize("meter", ["sas1000", "lippmann"])
def test_killed_at_random_moments_it_loses_no_reading_that_it_has_shown(stations, tmp_path, meter):
    chance, shown, survey = random.Random(7), [], tmp_path / "hill.sqlite"
    scenario = Scenario(H_EARTH, speed=2000, faults=("split",), fault_rate=0.5)
    with start(meter, LOOPBACK, scenario) as running:
        for attempt in range(8):
            with process(acquire(meter, running.url, survey), stderr=subprocess.DEVNULL) as child:
                child.stdin.write("\nr\n" * 40)
                child.stdin.flush()
                # The first kill falls while the file is being made, and the others among readings.
                first = child.stdout.readline() if attempt else eventually(survey.exists) and ""
                time.sleep(chance.uniform(0, 0.06 if attempt else 0.01))
                child.kill()
                shown += lines(first + child.stdout.read())
    (station,) = stations("interpret", survey)
    saved = {reading["id"]: reading for reading in station["readings"]}
    assert len(shown) >= 7
    assert all(saved[line["id"]]["voltage_v"] == line["voltage_v"] for line in shown)
    assert {reading["verdict"] for reading in saved.values()} == {"ok"}


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGTSTP", "SIGUSR1"])
def test_every_signal_stops_the_current(tmp_path, name):
    with (
        start("lippmann", LOOPBACK) as running,
        process([*acquire("lippmann", running.url, tmp_path / "a"), "--stacks", "99"]) as child,
    ):
        child.stdin.write("\n\n")
        child.stdin.flush()
        eventually(lambda: running.transmitting)
        child.send_signal(getattr(signal, name))
        assert child.wait() == 0
        assert not running.transmitting
        assert "Traceback" not in child.stderr.read()


@posix
def test_leaving_a_meter_that_has_no_stop_says_so(tmp_path):
    with (
        start("sas1000", LOOPBACK) as running,
        process(acquire("sas1000", running.url, tmp_path / "a")) as child,
    ):
        child.stdin.write("\n")
        child.stdin.flush()
        eventually(lambda: running.transmitting)
        child.terminate()
        assert "UNKNOWN" in child.stderr.read().splitlines()[-1]


@contextmanager
def at_a_terminal(arguments):
    """Yields the child at its first prompt, and a function that types."""
    keyboard, terminal = os.openpty()
    try:
        os.write(keyboard, b"\n")  # Typed before the start, which must not count either.
        with process(arguments, stdin=terminal) as child:
            while child.stderr.read(1) != ">":
                assert child.poll() is None
            yield child, lambda keys: os.write(keyboard, keys)
    finally:
        os.close(keyboard)
        os.close(terminal)


@posix
def test_at_a_terminal_typed_ahead_keys_start_nothing_and_esc_stops(tmp_path):
    with (
        start("lippmann", LOOPBACK) as running,
        at_a_terminal([*acquire("lippmann", running.url, tmp_path / "a"), "--stacks", "99"]) as (
            child,
            press,
        ),
    ):
        press(b"\n")
        eventually(lambda: running.transmitting)
        press(b"\n\nr\n\x1b")
        assert "Stopped" in json.loads(child.stdout.readline())["error"]
        assert not running.transmitting
        press(b"q\n")
        assert (child.wait(), child.stdout.read()) == (0, "")
        assert child.stderr.read().count("CURRENT ON") == 1


@posix
def test_at_a_terminal_a_held_key_takes_one_reading(tmp_path):
    with (
        start("sas1000", LOOPBACK, Scenario(speed=100)) as running,
        at_a_terminal(acquire("sas1000", running.url, tmp_path / "a")) as (child, press),
    ):
        press(b"\n")
        eventually(lambda: running.readings_started)
        for _ in range(40):
            press(b"\n")
            time.sleep(0.03)
        child.terminate()
        assert (len(lines(child.stdout.read())), running.readings_started) == (1, 1)


def test_a_reading_is_not_taken_for_the_stations_name(run):
    assert "--station" in run(*acquire("manual")[:6], typed="379 20\n", status=1).stderr
