"""What plane waves give over a model's cover, hills, blocks and pipes, in two dimensions.

These run along the receiver's x, and the line of stations along its y.
"""

import math
from functools import lru_cache

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import EmEarth, skin_depth_m
from fieldapp.physics.section.mesh import Mesh, growing
from simulators.grounds.cable_section import RoughSection, resistivities

# The response is smooth, so it is computed at so many frequencies a decade and interpolated.
_PER_DECADE = 3
# Cells widen by this factor away from the station.
_GROWTH = 1.2
# In skin depths: the cells at the station, how far the ground is resolved, and the padding.
_FINEST, _REACH, _PADDING = 0.15, 2.0, 8.0
_WIDEST_AT_STATION_M, _PIPE_HALF_M = 0.5, 0.5


def elevation_m(section: RoughSection, x_m: Floats) -> Floats:
    """How far the hills raise the ground."""
    heights_m = np.zeros_like(x_m)
    for hill in section.hills:
        heights_m += hill.height_m * np.exp(-(((x_m - hill.x_m) / hill.width_m) ** 2))
    return heights_m


@lru_cache(maxsize=64)
def rough_response(
    section: RoughSection, earth: EmEarth, x_m: float, frequency_hz: tuple[float, ...]
) -> Complexes:
    """Rows of Ex/Hy, -Ey/Hx and Hz/Hy at a station, with a column for each frequency."""
    from scipy.interpolate import CubicSpline

    from fieldapp.physics.section.induction import InductionSolver

    low_hz, high_hz = min(frequency_hz) / 1.01, max(frequency_hz) * 1.01
    computed_hz = np.geomspace(
        low_hz, high_hz, 1 + math.ceil(_PER_DECADE * math.log10(high_hz / low_hz))
    )
    mesh = _mesh(section, earth, x_m, low_hz, high_hz)
    solver, rho_ohmm = InductionSolver(mesh, [x_m]), resistivities(section, earth, mesh)
    layers = np.searchsorted(np.cumsum(earth.thickness_m), mesh.centres_m[1])
    permittivity = np.broadcast_to(earth.permittivity, len(earth.rho_ohmm))[layers]
    rows = []
    for hz in computed_hz.tolist():
        along = solver.plane_wave(rho_ohmm, hz, "TE", permittivity)
        across = solver.plane_wave(rho_ohmm, hz, "TM", permittivity)
        rows.append(np.r_[np.log(along.impedance_ohm), np.log(across.impedance_ohm), along.tipper])
    found = np.array(CubicSpline(np.log(computed_hz), rows)(np.log(frequency_hz)).T, complex)
    found[:2] = np.exp(found[:2])
    return found


def _mesh(section: RoughSection, earth: EmEarth, x_m: float, low_hz: float, high_hz: float) -> Mesh:
    """Fine at the station, and with a node at each edge of a body within reach."""
    finest_m = min(_FINEST * skin_depth_m(high_hz, min(earth.rho_ohmm)), _WIDEST_AT_STATION_M)
    skin_m = skin_depth_m(low_hz, max(earth.rho_ohmm))
    outwards_m = growing(finest_m, _GROWTH, _REACH * skin_m)
    bodies = [
        *((body.x_m, body.depth_m, body.width_m / 2, body.height_m / 2) for body in section.blocks),
        *((pipe.x_m, pipe.depth_m, _PIPE_HALF_M, _PIPE_HALF_M) for pipe in section.pipes),
    ]
    edges_m = [at + side * half for at, _depth, half, _half in bodies for side in (-1, 1)]
    depths_m = [at + side * half for _x, at, _half, half in bodies for side in (-1, 1)]
    near_m = [edge for edge in edges_m if finest_m < abs(edge - x_m) < outwards_m[-1]]
    places_m = np.unique([*(x_m - outwards_m), *(x_m + outwards_m), *near_m])
    # A mesh drops a place that is far nearer to the last than its widest cell.
    widest_m = min(outwards_m[-1] - outwards_m[-2], 500 * finest_m)
    return Mesh.along(
        places_m,
        (widest_m, finest_m),
        skin_m,
        _PADDING * skin_m,
        (places_m, elevation_m(section, places_m)),
        [depth for depth in (*np.cumsum(earth.thickness_m), *depths_m) if depth < outwards_m[-1]],
    )
