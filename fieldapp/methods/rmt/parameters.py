"""The parameters of an RMT fit: their order, their names, and their priors.

Those of n layers start with each ln rho_h, each ln h and each ln rho_v. Each layer's ln
permittivity may follow, and then the ln of each static shift that is fitted.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fieldapp.methods.layers.fitting import parameter_names
from fieldapp.methods.layers.priors import LayerPrior
from fieldapp.methods.rmt.values import Component
from fieldapp.physics.arrays import Floats, Mask
from fieldapp.physics.inversion.fit import Problem

# Dry sand and rock have a permittivity of about 4, wet ground 25, and water 80.
USUAL_PERMITTIVITY, MOST_PERMITTIVITY = 9.0, 100.0
# The standard deviations before any data: of ln permittivity, of ln shift, of ln(rho_v / rho_h).
PERMITTIVITY_DEVIATION, SHIFT_DEVIATION, _ANISOTROPY = 0.8, 0.7, 2.0
# A static shift is sought up to this factor, either way.
_MOST_SHIFT = 30.0


@dataclass(frozen=True)
class FurtherParameters:
    """What a fit has besides the layers' resistivities and thicknesses."""

    permittivity: float | None = None
    """Where each layer's own permittivity starts. With None, all have the sounding's."""
    log_shifts: Mapping[Component, float] = field(default_factory=dict)
    """The ln of the factor on each component's apparent resistivities: held, or a start."""
    fitted_shifts: tuple[Component, ...] = ()

    @property
    def has_permittivity(self) -> bool:
        return self.permittivity is not None

    def layers_of(self, parameters: Floats) -> int:
        of_layers = int(parameters.shape[-1]) - len(self.fitted_shifts)
        return (of_layers + 1) // (3 + self.has_permittivity)

    def permittivities(self, layers: int) -> slice:
        """Where they stand among the parameters. The shifts follow them."""
        return slice(3 * layers - 1, (3 + self.has_permittivity) * layers - 1)

    def names(self, layers: int) -> list[str]:
        """The names of all the parameters."""
        of_layers = parameter_names(layers, vertical=True, permittivity=self.has_permittivity)
        return of_layers + [f"shift_{component}" for component in self.fitted_shifts]

    def appended_to(self, of_layers: Floats) -> Floats:
        """Complete each row of ln rho_h, ln h and ln rho_v with the starts of the others."""
        layers = (of_layers.shape[-1] + 1) // 3
        starts = [math.log(self.permittivity)] * layers if self.permittivity else []
        starts += [self.log_shifts.get(component, 0.0) for component in self.fitted_shifts]
        tiled = np.broadcast_to(starts, (*of_layers.shape[:-1], len(starts)))
        return np.concatenate([of_layers, tiled], axis=-1)

    def bounds(self, layers: int, most_permittivity: float) -> tuple[Floats, Floats]:
        return (
            self._repeated(layers, 0.0, -math.log(_MOST_SHIFT)),
            self._repeated(layers, math.log(most_permittivity), math.log(_MOST_SHIFT)),
        )

    def normal_form(self, layers: int) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each, before any data."""
        return (
            self._repeated(layers, math.log(USUAL_PERMITTIVITY), 0.0),
            self._repeated(layers, PERMITTIVITY_DEVIATION, SHIFT_DEVIATION),
        )

    def with_priors(self, problem: Problem, noise: float = 1.0) -> Problem:
        """Hold each free rho_v loosely to its rho_h, and then each of these to what is usual.

        The less noise there is, the looser.
        """
        layers = self.layers_of(problem.lower)
        problem = _with_anisotropy_prior(problem, layers, noise)
        mean, deviation = self.normal_form(layers)
        if not len(mean):
            return problem
        own = slice(3 * layers - 1, None)
        rows = np.eye(len(problem.lower))[own]
        return problem.with_priors(rows, mean, problem.free[own] * noise / deviation)

    def _repeated(self, layers: int, of_permittivity: float, of_shift: float) -> Floats:
        counts = [layers * self.has_permittivity, len(self.fitted_shifts)]
        return np.repeat([of_permittivity, of_shift], counts)


@dataclass(frozen=True)
class RmtPrior(LayerPrior):
    """The prior of any sounding, with that of the anisotropy and of the further parameters."""

    further: FurtherParameters

    def further_form(self, layers: int) -> tuple[Floats, Floats]:
        return self.further.normal_form(layers)

    def constrain(
        self, problem: Problem, layers: int, firmness: float, *, only_thinness: bool = False
    ) -> Problem:
        problem = super().constrain(problem, layers, firmness, only_thinness=only_thinness)
        if only_thinness:
            return _with_anisotropy_prior(problem, layers, 1.0)
        return self.further.with_priors(problem)


def split_parameters(parameters: Floats, layers: int) -> tuple[Floats, Floats, Floats]:
    """Views of ln rho_h, ln h and ln rho_v, along the last axis."""
    first, second, third = layers, 2 * layers - 1, 3 * layers - 1
    return parameters[..., :first], parameters[..., first:second], parameters[..., second:third]


def expand_tied(parameters: Floats, tied: Mask) -> Floats:
    """The parameters with each tied rho_v written out."""
    expanded = parameters.copy()
    log_rho, _log_thickness, log_vertical = split_parameters(expanded, len(tied))
    np.copyto(log_vertical, log_rho, where=tied)
    return expanded


def tie_slopes(jacobian: Floats, tied: Mask) -> Floats:
    """Add the derivative by each tied rho_v to that by its rho_h, in place."""
    by_rho, _by_thickness, by_vertical = split_parameters(jacobian, len(tied))
    by_rho += by_vertical * tied
    by_vertical *= ~tied
    return jacobian


def _with_anisotropy_prior(problem: Problem, layers: int, noise: float) -> Problem:
    lower, upper = (split_parameters(ends, layers)[2] for ends in (problem.lower, problem.upper))
    untied = (lower != 0) | (upper != 0)
    if not untied.any():
        return problem
    rho, _thickness, vertical = split_parameters(np.eye(len(problem.lower)), layers)
    return problem.with_priors((vertical - rho).T[untied] * noise / _ANISOTROPY)
