"""The mesh under a line of RMT stations, and the response of a section on it.

The parameters are the cells' ln rho, then ln of the permittivity, and then the static shifts.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline, PchipInterpolator

from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.section_fit_data import LOG_RHOA, PHASE, TIPPER_REAL, LineData
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import EPSILON0, MU0
from fieldapp.physics.section.induction import InductionSolver
from fieldapp.physics.section.inversion import Grid, SectionData
from fieldapp.physics.section.mesh import Mesh, growing

# The fitted columns along the whole line, and the most between two neighbouring stations.
_COLUMNS, _MOST_BETWEEN = 60, 4
# A gap's cells are no more than this factor wider or narrower than those of the usual gap.
_WIDTH_FACTOR = 3.0
_OUTWARD_GROWTH = 1.25
# In skin depths: the top row, the depth of the fitted cells, and the padding.
_TOP, _DEPTH, _PADDING = 1 / 8, 1.5, 8.0
# The top row is at most this share of the usual gap, and at least this share of the depth.
_TOP_OF_GAP, _TOP_OF_DEPTH = 0.1, 1e-3
# Of the apparent resistivities, these percentiles set the skin depths.
_PERCENTILES = (5, 75)
# The response is smooth, so it is computed at so many frequencies a decade and interpolated.
_PER_DECADE = 3.5
_USUAL_PERMITTIVITY, _PERMITTIVITIES = 8.0, (1.0, 81.0)
# What each costs, as `Style.extra_weights` counts. A shift costs more than the small body at the
# surface that would cause it, so it stands only for what no section explains.
_PERMITTIVITY_WEIGHT, _SHIFT_WEIGHT = 1.0, 10.0
# With fewer frequencies than this a shift can't be told from the ground.
_FEWEST_FOR_SHIFT = 3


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


class SectionProblem:
    """Computes a line's data from the parameters of a section."""

    def __init__(
        self,
        grid: Grid,
        stations_m: Floats,
        data: LineData,
        permittivity: float | None,
        shifted: Sequence[tuple[int, bool]] | None = None,
    ) -> None:
        """Without a `permittivity`, it is fitted.

        `shifted` are the stations and polarisations that have a static shift among the parameters.
        """
        self.grid, self.data, self._permittivity = grid, data, permittivity
        self._solver = InductionSolver(grid.mesh, stations_m)
        self._cells, self._stations = math.prod(grid.shape), len(stations_m)
        self.tipper_sign = 1.0
        """-1 where the stations' axis across the strike points back along the line."""
        curves = data.curves()
        if shifted is None:
            shifted = [
                (station, is_te)
                for (station, is_te, quantity), entries in curves.items()
                if quantity == LOG_RHOA and len(entries) >= _FEWEST_FOR_SHIFT
            ]
        self.shifted = shifted
        self._frequency_hz = _computed_frequencies_hz(data.frequency_hz)
        # Each polarisation that was measured, with its first quantity's place among the values.
        self._blocks = {True: 0} if data.is_te.any() else {}
        self._has_tipper = bool(data.is_tipper.any())
        self._count = len(self._blocks) * (4 if self._has_tipper else 2)
        if not data.is_te.all():
            self._blocks[False], self._count = self._count, self._count + 2

    @property
    def extra_weights(self) -> tuple[float, ...]:
        return (_PERMITTIVITY_WEIGHT, *[_SHIFT_WEIGHT] * len(self.shifted))

    def start(self) -> Floats:
        """Uniform ground, of the usual apparent resistivity."""
        measured = self.data.value[self.data.quantity == LOG_RHOA]
        log_rho = np.median(measured) if len(measured) else math.log(limits.USUAL_OHMM)
        extras = [math.log(_USUAL_PERMITTIVITY), *[0.0] * len(self.shifted)]
        return np.concatenate([np.full(self._cells, log_rho), extras])

    def permittivity(self, extras: Floats) -> float:
        return self._permittivity or float(np.clip(math.exp(extras[0]), *_PERMITTIVITIES))

    def section_data(self) -> SectionData:
        """The data, with the matrix that interpolates the computed values to their frequencies."""
        data, nodes = self.data, len(self._frequency_hz)
        weights = np.ones((len(data.value), 1))
        if nodes > 1:
            spline = CubicSpline(np.log(self._frequency_hz), np.eye(nodes))
            weights = spline(np.log(data.frequency_hz))
        block = np.where(data.is_te, 0, self._blocks.get(False, 0)) + data.quantity
        columns = (block[:, None] * nodes + np.arange(nodes)) * self._stations
        columns += data.station[:, None]
        matrix = sparse.csr_array(
            (weights.ravel(), columns.ravel(), np.arange(len(weights) + 1) * nodes),
            (len(weights), self._count * nodes * self._stations),
        )
        return SectionData(data.value, data.error, matrix)

    def __call__(self, parameters: Floats, with_slopes: bool = True) -> tuple[Floats, Floats]:
        """The values [quantity, frequency, station], flattened, and their Jacobian."""
        cells, extras = self._cells, parameters[self._cells :]
        log_rho, permittivity = parameters[:cells], self.permittivity(extras)
        rho_ohmm = np.exp(self.grid.spread(log_rho))
        values = np.zeros((self._count, len(self._frequency_hz), self._stations))
        jacobian = np.zeros((*values.shape, len(parameters) if with_slopes else 0))
        for is_te, first in self._blocks.items():
            has_tipper = is_te and self._has_tipper
            slopes: list[Literal["impedance", "tipper"]] = ["impedance", "tipper"]
            slopes = slopes[: with_slopes * (1 + has_tipper)]
            for node, hz in enumerate(self._frequency_hz.tolist()):
                omega = 2 * math.pi * hz
                found = self._solver.plane_wave(
                    rho_ohmm, hz, "TE" if is_te else "TM", permittivity, slopes
                )
                # Twice the real part of this is ln of the apparent resistivity.
                log_impedance = np.log(found.impedance_ohm / math.sqrt(omega * MU0))
                parts = [(first + LOG_RHOA, 2, 1.0, log_impedance, found.log_impedance_slopes)]
                if has_tipper:
                    sign = self.tipper_sign
                    parts.append((TIPPER_REAL, sign, sign, found.tipper, found.tipper_slopes))
                for row, real, imaginary, value, by_mesh in parts:
                    values[row : row + 2, node] = real * value.real, imaginary * value.imag
                    if by_mesh is not None:
                        by_cells = self.grid.gathered(by_mesh)
                        # The permittivity acts as an imaginary conductivity in every cell.
                        by_permittivity = by_cells @ np.exp(log_rho)
                        by_permittivity *= -1j * omega * EPSILON0 * permittivity
                        both = np.c_[by_cells, by_permittivity * self._is_free(extras)]
                        jacobian[row, node, :, : cells + 1] = real * both.real
                        jacobian[row + 1, node, :, : cells + 1] = imaginary * both.imag
            values[first + PHASE] = np.unwrap(values[first + PHASE, ::-1], axis=0)[::-1]
        for number, (station, is_te) in enumerate(self.shifted, 1):
            values[self._blocks[is_te], :, station] += extras[number]
            if with_slopes:
                jacobian[self._blocks[is_te], :, station, cells + number] = 1
        return values.ravel(), jacobian.reshape(values.size, jacobian.shape[-1])

    def _is_free(self, extras: Floats) -> bool:
        low, high = _PERMITTIVITIES
        return self._permittivity is None and low <= math.exp(extras[0]) <= high


def _computed_frequencies_hz(measured_hz: Floats) -> Floats:
    """The measured frequencies if they are few, and otherwise an even ladder over their range."""
    distinct_hz = np.unique(measured_hz)
    low_hz, high_hz = distinct_hz[[0, -1]]
    count = 1 + math.ceil(_PER_DECADE * math.log10(high_hz / low_hz) - 1e-6)
    return distinct_hz if len(distinct_hz) <= count else np.geomspace(low_hz, high_hz, count)
