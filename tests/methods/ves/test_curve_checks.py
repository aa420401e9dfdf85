from dataclasses import replace

import numpy as np
import pytest

from fieldapp.core.verdict import Verdict
from fieldapp.methods.ves.fieldwork import default_plan
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.physics.dc.layered import Earth, apparent_resistivity_ohmm
from tests.slips import Tally, replay
from tests.soundings import H_EARTH, PLAN, codes, journals, judge, reading, readings_over, scaled

CLEAN = readings_over(H_EARTH)
ONE_AB_GATES = [
    spacing
    for spacing in PLAN
    if (spacing.ab2_m, spacing.mn2_m) not in {(25, 0.5), (100, 5), (325, 20), (1000, 75)}
]


def row_at(ab2_m, mn2_m):
    return PLAN.index(Spacing(ab2_m=ab2_m, mn2_m=mn2_m))


def flagged(sounding):
    return {row: codes(judged) for row, judged in enumerate(sounding.judged) if judged.flags}


def with_slip(row, factor):
    return [
        scaled(reading, factor) if index == row else reading for index, reading in enumerate(CLEAN)
    ]


def with_segments_off(readings, factors):
    return [scaled(reading, factors.get(reading.position["mn2_m"], 1)) for reading in readings]


@pytest.mark.parametrize("array", Array)
@pytest.mark.parametrize(
    "earth",
    [H_EARTH, Earth((500,), ()), Earth((3000, 10), (8,)), Earth((10, 1e5), (3,))],
    ids=["H", "uniform", "steep fall", "insulator"],
)
def test_layers_raise_no_flag_at_any_moment(array, earth):
    readings = readings_over(earth, default_plan(array)[0])
    assert [flagged(judge(readings[:count])) for count in range(1, len(readings) + 1)] == [
        {}
    ] * len(readings)


def test_the_workbooks_blunders_are_found_and_its_good_rows_left_alone():
    alarms = {"blunder": [], "good": [], "unscored": []}
    for readings, labels in journals().values():
        for judged, label in zip(judge(readings).judged, labels, strict=True):
            is_outlier = "outlier" in codes(judged)
            alarms[label].append(is_outlier or (label == "good" and judged.verdict is Verdict.REDO))
    assert alarms["blunder"] == [True] * 7
    assert np.mean(alarms["good"]) <= 0.01


def test_seeded_slips_are_caught_live():
    tally = replay(2, replay(1, Tally()))
    assert tally.caught_by_next >= 0.9 * tally.slips
    assert tally.false_alarms <= 0.02 * tally.good


def resistance_at(ab2_m, mn2_m):
    return readings_over(H_EARTH, [Spacing(ab2_m=ab2_m, mn2_m=mn2_m)])[0].values["resistances_ohm"][
        0
    ]


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (10, "decimal slip"),
        (0.01, "decimal slip"),
        (1000, "Wrong units"),
        (resistance_at(150, 5) / resistance_at(150, 20), "MN/2 still 5 m"),
        (resistance_at(100, 20) / resistance_at(150, 20), "at AB/2 100 m"),
        (6, "leaking"),
    ],
)
def test_an_outlier_says_what_would_explain_it(factor, words):
    row = row_at(150, 20)
    sounding = judge(with_slip(row, factor))
    assert flagged(sounding) == {row: ["outlier"]}
    assert words in sounding.judged[row].flags[0].message


@pytest.mark.parametrize("row", range(len(PLAN)))
def test_a_blunder_anywhere_leaves_the_curve_where_it_was(row):
    sounding, clean = judge(with_slip(row, 0.1)), judge(CLEAN).curve
    assert list(flagged(sounding)) == [row]
    expected = dict(zip(clean.ab2_m, clean.rhoa_ohmm, strict=True))
    # A gate that has lost its narrow MN shows the wide one's own resistivity at that spacing.
    for ab2_m, rhoa in zip(sounding.curve.ab2_m, sounding.curve.rhoa_ohmm, strict=True):
        assert rhoa == pytest.approx(
            expected[ab2_m], rel=0.15 if ab2_m == PLAN[row].ab2_m else 0.02
        )


