"""Laws that hold for any earth, tried on seeded ones through each method's `forward`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fieldapp.methods.registry import method_named

FREQUENCIES_HZ = np.array([2e3, 3e4, 2e5])
X_M = np.linspace(-200, 200, 9)


@pytest.fixture(params=range(4))
def chance(request):
    return np.random.default_rng(request.param)


def forward(method, **case):
    plain = {key: one.tolist() if isinstance(one, np.ndarray) else one for key, one in case.items()}
    return {key: np.array(one) for key, one in method_named(method).forward(plain).items()}


def earth(chance):
    return 10 ** chance.uniform(0.5, 3, 3), 10 ** chance.uniform(0, 1.3, 2)


def model(rho_ohmm, thickness_m):
    return {"rho_ohmm": list(rho_ohmm), "thickness_m": list(thickness_m)}


def assert_same(one, other, rtol=1e-6):
    assert one.keys() == other.keys()
    for key in one:
        assert_allclose(one[key], other[key], rtol, rtol * abs(other[key]).max(), err_msg=key)


LAYERED = {
    "ves": {"electrodes_m": [[-30, 30, -2, 2], [0, 5, 20, 25]]},
    "rmt": {"frequency_hz": FREQUENCIES_HZ},
    "loop": {"frequency_hz": FREQUENCIES_HZ, "radius_m": 10, "turns": 1},
    "cable": {"frequency_hz": 300, "source_length_m": 1000, "receivers_m": [[100, 200]]},
}


@pytest.mark.parametrize("method", LAYERED)
def test_cutting_a_layer_in_two_changes_nothing(method, chance):
    rho, (top, second) = earth(chance)
    cut = model([rho[0], *rho], [0.3 * top, 0.7 * top, second])
    whole = forward(method, model=model(rho, [top, second]), **LAYERED[method])
    assert_same(forward(method, model=cut, **LAYERED[method]), whole, 1e-4)


def test_direct_current_is_reciprocal_and_scales_and_shifts(chance):
    rho, thickness = earth(chance)
    places = np.cumsum(chance.uniform(2, 20, 4))[[0, 3, 1, 2]]

    def rhoa(rho, thickness, places):
        return forward("ves", model=model(rho, thickness), electrodes_m=places[None])["rhoa_ohmm"]

    plain = rhoa(rho, thickness, places)
    assert_allclose(rhoa(rho, thickness, places[[2, 3, 0, 1]]), plain, 1e-6)
    assert_allclose(rhoa(rho, thickness, places + 137), plain, 1e-6)
    assert_allclose(rhoa(7 * rho, 3 * thickness, 3 * places), 7 * plain, 1e-5)


def test_a_plane_wave_scales_with_resistivity_over_frequency(chance):
    """Displacement currents would go as the square of the factor, so the frequencies are low."""
    rho, thickness = earth(chance)
    plain = forward("rmt", model=model(rho, thickness), frequency_hz=[10, 100])
    scaled = forward("rmt", model=model(4 * rho, thickness), frequency_hz=[40, 400])
    assert_same(scaled, {**plain, "rhoa_ohmm": 4 * plain["rhoa_ohmm"]}, 1e-3)


def test_a_loop_scales_with_its_size_and_the_square_of_its_turns(chance):
    rho, thickness = earth(chance)
    plain = forward("loop", model=model(rho, thickness), **LAYERED["loop"])
    larger = LAYERED["loop"] | {"radius_m": 20, "turns": 3}
    scaled = forward("loop", model=model(4 * rho, 2 * thickness), **larger)
    assert_same(scaled, {key: 2 * 9 * one for key, one in plain.items()}, 1e-4)


def test_a_cable_s_ratios_are_the_same_in_its_mirrors(chance):
    along, offset = chance.uniform(50, 400, 2)
    mirrors = {"receivers_m": [[along, offset], [-along, offset], [along, -offset]]}
    for ratios in forward(
        "cable", model=model(*earth(chance)), **LAYERED["cable"] | mirrors
    ).values():
        assert_allclose(ratios, ratios[0], 1e-6)


def body(method, seed, shift_m=0.0, strength=1.0):
    x, top, width, height = np.random.default_rng(seed).uniform(10, 60, 4)
    x += shift_m
    if method == "sp":
        sizes = {"top_m": top, "width_m": width, "negative_m": height, "positive_m": 2 * height}
        angles = {"left_dip_deg": 95, "right_dip_deg": 80, "top_tilt_deg": 2}
        return {"shape": "oblique", "x_m": x, "potential_mv": 300 * strength, **sizes, **angles}
    corners = [[x, top], [x + width, top + 3], [x + 5, top + height]]
    magnetic = {"magnetisation_am": strength, "magnetisation_dip_deg": 2 * top}
    return {"vertices_m": corners, "density_kgm3": 300 * strength, **magnetic}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["grav", "mag", "sp"])
def test_bodies_add_up_and_scale_and_shift(method, seed):
    def field(*bodies, shift_m=0.0):
        return forward(method, bodies=bodies, x_m=X_M + shift_m, inclination_deg=65)

    one, other = field(body(method, seed)), field(body(method, seed + 9))
    both = field(body(method, seed), body(method, seed + 9))
    assert_same(both, {key: one[key] + other[key] for key in one})
    assert_same(field(body(method, seed, strength=2.5)), {key: 2.5 * one[key] for key in one})
    assert_same(field(body(method, seed, shift_m=1234.5), shift_m=1234.5), one)
