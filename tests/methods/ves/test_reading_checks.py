import math

import pytest

from fieldapp.core.verdict import Verdict
from tests.soundings import codes, judge, reading

GOOD = {"voltage_v": 0.1, "current_a": 0.1}
K = math.pi * 99 / 2


@pytest.mark.parametrize(
    ("values", "flags", "verdict"),
    [
        ({}, [], "ok"),
        ({"current_a": 0}, ["open_circuit"], "redo"),
        ({"voltage_v": 1e-8, "current_assumed": True, "weak_v": 2e-5}, ["open_circuit"], "redo"),
        ({"voltage_v": 0}, ["no_signal"], "redo"),
        ({"voltage_v": -0.1}, ["polarity"], "redo"),
        ({"voltage_v": 0.004}, ["weak_signal"], "check"),
        ({"voltage_v": 0.004, "weak_v": 2e-5}, [], "ok"),
        ({"clipped": True}, ["clipping"], "redo"),
        ({"rounding_pct": 7}, ["few_digits"], "ok"),
        ({"rounding_pct": 17}, ["few_digits"], "check"),
        ({"rounding_pct": 50}, ["few_digits"], "redo"),
        ({"deviation_pct": 6}, ["stack_deviation"], "check"),
        ({"deviation_pct": 20}, ["stack_deviation"], "redo"),
        ({"written_rhoa_ohmm": K * 1.01}, [], "ok"),
        ({"written_rhoa_ohmm": K * 1.1}, ["written_mismatch"], "check"),
        ({"written_factor_m": K * 2}, ["written_mismatch"], "check"),
        ({"resistances_ohm": [10]}, ["written_mismatch"], "check"),
    ],
)
def test_a_reading_alone(values, flags, verdict):
    (judged,) = judge([reading((10, 1), **GOOD | values)]).judged
    assert (codes(judged), judged.verdict) == (flags, verdict)
    assert judged.used == (verdict != "redo")
    assert all(flag.cause and flag.remedy for flag in judged.flags)


def test_mn_wider_than_a_third_of_ab():
    assert codes(judge([reading((10, 5), **GOOD)]).judged[0]) == ["mn_too_wide"]


def test_a_negative_resistivity_is_never_flipped():
    sounding = judge([reading((10, 1), voltage_v=-0.1, current_a=0.1)])
    assert sounding.reduced[0].rhoa_ohmm == pytest.approx(-K)


def test_a_negative_voltage_with_a_negative_factor_is_normal():
    from fieldapp.methods.ves.spacing import Spacing

    swapped = Spacing(ab2_m=10, mn2_m=1, electrodes_m=(-10, 10, 1, -1))
    sounding = judge([reading(swapped, voltage_v=-0.1, current_a=0.1)])
    assert sounding.reduced[0].rhoa_ohmm == pytest.approx(K)
    assert sounding.judged[0].verdict is Verdict.OK


def test_identical_repeats_keep_the_error_floor():
    (reduced,) = judge([reading((10, 1), resistances_ohm=[2, 2, 2])]).reduced
    assert (reduced.deviation_pct, reduced.error) == (0, 0.03)
