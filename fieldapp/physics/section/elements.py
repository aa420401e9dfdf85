"""Bilinear finite elements for div(a grad u) = b u + source, on columns of parallelograms.

A value for each node is an array [column, row]. With few rows the matrix is narrowly banded, and
LAPACK's band solver is much quicker than a general sparse one. The edges let no flux through.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from fieldapp.physics.arrays import Floats

Numbers = NDArray[Any]
"""Real or complex."""

_CORNERS = tuple(product((0, 1), repeat=2))
_STIFFNESS = np.array([[1.0, -1.0], [-1.0, 1.0]])
_MASS = np.array([[2.0, 1.0], [1.0, 2.0]]) / 6
_SLOPE = np.array([[-1.0, -1.0], [1.0, 1.0]]) / 2


@dataclass(frozen=True)
class Elements:
    """Each cell's matrices for a = 1 and for b = 1, as [corner, corner, column, row]."""

    stiffness: Numbers
    mass: Numbers

    @classmethod
    def of(cls, width_m: Numbers, height_m: Numbers, dips: Floats) -> "Elements":
        """Complex widths and heights make a layer that absorbs waves."""
        width, dip = width_m[:, None], dips[:, None]
        mixed = np.kron(_SLOPE, _SLOPE.T)
        stiffness = (
            np.multiply.outer(np.kron(_STIFFNESS, _MASS), height_m / width)
            + np.multiply.outer(np.kron(_MASS, _STIFFNESS), (1 + dip * dip) * width / height_m)
            - np.multiply.outer(mixed + mixed.T, dip * np.ones(len(height_m)))
        )
        return cls(stiffness, np.multiply.outer(np.kron(_MASS, _MASS), width * height_m))

    def matrices(self, a: Numbers | complex, b: Numbers | complex) -> Numbers:
        """Each cell's matrix, for these coefficients."""
        matrices: Numbers = self.stiffness * a + self.mass * b
        return matrices


def factorised(matrices: Numbers) -> Callable[[Numbers], Numbers]:
    """Assemble the cells' matrices, and return what solves for sources [source, column, row]."""
    columns, rows = (count + 1 for count in matrices.shape[2:])
    half = rows + 1
    band = np.zeros((columns, rows, 3 * half + 1), dtype=matrices.dtype)
    for (first, (i, j)), (second, (m, n)) in product(enumerate(_CORNERS), repeat=2):
        diagonal = 2 * half + (i - m) * rows + j - n
        band[m : m + columns - 1, n : n + rows - 1, diagonal] += matrices[first, second]
    letter = "z" if np.iscomplexobj(band) else "d"
    factorise, substitute = getattr(lapack, f"{letter}gbtrf"), getattr(lapack, f"{letter}gbtrs")
    factors, pivots, failure = factorise(
        band.reshape(columns * rows, -1).T, half, half, overwrite_ab=True
    )
    if failure:
        raise np.linalg.LinAlgError("the mesh's matrix is singular")

    def solve(sources: Numbers) -> Numbers:
        found, _failure = substitute(
            factors, half, half, sources.reshape(len(sources), -1).T, pivots
        )
        fields: Numbers = found.T.reshape(sources.shape)
        return fields

    return solve


def at_corners(fields: Numbers) -> list[Numbers]:
    """Views of the fields [..., column, row] at each of the cells' four corners."""
    columns, rows = (count - 1 for count in fields.shape[-2:])
    return [fields[..., i : i + columns, j : j + rows] for i, j in _CORNERS]


def cell_products(left: Numbers, matrices: Numbers, right: Numbers) -> Numbers:
    """Each cell's left' M right, for fields `left` [field, column, row] and one field `right`."""
    applied = (matrices * np.array(at_corners(right))).sum(axis=1)
    corners = at_corners(left)
    products: Numbers = corners[0] * applied[0]
    for corner, part in zip(corners[1:], applied[1:], strict=True):
        products += corner * part
    return products
