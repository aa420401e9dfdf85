"""Ranges and false bodies, on shapes, trends and noise that the fit doesn't assume."""

import numpy as np
import pytest

from fieldapp.methods.bodies.profile import AnomalyProfile
from tests.benchmarks import unexpected_bodies as cases

X_M = np.arange(101) * 15.0


@pytest.mark.parametrize("is_magnetic", [True, False])
def test_most_ranges_reach_up_to_a_rounded_or_weathered_top(is_magnetic):
    shapes = (cases.lobed, cases.weathered)
    trials = [cases.trial(is_magnetic, "first", shape, seed) for shape in shapes for seed in (0, 1)]
    _errors_pct, holds, highs_over_lows = np.array(trials).T
    assert holds.sum() >= 3
    assert np.median(highs_over_lows) < 2.2


@pytest.mark.parametrize("is_magnetic", [True, False])
@pytest.mark.parametrize("noise", [cases.smooth, cases.random_walk, cases.long_tailed])
def test_correlated_noise_on_a_curved_trend_gives_no_body(is_magnetic, noise):
    assert cases.interpreted(is_magnetic, cases.empty_profile("unseen", noise, 1))["bodies"] == []


@pytest.mark.parametrize(
    "trend",
    [3 * np.sin(X_M / 200), 0.5 * (X_M > 800), abs(X_M - 600) / 300],
    ids=["wave", "step", "kink"],
)
def test_a_strong_wave_or_a_break_in_the_trend_gives_no_body(trend):
    values = trend + 0.01 * cases.autoregressive(np.random.default_rng(0), len(X_M))
    assert cases.interpreted(False, AnomalyProfile(X_M, values, {}))["bodies"] == []


def test_four_like_bodies_do_not_pass_for_noise():
    random = np.random.default_rng(0)
    places_m = [250, 600, 900, 1250]
    values = sum(1 / (1 + ((X_M - x_m) / 50) ** 2) for x_m in places_m)
    found = cases.interpreted(False, AnomalyProfile(X_M, values + random.normal(0, 0.01, 101), {}))
    assert [body["x_m"] for body in found["bodies"]] == pytest.approx(places_m, abs=15)


@pytest.mark.parametrize("is_magnetic", [True, False])
def test_three_bad_readings_in_a_row_are_no_body(is_magnetic):
    values = np.random.default_rng(0).normal(size=len(X_M))
    values[40:43] += [7, -7, 7] if is_magnetic else [7, 7, 7]
    assert cases.interpreted(is_magnetic, AnomalyProfile(X_M, values, cases.FIELD))["bodies"] == []
