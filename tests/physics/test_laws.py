"""Laws that hold for any earth, tried on seeded ones, through `forward` where a method has it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fieldapp.methods.registry import get_method
from fieldapp.physics.em.layered import MU0, EmEarth, cable_fields
from fieldapp.physics.inversion.network import Visits, solve_network
from fieldapp.physics.potential.tide import tide_mgal
from fieldapp.physics.spectra.stacking import Stacker
from fieldapp.physics.spectra.transfer import ratio

FREQUENCIES_HZ = np.array([2e3, 3e4, 2e5])
X_M = np.linspace(-200, 200, 9)


@pytest.fixture(params=range(4))
def rng(request):
    return np.random.default_rng(request.param)


def forward(method, **case):
    plain = {
        key: value.tolist() if isinstance(value, np.ndarray) else value
        for key, value in case.items()
    }
    return {key: np.array(value) for key, value in get_method(method).forward(plain).items()}


def earth(rng):
    return 10 ** rng.uniform(0.5, 3, 3), 10 ** rng.uniform(0, 1.3, 2)


def model(rho_ohmm, thickness_m):
    return {"rho_ohmm": list(rho_ohmm), "thickness_m": list(thickness_m)}


def assert_same(first, other, rtol=1e-6):
    assert first.keys() == other.keys()
    for key in first:
        assert_allclose(first[key], other[key], rtol, rtol * abs(other[key]).max(), err_msg=key)


LAYERED = {
    "ves": {"electrodes_m": [[-30, 30, -2, 2], [0, 5, 20, 25]]},
    "rmt": {"frequency_hz": FREQUENCIES_HZ},
    "loop": {"frequency_hz": FREQUENCIES_HZ, "radius_m": 10, "turns": 1},
    "cable": {"frequency_hz": 300, "source_length_m": 1000, "receivers_m": [[100, 200]]},
}


@pytest.mark.parametrize("method", LAYERED)
def test_cutting_a_layer_in_two_changes_nothing(method, rng):
    rho, (top, second) = earth(rng)
    cut = model([rho[0], *rho], [0.3 * top, 0.7 * top, second])
    whole = forward(method, model=model(rho, [top, second]), **LAYERED[method])
    assert_same(forward(method, model=cut, **LAYERED[method]), whole, 1e-4)


def test_direct_current_is_reciprocal_and_scales_and_shifts(rng):
    rho, thickness = earth(rng)
    places = np.cumsum(rng.uniform(2, 20, 4))[[0, 3, 1, 2]]

    def rhoa(rho, thickness, places):
        return forward("ves", model=model(rho, thickness), electrodes_m=places[None])["rhoa_ohmm"]

    plain = rhoa(rho, thickness, places)
    assert_allclose(rhoa(rho, thickness, places[[2, 3, 0, 1]]), plain, 1e-6)
    assert_allclose(rhoa(rho, thickness, places + 137), plain, 1e-6)
    assert_allclose(rhoa(7 * rho, 3 * thickness, 3 * places), 7 * plain, 1e-5)


def test_a_plane_wave_scales_with_resistivity_over_frequency(rng):
    """Displacement currents would go as the square of the factor, so the frequencies are low."""
    rho, thickness = earth(rng)
    plain = forward("rmt", model=model(rho, thickness), frequency_hz=[10, 100])
    scaled = forward("rmt", model=model(4 * rho, thickness), frequency_hz=[40, 400])
    assert_same(scaled, {**plain, "rhoa_ohmm": 4 * plain["rhoa_ohmm"]}, 1e-3)


def test_a_loop_scales_with_its_size_and_the_square_of_its_turns(rng):
    rho, thickness = earth(rng)
    plain = forward("loop", model=model(rho, thickness), **LAYERED["loop"])
    larger = LAYERED["loop"] | {"radius_m": 20, "turns": 3}
    scaled = forward("loop", model=model(4 * rho, 2 * thickness), **larger)
    assert_same(scaled, {key: 2 * 9 * value for key, value in plain.items()}, 1e-4)


def test_a_cable_s_ratios_are_the_same_in_its_mirrors(rng):
    along, offset = rng.uniform(50, 400, 2)
    mirrors = {"receivers_m": [[along, offset], [-along, offset], [along, -offset]]}
    for ratios in forward("cable", model=model(*earth(rng)), **LAYERED["cable"] | mirrors).values():
        assert_allclose(ratios, ratios[0], 1e-6)


@pytest.mark.parametrize("method", ["ves", "rmt"])
def test_under_a_thick_top_layer_only_the_top_is_seen(method, rng):
    rho, _thickness = earth(rng)
    case = LAYERED[method] | {"frequency_hz": [100, 1000]}
    found = forward(method, model=model(rho, [1e5, 10]), **case)
    assert_allclose(found["rhoa_ohmm"], rho[0], 1e-3)
    assert_allclose(found.get("phase_deg", 45), 45, atol=0.01)


@pytest.mark.parametrize("method", LAYERED)
def test_a_vanishing_top_layer_leaves_the_half_space(method, rng):
    rho, _thickness = earth(rng)
    covered = forward(method, model=model(rho[:2], [1e-6]), **LAYERED[method])
    assert_same(covered, forward(method, model=model(rho[1:2], []), **LAYERED[method]), 1e-3)


def test_layers_only_take_energy_from_a_plane_wave_and_from_a_loop(rng):
    layers = model(*earth(rng))
    phase_deg = forward("rmt", model=layers, **LAYERED["rmt"])["phase_deg"]
    assert ((phase_deg > 0) & (phase_deg < 90)).all()
    loop = forward("loop", model=layers, **LAYERED["loop"])
    assert loop["delta_r_ohm"].min() > 0 > loop["delta_l_h"].max()


def test_a_raised_loop_sees_the_air_under_it_as_one_more_layer(rng):
    rho, thickness = earth(rng)
    raised = forward("loop", model=model(rho, thickness), height_m=2, **LAYERED["loop"])
    on_air = forward("loop", model=model([1e12, *rho], [2, *thickness]), **LAYERED["loop"])
    assert_same(raised, on_air, 1e-4)


def test_a_cable_s_field_is_that_of_its_two_parts(rng):
    """Where the parts meet, one's electrode takes back the current that the other's gives."""
    rho, thickness = earth(rng)
    layers = EmEarth(tuple(rho), tuple(thickness), tuple(rho * rng.uniform(1, 4, 3)))
    along_m, offset_m = rng.uniform(50, 400, 2)

    def fields(start_m, end_m):
        receiver_m = along_m - (start_m + end_m) / 2, offset_m
        return np.array(cable_fields(layers, FREQUENCIES_HZ, end_m - start_m, receiver_m))

    assert_allclose(fields(-100, 30) + fields(30, 100), fields(-100, 100), 1e-3)


def test_two_grounded_lines_are_reciprocal(rng):
    """The voltage along a short line from a long one's current, and the other way round."""
    rho, thickness = earth(rng)
    layers, (along_m, offset_m) = EmEarth(tuple(rho), tuple(thickness)), rng.uniform(150, 400, 2)
    nodes, weights = np.polynomial.legendre.leggauss(8)

    def voltage_v(source_m, line_m, side):
        places_m = [(side * along_m + node * line_m / 2, side * offset_m) for node in nodes]
        along = [cable_fields(layers, [2e3], source_m, place_m).ex[0] for place_m in places_m]
        return weights @ along * line_m / 2

    assert voltage_v(200, 20, 1) == pytest.approx(voltage_v(20, 200, -1), rel=1e-4)


