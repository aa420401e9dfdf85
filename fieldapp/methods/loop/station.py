"""A loop station, judged and fitted."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json, Station
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import HasFindings, HasModel, reading_fields, station_fields
from fieldapp.methods.fit_options import FitOptions, with_saved_model
from fieldapp.methods.forms import frequency_text
from fieldapp.methods.layers.interpretation import fit_fields, misfit_flag
from fieldapp.methods.loop import limits, plots
from fieldapp.methods.loop.checks import missing_parts
from fieldapp.methods.loop.interpretation import LoopInterpretation
from fieldapp.methods.loop.results import LoopReadingResult, LoopStationResult
from fieldapp.methods.loop.sweep import Sweep
from fieldapp.physics.units import HZ_PER_KHZ, MICROHENRY_H


class LoopStation(HasModel, HasFindings):
    """A loop sounding or a baseline: its sweep is judged and, if asked, a sounding is fitted."""

    def __init__(self, station: Station, options: FitOptions | None) -> None:
        self.station = station
        self.options = with_saved_model(station, options or FitOptions(fits=False))
        self.sweep = Sweep(station, self.options.related)
        self.setup, self.judged = self.sweep.setup, self.sweep.judged
        fits = self.options.fits and self.sweep.used and not self.setup.is_baseline
        self.interpretation: LoopInterpretation | None = (
            LoopInterpretation(self.sweep, self.options) if fits else None
        )
        self.flags = () if self.setup.is_baseline else tuple(self._station_flags())

    def _station_flags(self) -> Iterator[Flag]:
        unreduced_hz = self.sweep.unreduced_hz
        if unreduced_hz and any(self.sweep.baselines):
            cause = _("The baseline doesn't reach {place}.", place=frequency_text(unreduced_hz[-1]))
            remedy = _("Sweep a baseline over these frequencies too. The readings are kept.")
            yield Flag("beyond_baseline", Verdict.CHECK, cause, remedy)
        elif unreduced_hz:
            cause = _("This loop has no baseline sweep, so there are no increments yet.")
            remedy = _(
                "Sweep it over very resistive ground, as a station whose purpose is the baseline. "
                "The readings are kept."
            )
            yield Flag("no_baseline", Verdict.CHECK, cause, remedy)
        elif (
            self.options.fits
            and not self.interpretation
            and any(judged.in_force for judged in self.judged)
        ):
            cause = _("No reading can be used, so there is no model.")
            yield Flag("no_model", Verdict.CHECK, cause, _("See each reading's flag."))
        yield from missing_parts(self.sweep.used_increments, self.setup.loop)
        if self.interpretation:
            yield from _misfit_flags(self.interpretation)

    def _setup_fields(self) -> dict[str, Any]:
        return {
            **vars(self.setup.loop),
            "side_m": self.setup.side_m,
            "baseline": self.setup.is_baseline,
            "accuracy_pct": self.setup.accuracy_pct,
        }

    def reading_result(self, index: int) -> LoopReadingResult:
        values, increment = self.sweep.values[index], self.sweep.increments[index]
        fields = reading_fields(self.judged[index]) | self._setup_fields()
        if self.interpretation:
            fields["fitted_ohmm"] = self.interpretation.fitted_ohmm[index]
        return LoopReadingResult(
            **fields,
            frequency_hz=self.sweep.hz[index],
            delta_r_ohm=increment.delta_r_ohm if increment else None,
            delta_l_h=increment.delta_l_h if increment else None,
            rhoa_ohmm=self.sweep.rhoa_ohmm[index],
            resistance_ohm=values.resistance_ohm,
            inductance_h=values.inductance_h,
            status=values.status,
        )

    def station_result(self) -> LoopStationResult:
        resonance_hz = self.sweep.resonance.frequency_hz
        return LoopStationResult(
            **station_fields(self),
            **self._setup_fields(),
            loop_note=self.setup.square_note or None,
            baseline_station=next((baseline.name for baseline in self.sweep.baselines), None),
            resonance_hz=resonance_hz if math.isfinite(resonance_hz) else None,
            **fit_fields(self.options, self.interpretation),
        )

    def headline(self, index: int) -> str:
        values, rhoa_ohmm = self.sweep.values[index], self.sweep.rhoa_ohmm[index]
        if rhoa_ohmm:
            result = _("{value} ohm m", value=rounded(rhoa_ohmm, 4))
        elif self.sweep.measured_ohm[index] is None:
            result = _("no resistivity")
        else:
            ohm, micro = rounded(values.resistance_ohm, 5), _microhenries(values.inductance_h, 5)
            result = _("{ohm} ohm, {micro} uH", ohm=ohm, micro=micro)
        return f"{frequency_text(self.sweep.hz[index])}: {result}"

    def summary(self) -> str:
        return _("baseline sweep") if self.setup.is_baseline else super().summary()

    def table(self) -> Table:
        sweep = self.sweep
        columns = {_("kHz"): [rounded(hz / HZ_PER_KHZ, 4) for hz in sweep.hz]}
        if any(sweep.increments):
            added = sweep.increments
            columns[_("dR ohm")] = [
                rounded(increment.delta_r_ohm if increment else None) for increment in added
            ]
            columns[_("dL uH")] = [
                _microhenries(increment.delta_l_h if increment else None, 3) for increment in added
            ]
            columns[_("rho")] = list(map(rounded, sweep.rhoa_ohmm))
        else:
            columns[_("R ohm")] = [rounded(values.resistance_ohm, 5) for values in sweep.values]
            columns[_("L uH")] = [_microhenries(values.inductance_h, 5) for values in sweep.values]
        rows = tuple(zip(*columns.values(), strict=True))
        return Table(tuple(columns), rows, self.setup.square_note)

    def findings(self) -> Mapping[str, Sequence[Json]]:
        return {"layers": self.interpretation.layer_rows()} if self.interpretation else {}

    def plot(self) -> Plot | None:
        return plots.resistivity_plot(self.sweep, self.interpretation) or plots.impedance_plot(
            self.sweep
        )

    def further_plots(self) -> Sequence[Plot]:
        increments = plots.increments_plot(self.sweep, self.interpretation)
        layers = plots.depth_plot(self.interpretation) if self.interpretation else None
        return [plot for plot in (increments, layers) if plot]


def _microhenries(henries: float | None, digits: int) -> str:
    return rounded(None if henries is None else henries / MICROHENRY_H, digits)


def _misfit_flags(model: LoopInterpretation) -> Iterator[Flag]:
    # A fit can match every resistivity and still split each wrongly between dR and dL.
    misfit_pct = max(model.misfit_pct, model.increment_misfit_pct)
    if misfit_pct > limits.MISFIT_PCT and model.fit.scatter > limits.MISFIT_ERRORS:
        remedy = _("Look for metal nearby, check the loop's size, or renew the baseline.")
        yield misfit_flag(misfit_pct, remedy)
