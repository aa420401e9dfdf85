"""A verdict says whether measuring again would help."""

from dataclasses import replace

import pytest

from fieldapp.core.records import Place, Station
from fieldapp.core.verdict import Verdict
from fieldapp.methods.registry import get_method
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.judging import JudgedSounding, judged_sounding, stitched_of
from fieldapp.methods.ves.neighbours import neighbours_of
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.physics.dc.layered import Earth
from fieldapp.processing.reading import ReadOptions, read_file
from fieldapp.processing.station_index import StationIndex
from fieldapp.storage.entries import place_entry, station_entries
from fieldapp.storage.survey import Survey
from tests import ground
from tests.soundings import FIELD, H_EARTH, PLAN, codes, fit, judge, reading, readings_over, scaled

CLEAN = readings_over(H_EARTH, noise=0.01)
WENNER = [Spacing(array=Array.WENNER, ab2_m=1.5 * 1.3**step) for step in range(18)]
GATE_ROWS = [
    row for row, at in enumerate(PLAN) if [other.ab2_m for other in PLAN].count(at.ab2_m) > 1
]


def changed(readings, rows, factor):
    return [scaled(old, factor) if row in rows else old for row, old in enumerate(readings)]


def alarms(sounding):
    """The first code of each reading that isn't OK."""
    judged = enumerate(sounding.judged)
    return {row: codes(entry)[0] for row, entry in judged if entry.verdict is not Verdict.OK}


def station_flags(sounding):
    return [(flag.code, flag.verdict) for flag in sounding.flags]


def at_voltage(original, voltage_v, **values):
    current_a = voltage_v / original.values["resistances_ohm"][0]
    return replace(original, values={"voltage_v": voltage_v, "current_a": current_a, **values})


def test_faultless_soundings_over_realistic_ground_are_ok():
    soundings = [found for kind in ground.TARGETS for found in ground.soundings(kind, 6, 2000)]
    verdicts = [judge(found.station.readings).verdict for found in soundings]
    assert verdicts.count(Verdict.OK) > 0.9 * len(verdicts)


@pytest.mark.skipif(not FIELD.is_dir(), reason="the field files are not at hand")
def test_the_soundings_of_boundiali_are_ok():
    stations = read_file(FIELD / "ves/ivorycoast_boundiali_wide.csv", ReadOptions()).stations
    for related in (RelatedStations(stations), RelatedStations()):
        for judged in (judged_sounding(station, related) for station in stations):
            assert alarms(judged) == {}
            assert all(flag.verdict is Verdict.OK for flag in judged.flags)


@pytest.mark.parametrize("factor", [1.25, 0.8])
@pytest.mark.parametrize("row", GATE_ROWS)
def test_a_blunder_inside_a_gate_is_named(row, factor):
    stepped = [
        scaled(original, {0.5: 1.1, 20: 0.9}.get(original.position["mn2_m"], 1))
        for original in CLEAN
    ]
    assert alarms(judge(changed(stepped, [row], factor))) == {row: "outlier"}


@pytest.mark.parametrize(("noise", "found"), [(0.005, {9: "outlier"}), (0.1, {})])
def test_a_small_slip_is_judged_by_the_soundings_own_noise(noise, found):
    readings = readings_over(H_EARTH, WENNER, noise)
    readings[9] = scaled(readings_over(H_EARTH, WENNER)[9], 1.27)
    assert alarms(judge(readings)) == found


def test_a_repeat_that_agrees_clears_a_small_outlier():
    readings = changed(readings_over(H_EARTH, WENNER, 0.005), [9], 1.27)
    assert alarms(judge(readings)) == {9: "outlier"}
    assert alarms(judge([*readings, scaled(readings[9], 1.01)])) == {}


@pytest.mark.parametrize("factor", [0.5, 10])
def test_a_curve_cannot_begin_that_steeply(factor):
    assert alarms(judge(changed(readings_over(Earth((100,), ()))[1:3], [0], factor))) == {
        0: "outlier",
        1: "outlier",
    }


def line_with(first_readings):
    others = [readings_over(H_EARTH, noise=0.02, seed=seed) for seed in range(3)]
    return [
        Station("ves", f"VES {number}", readings=tuple(readings))
        for number, readings in enumerate([first_readings, *others], 1)
    ]


def test_neighbours_show_a_slip_that_could_pass_for_a_top_layer():
    line = line_with(changed(CLEAN, [0], 2)[:3])
    assert judged_sounding(line[0], RelatedStations()).judged[0].used
    assert alarms(judged_sounding(line[0], RelatedStations(line))) == {0: "outlier"}


@pytest.mark.parametrize("kind", ["permafrost", "karst", "gravel"])
def test_neighbours_on_other_ground_accuse_nobody(kind):
    line = line_with(ground.sounding(kind, 0).station.readings)
    alone, among = (judged_sounding(line[0], RelatedStations(others)) for others in ((), line))
    assert alarms(among) == alarms(alone) == {}


def test_a_damaged_neighbour_is_passed_over():
    line = line_with(changed(CLEAN, [0], 2)[:3])
    line[1] = replace(line[1], readings=(replace(CLEAN[0], position={"ab2_m": "x"}),))
    related = RelatedStations(line)
    assert alarms(judged_sounding(line[0], related)) == {0: "outlier"}
    assert stitched_of(line[1], related) is None


