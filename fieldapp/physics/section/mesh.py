"""A mesh of columns and rows that follows the ground.

Every row keeps its depth below the surface, so each cell is a parallelogram. A value for each
cell is an array [column, row], from left to right and from the top down.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fieldapp.physics.arrays import Floats, Indices

# The factor from one cell to the next: down the part that is resolved, and out in the padding.
_ROW_GROWTH, _PADDING_GROWTH = 1.2, 1.55
# Places that are nearer than this share of a cell have one node between them.
_SAME_SHARE = 1e-3


@dataclass(frozen=True)
class Block:
    """A body of uniform resistivity, between two places and two depths below the ground."""

    x_m: tuple[float, float]
    depth_m: tuple[float, float]
    rho_ohmm: float


@dataclass(frozen=True)
class Mesh:
    """The places and depths of the nodes, and the ground's elevation at each place."""

    x_m: Floats
    depth_m: Floats
    elevation_m: Floats
    core_x_m: tuple[float, float]
    """The part of the line that is resolved. Beyond it lies padding, where the ground is level."""
    core_depth_m: float

    @classmethod
    def along(
        cls,
        places_m: Iterable[float],
        cell_m: tuple[float, float],
        depth_m: float,
        padding_m: float,
        ground: tuple[Sequence[float] | Floats, Sequence[float] | Floats] | None = None,
        boundaries_m: Iterable[float] = (),
    ) -> "Mesh":
        """A mesh with a node at each of `places_m`, and at each depth of `boundaries_m`.

        `cell_m` is the greatest width of a cell, and the thickness of the top row. Rows thicken
        slowly down to `depth_m`, and the padding reaches `padding_m` further on every side.
        `ground` is rising places and their elevations.
        """
        width_m, top_m = cell_m
        places = np.unique(np.fromiter(places_m, dtype=float))
        places = places[np.r_[True, np.diff(places) > _SAME_SHARE * width_m]]
        keys = np.r_[places[0] - 2 * width_m, places, places[-1] + 2 * width_m]
        parts = (
            np.linspace(left, right, math.ceil((right - left) / width_m - _SAME_SHARE) + 1)[1:]
            for left, right in pairwise(keys)
        )
        outwards = growing(width_m * _PADDING_GROWTH, _PADDING_GROWTH, padding_m)[1:]
        x_m = np.concatenate([keys[0] - outwards[::-1], keys[:1], *parts, keys[-1] + outwards])

        boundaries = np.unique([depth for depth in boundaries_m if 0 < depth < math.inf])
        rows = growing(top_m, _ROW_GROWTH, max(depth_m, boundaries.max(initial=0), 2 * top_m))
        last_m = (rows[-1] - rows[-2]) * _PADDING_GROWTH
        depths = np.r_[rows, rows[-1] + growing(last_m, _PADDING_GROWTH, padding_m)[1:]]
        core_x_m = np.clip(x_m, keys[0], keys[-1])
        elevation_m = np.interp(core_x_m, *ground) if ground else np.zeros(len(x_m))
        return cls(x_m, _with_nodes(depths, boundaries), elevation_m, (keys[0], keys[-1]), rows[-1])

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of columns and rows of cells."""
        return len(self.x_m) - 1, len(self.depth_m) - 1

    @property
    def centres_m(self) -> tuple[Floats, Floats]:
        """The middle of each column, and the depth of the middle of each row."""
        return (self.x_m[1:] + self.x_m[:-1]) / 2, (self.depth_m[1:] + self.depth_m[:-1]) / 2

    @property
    def dips(self) -> Floats:
        """How far each column's ground falls for a metre to the right."""
        return -np.diff(self.elevation_m) / np.diff(self.x_m)

    def nodes_at(self, x_m: Sequence[float] | Floats) -> Indices:
        """The nearest node along the line to each place."""
        nodes: Indices = np.searchsorted(self.centres_m[0], x_m)
        return nodes

    def resistivities(
        self,
        rho_ohmm: Sequence[float],
        thickness_m: Sequence[float] = (),
        blocks: Iterable[Block] = (),
    ) -> Floats:
        """Each cell's resistivity for layers that follow the ground, with blocks set into them.

        A cell that is partly in a body gets the mean conductivity, which keeps the conductance.
        """
        tops_m = np.r_[0, np.cumsum(thickness_m), np.inf]
        layers = (
            Block((-math.inf, math.inf), span_m, rho)
            for span_m, rho in zip(pairwise(tops_m), rho_ohmm, strict=True)
        )
        conductivity = np.zeros(self.shape)
        for layer in layers:
            conductivity += _shares(self.depth_m, layer.depth_m) / layer.rho_ohmm
        for block in blocks:
            shares = np.outer(_shares(self.x_m, block.x_m), _shares(self.depth_m, block.depth_m))
            conductivity += shares * (1 / block.rho_ohmm - conductivity)
        return 1 / conductivity


def growing(first_m: float, growth: float, reach_m: float) -> Floats:
    """Nodes from 0 to at least `reach_m`, whose steps grow by this factor."""
    count = math.ceil(math.log1p(reach_m * (growth - 1) / first_m) / math.log(growth))
    nodes: Floats = first_m * (growth ** np.arange(max(count, 1) + 1) - 1) / (growth - 1)
    return nodes


def _with_nodes(nodes: Floats, wanted: Floats) -> Floats:
    """The nodes with each wanted one, in place of the nearest unless that is needed itself."""
    nearest = np.abs(nodes[:, None] - wanted).argmin(axis=0)
    return np.union1d(np.delete(nodes, nearest[nearest > 0]), wanted)


def _shares(nodes: Floats, span: tuple[float, float]) -> Floats:
    """The share of each interval between the nodes that lies within the span."""
    return np.diff(np.clip(nodes, *span)) / np.diff(nodes)
