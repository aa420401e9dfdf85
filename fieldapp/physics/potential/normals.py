"""Normals to the anomalous field, where they meet, and the clusters of those points.

Points are rows of (offset, depth).
"""

import math
import warnings

import numpy as np

from fieldapp.physics.arrays import Floats

_MOST_CLUSTERS = 8
_RESTARTS = 3
# The silhouette's cost grows as the square of the count, so it is taken over no more than these.
_SILHOUETTE_POINTS = 400


def normals_m(offset_m: Floats, vectors: Floats, coefficient: float) -> Floats:
    """Each picket's normal into the ground, as its two ends. `vectors` has rows of Hy and Hz."""
    hy, hz = vectors * coefficient
    starts = np.column_stack([offset_m, np.zeros_like(offset_m)])
    return np.stack([starts, starts + np.column_stack([-hz * np.sign(hy), np.abs(hy)])], 1)


def intersections_m(normals: Floats, least_angle_deg: float = 1e-6) -> Floats:
    """Where two normals cross within their lengths, at no less than this angle."""
    first, second = np.triu_indices(len(normals), 1)
    runs = normals[:, 1] - normals[:, 0]
    run, other, gap_m = runs[first], runs[second], normals[second, 0, 0] - normals[first, 0, 0]
    cross = run[:, 0] * other[:, 1] - run[:, 1] * other[:, 0]
    lengths = np.hypot(*run.T) * np.hypot(*other.T)
    cross[np.abs(cross) <= math.sin(math.radians(least_angle_deg)) * lengths] = np.nan
    along_one, along_other = gap_m * other[:, 1] / cross, gap_m * run[:, 1] / cross
    meet = (along_one > 0) & (along_one <= 1) & (along_other > 0) & (along_other <= 1)
    return np.asarray(normals[first[meet], 0] + along_one[meet, None] * run[meet])


def hull_m(points_m: Floats) -> Floats:
    """The corners of the convex hull, or the two ends of points that lie on one line."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        return np.asarray(points_m[ConvexHull(points_m).vertices])
    except QhullError:
        return np.asarray(np.unique(points_m, axis=0)[[0, -1]])


def clusters_m(points_m: Floats) -> list[Floats]:
    """The points in k-means clusters, with the k of the best mean silhouette, at least two."""
    distinct = len(np.unique(points_m.round(3), axis=0))
    trials = [_labels(points_m, k) for k in range(2, min(_MOST_CLUSTERS, distinct - 1) + 1)]
    if not trials:
        return [points_m] if len(points_m) else []
    stride = math.ceil(len(points_m) / _SILHOUETTE_POINTS)
    best = max(trials, key=lambda labels: mean_silhouette(points_m[::stride], labels[::stride]))
    return [points_m[best == label] for label in np.unique(best)]


def mean_silhouette(points_m: Floats, labels: Floats) -> float:
    """The mean of (b - a) / max(a, b), from mean distances to the own and the next cluster."""
    from scipy.spatial.distance import cdist

    member = labels[:, None] == np.unique(labels)
    if member.shape[1] < 2:
        return -1.0
    sums, sizes = cdist(points_m, points_m) @ member, member.sum(axis=0)
    fellows = member @ sizes - 1
    within = sums[member] / np.maximum(fellows, 1)
    nearest = np.where(member, np.inf, sums / sizes).min(axis=1)
    return float(
        np.mean((fellows > 0) * (nearest - within) / (np.maximum(within, nearest) + 1e-30))
    )


def _labels(points_m: Floats, count: int) -> Floats:
    from scipy.cluster.vq import kmeans2

    with warnings.catch_warnings():
        # A restart that empties a cluster loses to the others.
        warnings.simplefilter("ignore", UserWarning)
        runs = [kmeans2(points_m, count, minit="++", seed=seed) for seed in range(_RESTARTS)]
    return np.asarray(min(runs, key=lambda run: ((points_m - run[0][run[1]]) ** 2).sum())[1])
