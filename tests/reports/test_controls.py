import json
from dataclasses import replace

import pytest

from fieldapp.acquire.station_request import StationRequest
from fieldapp.core.settings import EquipmentConfig
from tests.soundings import H_EARTH, PLAN, typed


@pytest.fixture
def order(tmp_path):
    return StationRequest(
        tmp_path / "hill.sqlite", "ves", EquipmentConfig(crew="North"), "VES 1", "1"
    )


def sounded(day, order, control_factor=None):
    session = day.begin(order)
    for spacing in PLAN[:3]:
        session.type_in(typed(H_EARTH, spacing))
    if control_factor:
        session.control(session.view.station.readings[1])
        assert session.view.is_control
        session.type_in(typed(H_EARTH, PLAN[1], control_factor))
    return session


def report(run, order, *options):
    return json.loads(run("controls", order.survey, "--json", *options).stdout)["controls"]


def test_each_crew_gets_its_share_and_its_difference(run, day, order):
    sounded(day, order, 1.02)
    sounded(day, replace(order, station="VES 2"))
    sounded(day, replace(order, station="VES 3", config=EquipmentConfig(operator="Ира")))
    north, other = report(run, order)
    assert (north["crew"], north["share_pct"], north["verdict"]) == ("North", 50, "ok")
    assert north["mean_difference_pct"] == pytest.approx(100 * 0.02 / 1.01, rel=0.02)
    assert (other["crew"], other["enough"], other["agrees"]) == ("Ира", False, None)
    assert report(run, order, "--most-difference", 1)[0]["verdict"] == "redo"
    assert report(run, order, "--least-share", 60)[0]["verdict"] == "check"


def test_a_bad_control_counts_until_it_is_struck_out(run, day, order):
    session = sounded(day, order, 3)
    assert report(run, order)[0]["mean_difference_pct"] == pytest.approx(100, rel=0.01)
    session.strike(session.view.station.readings[-1])
    assert report(run, order)[0]["controlled"] == 0


def test_only_the_one_reading_is_a_control_and_the_mark_can_be_taken_back(day, order):
    session = sounded(day, order, 1.0)
    session.type_in(typed(H_EARTH, PLAN[3]))
    assert [reading.control for reading in session.view.station.readings] == [0, 0, 0, 1, 0]
    session.control(session.view.station.readings[3])
    assert not any(reading.control for reading in session.view.station.readings)


def test_a_profile_counts_its_pickets(run, order):
    lines = "".join(f"100 {120 + n}\n" for n in range(4)) + "k\n100 125\n"
    run("acquire", order.survey, "--method", "cable", "--instrument", "manual", "--station", 1,
        "--from", 200, "--pickets", 9, "--plain", typed=lines)  # fmt: skip
    (row,) = report(run, order)
    assert (row["stations"], row["controlled"]) == (4, 1)


def test_the_marks_survive_the_csv(run, day, order, tmp_path):
    sounded(day, order, 1.02)
    run("export", order.survey, "--out", "day", "--format", "csv")
    (table,) = (tmp_path / "day").glob("*1_readings.csv")
    assert report(run, replace(order, survey=table))[0]["pairs"] == 1
