"""A sounding's layered model, and what follows from it: chargeabilities and depth advice."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fieldapp.core.plot import Table
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.layers.interpretation import LayeredInterpretation, doubts
from fieldapp.methods.layers.models import DcModel
from fieldapp.methods.layers.parameters import (
    fixed_values,
    parameter_names,
)
from fieldapp.methods.layers.results import LayeredModelResult, Range
from fieldapp.methods.layers.tables import earth_table, marks_legend
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.fit.layers import VesFit, fit_fewest_layers, fit_from, fit_layers
from fieldapp.methods.ves.fit.observations import Observations
from fieldapp.methods.ves.fit.ranges import ranges_of
from fieldapp.methods.ves.fit.smooth import smooth_earth
from fieldapp.methods.ves.values import Reduced
from fieldapp.physics.arrays import Floats
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.inversion.fit import Effort, Problem, solve

# The secondary voltage can't reach the primary one.
_MOST_MVV = 999.0


class VesInterpretation(LayeredInterpretation[Earth]):
    """The layered model of a VES sounding, fitted as the options ask."""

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
        self.fit = _fit_as_asked(used, options)
        self.earth, self.fixed = self.fit.earth, self.fit.fixed
        self.misfit_pct = self.fit.misfit_pct

    def _ranges(self) -> dict[str, list[Range]]:
        return ranges_of(self.fit)

    @cached_property
    def smooth(self) -> tuple[Earth, float]:
        return smooth_earth(self.fit.observations)

    def _is_doubtful(self) -> dict[str, bool]:
        """A doubtful level puts every rho in doubt, as another reference segment would scale it."""
        scaled = self.fit.names[: self.fit.layers] if self._level_is_in_doubt else ()
        return doubts(self.fit.names, self.fit.uncertainty) | dict.fromkeys(scaled, True)

    @cached_property
    def chargeability(self) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
        """Each layer's chargeability in mV/V, and their response at each reading that is used.

        By Seigel's relation the apparent value is the sum of the layers', each times
        d ln rho_a / d ln rho. That is linear, and no layer's may be negative.
        """
        measured = [reading.values.chargeability_mvv for reading in self._readings]
        rows = [row for row, value in enumerate(measured) if value is not None]
        layers = self.fit.layers
        if len(rows) < layers:
            return None
        shares, observed = self.fit.jacobian[:, :layers], np.array([measured[row] for row in rows])
        unit = max(float(np.abs(observed).max()), limits.CHARGEABILITY_FLOOR_MVV)

        def forward(parameters: Floats) -> tuple[Floats, Floats]:
            return parameters @ shares[rows].T * unit, shares[None, rows] * unit

        errors = np.hypot(limits.CHARGEABILITY_FLOOR_MVV, limits.MISFIT_PCT / 100 * observed)
        bounds = np.zeros(layers), np.full(layers, _MOST_MVV / unit)
        start = np.full((1, layers), np.median(observed) / unit)
        problem = Problem(forward, observed, 1 / errors, *bounds)
        of_layers = solve(problem, start, Effort(gain=1e-6)).parameters[0] * unit
        return tuple(of_layers.tolist()), tuple((shares @ of_layers).tolist())

    def model_result(self) -> LayeredModelResult:
        model = super().model_result()
        if not self.chargeability:
            return model
        return model.model_copy(update={"chargeability_mvv": list(self.chargeability[0])})

    def result_fields(self) -> dict[str, Any]:
        return super().result_fields() | {
            "curve_type": self.earth.curve_type,
            "conductance_s": list(self.earth.conductance_s),
            "transverse_ohmm2": list(self.earth.transverse_ohmm2),
        }

    def summary(self) -> str:
        return f"{self.earth.curve_type}  {super().summary()}".lstrip()

    def model_table(self) -> Table:
        earth = self.earth
        further = {"conductance_s": earth.conductance_s, "transverse_ohmm2": earth.transverse_ohmm2}
        if self.chargeability:
            further["chargeability_mvv"] = self.chargeability[0]
        legend = marks_legend(self.unresolved, self.fixed)
        return earth_table(earth, legend, self.unresolved, self.fixed, further)


def _fit_as_asked(used: Observations, options: FitOptions) -> VesFit:
    if options.start.given is not None:
        earth = DcModel.checked(options.start.given).earth
        names = parameter_names(len(earth.rho_ohmm))
        fixed = fixed_values(options, names, earth.rho_ohmm + earth.thickness_m)
        return fit_from(used, earth, fixed, options.start.refine)
    if options.layers.count is None:
        return fit_fewest_layers(used, options.fixed)
    return fit_layers(used, options.layers.count, options.fixed)
