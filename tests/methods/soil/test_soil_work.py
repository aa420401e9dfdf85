"""Soil susceptibility from the keyboard and the simulator, through the commands."""

import csv
import json
import math
from pathlib import Path

import pytest

from fieldapp.core.records import Origin, Reading, Station
from fieldapp.methods.assessment import full_result
from fieldapp.methods.registry import get_method
from fieldapp.processing.controls import summarise_controls

SOIL = get_method("soil")
BY_HAND = "acquire", "s.sqlite", "--method", "soil", "--instrument", "manual", "--plain"


@pytest.fixture
def typed(run, stations):
    def typed(lines, *settings):
        options = [word for setting in settings for word in ("--set", setting)]
        run(*BY_HAND, "--station", "P1", *options, typed=lines.replace("|", "\n") + "\n")
        return stations("qc", "s.sqlite")[0]

    return typed


def codes(station):
    return [" ".join(flag["code"] for flag in reading["flags"]) for reading in station["readings"]]


def assessed(*taken):
    """Each is a position as typed, the display, and the seconds after noon."""
    readings = []
    for text, display, seconds in taken:
        position = SOIL.fieldwork.typed_position(text.rstrip("!"), {}, None)
        values = SOIL.fieldwork.typed_reading(display, {}, position)
        utc = f"2026-05-01T12:00:{seconds:02}Z"
        readings.append(Reading(position, values, Origin(), utc=utc, control=text.endswith("!")))
    return SOIL.assess(Station("soil", "P", readings=tuple(readings)), None)


def test_the_drift_is_interpolated_in_time():
    point = assessed(("zero", "0.0", 0), ("A 10", "100.0", 10), ("air", "4.0", 40))
    assert point.reading_result(1).susceptibility_si == pytest.approx(99e-5)


def test_the_air_after_a_zeroing_says_nothing_of_the_sample_before_it():
    point = assessed(("air", "8.0", 0), ("A 10", "100.0", 10), ("zero", "0.0", 20))
    assert point.reading_result(1).susceptibility_si == pytest.approx(92e-5)
    assert codes(full_result(point).to_dict()) == ["", "no_air", ""]


def test_a_control_is_compared_with_its_own_sample():
    air = "air", "0", 0
    point = assessed(air, ("A 10", "99", 0), air, ("B 40", "50", 0), air, ("A 10!", "101", 0), air)
    assert summarise_controls(point).differences_pct == pytest.approx([2])


def test_all_that_follows_from_a_sample(typed):
    station = typed("0|100 12.5 20|0|0|90|0", "horizons=A 10", "frequencies=both")
    assert [reading["target"] for reading in station["readings"]] == ["zero", "sample", "air"] * 2
    induced_am = 1e-3 * 50e-6 / (4e-7 * math.pi)
    expected = {
        "susceptibility_si": 1e-3,
        "mass_susceptibility_m3kg": 1e-3 / 1250,
        "frequency_dependence_pct": 10,
        "induced_am": induced_am,
        "total_am": induced_am + 0.02,
        "q_ratio": 0.02 / induced_am,
    }
    for found in (station["samples"][0], station["readings"][1]):
        assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert station["verdict"] == "ok"


def test_cgs_is_turned_into_si(typed):
    (sample,) = typed("0|100|0", "horizons=A 10", "units=cgs")["samples"]
    assert sample["susceptibility_si"] == pytest.approx(4 * math.pi * 1e-4)


def test_a_spoilt_sample_is_asked_for_again(typed):
    station = typed("0.0|50.0|15.0|65.0|15.0", "horizons=A 10")
    assert codes(station) == ["", "drift", "", "", ""]
    assert (station["verdict"], station["readings"][1]["superseded"]) == ("ok", True)
    assert station["samples"][0]["susceptibility_si"] == pytest.approx(50e-5)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("0.0|50.0|4.0", ["", "drift", "drift"]),
        ("0|999.9|50|0", ["", "overflow", "", ""]),
        ("s|50|0", ["no_air", ""]),
        ("0|50|s", ["", "no_air"]),
        ("40", ["air_level"]),
        ("0|-30", ["", "negative"]),
        ("0|50 1250|0", ["", "density", ""]),
        ("0|50|r|60|0", ["", "", "repeat", ""]),
        ("0|100|0|0|110|0", [*[""] * 4, "frequency_dependence", ""]),
        ("0|100|0|0|70|0", [*[""] * 4, "frequency_dependence", ""]),
        ("0|4|0|0|5|0", [""] * 6),
    ],
)
def test_verdicts(typed, lines, expected):
    assert codes(typed(lines, "horizons=A 10", "frequencies=both")) == expected


def test_a_station_left_without_its_last_air_says_so(typed):
    assert [flag["code"] for flag in typed("0|50")["flags"]] == ["air_due"]


@pytest.mark.parametrize("text", ["A 10", "Bt2 - 12.5 HF", "40 - 3", "air HF", "zero", "AB"])
def test_a_position_reads_back_as_it_is_shown(text):
    position = SOIL.fieldwork.typed_position(text, {}, None)
    assert (
        SOIL.fieldwork.typed_position(SOIL.fieldwork.position_text(position), {}, None) == position
    )


@pytest.mark.parametrize("setting", ["horizons=A ten", "horizons=;", "horizons=A -5", "units=x"])
def test_a_bad_set_up_is_refused(run, setting):
    run(*BY_HAND, "--station", "P", "--set", setting, status=1)


def test_forward_is_refused(run):
    refusal = run("forward", "-", typed=json.dumps({"method": "soil"}), status=1)
    assert "no forward model" in refusal.output


def test_the_demo_s_package_reads_back(stations):
    worked = stations("demo", "soil")
    assert [step["verdict"] for step in worked] == ["ok"] * 3
    assert set(codes(worked[0])) == {"", "drift", "overflow"}
    folder = Path("fieldapp-demo")
    assert (folder / "demo.plots.png").exists()
    with (folder / "demo_soil_3_plots.csv").open(encoding="utf-8-sig") as file:
        assert [row["samples"] for row in csv.DictReader(file)] == ["3", "3", "3", "3", "12"]
    again = stations("interpret", folder / "demo_soil_1_readings.csv")
    for before, after in zip(worked, again, strict=True):
        assert codes(after) == codes(before)
        assert after["landscape"] == "slope"
        for key in ("samples", "plot_statistics"):
            assert after[key] == [pytest.approx(row) for row in before[key]]


def test_samples_and_statistics_are_typed():
    point = assessed(("zero", "0.0", 0), ("A 10", "100.0", 10), ("air", "0.0", 20))
    result = full_result(point)
    assert result.samples[0].susceptibility_si == pytest.approx(100e-5)
    assert [(row.horizon, row.samples) for row in result.plot_statistics] == [("A", 1), (None, 1)]
