"""A VES sounding from its readings to its model. Start here to follow the method."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, get_args

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Station
from fieldapp.methods.assessment import Assessment, station_fields
from fieldapp.methods.fit_options import FitCancelled, FitOptions, TargetKind, with_saved_model
from fieldapp.methods.layers.interpretation import fit_fields, log_misfit_pct
from fieldapp.methods.pending import HasPendingEstimate
from fieldapp.methods.ves import advice, plots
from fieldapp.methods.ves.interpretation import VesInterpretation
from fieldapp.methods.ves.inversion import VesFit
from fieldapp.methods.ves.judging import judged_sounding
from fieldapp.methods.ves.observations import LEAST_RESPONSE_OHMM
from fieldapp.methods.ves.results import CurveResult, VesStationResult
from fieldapp.methods.ves.station import ResistivityStation
from fieldapp.methods.ves.stitching import DEFAULT_STITCH, StitchedCurve
from fieldapp.physics.dc.layered import apparent_resistivity_ohmm
from fieldapp.physics.interruption import interruptible


class VesSounding(ResistivityStation, HasPendingEstimate):
    """A sounding: its readings are judged, stitched into one curve and, if asked, fitted."""

    def __init__(self, station: Station, options: FitOptions | None) -> None:
        options = with_saved_model(station, options or FitOptions(fits=False))
        self.options = _with_own_target(station, options)
        self._judging = judging = judged_sounding(station, self.options.related)
        super().__init__(judging.checked)
        self.judged = judging.judged
        self.expected_ohmm = judging.expected_ohmm
        """What the other readings predict for each screened reading, by its index."""
        stitched = judging.stitched(self.options.layers.stitch)
        self.curve = stitched.curve if stitched else StitchedCurve()
        self.interpretation: VesInterpretation | None = None
        self._hurried: VesInterpretation | None = None
        """While the estimate is a rough one, what the exact one must start from."""
        if stitched and self.options.fits:
            self.interpretation = VesInterpretation(station, stitched, self.options)
            self._advise(self.interpretation)
        self._set_flags()

    def _set_flags(self) -> None:
        model = self.interpretation
        self.flags = self._judging.flags_with_fit(model.misfit_pct if model else None)
        self.flags += model.flags if model else ()

    def with_fit(self, fit: VesFit) -> "VesSounding":
        """The sounding with another model, such as one that is tied to its neighbours."""
        return self._with(self.interpretation.with_fit(fit)) if self.interpretation else self

    def completed(
        self, should_stop: Callable[[], bool], earlier: Assessment | None = None
    ) -> "VesSounding":
        hurried = self._hurried or self.interpretation
        if hurried is None:
            return self
        before = earlier.interpretation if isinstance(earlier, VesSounding) else None
        ensemble = before.ensemble if before else None

        def check() -> None:
            if should_stop():
                raise FitCancelled

        with interruptible(check):
            options = replace(self.options, is_hurried=False, should_stop=should_stop)
            other = self._with(hurried.completed(options, ensemble))
            other.plot()  # Its slow parts are worked out here, and not on the screen's thread.
        other._hurried = hurried if ensemble else None
        if ensemble:
            other.is_pending, other.advice = True, advice.pending_advice(other.estimate)
        return other

    def _with(self, interpretation: VesInterpretation) -> "VesSounding":
        other = copy(self)
        vars(other).pop("fitted_ohmm", None)
        other.interpretation, other.options = interpretation, interpretation.options
        other._advise(interpretation)
        other._set_flags()
        return other

    def _advise(self, interpretation: VesInterpretation) -> None:
        self.is_pending = interpretation.is_pending
        target_m = self.station.setup.get("target_depth_m")
        following = advice.next_spacing(self.curve, self._planned)
        if self.is_pending and self.options.layers.target:
            self.advice = advice.pending_advice()
        elif target := interpretation.target:
            self.estimate = advice.target_text(target)
            narrowing = interpretation.narrowing(following)
            self.advice = advice.target_advice(target, narrowing, self.curve, target_m, following)
        else:
            self.advice = advice.depth_advice(self.curve, interpretation.fit, target_m, following)

    @property
    def fit(self) -> VesFit | None:
        return self.interpretation.fit if self.interpretation else None

    @cached_property
    def fitted_ohmm(self) -> tuple[float, ...]:
        """The model's response at each reading's own electrodes. Empty without a model."""
        if self.fit is None:
            return ()
        electrodes = [reduced.spacing.electrodes for reduced in self.reduced]
        return tuple(apparent_resistivity_ohmm(self.fit.earth, electrodes).tolist())

    @property
    def misfit_all_pct(self) -> float | None:
        """The misfit over every positive reading that isn't struck out, unstitched."""
        return log_misfit_pct(
            (max(fitted, LEAST_RESPONSE_OHMM), reduced.positive_ohmm)
            for reduced, fitted in zip(self.reduced, self.fitted_ohmm, strict=False)
            if reduced.positive_ohmm and not reduced.reading.struck
        )

    def _extra_reading_fields(self, index: int) -> dict[str, Any]:
        return {"fitted_ohmm": self.fitted_ohmm[index]} if self.fit else {}

    def station_result(self) -> VesStationResult:
        interpreted: dict[str, Any] = {}
        if self.options.fits:
            interpreted = {
                "curve_type": None,
                **fit_fields(self.options, self.interpretation),
                "misfit_all_pct": self.misfit_all_pct,
                "deep_enough": self.advice and self.advice.enough,
                "advice": self.advice and self.advice.text,
            }
            if self.options.layers.target:
                interpreted["target"] = self.interpretation and self.interpretation.target
        return VesStationResult(
            **station_fields(self),
            array=self.array.value,
            curve=CurveResult(ab2_m=list(self.curve.ab2_m), rhoa_ohmm=list(self.curve.rhoa_ohmm)),
            stitch=self.options.layers.stitch or DEFAULT_STITCH,
            gates=self._judging.gates,
            **interpreted,
        )

    def model_table(self) -> Table | None:
        if (table := super().model_table()) is None:
            return None
        percent = self.misfit_all_pct or 0
        of_all = _("Misfit to all readings, unstitched: {percent:.1f} %.", percent=percent)
        return replace(table, legend=f"{of_all} {table.legend}".rstrip())

    def further_tables(self) -> Sequence[Table]:
        target = self.interpretation.target if self.interpretation else None
        return [*super().further_tables(), *([advice.target_table(target)] if target else [])]

    def plot(self) -> Plot | None:
        return plots.sounding_plot(self.reduced, self.judged, self.curve, self.interpretation)

    def further_plots(self) -> Sequence[Plot]:
        used = [
            reduced
            for reduced, judged in zip(self.reduced, self.judged, strict=True)
            if judged.used
        ]
        plot = plots.chargeability_plot(used, self.interpretation)
        return [plot] if plot else []


def _with_own_target(station: Station, options: FitOptions) -> FitOptions:
    """The target of the station's set-up counts, unless another is asked for."""
    own = station.setup.get("target")
    if options.layers.target or own not in get_args(TargetKind):
        return options
    return options.with_layers(target=own)
