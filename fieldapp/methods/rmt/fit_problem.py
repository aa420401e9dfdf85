"""A station's data as the rows of a least-squares problem."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.methods.layers.fitting import bounds_of, with_vertical
from fieldapp.methods.layers.induction import induction_prior
from fieldapp.methods.layers.noise import NoiseModel
from fieldapp.methods.layers.priors import LayerPrior
from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.parameters import (
    MOST_PERMITTIVITY,
    FurtherParameters,
    RmtPrior,
    expand_tied,
    split_parameters,
    tie_slopes,
)
from fieldapp.methods.rmt.responses import RmtForwardModel
from fieldapp.methods.rmt.values import Component, LineReading
from fieldapp.methods.ves.observations import Observations
from fieldapp.physics.arrays import Complexes, Floats, Mask
from fieldapp.physics.em.layered import EPSILON0, MU0
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve

# A resistivity may lie this far beyond the curve's extremes, which is as good as infinite.
_RHO_REACH = 1e3
# With the source's share taken off by a rough model, this much of that share remains in doubt.
_SOURCE_DOUBT = 0.1
# A tipper's apparent resistivity is sought among these half-spaces, and in steps between them.
_TRIED_LOG_RHO = np.linspace(math.log(0.3), math.log(1e5), 17)
_FINER_STEPS = 6
# A boundary is placed from this share of the least depth seen down to that many times the greatest.
_TOP_SHARE, _BOTTOM_FACTOR = 0.2, 1.5
# How far ln rho_a, a phase, each part of a tipper and a VES's ln rho_a move with the resistivity.
_ROW_UNITS = (1.0, 0.5, 0.25, 0.25, 1.0)
# The noise is judged on no more lines than this, since it costs their cube.
_MOST_LINES = 160
_KEPT_RESPONSES = 3


class RmtObservations:
    """A station's data as the rows of a fit, with their weights.

    The rows are ln rho_a, phases, the tippers' real and imaginary parts, and a VES's ln rho_a.
    """

    further = FurtherParameters()

    def __init__(
        self, data: Sequence[LineReading], permittivity: float, ves: Observations | None = None
    ) -> None:
        """`permittivity` is that of all layers, or the greatest that is given for any."""
        self.data, self.permittivity = data, permittivity
        self._recent: dict[bytes, tuple[Floats, Floats]] = {}
        self.ves = ves if ves is not None and len(ves.error) else None
        self.lines = RmtForwardModel([datum.line for datum in data], permittivity)
        self._rho = [row for row, datum in enumerate(data) if datum.log_rhoa is not None]
        self._phase = [row for row, datum in enumerate(data) if datum.phase_rad is not None]
        self._tipper = [
            row
            for row, datum in enumerate(data)
            if datum.tipper is not None and self.lines.has_cable[row]
        ]
        if not (self._rho or self._tipper or (self._phase and self.ves)):
            raise UserError(_("There is no usable resistivity to fit a model to."))

        self.tippers = np.array([data[row].tipper for row in self._tipper], dtype=np.complex128)
        bounded = _bounded_tipper(self.tippers[:, None])[:, 0]
        tipper_error = np.array([data[row].tipper_error for row in self._tipper])
        tipper_error /= np.hypot(1, np.abs(self.tippers))
        error = np.array([datum.error for datum in data])
        phase_error = np.array([data[row].phase_error_rad for row in self._phase])
        kinds = [
            (np.array([data[row].log_rhoa for row in self._rho]), 2 * error[self._rho]),
            (np.array([data[row].phase_rad for row in self._phase]), phase_error),
            (np.r_[bounded.real, bounded.imag], np.tile(tipper_error, 2)),
            (self.ves.log_rhoa, self.ves.error) if self.ves else (np.empty(0), np.empty(0)),
        ]
        self.observed: Floats = np.concatenate([values for values, _error in kinds])
        self.weights: Floats = 1 / np.concatenate([errors for _values, errors in kinds])
        ends = np.cumsum([len(values) for values, _error in kinds]).tolist()
        self.rho_rows, self.phase_rows, self.tipper_rows, self.ves_rows = map(
            slice, [0, *ends], ends
        )

    def with_further(self, further: FurtherParameters) -> "RmtObservations":
        """The same rows, for a fit with other parameters."""
        other = copy.copy(self)
        other.further, other._recent = further, {}
        vars(other).pop("thinned", None)
        vars(other).pop("prior", None)
        if further.log_shifts != self.further.log_shifts:
            vars(other).pop("curve", None)
            vars(other).pop("_layer_prior", None)
        return other

    @cached_property
    def shifted_rows(self) -> dict[Component, Mask]:
        """The rows that a static shift moves, for each component that has resistivities."""
        components = [self.data[row].line.component for row in self._rho]
        others = np.zeros(len(self.observed) - len(components), dtype=bool)
        return {
            name: np.r_[np.array(components) == name, others] for name in sorted(set(components))
        }

    @cached_property
    def most_permittivity(self) -> float:
        """The greatest that a fit may try, which is less very far from a cable."""
        most = MOST_PERMITTIVITY
        while most > self.permittivity and not self.lines.is_within_reach(most):
            most /= 2
        return max(most, self.permittivity, 1.0)

    @property
    def has_cable(self) -> bool:
        return bool(self.lines.has_cable.any())

    @property
    def senses_vertical(self) -> bool:
        """A tipper never does."""
        return bool(self.lines.has_cable[self._rho + self._phase].any()) or self.ves is not None

    @cached_property
    def curve(self) -> tuple[Floats, Floats]:
        """Rising ln depths, and the ln rho_a that is seen down to each."""
        rows, log_rhoa = self._rho, self.observed[self.rho_rows].copy()
        for component, shifted in self.shifted_rows.items():
            log_rhoa -= self.further.log_shifts.get(component, 0) * shifted[self.rho_rows]
        if not rows and self._tipper:
            rows, log_rhoa = self._tipper, self._tipper_log_rhoa
        elif not rows:
            rows, log_rhoa = self._phase, np.full(len(self._phase), math.log(limits.USUAL_OHMM))
        log_depth = (log_rhoa - np.log(2 * math.pi * MU0 * self.lines.frequency_hz[rows])) / 2
        if self.ves:
            log_depth = np.r_[log_depth, np.log(self.ves.ab2_m / 2)]
            log_rhoa = np.r_[log_rhoa, self.ves.log_rhoa]
        order = np.argsort(log_depth)
        return log_depth[order], log_rhoa[order]

    def displacement_share(self, permittivity: float) -> float:
        """w eps rho_a where it is greatest: displacement currents over conduction currents."""
        hz = self.lines.frequency_hz[self._rho]
        rhoa_ohmm = np.exp(self.observed[self.rho_rows])
        if not self._rho and self._tipper:
            hz, rhoa_ohmm = self.lines.frequency_hz[self._tipper], np.exp(self._tipper_log_rhoa)
        greatest = np.sort(2 * math.pi * EPSILON0 * permittivity * hz * rhoa_ohmm)[-2:]
        # The very greatest may be a bad line.
        return float(greatest[0]) if len(greatest) > 1 else 0.0

    @cached_property
    def _tipper_log_rhoa(self) -> Floats:
        """The half-space that best gives each tipper, or all of them where one says little."""
        uniform = self.with_further(FurtherParameters())
        coarse = uniform.forward(np.repeat(_TRIED_LOG_RHO[:, None], 2, axis=1))[0]
        log_rho = np.linspace(_TRIED_LOG_RHO[0], _TRIED_LOG_RHO[-1], _FINER_STEPS * len(coarse))
        rows = self.tipper_rows
        fine = np.array([np.interp(log_rho, _TRIED_LOG_RHO, row) for row in coarse.T[rows]])
        misses = (fine - self.observed[rows, None]) * self.weights[rows, None]
        cost = np.log1p(np.hypot(*np.split(misses, 2)) ** 2)
        cost += (log_rho - log_rho[cost.sum(axis=0).argmin()]) ** 2 / 2
        found: Floats = log_rho[cost.argmin(axis=1)]
        return found

    @cached_property
    def thinned(self) -> "RmtObservations":
        """The same sounding with lines left out evenly, if it has more than the noise needs."""
        if len(self.data) <= _MOST_LINES:
            return self
        ordered = sorted(
            self.data,
            key=lambda datum: (
                datum.log_rhoa is None,
                datum.line.component,
                datum.line.frequency_hz,
            ),
        )
        kept = np.linspace(0, len(ordered) - 1, _MOST_LINES).astype(np.intp)
        fewer = RmtObservations([ordered[row] for row in kept], self.permittivity, self.ves)
        return fewer.with_further(self.further)

    @cached_property
    def prior(self) -> RmtPrior:
        return RmtPrior(**vars(self._layer_prior), further=self.further)

    @cached_property
    def _layer_prior(self) -> LayerPrior:
        log_depth, log_rhoa = self.curve
        if self.has_cable and self._rho:
            # Near a cable the curve is far from the ground's resistivity, which a half-space finds.
            held = self.with_further(FurtherParameters(log_shifts=self.further.log_shifts))
            uniform = held.problem(np.ones(1, dtype=bool))
            starts = np.quantile(log_rhoa, [[0, 0], [0.5, 0.5]])
            found = solve(uniform, starts, FitLimits(steps=8, gain=0.05))
            if plane := held.as_plane_wave(found.parameters[found.best][[0, 0]]):
                log_depth, log_rhoa = plane.curve
        least_m, greatest_m = np.exp(log_depth[[0, -1]])
        return induction_prior(log_rhoa, _TOP_SHARE * least_m, _BOTTOM_FACTOR * greatest_m)

    @cached_property
    def noise(self) -> NoiseModel:
        """Rows share noise with those of their own kind and component, at like skin depths."""
        of_lines = [self._rho, self._phase, self._tipper, self._tipper]
        counts = [*map(len, of_lines), self.ves_rows.stop - self.ves_rows.start]
        lines = np.concatenate(of_lines).astype(np.intp)
        is_yx = np.array([datum.line.component == "yx" for datum in self.data])
        log_position = -np.log(self.lines.frequency_hz[lines]) / 2
        series = 2 * np.repeat(np.arange(len(counts)), counts)
        series[: len(lines)] += is_yx[lines]
        # Uneven ground at the electrodes shifts a component's whole curve, or one MN's part of it.
        segment = np.zeros(len(lines), dtype=np.intp)
        if self.ves:
            log_position = np.r_[log_position, np.log(self.ves.ab2_m)]
            segment = np.r_[segment, self.ves.segment]
        unit = np.repeat(_ROW_UNITS, counts)
        return NoiseModel.of(1 / self.weights, log_position, segment, series, unit)

    def forward(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The predicted rows and their Jacobian, for each row of parameters.

        A fit asks again and again for the model that it has just reached, so the last are kept.
        """
        if (known := self._recent.get(parameters.tobytes())) and len(parameters) == 1:
            return known[0].copy(), known[1].copy()
        predicted, jacobian = self._forward(parameters)
        if len(parameters) == 1:
            recent = dict(list(self._recent.items())[-_KEPT_RESPONSES:])
            self._recent = recent | {parameters.tobytes(): (predicted.copy(), jacobian.copy())}
        return predicted, jacobian

    def _forward(self, parameters: Floats) -> tuple[Floats, Floats]:
        further, values = self.further, np.exp(parameters)
        layers = further.layers_of(parameters)
        permittivities = further.permittivities(layers)
        found = self.lines.forward(
            *split_parameters(values, layers),
            values[:, permittivities] if further.has_permittivity else None,
        )
        phase, observed = found.log_z[:, self._phase].imag, self.observed[self.phase_rows]
        phase[:, :, 0] -= 2 * math.pi * np.round((phase[:, :, 0] - observed) / (2 * math.pi))
        parts = [2 * found.log_z[:, self._rho].real, phase]
        if self._tipper:
            tipper = _bounded_tipper(found.tipper[:, self._tipper])
            parts += [tipper.real, tipper.imag]
        if self.ves:
            parts.append(_ves_rows(self.ves, parameters[:, : permittivities.stop], layers))
        rows = np.concatenate(parts, axis=1)
        return self._shifted(rows[:, :, 0], rows[:, :, 1:], parameters[:, permittivities.stop :])

    def _shifted(
        self, predicted: Floats, jacobian: Floats, fitted: Floats
    ) -> tuple[Floats, Floats]:
        """The response with the static shifts: those that are held, and the `fitted` ones."""
        further = self.further
        for component, log_shift in further.log_shifts.items():
            if component in self.shifted_rows and component not in further.fitted_shifts:
                predicted[:, self.shifted_rows[component]] += log_shift
        if not further.fitted_shifts:
            return predicted, jacobian
        none = np.zeros(len(self.observed))
        slopes = np.array([none + self.shifted_rows.get(name, 0) for name in further.fitted_shifts])
        tiled = np.broadcast_to(slopes.T, (len(predicted), *slopes.T.shape))
        return predicted + fitted @ slopes, np.concatenate([jacobian, tiled], axis=2)

    def problem(self, tied: Mask) -> Problem:
        """The least-squares problem, with a layer for each of `tied`.

        Where that is set, rho_v follows rho_h.
        """

        def predict(parameters: Floats) -> tuple[Floats, Floats]:
            predicted, jacobian = self.forward(expand_tied(parameters, tied))
            return predicted, tie_slopes(jacobian, tied)

        layers = len(tied)
        of_layers = map(with_vertical, bounds_of(self.curve, layers, _RHO_REACH))
        further = self.further.bounds(layers, self.most_permittivity)
        lower, upper = map(np.concatenate, zip(of_layers, further, strict=True))
        split_parameters(lower, layers)[2][tied] = split_parameters(upper, layers)[2][tied] = 0
        return Problem(predict, self.observed, self.weights, lower, upper)

    def as_plane_wave(self, parameters: Floats) -> "RmtObservations | None":
        """The data with the source's share taken off, as one earth gives it. It is quick to fit."""
        if not self._rho:
            return None
        lines = [datum.line.model_copy(update={"cable": None}) for datum in self.data]
        data = [replace(datum, line=line) for datum, line in zip(self.data, lines, strict=True)]
        # Without the tippers nothing would hold a static shift.
        further = replace(self.further, fitted_shifts=())
        plane = RmtObservations(data, self.permittivity, self.ves).with_further(further)
        unshifted = parameters[: len(parameters) - len(self.further.fitted_shifts)]
        rows = slice(self.phase_rows.stop)
        share = self.forward(parameters[None])[0][0, rows]
        share -= plane.forward(unshifted[None])[0][0, rows]
        plane.observed[rows] -= share
        plane.weights[rows] = 1 / np.hypot(1 / plane.weights[rows], _SOURCE_DOUBT * share)
        return plane


