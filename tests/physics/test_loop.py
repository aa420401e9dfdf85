"""The loop's increments against a closed form, slow quadrature and the reference cases."""

import json
import math

import numpy as np
import pytest
from scipy import special

from fieldapp.physics.em.layered import MU0
from fieldapp.physics.em.loop import Loop, flux_response, increments
from tests.soundings import DATA

CASES = (DATA / "reference" / "forward_loop.jsonl").read_text().splitlines()


def by_quadrature(
    rho_ohmm: list[float], thickness_m: list[float], hz: float, loop: Loop
) -> tuple[float, float]:
    """Every swing of J1 squared in turn, with the textbook recursion for U."""
    edges = np.r_[0, np.geomspace(1e-7, 1, 60), 2:8000, np.geomspace(8000, 1e7, 30)]
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(edges)[:, None] / 2
    x = (edges[:-1, None] + half * (nodes + 1)).ravel()
    wavenumber, omega = x / loop.radius_m, 2 * math.pi * hz
    vertical = [np.sqrt(wavenumber**2 + 1j * omega * MU0 / rho) for rho in rho_ohmm]
    surface = vertical[-1]
    for u, h in zip(vertical[-2::-1], thickness_m[::-1], strict=True):
        surface = u * (surface + u * np.tanh(u * h)) / (u + surface * np.tanh(u * h))
    kernel = (wavenumber - surface) / (wavenumber + surface)
    kernel *= np.exp(-2 * wavenumber * loop.height_m)
    kernel *= np.where(x < 8000, special.j1(x) ** 2, 1 / (math.pi * x))
    flux = loop.scale_h * kernel @ (half * weights).ravel()
    return -omega * flux.imag, flux.real


@pytest.mark.parametrize("line", CASES, ids=range(len(CASES)))
def test_reference_cases(line: str) -> None:
    case, expected = json.loads(line).values()
    loop = case["radius_m"], case["turns"], case["height_m"]
    delta_r, delta_l = increments(*case["model"].values(), case["frequency_hz"], *loop)
    np.testing.assert_allclose(delta_r, expected["delta_r_ohm"], rtol=1e-4)
    np.testing.assert_allclose(delta_l, expected["delta_l_h"], rtol=1e-4)


@pytest.mark.parametrize("radius_m", [0.05, 1, 20])
def test_low_frequency_closed_form(radius_m: float) -> None:
    delta_r, _delta_l = increments([1e4], [], [1.0], radius_m, 3, 0)
    closed = (2 * math.pi * MU0 * 3) ** 2 * radius_m**3 / 3e4
    assert delta_r[0] == pytest.approx(closed, rel=1e-3, abs=0)


@pytest.mark.parametrize("hz", [20, 1e4, 2e6])
@pytest.mark.parametrize(
    ("rho_ohmm", "thickness_m", "loop"),
    [
        ([0.3], [], Loop(200)),
        ([0.1, 1e4], [0.02], Loop(50, 2)),
        ([1e5, 0.5, 1e4], [3, 0.1], Loop(10)),
        ([1e4, 1], [150], Loop(0.5, 30)),
        ([30, 300, 3], [2, 10], Loop(0.3, 50, 30)),
        ([5, 500], [1], Loop(100, 1, 0.01)),
    ],
)
def test_hard_earths_match_quadrature(
    rho_ohmm: list[float], thickness_m: list[float], loop: Loop, hz: float
) -> None:
    found = increments(rho_ohmm, thickness_m, [hz], loop.radius_m, loop.turns, loop.height_m)
    expected = by_quadrature(rho_ohmm, thickness_m, hz, loop)
    np.testing.assert_allclose(np.ravel(found), expected, rtol=2e-4)


def test_derivatives_match_differences() -> None:
    start, hz = np.log([40.0, 5, 300, 4, 9]), np.geomspace(300, 3e5, 5)
    models = np.exp(np.r_[start[None], start + 1e-6 * np.eye(5)])
    flux, slopes = flux_response(models[:, :3], models[:, 3:], hz, Loop(20, 2, 0.5))
    differences = (flux[1:] - flux[0]).T / 1e-6
    np.testing.assert_allclose(
        slopes[0] / flux[0, :, None], differences / flux[0, :, None], atol=1e-5
    )
