"""The loop sounding through the commands."""

import csv
import json
import math
from pathlib import Path

import pytest

from tests.loop_sweeps import TWO_LAYERS, measured
from tests.soundings import DATA

REFERENCE = DATA / "reference"
SOUNDING = REFERENCE / "sounding_loop.csv"
CASES = [json.loads(line) for line in (REFERENCE / "forward_loop.jsonl").read_text().splitlines()]
BY_HAND = "acquire", "s.sqlite", "--method", "loop", "--instrument", "manual", "--set", "turns=2"


def typed(earth):
    values = (reading.values for reading in measured(earth))
    return "".join(
        f"{row['resistance_ohm']:.5f} {row['inductance_h'] * 1e6:.4f}\n" for row in values
    )


def forward(run, case, status=0):
    return run("forward", "-", typed=json.dumps(case), status=status)


@pytest.mark.parametrize("reference", CASES, ids=range(len(CASES)))
def test_forward_gives_the_reference(run, reference):
    found = json.loads(forward(run, reference["case"]).stdout)
    for key, expected in reference["expected"].items():
        assert found[key] == pytest.approx(expected, rel=1e-3, abs=0)


def test_forward_tends_to_the_closed_form(run):
    found = json.loads(forward(run, {**CASES[0]["case"], "frequency_hz": [0.01]}).stdout)
    closed = (2 * math.pi * 0.01 * 4e-7 * math.pi) ** 2 * 5**3 / (3 * 8.08)
    assert found["delta_r_ohm"] == pytest.approx([closed], rel=1e-3, abs=0)


def test_the_demo_finds_the_simulated_earth(stations):
    own, *soundings = stations("demo", "loop")
    assert [flag["code"] for row in own["readings"] for flag in row["flags"]] == ["overload"]
    assert len(soundings) == 2
    for result in soundings:
        assert (result["verdict"], result["baseline_station"]) == ("ok", own["name"])
        assert result["model"]["rho_ohmm"][:2] == pytest.approx([120, 25], rel=0.2)
        assert result["model"]["thickness_m"] == pytest.approx([4, 20], rel=0.2)


def test_a_square_is_said_to_be_a_circle(run):
    case = {**CASES[0]["case"], "radius_m": None, "side_m": 5 * math.sqrt(math.pi)}
    found = json.loads(forward(run, case).stdout)
    assert found["delta_r_ohm"] == pytest.approx(CASES[0]["expected"]["delta_r_ohm"], rel=1e-3)
    assert "circle of equal area" in found["loop_note"]
    square = SOUNDING.read_text().replace("radius_m", "side_m")
    Path("square.csv").write_text(square)
    for command in ("qc", "interpret"):
        assert "circle of equal area" in " ".join(run(command, "square.csv").stdout.split())


@pytest.mark.parametrize("radius_m", [None, 0, -2])
def test_forward_refuses_a_loop_without_a_size(run, radius_m):
    assert "radius_m" in forward(run, {**CASES[0]["case"], "radius_m": radius_m}, 1).stderr


def test_the_reference_sounding_gives_its_earth(stations):
    (found,) = stations("interpret", SOUNDING)
    for key, true in json.loads((REFERENCE / "truth.json").read_text())["loop"].items():
        assert found["model"][key] == pytest.approx(true, rel=0.02)
    assert (found["method"], found["verdict"]) == ("loop", "ok")
    assert found["misfit_pct"] < 0.1


def test_typed_sweeps_are_reduced_by_the_surveys_baseline(run, stations):
    run(*BY_HAND, "--station", "P1", typed="3.1\n" + typed(TWO_LAYERS))
    assert [flag["code"] for flag in stations("qc", "s.sqlite")[0]["flags"]] == ["no_baseline"]
    run(*BY_HAND, "--station", "B", "--set", "ground=baseline", typed=typed(None))
    sounding, own = stations("interpret", "s.sqlite")
    assert sounding["model"]["rho_ohmm"] == pytest.approx([80, 8], rel=0.02)
    assert (own["model"], own["verdict"]) == (None, "ok")


def test_the_first_station_offered_is_the_baseline(run, stations):
    run(*BY_HAND, typed="\n" + typed(None))
    assert [result["baseline"] for result in stations("qc", "s.sqlite")] == [True]


def test_an_exported_table_reads_back_alike(run, stations):
    run(*BY_HAND, "--station", "B", "--set", "ground=baseline", typed=typed(None))
    run(*BY_HAND, "--station", "P1", typed=typed(TWO_LAYERS))
    run("export", "s.sqlite", "--out", "out", "--format", "csv")
    (table,) = Path("out").glob("*readings*.csv")
    before, after = (
        [row["rhoa_ohmm"] for row in stations("qc", source)[1]["readings"]]
        for source in ("s.sqlite", table)
    )
    assert after == pytest.approx(before, rel=1e-3)
    (layers,) = Path("out").glob("*layers*.csv")
    rows = csv.DictReader(layers.read_text(encoding="utf-8-sig").splitlines())
    assert [float(row["rho_ohmm"]) for row in rows] == pytest.approx([80, 8], rel=0.02)
