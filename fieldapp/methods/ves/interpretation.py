"""A sounding's layered model, and what follows from it: chargeabilities and depth advice."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.methods.assessment import Advice
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.layers.fitting import (
    fixed_values,
    parameter_names,
)
from fieldapp.methods.layers.interpretation import (
    LayeredInterpretation,
    doubtful_parameters,
    earth_table,
    marks_legend,
)
from fieldapp.methods.layers.models import DcModel
from fieldapp.methods.layers.results import LayeredModelResult, Range
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.inversion import (
    VesFit,
    fit_fewest_layers,
    fit_from,
    fit_layers,
    ranges_of,
)
from fieldapp.methods.ves.observations import Observations, smooth_earth
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.methods.ves.stitching import StitchedCurve
from fieldapp.methods.ves.values import ReducedReading
from fieldapp.physics.arrays import Floats
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve

# The secondary voltage can't reach the primary one.
_MOST_MVV = 999.0


class VesInterpretation(LayeredInterpretation[Earth]):
    """The layered model of a VES sounding, fitted as the options ask."""

    def __init__(
        self,
        used: Observations,
        readings: Sequence[ReducedReading],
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
        return doubtful_parameters(self.fit.names, self.fit.uncertainty) | dict.fromkeys(
            scaled, True
        )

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
        of_layers = solve(problem, start, FitLimits(gain=1e-6)).parameters[0] * unit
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


def depth_advice(
    curve: StitchedCurve, fit: VesFit, target_m: float | None, planned: Sequence[Spacing]
) -> Advice:
    """Say whether the sounding is deep enough, and if not, which spacing to go on to.

    With a target only its depth counts, since a resolved layer may hide another above it.
    """
    reach_m = curve.ab2_m[-1] * limits.DEPTH_PER_AB2
    if target_m is not None:
        if reach_m >= target_m:
            return _enough(_("Deep enough: it sees the target of {depth:g} m.", depth=target_m))
    elif len(curve.ab2_m) >= limits.FEWEST_SPACINGS and fit.layers > 1:
        if _last_layer_is_resolved(fit, reach_m):
            return _enough(_("Deep enough: the last layer is resolved."))
        if _ends_on_insulator(curve):
            return _enough(_("Deep enough: the curve ends at 45 degrees, on a resistive base."))

    last = curve.spacings[-1]
    further = [spacing.ab2_m for spacing in planned if spacing.ab2_m > last.ab2_m]
    next_m = min(further, default=float(f"{last.ab2_m * limits.SPACING_STEP:.2g}"))
    text = _(
        "It sees to about {depth} m. Go deeper, to {name} {length:g} m.",
        depth=rounded(reach_m, 2),
        name=last.array.spacing_name,
        length=next_m,
    )
    return Advice(False, _("go deeper"), text)


def _enough(text: str) -> Advice:
    return Advice(True, _("deep enough"), text)


def _last_layer_is_resolved(fit: VesFit, reach_m: float) -> bool:
    known = fit.uncertainty[fit.layers - 1] < math.log(limits.RESOLVED_FACTOR)
    is_past_it = reach_m >= limits.PAST_LAST_BOUNDARY * fit.earth.depth_m[-1]
    return bool(known) and is_past_it and fit.misfit_pct <= limits.MISFIT_PCT


def _ends_on_insulator(curve: StitchedCurve) -> bool:
    """Such a base never shows its resistivity, so waiting for it would never end."""
    start = max(
        (n for n, ab2_m in enumerate(curve.ab2_m) if ab2_m * limits.BRANCH_SPAN <= curve.ab2_m[-1]),
        default=0,
    )
    rise = math.log(curve.rhoa_ohmm[-1] / curve.rhoa_ohmm[start])
    return rise >= limits.INSULATOR_SLOPE * math.log(curve.ab2_m[-1] / curve.ab2_m[start])
