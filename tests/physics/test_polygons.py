import numpy as np
import pytest

from fieldapp.physics.potential import polygons
from fieldapp.physics.potential.averaging import amplitude_curve, levelling_radius_m, local_anomaly
from fieldapp.physics.potential.slabs import slab_corners, slab_integrals

X_M = np.linspace(-300, 300, 41)
UNEVEN_M = np.r_[np.cumsum(np.random.default_rng(1).uniform(1, 9, 60)), 600:700:5]
ANGLES = np.linspace(0, 2 * np.pi, 64, endpoint=False)
# Outside it, a regular polygon of many sides is a line at its centre.
CYLINDER_M = np.c_[20 * np.cos(ANGLES), 100 + 20 * np.sin(ANGLES)]
AREA_M2, SQUARES_M2 = 32 * 20**2 * np.sin(ANGLES[1]), X_M**2 + 100**2


@pytest.mark.parametrize("winding", [1, -1])
def test_a_cylinder_pulls_as_a_line_mass(winding):
    body = {"vertices_m": CYLINDER_M[::winding], "density_kgm3": 500}
    field, mass = polygons.gravity_components([body], X_M), 2 * 6.6743e-11 * 500 * AREA_M2
    assert field.gravity_mgal == pytest.approx(1e5 * mass * 100 / SQUARES_M2)
    assert field.vxz_eotvos == pytest.approx(-2e9 * mass * 100 * X_M / SQUARES_M2**2)
    vzzz = 2e12 * mass * 100 * (100**2 - 3 * X_M**2) / SQUARES_M2**3
    assert field.vzzz_eotvos_per_km == pytest.approx(vzzz)


@pytest.mark.parametrize("winding", [1, -1])
def test_a_magnetised_cylinder_is_a_line_dipole(winding):
    body = {"vertices_m": CYLINDER_M[::winding], "magnetisation_am": 2, "magnetisation_dip_deg": 90}
    field = polygons.magnetic_components([body], X_M, 30, 60)
    assert field.za_nt == pytest.approx(400 * AREA_M2 * (100**2 - X_M**2) / SQUARES_M2**2)
    assert field.ha_nt == pytest.approx(-800 * AREA_M2 * 100 * X_M / SQUARES_M2**2, abs=1e-9)
    assert field.dt_nt == pytest.approx(field.za_nt / 2 + field.ha_nt * 3**0.5 / 4)


def test_a_wide_bed_is_a_bouguer_slab():
    body = {"vertices_m": [[-1e7, 5], [1e7, 5], [1e7, 15], [-1e7, 15]], "density_kgm3": 1000}
    assert polygons.gravity_mgal([body], [0]) == pytest.approx(0.41936, rel=1e-4)


def test_a_slab_is_its_polygon():
    geometry = np.array([10, 30, 50, 80, -0.7])
    corners = slab_corners(geometry)
    body = {"vertices_m": np.c_[corners.real, corners.imag], "density_kgm3": 1}
    slab_mgal = -polygons.TWO_G_MGAL * slab_integrals(geometry, X_M, False)[0].imag
    assert slab_mgal == pytest.approx(polygons.gravity_mgal([body], X_M))


@pytest.mark.parametrize("is_magnetic", [True, False])
def test_a_slabs_derivatives_match_differences(is_magnetic):
    geometry, steps = np.array([10, 30, 50, 80, -0.7]), 1e-4 * np.eye(5)
    more, less = (slab_integrals(geometry + one, X_M, is_magnetic)[0] for one in (steps, -steps))
    slopes = slab_integrals(geometry, X_M, is_magnetic)[1]
    assert slopes == pytest.approx((more - less) / 2e-4, rel=1e-5, abs=1e-7)


def test_a_slope_has_no_local_anomaly_on_uneven_points_with_a_gap():
    assert local_anomaly(UNEVEN_M, 5e4 + 3 * UNEVEN_M, 40) == pytest.approx(0, abs=1e-8)


def test_a_parabola_leaves_a_third_of_the_radius_squared():
    x_m = np.arange(1000.0)
    assert local_anomaly(x_m, x_m**2, 90.5)[100:900] == pytest.approx(-(90.5**2) / 3, rel=1e-3)


def test_the_radius_grows_with_the_depth():
    x_m = np.arange(-2000.0, 2000, 5)
    near_m, far_m = (
        levelling_radius_m(*amplitude_curve(x_m, 1 / (x_m**2 + z**2))) for z in (20, 60)
    )
    assert far_m / near_m == pytest.approx(3, rel=0.3)
