"""A sounding's layered model, with all that follows from it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fieldapp.core.records import Json
from fieldapp.methods.interface import FitOptions
from fieldapp.methods.layers.limits import UNRESOLVED_FACTOR
from fieldapp.methods.layers.parameters import (
    fixed_values,
    parameter_names,
)
from fieldapp.methods.layers.ranges import Range, open_ends, ranges_report
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.fit.layers import LayeredFit, fit_fewest_layers, fit_from, fit_layers
from fieldapp.methods.ves.fit.observations import Observations
from fieldapp.methods.ves.fit.ranges import ranges_of
from fieldapp.methods.ves.fit.smooth import smooth_earth
from fieldapp.methods.ves.forward import checked_model
from fieldapp.methods.ves.values import Reduced
from fieldapp.physics.arrays import Floats
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.inversion.fit import Effort, Problem, solve


class Interpretation:
    def __init__(
        self,
        used: Observations,
        readings: Sequence[Reduced],
        options: FitOptions,
        level_is_in_doubt: bool,
    ) -> None:
        """`readings` are those behind the stitched observations `used`."""
        self.options, self._readings = options, readings
        self._level_is_in_doubt = level_is_in_doubt
        self.fit = _fitted(used, options)
        self.earth = self.fit.earth

    @cached_property
    def conductance_s(self) -> tuple[float, ...]:
        """S = h / rho, which is all that is known of a thin conductor."""
        return tuple(
            h / rho for h, rho in zip(self.earth.thickness_m, self.earth.rho_ohmm, strict=False)
        )

    @cached_property
    def transverse_ohmm2(self) -> tuple[float, ...]:
        """T = h rho, which is all that is known of a thin resistor."""
        return tuple(
            h * rho for h, rho in zip(self.earth.thickness_m, self.earth.rho_ohmm, strict=False)
        )

    @cached_property
    def ranges(self) -> dict[str, list[Range]] | None:
        return ranges_of(self.fit) if self.options.ranges else None

    @cached_property
    def smooth(self) -> tuple[Earth, float]:
        """The smooth earth, and its misfit in per cent."""
        return smooth_earth(self.fit.observations)

    @cached_property
    def unresolved(self) -> list[str]:
        """What the data don't settle. Another reference segment would scale every rho."""
        names = self.fit.names
        doubtful = self.fit.uncertainty > math.log(UNRESOLVED_FACTOR)
        doubtful[: self.fit.layers] |= self._level_is_in_doubt
        if self.ranges:
            doubtful |= open_ends(self.ranges)
        return [
            name
            for name, flag in zip(names, doubtful, strict=True)
            if flag and name not in self.fit.fixed
        ]

    @cached_property
    def chargeability(self) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
        """Each layer's chargeability in mV/V, and their response at each reading that is used.

        By Seigel's relation the apparent value is the sum of the layers', each times
        d ln rho_a / d ln rho. That is linear, and no layer's may be negative.
        """
        measured = [one.values.chargeability_mvv for one in self._readings]
        rows = [row for row, value in enumerate(measured) if value is not None]
        layers = self.fit.layers
        if len(rows) < layers:
            return None
        shares, observed = self.fit.jacobian[:, :layers], np.array([measured[row] for row in rows])
        unit = max(float(np.abs(observed).max()), limits.CHARGEABILITY_FLOOR_MVV)

        def respond(parameters: Floats) -> tuple[Floats, Floats]:
            return parameters @ shares[rows].T * unit, shares[None, rows] * unit

        errors = np.hypot(limits.CHARGEABILITY_FLOOR_MVV, limits.MISFIT_PCT / 100 * observed)
        bounds = np.zeros(layers), np.full(layers, 999 / unit)
        start = np.full((1, layers), np.median(observed) / unit)
        problem = Problem(respond, observed, 1 / errors, *bounds)
        found = solve(problem, start, Effort(gain=1e-6)).parameters[0] * unit
        return tuple(found.tolist()), tuple((shares @ found).tolist())

    def keys(self) -> Json:
        earth = self.earth
        model = {"rho_ohmm": list(earth.rho_ohmm), "thickness_m": list(earth.thickness_m)}
        if self.chargeability:
            model["chargeability_mvv"] = list(self.chargeability[0])
        keys: dict[str, Any] = {
            "model": model,
            "fixed": list(self.fit.fixed),
            "misfit_pct": self.fit.misfit_pct,
            "curve_type": earth.curve_type,
            "depth_m": list(earth.depth_m),
            "conductance_s": list(self.conductance_s),
            "transverse_ohmm2": list(self.transverse_ohmm2),
            "unresolved": self.unresolved,
        }
        if self.ranges:
            keys["ranges"] = ranges_report(self.ranges)
        if self.options.smooth:
            smooth, misfit_pct = self.smooth
            keys["smooth"] = {
                "rho_ohmm": list(smooth.rho_ohmm),
                "thickness_m": list(smooth.thickness_m),
                "misfit_pct": misfit_pct,
            }
        return keys


def _fitted(used: Observations, options: FitOptions) -> LayeredFit:
    if options.given is not None:
        earth = checked_model(options.given).earth
        names = parameter_names(len(earth.rho_ohmm))
        fixed = fixed_values(options, names, earth.rho_ohmm + earth.thickness_m)
        return fit_from(used, earth, fixed, options.refine)
    if options.layers is None:
        return fit_fewest_layers(used, options.fixed)
    return fit_layers(used, options.layers, options.fixed)
