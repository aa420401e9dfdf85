"""Where `plan` lays the cable."""

import json
import math
from pathlib import Path

import pytest

from drivers import gts1
from fieldapp.core.errors import UserError
from fieldapp.methods.rmt.forward import forward
from fieldapp.methods.rmt.planning.design import design

BENCHMARK = {
    "rho_ohmm": [40, 108.11, 10],
    "rho_vertical_ohmm": [40, 292, 10],
    "thickness_m": [10, 20],
    "permittivity": 4,
}
UNIFORM = {"rho_ohmm": [100]}


def planned(model, **gear):
    return design({"model": model, "gear": gear}).report


def at_one_frequency(frequency_hz, **gear):
    return planned(UNIFORM, lowest_hz=frequency_hz, highest_hz=frequency_hz, **gear)


def test_the_bounds_of_a_half_space_are_those_of_the_textbook():
    report = at_one_frequency(1e5, source_length_m=1)
    (zone,) = report["zones"]
    skin_depth_m = 503 * math.sqrt(100 / 1e5)
    assert zone["broadside"]["near_to_m"] == pytest.approx(skin_depth_m / 2, rel=0.01)
    assert 3 < zone["broadside"]["far_from_m"] / skin_depth_m < 7
    assert zone["broadside"]["wave_from_m"] == pytest.approx(160, rel=0.02)
    assert zone["in_line"]["wave_from_m"] == pytest.approx(480, rel=0.02)
    assert report["depth_range_m"][0] == pytest.approx(skin_depth_m / math.sqrt(2), rel=0.01)


def test_at_17_khz_the_benchmarks_far_zone_begins_at_its_receiver():
    report = planned(BENCHMARK, source_length_m=200, lowest_hz=17e3, highest_hz=17e3)
    assert report["zones"][0]["broadside"]["far_from_m"] == pytest.approx(200, rel=0.05)


def test_an_anisotropic_earth_is_measured_where_its_anisotropy_shows():
    report = planned(BENCHMARK, source_length_m=200)
    offset_m = report["positions"][0]["offset_m"]
    assert report["vertical"]["layers"] == [2]
    assert offset_m == report["vertical"]["best_offset_m"]
    assert report["lines"][0]["zone"] == "intermediate"

    def effect(offset_m):
        case = {"frequency_hz": [1050], "source_length_m": 200, "receiver_m": [0, offset_m]}
        with_it, without = (
            forward({**case, "model": model})["rhoa_ohmm"][0]
            for model in (BENCHMARK, {**BENCHMARK, "rho_vertical_ohmm": None})
        )
        return abs(math.log(with_it / without))

    assert effect(offset_m) > 0.05 > 10 * effect(2 * report["vertical"]["furthest_offset_m"])


def test_an_isotropic_earth_is_measured_in_the_far_zone_if_the_signal_allows():
    report = planned(UNIFORM, lowest_hz=1e4, highest_hz=1e5)
    assert report["feasible"]
    assert [position["band"] for position in report["positions"]] == ["D2"]
    assert [line["expected_ohmm"] for line in report["lines"]] == pytest.approx([100] * 5, rel=0.05)


def test_the_signal_is_that_of_a_dipole_in_the_far_zone():
    report = at_one_frequency(1050, source_length_m=10, offset_m=3000)
    moment = 10 * report["positions"][0]["current_a"] * 4 / math.pi / math.sqrt(2)
    wavenumber = math.sqrt(2 * math.pi * 1050 * 4e-7 * math.pi / 100)
    expected_t = 4e-7 * math.pi * moment / (math.pi * wavenumber * 3000**3)
    assert report["lines"][0]["signal_t"] == pytest.approx(expected_t, rel=0.03)


@pytest.mark.parametrize("grounding_ohm", [10, 40, 90, 900])
def test_the_transmitter_accepts_every_current(grounding_ohm):
    report = planned(UNIFORM, grounding_ohm=grounding_ohm, source_v=1e3, most_current_ma=2e4)
    for position in report["positions"]:
        gts1.check_tuning(
            gts1.Tuning(position["base_hz"], position["current_a"], 1), report["load_ohm"]
        )
    currents_a = [position["current_a"] for position in report["positions"]]
    assert currents_a == sorted(currents_a, reverse=True)


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ({"gear": {"offset_m": 4000}}, "lost in the noise"),
        ({"gear": {"grounding_ohm": 2000}}, "load"),
        ({"gear": {"source_v": 5}}, "least current"),
        ({"gear": {"target_depth_m": 500}}, "target"),
        ({"gear": {"highest_hz": 3e6}}, "1 MHz"),
        ({"receiver_m": [-410, 290]}, "null"),
    ],
)
def test_a_shortfall_is_named(case, cause):
    report = design({"model": UNIFORM, "frequency_hz": [1e5, 1e6], **case}).report
    assert not report["feasible"]
    assert cause in " ".join(report["shortfalls"])


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ({"model": {"rho_ohmm": [1, 2]}}, "thickness_m"),
        ({"gear": {"weak_mv": 1}}, "weak_mv"),
        ({"gear": {"lowest_hz": 5e4, "highest_hz": 2e4}}, "No band"),
        ({"frequency_hz": [10, 100]}, "No band"),
        ({"receiver_m": [50, 0]}, "on the cable"),
        ({"receiver_m": [0, 1e5]}, "wavelengths"),
    ],
)
def test_a_case_that_cannot_be_planned_is_refused(case, cause):
    with pytest.raises(UserError, match=cause):
        design({"model": UNIFORM, "frequency_hz": [1e6], **case})


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ({**UNIFORM, "rho_vertical_ohmm": [200]}, ()),
        ({"model": {**UNIFORM, "permittivity": 1}}, ()),
        ({"method": "rmt", "model": UNIFORM}, ()),
        (UNIFORM, ("--method", "RMT")),
        (UNIFORM, ("--cable", "400")),
    ],
)
def test_the_command_knows_the_method_and_prints_the_plan(run, case, options):
    Path("m.json").write_text(json.dumps(case))
    header, *rows = run("plan", "m.json", *options).stdout.splitlines()
    assert header == "band,base_hz,current_a,source_length_m,along_m,offset_m"
    assert [row.split(",")[:2] for row in rows] == [
        ["D1", "1125"],
        ["D2", "10575"],
        ["D4", "105075"],
    ]