@pytest.mark.parametrize("plan", [PLAN, ONE_AB_GATES], ids=["two AB", "one AB"])
@pytest.mark.parametrize(
    "factors", [{0.5: 1.1, 5: 0.95, 20: 1.08}, {0.5: 0.4}], ids=["small", "wide"]
)
def test_stitching_scales_segments_to_the_last(plan, factors):
    curve = judge(with_segments_off(readings_over(H_EARTH, plan), factors)).curve
    true = apparent_resistivity_ohmm(H_EARTH, [spacing.electrodes for spacing in curve.spacings])
    assert curve.ab2_m == tuple(sorted({spacing.ab2_m for spacing in plan}))
    assert curve.rhoa_ohmm == pytest.approx(true, rel=0.05)
    assert curve.rhoa_ohmm[-1] == pytest.approx(true[-1])


def test_a_curve_without_gates_is_its_own_readings():
    sounding = judge(readings_over(H_EARTH, default_plan(Array.WENNER)[0], noise=0.03))
    assert sounding.curve.rhoa_ohmm == pytest.approx(
        [reduced.rhoa_ohmm for reduced in sounding.reduced]
    )
    assert sounding.station_result().gates == []


def test_a_wide_step_is_a_gate_and_no_outlier():
    found = flagged(judge(with_segments_off(CLEAN, {0.5: 0.4})))
    assert found == {row_at(15, 5): ["gate"]}


def test_a_gates_two_ratios_must_agree():
    readings = with_slip(row_at(65, 5), 1.08)
    readings[row_at(100, 5)] = scaled(readings[row_at(100, 5)], 0.92)
    ((row, found),) = flagged(judge(readings)).items()
    assert (PLAN[row].ab2_m in {65, 100}, found) == (True, ["gate_ratios"])


def test_a_rise_steeper_than_45_degrees():
    rhoa = {10: 100, 15: 150, 25: 250, 40: 465}
    readings = [reading((ab2_m, None), written_rhoa_ohmm=value) for ab2_m, value in rhoa.items()]
    assert flagged(judge(readings)) == {3: ["steep_rise"]}


def test_repeats_that_differ():
    assert flagged(judge([*CLEAN[:5], scaled(CLEAN[4], 1.04)])) == {}
    assert flagged(judge([*CLEAN[:5], scaled(CLEAN[4], 1.08)])) == {5: ["repeat"]}


def test_a_slip_does_not_become_right_by_being_repeated():
    slip = scaled(CLEAN[10], 2)
    assert list(flagged(judge([*CLEAN[:10], slip, slip]))) == [10, 11]


def test_a_good_repeat_takes_a_bad_reading_out_of_force():
    bad = [*CLEAN[:10], scaled(CLEAN[10], 10)]
    assert judge(bad).verdict is Verdict.REDO
    sounding = judge([*bad, CLEAN[10]])
    assert sounding.verdict is Verdict.OK
    assert (sounding.judged[10].superseded, sounding.judged[10].used) == (True, False)


def test_striking_out_and_overruling():
    slip = scaled(CLEAN[10], 10)
    struck = judge([*CLEAN[:10], replace(slip, struck=True), *CLEAN[11:]])
    assert (struck.verdict, struck.judged[10].used) == (Verdict.OK, False)
    kept = judge([*CLEAN[:10], replace(slip, overruled=True), *CLEAN[11:]])
    assert (kept.verdict, kept.judged[10].used) == (Verdict.OK, True)
    assert "outlier" in codes(kept.judged[10])


def test_the_first_two_readings_share_the_blame_until_a_third_settles_it():
    readings = with_slip(0, 0.1)
    assert list(flagged(judge(readings[:2]))) == [0, 1]
    assert list(flagged(judge(readings[:4]))) == [0]


def test_a_tenfold_drop_at_the_second_reading_deserves_a_look():
    assert flagged(judge(with_slip(1, 0.1)[:2])) == {0: ["off_curve"], 1: ["off_curve"]}


def test_rough_ground_hides_no_reading_that_is_far_off():
    sounding = judge(readings_over(H_EARTH, default_plan(Array.WENNER)[0], noise=0.25))
    assert ["off_curve"] in [found[:1] for found in flagged(sounding).values()]
