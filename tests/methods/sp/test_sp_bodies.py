import json

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.sp.fit.depths import bottom_m
from fieldapp.methods.sp.fit.problem import BodyProblem, ObservedCurve, TrialBody
from fieldapp.methods.sp.shapes import KEYS, default_body, forward
from fieldapp.physics.potential.polarised import (
    corners,
    half_width_depths,
    potential_mv,
    prism_potential,
    step_potentials,
)
from tests import unexpected_sp
from tests.polarised_profiles import X_M, explained, observed_mv, one_body, row_of_beds
from tests.soundings import DATA

TRUTH = json.loads((DATA / "reference/truth.json").read_text())["sp"]
REFERENCE = np.loadtxt(DATA / "reference/profile_sp.csv", delimiter=",", skiprows=1).T
BED = default_body("bed", 400.0, 20.0) | {"dip_deg": 70.0}
BED_MV = observed_mv([BED], np.random.default_rng(0))


def tops_m(explanation):
    return [body.top_m for body in explanation.result.bodies]


def test_the_reference_gives_two_bodies_that_forward_takes_back():
    found = explained(*REFERENCE)
    keys, (x_m, values_mv) = (
        json.loads(json.dumps(found.result.to_dict(), allow_nan=False)),
        REFERENCE,
    )
    assert tops_m(found) == pytest.approx([20, 10], rel=0.1)
    assert [body.keys() for body in keys["bodies"]] == [body.keys() for body in TRUTH]
    fitted_mv = np.polynomial.polynomial.polyval(x_m, keys["background"]["coefficients"])
    fitted_mv += forward({"bodies": keys["bodies"], "x_m": x_m.tolist()})["sp_mv"]
    misfit_pct = 100 * np.std(fitted_mv - values_mv) / np.ptp(values_mv)
    assert keys["misfit_pct"] == pytest.approx(misfit_pct)
    assert explained(*REFERENCE).result.to_dict() == found.result.to_dict()


@pytest.mark.parametrize("seed", range(4))
def test_the_reference_bodies_elsewhere(seed):
    random = np.random.default_rng(seed)
    bodies = [body | {"x_m": body["x_m"] + random.uniform(-70, 70)} for body in TRUTH]
    values_mv = potential_mv(bodies, X_M) + random.normal(random.uniform(-0.1, 0.1) * X_M, 0.5)
    assert tops_m(explained(X_M, values_mv)) == pytest.approx([20, 10], rel=0.1)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("swell_mv", [0, 15])
def test_noise_on_a_slope_or_a_swell_has_no_body(seed, swell_mv):
    background_mv = 0.05 * X_M + swell_mv * np.sin(X_M / 250)
    assert tops_m(explained(X_M, np.random.default_rng(seed).normal(background_mv, 2))) == []


def test_wandering_noise_has_no_body():
    assert tops_m(explained(X_M, np.random.default_rng(1).normal(0, 2, len(X_M)).cumsum())) == []


@pytest.mark.parametrize(("kind", "shape"), [("bed", "bed"), ("equant", "octagon")])
def test_a_body_on_a_curved_background(kind, shape):
    body, values_mv = one_body(kind, 3, is_curved=True)
    found = explained(X_M, values_mv)
    assert found.result.shapes == [shape]
    assert tops_m(found) == pytest.approx([body["top_m"]], rel=0.1)


@pytest.mark.parametrize("shape", ["bed", "octagon", "syncline"])
def test_exact_data_give_the_body_back(shape):
    found = explained(X_M, potential_mv([default_body(shape, 402.0, 20.0)], X_M))
    assert tops_m(found) == pytest.approx([20], rel=0.01)


def test_a_row_of_bodies():
    bodies, x_m, values_mv = row_of_beds(6, 0)
    found_m = [body["x_m"] for body in explained(x_m, values_mv).result.to_dict()["bodies"]]
    assert found_m == pytest.approx([body["x_m"] for body in bodies], abs=5)


def test_uneven_steps_a_gap_and_a_spike():
    random = np.random.default_rng(2)
    x_m = np.sort(np.r_[random.uniform(0, 520, 130), random.uniform(650, 800, 30)]) + 5e6
    values_mv = observed_mv([BED | {"x_m": 5e6 + 400}], random, x_m)
    values_mv[20] -= 90
    found = explained(x_m, values_mv)
    assert tops_m(found) == pytest.approx([20], rel=0.15)
    assert found.result.passed_over_x_m == [x_m[20]]


def test_a_positive_anomaly_is_one_flagged_body():
    found = explained(X_M, -BED_MV)
    assert tops_m(found) == pytest.approx([20], rel=0.1)
    assert [flag.code for flag in found.flags] == ["reversed_body"]


def test_constant_values_and_three_points():
    flat = explained(X_M, np.full(len(X_M), 7.0))
    assert (flat.result.to_dict()["bodies"], flat.result.misfit_pct) == ([], 0)
    assert "9 points" in explained(X_M[:3], BED_MV[:3]).summary


@pytest.mark.parametrize("count", [0, 1, 3])
def test_the_number_of_bodies_can_be_set(count):
    assert len(tops_m(explained(*REFERENCE, bodies=count))) == count


def test_fixed_values_come_back_exactly_and_choose_the_shape():
    keys = explained(*REFERENCE, fixed={"top1": 21.3, "radius2": 12.1}).result.to_dict()
    assert (keys["bodies"][0]["top_m"], keys["bodies"][1]["radius_m"]) == (21.3, 12.1)
    assert keys["fixed"] == ["top1", "radius2"]
    assert keys["ranges"][0]["top_m"] == [21.3, 21.3]


