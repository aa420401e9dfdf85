"""Anomalous zones under one profile, by either of two algorithms.

In the sturdy one, a fitted model says how many zones there are and where their centres lie.
The intersections of the normals around each centre give its outline.

The published one draws every normal, and clusters the intersections by k-means with the best
silhouette.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fieldapp.methods.cable.results import Rival
from fieldapp.physics.arrays import Floats, Mask
from fieldapp.physics.em.line_currents import LineCurrentFit
from fieldapp.physics.potential.normals import clusters_m, hull_m, intersections_m, normals_m

# A zone changes Hy above it by at least this share, and by this many times the noise.
_LEAST_STRENGTH = 0.015
_LEAST_STRENGTH_NOISES = 2.0
# A body is no perfect line, so a current much weaker than the strongest only mends its shape.
_LEAST_OF_STRONGEST = 0.08
# So does one whose own peak is lost in the field that its near neighbours have there.
_LEAST_OF_NEIGHBOURS = 0.5
# A current this near the limits of the search stands for a spike or for a regional change.
_LIMIT_MARGIN = 1.05
# A current shows its shape only to a picket within this many depths of it.
_SEEN_DEPTHS = 1.5
# Deeper than this share of the profile's length, a current needs both its flanks to be believed.
_BROAD_SHARE = 0.15
# Layers are alike on both sides of the cable: their currents mirror to this share of the depth.
_TWIN_DEPTHS = 0.3
# A vector within this many times the noise draws no normal.
_NOISE_VECTORS = 3.0
# Normals that cross at less than this meet wherever noise puts them.
_LEAST_ANGLE_DEG = 10.0
# Normals reach a zone from pickets this many depths, or steps, away from it.
_REACH = 2.5
# An intersection further from a centre than this share of its depth is a stray.
_STRAY_DEPTHS = 0.6
# An outline is at least this share of the depth from its centre: no depth is known better.
_LEAST_RADIUS_DEPTHS = 0.08
_LEAST_INTERSECTIONS = 3
# The published algorithm's longest normal for a cable position, as a share of the profile's length.
_LONGEST_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class AnomalousZone:
    """A conductive or resistive zone in the section under a profile."""

    offset_m: float
    depth_m: float
    outline_m: Floats
    conductive: bool
    strength: float
    """By what share it changes Hy above it."""
    intersections: int
    bracketed: bool = True
    """There are pickets on both of its flanks."""
    rivals: tuple[Rival, ...] = ()
    """What else would explain it. A firm zone has none."""


@dataclass(frozen=True, eq=False)
class FoundBody:
    """A body in a fitted model of some pickets."""

    offset_m: float
    depth_m: float
    strength: float
    """By what share it raises Hy above it. A resistive body's is negative."""
    moment: float
    """Its field times the distance from it, in the readings' units."""
    amplitude_without: Floats
    """Rows of Hy and Hz that the model would give at the pickets without it."""
    rivals: tuple[Rival, ...] = ()
    margin: float = 0.0
    """By how much the best model without it scores worse."""


@dataclass(frozen=True, eq=False)
class ZoneConstruction:
    """The zones of a profile, and the drawing that shows them."""

    normal: str | None
    """Which normal field was taken. None if the profile couldn't be interpreted."""
    zones: tuple[AnomalousZone, ...] = ()
    coefficient: float | None = None
    """Metres of normal for each unit of the readings."""
    normals_m: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))
    intersections_m: Floats = field(default_factory=lambda: np.empty((0, 2)))
    noise: float | None = None
    misfit: float | None = None
    host_ohmm: float | None = None


def credible_currents(fit: LineCurrentFit) -> list[tuple[int, float]]:
    """The currents that stand for bodies, each with the share by which it raises Hy above it."""
    profile, (least_m, most_m) = fit.profile, fit.profile.depths_m
    at_m, depth_m = fit.currents[:, 0], np.exp(fit.currents[:, 1])
    apart_m = np.abs(profile.offset_m - at_m[:, None])
    peaks = fit.currents[:, 2] + 1j * fit.currents[:, 3]
    raised = -peaks / fit.carrier[0, apart_m.argmin(axis=1)]
    strength = np.abs(raised)
    seen = (
        (least_m * _LIMIT_MARGIN < depth_m)
        & (depth_m < most_m / _LIMIT_MARGIN)
        & (apart_m.min(axis=1) <= np.maximum(_SEEN_DEPTHS * depth_m, profile.step_m))
        & (profile.offset_m[0] - profile.step_m <= at_m)
        & (at_m <= profile.offset_m[-1] + profile.step_m)
        & ~is_regional(profile.offset_m, at_m, depth_m, raised.real)
    )
    strongest = strength[seen].max(initial=0)
    least = max(
        _LEAST_STRENGTH, _LEAST_STRENGTH_NOISES * fit.misfit, _LEAST_OF_STRONGEST * strongest
    )
    # Row i has the share of its peak that each current keeps over the current i.
    kept = depth_m / np.hypot(at_m - at_m[:, None], depth_m) - np.eye(len(at_m))
    around = (kept * (kept >= 1 / _REACH)) @ np.abs(peaks)
    bodies = seen & (strength >= least) & (np.abs(peaks) >= _LEAST_OF_NEIGHBOURS * around)
    signed = np.copysign(strength, raised.real)
    return [(int(index), float(signed[index])) for index in np.argsort(at_m) if bodies[index]]


