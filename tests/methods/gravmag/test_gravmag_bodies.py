import json

import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.methods.bodies.profile import AnomalyProfile
from fieldapp.methods.fit_options import FitOptions, StartingModel
from fieldapp.methods.gravmag.forward import forward_grav, forward_mag
from fieldapp.methods.gravmag.interpretation import explain_gravity, explain_magnetic
from fieldapp.methods.gravmag.shapes import dense_shapes, magnetic_shapes
from fieldapp.physics.potential.polygons import gravity_mgal, total_field_nt
from tests.fitting import fit_options
from tests.soundings import DATA
from tests.soundings import FIELD as FIELD_FILES

X_M = np.arange(151) * 10.0
FIELD = {"inclination_deg": 67, "azimuth_deg": 0}
TRUE = {"x_m": 700, "top_m": 60, "bottom_m": 150, "width_m": 50}
TRUE |= {"magnetisation_am": 0.8, "magnetisation_dip_deg": 67}


def block(x_m, top_m, width_m=50, height_m=90, density_kgm3=300):
    corners = np.array([[-0.5, 0], [0.5, 0], [0.5, 1], [-0.5, 1]])
    vertices_m = corners * [width_m, height_m] + [x_m, top_m]
    return {**TRUE, "vertices_m": vertices_m, "density_kgm3": density_kgm3}


def magnetic(bodies, x_m=X_M, noise_nt=0.2, seed=0):
    rest = (
        5e4 + 0.2 * x_m - 4e-5 * x_m**2 + np.random.default_rng(seed).normal(0, noise_nt, len(x_m))
    )
    return AnomalyProfile(x_m, total_field_nt(bodies, x_m, **FIELD) + rest, FIELD)


def tops_m(explanation):
    json.dumps([explanation.result.to_dict(), explanation.model], allow_nan=False)
    return [body.top_m for body in explanation.result.bodies]


@pytest.fixture(scope="module")
def reference():
    table = np.loadtxt(DATA / "reference" / "profile_mag.csv", delimiter=",", skiprows=1)
    return AnomalyProfile(table[:, 0], table[:, 3], FIELD)


@pytest.fixture(scope="module")
def found(reference):
    return explain_magnetic(reference, FitOptions(ranges=True))


def test_the_reference_gives_one_body_whose_ranges_hold_the_truth(found):
    assert tops_m(found) == pytest.approx([60], rel=0.1)
    (ranges,) = found.result.to_dict()["ranges"]
    truth = {**TRUE, "dip_deg": 90}
    assert ranges.keys() == truth.keys()
    assert all(low <= truth[key] <= high for key, (low, high) in ranges.items())
    assert "poorly known" in found.table.legend
    assert found.further_plots[0].name == "radius"
    assert not found.flags


def test_a_very_long_profile_is_averaged_and_keeps_its_body():
    found = explain_magnetic(magnetic([block(700, 60)], np.arange(30_000) * 0.05), FitOptions())
    assert tops_m(found) == pytest.approx([60], rel=0.1)
    (flag,) = found.flags
    assert (flag.code, "every 15 points" in flag.cause) == ("long_profile", True)


def test_results_repeat_exactly(reference, found):
    assert (
        explain_magnetic(reference, FitOptions(ranges=True)).result.to_dict()
        == found.result.to_dict()
    )


def test_a_found_body_can_be_given_to_forward(found):
    result = forward_mag({**FIELD, "bodies": found.result.to_dict()["bodies"], "x_m": X_M.tolist()})
    assert result["dt_nt"] == pytest.approx(total_field_nt([block(700, 60)], X_M, **FIELD), abs=1)


@pytest.mark.parametrize("seed", range(2))
def test_other_noise_gives_the_same_body(seed):
    found = explain_magnetic(magnetic([block(700, 60)], seed=seed), FitOptions())
    assert tops_m(found) == pytest.approx([60], rel=0.1)


