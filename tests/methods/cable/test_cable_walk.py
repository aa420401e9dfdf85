"""The long cable from the command line: the walk, the references and the demo."""

import json
from dataclasses import replace
from functools import partial
from statistics import median

import pytest

from fieldapp.core.errors import UserError
from fieldapp.core.records import Station
from fieldapp.methods.cable.method import METHOD
from fieldapp.reports.export import export
from simulators.catalogue import Scenario, start
from tests.soundings import DATA

REFERENCE = DATA / "reference"
CASES = list(map(json.loads, (REFERENCE / "forward_cable.jsonl").read_text().splitlines()))
ACQUIRE = [
    "acquire",
    "s.sqlite",
    "--method",
    "cable",
    "--instrument",
    "manual",
    "--station",
    "1",
    "--plain",
    "--json",
]


@pytest.mark.parametrize("known", CASES)
def test_forward_matches_the_reference(known):
    found = METHOD.forward(known["case"])["hz_over_hy"]
    assert found == pytest.approx(known["expected"]["hz_over_hy"], rel=1e-3)


def test_forward_refuses_a_receiver_on_the_cable():
    with pytest.raises(UserError, match="on the cable"):
        METHOD.forward({**CASES[0]["case"], "receivers_m": [[10, 0]]})


def test_the_reference_survey_gives_its_host_and_no_alarm(stations):
    truth = json.loads((REFERENCE / "truth.json").read_text())["cable"]
    disturbed = {str(conductor["profile"]) for conductor in truth["conductors"]}
    profiles = stations("qc", REFERENCE / "survey_cable.csv")
    assert {profile["verdict"] for profile in profiles} == {"ok"}
    medians = [
        median(reading["rho_eff_ohmm"] for reading in profile["readings"])
        for profile in profiles
        if profile["name"] not in disturbed
    ]
    assert medians == pytest.approx([truth["rho_ohmm"]] * 9, rel=0.02)


def test_typed_pickets_one_component_at_a_time_or_both(run, stations):
    script = ["10", "0", "10.4", "10 10.8", "-3", "1 2 3", "11", "s", "10 11.5", "q"]
    result = run(*ACQUIRE, typed="\n".join(script))
    printed = list(map(json.loads, result.stdout.splitlines()))
    assert [(item.get("offset_m"), item.get("verdict")) for item in printed] == [
        *((-500, "ok"), (-500, "redo"), (-500, "ok"), (-480, "ok")),
        *((None, None), (None, None), (-460, "ok"), (-440, "ok")),
    ]
    assert "Turn the coil upright for Hz" in result.stderr
    assert printed[0]["rho_eff_ohmm"] is None
    assert printed[2]["rho_eff_ohmm"] == pytest.approx(150, rel=0.05)
    (station,) = stations("qc", "s.sqlite")
    assert station["readings"][1]["superseded"]
    assert [flag["code"] for flag in station["readings"][4]["flags"]] == ["missing"]


def test_profiles_are_walked_to_and_fro_and_then_the_cable_moves():
    name, line, texts, walked = "1", "1", {"profiles": "2", "along_m": "-25"}, []
    for _station in range(5):
        setup = METHOD.fieldwork.checked_setup("manual", texts)
        plan = [picket["x_m"] for picket in METHOD.fieldwork.default_plan(setup)[0]]
        assert setup["cable_at_m"] not in plan
        walked.append((name, line, setup["along_m"], plan[0]))
        after = METHOD.fieldwork.following(Station("cable", name, line, setup=setup))
        name, line, texts = after.name, after.line, texts | after.setup
    assert walked == [
        ("1", "1", -25, -500),
        ("2", "2", 25, 500),
        ("A2B2/1", "1", -25, 500),
        ("A2B2/2", "2", 25, 1500),
        ("A3B3/1", "1", -25, 1500),
    ]


def test_a_position_is_typed_as_it_is_shown():
    position = {"x_m": -120.0, "take": "hz"}
    assert (
        METHOD.fieldwork.typed_position(METHOD.fieldwork.position_text(position), {}, None)
        == position
    )
    with pytest.raises(UserError):
        METHOD.fieldwork.typed_position("120 ex", {}, None)


def test_an_mn_line_without_its_length_is_refused():
    with pytest.raises(UserError, match="mn_m"):
        METHOD.fieldwork.checked_setup("manual", {"sensor": "mn"})


def test_the_demo_mends_its_mishaps_and_finds_the_conductor(stations, monkeypatch):
    monkeypatch.setattr(METHOD.fieldwork, "demo", replace(METHOD.fieldwork.demo, stations=2))
    # The figures take most of the time, and have tests of their own.
    monkeypatch.setattr("fieldapp.cli.demo_day.export", partial(export, formats=["csv"]))
    first, second = stations("demo", "cable")
    planned_faults = [
        reading["flags"][0]["code"] for reading in first["readings"] if reading["superseded"]
    ]
    assert planned_faults == ["weak", "swapped", "swapped"]
    assert (first["verdict"], first["zones"]) == ("ok", [])
    (target,) = first["targets"] + second["targets"]
    assert (target["confidence"], target["depth_m"]) == ("firm", pytest.approx(40, rel=0.2))
    (zone,) = second["zones"]
    assert zone["offset_m"] == pytest.approx(200, abs=20)


def test_the_demos_memory_holds_its_conductor_and_no_other_target(run, stations):
    with start("kan-emm", "socket://127.0.0.1:0", Scenario(speed=2000)) as simulator:
        run("download", "s.sqlite", "--instrument", "kan-emm", "--port", simulator.url)
    profiles = stations("interpret", "s.sqlite")
    (target,) = [target for profile in profiles for target in profile["targets"]]
    assert (target["profile"], target["confidence"]) == ("2", "firm")
    assert (target["x_m"], target["depth_m"]) == pytest.approx((200, 40), abs=8)
