import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldapp.core.errors import UserError
from fieldapp.core.plot import SeriesRole
from fieldapp.methods.assessment import full_result
from fieldapp.methods.ves.fieldwork import default_plan
from fieldapp.methods.ves.spacing import Array
from fieldapp.physics.dc.layered import Earth
from tests.soundings import H_EARTH, PLAN, fit, reading, readings_over, scaled

CLEAN = readings_over(H_EARTH)


@pytest.mark.parametrize("array", Array)
def test_every_array_gives_the_earth_back(array):
    found = fit(readings_over(H_EARTH, default_plan(array)[0])).fit.earth
    assert found.rho_ohmm == pytest.approx(H_EARTH.rho_ohmm, rel=0.01)
    assert found.thickness_m == pytest.approx(H_EARTH.thickness_m, rel=0.01)


@pytest.mark.parametrize(
    ("rho_ohmm", "curve_type"),
    [
        ((500,), ""),
        ((50, 500), ""),
        ((100, 10, 100), "H"),
        ((10, 100, 10), "K"),
        ((10, 100, 1000), "A"),
        ((1000, 100, 10), "Q"),
        ((20, 200, 15, 500), "KH"),
    ],
)
def test_the_fewest_layers_and_their_curve_type(rho_ohmm, curve_type):
    earth = Earth(rho_ohmm, (2, 15, 70)[: len(rho_ohmm) - 1])
    found = fit(readings_over(earth, noise=0.01)).fit
    assert (found.layers, found.earth.curve_type) == (len(rho_ohmm), curve_type)


def test_shifted_segments_and_a_blunder_do_not_spoil_the_model():
    readings = [scaled(reading, 1.15 if reading.position["mn2_m"] <= 5 else 1) for reading in CLEAN]
    readings[13] = scaled(readings[13], 10)
    sounding = fit(readings)
    assert sounding.fit.earth.rho_ohmm == pytest.approx(H_EARTH.rho_ohmm, rel=0.06)
    assert sounding.fit.misfit_pct < 1
    assert sounding.misfit_all_pct > 100 * math.log(10) / math.sqrt(len(readings))


@pytest.mark.parametrize("layers", range(1, 9))
def test_any_number_of_layers_gives_a_fit(layers):
    found = fit(CLEAN, layers).fit
    assert len(found.earth.rho_ohmm) == layers
    assert layers < 3 or found.misfit_pct < 0.2


def test_more_unknowns_than_readings_is_refused():
    with pytest.raises(UserError, match="5 layers have 9 unknowns"):
        fit(CLEAN[:6], 5)


@pytest.mark.parametrize("layers", [None, 3])
def test_a_fixed_value_comes_back_exactly(layers):
    earth = fit(CLEAN, layers, {"h1": 4.5, "rho3": 600.1}).fit.earth
    assert (earth.thickness_m[0], earth.rho_ohmm[2]) == (4.5, 600.1)


@pytest.mark.parametrize(("layers", "name"), [(3, "h3"), (3, "rho4"), (None, "depth")])
def test_a_name_that_the_model_lacks_is_refused(layers, name):
    with pytest.raises(UserError, match=f"{name} can't be fixed"):
        fit(CLEAN, layers, {name: 5})


def test_a_thin_conductor_is_called_unresolved():
    found = fit(readings_over(Earth((100, 2, 100), (20, 1))), 3).interpretation
    assert found.unresolved == ["rho2", "h2"]


def test_it_says_when_the_sounding_is_deep_enough():
    enough = [fit(CLEAN[:count]).advice.enough for count in range(1, len(CLEAN) + 1)]
    assert not any(enough[:14])
    assert all(enough[19:])
    assert "AB/2 14 m" in fit(CLEAN[:5]).advice.text


def test_a_uniform_top_is_not_taken_for_the_last_layer():
    assert not fit(readings_over(Earth((100, 10), (500,)), PLAN[:12])).advice.enough


def test_an_insulating_base_is_deep_enough_though_never_resolved():
    assert "45 degrees" in fit(readings_over(Earth((20, 1e7), (10,)), PLAN[:15])).advice.text


def test_a_target_depth_decides():
    assert fit(CLEAN[:11], setup={"target_depth_m": 20}).advice.enough
    assert not fit(CLEAN, setup={"target_depth_m": 600}).advice.enough


def test_layers_past_the_plots_axis_stay_in_order():
    plot = fit(CLEAN[:8], 3, {"h2": 5000}).plot()
    (layers,) = [series for series in plot.series if series.role is SeriesRole.MODEL]
    assert list(layers.x) == sorted(layers.x)
    assert layers.x[-1] == plot.x.high


@given(st.lists(st.tuples(st.sampled_from(PLAN), st.floats(-1e9, 1e9)), max_size=12))
def test_nonsense_still_gets_verdicts_and_finite_numbers(rows):
    import json

    sounding = fit([reading(spacing, voltage_v=value, current_a=0.1) for spacing, value in rows])
    report = json.loads(json.dumps(full_result(sounding).to_dict(), allow_nan=False))
    assert len(report["readings"]) == len(sounding.table().rows) == len(rows)
    assert all(
        math.isfinite(y) for series in getattr(sounding.plot(), "series", ()) for y in series.y
    )


def test_whitening_undoes_the_covariance_that_doubtful_steps_add():
    observations = fit(readings_over(H_EARTH, noise=0.02), 3).fit.observations
    doubt = observations.shifts * observations.step_error
    covariance = np.diag(observations.error**2) + doubt @ doubt.T
    assert doubt.shape[1] > 1
    whitened = observations.whitened(observations.whitened(covariance).T)
    assert whitened == pytest.approx(np.eye(len(covariance)), abs=1e-9)