@pytest.mark.parametrize("explain", [explain_magnetic, explain_gravity])
@pytest.mark.parametrize("seed", range(3))
def test_noise_on_a_curve_gives_no_body(explain, seed):
    assert tops_m(explain(magnetic([], seed=seed), FitOptions())) == []


@pytest.mark.parametrize("values", [0 * X_M, 0 * X_M + 50000.1, 3 + X_M / 7, X_M**2])
def test_featureless_values_give_no_body(values):
    assert tops_m(explain_gravity(AnomalyProfile(X_M, values, {}), FitOptions())) == []


def test_a_spike_is_no_body():
    profile = magnetic([])
    profile.values[70] += 30
    assert tops_m(explain_magnetic(profile, FitOptions())) == []


def test_a_dense_and_a_light_body_are_told_apart():
    bodies = [block(400, 30, 30, 120), block(1050, 45, 200, 15, -400)]
    noise = np.random.default_rng(0).normal(0, 5e-4, len(X_M))
    found = explain_gravity(
        AnomalyProfile(X_M, gravity_mgal(bodies, X_M) + noise, {}), FitOptions()
    )
    assert tops_m(found) == pytest.approx([30, 45], rel=0.15)
    assert [outline.is_opposite for outline in found.outlines] == [False, True]


def test_exact_data_on_uneven_points_with_a_gap():
    x_m = np.sort(np.random.default_rng(0).uniform(0, 1500, 130))
    profile = magnetic([block(700, 60)], x_m[abs(x_m - 850) > 60], noise_nt=0)
    assert tops_m(explain_magnetic(profile, FitOptions())) == pytest.approx([60], rel=0.02)


def test_three_points_are_too_few():
    found = explain_gravity(AnomalyProfile(X_M[:3], X_M[:3], {}), FitOptions())
    assert found.result.to_dict() == {"bodies": [], "misfit_pct": None, "radius_m": None}


@pytest.mark.parametrize(
    "fixed",
    [{"bottom1": 150.0, "dip1": 90.0}, {"top1": 60.1, "x1": 700.0}, {"magnetisation1": 0.8}],
)
def test_fixed_values_come_back_exactly(reference, fixed):
    found = explain_magnetic(reference, FitOptions(fixed=fixed))
    assert set(fixed.values()) <= set(found.model["bodies"][0].values())
    assert tops_m(found) == pytest.approx([60], rel=0.06)
    assert found.result.misfit_pct < 0.5


@pytest.mark.parametrize("count", [0, 2])
def test_the_count_of_bodies_is_honoured(reference, count):
    assert len(tops_m(explain_magnetic(reference, FitOptions(bodies=count)))) == count


def test_a_given_model_stands(reference, found):
    again = explain_magnetic(reference, FitOptions(start=StartingModel(given=found.model)))
    assert again.model == found.model
    assert again.result.misfit_pct == pytest.approx(found.result.misfit_pct)


def test_refining_keeps_what_the_model_fixes(reference):
    body = {**magnetic_shapes()[0].make_default(660, 40), "width_m": 50}
    given = {"bodies": [body], "fixed": ["width1"]}
    assert (
        explain_magnetic(reference, FitOptions(start=StartingModel(given=given))).flags[0].code
        == "bodies_misfit"
    )
    found = explain_magnetic(reference, FitOptions(start=StartingModel(given=given, refine=True)))
    assert found.model["bodies"][0]["width_m"] == 50
    assert tops_m(found) == pytest.approx([60], rel=0.03)


