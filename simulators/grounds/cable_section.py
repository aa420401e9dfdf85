"""Rough ground under a cable: cover, hills, blocks and pipes, computed in two dimensions.

Each component of the layers' field is multiplied by a complex factor: the field of an endless cable
over the rough section, divided by that over the level layers on the same mesh.
"""

import math
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import EmEarth, skin_depth_m
from fieldapp.physics.section.mesh import Block, Mesh
from simulators.checked import CheckedModel

_Place = Annotated[float, Field(gt=-1e7, lt=1e7)]
_Size = Annotated[float, Field(ge=0.1, le=1e4)]
_Resistivity = Annotated[float, Field(ge=1e-3, le=1e8)]

# The mesh reaches this far to each side of the cable, or a power of two times as far.
_REACH_M, _CELLS = 600.0, 120
_PADDING_REACHES = 30
_PIPE_SIDE_M = 1.0


class _Part(CheckedModel):
    model_config = ConfigDict(extra="forbid")


class _Cover(_Part):
    """A top layer whose thickness is given at rising pickets, and is unchanged beyond them."""

    rho_ohmm: _Resistivity
    x_m: tuple[_Place, ...] = Field(min_length=1)
    thickness_m: tuple[Annotated[float, Field(ge=0, le=1e3)], ...]

    @model_validator(mode="after")
    def _check_pickets(self) -> Self:
        if len(self.x_m) != len(self.thickness_m) or sorted(self.x_m) != list(self.x_m):
            raise ValueError("give rising pickets in x_m, and a thickness for each")
        return self


class _Hill(_Part):
    """A bell that falls to 1/e of its height at `width_m` from its top."""

    x_m: _Place
    height_m: float = Field(ge=-1e3, le=1e3)
    width_m: _Size


class _Block(_Part):
    """A body whose centre is at `x_m` and `depth_m`. With no length, it is under every profile."""

    x_m: _Place
    depth_m: _Size
    width_m: _Size
    height_m: _Size
    rho_ohmm: _Resistivity
    along_m: _Place = 0.0
    length_m: _Size | None = None


class _Pipe(_Part):
    """A grounded pipe that runs along the cable."""

    x_m: _Place
    depth_m: float = Field(default=1.0, ge=_PIPE_SIDE_M / 2, le=1e3)
    ohm_per_m: float = Field(default=4e-3, ge=1e-6, le=1e3)


class RoughSection(CheckedModel):
    """What a model sets into its layers. Other keys are passed over."""

    shown_as = "Model"

    cover: _Cover | None = None
    hills: tuple[_Hill, ...] = ()
    blocks: tuple[_Block, ...] = ()
    pipes: tuple[_Pipe, ...] = ()

    @property
    def is_rough(self) -> bool:
        return bool(self.cover or self.hills or self.blocks or self.pipes)

    def under(self, along_m: float) -> Self:
        """The section of the profile at this place along the cable."""
        crossed = tuple(
            block
            for block in self.blocks
            if abs(along_m - block.along_m) <= (block.length_m or math.inf) / 2
        )
        return self.model_copy(update={"blocks": crossed})

    def factors(
        self, earth: EmEarth, frequency_hz: float, cable_at_m: float, x_m: float
    ) -> tuple[complex, complex, complex]:
        """What the section multiplies Hy, Hz and Ex by at a picket."""
        if not self.is_rough:
            return 1, 1, 1
        doublings = math.ceil(math.log2(max(abs(x_m - cable_at_m) / _REACH_M, 1)))
        places_m, table = _factors(self, earth, frequency_hz, cable_at_m, _REACH_M * 2**doublings)
        hy, hz, ex = (complex(np.interp(x_m, places_m, row)) for row in table)
        return hy, hz, ex


@lru_cache(maxsize=64)
def _factors(
    section: RoughSection, earth: EmEarth, frequency_hz: float, cable_at_m: float, reach_m: float
) -> tuple[Floats, Complexes]:
    """Places beside the cable, and rows of the factors of Hy, Hz and Ex there."""
    from fieldapp.physics.section.induction import InductionSolver

    places_m = cable_at_m + np.linspace(-reach_m, reach_m, 2 * _CELLS + 1)
    elevation_m = np.zeros(len(places_m))
    for hill in section.hills:
        elevation_m += hill.height_m * np.exp(-(((places_m - hill.x_m) / hill.width_m) ** 2))
    top_m = float(np.clip(skin_depth_m(frequency_hz, min(earth.rho_ohmm)) / 10, 0.01, 1))
    stations_m = np.delete(places_m, _CELLS)

    def fields(rough: RoughSection, heights_m: Floats) -> Complexes:
        cell_m, padding_m = (reach_m / _CELLS, top_m), _PADDING_REACHES * reach_m
        mesh = Mesh.along(places_m, cell_m, reach_m / 3, padding_m, (places_m, heights_m))
        rho_ohmm = resistivities(rough, earth, mesh)
        found = InductionSolver(mesh, stations_m).line_source(rho_ohmm, frequency_hz, cable_at_m)
        return np.array([found.hy, found.hz, found.ex])

    return stations_m, fields(section, elevation_m) / fields(RoughSection(), 0 * elevation_m)


def resistivities(section: RoughSection, earth: EmEarth, mesh: Mesh) -> Floats:
    bodies = (
        _centred(block.x_m, block.depth_m, block.width_m, block.height_m, block.rho_ohmm)
        for block in section.blocks
    )
    conductivity = 1 / mesh.resistivities(earth.rho_ohmm, earth.thickness_m, bodies)
    if cover := section.cover:
        thickness_m = np.interp(mesh.centres_m[0], cover.x_m, cover.thickness_m)[:, None]
        shares = np.diff(np.minimum(mesh.depth_m, thickness_m)) / np.diff(mesh.depth_m)
        conductivity += shares * (1 / cover.rho_ohmm - conductivity)
    for pipe in section.pipes:
        rho_ohmm = pipe.ohm_per_m * _PIPE_SIDE_M**2
        square = _centred(pipe.x_m, pipe.depth_m, _PIPE_SIDE_M, _PIPE_SIDE_M, rho_ohmm)
        conductivity += 1 / mesh.resistivities([1e12], blocks=[square])
    return 1 / conductivity


def _centred(x_m: float, depth_m: float, width_m: float, height_m: float, rho_ohmm: float) -> Block:
    across_m = x_m - width_m / 2, x_m + width_m / 2
    return Block(across_m, (depth_m - height_m / 2, depth_m + height_m / 2), rho_ohmm)
