"""The prior, bounds, ranges and band of a sounding by induced currents: RMT, or a loop.

Such currents gather in conductors. Where one layer grades into the next, a fit therefore puts their
boundary on the conductive side of the change, and no curve shows it. The posterior allows for that.
"""

import math
from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldapp.methods.layers.automatic import LayeredFit
from fieldapp.methods.layers.fitting import parameter_names
from fieldapp.methods.layers.interpretation import LayeredInterpretation
from fieldapp.methods.layers.posterior import (
    model_ranges,
    open_parameters,
    refitted_models,
    resistivity_band,
)
from fieldapp.methods.layers.priors import LayerPrior
from fieldapp.methods.layers.results import Range, ResistivityBand
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import EmEarth

# Induction feels the root of a resistivity, and so resolves one that lies this many times further
# beyond the curve than direct current does.
_FURTHER = 8.0
# No such sounding tells a layer thinner than this from uneven ground at the surface. A small coil
# goes by that share of its reach instead.
_THINNEST_M, _THINNEST_SHARE = 0.3, 0.02
# Ground is taken as sharply layered if its readings share less noise than the first of these, in
# ln, and as fully graded and bedded from the second.
_SHARP_NOISE, _ROUGH_NOISE = 0.003, 0.01
# A change is then spread over anything up to this share of its depth.
_MOST_GRADING = 0.9
# The deviation in ln of a thin bed's resistivity about its layer's.
_BEDDING = 0.25
# The deviation in ln by which such beds move a fitted boundary.
_BED_SHIFT = 0.06
# A refitted model is slow to find, so there are few, and each is graded in several ways.
_REFITS, _GRADINGS = 96, 8
_BEDS = 96


def induction_prior(log_rhoa: Floats, top_m: float, bottom_m: float) -> LayerPrior:
    """The prior for this curve, which can place boundaries between these two depths."""
    top_m = max(top_m, min(_THINNEST_M, _THINNEST_SHARE * bottom_m))
    prior, further = LayerPrior.of(log_rhoa, top_m, bottom_m), math.log(_FURTHER)
    return replace(
        prior, log_lowest=prior.log_lowest - further, log_highest=prior.log_highest + further
    )


@dataclass(frozen=True)
class GradedEarths:
    """Samples of a posterior, a row for each, whose layers grade into each other."""

    models: Floats
    """Their parameters. A boundary is the middle of a change."""
    grading: Floats
    """The thickness of each change, as a share of its depth."""
    bedding: float

    @classmethod
    def around(cls, fit: LayeredFit, count: int) -> "GradedEarths":
        """Refit so many sharp models, and grade them so that their conductances stay the same."""
        layers, rng = fit.layers, np.random.default_rng(1)
        models = np.tile(refitted_models(fit, count), (_GRADINGS, 1))
        roughness = float(np.interp(fit.noise.shared, (_SHARP_NOISE, _ROUGH_NOISE), (0, 1)))
        thicknesses = slice(layers, 2 * layers - 1)
        log_thickness, is_free = models[:, thicknesses], fit.problem.free[thicknesses]
        grading = roughness * _MOST_GRADING * rng.random(log_thickness.shape) * is_free
        shift = grading * _middle_of_change(np.diff(models[:, :layers], axis=1))
        shift += roughness * _BED_SHIFT * rng.standard_normal(shift.shape) * is_free
        depth_m = np.sort(np.exp(log_thickness).cumsum(axis=1) * np.exp(shift), axis=1)
        thickness_m = np.maximum(np.diff(depth_m, axis=1, prepend=0), np.exp(log_thickness) / 10)
        np.copyto(log_thickness, np.log(thickness_m), where=is_free)
        return cls(models, grading, roughness * _BEDDING)

    def log_rho_at(self, bed_m: Floats) -> Floats:
        """Each earth's ln rho in thin beds at these depths."""
        layers = self.grading.shape[1] + 1
        log_rho = self.models[:, :layers]
        depth_m = np.exp(self.models[:, layers : 2 * layers - 1]).cumsum(axis=1)
        past = (bed_m / depth_m[:, :, None] - 1) / np.maximum(self.grading, 1e-9)[:, :, None]
        changes = np.diff(log_rho, axis=1)[:, :, None] * np.clip(past + 0.5, 0, 1)
        bedding = self.bedding * np.random.default_rng(2).standard_normal((len(log_rho), 1))
        beds: Floats = log_rho[:, :1] + changes.sum(axis=1) + bedding
        return beds


