import numpy as np
import pytest

from fieldapp.physics.potential.normals import (
    clusters_m,
    hull_m,
    intersections_m,
    mean_silhouette,
    normals_m,
)

OFFSET_M = np.array([-40.0, -10, 30, 60])


@pytest.mark.parametrize("current", [1, -1])
def test_the_normals_of_a_line_current_meet_at_it(current):
    across_m = OFFSET_M - 5
    vectors = current * np.array([np.full(4, 30), across_m]) / (across_m**2 + 30**2)
    points_m = intersections_m(normals_m(OFFSET_M, vectors, 1e4))
    assert points_m == pytest.approx(np.tile([5, 30], (6, 1)))
    assert not len(intersections_m(normals_m(OFFSET_M, vectors, 100)))


def test_parallel_normals_do_not_meet():
    assert not len(intersections_m(normals_m(OFFSET_M, np.ones((2, 4)), 1e6)))


def test_a_hull_drops_inner_points_and_survives_a_line():
    assert len(hull_m(np.array([[0.0, 0], [4, 0], [0, 4], [1, 1]]))) == 3
    assert hull_m(np.array([[0.0, 0], [2, 2], [1, 1]])).tolist() == [[0, 0], [2, 2]]


def test_the_silhouette_by_hand():
    points_m = np.array([[0.0, 0], [2, 0], [10, 0], [12, 0]])
    assert mean_silhouette(points_m, np.array([0, 0, 1, 1])) == pytest.approx((9 / 11 + 7 / 9) / 2)


def test_the_silhouette_chooses_the_count_of_clusters():
    points_m = np.random.default_rng(0).normal(np.repeat([[0, 9], [50, 9], [90, 40]], 20, axis=0))
    assert [len(one) for one in clusters_m(points_m)] == [20, 20, 20]
