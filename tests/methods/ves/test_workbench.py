"""Ranges, the choice of stitching, models by hand, the smooth model and chargeability."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.core.records import Station
from fieldapp.methods.layers.draft import LayersDraft
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.physics.dc.layered import Earth, apparent_chargeability
from tests.coverage import depth_coverage
from tests.fitting import fit_options
from tests.soundings import H_EARTH, PLAN, codes, judge, reading, readings_over, scaled

CLEAN = readings_over(H_EARTH)
MODEL = {"rho_ohmm": [120, 25, 600], "thickness_m": [4, 20]}


def keys(readings=CLEAN, models=(), **options):
    station = Station("ves", "A", readings=tuple(readings), models=models)
    return VesSounding(station, fit_options(**options)).station_result().to_dict()


def test_ranges_hold_the_true_depth_about_nine_times_in_ten():
    assert 0.85 <= depth_coverage(gated=False, earths=60).held <= 0.97


def test_a_uniform_earths_range_is_that_of_a_mean():
    spacings = [spacing for spacing in PLAN if spacing.mn2_m == 0.5]
    ((low, high),) = keys(readings_over(Earth((100,), ()), spacings), layers=1, ranges=True)[
        "ranges"
    ]["rho_ohmm"]
    # An exact curve counts as lucky, with a noise of 1 % of its own and about as much shared.
    of_mean = 1.645 * 0.01 / math.sqrt(len(spacings))
    assert math.log(100 / low) == pytest.approx(math.log(high / 100))
    assert of_mean < math.log(100 / low) < 4 * of_mean


@pytest.mark.parametrize(
    ("rho2", "known", "open_end"), [(2, "conductance_s", 0), (5000, "transverse_ohmm2", 1)]
)
def test_a_thin_layer_is_known_only_by_its_s_or_its_t(rho2, known, open_end):
    found = keys(readings_over(Earth((100, rho2, 100), (20, 2))), layers=3, ranges=True)
    low, high = found["ranges"][known][1]
    assert low < (2 / rho2 if rho2 < 100 else 2 * rho2) < high < 2 * low
    assert found["ranges"]["rho_ohmm"][1][open_end] is None
    assert found["ranges"]["thickness_m"][1][0] is None
    assert found["unresolved"] == ["rho2", "h2"]


def test_a_fixed_value_is_its_own_range_and_narrows_the_others():
    free, held = (
        keys(layers=3, ranges=True, fixed=fixed)["ranges"] for fixed in ({}, {"rho2": 25})
    )
    assert held["rho_ohmm"][1] == [25, 25]
    assert np.ptp(held["thickness_m"][1]) < np.ptp(free["thickness_m"][1])


@pytest.mark.parametrize(
    ("stitch", "first", "last"),
    [
        ("last", 1, 1),
        ("first", 1.2, 1.2),
        ("1", 1.2, 1.2),
        ("2", 1, 1),
        ("none", 1.2, 1),
        ("average", 1.2**0.2, 1.2**0.2),
    ],
)
def test_the_choice_of_stitching(stitch, first, last):
    readings = [
        scaled(reading, 1.2 if reading.position["mn2_m"] == 0.5 else 1) for reading in CLEAN
    ]
    found, true = (
        keys(own, stitch=stitch, fits=False)["curve"]["rhoa_ohmm"] for own in (readings, CLEAN)
    )
    assert (found[0] / true[0], found[-1] / true[-1]) == pytest.approx((first, last), rel=0.02)


def test_a_given_model_is_taken_as_it_is_or_refined_around_its_fixed_values():
    given = {"rho_ohmm": [100, 25, 1e8], "thickness_m": [3, 30], "fixed": ["rho2"]}
    kept, refined = keys(given=given), keys(given=given | {"rho_ohmm": [100, 25, 900]}, refine=True)
    assert (kept["model"]["rho_ohmm"], kept["misfit_pct"] > 20) == ([100, 25, 1e8], True)
    assert refined["model"]["rho_ohmm"][1] == 25
    assert refined["model"]["thickness_m"] == pytest.approx([4, 20], rel=0.01)


def test_a_saved_model_stands_until_there_are_more_readings():
    saved = ({"rho_ohmm": [1, 2], "thickness_m": [3], "readings": 20},)
    assert keys(CLEAN[:20], saved)["model"] == {"rho_ohmm": [1, 2], "thickness_m": [3]}
    assert keys(CLEAN[:20], saved, automatic=True)["curve_type"] == "H"
    assert not keys(CLEAN, saved)["saved"]


def test_the_smooth_model_fits_and_has_the_conductor_where_it_is():
    smooth = keys(smooth=True)["smooth"]
    deepest = int(np.argmin(smooth["rho_ohmm"]))
    assert smooth["misfit_pct"] < 2
    assert 4 < sum(smooth["thickness_m"][: deepest + 1]) < 24


def test_each_layers_chargeability_comes_back():
    apparent = apparent_chargeability(H_EARTH, [5, 40, 0], [spacing.electrodes for spacing in PLAN])
    readings = [
        replace(reading, values={**reading.values, "chargeability_mvv": value})
        for reading, value in zip(CLEAN, apparent, strict=True)
    ]
    assert keys(readings)["model"]["chargeability_mvv"] == pytest.approx([5, 40, 0], abs=0.3)


def test_voltages_on_the_meters_last_digit_are_to_be_redone():
    voltages = {1: 1e-3, 3: 19.1e-6, 5: 19.1e-6, 7: 28.6e-6, 10: 19.1e-6}
    sounding = judge(
        [reading((ab2_m, 0.2), voltage_v=u, current_a=0.012) for ab2_m, u in voltages.items()]
    )
    assert ["last_digit" in codes(judged) for judged in sounding.judged] == [False] + [True] * 4


@pytest.mark.parametrize(
    ("edit", "rho_ohmm", "thickness_m"),
    [
        (lambda draft: draft.split(1), [120, 25, 25, 600], [4, 8, 12]),
        (lambda draft: draft.split(2), [120, 25, 600, 600], [4, 20, 36]),
        (lambda draft: draft.merged(0), [math.sqrt(3000), 600], [24]),
        (lambda draft: draft.merged(2), [120, math.sqrt(15000)], [4]),
        (lambda draft: draft.with_value(0, "h", 6), [120, 25, 600], [6, 20]),
        (lambda draft: draft.with_value(0, "depth", 6), [120, 25, 600], [6, 18]),
        (lambda draft: draft.with_value(1, "depth", 30), [120, 25, 600], [4, 26]),
    ],
)
def test_editing_by_hand(edit, rho_ohmm, thickness_m):
    found = edit(LayersDraft.of(MODEL)).as_json()
    assert found["rho_ohmm"] + found["thickness_m"] == pytest.approx(rho_ohmm + thickness_m)


def test_fixed_values_move_with_their_layer():
    draft = LayersDraft.of(MODEL).toggled(2, "rho").toggled(0, "depth")
    assert draft.split(1).as_json()["fixed"] == ["h1", "rho4"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda draft: draft.merged(0).merged(0),
        lambda draft: draft.with_value(2, "h", 5),
        lambda draft: draft.with_value(0, "depth", 25),
        lambda draft: draft.with_value(0, "rho", 0),
        lambda _draft: LayersDraft.of({"rho_ohmm": [1] * 30, "thickness_m": [1] * 29}).split(0),
    ],
)
def test_impossible_edits_are_refused(edit):
    with pytest.raises(UserError):
        edit(LayersDraft.of(MODEL))


def test_a_layer_keeps_its_anisotropy_through_edits():
    draft = LayersDraft.of(MODEL | {"rho_vertical_ohmm": [120, 100, 600]})
    edited = draft.with_value(1, "rho", 50).split(1).merged(1)
    assert edited.as_json()["rho_vertical_ohmm"] == pytest.approx([120, 200, 600])
