"""The baseline, the increments and the flags of a loop sounding."""

import math
from dataclasses import replace

import pytest

from fieldapp.core.verdict import Verdict
from fieldapp.methods.assessment import full_result
from tests.loop_sweeps import (
    SWEEP_HZ,
    TWO_LAYERS,
    added,
    assess,
    baseline,
    measured,
    reading,
    station,
)
from tests.soundings import codes

BASELINE = baseline(measured(None))


def judge(readings, *others):
    return assess(station(readings), *others, fits=False)


def column(assessed, key):
    return [row[key] for row in full_result(assessed).to_dict()["readings"]]


def changed(readings, index, **factors):
    values = readings[index].values
    values = {**values, **{key: values[key] * factor for key, factor in factors.items()}}
    return [*readings[:index], replace(readings[index], values=values), *readings[index + 1 :]]


@pytest.mark.parametrize("rho_ohmm", [0.3, 20, 500])
@pytest.mark.parametrize("height_m", [0, 3])
def test_a_half_space_shows_its_own_resistivity(rho_ohmm, height_m):
    loop = {"radius_m": 15, "turns": 3, "height_m": height_m}
    found = assess(station(added(([rho_ohmm], []), loop=loop), **loop), fits=False)
    assert column(found, "rhoa_ohmm") == pytest.approx([rho_ohmm] * len(SWEEP_HZ), rel=2e-3)
    assert found.verdict is Verdict.OK


@pytest.mark.parametrize("hz", [SWEEP_HZ, [1800, 5000, 12e3, 40e3, 90e3]], ids=["same", "between"])
@pytest.mark.parametrize("key", ["delta_r_ohm", "delta_l_h"])
def test_the_baseline_and_its_capacitance_are_taken_off(hz, key):
    found = judge(measured(TWO_LAYERS, hz), BASELINE)
    expected = [reading.values[key] for reading in added(TWO_LAYERS, hz)]
    assert column(found, key) == pytest.approx(expected, rel=5e-3)
    assert found.verdict is Verdict.OK
    assert found.station_result().baseline_station == "B"


@pytest.mark.parametrize("other", [{"turns": 3}, {"radius_m": 21}, {"ground": "survey"}])
def test_only_a_baseline_of_the_same_loop_serves(other):
    found = judge(measured(TWO_LAYERS), baseline(measured(None), **other))
    assert codes(found) == ["no_baseline"]
    assert set(column(found, "rhoa_ohmm")) == {None}
    assert found.plot().series


def test_a_baseline_is_not_extrapolated():
    found = judge(measured(TWO_LAYERS), baseline(measured(None, SWEEP_HZ[:-2])))
    assert codes(found) == ["beyond_baseline"]
    assert column(found, "used") == [True] * 11 + [False] * 2


@pytest.mark.parametrize(
    ("utc", "name"),
    [
        ("2025-06-01T15:00:00Z", "B1"),
        ("2025-06-02T07:30:00Z", "B2"),
        (None, "B2"),
        ("2025-06-01", "B1"),
    ],
)
def test_the_baseline_nearest_in_time_serves(utc, name):
    def dated(earth, utc):
        return [replace(reading, utc=utc) for reading in measured(earth)]

    own = [baseline(dated(None, f"2025-06-0{day}T08:00:00Z"), f"B{day}") for day in (1, 2)]
    assert judge(dated(TWO_LAYERS, utc), *own).station_result().baseline_station == name


def test_resistive_ground_is_below_the_accuracy():
    found = judge(measured(([1e5], [])), BASELINE)
    assert {code for judged in found.judged for code in codes(judged)} == {"below_accuracy"}
    assert not any(column(found, "used"))


def test_frequencies_near_the_resonance_are_not_used():
    own = baseline(measured(None, capacitance_f=1e-9))
    found = judge(measured(TWO_LAYERS, capacitance_f=1e-9), own)
    resonance_hz = 1 / (2 * math.pi * math.sqrt(8e-4 * 1e-9))
    assert found.station_result().resonance_hz == pytest.approx(resonance_hz, rel=0.02)
    assert [codes(judged) for judged in found.judged] == [[]] * 11 + [["resonance"]] * 2
    assert column(found, "used") == [True] * 11 + [False] * 2


@pytest.mark.parametrize(
    ("factors", "code"),
    [
        ({"delta_r_ohm": -1}, "wrong_sign"),
        ({"delta_l_h": -1}, "wrong_sign"),
        ({"delta_r_ohm": 1.4}, "outlier"),
        ({"delta_l_h": 0.6}, "outlier"),
        ({"delta_l_h": 1e6}, "impossible"),
    ],
)
def test_one_bad_reading_is_flagged_alone(factors, code):
    found = judge(changed(added(TWO_LAYERS), 6, **factors))
    assert [codes(judged) for judged in found.judged] == [[]] * 6 + [[code]] + [[]] * 6
    assert found.verdict is Verdict.REDO
    assert not found.judged[6].used


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ({"status": 1}, "overload"),
        ({"status": 4, "resistance_ohm": 3, "inductance_h": 8e-4}, "meter_status"),
        ({"resistance_ohm": 3}, "no_value"),
        ({"resistance_ohm": 3e5, "inductance_h": -0.2}, "not_a_loop"),
    ],
)
def test_a_failed_reading_is_redone(values, code):
    failed = reading(SWEEP_HZ[0], **values)
    assert judge([failed], BASELINE).unfinished() == failed.position
    found = judge([failed, *measured(TWO_LAYERS)], BASELINE)
    assert codes(found.judged[0]) == [code]
    assert found.verdict is Verdict.OK


def test_repeats_that_disagree_are_flagged():
    first = added(TWO_LAYERS)[5:6]
    found = judge(first + changed(first, 0, delta_r_ohm=1.2))
    assert [codes(judged) for judged in found.judged] == [[], ["repeat"]]


def test_a_wrong_baseline_reading_spoils_no_sounding():
    own = baseline(changed(measured(None), 5, resistance_ohm=1.5))
    assert codes(assess(own).judged[5]) == ["outlier"]
    expected = column(judge(added(TWO_LAYERS)), "rhoa_ohmm")
    found = column(judge(measured(TWO_LAYERS), own), "rhoa_ohmm")
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_plain_noise_is_not_flagged(seed):
    assert judge(added(TWO_LAYERS, noise=0.02, seed=seed)).verdict is Verdict.OK


@pytest.mark.parametrize("factor", [0, 1e-9], ids=["zero", "wrong-unit"])
@pytest.mark.parametrize(("key", "quantity"), [("delta_l_h", "dL"), ("delta_r_ohm", "dR")])
def test_an_increment_that_is_zero_throughout_is_flagged(key, quantity, factor):
    readings = added(TWO_LAYERS)
    for index in range(len(readings)):
        readings = changed(readings, index, **{key: factor})
    (flag,) = judge(readings).flags
    assert (flag.code, flag.cause.split()[0]) == ("zero_increment", quantity)


def test_an_increment_that_was_not_read_or_is_rightly_faint_is_not_flagged():
    only_resistances = [
        replace(reading, values={"delta_r_ohm": reading.values["delta_r_ohm"]})
        for reading in added(TWO_LAYERS)
    ]
    assert codes(judge(only_resistances)) == []
    faint = judge(measured(([300], []), SWEEP_HZ[:6]), BASELINE)
    assert {
        part for increment, _rhoa in faint.sweep.used_increments for part in increment.clear_ohm
    } == {0}
    assert not faint.flags