def _with_hidden_layers(fit: LayeredFit) -> Floats:
    """The resistivities and thicknesses, with the first and the last layer each cut in two."""
    of_layers = fit.parameters[: 3 * fit.layers - 1]
    log_rho, log_thickness, vertical = np.split(of_layers, [fit.layers, 2 * fit.layers - 1])
    depth_m = np.exp(log_thickness).cumsum()
    top_m, bottom_m = np.exp([fit.prior.log_top, fit.prior.log_bottom])
    first_m = min(1.5 * top_m, depth_m.min(initial=bottom_m) / 2)
    last_m = max(bottom_m / 1.5, 2 * depth_m.max(initial=first_m))
    thickness_m = np.diff(np.r_[0, first_m, depth_m, last_m])
    rho, vertical = (np.r_[values[:1], values, values[-1:]] for values in (log_rho, vertical))
    return np.concatenate([rho, np.log(thickness_m), vertical])


def _middle_of_change(step: Floats) -> Floats:
    """How far the middle of an even change of ln rho lies below a sharp one of equal conductance.

    It is a share of the change's thickness, from -1/2 over a perfect conductor to 1/2.
    """
    step = np.where(np.abs(step) < 1e-3, 1e-3, step)
    share: Floats = 0.5 - 1 / step + 1 / np.expm1(step)
    return share


class InductionInterpretation(LayeredInterpretation[EmEarth]):
    """A layered model of RMT or of a loop, with what its posterior says."""

    is_slow = True
    """Its response is too slow to look for bounds while an operator waits."""

    @property
    @abstractmethod
    def layered(self) -> LayeredFit:
        """The model, with the prior and the noise."""

    @abstractmethod
    def _layered_at(self, parameters: Floats) -> LayeredFit:
        """The same for the model whose first and last layers are each cut in two."""

    @cached_property
    def _open_parameters(self) -> dict[int, Range]:
        if self.is_slow and self.options.is_hurried:
            return {}
        return open_parameters(self.layered, self._may_be_bounded())

    def _may_be_bounded(self) -> Collection[int] | None:
        """The indices of the parameters whose bounds are worth seeking. None is all of them."""
        return None

    @cached_property
    def bounds(self) -> dict[str, Range]:
        names = parameter_names(self.layered.layers, vertical=True, permittivity=True)
        return {names[index]: ends for index, ends in self._open_parameters.items() if any(ends)}

    @cached_property
    def _earths(self) -> GradedEarths:
        return GradedEarths.around(self.layered, _REFITS)

    def _ranges(self) -> dict[str, list[Range]]:
        return model_ranges(self._earths.models, self.layered, self._open_parameters)

    @cached_property
    def band(self) -> ResistivityBand | None:
        if not self.options.ranges:
            return None
        fit, samples = self.layered, [self._earths]
        # Soil or a deep layer that the curve doesn't demand may be there all the same.
        if fit.firmness and not self.fixed:
            richer = self._layered_at(_with_hidden_layers(fit))
            samples.append(GradedEarths.around(richer, _REFITS))
        seen_m = math.exp(fit.prior.log_top), math.exp(fit.prior.log_bottom)
        bed_m = np.geomspace(*seen_m, _BEDS)
        beds = np.vstack([earths.log_rho_at(bed_m) for earths in samples])
        between_m = np.broadcast_to(np.sqrt(bed_m[:-1] * bed_m[1:]), (len(beds), _BEDS - 1))
        return resistivity_band(beds, between_m, seen_m)
