"""The self-potential of polarised bodies, after A. N. Dmitriev.

A body is a convex polygon, endless along strike, at -U0 above a level and at +U0 below it. At the
surface it gives U0/pi times the sum of the signed angles under which its near faces are seen.
Depth z grows downwards. Every shape lists its corners clockwise from where the sign changes on the
left, and its first three faces are the negative ones. Corners may coincide.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldapp.physics.arrays import Floats

Numbers = NDArray[Any]
"""Real, or complex to carry a derivative."""
Values = Mapping[str, Any]
"""A body's parameters by their keys: numbers, or arrays of one shape for many bodies."""

_NEGATIVE_FACES = 3
_DEGREE, _TINY_M = np.pi / 180, 1e-12
_HALF_FACE = np.tan(np.pi / 8)
# The half-width of a sphere's anomaly, in depths of its centre.
_SPHERE_HALF_WIDTH = np.sqrt(2 ** (2 / 3) - 1)
_LENGTHS = ("top_m", "width_m", "height_m", "radius_m", "negative_m", "positive_m")


def polygon_potential(corner_x_m: Floats, corner_z_m: Floats, x_m: Floats) -> Floats:
    """A polygon's potential for U0 = 1. Corners are [..., corner], and the result [..., point]."""
    return _seen(corner_x_m[..., None] - x_m, corner_z_m[..., None])[0]


def polygon_derivatives(
    corner_x_m: Floats, corner_z_m: Floats, x_m: Floats
) -> tuple[Floats, Floats, Floats]:
    """The potential, and its derivatives [..., corner, point] by each corner's x and z."""
    across_m, down_m = corner_x_m[..., None] - x_m, corner_z_m[..., None]
    potential, shares = _seen(across_m, down_m)
    # A corner's bearing ends one face and begins the next.
    weights = shares - shares[..., np.arange(-1, shares.shape[-2] - 1), :]
    weights /= across_m * across_m + down_m * down_m
    return potential, weights * -down_m, weights * across_m


def _seen(across_m: Floats, down_m: Floats) -> tuple[Floats, Floats]:
    """The potential, and each face's sign over pi, which is 0 where it is turned away."""
    bearings = np.arctan2(down_m, across_m)
    angles = bearings - bearings[..., np.arange(1 - bearings.shape[-2], 1), :]
    signs = step_potentials(angles.shape[-2])
    shares = (angles > 0) * (signs / np.pi)[:, None]
    return np.einsum("...fp,...fp->...p", shares, angles), shares


def prism_potential(
    corner_x_m: Floats, corner_z_m: Floats, face_potentials: Floats, strike_m: Floats, x_m: Floats
) -> Floats:
    """The potential over the middle of prisms that reach `strike_m` to each side of the profile.

    Each face, from its corner to the next, has a potential of its own, and gives that times its
    solid angle over 2 pi. Corners and faces are [body, corner], and `x_m` is [body, point].
    """
    reach_m = strike_m[:, None]
    total = np.zeros_like(x_m)
    runs_m, drops_m = (np.roll(ends_m, -1, axis=1) - ends_m for ends_m in (corner_x_m, corner_z_m))
    faces = np.array([corner_x_m, corner_z_m, runs_m, drops_m, face_potentials]).T[..., None]
    for start_x_m, start_z_m, run_m, drop_m, potential in faces.swapaxes(1, 2):
        length_m, across_m = np.hypot(run_m, drop_m) + _TINY_M, start_x_m - x_m
        along_m = (across_m * run_m + start_z_m * drop_m) / length_m
        off_m = (start_z_m * run_m - across_m * drop_m) / length_m
        squared = off_m * off_m + reach_m * reach_m
        first, last = (
            np.arctan2(end_m * reach_m, off_m * np.sqrt(squared + end_m * end_m))
            for end_m in (along_m, along_m + length_m)
        )
        total += (off_m > 0) * (last - first) * potential
    return total / np.pi


def step_potentials(faces: int) -> Floats:
    """The potentials of a shape's faces for U0 = 1."""
    return np.where(np.arange(faces) < _NEGATIVE_FACES, -1.0, 1.0)


def potential_mv(bodies: Sequence[Values], x_m: ArrayLike) -> Floats:
    """The potential at the surface, of bodies that are keyed as in `forward`.

    Raises ValueError for an unknown shape, or a negative depth or size. The bodies must be convex.
    """
    points_m = np.atleast_1d(np.asarray(x_m, dtype=float))
    total_mv = np.zeros(len(points_m))
    for body in bodies:
        _check_body(body)
        total_mv += body["potential_mv"] * polygon_potential(*corners(body), points_m)
    return total_mv


