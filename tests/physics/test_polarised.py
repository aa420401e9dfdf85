import numpy as np
import pytest

from fieldapp.methods.sp.shapes import KEYS, default_body
from fieldapp.physics.potential.polarised import (
    corners,
    polygon_derivatives,
    polygon_potential,
    potential_mv,
)

X_M = np.linspace(-203, 197, 41)


def test_over_its_middle_a_bed_shows_only_its_top():
    bed = default_body("bed", 0, 10) | {"width_m": 20, "potential_mv": 100}
    assert potential_mv([bed], [0]) == pytest.approx([-50])


def test_a_thin_plate_shows_its_two_parts_from_the_side():
    plate = default_body("plate", 0, 10) | {"width_m": 1e-9, "negative_m": 20, "positive_m": 50}
    top, change, bottom = np.arctan(np.array([10, 30, 80]) / 25)
    expected_mv = 200 / np.pi * ((bottom - change) - (change - top))
    assert potential_mv([plate], [-25, 25]) == pytest.approx([expected_mv] * 2)


@pytest.mark.parametrize(
    ("shape", "width_m", "left_dip_deg"), [("anticline", 0, 135), ("syncline", 60, 45)]
)
def test_a_triangle_is_an_oblique_body_with_a_face_of_no_length(shape, width_m, left_dip_deg):
    triangle = default_body(shape, 0, 10) | {"width_m": 60, "height_m": 30, "negative_m": 10}
    sides = {"left_dip_deg": left_dip_deg, "right_dip_deg": 180 - left_dip_deg}
    parts = {"width_m": width_m, "negative_m": 10 * 2**0.5, "positive_m": 20 * 2**0.5}
    oblique = default_body("oblique", 0, 10) | sides | parts
    assert potential_mv([triangle], X_M) == pytest.approx(potential_mv([oblique], X_M))


@pytest.mark.parametrize("shape", KEYS)
def test_derivatives_match_differences(shape):
    x_m, z_m = corners(default_body(shape, 0.0, 10.0))
    _potential, by_x, by_z = polygon_derivatives(x_m, z_m, X_M)
    across, down = 1e-6 * np.cos(x_m + z_m), 1e-6 * np.sin(x_m - z_m)
    change = polygon_potential(x_m + across, z_m + down, X_M) - polygon_potential(x_m, z_m, X_M)
    assert across @ by_x + down @ by_z == pytest.approx(change, abs=1e-12)
