"""Alternating fields over ground that is uniform along its strike: plane waves and a line current.

The axes are those of the layered models: x along the strike, y along the mesh, z down, and time
as exp(+iwt). So a mesh's `x_m` is y here. With the admittivity e = 1/rho + i w eps:

    TE, with E along the strike:  div grad Ex = i w mu0 e Ex
    TM, with H along it:          div(grad Hx / e) = i w mu0 Hx

The air has its displacement currents too. The padding has complex lengths, which absorb its waves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats, Indices
from fieldapp.physics.em.layered import EPSILON0, MU0
from fieldapp.physics.interruption import allow_interruption
from fieldapp.physics.section.elements import Elements, Numbers, cell_products, factorised
from fieldapp.physics.section.mesh import Mesh, growing

Polarisation = Literal["TE", "TM"]

_AIR_GROWTH = 1.9
# Lengths in the padding are multiplied by this.
_ABSORBING = 1 - 0.6j
# Air that conducted less than this in S/m would only lose digits.
_AIR_CONDUCTIVITY = 1e-8


@dataclass(frozen=True)
class PlaneWaveResponse:
    """What stations measure at one frequency. The slopes are [station, column, row], by ln rho."""

    impedance_ohm: Complexes
    """Ex/Hy for TE, and -Ey/Hx for TM, so both have a phase of 45 degrees over a half-space."""
    tipper: Complexes
    """Hz/Hy, which is zero for TM."""
    log_impedance_slopes: Complexes | None = None
    tipper_slopes: Complexes | None = None


@dataclass(frozen=True)
class LineSourceFields:
    """The fields of one ampere along +x, in V/m and A/m. Hy is level and Hz vertical."""

    ex: Complexes
    hy: Complexes
    hz: Complexes


class InductionSolver:
    """Computes the fields at stations on the surface of a mesh, for any resistivities in it.

    The stations should be among the mesh's places. Its top row should be under a fifth of the least
    skin depth, and its padding over three times the greatest, and for a line current several times
    the length of the line.
    """

    def __init__(self, mesh: Mesh, stations_m: Sequence[float] | Floats) -> None:
        self.mesh, self._nodes = mesh, mesh.nodes_at(stations_m)
        width_m, height_m = np.diff(mesh.x_m), np.diff(mesh.depth_m)
        reach_m = mesh.x_m[-1] - mesh.core_x_m[1] + np.ptp(mesh.core_x_m) / 2
        first_m = max(height_m[0], width_m[self._nodes].min() / 4)
        air_m = np.diff(growing(first_m, _AIR_GROWTH, reach_m))
        self._air = len(air_m)
        centres_m = mesh.centres_m[0]
        is_padding = (centres_m < mesh.core_x_m[0]) | (centres_m > mesh.core_x_m[1])
        self._width_m = width_m * np.where(is_padding, _ABSORBING, 1)
        heights = np.r_[(air_m * np.where(np.arange(self._air), _ABSORBING, 1))[::-1], height_m]
        self._elements = Elements.of(self._width_m, heights, mesh.dips)

    def plane_wave(
        self,
        rho_ohmm: Floats,
        frequency_hz: float,
        polarisation: Polarisation,
        permittivity: Floats | float = 1.0,
        slopes: Sequence[Literal["impedance", "tipper"]] = (),
    ) -> PlaneWaveResponse:
        """The response to a wave from straight above, with the derivatives that `slopes` names."""
        allow_interruption()
        factor = 2j * math.pi * frequency_hz * MU0
        admittivity = self._admittivity(rho_ohmm, frequency_hz, permittivity)
        is_te = polarisation == "TE"
        a, b = (1.0, factor * admittivity) if is_te else (1 / admittivity, factor)
        matrices = self._elements.matrices(a, b)
        solve = factorised(matrices)
        source = np.zeros((1, len(self.mesh.x_m), matrices.shape[3] + 1), dtype=complex)
        source[0, :, 0] = np.convolve(self._width_m, [0.5, 0.5])
        field = solve(source)[0]
        field /= field[self._nodes[0], self._air]

        # Each is a linear combination of the field at the six nodes around a station.
        value, along, down = self._stencils(matrices, is_level=is_te)
        own, by_y, by_z = (self._applied(stencil, field) for stencil in (value, along, down))
        impedance = -factor * own / by_z if is_te else -by_z / own
        tipper = -by_y / by_z * is_te
        if not slopes:
            return PlaneWaveResponse(impedance, tipper)

        earth = np.s_[..., self._air :]
        by_rho = self._elements.mass[earth] * (-factor / rho_ohmm)
        if not is_te:
            by_rho = self._elements.stiffness[earth] / (rho_ohmm * admittivity[earth] ** 2)

        def slopes_of(stencil: Complexes) -> Complexes:
            """By reciprocity, from the field that the stencil would make as a source."""
            return -cell_products(solve(self._sources(stencil, field))[earth], by_rho, field[earth])

        of_impedance = (value / own - down / by_z) * (1 if is_te else -1)
        of_tipper = -(along + down * tipper) / by_z
        return PlaneWaveResponse(
            impedance,
            tipper,
            slopes_of(of_impedance) if "impedance" in slopes else None,
            slopes_of(of_tipper) if "tipper" in slopes and is_te else None,
        )

    def line_source(
        self, rho_ohmm: Floats, frequency_hz: float, source_m: float, permittivity: float = 1.0
    ) -> LineSourceFields:
        """The fields of an endless cable on the ground, at one of the mesh's places.

        They are good to about 1 % from five cells away. Nearer to it, take the ratio to the fields
        of a uniform earth on the same mesh.
        """
        allow_interruption()
        factor = 2j * math.pi * frequency_hz * MU0
        admittivity = self._admittivity(rho_ohmm, frequency_hz, permittivity)
        matrices = self._elements.matrices(1.0, factor * admittivity)
        source = np.zeros((1, len(self.mesh.x_m), matrices.shape[3] + 1), dtype=complex)
        source[0, self.mesh.nodes_at([source_m]), self._air] = -factor
        field = factorised(matrices)(source)[0]
        ex, by_y, by_z = (self._applied(part, field) for part in self._stencils(matrices, True))
        return LineSourceFields(ex, -by_z / factor, by_y / factor)

    def _admittivity(
        self, rho_ohmm: Floats, frequency_hz: float, permittivity: Floats | float
    ) -> Complexes:
        of_vacuum = 2j * math.pi * frequency_hz * EPSILON0
        air = np.full((len(rho_ohmm), self._air), _AIR_CONDUCTIVITY + of_vacuum)
        return np.hstack([air, 1 / rho_ohmm + of_vacuum * permittivity])

    def _stencils(self, matrices: Numbers, is_level: bool) -> tuple[Numbers, Numbers, Numbers]:
        """The weights [3 columns, 2 rows, station] for the field, its slope, and its flux down.

        The flux is what the air's cells pass to the station's node, which is an order more exact
        than a difference. With `is_level` the two are turned from the ground's slope to y and z.
        """
        nodes, mesh = self._nodes, self.mesh
        lengths_m = np.diff(mesh.x_m) * np.hypot(1, mesh.dips)
        left_m, right_m = lengths_m[nodes - 1], lengths_m[nodes]
        value, along, down = np.zeros((3, 3, 2, len(nodes)), dtype=complex)
        value[1, 1] = 1
        along[0, 1], along[2, 1] = -right_m / left_m, left_m / right_m
        along[1, 1] = -along[0, 1] - along[2, 1]
        along /= left_m + right_m
        # The station is the lower right corner of one cell of air, and the lower left of the next.
        down[:2] += matrices[3][:, nodes - 1, self._air - 1].reshape(2, 2, -1)
        down[1:] += matrices[1][:, nodes, self._air - 1].reshape(2, 2, -1)
        down /= (left_m + right_m) / 2
        if not is_level:
            return value, along, down
        run_m, fall_m = (
            values[nodes + 1] - values[nodes - 1] for values in (mesh.x_m, -mesh.elevation_m)
        )
        cosine, sine = run_m / (left_m + right_m), fall_m / (left_m + right_m)
        scale = cosine * cosine + sine * sine
        along, down = (cosine * along - sine * down) / scale, (sine * along + cosine * down) / scale
        return value, along, down

    def _around(self) -> tuple[Indices, Indices]:
        return self._nodes + np.arange(-1, 2)[:, None, None], self._air + np.arange(-1, 1)[:, None]

    def _applied(self, stencil: Complexes, field: Complexes) -> Complexes:
        values: Complexes = (stencil * field[self._around()]).sum(axis=(0, 1))
        return values

    def _sources(self, stencil: Complexes, like: Complexes) -> Complexes:
        sources = np.zeros((len(self._nodes), *like.shape), dtype=complex)
        sources[np.arange(len(self._nodes)), *self._around()] = stencil
        return sources
