"""A sounding's layered model, and what follows from it: its base, ranges and chargeabilities."""

import math
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from fieldapp.core.plot import Table
from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag
from fieldapp.methods.fit_options import FitOptions, TargetKind
from fieldapp.methods.layers.fitting import UNRESOLVED_FACTOR, fixed_values, parameter_names
from fieldapp.methods.layers.interpretation import LayeredInterpretation, doubtful_parameters
from fieldapp.methods.layers.models import DcModel
from fieldapp.methods.layers.posterior import (
    is_telling,
    model_ranges,
    open_parameters,
    refitted_models,
    resistivity_band,
)
from fieldapp.methods.layers.results import LayeredModelResult, Range, ResistivityBand, TargetResult
from fieldapp.methods.ves import limits, site
from fieldapp.methods.ves.base import Base, find_base
from fieldapp.methods.ves.ensemble import Ensemble, ensemble_of
from fieldapp.methods.ves.inversion import (
    VesFit,
    fit_automatically,
    fit_from,
    fit_layers,
    fixed_depths,
    with_depths,
)
from fieldapp.methods.ves.judging import Stitched
from fieldapp.methods.ves.observations import Observations, smooth_earth
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.methods.ves.target import SIGNS, Bases, base_boundary
from fieldapp.physics.arrays import Floats
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve
from fieldapp.physics.inversion.sampling import evenly_chosen

# The secondary voltage can't reach the primary one.
_MOST_MVV = 999.0


