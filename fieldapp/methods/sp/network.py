"""From voltages between places to each place's potential, with the loops' misclosures spread."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fieldapp.methods.sp.values import Node

Leg = tuple[Node, Node]
"""The rear electrode's place, and the front one's."""


@dataclass(frozen=True)
class Closure:
    """The misclosure of one loop, and the number of its legs."""

    misclosure_mv: float
    legs: int


class VoltageNetwork:
    """The potential of every place that an electrode stood on.

    The first leg's rear is the zero. A part that nothing ties on starts level with the last.
    """

    def __init__(self, voltages_mv: Mapping[Leg, float]) -> None:
        self.potentials_mv: dict[Node, float] = {}
        self.closures: dict[Leg, Closure] = {}
        """By the leg that closed each loop."""
        self.untied: list[Leg] = []
        """The first leg of each part that isn't tied to the zero."""
        self._parents: dict[Node, Node] = {}
        tree = _spanning(voltages_mv)
        self._walk(tree)
        for (rear, front), voltage_mv in voltages_mv.items():
            if (rear, front) not in tree:
                known_mv = self.potentials_mv[front] - self.potentials_mv[rear]
                legs = len(self._path_to_root(rear) ^ self._path_to_root(front)) + 1
                self.closures[rear, front] = Closure(voltage_mv - known_mv, legs)
        if self.closures:
            self._spread(voltages_mv)

    def _walk(self, tree: Mapping[Leg, float]) -> None:
        neighbours: dict[Node, list[tuple[Node, float]]] = {}
        for (rear, front), voltage_mv in tree.items():
            neighbours.setdefault(rear, []).append((front, voltage_mv))
            neighbours.setdefault(front, []).append((rear, -voltage_mv))
        potentials_mv, level_mv = self.potentials_mv, 0.0
        for rear, front in tree:
            if rear not in potentials_mv:
                self.untied += [(rear, front)] if potentials_mv else []
                # A base that nobody tied is more like the first base than like the last picket.
                potentials_mv[rear] = 0.0 if isinstance(rear, str) else level_mv
                reached = [rear]
                for node in reached:
                    for other, voltage_mv in neighbours[node]:
                        if other not in potentials_mv:
                            potentials_mv[other] = potentials_mv[node] + voltage_mv
                            self._parents[other] = node
                            reached.append(other)
            level_mv = potentials_mv[front]

    def _path_to_root(self, node: Node) -> set[Node]:
        way = set()
        while node in self._parents:
            way.add(node)
            node = self._parents[node]
        return way

    def _spread(self, voltages_mv: Mapping[Leg, float]) -> None:
        """By least squares, which shares one loop's misclosure equally among its legs."""
        from scipy.sparse import lil_array
        from scipy.sparse.linalg import spsolve

        columns = {node: column for column, node in enumerate(self._parents)}
        design = lil_array((len(voltages_mv), len(columns)))
        for row, leg in enumerate(voltages_mv):
            for node, sign in zip(leg, (-1, 1), strict=True):
                if node in columns:
                    design[row, columns[node]] = sign
        missed_mv = np.array(
            [self.closures[leg].misclosure_mv if leg in self.closures else 0 for leg in voltages_mv]
        )
        shifts_mv = spsolve((design.T @ design).tocsc(), design.T @ missed_mv)
        for node, shift_mv in zip(columns, np.atleast_1d(shifts_mv).tolist(), strict=True):
            self.potentials_mv[node] += shift_mv


def _spanning(voltages_mv: Mapping[Leg, float]) -> dict[Leg, float]:
    """Without the legs that closed a loop when they were read."""
    parts: dict[Node, set[Node]] = {}
    tree = {}
    for leg, voltage_mv in voltages_mv.items():
        small, large = sorted((parts.setdefault(node, {node}) for node in leg), key=len)
        if small is not large:
            large |= small
            parts.update(dict.fromkeys(small, large))
            tree[leg] = voltage_mv
    return tree
