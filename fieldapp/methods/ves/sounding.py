"""A VES sounding from its readings to its model. Start here to follow the method."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Station
from fieldapp.methods.assessment import station_fields
from fieldapp.methods.fit_options import FitOptions, with_saved_model
from fieldapp.methods.layers.interpretation import fit_fields, log_misfit_pct
from fieldapp.methods.ves import plots
from fieldapp.methods.ves.interpretation import VesInterpretation, depth_advice
from fieldapp.methods.ves.inversion import VesFit
from fieldapp.methods.ves.judging import judged_sounding
from fieldapp.methods.ves.observations import LEAST_RESPONSE_OHMM
from fieldapp.methods.ves.results import CurveResult, VesStationResult
from fieldapp.methods.ves.station import ResistivityStation
from fieldapp.methods.ves.stitching import DEFAULT_STITCH, StitchedCurve
from fieldapp.physics.dc.layered import apparent_resistivity_ohmm


class VesSounding(ResistivityStation):
    """A sounding: its readings are judged, stitched into one curve and, if asked, fitted."""

    def __init__(self, station: Station, options: FitOptions | None) -> None:
        self.options = with_saved_model(station, options or FitOptions(fits=False))
        self._judging = judging = judged_sounding(station, self.options.related)
        super().__init__(judging.checked)
        self.judged = judging.judged
        self.expected_ohmm = judging.expected_ohmm
        """What the other readings predict for each screened reading, by its index."""
        stitched = judging.stitched(self.options.layers.stitch)
        self.curve = stitched.curve if stitched else StitchedCurve()
        self.interpretation: VesInterpretation | None = None
        if stitched and self.options.fits:
            self.interpretation = VesInterpretation(
                stitched.observations, stitched.readings, self.options, stitched.is_level_in_doubt
            )
            target_m = self.station.setup.get("target_depth_m")
            self.advice = depth_advice(self.curve, self.interpretation.fit, target_m, self._planned)
        self.flags = judging.flags_with_fit(self.fit.misfit_pct if self.fit else None)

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
