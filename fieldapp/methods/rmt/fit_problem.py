"""A station's data as the rows of a least-squares problem.

The parameters of n layers are always each ln rho_h, each ln h and each ln rho_v.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.methods.layers.fitting import bounds_of, with_vertical
from fieldapp.methods.layers.induction import induction_prior
from fieldapp.methods.layers.noise import NoiseModel
from fieldapp.methods.layers.priors import LayerPrior
from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.responses import RmtForwardModel
from fieldapp.methods.rmt.values import LineReading
from fieldapp.methods.ves.observations import Observations
from fieldapp.physics.arrays import Complexes, Floats, Mask
from fieldapp.physics.em.layered import MU0
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve

# A resistivity may lie this far beyond the curve's extremes, which is as good as infinite.
_RHO_REACH = 1e3
# With the source's share taken off by a rough model, this much of that share remains in doubt.
_SOURCE_DOUBT = 0.1
# The standard deviation of ln(rho_v / rho_h) before any data.
_ANISOTROPY = 2.0
# A boundary is placed from this share of the least depth seen down to that many times the greatest.
_TOP_SHARE, _BOTTOM_FACTOR = 0.2, 1.5
# How far ln rho_a, a phase, each part of a tipper and a VES's ln rho_a move with the resistivity.
_ROW_UNITS = (1.0, 0.5, 0.25, 0.25, 1.0)
# The noise is judged on no more lines than this, since it costs their cube.
_MOST_LINES = 160


def split_parameters(parameters: Floats) -> tuple[Floats, Floats, Floats]:
    """Views of ln rho_h, ln h and ln rho_v, along the last axis."""
    layers = (parameters.shape[-1] + 1) // 3
    return parameters[..., :layers], parameters[..., layers:-layers], parameters[..., -layers:]


def with_anisotropy_prior(problem: Problem, noise: float = 1.0) -> Problem:
    """Hold each free rho_v loosely to its rho_h: the less noise there is, the looser."""
    lower, upper = (split_parameters(bounds)[2] for bounds in (problem.lower, problem.upper))
    untied = (lower != 0) | (upper != 0)
    if not untied.any():
        return problem
    rho, _thickness, vertical = split_parameters(np.eye(len(problem.lower)))
    return problem.with_priors((vertical - rho).T[untied] * noise / _ANISOTROPY)


@dataclass(frozen=True)
class _AnisotropicPrior(LayerPrior):
    def constrain(
        self, problem: Problem, layers: int, firmness: float, *, only_thinness: bool = False
    ) -> Problem:
        return with_anisotropy_prior(
            super().constrain(problem, layers, firmness, only_thinness=only_thinness)
        )


class RmtObservations:
    """A station's data as the rows of a fit, with their weights.

    The rows are ln rho_a, phases, the tippers' real and imaginary parts, and a VES's ln rho_a.
    """

    def __init__(
        self, data: Sequence[LineReading], permittivity: float, ves: Observations | None = None
    ) -> None:
        self.data, self.permittivity = data, permittivity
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

    @property
    def has_cable(self) -> bool:
        return bool(self.lines.has_cable.any())

    @property
    def senses_vertical(self) -> bool:
        return self.has_cable or self.ves is not None

    @cached_property
    def curve(self) -> tuple[Floats, Floats]:
        """Rising ln depths, and the ln rho_a that is seen down to each."""
        rows, log_rhoa = self._rho, self.observed[self.rho_rows]
        if not rows:
            rows = self._tipper or self._phase
            log_rhoa = np.full(len(rows), math.log(limits.USUAL_OHMM))
        log_depth = (log_rhoa - np.log(2 * math.pi * MU0 * self.lines.frequency_hz[rows])) / 2
        if self.ves:
            log_depth = np.r_[log_depth, np.log(self.ves.ab2_m / 2)]
            log_rhoa = np.r_[log_rhoa, self.ves.log_rhoa]
        order = np.argsort(log_depth)
        return log_depth[order], log_rhoa[order]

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
        return RmtObservations([ordered[row] for row in kept], self.permittivity, self.ves)

    @cached_property
    def prior(self) -> LayerPrior:
        log_depth, log_rhoa = self.curve
        if self.has_cable and self._rho:
            # Near a cable the curve is far from the ground's resistivity, which a half-space finds.
            uniform = self.problem(np.ones(1, dtype=bool))
            starts = np.quantile(log_rhoa, [[0, 0], [0.5, 0.5]])
            found = solve(uniform, starts, FitLimits(steps=8, gain=0.05))
            if plane := self.as_plane_wave(found.parameters[found.best][[0, 0]]):
                log_depth, log_rhoa = plane.curve
        least_m, greatest_m = np.exp(log_depth[[0, -1]])
        prior = induction_prior(log_rhoa, _TOP_SHARE * least_m, _BOTTOM_FACTOR * greatest_m)
        return _AnisotropicPrior(**vars(prior))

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
        """The predicted rows and their Jacobian, for each row of parameters."""
        found = self.lines.forward(*split_parameters(np.exp(parameters)))
        phase, observed = found.log_z[:, self._phase].imag, self.observed[self.phase_rows]
        phase[:, :, 0] -= 2 * math.pi * np.round((phase[:, :, 0] - observed) / (2 * math.pi))
        parts = [2 * found.log_z[:, self._rho].real, phase]
        if self._tipper:
            tipper = _bounded_tipper(found.tipper[:, self._tipper])
            parts += [tipper.real, tipper.imag]
        if self.ves:
            parts.append(_ves_rows(self.ves, parameters))
        rows = np.concatenate(parts, axis=1)
        return rows[:, :, 0], rows[:, :, 1:]

    def problem(self, tied: Mask) -> Problem:
        """The least-squares problem, with a layer for each of `tied`.

        Where that is set, rho_v follows rho_h.
        """

        def predict(parameters: Floats) -> tuple[Floats, Floats]:
            predicted, jacobian = self.forward(expand_tied(parameters, tied))
            by_rho, _by_thickness, by_vertical = split_parameters(jacobian)
            by_rho += by_vertical * tied
            by_vertical *= ~tied
            return predicted, jacobian

        lower, upper = map(with_vertical, bounds_of(self.curve, len(tied), _RHO_REACH))
        split_parameters(lower)[2][tied] = split_parameters(upper)[2][tied] = 0
        return Problem(predict, self.observed, self.weights, lower, upper)

    def as_plane_wave(self, parameters: Floats) -> "RmtObservations | None":
        """The data with the source's share taken off, as one earth gives it. It is quick to fit."""
        if not self._rho:
            return None
        lines = [datum.line.model_copy(update={"cable": None}) for datum in self.data]
        data = [replace(datum, line=line) for datum, line in zip(self.data, lines, strict=True)]
        plane = RmtObservations(data, self.permittivity, self.ves)
        rows = slice(self.phase_rows.stop)
        share = self.forward(parameters[None])[0][0, rows]
        share -= plane.forward(parameters[None])[0][0, rows]
        plane.observed[rows] -= share
        plane.weights[rows] = 1 / np.hypot(1 / plane.weights[rows], _SOURCE_DOUBT * share)
        return plane