def test_refining_can_turn_a_dense_body_light():
    profile = AnomalyProfile(X_M, gravity_mgal([block(700, 60, density_kgm3=-300)], X_M), {})
    options = FitOptions(
        start=StartingModel(
            given={"bodies": [dense_shapes()[2].make_default(680, 50)]}, refine=True
        )
    )
    assert explain_gravity(profile, options).model["bodies"][0]["density_kgm3"] < 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"fixed": {"rho1": 5}}, "no rho1"),
        ({"fixed": {"top2": 5}}, "no top2"),
        ({"fixed": {"top1": -5}}, "top_m between"),
        ({"bodies": 99}, "up to 12"),
        ({"choices": {"radius_m": "wide"}}, "radius_m"),
        ({"choices": {"inclination_deg": "100"}}, "inclination_deg"),
        ({"given": {"bodies": 3}}, "bodies as a list"),
        ({"given": {"bodies": [{"x_m": 1}]}}, "top_m"),
        ({"given": {"bodies": [{**TRUE, "shape": "ball"}]}}, "one of"),
        ({"given": {"bodies": [{**TRUE, "bottom_m": 50}]}}, "below its top"),
        ({"given": {"bodies": [TRUE]}, "fixed": {"top1": 200}}, "below its top"),
        ({"given": {"bodies": [TRUE], "fixed": ["h1"]}}, "no h1"),
    ],
)
def test_bad_options_are_refused(reference, options, cause):
    with pytest.raises(UserError, match=cause):
        explain_magnetic(reference, fit_options(**options))


def test_the_main_field_is_worked_out_or_assumed(reference):
    options = FitOptions(start=StartingModel(given={"bodies": [TRUE]}))
    placed = explain_magnetic(AnomalyProfile(X_M, reference.values, {}, 45.0, 10.0), options)
    assert placed.result.inclination_deg == pytest.approx(63.435, abs=1e-3)
    assert placed.result.azimuth_deg == 10
    bare = explain_magnetic(AnomalyProfile(X_M, reference.values, {}), options)
    assert "field_assumed" in [flag.code for flag in bare.flags]


@pytest.mark.skipif(not FIELD_FILES.exists(), reason="needs the field files")
def test_a_basin_as_wide_as_the_profile_is_a_light_body():
    x_m, values = np.loadtxt(FIELD_FILES / "grav" / "hartousov_profile.txt").T
    found = explain_gravity(AnomalyProfile(x_m, values, {}), FitOptions())
    main = max(found.result.to_dict()["bodies"], key=lambda body: body["width_m"])
    assert main["shape"] == "basin"
    assert -1000 <= main["density_kgm3"] < 0
    assert found.result.misfit_pct < 4


def test_a_basin_is_found_fixed_given_and_sent_forward():
    x_m = np.arange(100) * 50.0
    corners = [(600, 10), (4600, 10), (4300, 410), (2600, 410)]
    field = gravity_mgal([{"vertices_m": corners, "density_kgm3": -450}], x_m)
    profile = AnomalyProfile(x_m, field + np.random.default_rng(0).normal(0, 0.03, len(x_m)), {})
    found = explain_gravity(profile, FitOptions(fixed={"density1": -450}))
    (body,) = found.result.to_dict()["bodies"]
    assert body["bottom_m"] == pytest.approx(410, rel=0.1)
    assert [body["dip_deg"], body["far_dip_deg"]] == pytest.approx([11.3, 126.9], rel=0.1)
    again = forward_grav({"bodies": [body], "x_m": x_m.tolist()})
    assert again["gravity_mgal"] == pytest.approx(field, abs=0.2)
    assert (
        explain_gravity(profile, FitOptions(start=StartingModel(given=found.model))).model
        == found.model
    )
    options = FitOptions(
        start=StartingModel(
            given={"bodies": [dense_shapes()[3].make_default(2800, 100)]}, refine=True
        )
    )
    assert explain_gravity(profile, options).result.misfit_pct < 1


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"magnetisation_am": 900}, "body_contrast"),
        ({"x_m": 20}, "body_at_end"),
        ({"top_m": 750, "bottom_m": 900}, "body_too_deep"),
    ],
)
def test_a_doubtful_body_is_flagged(reference, change, code):
    found = explain_magnetic(
        reference, FitOptions(start=StartingModel(given={"bodies": [TRUE | change]}))
    )
    assert [flag.code for flag in found.flags if flag.code.startswith("body_")] == [code]


def test_noise_is_called_noise_and_gets_no_model_curve():
    found = explain_magnetic(magnetic([]), FitOptions())
    assert "above the noise" in found.summary
    assert len(found.curves) == 1