def is_regional(offset_m: Floats, at_m: Floats, depth_m: Floats, raised: Floats) -> Mask:
    """A broad current at the profile's end, or one of a deep pair by which layers show."""
    to_end_m = np.minimum(at_m - offset_m[0], offset_m[-1] - at_m)
    is_cut_off = (depth_m > _BROAD_SHARE * np.ptp(offset_m)) & (to_end_m < depth_m / 2)
    from_mirror_m = np.hypot(at_m + at_m[:, None], depth_m - depth_m[:, None])
    is_twin = (from_mirror_m < _TWIN_DEPTHS * depth_m) & (raised * raised[:, None] > 0)
    return np.asarray(is_cut_off | (is_twin.any(axis=0) & (depth_m > np.abs(at_m))))


def bodies_of(fit: LineCurrentFit) -> list[FoundBody]:
    """The credible currents of a fit, as yet with no rivals."""
    found = []
    for index, strength in credible_currents(fit):
        at_m, ln_depth, real, imaginary = fit.currents[index].tolist()
        depth_m = math.exp(ln_depth)
        moment = math.hypot(real, imaginary) * depth_m
        found.append(FoundBody(at_m, depth_m, strength, moment, fit.amplitude_without(index)))
    return found


def sturdy_zones(
    offset_m: Floats,
    amplitude: Floats,
    bodies: Sequence[FoundBody],
    blank: ZoneConstruction,
) -> ZoneConstruction:
    """Add the zones around the bodies to a construction that has all but its drawing.

    With a chosen coefficient, a zone that too few normals reach is dropped.
    """
    if not bodies:
        return blank
    centres_m = np.array([(body.offset_m, body.depth_m) for body in bodies])
    moments = np.array([body.moment for body in bodies])
    reach_m = _REACH * np.maximum(centres_m[:, 1], np.median(np.diff(offset_m)))
    # A line current's field at distance r is its moment over r, and the normal must be r long.
    used = blank.coefficient or float((reach_m**2 / moments).max())
    distance_m = np.hypot(offset_m - centres_m[:, :1], centres_m[:, 1:])
    owner = np.argmax(moments[:, None] / distance_m, axis=0)
    signs = np.array([-np.ones_like(offset_m), np.sign(offset_m)])

    zones, normals, points = [], [], []
    for number, body in enumerate(bodies):
        # All other fields are taken off, or they would bend this zone's normals.
        vectors = (amplitude - body.amplitude_without) * signs
        drawn = (owner == number) & (distance_m[number] <= 2 * reach_m[number])
        drawn &= np.hypot(*(vectors / body.amplitude_without)) > _NOISE_VECTORS * (blank.noise or 0)
        normals.append(normals_m(offset_m[drawn], vectors[:, drawn], used))
        points.append(intersections_m(normals[-1], _LEAST_ANGLE_DEG))
        zone = _zone(offset_m, body, points[-1])
        if not blank.coefficient or zone.intersections >= _LEAST_INTERSECTIONS:
            zones.append(zone)
    return replace(
        blank,
        zones=tuple(zones),
        coefficient=used,
        normals_m=np.concatenate(normals),
        intersections_m=np.concatenate(points),
    )


def _zone(pickets_m: Floats, body: FoundBody, points_m: Floats) -> AnomalousZone:
    """Its outline holds the intersections `points_m` that are no strays."""
    offset_m, depth_m, strength = body.offset_m, body.depth_m, body.strength
    centre_m = np.array([offset_m, depth_m])
    near_m = points_m[np.hypot(*(points_m - centre_m).T) <= _STRAY_DEPTHS * depth_m]
    core_m = _LEAST_RADIUS_DEPTHS * depth_m * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    outline_m = hull_m(np.vstack([near_m, centre_m + core_m]))
    bracketed = bool(pickets_m[0] + depth_m <= offset_m <= pickets_m[-1] - depth_m)
    return AnomalousZone(
        offset_m,
        depth_m,
        outline_m,
        strength > 0,
        abs(strength),
        len(near_m),
        bracketed,
        body.rivals,
    )


def usual_coefficient(offset_m: Floats, longest_vector: float) -> float:
    """The metres of normal for each unit of the readings, where none is chosen."""
    return _LONGEST_SHARE * float(np.ptp(offset_m)) / longest_vector if longest_vector else 1.0


def published_zones(
    offset_m: Floats, amplitude: Floats, normal: Floats, name: str, coefficient: float
) -> ZoneConstruction:
    """Find the zones by the published algorithm.

    `amplitude` and `normal` have rows of Hy and Hz. `name` says what the normal field is.
    """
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
        zones.append(
            AnomalousZone(at_m, depth_m, hull_m(cluster), raised > 0, abs(raised), len(cluster))
        )
    zones.sort(key=lambda zone: zone.offset_m)
    return ZoneConstruction(name, tuple(zones), coefficient, normals, points_m)
