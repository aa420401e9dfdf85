"""The smoothest section that explains the data, by regularised Gauss-Newton steps.

It knows no method. The parameters are the ln rho of a grid of cells, which is coarser than the mesh
that the fields are computed on.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from fieldapp.physics.arrays import Floats, Indices
from fieldapp.physics.interruption import allow_interruption
from fieldapp.physics.section.elements import Numbers
from fieldapp.physics.section.mesh import Mesh

Forward = Callable[[Floats], tuple[Floats, Floats]]
"""Maps the parameters to the computed values, and to their Jacobian [value, parameter]."""

# A step aims to cut the misfit to this share, since it is linear only so far.
_AIMED_SHARE = 0.4
# The damping changes by this factor at a time, and by at most so many of them in a step.
_COOLING, _MOST_COOLINGS = 3.0, 3
# No cell changes by more than this in a step, in ln.
_LONGEST_STEP = 2.0
_MOST_TRIALS, _MOST_WARMINGS = 3, 5
# The search ends when so many steps in a row each gain less than this share of the misfit.
_MOST_STALLS, _STALLED = 2, 0.03
# Once the errors are met, it goes on while a step takes this share off the roughness.
_SETTLED = 0.04
# Beyond this many errors a residual counts by its size, and not its square (Huber).
_ROBUST_FROM = 2.0
# A blocky section pays for a step between cells by its size, from this size on, in ln.
_BLOCKY_FROM = 0.15
# Each cell is held to the starting model this weakly against its neighbours, so that what the data
# don't see fades to that.
_ANCHOR = 2e-3
# No parameter leaves this range either way. It holds every resistivity from steel to dry rock.
_FARTHEST = 16.0
# Ground is unseen, and well seen, if a change of 1 in ln moves the data by so many errors.
_UNSEEN, _SEEN = 4.0, 16.0
# At these shares of the line's length in depth, a section starts to fade and has faded. What lies
# deeper acts on all stations alike, and could as well lie to the side.
_FADES, _HAS_FADED = 0.6, 1.2


@dataclass(frozen=True)
class Grid:
    """The cells that are fitted. Each is a run of the mesh's columns and a run of its rows.

    The outer ones take in the padding. A parameter's index is that of [column, row], flattened.
    """

    mesh: Mesh
    first_columns: Indices
    first_rows: Indices

    @classmethod
    def on(cls, mesh: Mesh, width_m: float, top_m: float) -> "Grid":
        """Cells of about this width, whose rows are the mesh's but no thinner than `top_m`."""
        left_m, right_m = mesh.core_x_m
        columns = _runs(mesh.x_m, left_m + width_m, right_m - width_m, width_m)
        return cls(mesh, columns, _runs(mesh.depth_m, top_m, 0.99 * mesh.core_depth_m, top_m))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.first_columns), len(self.first_rows)

    @cached_property
    def edges_m(self) -> tuple[Floats, Floats]:
        """The places and the depths of the cells' edges, without the padding."""
        mesh = self.mesh
        x_m = np.r_[mesh.core_x_m[0], mesh.x_m[self.first_columns[1:]], mesh.core_x_m[1]]
        return x_m, np.r_[mesh.depth_m[self.first_rows], mesh.core_depth_m]

    def spread(self, parameters: Floats) -> Floats:
        """A value for each cell of the mesh."""
        columns, rows = self.mesh.shape
        values = np.repeat(
            parameters.reshape(self.shape), np.diff([*self.first_columns, columns]), 0
        )
        return np.repeat(values, np.diff([*self.first_rows, rows]), axis=1)

    def gathered(self, slopes: Numbers) -> Numbers:
        """Turn derivatives [datum, column, row] on the mesh into those by the parameters."""
        by_columns = np.add.reduceat(slopes, self.first_columns, axis=1)
        gathered: Numbers = np.add.reduceat(by_columns, self.first_rows, axis=2)
        return gathered.reshape(len(slopes), -1)

    @cached_property
    def differences(self) -> tuple[sparse.csr_array, Floats]:
        """The matrix of steps between neighbouring cells, and the weight of each step.

        The weights make the sum of squares the integral of the squared gradient, in part: in full,
        thin cells would hardly be held to those beside them.
        """
        columns, rows = self.shape
        width_m, height_m = (np.diff(edges_m) for edges_m in self.edges_m)
        sideways = sparse.kron(_steps(columns), sparse.eye_array(rows))
        downwards = sparse.kron(sparse.eye_array(columns), _steps(rows))
        weights = np.r_[
            np.outer(2 / (width_m[1:] + width_m[:-1]), height_m).ravel(),
            np.outer(width_m, 2 / (height_m[1:] + height_m[:-1])).ravel(),
        ]
        return sparse.csr_array(sparse.vstack([sideways, downwards])), np.sqrt(weights)


@dataclass(frozen=True)
class SectionData:
    """What was measured, and its errors."""

    observed: Floats
    errors: Floats
    interpolation: sparse.csr_array | None = None
    """Turns the values that `Forward` computes into the data, where they aren't the same."""