class VesInterpretation(LayeredInterpretation[Earth]):
    """The layered model of a VES sounding, fitted as the options ask."""

    def __init__(
        self,
        station: Station,
        stitched: Stitched,
        options: FitOptions,
        fit: VesFit | None = None,
        earlier: Ensemble | None = None,
    ) -> None:
        """`fit` saves fitting again. `earlier` is the ensemble from before the last reading."""
        self.options, self._station, self._stitched = options, station, stitched
        self._readings = stitched.readings
        self._take(fit or _fit_as_asked(stitched.observations, options))
        self.flags: tuple[Flag, ...] = ()
        self.ensemble: Ensemble | None = None
        self._base: Base | None = None
        is_wanted = len(stitched.curve.ab2_m) >= limits.FEWEST_FOR_A_CURVE and (
            bool(options.layers.target) or site.has_borehole_near(station, options)
        )
        self.is_pending = is_wanted and options.is_hurried
        """The base and the boreholes were put off, and `completed` would heed them."""
        if is_wanted and not self.is_pending:
            self.ensemble = ensemble_of(self.fit, options.should_stop, earlier)
            self._base, self.flags = find_base(station, self.fit, self.ensemble, options)
            self._take(self._base.fit if self._base else self.fit)

    def completed(
        self, options: FitOptions, earlier: Ensemble | None = None
    ) -> "VesInterpretation":
        """This hurried interpretation with its posterior. `options` are no longer hurried."""
        return VesInterpretation(self._station, self._stitched, options, self.fit, earlier)

    def with_fit(self, fit: VesFit) -> Self:
        """The same with another model, such as one that is tied to its neighbours."""
        other = self._without_model()
        other._take(fit)
        return other

    def _take(self, fit: VesFit) -> None:
        self.fit, self.earth, self.fixed = fit, fit.earth, fit.fixed
        self.misfit_pct = fit.misfit_pct

    @property
    def base_kind(self) -> TargetKind | None:
        """The kind of base that was asked for, or that the boreholes met."""
        return self._base.result.kind if self._base else None

    @property
    def base_m(self) -> float | None:
        """The depth of that base in the model, or else of a resistive one, if it has one."""
        base, fit = self._base, self.fit
        boundary = base.boundary_in(fit) if base else base_boundary(fit, "resistive")
        return None if boundary is None else self.earth.depth_m[boundary]

    @cached_property
    def target(self) -> TargetResult | None:
        return self._base.result if self._base and self.options.layers.target else None

    def narrowing(self, spacing: Spacing) -> float:
        """The share of ln(high / low) of the base that a reading here is expected to take off."""
        if not self._base or not self._base.result.high_m or self._station.place.borehole_m:
            return 0.0
        return self._base.samples.narrowing(spacing)

    @cached_property
    def band(self) -> ResistivityBand | None:
        if self.is_pending or not (self.options.ranges or self.options.layers.target):
            return None
        if self._base:
            samples = self._base.samples
            rows = evenly_chosen(samples.weights, len(samples.weights))
            log_rho, depth_m = samples.ensemble.log_rho[rows], samples.stretched_depths_m()[rows]
        else:
            log_rho, log_thickness = np.split(self._models[0], [self.fit.layers], axis=1)
            depth_m = np.exp(log_thickness).cumsum(axis=1)
        ab2_m = self.fit.observations.ab2_m
        seen_m = ab2_m.min() / 5, ab2_m.max() / 2
        return resistivity_band(log_rho + self._level_errors(len(log_rho)), depth_m, seen_m)

    def _level_errors(self, count: int) -> Floats:
        """A column of errors in ln of the curve's level, if the stitching leaves it in doubt."""
        deviation = self._stitched.is_level_in_doubt * math.log(UNRESOLVED_FACTOR)
        return np.random.default_rng(3).normal(0, deviation, (count, 1))

    @cached_property
    def _open(self) -> dict[int, Range]:
        return open_parameters(self.fit.layered)

    @cached_property
    def bounds(self) -> dict[str, Range]:
        names, held = self.fit.names, self._held_thicknesses()
        return {
            names[index]: ends
            for index, ends in self._open.items()
            if is_telling(self.fit.layered, index, ends) and not (index in held and ends[0])
        }

    def _held_thicknesses(self) -> range:
        """The parameters that a fixed depth or a borehole keeps from growing without end."""
        boundaries = list(fixed_depths(self.fit.fixed))
        if self._base and self._station.place.borehole_m:
            boundaries.append(self._base.boundary_in(self.fit) or 0)
        return range(self.fit.layers, self.fit.layers + max(boundaries, default=-1) + 1)

    @cached_property
    def _models(self) -> tuple[Floats, tuple[Bases, int] | None]:
        """Samples with the model's number of layers, and the base that was imposed on them."""
        depths_m = fixed_depths(self.fit.fixed)
        constrain = partial(with_depths, depths_m=depths_m) if depths_m else None
        models, base = refitted_models(self.fit.layered, 256, constrain), self._base_in_model()
        return base[0].imposed_on(models, base[1]) if base else models, base

    def _ranges(self) -> dict[str, list[Range]]:
        fit, (models, base) = self.fit, self._models
        models = models + self._level_errors(len(models)) * (np.arange(len(fit.names)) < fit.layers)
        ranges = model_ranges(models, fit.layered, self._open, products=True)
        if base and self._base:
            result, own_m = self._base.result, self.earth.depth_m[base[1]]
            ranges["depth_m"][base[1]] = min(result.low_m, own_m), max(result.high_m or 0, own_m)
        for key, name in (("rho_ohmm", "rho"), ("thickness_m", "h"), ("depth_m", "depth")):
            for index in range(len(ranges[key])):
                if value := fit.fixed.get(f"{name}{index + 1}"):
                    ranges[key][index] = (value, value)  # To its last digit, as the model has it.
        return ranges

    def _base_in_model(self) -> tuple[Bases, int] | None:
        """The bases of the ensemble that answer to the model's deepest, and that boundary.

        Their range holds whatever the number of layers. It isn't used if that number was given.
        """
        if self.fixed or self.options.is_hurried or not (self._base or self.fit.is_plausible):
            return None
        if self._base:
            candidates = [(self._base.samples, self._base.boundary_in(self.fit))]
        else:
            ensemble = ensemble_of(self.fit, self.options.should_stop)
            candidates = [
                (Bases.of(ensemble, kind), base_boundary(self.fit, kind)) for kind in SIGNS
            ]
        found = [
            (samples, boundary)
            for samples, boundary in candidates
            if samples.probability >= 0.5 and boundary is not None
        ]
        return max(found, key=lambda pair: pair[1], default=None)

    @cached_property
    def smooth(self) -> tuple[Earth, float]:
        return smooth_earth(self.fit.observations)

    def _is_doubtful(self) -> dict[str, bool]:
        """A doubtful level puts every rho in doubt, as another reference segment would scale it."""
        scaled = self.fit.names[: self.fit.layers] if self._stitched.is_level_in_doubt else ()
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
        return self.layers_table(further=further)


def _fit_as_asked(used: Observations, options: FitOptions) -> VesFit:
    if options.start.given is not None:
        earth = DcModel.checked(options.start.given).earth
        names = parameter_names(len(earth.rho_ohmm), depths=True)
        fixed = fixed_values(options, names, earth.rho_ohmm + earth.thickness_m + earth.depth_m)
        return fit_from(used, earth, fixed, options.start.refine)
    if options.layers.count is None:
        return fit_automatically(used, options.fixed)
    return fit_layers(used, options.layers.count, options.fixed)