def test_only_the_nearest_of_a_long_line_are_judged_for_a_reading(monkeypatch):
    doubtful = tuple(changed(CLEAN, [0], 2)[:3])
    line = [
        Station("ves", f"VES {number}", readings=doubtful if number == 150 else tuple(CLEAN))
        for number in range(300)
    ]
    judged, alone = [], JudgedSounding.alone
    monkeypatch.setattr(JudgedSounding, "alone", lambda seen: judged.append(seen) or alone(seen))
    judged_sounding(line[150], RelatedStations(line))
    assert {station.name for station in judged} == {f"VES {number}" for number in range(148, 153)}


@pytest.mark.parametrize(
    "place",
    [
        lambda metres: Place(x_m=metres, y_m=40),
        lambda metres: Place(latitude=60, longitude=179.99 + metres / 55_600),
        lambda metres: Place(x_m=metres),
    ],
    ids=["grid", "GNSS", "along the line"],
)
def test_a_survey_finds_the_same_neighbours_and_boreholes_as_a_file(place, tmp_path):
    stations = [
        Station("ves", f"at {metres} m, no. 1", place=place(metres))
        for metres in (0, 50, *range(100, 500, 40), 1500, 5000)
    ]
    with Survey(tmp_path / "site.sqlite", "crew") as survey:
        for station in stations:
            survey.append(station_entries(station))
        survey.append(place_entry(station, {"borehole_m": 20}) for station in stations[-2:])
        everything = survey.stations()
        live = StationIndex(survey).related(get_method("ves"), everything[0])
    expected = [*everything[1 : 1 + limits.MOST_NEIGHBOURS], everything[-2]]
    assert neighbours_of(everything[0], RelatedStations(everything)) == expected
    assert list(live.stations) == [everything[0], *expected]


def test_a_habit_of_the_plan_is_one_remark():
    wide = [Spacing(ab2_m=ab2_m, mn2_m=ab2_m / 2.5) for ab2_m in (1, 2, 4, 8, 16, 32)]
    sounding = judge(readings_over(H_EARTH, wide))
    assert station_flags(sounding) == [("mn_too_wide", Verdict.OK)]
    assert "6, from AB/2 1 m" in sounding.flags[0].cause
    assert not any(entry.flags for entry in sounding.judged)


def test_ground_that_is_not_layered_is_a_remark():
    sounding = fit(readings_over(H_EARTH, WENNER, noise=0.09, seed=1))
    assert ("misfit", Verdict.OK) in station_flags(sounding)
    assert sounding.verdict is Verdict.OK


@pytest.mark.parametrize(
    ("voltage_v", "floor", "verdict"),
    [(2e-3, {}, "ok"), (2e-4, {}, "check"), (2e-3, {"weak_v": 3e-3}, "check")],
    ids=["under the textbook's floor", "far under it", "under the meter's own"],
)
def test_weak_signals_are_said_once(voltage_v, floor, verdict):
    readings = readings_over(H_EARTH, WENNER)
    readings[-5:] = [
        at_voltage(original, voltage_v * (1 - number / 50), **floor)
        for number, original in enumerate(readings[-5:])
    ]
    sounding = judge(readings)
    assert station_flags(sounding) == [("weak_signal", verdict)]
    assert alarms(sounding) == ({} if verdict == "ok" else {17: "weak_signal"})


def test_a_coarse_reading_stops_mattering_once_the_wider_mn_is_read():
    coarse = replace(CLEAN[5], values={**CLEAN[5].values, "rounding_pct": 17})
    assert alarms(judge([*CLEAN[:5], coarse])) == {5: "few_digits"}
    assert alarms(judge([*CLEAN[:5], coarse, CLEAN[6]])) == {}


@pytest.mark.parametrize(("factor", "verdict"), [(1.35, "ok"), (2, "check")])
def test_a_gate_is_a_remark_while_stitching_can_mend_it(factor, verdict):
    narrowest = [row for row, spacing in enumerate(PLAN) if spacing.mn2_m == 0.5]
    sounding = judge(changed(CLEAN, narrowest, factor))
    assert [code for entry in sounding.judged for code in codes(entry)] == ["gate"]
    assert sounding.verdict == verdict


def test_a_wide_step_with_no_gate_asks_for_one():
    spacings = [Spacing(ab2_m=at.ab2_m, mn2_m=0.5 if at.ab2_m < 15 else 4) for at in WENNER]
    readings = changed(readings_over(H_EARTH, spacings), range(9, 18), 3)
    assert station_flags(judge(readings)) == [("stitching", Verdict.CHECK)]


def test_a_jump_is_said_where_it_starts_until_a_repeat_bears_it_out():
    readings = changed(readings_over(H_EARTH, WENNER), range(12, 18), 1 / 2.8)
    assert alarms(judge(readings)) == {12: "jump"}
    assert judge([*readings, scaled(readings[12], 1.01)]).verdict is Verdict.OK


def test_a_leak_that_grows_with_the_spacing_is_not_taken_for_rough_ground():
    lengths_m = [1.5 * 1.4**step for step in range(14)]
    readings = [
        reading((ab2_m, None), written_rhoa_ohmm=10 * ab2_m * (1 + (ab2_m / 90) ** 2))
        for ab2_m in lengths_m
    ]
    assert judge(readings).verdict is not Verdict.OK


def test_a_long_sounding_is_screened_in_parts():
    spacings = [Spacing(array=Array.WENNER, ab2_m=1.5 * 1.03**step) for step in range(170)]
    readings = changed(readings_over(H_EARTH, spacings, 0.02), [40, 131], 2)
    assert alarms(judge(readings)) == {40: "outlier", 131: "outlier"}