def test_a_given_model_stands_until_it_is_refined():
    given = {"bodies": [BED | {"top_m": 45.0, "width_m": 31.0}], "fixed": ["width1"]}
    taken = explained(X_M, BED_MV, given=given)
    assert taken.model["bodies"] == given["bodies"]
    assert [flag.code for flag in taken.flags] == ["poor_fit"]
    refined = explained(X_M, BED_MV, given=given, refine=True)
    assert refined.model["bodies"][0]["width_m"] == 31
    assert tops_m(refined) == pytest.approx([20], rel=0.1)
    again = explained(X_M, BED_MV, given=refined.model)
    assert again.result.misfit_pct == pytest.approx(refined.result.misfit_pct)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fixed": {"top2": 5}}, "top2 can't be fixed"),
        ({"fixed": {"top1": -5}}, "top1 must be from"),
        ({"fixed": {"radius1": 5, "dip1": 60}}, "No shape has"),
        ({"bodies": -1}, "Ask for 0"),
        ({"given": {"bodies": 3}}, "as a list"),
        ({"given": {"bodies": [BED | {"top_m": 0}]}}, "Body 1: top_m"),
        ({"given": {"bodies": [BED], "background_steps_m": ["x"]}}, "background_steps_m as a"),
        ({"given": {"bodies": [BED], "fixed": ["radius1"]}}, "radius1 can't be fixed"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(UserError, match=cause):
        explained(X_M, BED_MV, **options)


def test_a_far_bottom_has_an_open_end():
    deep = BED | {"positive_m": 20_000.0}
    values_mv = observed_mv([deep], np.random.default_rng(0))
    ranges = explained(X_M, values_mv, given={"bodies": [deep]}).result.to_dict()["ranges"][0]
    assert 10 < ranges["top_m"][0] < 20 < ranges["top_m"][1] < 50
    assert ranges["bottom_m"][0] < bottom_m(deep)
    assert ranges["bottom_m"][1] is None
    assert ranges["x_m"][0] < deep["x_m"] < ranges["x_m"][1]
    assert ranges["positive_m"][1] is None


@pytest.mark.parametrize("trend", ["kink", "step"])
@pytest.mark.parametrize("noise", unexpected_sp.NOISES)
def test_noise_on_a_broken_trend_has_no_body(noise, trend):
    assert tops_m(explained(*unexpected_sp.barren_profile(noise, trend, 0))) == []


def test_a_step_goes_to_the_background_and_is_saved_with_the_model():
    values_mv = BED_MV + 25 * (X_M > 651)
    found = explained(X_M, values_mv)
    assert tops_m(found) == pytest.approx([20], rel=0.1)
    (step,) = found.result.to_dict()["background"]["breaks"]
    assert step == pytest.approx({"x_m": 652.5, "step_mv": 25, "slope_mv_per_m": 0}, abs=2)
    # Steps that the points can't tell from another, or from none, are dropped.
    given = found.model | {"background_steps_m": [*found.model["background_steps_m"], 653, -5]}
    again = explained(X_M, values_mv, given=given)
    assert again.model == found.model
    assert again.result.misfit_pct == pytest.approx(found.result.misfit_pct)


def test_the_range_of_the_top_allows_for_a_wrong_shape():
    held, widths = [], []
    for name in ("point", "sphere", "cylinder", "sheet", "sloping_top"):
        for seed in (1, 6):
            x_m, values_mv, _x, top_m = unexpected_sp.profile_over(
                getattr(unexpected_sp, name), seed
            )
            (ranges,) = explained(x_m, values_mv).result.ranges
            held.append(ranges.top_m[0] < top_m < ranges.top_m[1])
            widths.append(ranges.top_m[1] / ranges.top_m[0])
    assert sum(held) >= 9
    assert np.median(widths) < 2.8


@pytest.mark.parametrize(("strike_m", "share"), [(1e7, 1.0), (0.0, 0.0)])
def test_a_prism_is_a_polygon_when_endless_and_nothing_when_flat(strike_m, share):
    x_m, z_m = (values[None] for values in corners(BED))
    unit = prism_potential(x_m, z_m, step_potentials(6)[None], np.array([strike_m]), X_M[None])[0]
    assert unit * BED["potential_mv"] == pytest.approx(share * potential_mv([BED], X_M), abs=1e-4)


def test_the_classic_rules_give_their_own_bodies_back():
    x_m = np.linspace(-500, 500, 4001)
    squared = x_m**2 + 20**2
    anomalies = {
        "sphere_m": squared**-1.5,
        "cylinder_m": 1 / squared,
        "sheet_m": np.log((x_m**2 + 150**2) / squared),
    }
    depths_m = [half_width_depths(x_m, anomaly)[key] for key, anomaly in anomalies.items()]
    assert depths_m == pytest.approx([20] * 3, rel=0.01)


def test_the_jacobian_of_all_shapes_together():
    bodies = [TrialBody(default_body(shape, 101.3 + 110 * n, 15.1)) for n, shape in enumerate(KEYS)]
    model = BodyProblem(ObservedCurve(X_M, BED_MV, degree=2, correlation=0.5), bodies, 1.0)
    here, step = model.packed(bodies), np.random.default_rng(0).normal(0, 1e-7, model.size)
    predicted, jacobian = model.forward(np.array([here, here + step]))
    assert jacobian[0] @ step == pytest.approx(predicted[1] - predicted[0], abs=1e-11)
