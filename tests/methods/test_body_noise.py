import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from fieldapp.methods.bodies.noise import estimate_noise
from fieldapp.methods.bodies.trend import TrendBreak, likeliest_breaks, trend_rows

X_M = 5.0 * np.arange(200)
LINE = trend_rows(X_M, 1)
NOISES = {
    "white": lambda white: white[0],
    "autoregressive": lambda white: lfilter([1], [1, -0.8], white[0]),
    "smooth": lambda white: white[0] + 10 * gaussian_filter1d(white[1], 3),
    "walk": lambda white: white[0].cumsum(),
}


@pytest.mark.parametrize("kind", NOISES)
def test_the_error_of_an_anomalys_size_is_as_large_as_the_noise_says(kind):
    random, errors = np.random.default_rng(0), []
    rows = np.vstack([1 / (1 + ((X_M - 500) / 30) ** 2), LINE])
    for _trial in range(60):
        values = 3 * NOISES[kind](random.normal(size=(2, len(X_M))))
        noise = estimate_noise(values, rows, 1e-6, restricted=True)
        estimator = np.linalg.pinv(noise.whiten(rows).T)[0]
        errors.append(estimator @ noise.whiten(values) / np.linalg.norm(estimator))
    assert np.std(errors) == pytest.approx(1, abs=0.25)


def test_an_exact_fit_has_the_least_noise():
    noise = estimate_noise(np.zeros(len(X_M)), np.vstack([LINE, LINE]), 0.5)
    assert noise.point_deviation == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize(("is_step", "size"), [(True, 10), (False, 0.2)])
def test_a_break_in_the_trend_is_found_and_is_likelier_than_noise(is_step, size):
    values = np.random.default_rng(0).normal(size * TrendBreak(302, is_step).curve(X_M))
    noise = estimate_noise(values, LINE, 1e-6)
    found = likeliest_breaks(X_M, values, LINE, noise)[not is_step]
    assert (found.x_m, found.is_step) == (pytest.approx(302, abs=10), is_step)
    assert estimate_noise(values, trend_rows(X_M, 1, [found]), 1e-6).deviance < noise.deviance - 15
