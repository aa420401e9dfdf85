"""The mesh under a line of RMT stations, and the response of a section on it.

The parameters are the cells' ln rho, and then the extras: the permittivity, the pipes and the
static shifts. Each extra is 0 at the start.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal, cast

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline, PchipInterpolator

from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.section_fit_data import LOG_RHOA, PHASE, TIPPER_REAL, LineData
from fieldapp.methods.rmt.section_fit_pipes import HENRY_PER_M, PIPE_PARAMETERS, Pipe
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import EPSILON0, MU0
from fieldapp.physics.section.induction import InductionSolver
from fieldapp.physics.section.inversion import Grid
from fieldapp.physics.section.mesh import Mesh, growing

# The fitted columns along the whole line, and the most between two neighbouring stations.
_COLUMNS, _MOST_BETWEEN = 60, 4
# A gap's cells are no more than this factor wider or narrower than those of the usual gap.
_WIDTH_FACTOR = 3.0
_OUTWARD_GROWTH = 1.25
# In skin depths: the top row, the depth of the fitted cells, and the padding.
_TOP, _DEPTH, _PADDING = 1 / 5, 2.0, 8.0
# The top row is at most this share of the usual gap, and at least this share of the depth.
_TOP_OF_GAP, _TOP_OF_DEPTH = 0.1, 2e-3
# Of the apparent resistivities, these percentiles set the skin depths.
_PERCENTILES = (5, 75)
# The response is smooth, so it is computed at so many frequencies a decade and interpolated.
_PER_DECADE = 3.0
_USUAL_PERMITTIVITY, _PERMITTIVITIES = 8.0, (1.0, 81.0)
# What each costs, as `Style.extra_weights` counts. A shift costs more than the small body at the
# surface that would cause it, so it stands only for what no section explains.
_PERMITTIVITY_WEIGHT, _PIPE_WEIGHT, _SHIFT_WEIGHT = 5.0, 0.03, 15.0
# A shift's parameter is ln of its factor over this, so that even small ones cost by their size.
_SHIFT_UNIT = 0.2
# Over a narrower range of frequencies than this factor, a shift can't be told from the ground.
_SHIFT_FROM_RANGE = 3.0
# About the impedance of a perfect wire in the ground, in its reactance for one `HENRY_PER_M`.
_WIRE_IN_GROUND = math.pi / 4 + 5j
# The search for a pipe sets aside what so many of the best seen combinations of layers explain.
_LAYERS = 8


def grid_under(places_m: Floats, elevation_m: Floats | None, data: LineData) -> Grid:
    """The cells for stations at these rising places. Each station is in the middle of a column."""
    gaps_m = np.diff(places_m)
    usual_m = float(np.median(gaps_m))
    between = min(max(round(_COLUMNS / len(gaps_m)), 1), _MOST_BETWEEN)
    shares = gaps_m / usual_m
    counts = np.ceil(between * shares / np.clip(shares, 1 / _WIDTH_FACTOR, _WIDTH_FACTOR) - 1e-6)
    counts = np.minimum(counts, _WIDTH_FACTOR * between).astype(int)
    inner = [
        np.linspace(left, right, 2 * count + 1)[1:]
        for (left, right), count in zip(pairwise(places_m), counts, strict=True)
    ]
    nodes_m = np.concatenate([places_m[:1], *inner])
    widths_m = np.diff(nodes_m)
    left_m, right_m = (
        growing(width_m, _OUTWARD_GROWTH, usual_m)[1:] for width_m in widths_m[[0, -1]]
    )
    nodes_m = np.r_[places_m[0] - left_m[::-1], nodes_m, places_m[-1] + right_m]

    least_m, most_m = _skin_depths_m(data.where(data.is_used))
    top_m = max(min(_TOP * least_m, _TOP_OF_GAP * usual_m), _TOP_OF_DEPTH * most_m)
    padding_m = max(_PADDING * _skin_depths_m(data)[1], float(np.ptp(places_m)))
    ground = None if elevation_m is None else (nodes_m, _ground(places_m, elevation_m, nodes_m))
    cell_m = float(np.diff(nodes_m).max()), top_m
    mesh = Mesh.along(nodes_m, cell_m, _DEPTH * most_m, padding_m, ground)
    first, last = mesh.nodes_at(nodes_m[[0, -1]])
    at_station = mesh.nodes_at(places_m[:1])[0]
    columns = np.arange(first + (at_station - first + 1) % 2, last + 1, 2)
    rows = np.flatnonzero(mesh.depth_m < 0.99 * mesh.core_depth_m)
    return Grid(mesh, np.r_[0, columns], rows)


def _skin_depths_m(data: LineData) -> tuple[float, float]:
    """Those of the highest and of the lowest frequencies, passing over the oddest stations."""
    rhoa = data.where(data.quantity == LOG_RHOA)
    if not len(rhoa.value):
        depths_m = np.sqrt(limits.USUAL_OHMM / (math.pi * MU0 * data.frequency_hz))
        return float(depths_m.min()), float(depths_m.max())
    depths_m = np.sqrt(np.exp(rhoa.value) / (math.pi * MU0 * rhoa.frequency_hz))
    curves = [depths_m[entries] for entries in rhoa.curves().values()]
    least_m = np.percentile([curve.min() for curve in curves], _PERCENTILES[0])
    return float(least_m), float(np.percentile([curve.max() for curve in curves], _PERCENTILES[1]))


def _ground(places_m: Floats, elevation_m: Floats, nodes_m: Floats) -> Floats:
    """A smooth surface, since a corner under a station would distort its fields.

    Past the ends of the line it levels out.
    """
    surface = PchipInterpolator(places_m, elevation_m)
    within_m = np.clip(nodes_m, places_m[0], places_m[-1])
    past_m, reach_m = nodes_m - within_m, np.median(np.diff(places_m))
    heights_m: Floats = surface(within_m) + surface(within_m, 1) * reach_m * np.tanh(
        past_m / reach_m
    )
    return heights_m


@dataclass(frozen=True)
class SectionProblem:
    """Computes a line's data from the parameters of a section."""

    grid: Grid
    stations_m: Floats
    data: LineData
    given_permittivity: float | None
    """Without one, it is fitted."""
    has_shifts: bool = False
    pipes: tuple[Pipe, ...] = ()
    """As they are at the start."""
    tipper_sign: float = 1.0
    """-1 where the stations' axis across the strike points back along the line."""

    @cached_property
    def shifted(self) -> list[tuple[int, bool]]:
        """Each station and polarisation that has a static shift among the parameters."""
        return [
            (station, is_te)
            for (station, is_te, quantity), entries in self.data.curves().items()
            if self.has_shifts
            and quantity == LOG_RHOA
            and np.ptp(np.log(self.data.frequency_hz[entries])) > math.log(_SHIFT_FROM_RANGE)
        ]

    @property
    def extra_weights(self) -> tuple[float, ...]:
        of_pipes = [_PIPE_WEIGHT] * PIPE_PARAMETERS * len(self.pipes)
        return (_PERMITTIVITY_WEIGHT, *of_pipes, *[_SHIFT_WEIGHT] * len(self.shifted))

    def start(self) -> Floats:
        """Uniform ground, of the usual apparent resistivity."""
        measured = self.data.value[self.data.quantity == LOG_RHOA]
        log_rho = np.median(measured) if len(measured) else math.log(limits.USUAL_OHMM)
        return np.concatenate([np.full(self._cells, log_rho), np.zeros(len(self.extra_weights))])

    def permittivity(self, extras: Floats) -> float:
        fitted = _USUAL_PERMITTIVITY * math.exp(extras[0])
        return self.given_permittivity or float(np.clip(fitted, *_PERMITTIVITIES))

    def moved_pipes(self, extras: Floats) -> tuple[Pipe, ...]:
        return tuple(map(Pipe.moved, self.pipes, self._of_pipes(extras)))

    def log_shifts(self, extras: Floats) -> dict[tuple[int, bool], float]:
        first = len(extras) - len(self.shifted)
        return dict(zip(self.shifted, (_SHIFT_UNIT * extras[first:]).tolist(), strict=True))

    @cached_property
    def interpolation(self) -> sparse.csr_array:
        """Turns the computed values into the data, which have frequencies of their own."""
        data, nodes, stations = self.data, len(self._frequency_hz), len(self.stations_m)
        weights = np.ones((len(data.value), 1))
        if nodes > 1:
            spline = CubicSpline(np.log(self._frequency_hz), np.eye(nodes))
            weights = spline(np.log(data.frequency_hz))
        row = np.where(data.is_te, 0, self._first_rows.get(False, 0)) + data.quantity
        columns = (row[:, None] * nodes + np.arange(nodes)) * stations + data.station[:, None]
        return sparse.csr_array(
            (weights.ravel(), columns.ravel(), np.arange(len(weights) + 1) * nodes),
            (len(weights), math.prod(self._shape)),
        )

    def predicted(self, log_rho: Floats, extras: Floats) -> Floats:
        values, _none = self(np.r_[log_rho.ravel(), extras], with_slopes=False)
        predicted: Floats = self.interpolation @ values
        return predicted

    def __call__(self, parameters: Floats, with_slopes: bool = True) -> tuple[Floats, Floats]:
        """The values [quantity, frequency, station], flattened, and their Jacobian."""
        values = np.zeros(self._shape)
        jacobian = np.zeros((*self._shape, len(parameters) if with_slopes else 0))
        for is_te, first in self._first_rows.items():
            for node, hz in enumerate(self._frequency_hz.tolist()):
                responses = self._responses(parameters, hz, is_te, with_slopes)
                for row, (value, slopes) in zip((first, TIPPER_REAL), responses, strict=False):
                    values[row : row + 2, node] = value.real, value.imag
                    if slopes is not None:
                        jacobian[row : row + 2, node, :, : slopes.shape[1]] = (
                            slopes.real,
                            slopes.imag,
                        )
            values[first + LOG_RHOA] *= 2
            jacobian[first + LOG_RHOA] *= 2
            values[first + PHASE] = np.unwrap(values[first + PHASE, ::-1], axis=0)[::-1]
        for index, (station, is_te) in enumerate(self.shifted, len(parameters) - len(self.shifted)):
            values[self._first_rows[is_te], :, station] += _SHIFT_UNIT * parameters[index]
            jacobian[self._first_rows[is_te], :, station, index : index + 1] = _SHIFT_UNIT
        return values.ravel(), jacobian.reshape(values.size, jacobian.shape[-1])

    def likeliest_pipe(self) -> tuple[Pipe, float]:
        """Where one more pipe would explain the most of what layers can't, and the share of that.

        The pipe is tried in every cell at once, with a response that is linear in its current.
        """
        start, (columns, rows), errors = self.start(), self.grid.shape, self.data.error[:, None]
        values, jacobian = self(start)
        by_cells = jacobian[:, : self._cells]
        by_layers = self.interpolation @ by_cells.reshape(-1, columns, rows).sum(axis=1) / errors
        layers = np.linalg.svd(by_layers, full_matrices=False).U[:, :_LAYERS]
        residuals = (self.data.value - self.interpolation @ values) / self.data.error
        residuals -= layers @ (residuals @ layers)

        x_m, depth_m = self.grid.edges_m
        areas_m2 = np.outer(np.diff(x_m), np.diff(depth_m)).ravel()
        by_cells = by_cells.reshape(*self._shape, -1)
        wire = _WIRE_IN_GROUND * math.tau * self._frequency_hz * HENRY_PER_M
        scale = -np.exp(start[0]) / areas_m2 / wire[:, None, None]
        effects = np.zeros_like(by_cells)
        for row, real in ((LOG_RHOA, 2), (TIPPER_REAL, 1))[: 1 + self._has_tipper]:
            effect = (by_cells[row] / real + 1j * by_cells[row + 1]) * scale
            effects[row : row + 2] = real * effect.real, effect.imag
        effects = self.interpolation @ effects.reshape(len(values), -1) / errors
        effects -= layers @ (layers.T @ effects)
        sizes = np.linalg.norm(effects, axis=0) + 1e-30
        matches = (residuals @ effects / sizes).reshape(columns, rows)
        # The outer cells take in the padding.
        matches[[0, -1]] = matches[:, -1] = 0
        column, row = np.unravel_index(best := matches.argmax(), matches.shape)
        strength = np.clip(matches.max() / sizes[best], 0.01, 1)
        pipe = Pipe(
            float(x_m[column : column + 2].mean()),
            float(depth_m[row : row + 2].mean()),
            float(abs(wire[0]) / 10 / strength),
            float(HENRY_PER_M * (1 + abs(_WIRE_IN_GROUND) * (1 / strength - 1))),
        )
        return pipe, float(matches.max() ** 2 / (residuals @ residuals + 1e-30))

    def _responses(
        self, parameters: Floats, hz: float, is_te: bool, with_slopes: bool
    ) -> list[tuple[Complexes, Complexes | None]]:
        """Half of ln of the complex apparent resistivity, and the tipper, each with its slopes."""
        grid, extras = self.grid, parameters[self._cells :]
        ground_ohmm = np.exp(grid.spread(parameters[: self._cells]))
        permittivity, rho_ohmm = self.permittivity(extras), ground_ohmm
        # A current across a thin pipe doesn't notice it.
        pipes = self.moved_pipes(extras) if is_te else ()
        if pipes:
            added = sum(pipe.conductivity(grid.mesh, hz) for pipe in pipes)
            rho_ohmm = cast(Floats, 1 / (1 / ground_ohmm + added))
        names: list[Literal["impedance", "tipper"]] = ["impedance", "tipper"]
        names = names[: 1 + (is_te and self._has_tipper)]
        found = self._solver.plane_wave(
            rho_ohmm, hz, "TE" if is_te else "TM", permittivity, names if with_slopes else ()
        )
        is_free = self.given_permittivity is None and permittivity not in _PERMITTIVITIES
        of_permittivity = 1j * math.tau * hz * EPSILON0 * permittivity * is_free
        of_pipes = [
            pipe.slopes(its_parameters, grid.mesh, hz)
            for pipe, its_parameters in zip(self.pipes, self._of_pipes(extras), strict=True)
            if is_te and with_slopes
        ]

        def by_parameters(by_log_rho: Complexes | None, sign: float) -> Complexes | None:
            if by_log_rho is None:
                return None
            by_conductivity = by_log_rho * (-sign * rho_ohmm)
            parts = [
                -grid.gathered(by_conductivity) * np.exp(-parameters[: self._cells]),
                by_conductivity.sum(axis=(1, 2))[:, None] * of_permittivity,
                *(np.tensordot(by_conductivity, slopes) for slopes in of_pipes),
            ]
            return np.hstack(parts)

        log_impedance = np.log(found.impedance_ohm / math.sqrt(math.tau * hz * MU0))
        return [
            (log_impedance, by_parameters(found.log_impedance_slopes, 1)),
            (self.tipper_sign * found.tipper, by_parameters(found.tipper_slopes, self.tipper_sign)),
        ][: len(names)]

    def _of_pipes(self, extras: Floats) -> Floats:
        return extras[1 : 1 + PIPE_PARAMETERS * len(self.pipes)].reshape(-1, PIPE_PARAMETERS)

    @property
    def _cells(self) -> int:
        return math.prod(self.grid.shape)

    @cached_property
    def _solver(self) -> InductionSolver:
        return InductionSolver(self.grid.mesh, self.stations_m)

    @cached_property
    def _has_tipper(self) -> bool:
        return bool(self.data.is_tipper.any())

    @cached_property
    def _first_rows(self) -> dict[bool, int]:
        """Where the quantities of TE and of TM start among the values, if they were measured."""
        if not self.data.is_te.any():
            return {False: 0}
        return {True: 0} if self.data.is_te.all() else {True: 0, False: 2 + 2 * self._has_tipper}

    @property
    def _shape(self) -> tuple[int, int, int]:
        quantities = 2 * (len(self._first_rows) + self._has_tipper)
        return quantities, len(self._frequency_hz), len(self.stations_m)

    @cached_property
    def _frequency_hz(self) -> Floats:
        """The measured frequencies if they are few, and else an even ladder over their range."""
        distinct_hz = np.unique(self.data.frequency_hz)
        low_hz, high_hz = distinct_hz[[0, -1]]
        count = 1 + math.ceil(_PER_DECADE * math.log10(high_hz / low_hz) - 1e-6)
        return distinct_hz if len(distinct_hz) <= count else np.geomspace(low_hz, high_hz, count)
