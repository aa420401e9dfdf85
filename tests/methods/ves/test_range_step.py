"""A step by a round factor, as at a change of the meter's range."""

import pytest

from fieldapp.core.verdict import Verdict
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.physics.dc.layered import Earth
from tests.soundings import H_EARTH, PLAN, codes, fit, journals, judge, readings_over, scaled

WENNER = [Spacing(array=Array.WENNER, ab2_m=1.5 + 3 * step) for step in range(8)]
UNIFORM = Earth((100.0,), ())


def stepped(readings, start, factor):
    return [*readings[:start], *(scaled(reading, factor) for reading in readings[start:])]


def rows_with_a_step(sounding):
    return [row for row, judged in enumerate(sounding.judged) if "range_step" in codes(judged)]


@pytest.mark.parametrize("earth", [UNIFORM, H_EARTH])
@pytest.mark.parametrize("start", [2, 4, 5])
@pytest.mark.parametrize(
    ("factor", "words"),
    [(0.5, "drop by a factor of 2"), (2, "rise by a factor of 2"), (0.1, "drop by a factor of 10")],
)
def test_the_flag_names_the_factor_and_where_it_starts(earth, start, factor, words):
    sounding = judge(stepped(readings_over(earth, WENNER), start, factor))
    assert rows_with_a_step(sounding) == list(range(start, 8))
    assert [judged.verdict for judged in sounding.judged[:start]] == [Verdict.OK] * start
    (flag,) = sounding.flags
    assert flag.cause == f"From AB/2 {WENNER[start].ab2_m:g} m on, the readings {words}."


def test_a_step_inside_a_segment_lasts_through_the_later_gates():
    start = next(row for row, spacing in enumerate(PLAN) if spacing.ab2_m == 9)
    sounding = judge(stepped(readings_over(H_EARTH), start, 0.5))
    assert rows_with_a_step(sounding) == list(range(start, len(PLAN)))


def test_an_exact_step_is_named_among_dipoles_too():
    dipoles = [Spacing(array=Array.DIPOLE, ab2_m=2 + step, mn2_m=1) for step in range(8)]
    assert rows_with_a_step(judge(stepped(readings_over(UNIFORM, dipoles), 4, 2))) == [4, 5, 6, 7]


def test_a_spread_that_is_closed_in_steps_at_its_shorter_spacings():
    sounding = judge(stepped(readings_over(UNIFORM, WENNER[::-1]), 4, 0.5))
    assert rows_with_a_step(sounding) == [4, 5, 6, 7]
    assert sounding.flags[0].cause.startswith("From AB/2 10.5 m on, the readings drop")


def test_the_step_makes_no_false_layer_and_leaves_the_level_in_doubt():
    sounding = fit(stepped(readings_over(UNIFORM, WENNER), 4, 0.5))
    assert sounding.fit.earth.rho_ohmm == pytest.approx([100], rel=1e-3)
    assert sounding.station_result().unresolved
    assert sounding.reduced[-1].rhoa_ohmm == pytest.approx(50)


@pytest.mark.parametrize("blunders", [[4], [7]])
def test_one_blunder_is_no_step(blunders):
    readings = readings_over(UNIFORM, WENNER)
    for row in blunders:
        readings[row] = scaled(readings[row], 0.5)
    assert rows_with_a_step(judge(readings)) == []


@pytest.mark.parametrize("halved", [[3, 4], [2, 3, 4], [2, 3, 4, 5]])
def test_a_range_that_changes_back_is_blamed_on_its_own_rows(halved):
    readings = readings_over(UNIFORM, WENNER)
    for row in halved:
        readings[row] = scaled(readings[row], 0.5)
    flagged = [row for row, judged in enumerate(judge(readings).judged) if judged.flags]
    assert flagged == halved


def test_a_step_of_no_round_size_is_not_named():
    assert rows_with_a_step(judge(stepped(readings_over(UNIFORM, WENNER), 4, 1 / 2.8))) == []


def test_the_workbooks_journals_have_none():
    assert [name for name, (own, _) in journals().items() if rows_with_a_step(judge(own))] == []
