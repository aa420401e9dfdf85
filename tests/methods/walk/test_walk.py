import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.formats.table.grid import grid_of
from fieldapp.methods.forms import parse_form
from fieldapp.methods.walk.checks import Tolerances, neighbour_flags
from fieldapp.methods.walk.formats.points import read_pickets
from fieldapp.methods.walk.pickets import Pickets, picket_settings

TOLERANCES = Tolerances(spike=3.0, repeat=2.0, show=str)
X_M = np.arange(0.0, 400, 10)


def codes(points):
    return {
        index: flag.code for index, flag in neighbour_flags(dict(enumerate(points)), TOLERANCES)
    }


def anomaly(seed):
    random = np.random.default_rng(seed)
    centre_m, depth_m = random.uniform(0, 400), random.uniform(12, 80)
    peak = random.uniform(-300, 300) / (1 + ((X_M - centre_m) / depth_m) ** 2)
    return peak + 0.1 * X_M + random.normal(0, 1, len(X_M))


def test_real_anomalies_are_never_outliers_as_the_profile_grows():
    alarms = [
        (seed, count)
        for seed in range(60)
        for count in range(1, len(X_M) + 1)
        if "outlier" in codes(list(zip(X_M, anomaly(seed), strict=True))[:count]).values()
    ]
    assert alarms == []


def test_a_contact_is_no_outlier():
    assert codes(zip(X_M, np.where(X_M > 195, 100.0, 0), strict=True)) == {}


@pytest.mark.parametrize("index", [1, 2, 17, 38])
def test_a_spike_is_flagged_and_its_neighbours_are_not(index):
    values = 0.1 * X_M
    values[index] += 80
    assert codes(zip(X_M, values, strict=True)) == {index: "outlier"}


def test_the_newest_reading_can_only_be_doubted():
    assert codes([*zip(X_M, 0 * X_M, strict=True), (400.0, 80.0)]) == {40: "spike"}


def test_a_repeat_confirms_a_spike_or_replaces_it():
    walk = list(zip(X_M, np.where(X_M == 100, 80.0, 0), strict=True))
    assert codes([*walk, (100.0, 79.0)]) == {}
    assert codes([*walk, (100.0, 0.5)]) == {10: "outlier"}
    assert codes([*walk[:3], (10.0, 2.5)]) == {3: "repeat"}


def test_pickets_are_walked_either_way():
    texts = {"first_m": "-0,1", "step_m": "0.1", "pickets": "3", "direction": "Back"}
    assert parse_form(Pickets, picket_settings(Pickets()), texts).walked_m == [0.1, 0, -0.1]


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("step_m", "0", "Picket step, m: '0' is out of range"),
        ("pickets", "2.5", "not a whole number"),
        ("first_m", "nan", "not a number"),
        ("direction", "up", "not one of forward, back"),
    ],
)
def test_a_bad_setting_is_named(key, text, cause):
    with pytest.raises(UserError, match=cause):
        parse_form(Pickets, picket_settings(Pickets()), {key: text})


def test_a_plan_is_of_pickets_or_of_offsets():
    assert read_pickets(grid_of("x_m\n20\n0\n-20\n")) == [{"x_m": x} for x in (20, 0, -20)]
    assert read_pickets(grid_of("offset_m\n-50\n50\n"), 1000) == [{"x_m": 950}, {"x_m": 1050}]
