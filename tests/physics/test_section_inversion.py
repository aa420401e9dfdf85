"""The regularised inversion, on plane waves over a block that is computed on a finer mesh."""

import numpy as np
import pytest

from fieldapp.physics.section.induction import InductionSolver
from fieldapp.physics.section.inversion import Grid, SectionData, Style, invert, visibility
from fieldapp.physics.section.mesh import Block, Mesh

STATIONS, FREQUENCIES_HZ, ERROR = np.arange(0.0, 101, 10), (1e4, 5e4, 3e5), 0.01
CASES = [(hz, polarisation) for hz in FREQUENCIES_HZ for polarisation in ("TE", "TM")]


def parts(values):
    return np.concatenate([np.concatenate(values).real, np.concatenate(values).imag])


@pytest.fixture(scope="module")
def observed():
    mesh = Mesh.along(STATIONS, (2.5, 0.3), 60, 500, boundaries_m=(5, 15))
    rho_ohmm = mesh.resistivities([100], blocks=[Block((40, 60), (5, 15), 10)])
    solver = InductionSolver(mesh, STATIONS)
    clean = parts([np.log(solver.plane_wave(rho_ohmm, *case).impedance_ohm) for case in CASES])
    noisy = clean + ERROR * np.random.default_rng(0).normal(size=len(clean))
    noisy[3] += 0.3
    return noisy


@pytest.mark.parametrize("is_blocky", [False, True])
def test_a_block_is_found_and_a_blunder_is_not_fitted(observed, is_blocky):
    mesh = Mesh.along(STATIONS, (5, 0.7), 50, 400)
    grid, solver = Grid.on(mesh, 5, 1.5), InductionSolver(mesh, STATIONS)

    def forward(parameters):
        rho_ohmm = np.exp(grid.spread(parameters))
        found = [solver.plane_wave(rho_ohmm, *case, slopes=["impedance"]) for case in CASES]
        slopes = [grid.gathered(response.log_impedance_slopes) for response in found]
        return parts([np.log(response.impedance_ohm) for response in found]), parts(slopes)

    data, start = (
        SectionData(observed, np.full(len(observed), ERROR)),
        np.full(np.prod(grid.shape), np.log(70)),
    )
    first, *_between, fit = invert(forward, data, grid, start, Style(is_blocky, aimed_misfit=1.35))
    x_m, depth_m = ((edges_m[1:] + edges_m[:-1]) / 2 for edges_m in grid.edges_m)
    column, row = np.unravel_index(fit.log_rho.argmin(), grid.shape)
    assert fit.misfit < 1.45 < first.misfit / 3
    assert (40 < x_m[column] < 60, 5 < depth_m[row] < 15) == (True, True)
    inside = np.outer(np.abs(x_m - 50) < 10, np.abs(depth_m - 10) < 5)
    assert np.exp(fit.log_rho[inside].mean()) == pytest.approx(10, rel=0.6)
    assert np.exp(fit.log_rho[3, :6]) == pytest.approx(100, rel=0.25)
    assert observed[3] - fit.predicted[3] > 0.2
    assert fit.sensitivity[column, 0] > 3 * fit.sensitivity[column, -2]
    seen = visibility(grid, fit)
    assert (seen[column, row], seen[3, 0]) == (1, 1)
    assert seen[column, -1] < 1
