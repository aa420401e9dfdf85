"""A loop sounding's layered model, with all that follows from it."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import Json
from fieldapp.methods.interface import FitOptions
from fieldapp.methods.layers.limits import UNRESOLVED_FACTOR
from fieldapp.methods.layers.models import EmModel
from fieldapp.methods.layers.parameters import fixed_values, parameter_names
from fieldapp.methods.layers.ranges import Range, layer_ranges, open_ends, ranges_report
from fieldapp.methods.layers.tables import earth_table, fit_summary, marks_legend
from fieldapp.methods.loop.fit.layers import LayeredFit, fit_fewest_layers, fit_from, fit_layers
from fieldapp.methods.loop.fit.problem import Sounding
from fieldapp.methods.loop.increments import Increment, apparent_ohmm, increments_over
from fieldapp.methods.loop.sweep import Sweep


class Interpretation:
    """Of a sweep that has readings to use."""

    def __init__(self, sweep: Sweep, options: FitOptions) -> None:
        self.sweep, self.options = sweep, options
        self.fit = _fitted(Sounding(sweep.used_increments, sweep.setup.loop), options)
        self.earth = self.fit.earth

    @cached_property
    def fitted(self) -> list[Increment]:
        """The model's increments at each reading."""
        return increments_over(self.earth, self.sweep.hz, self.sweep.setup.loop)

    @cached_property
    def fitted_ohmm(self) -> list[float | None]:
        """Each from the same parts as the reading's own apparent resistivity."""
        found = []
        for fitted, observed in zip(self.fitted, self.sweep.increments, strict=True):
            clear = list(observed.clear_ohm) if observed else []
            alike = replace(
                fitted,
                delta_r_ohm=None if clear == [1] else fitted.delta_r_ohm,
                delta_l_h=None if clear == [0] else fitted.delta_l_h,
            )
            found.append(apparent_ohmm(alike, self.sweep.setup.loop))
        return found

    @property
    def increment_misfit_pct(self) -> float:
        return 100 * math.sqrt(np.mean(self.fit.residuals**2))

    def misfit_pct(self, of_all: bool = False) -> float:
        """Of the apparent resistivities, or of the increments for a model that has none."""
        rows = zip(self.fitted_ohmm, self.sweep.rhoa_ohmm, self.sweep.judged, strict=True)
        squares = [
            math.log(fitted / observed) ** 2
            for fitted, observed, one in rows
            if fitted and observed and (not one.reading.struck if of_all else one.used)
        ]
        return 100 * math.sqrt(np.mean(squares)) if squares else self.increment_misfit_pct

    @cached_property
    def ranges(self) -> dict[str, list[Range]] | None:
        fit = self.fit
        return (
            layer_ranges(fit.problem, fit.parameters, fit.layers) if self.options.ranges else None
        )

    @cached_property
    def unresolved(self) -> list[str]:
        doubtful = self.fit.uncertainty > math.log(UNRESOLVED_FACTOR)
        if self.ranges:
            doubtful |= open_ends(self.ranges)
        names = zip(parameter_names(self.fit.layers), doubtful, strict=True)
        return [name for name, is_doubtful in names if is_doubtful]

    def keys(self) -> Json:
        earth = self.earth
        keys: dict[str, Any] = {
            "model": {"rho_ohmm": list(earth.rho_ohmm), "thickness_m": list(earth.thickness_m)},
            "depth_m": list(earth.depth_m),
            "fixed": list(self.fit.fixed),
            "misfit_pct": self.misfit_pct(),
            "misfit_all_pct": self.misfit_pct(of_all=True),
            "increment_misfit_pct": self.increment_misfit_pct,
            "unresolved": self.unresolved,
        }
        if self.ranges:
            keys["ranges"] = ranges_report(self.ranges)
        return keys

    def layer_rows(self) -> list[Json]:
        layers = zip_longest(self.earth.rho_ohmm, self.earth.thickness_m, self.earth.depth_m)
        return [
            {
                "layer": n,
                "rho_ohmm": rho_ohmm,
                "thickness_m": thickness_m,
                "depth_m": depth_m,
                "unresolved": " ".join(
                    one for one in self.unresolved if one in {f"rho{n}", f"h{n}"}
                ),
                "misfit_pct": self.misfit_pct(),
            }
            for n, (rho_ohmm, thickness_m, depth_m) in enumerate(layers, 1)
        ]

    def summary(self) -> str:
        return fit_summary(self.fit.layers, self.misfit_pct(), self.options.is_saved)

    def table(self) -> Table:
        legend = (
            _("Misfit of the increments: {percent:.1f} %.", percent=self.increment_misfit_pct),
            *marks_legend(self.unresolved, self.fit.fixed),
            self.sweep.setup.square_note,
        )
        return earth_table(self.earth, legend, self.unresolved, self.fit.fixed)


def _fitted(sounding: Sounding, options: FitOptions) -> LayeredFit:
    if options.given is not None:
        earth = EmModel.checked(options.given).earth
        names = parameter_names(len(earth.rho_ohmm))
        fixed = fixed_values(options, names, earth.rho_ohmm + earth.thickness_m)
        return fit_from(sounding, fixed, earth, options.refine)
    if options.layers is None:
        return fit_fewest_layers(sounding, options.fixed)
    return fit_layers(sounding, options.fixed, options.layers)
