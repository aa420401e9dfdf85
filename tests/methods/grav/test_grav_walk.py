"""Gravity from the keyboard, and its demo."""

import json
from functools import partial
from pathlib import Path

import pytest

from fieldapp.core.records import Origin, Reading, Station
from fieldapp.methods.assessment import full_result
from fieldapp.methods.grav.method import METHOD
from fieldapp.reports.export import export
from simulators.instruments import gravimeter

ACQUIRE = ["acquire", "s.sqlite", "--method", "grav", "--instrument", "manual", "--station", "1"]


def typed(run, lines, *options):
    result = run(*ACQUIRE, "--plain", "--json", *options, typed="\n".join(lines) + "\n")
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_the_walk_returns_to_the_base_and_stays_after_a_slip(run, stations):
    lines = ["100.00", "100.1", "100,2", "109.00", "100.00", "what", "100.3", "100.00"]
    shown = typed(run, lines, "--set", "pickets=4", "--set", "base_every=2")
    assert [view.get("point") for view in shown] == ["0", "10", "20", "0", "0", None, "30", "0"]
    assert [view.get("verdict") for view in shown[3:5]] == ["redo", "ok"]
    (station,) = stations("qc", "s.sqlite")
    assert [point["relative_mgal"] for point in station["points"]] == pytest.approx(
        [0, 0.1, 0.2, 0.3]
    )
    assert [flag["code"] for flag in station["flags"]] == ["no_tide"]


def test_a_misclosure_that_a_repeat_confirms_is_a_jump(run):
    shown = typed(run, ["100", "100.1", "101", "101"], "--set", "pickets=2")
    assert [view["verdict"] for view in shown] == ["ok", "ok", "redo", "ok"]
    (station,) = json.loads(run("qc", "s.sqlite", "--json").stdout)["stations"]
    assert [flag["code"] for flag in station["readings"][2]["flags"]] == ["jump"]


def test_a_plan_may_name_its_points(run):
    Path("plan.csv").write_text("point\nBase\n17\nBase\n")
    shown = typed(run, ["5", "6", "i 18", "7", "5"], "--plan", "plan.csv")
    assert [view["point"] for view in shown] == ["Base", "17", "18", "Base"]


def test_a_station_that_is_resumed_next_day_has_a_drift_for_each():
    rows = [(1, 8, "B", 10), (1, 9, "1", 11.02), (1, 10, "B", 10.04)]
    rows += [(2, 8, "B", 15), (2, 9, "2", 16.99), (2, 10, "B", 14.98)]
    readings = tuple(
        Reading({"point": name}, {"gravity_mgal": g}, Origin(), utc=f"2021-03-0{day}T{hour:02}:00Z")
        for day, hour, name, g in rows
    )
    station = Station("grav", "1", setup={"tide": "applied"}, readings=readings)
    report = full_result(METHOD.assess(station, None)).to_dict()
    assert [point["relative_mgal"] for point in report["points"]] == pytest.approx([0, 1, 2])
    assert report["verdict"] == "ok"


def test_the_demo_mends_its_slip_and_finds_the_simulated_body(stations, monkeypatch):
    # The figures take most of the time, and have tests of their own.
    monkeypatch.setattr("fieldapp.cli.demo_day.export", partial(export, formats=["csv"]))
    (station,) = stations("demo", "grav")
    assert all(reading["simulated"] for reading in station["readings"])
    assert [
        reading["flags"][0]["code"] for reading in station["readings"] if reading["superseded"]
    ] == ["outlier"]
    assert station["drift_mgal_h"] == pytest.approx(0.02, abs=0.004)
    truth = [gravimeter.anomaly_mgal(point["x_m"]) for point in station["points"]]
    found = [point["bouguer_mgal"] + truth[0] for point in station["points"]]
    assert found == pytest.approx(truth, abs=0.012)
    assert station["bodies"][0]["x_m"] == pytest.approx(gravimeter.AXIS_X_M, abs=5)
