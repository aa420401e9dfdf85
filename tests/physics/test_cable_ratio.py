"""The cable's closed forms against the layered solver, and against limits known by hand."""

import math

import pytest

from fieldapp.physics.em.cable_ratio import half_space_fields
from fieldapp.physics.em.layered import MU0, EmEarth, cable_fields


@pytest.mark.parametrize("rho_ohmm", [1, 150, 10_000])
@pytest.mark.parametrize("place_m", [(0, 5), (250, -300), (1400, 100), (2000, 800)])
def test_it_agrees_with_the_layered_solver(rho_ohmm, place_m):
    layered = cable_fields(EmEarth((rho_ohmm,), ()), [312.5], 3000, place_m)
    expected = layered.ex[0], layered.hy[0], layered.hz[0]
    found = half_space_fields(rho_ohmm, 312.5, 3000, *place_m)
    assert list(map(complex, found)) == pytest.approx(expected, rel=3e-3)


def test_direct_current_gives_the_field_of_biot_and_savart():
    _ex, _hy, hz = half_space_fields(1e6, 1e-3, 800, 0, -300)
    assert complex(hz) == pytest.approx(-2 * 0.8 / (4 * math.pi * 300), rel=1e-5)


def test_far_away_the_impedance_is_a_plane_wave_s():
    ex, hy, _hz = half_space_fields(1, 10_000, 3000, 0, 2000)
    assert abs(ex / hy) ** 2 / (2 * math.pi * 10_000 * MU0) == pytest.approx(1, rel=1e-3)
