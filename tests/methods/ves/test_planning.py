import math
from itertools import pairwise

import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.ves.design import design
from fieldapp.methods.ves.fieldwork import default_plan
from fieldapp.methods.ves.spacing import Array

SENSITIVE = {"weak_mv": 0.02}


def report(rho_ohmm, thickness_m=(), **gear):
    return design({"rho_ohmm": rho_ohmm, "thickness_m": thickness_m, "gear": gear}).report


def lengths(planned):
    return [(row["ab2_m"], row["mn2_m"]) for row in planned["positions"]]


def test_a_uniform_earth_by_hand():
    planned = report([100])
    last = planned["positions"][-1]
    current_a = math.pi * (40**2 - 5**2) / 10 * 0.005 / 100
    rod_ohm = 100 / math.pi * math.log(100)
    assert (planned["last_branch"], last["ab2_m"], last["mn2_m"]) == ("uniform", 40, 5)
    assert planned["rod_ohm"] == pytest.approx(rod_ohm)
    assert (last["wire_m"], last["wire_ohm"], last["rods"]) == (80, pytest.approx(0.8), 1)
    assert last["current_a"] == pytest.approx(current_a)
    assert last["source_v"] == pytest.approx(current_a * (2 * rod_ohm + 0.8))
    assert last["source_w"] == pytest.approx(current_a**2 * (2 * rod_ohm + 0.8))


def test_dry_soil_takes_more_rods():
    # 24.7 mA from 400 V allows 16.2 kohm, and one rod at each end makes 29.3 kohm.
    assert report([100], soil_ohmm=10_000)["positions"][-1]["rods"] == 2


def test_a_strong_signal_keeps_the_usual_gates():
    usual, _further = default_plan(Array.SCHLUMBERGER)
    planned = report([100], target_depth_m=500, **SENSITIVE)
    assert lengths(planned) == [(spacing.ab2_m, spacing.mn2_m) for spacing in usual]


def test_a_weak_signal_widens_mn_earlier():
    # The usual gate would close at AB/2 25 with MN/2 0.5, where 5 mV takes 2.45 A.
    planned = report([4], target_depth_m=13)
    assert lengths(planned)[4:8] == [(9, 0.5), (9, 3), (15, 3), (15, 0.5)]
    assert planned["feasible"]
    assert all(3 * mn2_m <= ab2_m for ab2_m, mn2_m in lengths(planned))
    assert all(earlier[0] <= other[0] for earlier, other in pairwise(lengths(planned)))


@pytest.mark.parametrize("base_ohmm", [1e4, 1e8, 1e14])
def test_an_insulating_base_ends_on_the_line_of_s(base_ohmm):
    planned = report([10, base_ohmm], [10])
    assert (planned["last_branch"], planned["last_branch_ab2_m"]) == ("insulator", 65)
    assert planned["conductance_s"] == 1
    assert planned["curve"]["rhoa_ohmm"][-1] == pytest.approx(65, rel=0.02)


def test_the_climb_on_a_buried_resistor_is_not_the_last_branch():
    planned = report([10, 1e4, 10], [1, 2], **SENSITIVE)
    assert (planned["curve_type"], planned["last_branch"]) == ("K", "resolved")
    assert planned["curve"]["rhoa_ohmm"][-1] == pytest.approx(10, rel=0.25)


def test_equal_layers_are_one():
    assert lengths(report([50, 50, 5, 5], [2, 3, 900])) == lengths(report([50, 5], [5]))


def test_a_short_line_ends_at_its_length_and_says_so():
    planned = report([100, 10], [100], longest_ab2_m=280, **SENSITIVE)
    assert planned["longest_ab2_m"] == 280
    assert not planned["feasible"]
    assert "too short" in planned["shortfalls"][0]


def test_a_base_beyond_any_line():
    assert report([100, 10], [50_000])["last_branch"] == "out-of-reach"


def test_weak_gear_is_told_where_and_why():
    planned = report([1000, 1], [50])
    assert planned["positions"][-1]["exceeds"] == ["most_current_ma", "source_v", "source_w"]
    assert "at AB/2 500 m" in planned["shortfalls"][0]


@pytest.mark.parametrize(
    ("gear", "words"),
    [
        ({"week_mv": 1}, "gear.week_mv"),
        ({"source_v": 0}, "gear.source_v"),
        ({"array": "square"}, "gear.array"),
        ({"rod_radius_m": 10}, "too thick"),
    ],
)
def test_bad_gear_is_refused(gear, words):
    with pytest.raises(UserError, match=words):
        report([100], **gear)
