"""The field of a parallelogram with a level top and bottom, and its derivatives, many at once.

It is the polygon that the search fits. Its area integral is a signed sum over the four corners,
so the derivatives cost no further logarithm. The top must be below the surface.
"""

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats


def slab_corners(geometry: Floats) -> Complexes:
    """The last axis holds the top's middle x, the top, width, height and the dip's cotangent.

    The corners, x + i z, are along the first axis of the result.
    """
    x_m, top_m, width_m, height_m, slant = np.moveaxis(geometry, -1, 0)
    left, side = x_m - width_m / 2 + 1j * top_m, height_m * (slant + 1j)
    return np.array([left, left + width_m, left + width_m + side, left + side])


def slab_integral(geometry: Floats, x_m: Floats, is_magnetic: bool) -> Complexes:
    """The area integral of 1/u, or of 1/u^2 if magnetic, as [..., point]."""
    return _integral(geometry, *_offsets_and_logs(geometry, x_m), is_magnetic)


def slab_integrals(geometry: Floats, x_m: Floats, is_magnetic: bool) -> tuple[Complexes, Complexes]:
    """The same integral, and its derivatives by the geometry, as [..., value, point]."""
    offsets, logs = _offsets_and_logs(geometry, x_m)
    integral = _integral(geometry, offsets, logs, is_magnetic)
    slopes = -1 / offsets if is_magnetic else logs
    height_m, per_side = geometry[..., 3:4], 1 / (geometry[..., 4:5] + 1j)
    by_height = slopes[2] - slopes[3]
    by_x = (slopes[0] - slopes[1] + by_height) * per_side
    by_width = (slopes[2] + slopes[3] - slopes[0] - slopes[1]) * (per_side / 2)
    by_slant = (height_m * by_height - integral) * per_side
    return integral, np.stack([by_x, 1j * by_x, by_width, by_height, by_slant], axis=-2)


def _offsets_and_logs(geometry: Floats, x_m: Floats) -> tuple[Complexes, Complexes]:
    """From each point to each corner, as [corner, ..., point]."""
    corners = slab_corners(geometry)[..., None]
    offsets = corners - x_m
    along_m, down_m = corners.real - x_m, corners.imag
    # Several times faster than numpy's complex logarithm.
    logs = np.empty_like(offsets)
    logs.real = np.log(along_m * along_m + down_m**2) / 2
    logs.imag = np.pi / 2 - np.arctan(along_m / down_m)
    return offsets, logs


def _integral(
    geometry: Floats, offsets: Complexes, logs: Complexes, is_magnetic: bool
) -> Complexes:
    terms = logs if is_magnetic else offsets * logs
    per_side = (-1 if is_magnetic else 1) / (geometry[..., 4:5] + 1j)
    integral: Complexes = (terms[0] - terms[1] + terms[2] - terms[3]) * per_side
    return integral
