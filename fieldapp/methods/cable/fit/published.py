"""Anomalous zones by the published algorithm: every normal, k-means and the best silhouette."""

import numpy as np

from fieldapp.methods.cable.fit.zones import Construction, Zone
from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.normals import clusters_m, hull_m, intersections_m, normals_m

# The longest normal of a cable position, as a share of the profile's length.
_LONGEST_SHARE = 0.25


def usual_coefficient(offset_m: Floats, longest_vector: float) -> float:
    return _LONGEST_SHARE * float(np.ptp(offset_m)) / longest_vector if longest_vector else 1.0


def published(
    offset_m: Floats, amplitude: Floats, normal: Floats, name: str, coefficient: float
) -> Construction:
    """`amplitude` and `normal` have rows of Hy and Hz. `name` says what the normal field is."""
    known = np.isfinite(amplitude - normal).all(axis=0)
    offset_m, normal, anomaly = offset_m[known], normal[:, known], (amplitude - normal)[:, known]
    # Unsigned, the vectors on one side of the cable would send their normals to meet in the air.
    vectors = np.array([-anomaly[0], anomaly[1] * np.sign(offset_m)])
    normals = normals_m(offset_m, vectors, coefficient)
    points_m = intersections_m(normals)
    zones = []
    for cluster in clusters_m(points_m):
        at_m, depth_m = cluster.mean(axis=0).tolist()
        raised = float(np.interp(at_m, offset_m, anomaly[0] / normal[0]))
        zones.append(Zone(at_m, depth_m, hull_m(cluster), raised > 0, abs(raised), len(cluster)))
    zones.sort(key=lambda zone: zone.offset_m)
    return Construction(name, tuple(zones), coefficient, normals, points_m)
