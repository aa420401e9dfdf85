"""`plan`, and its way into `acquire --plan`."""

import json
from pathlib import Path

import pytest

from fieldapp.cli.commands.planning import plan
from fieldapp.methods.ves.spacing import Array
from fieldapp.physics.dc.layered import Earth
from simulators.catalogue import Scenario, start

MODEL = {"rho_ohmm": [40, 400, 20], "thickness_m": [3, 25]}
ACQUIRE = ("acquire", "hill.sqlite", "--method", "ves", "--station", "A", "--plan", "plan.csv")


@pytest.fixture(autouse=True)
def model_file(run):
    Path("m.json").write_text(json.dumps(MODEL))


def test_the_redirected_plan_recovers_the_earth_on_a_simulator(run, stations):
    result = run("plan", "m.json")
    assert "Expected curve: K" in result.stderr
    Path("plan.csv").write_text(result.stdout)
    count = len(result.stdout.splitlines()) - 1
    scenario = Scenario(Earth((40.0, 400.0, 20.0), (3.0, 25.0)), speed=500)
    with start("sas1000", "socket://127.0.0.1:0", scenario) as running:
        meter = ("--instrument", "sas1000", "--port", running.url, "--current", "100")
        run(*ACQUIRE, *meter, typed="\n" * count)
    (station,) = stations("interpret", "hill.sqlite")
    assert len(station["readings"]) == count
    assert station["model"]["rho_ohmm"] == pytest.approx(MODEL["rho_ohmm"], rel=0.15)
    assert station["model"]["thickness_m"] == pytest.approx(MODEL["thickness_m"], rel=0.15)


@pytest.mark.parametrize("array", list(Array))
def test_acquire_follows_the_plan_of_every_array(run, stations, array):
    result = run("plan", "m.json", "--array", array.value, "--out", "plan.csv", "--json")
    positions = json.loads(result.stdout)["positions"]
    typed = "".join(f"5.000 {position['current_a'] * 1e3:.6f}\n" for position in positions)
    run(*ACQUIRE, "--instrument", "manual", "--weak", "1", typed=typed)
    (station,) = stations("qc", "hill.sqlite")
    assert [reading["electrodes_m"] for reading in station["readings"]] == [
        pytest.approx(position["electrodes_m"]) for position in positions
    ]
    expected = [position["rhoa_ohmm"] for position in positions]
    assert [reading["rhoa_ohmm"] for reading in station["readings"]] == pytest.approx(
        expected, rel=1e-3
    )


def test_an_option_overrules_the_gear_of_a_case(run):
    case = {"method": "VES", "model": MODEL, "note": 1, "gear": {"weak_mv": 1, "source_v": 100}}
    Path("m.json").write_text(json.dumps(case))
    gear = json.loads(run("plan", "m.json", "--weak", "0,1", "--json").stdout)["gear"]
    assert (gear["weak_mv"], gear["source_v"]) == (0.1, 100)


def test_a_file_is_replaced_only_on_request(run):
    Path("plan.csv").write_text("mine")
    assert "--overwrite" in run("plan", "m.json", "--out", "plan.csv", status=1).stderr
    assert Path("plan.csv").read_text() == "mine"
    assert run("plan", "m.json", "--out", "plan.csv", "--overwrite").stdout == ""
    assert Path("plan.csv").read_text() == run("plan", "m.json").stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{}", "rho_ohmm"),
        ("[1]", "one JSON object"),
        ('{"rho_ohmm": [1, 2]}', "one value fewer"),
        ('{"rho_ohmm": [NaN]}', "rho_ohmm"),
        ('{"rho_ohmm": [1], "gear": 5}', "gear"),
        ('{"method": "sonar"}', "sonar"),
    ],
)
def test_a_bad_case_gets_one_message(run, text, words):
    Path("m.json").write_text(text)
    result = run("plan", "m.json", status=1)
    (message,) = result.stderr.splitlines()
    assert "m.json" in message
    assert words in message
    assert result.stdout == ""


def test_every_option_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs/planning.md").read_text(encoding="utf-8")
    options = [text for option in plan.params for text in option.opts if "--" in text]
    assert [text for text in options if f"`{text}" not in manual] == []


@pytest.mark.parametrize("array", ["schlumberger", "wenner", "pole-pole"])
def test_acquire_takes_the_json_too(run, tmp_path, array):
    (tmp_path / "earth.json").write_text('{"rho_ohmm": [100, 10], "thickness_m": [5]}')
    printed = run("plan", "earth.json", "--array", array, "--json").stdout
    (tmp_path / "plan.json").write_text(printed)
    command = ["acquire", "s", "--method", "ves", "--instrument", "manual", "--station", "A"]
    taken = run(*command, "--plan", "plan.json", "--json", typed="s\n100 100\n").stdout
    assert json.loads(taken)["ab2_m"] == json.loads(printed)["positions"][1]["ab2_m"]
