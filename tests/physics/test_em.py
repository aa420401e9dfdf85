import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special
from scipy.integrate import quad

from fieldapp.physics.em._bessel import cylinder_functions
from fieldapp.physics.em.cable_weights import cable_weights
from fieldapp.physics.em.layered import (
    EPSILON0,
    MU0,
    EmEarth,
    cable_fields,
    cable_response,
    permittivity_slopes,
    plane_wave_impedance_ohm,
)

BEDDED = EmEarth((40.0, 108.0, 10.0), (10.0, 20.0), (60.0, 292.0, 10.0), permittivity=4)


def test_a_half_space_has_its_own_impedance_with_displacement_currents():
    omega = 2 * math.pi * 1e6
    expected = np.sqrt(1j * omega * MU0 / (1e-4 + 1j * omega * EPSILON0 * 9))
    found = plane_wave_impedance_ohm(EmEarth((1e4,), (), permittivity=9), [1e6])
    assert found[0] == pytest.approx(expected)


@pytest.mark.parametrize("receiver_m", [(30, 0.5), (-140, 60), (101, -2), (900, 1500)])
def test_direct_current_gives_the_fields_of_two_electrodes_and_a_wire(receiver_m):
    along_m, offset_m = receiver_m
    found = cable_fields(EmEarth((50.0,), (), (200.0,)), [1e-6], 200, receiver_m)
    x_m, signs = along_m + np.array([-100, 100]), np.array([1, -1])
    r_m = np.hypot(x_m, offset_m)
    # Anisotropic ground acts as sqrt(rho_h rho_v), and an electrode's current as half a wire.
    expected = [
        100 / (2 * math.pi) * signs @ (x_m / r_m**3),
        100 / (2 * math.pi) * signs @ (offset_m / r_m**3),
        -signs @ (offset_m / r_m**2) / (4 * math.pi),
        signs @ (x_m / r_m**2) / (4 * math.pi),
        -signs @ (x_m / r_m) / (4 * math.pi * offset_m),
    ]
    assert np.ravel(found) == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("receiver_m", [(0, 2), (700, 40), (1490, 5), (2000, 300), (0, 3000)])
def test_a_long_cable_on_a_half_space_agrees_with_the_closed_form(receiver_m):
    (along_m, offset_m), gamma = receiver_m, np.sqrt(2j * math.pi * 312 * MU0 / 30)

    def along_cable(field):
        def at(t):
            r_m = offset_m * math.cosh(t)
            return field(r_m, gamma * r_m) * r_m / (2 * math.pi)

        ends = np.arcsinh((along_m + np.array([-1500, 1500])) / offset_m)
        return quad(at, *ends, complex_func=True, epsabs=0, epsrel=1e-7)[0]

    x_m = along_m + np.array([-1500, 1500])
    electrodes = 30 / (2 * math.pi) * np.array([1, -1]) @ (x_m / np.hypot(x_m, offset_m) ** 3)
    ex = electrodes + along_cable(lambda r, g: 30 * ((1 + g) * np.exp(-g) - 1) / r**3)
    hz = along_cable(lambda r, g: offset_m * (3 - (3 + 3 * g + g * g) * np.exp(-g)) / g**2 / r**3)
    found = cable_fields(EmEarth((30.0,), ()), [312], 3000, receiver_m)
    assert [found.ex[0], found.hz[0]] == pytest.approx([ex, hz], rel=1e-3, abs=0)


def test_far_from_the_cable_both_impedances_are_the_plane_wave_s():
    frequency_hz = [3e4, 2e5, 1e6]
    found = cable_fields(BEDDED, frequency_hz, 400, (3500, 1200))
    plane = plane_wave_impedance_ohm(BEDDED, frequency_hz)
    assert found.ex / found.hy == pytest.approx(plane, rel=5e-3)
    assert -found.ey / found.hx == pytest.approx(plane, rel=5e-3)


def test_a_frequency_s_fields_do_not_depend_on_the_others_asked_for():
    alone = cable_fields(BEDDED, [2e5], 400, (500, 300))
    among = np.array(cable_fields(BEDDED, [1e3, 2e5, 6e5], 400, (500, 300)))
    assert among[:, 1] == pytest.approx(np.ravel(alone), rel=1e-4, abs=0)


