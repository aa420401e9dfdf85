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


def slab_integrals(geometry: Floats, x_m: Floats, is_magnetic: bool) -> tuple[Complexes, Complexes]:
    """The area integral of 1/u, or of 1/u^2 if magnetic, as [..., point].

    With it come its derivatives by the five values of the geometry, as [..., value, point].
    """
    offsets = slab_corners(geometry)[..., None] - x_m
    squares = offsets.real**2 + offsets.imag**2
    # Several times faster than numpy's complex logarithm.
    logs = np.empty_like(offsets)
    logs.real, logs.imag = np.log(squares) / 2, np.arctan2(offsets.imag, offsets.real)
    terms, slopes = (
        (-logs, offsets.conj() * (-1 / squares)) if is_magnetic else (offsets * logs, logs)
    )
    height_m, per_side = geometry[..., 3:4], 1 / (geometry[..., 4:5] + 1j)
    integral = (terms[0] - terms[1] + terms[2] - terms[3]) * per_side
    by_height = slopes[2] - slopes[3]
    by_x = (slopes[0] - slopes[1] + by_height) * per_side
    by_width = (slopes[2] + slopes[3] - slopes[0] - slopes[1]) * (per_side / 2)
    by_slant = (height_m * by_height - integral) * per_side
    return integral, np.stack([by_x, 1j * by_x, by_width, by_height, by_slant], axis=-2)
