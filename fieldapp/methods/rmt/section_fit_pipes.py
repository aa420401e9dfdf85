"""Pipes and cables along the strike, as thin wires in the mesh of a 2D inversion.

A pipe is far thinner than a cell and millions of times more conductive than the ground. Smooth
cells would explain its field by large false bodies, so it has parameters of its own.
"""

import math
from dataclasses import dataclass

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import MU0
from fieldapp.physics.section.mesh import Mesh

PIPE_PARAMETERS = 4
"""Its place, depth, resistance and inductance."""

HENRY_PER_M = MU0 / math.tau
"""A wire's inductance grows by this when it is made e times thinner."""

# A change of 1 in each parameter moves a pipe by this share of its depth, or changes ln of the
# other values by so much. The response is about linear that far.
_STEPS = np.array([0.3, 0.25, 1.0, 0.4])
_SMALL_CHANGE = 1e-4


@dataclass(frozen=True)
class Pipe:
    """A wire, with what its impedance has beyond that of the cells around it."""

    x_m: float
    depth_m: float
    ohm_per_m: float
    henry_per_m: float

    def moved(self, parameters: Floats) -> "Pipe":
        along, *changes = (_STEPS * parameters).tolist()
        values = np.exp(changes) * (self.depth_m, self.ohm_per_m, self.henry_per_m)
        return Pipe(self.x_m + along * self.depth_m, *values.tolist())

    def admittance(self, frequency_hz: float) -> complex:
        """In siemens times metres."""
        return 1 / complex(self.ohm_per_m, math.tau * frequency_hz * self.henry_per_m)

    def conductivity(self, mesh: Mesh, frequency_hz: float) -> Complexes:
        """What it adds to each cell. It is shared among the four whose centres lie around it."""
        across, down = (
            np.maximum(1 - np.abs(np.interp(at_m, centres_m, cells) - cells), 0) / np.diff(nodes_m)
            for at_m, centres_m, nodes_m in zip(
                (self.x_m, self.depth_m), mesh.centres_m, (mesh.x_m, mesh.depth_m), strict=True
            )
            for cells in [np.arange(len(centres_m))]
        )
        added: Complexes = np.outer(across, down) * self.admittance(frequency_hz)
        return added

    def slopes(self, parameters: Floats, mesh: Mesh, frequency_hz: float) -> Complexes:
        """Those of the moved pipe's conductivity, as [column, row, parameter]."""
        here, *beside = (
            self.moved(parameters + change).conductivity(mesh, frequency_hz)
            for change in _SMALL_CHANGE * np.eye(PIPE_PARAMETERS + 1, PIPE_PARAMETERS, -1)
        )
        slopes: Complexes = (np.stack(beside, axis=-1) - here[..., None]) / _SMALL_CHANGE
        return slopes
