"""A VES sounding from its readings to its model. Start here to follow the method."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import station_fields
from fieldapp.methods.fit_options import FitOptions, with_saved_model
from fieldapp.methods.layers.fitting import UNRESOLVED_FACTOR
from fieldapp.methods.layers.interpretation import fit_fields, log_misfit_pct, misfit_flag
from fieldapp.methods.ves import limits, plots
from fieldapp.methods.ves.checks import check_curve, gates_of
from fieldapp.methods.ves.interpretation import VesInterpretation, depth_advice
from fieldapp.methods.ves.inversion import VesFit
from fieldapp.methods.ves.observations import LEAST_RESPONSE_OHMM, Observations
from fieldapp.methods.ves.results import CurveResult, GateResult, VesStationResult
from fieldapp.methods.ves.screening import RangeStep, find_range_step, screen
from fieldapp.methods.ves.station import ResistivityStation
from fieldapp.methods.ves.stitching import DEFAULT_STITCH, StitchedCurve, log_shifts, stitched_curve
from fieldapp.physics.dc.layered import apparent_resistivity_ohmm


class VesSounding(ResistivityStation):
    """A sounding: its readings are judged, stitched into one curve and, if asked, fitted."""

    def __init__(self, station: Station, options: FitOptions | None) -> None:
        super().__init__(station)
        self.options = with_saved_model(station, options or FitOptions(fits=False))
        self.curve = StitchedCurve()
        self.interpretation: VesInterpretation | None = None
        self.expected_ohmm: dict[int, float] = {}
        """What the other readings predict for each screened reading, by its index."""
        self._stitch_factor = 1.0
        self._range_step: RangeStep | None = None
        self._gates: list[GateResult] = []
        if self._comparable:
            self._process(Observations.of([self.reduced[index] for index in self._comparable]))
        else:
            self._judge(())
        self.flags = tuple(self._station_flags())

    @property
    def fit(self) -> VesFit | None:
        return self.interpretation.fit if self.interpretation else None

    def _process(self, observations: Observations) -> None:
        """Screen and judge the comparable readings, stitch those that are used, and fit them."""
        screening = screen(observations)
        step_flags: list[tuple[int, Flag]] = []
        log_step = np.zeros(len(self._comparable))
        if step := find_range_step(observations, screening):
            self._range_step, log_step = step, step.log_shift
            observations, screening = step.undone, step.screening
            step_flags = [(row, step.flag) for row in np.flatnonzero(log_step).tolist()]
        self._judge([*step_flags, *check_curve(observations, screening, self._planned)])
        expected_ohmm = np.exp(screening.log_expected + log_step).tolist()
        self.expected_ohmm = dict(zip(self._comparable, expected_ohmm, strict=True))
        for gate in gates_of(observations, screening):
            narrow, wide = (observations.spacings[row] for row in (gate.narrow, gate.wide))
            sizes_m = [narrow.mn2_m, wide.mn2_m]
            self._gates.append(GateResult(ab2_m=wide.ab2_m, mn2_m=sizes_m, ratio=gate.ratio))

        used = np.array([self.judged[index].used for index in self._comparable])
        if not used.any():
            return
        shifts = log_shifts(observations, screening, self.options.layers.stitch or DEFAULT_STITCH)
        self._stitch_factor = math.exp(np.ptp(screening.log_shift[used]))
        stitched = replace(observations, log_rhoa=observations.log_rhoa - shifts)
        self.curve = stitched_curve(stitched, screening, used)
        if self.options.fits:
            readings = [
                self.reduced[index] for index in self._comparable if self.judged[index].used
            ]
            in_doubt = self._stitch_factor > UNRESOLVED_FACTOR or step is not None
            self.interpretation = VesInterpretation(
                stitched.only(used), readings, self.options, in_doubt
            )
            target_m = self.station.setup.get("target_depth_m")
            self.advice = depth_advice(self.curve, self.interpretation.fit, target_m, self._planned)

    def _station_flags(self) -> Iterator[Flag]:
        if len(self.curve.ab2_m) < limits.FEWEST_FOR_A_CURVE:
            cause = _("There are too few usable spacings for a curve.")
            yield Flag("few_readings", Verdict.CHECK, cause, _("Measure more spacings."))
            return
        if self._range_step:
            yield self._range_step.flag
        if self._stitch_factor > limits.WIDEST_STITCH:
            cause = _(
                "The MN segments lie apart by a factor of up to {factor:.1f}.",
                factor=self._stitch_factor,
            )
            remedy = _("The resistivities are in doubt by as much: look at the gates.")
            yield Flag("stitching", Verdict.CHECK, cause, remedy)
        if self.fit and self.fit.misfit_pct > limits.MISFIT_PCT:
            remedy = _("The ground may not be layered: look at the flagged readings and the gates.")
            yield misfit_flag(self.fit.misfit_pct, remedy)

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
            gates=self._gates,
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
