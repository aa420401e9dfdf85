"""A loop sounding's layered model, with all that follows from it."""

from dataclasses import replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import Json
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.layers.automatic import LayeredFit
from fieldapp.methods.layers.bounds import bound_cells
from fieldapp.methods.layers.fitting import fixed_values, parameter_names
from fieldapp.methods.layers.induction import InductionInterpretation
from fieldapp.methods.layers.interpretation import (
    doubtful_parameters,
    log_misfit_pct,
)
from fieldapp.methods.layers.models import EmModel
from fieldapp.methods.loop.inversion import (
    LoopFit,
    LoopObservations,
    fit_automatically,
    fit_from,
    fit_layers,
)
from fieldapp.methods.loop.sweep import Sweep
from fieldapp.methods.loop.values import Increment, apparent_ohmm, increments_over
from fieldapp.physics.arrays import Floats
from fieldapp.physics.scatter import rms


class LoopInterpretation(InductionInterpretation):
    """The layered model of a sweep that has readings to use, fitted as the options ask."""

    def __init__(self, sweep: Sweep, options: FitOptions) -> None:
        self.sweep, self.options = sweep, options
        self.fit = _fit_as_asked(LoopObservations(sweep.used_increments, sweep.setup.loop), options)
        self.earth, self.fixed = self.fit.earth, self.fit.fixed
        self.misfit_pct = self._misfit_pct(of_all=False)

    @cached_property
    def fitted(self) -> list[Increment]:
        """The model's increments at each reading."""
        return increments_over(self.earth, self.sweep.hz, self.sweep.setup.loop)

    @cached_property
    def fitted_ohmm(self) -> list[float | None]:
        """The model's apparent resistivities, each from the same parts as its reading's."""
        rhoa_ohmm = []
        for fitted, observed in zip(self.fitted, self.sweep.increments, strict=True):
            clear = list(observed.clear_ohm) if observed else []
            alike = replace(
                fitted,
                delta_r_ohm=None if clear == [1] else fitted.delta_r_ohm,
                delta_l_h=None if clear == [0] else fitted.delta_l_h,
            )
            rhoa_ohmm.append(apparent_ohmm(alike, self.sweep.setup.loop))
        return rhoa_ohmm

    @property
    def increment_misfit_pct(self) -> float:
        return 100 * rms(self.fit.residuals)

    def _misfit_pct(self, of_all: bool) -> float:
        """The misfit of the apparent resistivities, or of the increments if there are none."""
        rows = zip(self.fitted_ohmm, self.sweep.rhoa_ohmm, self.sweep.judged, strict=True)
        misfit_pct = log_misfit_pct(
            (fitted, observed)
            for fitted, observed, judged in rows
            if fitted and observed and (not judged.reading.struck if of_all else judged.used)
        )
        return self.increment_misfit_pct if misfit_pct is None else misfit_pct

    @property
    def layered(self) -> LayeredFit:
        return self.fit.layered

    def _layered_at(self, parameters: Floats) -> LayeredFit:
        return replace(self.fit, parameters=parameters).layered

    def _is_doubtful(self) -> dict[str, bool]:
        return doubtful_parameters(parameter_names(self.fit.layers), self.fit.uncertainty)

    def result_fields(self) -> dict[str, Any]:
        return super().result_fields() | {
            "misfit_all_pct": self._misfit_pct(of_all=True),
            "increment_misfit_pct": self.increment_misfit_pct,
        }

    def layer_rows(self) -> list[Json]:
        """The rows of the exported table of layers."""
        layers = zip_longest(self.earth.rho_ohmm, self.earth.thickness_m, self.earth.depth_m)
        return [
            {
                "layer": n,
                "rho_ohmm": rho_ohmm,
                "thickness_m": thickness_m,
                "depth_m": depth_m,
                **bound_cells(self.shown_bounds, n, ("rho_ohmm", "thickness_m", "depth_m")),
                "unresolved": " ".join(
                    name for name in self.unresolved if name in {f"rho{n}", f"h{n}"}
                ),
                "misfit_pct": self.misfit_pct,
            }
            for n, (rho_ohmm, thickness_m, depth_m) in enumerate(layers, 1)
        ]

    def model_table(self) -> Table:
        legend = (
            _("Misfit of the increments: {percent:.1f} %.", percent=self.increment_misfit_pct),
            self.sweep.setup.square_note,
        )
        return self.layers_table(legend)


def _fit_as_asked(observations: LoopObservations, options: FitOptions) -> LoopFit:
    if options.start.given is not None:
        earth = EmModel.checked(options.start.given).earth
        names = parameter_names(len(earth.rho_ohmm))
        fixed = fixed_values(options, names, earth.rho_ohmm + earth.thickness_m)
        return fit_from(observations, fixed, earth, options.start.refine)
    if options.layers.count is None:
        return fit_automatically(observations, options.fixed)
    return fit_layers(observations, options.fixed, options.layers.count)
