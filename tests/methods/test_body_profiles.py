import numpy as np
import pytest

from fieldapp.core.errors import UserError
from fieldapp.core.records import Place
from fieldapp.methods.bodies.profile import ProfilePoints, profile_of

EAST_M, NORTH_M = (
    grid.ravel() for grid in np.meshgrid(np.arange(0, 501, 10.0), [0.0, 50, 100, 150])
)
PEAK = np.exp(-((EAST_M - 300) ** 2 + (NORTH_M - 100) ** 2) / 900)
ON_GRID = [Place(x_m=x_m, y_m=y_m) for x_m, y_m in zip(EAST_M, NORTH_M, strict=True)]
AREA = ProfilePoints(np.arange(len(PEAK), dtype=float), PEAK, ON_GRID)


def test_repeats_are_averaged_and_the_pickets_sorted():
    points = ProfilePoints(np.array([20.0, 0, 20, np.nan]), np.array([1.0, 5, 3, 9]), [Place()] * 4)
    profile = profile_of(points, {}, {})
    assert (list(profile.x_m), list(profile.values), profile.flags) == ([0, 20], [5, 2], ())


def test_an_area_gets_a_line_through_its_anomaly_and_says_so():
    profile = profile_of(AREA, {}, {})
    assert [flag.code for flag in profile.flags] == ["area"]
    assert (profile.values.max(), profile.azimuth_deg) == pytest.approx((1, 90))


def test_a_chosen_line_counts_from_its_first_end():
    profile = profile_of(AREA, {}, {"line": "300 150 300 0", "corridor_m": "2"})
    assert list(profile.x_m) == [0, 50, 100, 150]
    assert (profile.values[1], profile.azimuth_deg, profile.flags) == (1, 180, ())


def test_a_line_may_be_given_in_degrees():
    places = [Place(latitude=55 + n * 1e-4, longitude=37) for n in range(11)]
    points = ProfilePoints(np.zeros(11), np.arange(11.0), places)
    profile = profile_of(points, {}, {"line": "55.001, 37; 55, 37"})
    assert profile.values[0] == 10
    assert profile.x_m[-1] == pytest.approx(111.2, abs=0.1)


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"line": "1 2 3"}, "four numbers"),
        ({"line": "1 2 1 2"}, "four numbers"),
        ({"line": "0 900 500 900"}, "No point lies"),
        ({"line": "0 0 500 0", "corridor_m": "-1"}, "corridor_m"),
    ],
)
def test_a_line_that_takes_no_points_is_refused(choices, words):
    with pytest.raises(UserError, match=words):
        profile_of(AREA, {}, choices)
