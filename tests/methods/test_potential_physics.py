"""The corrections and the checks of `physics.potential` that the profile methods rely on."""

import pytest

from fieldapp.methods.sp.shapes import default_body
from fieldapp.physics.potential import corrections, polygons, susceptibility
from fieldapp.physics.potential.polarised import potential_mv


def test_the_slab_takes_back_a_part_of_the_free_air_correction():
    assert corrections.free_air_correction_mgal(10) == pytest.approx(3.086)
    assert corrections.elevation_correction_mgal(10, 2) == pytest.approx(3.086 - 0.838)
    with pytest.raises(ValueError, match="density"):
        corrections.elevation_correction_mgal(10, -2)


def test_the_earths_field_induces_about_40_am_for_each_si():
    induced_am = susceptibility.induced_magnetisation_am(1e-3, 50_000)
    assert induced_am == pytest.approx(0.03979, rel=1e-3)
    assert susceptibility.koenigsberger_ratio(2 * induced_am, induced_am) == pytest.approx(2)


@pytest.mark.parametrize(
    ("vertices_m", "cause"),
    [
        ([(0, 5), (10, 5), (0, 5)], "three"),
        ([(0, -5), (10, -5), (10, -9)], "surface"),
        ([(0, 5), (10, 5), (0, 9), (10, 9)], "cross"),
    ],
)
def test_an_impossible_polygon_has_no_field(vertices_m, cause):
    strengths = {"density_kgm3": 300, "magnetisation_am": 1, "magnetisation_dip_deg": 70}
    bodies = [{"vertices_m": vertices_m, **strengths}]
    with pytest.raises(ValueError, match=cause):
        polygons.gravity_mgal(bodies, [20])
    with pytest.raises(ValueError, match=cause):
        polygons.total_field_nt(bodies, [20], 70, 0)


@pytest.mark.parametrize(("key", "value"), [("top_m", -5), ("width_m", -1), ("shape", "cube")])
def test_an_impossible_polarised_body_has_no_potential(key, value):
    with pytest.raises(ValueError, match=key):
        potential_mv([default_body("bed", 0, 10) | {key: value}], [0])