@dataclass(frozen=True)
class SectionFit:
    """A section after some steps. Arrays of cells are [column, row] of the grid."""

    log_rho: Floats
    extras: Floats
    """The parameters that follow the cells'."""
    predicted: Floats
    misfit: float
    """The RMS of the residuals in errors, in which large ones count for less."""
    sensitivity: Floats
    """By how many errors the data together move, when a cell changes by 1 in ln."""
    roughness: float
    """The sum of the weighted sizes of the steps between cells, and of the extras."""


@dataclass(frozen=True)
class Style:
    """How a section is sought."""

    is_blocky: bool = False
    most_steps: int = 20
    aimed_misfit: float = 1.0
    extra_weights: tuple[float, ...] = ()
    """One for each parameter after the cells'. It pays for leaving its start as a step between so
    many pairs of cells would."""


def invert(
    forward: Forward,
    data: SectionData,
    grid: Grid,
    start: Floats,
    style: Style,
) -> Iterator[SectionFit]:
    """Fit the data from the parameters `start`. Yield the best fit at first, and after each step.

    The damping is lowered until the misfit meets the errors, or no longer falls.
    """
    count, cells = len(data.observed), math.prod(grid.shape)
    to_data = sparse.eye_array(count) if data.interpolation is None else data.interpolation
    to_errors = sparse.csr_array(sparse.diags_array(1 / data.errors) @ to_data)
    observed = data.observed / data.errors
    parameters, (values, jacobian) = start, forward(start)
    damping, reach, stalls, steps = math.nan, _LONGEST_STEP, 0, 0

    def fit() -> SectionFit:
        differences, weights = _differences(grid, style)
        squares = np.einsum("dp,dp->p", jacobian, (to_errors.T @ to_errors) @ jacobian)
        return SectionFit(
            parameters[:cells].reshape(grid.shape),
            parameters[cells:],
            np.asarray(to_data @ values),
            _misfit(observed - to_errors @ values),
            np.sqrt(np.abs(squares[:cells])).reshape(grid.shape),
            float(weights @ np.abs(differences @ (parameters - start))),
        )

    best, met = fit(), style.aimed_misfit * (1 + _STALLED)
    yield best
    while steps < style.most_steps and stalls < _MOST_STALLS and (steps or best.misfit > met):
        residuals = observed - to_errors @ values
        before = _misfit(residuals)
        roughness = _roughness(grid, parameters - start, style)
        aim = max(0.98 * style.aimed_misfit, _AIMED_SHARE * before)
        system = _Linearised(jacobian, to_errors, residuals, roughness)
        damping, step = system.damped_step(parameters - start, damping, aim, reach)
        cost = before**2 * count + damping * _squared(roughness, parameters - start)
        for _trial in range(_MOST_TRIALS):
            moved = np.clip(parameters + step, -_FARTHEST, _FARTHEST)
            trial = forward(moved)
            after = _misfit(observed - to_errors @ trial[0])
            if after**2 * count + damping * _squared(roughness, moved - start) < cost:
                break
            reach = float(np.abs(step).max()) / 2
            step = system.within(reach, parameters - start, damping, step)
        else:
            break
        del system
        reach = min(1.5 * reach, _LONGEST_STEP)
        parameters, (values, jacobian), steps = moved, trial, steps + 1
        latest = fit()
        if best.misfit > met:
            # A rougher section that fits hardly better isn't kept.
            is_better = after < max((1 - _STALLED) * best.misfit, met)
            best, stalls = (latest, 0) if is_better else (best, stalls + 1)
        else:
            is_smoother = after <= met and latest.roughness < (1 - _SETTLED) * best.roughness
            best, stalls = latest if after <= met else best, 0 if is_smoother else _MOST_STALLS
        yield best


def visibility(grid: Grid, fit: SectionFit) -> Floats:
    """How well the data see each cell, from 0 for not at all to 1.

    It goes by how far the data would move if the ground changed from that cell down, over a width
    equal to its depth. A cell's own sensitivity would hide every resistive body, and would depend
    on the cell's size.
    """
    x_m, depth_m = grid.edges_m
    # The outer columns take in the padding, which is no part of the section.
    inner = np.pad(fit.sensitivity[1:-1], ((1, 1), (0, 0)))
    below = np.cumsum(inner[:, ::-1], axis=1)[:, ::-1]
    from_the_left = np.pad(np.cumsum(below, axis=0), ((1, 0), (0, 0)))
    centres_m, moved = (x_m[1:] + x_m[:-1]) / 2, np.empty(grid.shape)
    for row, top_m in enumerate(depth_m[:-1]):
        half_m = np.maximum(top_m, 2 * np.diff(x_m)) / 2
        left, right = (
            np.interp(centres_m + side * half_m, x_m, from_the_left[:, row]) for side in (-1, 1)
        )
        moved[:, row] = right - left
    moved = np.maximum.accumulate(moved[:, ::-1], axis=1)[:, ::-1]
    shares = np.log(np.clip(moved, _UNSEEN, _SEEN) / _UNSEEN) / math.log(_SEEN / _UNSEEN)
    length_m = x_m[-2] - x_m[1]
    most = np.interp(depth_m[:-1] / length_m, [_FADES, _HAS_FADED], [1, 0])
    seen: Floats = np.minimum(shares, most)
    return seen


