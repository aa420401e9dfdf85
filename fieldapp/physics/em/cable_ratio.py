"""A grounded cable on a half-space, in closed forms, for many places at once.

Axes and signs are those of `layered`. Displacement currents are left out, so the fields hold while
the cable's far end is a small part of a wavelength in air away, and depend on the ground only
through the induction number, distance times sqrt(omega mu / rho).
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import MU0

# The kernels' table, in the logarithm of the induction number. They are level beyond its ends.
_LOWEST, _HIGHEST, _STEP = -14.0, 12.0, 0.004
# Below this induction number the closed forms lose their digits, and series stand in.
_SMALL = 0.02
_POINTS = 24
# The fields have no value on the wire itself.
_WIRE_M = 1e-3


def half_space_fields(
    rho_ohmm: ArrayLike,
    frequency_hz: ArrayLike,
    length_m: ArrayLike,
    along_m: ArrayLike,
    offset_m: ArrayLike,
) -> tuple[Complexes, Complexes, Complexes]:
    """Ex in V/m, and Hy and Hz in A/m, for one ampere. The arguments are broadcast."""
    rho = np.asarray(rho_ohmm, dtype=float)
    path = CablePath(length_m, along_m, offset_m)
    per_m = np.sqrt(2 * math.pi * MU0 * np.asarray(frequency_hz, dtype=float) / rho)
    ex, hy, hz = path.fields(np.log(per_m), ("ex", "hy", "hz"))
    return rho * ex, hy, hz


class CablePath:
    """Points along the cable as each receiver sees it, with the two groundings last."""

    def __init__(self, length_m: ArrayLike, along_m: ArrayLike, offset_m: ArrayLike) -> None:
        given = (np.asarray(size, dtype=float)[..., None] for size in (length_m, along_m, offset_m))
        length, along, offset = np.broadcast_arrays(*given)
        ends_m = along + length * np.array([-0.5, 0.5])
        across_m = np.maximum(abs(offset), _WIRE_M)
        # With distance = offset cosh(u), even steps in u crowd where the cable is nearest.
        ends = np.arcsinh(ends_m / across_m)
        half = (ends[..., 1:] - ends[..., :1]) / 2
        nodes, weights = _gauss()
        wire_m = across_m * np.cosh(ends[..., :1] + half * (1 + nodes))
        self._wire = half * weights / wire_m / (2 * math.pi)
        self._wire_ex, self._wire_hz = self._wire / wire_m, self._wire * offset / wire_m
        grounding_m = np.hypot(ends_m, across_m)
        self._ends = ends_m * np.array([1, -1]) / grounding_m**2 / (2 * math.pi)
        self._galvanic = (self._ends / grounding_m).sum(axis=-1)
        self._log_m = np.log(np.concatenate([wire_m, grounding_m], axis=-1))

    def fields(self, log_per_m: Floats, names: tuple[str, ...]) -> list[Complexes]:
        """Return the named fields, given ln sqrt(omega mu / rho).

        Ex is for one ohm metre, and grows in proportion.
        """
        tables = _kernels()
        place = (self._log_m + (log_per_m[..., None] - _LOWEST)) / _STEP
        place = np.clip(np.nan_to_num(place), 0, len(tables["hy"][0]) - 1)
        index = place.astype(np.intp)
        share = place - index

        def summed(kernel: str, weights: Floats, points: slice = slice(-2)) -> Complexes:
            values, rises = tables[kernel]
            at = index[..., points]
            found = values.take(at) + rises.take(at) * share[..., points]
            total: Complexes = (found * weights).sum(axis=-1)
            return total

        def field(name: str) -> Complexes:
            if name == "ex":
                return np.asarray(self._galvanic - summed("ex", self._wire_ex))
            if name == "hz":
                return summed("hz", self._wire_hz)
            return summed("hy", self._wire) + summed("end", self._ends, slice(-2, None))

        return [field(name) for name in names]


@cache
def _gauss() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(_POINTS)


@cache
def _kernels() -> dict[str, tuple[Complexes, Complexes]]:
    """Each kernel's values and rises, with g = distance times sqrt(i omega mu / rho).

    After Ward and Hohmann (1988), section 4, with the dipole's terms that are derivatives along
    the cable gathered at its ends.
    """
    from scipy.special import ive, kve

    size = np.exp(np.arange(_LOWEST, _HIGHEST, _STEP))
    g = size * np.sqrt(1j)
    z, decay = g / 2, np.exp(-g)
    unscale = np.exp(-1j * z.imag)
    i0, i1, k0, k1 = ive(0, z) * unscale, ive(1, z) * unscale, kve(0, z), kve(1, z)
    is_small = size < _SMALL
    kernels = {
        "ex": np.where(is_small, g**2 * (1 / 2 - g / 3 + g**2 / 8), 1 - (1 + g) * decay),
        "hz": np.where(is_small, 1 / 2 - g**2 / 8, (3 - (3 + 3 * g + g**2) * decay) / g**2),
        "hy": z * (i0 * k1 - i1 * k0) - 2 * i1 * k1,
        "end": i1 * k1,
    }
    return {name: (table, np.diff(table, append=table[-1])) for name, table in kernels.items()}
