import numpy as np
import pytest

from fieldapp.physics.inversion.fit import FitLimits, Problem, solve

X = np.linspace(0, 2, 9)
TIGHT = FitLimits(steps=200, gain=1e-12, cost_floor=1e-6)


def decay(parameters):
    size, rate = parameters[:, :1], parameters[:, 1:]
    shape = np.exp(-rate * X)
    return size * shape, np.stack([shape, -size * X * shape], axis=2)


def fitted(lower, upper):
    problem = Problem(decay, 3 * np.exp(-1.5 * X), np.ones(9), np.array(lower), np.array(upper))
    return solve(problem, np.array([[1.0, 0.1], [8.0, 4.0]]), TIGHT).parameters


def test_every_start_finds_the_minimum():
    assert fitted([0, 0], [10, 10]) == pytest.approx(np.array([[3, 1.5]] * 2), abs=1e-5)


def test_a_fixed_parameter_stays_and_the_other_adapts():
    shape = np.exp(-2 * X)
    size = 3 * np.exp(-1.5 * X) @ shape / (shape @ shape)
    assert fitted([0, 2], [10, 2]) == pytest.approx(np.array([[size, 2]] * 2), abs=1e-5)


def test_a_bound_gives_the_same_as_fixing_the_parameter_there():
    assert fitted([0, 0], [10, 1]) == pytest.approx(fitted([0, 1], [10, 1]), abs=1e-5)
