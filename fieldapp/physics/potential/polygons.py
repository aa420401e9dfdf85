"""The gravity and magnetic fields of two-dimensional polygons, at the surface. z is down.

With u = (x' - x) + i z' from the point to a place in the body, every component is a part of the
area integral of 1/u or of its derivatives by x. Green's theorem makes each a sum over the edges,
which equals the formulas of Talwani and of Won and Bevis. No point may lie on or in a body.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.units import M_PER_KM, MGAL_PER_MS2

Bodies = Sequence[Mapping[str, Any]]
"""Each has `vertices_m`, in either winding, and its strength, keyed as in `forward`.

A polygon that has fewer than three corners, crosses itself or rises above the surface raises
ValueError.
"""

_GRAVITATIONAL_CONSTANT = 6.6743e-11
TWO_G_MGAL = 2 * _GRAVITATIONAL_CONSTANT * MGAL_PER_MS2
MU0_OVER_2PI_NT = 200.0
_EOTVOS_PER_MGAL_M = 1e4
# Nearer to an edge than this, a point is on it.
_TOUCH_M = 1e-9


class Gravity(NamedTuple):
    """The gravity anomaly at each point, with two of its derivatives."""

    gravity_mgal: Floats
    vxz_eotvos: Floats
    vzzz_eotvos_per_km: Floats


class Magnetic(NamedTuple):
    """The vertical, horizontal and total-field anomaly at each point."""

    za_nt: Floats
    ha_nt: Floats
    dt_nt: Floats


def gravity_components(bodies: Bodies, x_m: ArrayLike) -> Gravity:
    """g, dg/dx and d2g/dz2, which outside the bodies is -d2g/dx2."""
    total = np.zeros((3, np.size(x_m)))
    for body in bodies:
        _check_polygon(body["vertices_m"])
        total += TWO_G_MGAL * body["density_kgm3"] * _integrals(body["vertices_m"], x_m).imag
    return Gravity(
        -total[0], -total[1] * _EOTVOS_PER_MGAL_M, total[2] * _EOTVOS_PER_MGAL_M * M_PER_KM
    )


def magnetic_components(
    bodies: Bodies, x_m: ArrayLike, inclination_deg: float, azimuth_deg: float
) -> Magnetic:
    """The magnetic anomaly of the bodies.

    dT = Za sin I + Ha cos I cos A, which holds while the anomaly is far below the field.
    """
    total = np.zeros(np.size(x_m), dtype=complex)
    for body in bodies:
        _check_polygon(body["vertices_m"])
        direction = np.exp(1j * np.radians(body["magnetisation_dip_deg"]))
        strength_nt = MU0_OVER_2PI_NT * body["magnetisation_am"] * direction
        total += strength_nt * _integrals(body["vertices_m"], x_m)[1]
    along_field = total * field_direction(inclination_deg, azimuth_deg)
    return Magnetic(-total.imag, total.real, along_field.real)


def gravity_mgal(bodies: Bodies, x_m: ArrayLike) -> Floats:
    """The vertical pull of the bodies."""
    return gravity_components(bodies, x_m).gravity_mgal


def polygon_gravity_mgal(vertices_m: Floats, density_kgm3: float, x_m: Floats) -> Floats:
    """The gravity of one polygon, unchecked, for a fit that makes only possible ones."""
    field_mgal: Floats = -TWO_G_MGAL * density_kgm3 * _integrals(vertices_m, x_m)[0].imag
    return field_mgal


def total_field_nt(
    bodies: Bodies, x_m: ArrayLike, inclination_deg: float, azimuth_deg: float
) -> Floats:
    """The anomaly that a total-field magnetometer reads over the bodies."""
    return magnetic_components(bodies, x_m, inclination_deg, azimuth_deg).dt_nt


def field_direction(inclination_deg: float, azimuth_deg: float) -> complex:
    """The part of the main field's unit vector in the profile's plane, as x + i z."""
    inclination, azimuth = np.radians([inclination_deg, azimuth_deg])
    return complex(np.cos(inclination) * np.cos(azimuth), np.sin(inclination))


def dipole_inclination_deg(latitude: float) -> float:
    """The inclination of an axial dipole's field: tan I = 2 tan(latitude)."""
    return float(np.degrees(np.arctan(2 * np.tan(np.radians(latitude)))))


def corners_of(vertices_m: ArrayLike) -> Complexes:
    """The corners as x + i z, without one that repeats its neighbour, such as a closing one."""
    corners: Complexes = np.asarray(vertices_m, dtype=float) @ np.array([1, 1j])
    distinct: Complexes = corners[corners != np.roll(corners, -1)]
    return distinct


def signed_area_m2(corners: Complexes) -> float:
    offsets = corners - corners[:1]
    return float((offsets.conj() * np.roll(offsets, -1)).imag.sum() / 2)


def crosses_itself(corners: Complexes) -> bool:
    """Whether any two edges cross, as they do where the corners are listed out of order."""
    ends = np.roll(corners, -1)
    start_side, end_side = (
        ((points - corners[:, None]) * (ends - corners).conj()[:, None]).imag
        for points in (corners, ends)
    )
    straddles = start_side * end_side < -_TOUCH_M
    # Neighbours share a corner, which rounding may put on either side.
    first, second = np.nonzero(np.triu(straddles & straddles.T, 2))
    return bool((second - first < len(corners) - 1).any())


def points_on_edges_m(corners: Complexes, x_m: Floats) -> Floats:
    """The points of the surface that lie on an edge, where the field has no single value."""
    edges, offsets = np.roll(corners, -1) - corners, x_m[:, None] - corners
    nearest = np.clip((offsets / edges).real, 0, 1) * edges
    touched_m: Floats = x_m[(abs(offsets - nearest) < _TOUCH_M).any(axis=1)]
    return touched_m


def _check_polygon(vertices_m: ArrayLike) -> None:
    corners = corners_of(vertices_m)
    if len(corners) < 3:
        raise ValueError("a body needs at least three different corners")
    if corners.imag.min() < 0:
        raise ValueError("a body rises above the surface; depth is positive downwards")
    if crosses_itself(corners):
        raise ValueError("a body's edges cross; list its corners in order")


def _integrals(vertices_m: ArrayLike, x_m: ArrayLike) -> Complexes:
    """The area integral of 1/u, and its first and second derivatives by x."""
    corners = corners_of(vertices_m)
    edges = np.roll(corners, -1) - corners
    starts = corners - np.asarray(x_m, dtype=float).reshape(-1, 1)
    ends = np.roll(starts, -1, axis=1)
    turns, logs = edges.conj() / edges, np.log(ends / starts)
    terms = [(starts.conj() - turns * starts) * logs, turns * logs, turns * edges / (starts * ends)]
    integrals: Complexes = np.sum(terms, axis=2) * np.sign(signed_area_m2(corners)) / 2j
    return integrals
