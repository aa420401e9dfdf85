import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.ves.fieldwork import default_plan, movement
from fieldapp.methods.ves.method import METHOD
from fieldapp.methods.ves.spacing import Array, Spacing
from tests.soundings import PLAN


def test_the_default_plan_goes_small_large_large_small_through_each_gate():
    lengths = [(spacing.ab2_m, spacing.mn2_m) for spacing in PLAN]
    assert lengths[4:11] == [(9, 0.5), (15, 0.5), (15, 5), (25, 5), (25, 0.5), (40, 5), (65, 5)]
    assert (len(lengths), lengths[0], lengths[-1]) == (25, (1.5, 0.5), (1500, 250))


@pytest.mark.parametrize("array", Array)
def test_every_plan_has_positive_factors_and_a_reserve(array):
    usual, further = default_plan(array)
    assert all(spacing.factor_m > 0 and spacing.is_complete for spacing in usual + further)
    assert further[0].ab2_m > usual[-1].ab2_m


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        (None, PLAN[0], "Move A, B to 1.5 m; M, N to 0.5 m"),
        (PLAN[0], PLAN[1], "Move A, B to 3 m"),
        (PLAN[5], PLAN[6], "Move M, N to 5 m"),
        (PLAN[5], PLAN[5], "Again, at the same places"),
        (None, Spacing(array=Array.THREE_ELECTRODE, ab2_m=9, mn2_m=1), "Move A -9; M, N to 1 m"),
    ],
)
def test_it_names_only_the_electrodes_that_move(before, after, words):
    assert movement(before, after) == words


def test_a_typed_position_keeps_the_mn_in_use():
    assert (
        METHOD.fieldwork.typed_position("7,5", {}, PLAN[0].as_json())
        == Spacing(ab2_m=7.5, mn2_m=0.5).as_json()
    )


@pytest.mark.parametrize("text", ["", "5 5", "-3 1", "1 2 3", "nan 1", "1e99 1"])
def test_an_impossible_position_is_refused(text):
    with pytest.raises(UserError):
        METHOD.fieldwork.typed_position(text, {}, None)


@pytest.mark.parametrize(
    ("instrument", "texts", "words"),
    [
        ("lippmann", {"current_ma": "20"}, "current must be one of"),
        ("lippmann", {"mode": "ip"}, "not one of resistivity"),
        ("sas1000", {"current_ma": "2000"}, "1 to 1000 mA"),
        ("sas1000", {"stacks": "2.5"}, "whole number"),
        ("manual", {"array": "square"}, "not one of schlumberger"),
        ("manual", {"weak_mv": "-1"}, "not a positive number"),
    ],
)
def test_a_setting_that_the_meter_lacks_is_refused_and_never_clipped(instrument, texts, words):
    with pytest.raises(UserError, match=words):
        METHOD.fieldwork.checked_setup(instrument, texts)