def test_a_cable_s_ratios_scale_with_the_skin_depth(rng):
    rho, thickness = earth(rng)
    low = LAYERED["cable"] | {"frequency_hz": 10}
    larger = low | {"source_length_m": 2000, "receivers_m": [[200, 400]]}
    plain = forward("cable", model=model(rho, thickness), **low)
    scaled = forward("cable", model=model(4 * rho, 2 * thickness), **larger)
    assert_same(scaled, {**plain, "ex_over_hy_ohm": 2 * plain["ex_over_hy_ohm"]}, 1e-4)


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

    first, other = field(body(method, seed)), field(body(method, seed + 9))
    both = field(body(method, seed), body(method, seed + 9))
    assert_same(both, {key: first[key] + other[key] for key in first})
    assert_same(field(body(method, seed, strength=2.5)), {key: 2.5 * first[key] for key in first})
    assert_same(field(body(method, seed, shift_m=1234.5), shift_m=1234.5), first)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("method", "key", "power"),
    [("grav", "gravity_mgal", 1), ("mag", "dt_nt", 0), ("sp", "sp_mv", 0)],
)
def test_of_a_magnified_scene_only_gravity_grows(method, key, power, seed):
    def field(factor):
        sizes = body(method, seed).items()
        scaled = {k: (factor * np.array(v)).tolist() if k.endswith("_m") else v for k, v in sizes}
        return forward(method, bodies=[scaled], x_m=factor * X_M, inclination_deg=65)[key]

    assert_allclose(field(3), 3**power * field(1), 1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_magnetism_is_the_gradient_of_gravity_by_poisson_s_relation(seed):
    upright = {**body("mag", seed), "magnetisation_dip_deg": 90}
    gradient_s2 = 1e-9 * forward("grav", bodies=[upright], x_m=X_M)["vxz_eotvos"]
    ha_t = 1e-9 * forward("mag", bodies=[upright], x_m=X_M, inclination_deg=90)["ha_nt"]
    assert_allclose(ha_t, MU0 / (4 * np.pi * 6.6743e-11 * 300) * gradient_s2, 1e-6)


def test_a_network_does_not_depend_on_the_meter_s_zero_or_its_drift(rng):
    points, hours = np.array([0, 1, 2, 0, 3, 1, 0]), np.cumsum(rng.uniform(0.2, 1, 7))
    read_mgal = rng.normal(0, 5, 4)[points] + rng.normal(0, 0.01, 7)

    def relative_mgal(values_mgal):
        return solve_network(
            Visits(points, 0 * points, hours, values_mgal, np.full(7, 0.01))
        ).relative_mgal

    assert_allclose(relative_mgal(read_mgal + 4000 + 0.07 * hours), relative_mgal(read_mgal), 1e-8)


def test_the_tide_is_nearly_the_same_at_the_antipode(rng):
    """Only the Moon's small third-degree term tells the near side from the far one."""
    unix_s = rng.uniform(1e9, 2e9, 50)
    latitude, longitude = rng.uniform(-80, 80, 50), rng.uniform(-180, 0, 50)
    here_mgal = tide_mgal(unix_s, latitude, longitude)
    assert_allclose(tide_mgal(unix_s, -latitude, longitude + 180), here_mgal, atol=0.008)
    assert 0.05 < abs(here_mgal).max() < 0.3


def test_a_stacked_spectrum_keeps_the_power_and_the_ratio_of_a_sine(rng):
    size, gain, lead = rng.uniform(0.1, 0.9, 3)
    phase = 2 * np.pi * rng.uniform(20, 100) / 256 * np.arange(8192)
    stacker = Stacker(2, 256)
    stacker.add(np.float32([size * np.cos(phase), gain * size * np.cos(phase + lead)]))
    stack = stacker.stack()
    # A Hann window spreads a line over one and a half bins.
    assert stack.power()[0].sum() == pytest.approx(1.5 * size**2, rel=1e-3)
    products = sum(part.products.sum(axis=0) for part in stack.parts)
    assert ratio(products, 1, 0, 0, 1).value == pytest.approx(gain * np.exp(1j * lead), rel=1e-3)