def _check_body(body: Values) -> None:
    if body["shape"] not in _OUTLINES:
        raise ValueError(f"a body's shape must be one of {', '.join(_OUTLINES)}")
    for key in _LENGTHS:
        if body.get(key, 0.0) < 0:
            raise ValueError(f"a body's {key} must not be negative")


def corners(body: Values) -> tuple[Numbers, Numbers]:
    """The x and the depth of each corner, along a new last axis."""
    across_m, below_m = _OUTLINES[body["shape"]](body)
    return (
        np.stack([body["x_m"] + offset_m for offset_m in across_m], axis=-1),
        np.stack([body["top_m"] + offset_m for offset_m in below_m], axis=-1),
    )


_Outline = tuple[Sequence[Any], Sequence[Any]]
"""The corners' x and depth, from the middle of the top."""


def _oblique(body: Values) -> _Outline:
    tilt = body.get("top_tilt_deg", 0.0) * _DEGREE
    left, right = (
        body.get(key, body.get("dip_deg")) * _DEGREE for key in ("left_dip_deg", "right_dip_deg")
    )
    end_x, end_z = body["width_m"] / 2 * np.cos(tilt), body["width_m"] / 2 * np.sin(tilt)
    sine, left_run, right_run = np.sin(left), 1 / np.tan(left), 1 / np.tan(right)
    level = body["negative_m"] * sine - end_z
    bottom = level + body["positive_m"] * sine
    left_x = [(z + end_z) * left_run - end_x for z in (level, bottom)]
    right_x = [(z - end_z) * right_run + end_x for z in (level, bottom)]
    return (left_x[0], -end_x, end_x, *right_x, left_x[1]), (
        (level, -end_z, end_z, level, bottom, bottom)
    )


def _anticline(body: Values) -> _Outline:
    half, level, height = body["width_m"] / 2, body["negative_m"], body["height_m"]
    cut = half * level / height
    return (-cut, 0, 0, cut, half, -half), (level, 0, 0, level, height, height)


def _syncline(body: Values) -> _Outline:
    half, level, height = body["width_m"] / 2, body["negative_m"], body["height_m"]
    cut = half * (1 - level / height)
    return (-cut, -half, half, cut, 0, 0), (level, 0, 0, level, height, height)


def _octagon(body: Values) -> _Outline:
    radius = body["radius_m"]
    half = radius * _HALF_FACE
    level = (radius - half) * body["negative_fraction"]
    cut, upper, lower, bottom = half + level, radius - half, radius + half, 2 * radius
    return (
        (-cut, -half, half, cut, radius, radius, half, -half, -radius, -radius),
        (level, 0, 0, level, upper, lower, bottom, bottom, lower, upper),
    )


_OUTLINES: Mapping[str, Callable[[Values], _Outline]] = {
    "oblique": _oblique,
    "bed": _oblique,
    "plate": _oblique,
    "anticline": _anticline,
    "syncline": _syncline,
    "octagon": _octagon,
}


def half_width_depths(x_m: Floats, anomaly: Floats) -> dict[str, float]:
    """The centre of a sphere and of a cylinder, and the top of a sheet, all polarised upright.

    Their anomalies go as (x² + h²)^-1.5, as 1 / (x² + h²), and as ln((x² + H²) / (x² + h²)) for a
    sheet from h to H. That falls to a half at x² = hH, and its width at three quarters gives H / h.
    """
    half_m, upper_m = (_half_width_m(x_m, anomaly, share) for share in (0.5, 0.75))
    ratios = np.geomspace(1000, 1.001, 200)
    widths = np.sqrt((ratios**2 - ratios**1.5) / (ratios**1.5 - 1) / ratios)
    ratio = np.interp(upper_m / half_m, widths, ratios)
    return {
        "sphere_m": float(half_m / _SPHERE_HALF_WIDTH),
        "cylinder_m": half_m,
        "sheet_m": float(half_m / np.sqrt(ratio)),
    }


def _half_width_m(x_m: Floats, anomaly: Floats, share: float) -> float:
    peak = int(np.argmax(anomaly))
    left_m, right_m = (
        np.interp(-share * anomaly[peak], -np.minimum.accumulate(anomaly[side]), x_m[side])
        for side in (slice(peak, None, -1), slice(peak, None))
    )
    return max(float(right_m - left_m) / 2, 1e-9)