def expand_tied(parameters: Floats, tied: Mask) -> Floats:
    """The parameters with each tied rho_v written out."""
    log_rho, log_thickness, log_vertical = split_parameters(parameters)
    return np.concatenate([log_rho, log_thickness, np.where(tied, log_rho, log_vertical)], axis=-1)


def _bounded_tipper(tipper: Complexes) -> Complexes:
    """T / sqrt(1 + |T|^2) and its derivatives, so that a null of H can't swamp the fit."""
    value = tipper[..., :1]
    size = np.hypot(1, np.abs(value))
    bounded: Complexes = tipper / size
    bounded[..., 1:] -= value * (value.conj() * tipper[..., 1:]).real / size**3
    return bounded


def _ves_rows(ves: Observations, parameters: Floats) -> Floats:
    """Direct current sees sqrt(rho_h rho_v), in a layer thicker by sqrt(rho_v / rho_h)."""
    log_rho, log_thickness, log_vertical = split_parameters(parameters)
    stretch, layers = (log_vertical - log_rho) / 2, log_rho.shape[1]
    log_rhoa, slopes = ves.log_response(log_rho + stretch, np.exp(log_thickness + stretch[:, :-1]))
    by_mean, by_thickness = slopes[:, :, :layers], slopes[:, :, layers:]
    by_stretch = np.concatenate([by_thickness, np.zeros_like(by_mean[:, :, :1])], axis=2)
    columns = (by_mean - by_stretch) / 2, by_thickness, (by_mean + by_stretch) / 2
    return np.concatenate([log_rhoa[:, :, None], *columns], axis=2)