def _bounded_tipper(tipper: Complexes) -> Complexes:
    """T / sqrt(1 + |T|^2) and its derivatives, so that a null of H can't swamp the fit."""
    value = tipper[..., :1]
    size = np.hypot(1, np.abs(value))
    bounded: Complexes = tipper / size
    bounded[..., 1:] -= value * (value.conj() * tipper[..., 1:]).real / size**3
    return bounded


def _ves_rows(ves: Observations, parameters: Floats, layers: int) -> Floats:
    """Direct current sees sqrt(rho_h rho_v), in a layer thicker by sqrt(rho_v / rho_h)."""
    log_rho, log_thickness, log_vertical = split_parameters(parameters, layers)
    stretch = (log_vertical - log_rho) / 2
    log_rhoa, slopes = ves.log_response(log_rho + stretch, np.exp(log_thickness + stretch[:, :-1]))
    by_mean, by_thickness = slopes[:, :, :layers], slopes[:, :, layers:]
    by_stretch = np.concatenate([by_thickness, np.zeros_like(by_mean[:, :, :1])], axis=2)
    columns = (by_mean - by_stretch) / 2, by_thickness, (by_mean + by_stretch) / 2
    by_permittivity = np.zeros((*log_rhoa.shape, parameters.shape[1] - 3 * layers + 1))
    return np.concatenate([log_rhoa[:, :, None], *columns, by_permittivity], axis=2)
