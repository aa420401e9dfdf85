"""The fields of an endless line current in a half-space: its Green's functions.

With k^2 = omega mu / rho and u = sqrt(l^2 + i k^2), one ampere at depth z gives on the surface

    Ex = -(i omega mu / pi) integral of exp(-u z) / (l + u) cos(l y) dl
    Hy, Hz = (1 / pi) integral of l exp(-u z) / (l + u) cos(l y), sin(l y) dl

They depend on k r and on the angle alone, so they are tabulated once. `k` is in 1/m throughout.
"""

import math
from functools import cache

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats

# The tables' rows are even in ln(k r), and their columns in the angle from the surface.
_LOG_SIZES = np.linspace(-10, 5, 151)
_ANGLES = np.linspace(0, math.pi / 2, 25)
# On a path turned by this angle the waves die away, and no branch point is crossed.
_TURN = math.pi / 8
_LOG_WAVENUMBERS, _LOG_STEP = np.linspace(-10, 14, 121, retstep=True)


@cache
def _tables() -> Complexes:
    """Ex over -i omega mu, and what the ground adds to Hy and Hz of free space, over k."""
    sizes = np.exp(_LOG_SIZES)[:, None, None]
    y, z = sizes * np.cos(_ANGLES)[:, None], sizes * np.sin(_ANGLES)[:, None]
    halves = []
    for side in (1, -1):
        waves = np.exp(_LOG_WAVENUMBERS + 1j * side * _TURN)
        u, weights = np.sqrt(waves**2 + 1j), waves * _LOG_STEP / (2 * math.pi)
        in_ground = np.exp(1j * side * waves * y - u * z)
        # The integral of free space is taken by the same rule, so that their errors cancel.
        in_air = np.exp(waves * (1j * side * y - z)) @ (weights / 2)
        halves.append(
            (
                in_ground @ (weights / (waves + u)),
                in_ground @ (weights * waves / (waves + u)) - in_air,
            )
        )
    (e_up, h_up), (e_down, h_down) = halves
    return np.array([e_up + e_down, h_up + h_down, (h_up - h_down) / 1j])


@cache
def _direct_table() -> Complexes:
    """The field within a whole space, K0 / 2 pi."""
    from scipy.special import kv

    return np.asarray(kv(0, np.exp(_LOG_SIZES) * np.sqrt(1j)) / (2 * math.pi))


def _cells(values: Floats, grid: Floats) -> tuple[np.ndarray, Floats]:
    place = np.clip((values - grid[0]) / (grid[1] - grid[0]), 0, len(grid) - 1.001)
    index = place.astype(np.intp)
    return index, place - index


def _look_up(tables: Complexes, k: float, across_m: Floats, depth_m: Floats | float) -> Complexes:
    row, down = _cells(np.log(k * k * (across_m**2 + depth_m**2) + 1e-30) / 2, _LOG_SIZES)
    column, right = _cells(np.arctan2(depth_m, np.abs(across_m)), _ANGLES)
    flat, at = tables.reshape(len(tables), -1), row * len(_ANGLES) + column
    upper, lower = (
        flat.take(first, axis=1) * (1 - right) + flat.take(first + 1, axis=1) * right
        for first in (at, at + len(_ANGLES))
    )
    return np.asarray(upper + (lower - upper) * down)


def surface_ex(k: float, across_m: Floats, depth_m: Floats | float) -> Complexes:
    """Ex over -i omega mu, between a place on the surface and one at depth."""
    return np.asarray(_look_up(_tables()[:1], k, across_m, depth_m)[0])


def buried_ex(
    k: float, across_m: Floats, first_m: Floats | float, second_m: Floats | float
) -> Complexes:
    """Ex over -i omega mu, between places at two depths."""

    def direct(below_m: Floats | float) -> Complexes:
        sizes = np.log(k * k * (across_m**2 + below_m**2) + 1e-30) / 2
        row, down = _cells(sizes, _LOG_SIZES)
        table = _direct_table()
        return np.asarray(table[row] * (1 - down) + table[row + 1] * down)

    image_m = first_m + second_m
    return surface_ex(k, across_m, image_m) + direct(first_m - second_m) - direct(image_m)


def induced_field(k: float, across_m: Floats, depth_m: Floats | float) -> Complexes:
    """Hy and Hz on the surface, less those of the same current in free space."""
    field = k * _look_up(_tables()[1:], k, across_m, depth_m)
    field[1] *= np.sign(across_m)
    return field


def free_field(pole: Complexes) -> Floats:
    """Hy and Hz in free space, given 1 / (across + i above) or its mean over the current."""
    return np.array([-pole.imag, pole.real]) / (2 * math.pi)


def sheet_poles(receivers_m: Complexes, nodes_m: Complexes) -> Complexes:
    """The integral of 1 / (across + i above) over each node's triangle of current in a sheet.

    Places are offset + i elevation. The result is [receiver, node], without the two end nodes.
    """
    apart_m = receivers_m[:, None] - nodes_m
    # The logarithm is cut where a node would lie straight above a receiver, which none does.
    slopes = np.diff(apart_m * np.log(-1j * apart_m)) / np.diff(apart_m)
    chords_m = nodes_m[2:] - nodes_m[:-2]
    return np.asarray(-np.diff(slopes) * chords_m.real / chords_m)
