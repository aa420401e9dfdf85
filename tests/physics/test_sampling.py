"""The sampler against a posterior that is known in closed form, and the quick forward operator."""

import numpy as np
import pytest
from scipy import stats

from fieldapp.physics.dc.layered import forward_operator
from fieldapp.physics.inversion.sampling import sample, update

# A unit normal prior, and two precise readings of nearly the same sum: a thin, tilted ridge.
ROWS, ERROR = np.array([[1.0, 1.0, 0.0], [1.0, 0.9, 0.1]]), 0.05


def densities_for(observed):
    def densities(parameters):
        likelihood = stats.norm.logpdf(parameters @ ROWS.T, observed, ERROR).sum(axis=1)
        return -(parameters**2).sum(axis=1) / 2, likelihood

    return densities


def assert_is_the_posterior(population, observed):
    covariance = np.linalg.inv(ROWS.T @ ROWS / ERROR**2 + np.eye(3))
    evidence = stats.multivariate_normal.logpdf(observed, cov=ROWS @ ROWS.T + ERROR**2 * np.eye(2))
    mean = covariance @ ROWS.T @ observed / ERROR**2
    assert population.parameters.mean(axis=0) == pytest.approx(mean, abs=0.1)
    assert np.cov(population.parameters.T) == pytest.approx(covariance, abs=0.12)
    assert population.log_evidence == pytest.approx(evidence, abs=0.3)


def test_samples_and_evidence_are_right_also_after_an_update():
    rng = np.random.default_rng(0)
    population = sample(densities_for([1.0, 1.0]), rng.standard_normal((2000, 3)), rng)
    assert_is_the_posterior(population, [1.0, 1.0])
    assert_is_the_posterior(update(population, densities_for([1.0, 1.04]), rng), [1.0, 1.04])
    assert update(population, densities_for([2.0, 2.0]), rng) is None


@pytest.mark.parametrize(
    "array",
    [lambda a: (-a, a, -0.5, 0.5), lambda a: (-a, a, -a / 3, a / 3), lambda a: (0, None, a, None)],
    ids=["Schlumberger", "Wenner", "pole-pole"],
)
def test_the_rough_forward_is_within_a_few_tenths_of_a_per_cent(array):
    exact = forward_operator(tuple(map(array, np.geomspace(1.5, 300, 12))), exact=True)
    rng = np.random.default_rng(0)
    rho_ohmm, thickness_m = 10 ** rng.uniform(1, 4, (4, 50)), 10 ** rng.uniform(-0.5, 1.5, (3, 50))
    rough = exact.coarse(0.15, 600).rough_forward(rho_ohmm, thickness_m)
    assert pytest.approx(exact.forward(rho_ohmm.T, thickness_m.T)[0], rel=5e-3) == rough.T