class _Linearised:
    """The normal equations of one step, which are solved for several dampings."""

    def __init__(
        self,
        jacobian: Floats,
        to_errors: sparse.csr_array,
        residuals: Floats,
        roughness: sparse.csr_array,
    ) -> None:
        self._jacobian, self._to_errors = jacobian, to_errors
        self._residuals, self._roughness = residuals, roughness
        weights = _ROBUST_FROM / np.maximum(np.abs(residuals), _ROBUST_FROM)
        self._normal = jacobian.T @ (to_errors.T @ (to_errors * weights[:, None]) @ jacobian)
        self._gradient = (to_errors.T @ (residuals * weights)) @ jacobian

    def damped_step(
        self, offset: Floats, damping: float, aim: float, reach: float
    ) -> tuple[float, Floats]:
        """The greatest damping, from this one down, that promises this misfit, and its step."""
        if math.isnan(damping):
            ratios = np.diag(self._normal) / self._roughness.diagonal()
            damping = _COOLING**2 * float(np.percentile(ratios, 95)) or 1.0
        step = self._step(offset, damping)
        for _cooling in range(_MOST_COOLINGS):
            promised = self._promised(step)
            if promised <= aim or np.abs(step).max() > reach:
                break
            cooler = self._step(offset, damping / _COOLING)
            closer = self._promised(cooler)
            if closer > (1 - _STALLED) * promised and promised < 0.9 * _misfit(self._residuals):
                break  # What is left is noise, and a rougher section would only fit that.
            share = min((promised - aim) / max(promised - closer, 1e-12), 1)
            damping, step = damping / _COOLING**share, step + share * (cooler - step)
            if share < 1:
                break
        return damping, self.within(reach, offset, damping, step)

    def within(self, reach: float, offset: Floats, damping: float, step: Floats) -> Floats:
        """The step, made smoother and shorter until no parameter changes by more than `reach`."""
        extra = damping / _COOLING
        for _warming in range(_MOST_WARMINGS):
            if (excess := np.abs(step).max() / reach) <= 1.2:
                break
            extra *= max(_COOLING, excess)
            step = self._step(offset, damping, extra)
        shortened: Floats = step / max(np.abs(step).max() / reach, 1)
        return shortened

    def _promised(self, step: Floats) -> float:
        return _misfit(self._residuals - self._to_errors @ (self._jacobian @ step))

    def _step(self, offset: Floats, damping: float, extra: float = 0) -> Floats:
        allow_interruption()
        # The matrix is symmetric, and LAPACK takes its transpose without a copy.
        matrix = (self._normal + (damping + extra) * self._roughness).T
        factors = cho_factor(matrix, overwrite_a=True, check_finite=False)
        pull = self._gradient - damping * (self._roughness @ offset)
        step: Floats = cho_solve(factors, pull, check_finite=False)
        return step


def _differences(grid: Grid, style: Style) -> tuple[sparse.csr_array, Floats]:
    steps, weights = grid.differences
    if style.extra_weights:
        steps = sparse.block_diag([steps, sparse.eye_array(len(style.extra_weights))], "csr")
        weights = np.r_[weights, style.extra_weights]
    return steps, weights


def _roughness(grid: Grid, offset: Floats, style: Style) -> sparse.csr_array:
    steps, weights = _differences(grid, style)
    if style.is_blocky:
        weights = weights * _BLOCKY_FROM / np.hypot(steps @ offset, _BLOCKY_FROM)
    anchor = _ANCHOR * sparse.eye_array(len(offset))
    return sparse.csr_array(steps.T @ sparse.diags_array(weights) @ steps + anchor)


def _squared(roughness: sparse.csr_array, offset: Floats) -> float:
    return float(offset @ (roughness @ offset))


def _misfit(residuals: Floats) -> float:
    size = np.abs(residuals)
    losses = np.where(size < _ROBUST_FROM, size * size, _ROBUST_FROM * (2 * size - _ROBUST_FROM))
    return math.sqrt(losses.mean())


def _steps(count: int) -> sparse.csr_array:
    return sparse.csr_array(np.diff(np.eye(count), axis=0))


def _runs(nodes_m: Floats, first_m: float, last_m: float, least_m: float) -> Indices:
    """Node 0, and then those between these two places that lie about `least_m` apart, or more."""
    kept, next_m = [0], first_m
    for node, place_m in enumerate(nodes_m.tolist()):
        if next_m - least_m / 4 <= place_m <= last_m + least_m / 4 and node:
            kept.append(node)
            next_m = place_m + least_m
    return np.array(kept)
