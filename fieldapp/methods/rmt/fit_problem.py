"""A station's data as the rows of a least-squares problem.

The parameters of n layers are always each ln rho_h, each ln h and each ln rho_v.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.methods.layers.fitting import bounds_of, with_vertical
from fieldapp.methods.rmt import limits
from fieldapp.methods.rmt.responses import RmtForwardModel
from fieldapp.methods.rmt.values import LineReading
from fieldapp.methods.ves.observations import Observations
from fieldapp.physics.arrays import Complexes, Floats, Mask
from fieldapp.physics.em.layered import MU0
from fieldapp.physics.inversion.fit import Problem

# A resistivity may lie this far beyond the curve's extremes, which is as good as infinite.
_RHO_REACH = 1e3
# With the source's share taken off by a rough model, this much of that share remains in doubt.
_SOURCE_DOUBT = 0.1


def split_parameters(parameters: Floats) -> tuple[Floats, Floats, Floats]:
    """Views of ln rho_h, ln h and ln rho_v, along the last axis."""
    layers = (parameters.shape[-1] + 1) // 3
    return parameters[..., :layers], parameters[..., layers:-layers], parameters[..., -layers:]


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