@pytest.mark.parametrize("index", range(8))
def test_the_derivatives_are_those_of_the_fields(index):
    def fields(step):
        values = np.array(BEDDED.rho_ohmm + BEDDED.thickness_m + BEDDED.vertical_ohmm)
        values[index] *= math.exp(step)
        rho, thickness, vertical = map(tuple, np.split(values, [3, 5]))
        earth = replace(BEDDED, rho_ohmm=rho, thickness_m=thickness, rho_vertical_ohmm=vertical)
        return np.array(cable_fields(earth, [1e3, 3e4, 1e6], 200, (90, 120)))

    found = cable_response(BEDDED, [1e3, 3e4, 1e6], 200, (90, 120))
    numeric = (fields(1e-4) - fields(-1e-4)) / 2e-4
    assert found[:, 1 + index] / found[:, 0] == pytest.approx(numeric / found[:, 0], abs=1e-6)


def test_a_receiver_thousands_of_wavelengths_away_is_refused():
    with pytest.raises(ValueError, match="wavelengths"):
        cable_fields(BEDDED, [1e8], 200, (0, 1e5))


WET = replace(BEDDED, rho_ohmm=(900.0, 3000.0, 200.0), rho_vertical_ohmm=(1500.0, 3000.0, 200.0))


def test_each_layer_has_its_own_permittivity():
    """A very thick top layer is all that is seen, and a very thin one is not seen at all."""
    for thickness_m, seen in ((1e4, 20), (1e-9, 5)):
        layered = EmEarth((800.0, 800.0), (thickness_m,), permittivity=(20, 5))
        uniform = EmEarth((800.0,), (), permittivity=seen)
        assert plane_wave_impedance_ohm(layered, [5e5]) == pytest.approx(
            plane_wave_impedance_ohm(uniform, [5e5])
        )
        found, expected = (
            cable_fields(earth, [5e5], 200, (90, 120)) for earth in (layered, uniform)
        )
        np.testing.assert_allclose(found, expected, rtol=1e-5)
    with pytest.raises(ValueError, match="permittivity must have length 2"):
        EmEarth((800.0, 800.0), (5.0,), permittivity=(20, 5, 3))


@pytest.mark.parametrize("layer", range(3))
def test_the_derivative_by_a_permittivity_matches_differences(layer):
    permittivity, frequency_hz = np.array([6.0, 20.0, 12.0]), np.array([3e4, 1e6])

    def response(step):
        moved = permittivity * np.exp(step * np.eye(3)[layer])
        return cable_response(replace(WET, permittivity=tuple(moved)), frequency_hz, 200, (90, 120))

    found = sum(
        permittivity_slopes(
            response(0)[:, row + layer], rho[layer], permittivity[layer], frequency_hz
        )
        for row, rho in ((1, WET.rho_ohmm), (6, WET.vertical_ohmm))
    )
    np.testing.assert_allclose(found, (response(1e-4) - response(-1e-4))[:, 0] / 2e-4, rtol=1e-3)


@pytest.mark.parametrize(("kind", "function"), [(0, "jv"), (1, "hankel1"), (-1, "hankel2")])
def test_the_series_of_the_bessel_functions_agree_with_scipy(kind, function):
    angles = np.linspace(0, {0: 0.005, 1: 1.0, -1: -0.5}[kind], 5)
    z = np.outer(np.r_[np.geomspace(1e-9, 60, 80), 11.99, 12.01], np.exp(1j * angles))
    expected = np.array([getattr(special, function)(order, z) for order in (0, 1)])
    found = cylinder_functions(z, np.array(kind))
    assert found == pytest.approx(expected, rel=1e-10, abs=1e-10)


def test_a_lossy_layer_s_permittivity_does_not_lengthen_the_path():
    """Wet clay carries no wave, so a fit of its permittivity needs no new weights."""
    cable_weights.cache_clear()
    for permittivity in (5, 20, 60):
        cable_fields(EmEarth((10,), (), None, permittivity), [1e6], 200, (0, 2000))
    assert cable_weights.cache_info().misses == 1
