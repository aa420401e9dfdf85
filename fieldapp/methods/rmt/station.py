"""An RMT station, judged and fitted."""

import cmath
import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Reading, Station
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag
from fieldapp.methods.assessment import (
    ControlValue,
    HasModel,
    HasRecords,
    HasReducedTables,
    JudgedReading,
    reading_fields,
    station_fields,
)
from fieldapp.methods.fit_options import FitOptions, LayerOptions, with_saved_model
from fieldapp.methods.layers.interpretation import fit_fields, log_misfit_pct, misfit_flag
from fieldapp.methods.results import flag_results
from fieldapp.methods.rmt import limits, plots
from fieldapp.methods.rmt.checks import check_size, check_station, judge_lines
from fieldapp.methods.rmt.crossed import (
    records_and_tensors,
    tensor_table,
    whole_rows,
    with_tensor_rows,
)
from fieldapp.methods.rmt.fit import RmtFit
from fieldapp.methods.rmt.fit_choices import asks_for_another_fit
from fieldapp.methods.rmt.interpretation import RmtInterpretation
from fieldapp.methods.rmt.layering import check_layering
from fieldapp.methods.rmt.results import RmtReadingResult, RmtRecordResult, RmtStationResult
from fieldapp.methods.rmt.setup import describe, position_of
from fieldapp.methods.rmt.source_checks import check_sources
from fieldapp.methods.rmt.values import (
    LineReading,
    LineValues,
    RecordValues,
    phase_error_deg,
)
from fieldapp.methods.rmt.zones import rough_zones, zones_by_model
from fieldapp.methods.ves.observations import Observations
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.physics.units import HZ_PER_KHZ


class RmtStation(HasModel, HasRecords, HasReducedTables):
    """An RMT station with its records and lines judged, and its model if one was asked for.

    `data`, `zones` and `judged` have an item for each of the station's readings.
    """

    def __init__(self, station: Station, options: FitOptions | None) -> None:
        self.station = station
        self.options = _with_saved_model(station, options or FitOptions(fits=False))
        self.data = [LineReading.of(reading) for reading in station.readings]
        self.records, self.tensors = records_and_tensors(station, self.data)
        self.data, weak = with_tensor_rows(self.data, self.tensors)
        self.zones = rough_zones(self.data)
        self.judged = tuple(
            replace(judged, superseded=True, used=False) if index in weak else judged
            for index, judged in enumerate(judge_lines(station, self.data, self.records))
        )
        self.interpretation: RmtInterpretation | None = None
        used = [datum for datum, judged in zip(self.data, self.judged, strict=True) if judged.used]
        if self.options.fits and any(datum.values.rhoa_ohmm or datum.tipper for datum in used):
            permittivity = station.setup.get("permittivity")
            self.interpretation = RmtInterpretation(
                used, self.options, permittivity, self._partner(), station
            )
            self.zones = zones_by_model(
                [datum.line for datum in self.data], self.interpretation.earth
            )
        self.flags = tuple(self._station_flags())

    def whole_tensor_rows(self) -> dict[int, LineValues | None]:
        return whole_rows(self.data, self.tensors)

    def reduced_tables(self) -> Sequence[Table]:
        return [tensor_table(self.tensors)] if self.tensors else []

    def _partner(self) -> Observations | None:
        """The stitched curve of the VES that is fitted jointly, if there is one."""
        fits = (
            VesSounding(partner, FitOptions(layers=LayerOptions(count=1))).fit
            for partner in self.options.layers.partners
            if partner.method == "ves"
        )
        return next((fit.observations for fit in fits if fit), None)

    def _station_flags(self) -> Iterator[Flag]:
        for record in self.records:
            if record.in_force and not record.reading.overruled:
                yield from record.flags
        used = [n for n, judged in enumerate(self.judged) if judged.used]
        yield from (of_sources := list(check_sources(self.station, self.data)))
        yield from check_size(self.data, self._is_from_edi())
        yield from check_station(lines := [self.data[n] for n in used])
        # A cable's own tipper would pass for a body's, as long as the cable isn't known.
        if not any(flag.code == "cable_unknown" for flag in of_sources):
            model = self.interpretation
            yield from check_layering(self.station, lines, self.options.related, model)
        if self.interpretation and self.interpretation.misfit_pct > limits.MISFIT_PCT:
            remedy = _("The ground may not be layered, or a source may lie elsewhere.")
            yield misfit_flag(self.interpretation.misfit_pct, remedy)

    def with_fit(self, fit: RmtFit) -> "RmtStation":
        """The station with another model, such as one that is tied to its neighbours."""
        if self.interpretation is None:
            return self
        other = copy(self)
        vars(other).pop("fitted", None)
        other.interpretation = self.interpretation.with_fit(fit)
        other.options = other.interpretation.options
        other.zones = zones_by_model([datum.line for datum in self.data], fit.earth)
        other.flags = tuple(other._station_flags())
        return other

    def _is_from_edi(self) -> bool:
        """Only an EDI's readings come from a file, but from no row and no record."""
        return any(
            reading.origin.file and reading.origin.row is None and reading.record is None
            for reading in self.station.readings
        )

    @cached_property
    def fitted(self) -> list[tuple[float, float, complex | None]]:
        """The model's resistivity, phase and tipper at each reading. Empty without a model."""
        return (
            self.interpretation.responses([datum.line for datum in self.data])
            if self.interpretation
            else []
        )

    def reading_result(self, index: int) -> RmtReadingResult:
        line, values = self.data[index].line, self.data[index].values
        tipper, cable = complex(*values.tipper) if values.tipper else None, line.cable
        fields = values.model_dump(
            include={"diagonal_ohm", "bearing_deg", "e_ellipse", "h_ellipse"}
        )
        if self.fitted:
            fields["fitted_ohmm"], fields["fitted_phase_deg"], _tipper = self.fitted[index]
        return RmtReadingResult(
            **reading_fields(self.judged[index]),
            **fields,
            frequency_hz=line.frequency_hz,
            component=line.component,
            rhoa_ohmm=values.rhoa_ohmm,
            phase_deg=values.phase_deg,
            coherence=values.coherence,
            uncertainty_pct=values.error_pct and 2 * values.error_pct,
            phase_error_deg=phase_error_deg(values),
            zone=self.zones[index],
            tipper_abs=None if tipper is None else abs(tipper),
            tipper_phase_deg=None if tipper is None else math.degrees(cmath.phase(tipper)),
            source_length_m=cable.length_m if cable else None,
            along_m=cable.along_m if cable else None,
            offset_m=cable.offset_m if cable else None,
            source_azimuth_deg=cable.azimuth_deg if cable else None,
            record=self.station.readings[index].record,
        )

    def control_value(self, index: int) -> ControlValue | None:
        """A radio line's frequency is measured, so it differs a little from record to record."""
        line, rhoa_ohmm = self.data[index].line, self.data[index].values.rhoa_ohmm
        place = f"{line.frequency_hz:.3g}", line.component
        return None if rhoa_ohmm is None else ControlValue(place, rhoa_ohmm)

    def station_result(self) -> RmtStationResult:
        fields = fit_fields(self.options, self.interpretation)
        if self.interpretation:
            fields["misfit_all_pct"] = log_misfit_pct(
                (fitted[0], datum.values.rhoa_ohmm)
                for datum, fitted, judged in zip(self.data, self.fitted, self.judged, strict=True)
                if datum.values.rhoa_ohmm and not judged.reading.struck
            )
        if self.tensors:
            fields["tensor"] = [crossed.result() for crossed in self.tensors]
        records = [_record_result(record) for record in self.records]
        return RmtStationResult(**station_fields(self), **fields, records=records)

    def model_to_save(self) -> dict[str, Any] | None:
        return self.interpretation.model_to_save() if self.interpretation else None

    def record_result(self, record: JudgedReading) -> RmtRecordResult:
        lines = [self.reading_result(index) for index in self._lines_of(record.reading)]
        return _record_result(record).model_copy(update={"readings": lines})

    def record_headline(self, record: JudgedReading) -> str:
        reading = record.reading
        levels = " ".join(
            f"{level['channel'].capitalize()} {100 * level['peak']:.0f}"
            for level in reading.values.get("levels", ())
        )
        name = (
            describe(position_of(reading.position)) if "band" in reading.position else _("Record")
        )
        rejected = len(reading.values.get("rejected_hz", ()))
        return _(
            "{name}. Lines: {count}, rejected {rejected}. Levels, %: {levels}",
            rejected=rejected,
            name=name,
            count=len(set(self._used_hz(reading))),
            levels=levels or "-",
        )

    def _lines_of(self, record: Reading) -> list[int]:
        return [n for n, reading in enumerate(self.station.readings) if reading.record == record.id]

    def headline(self, index: int) -> str:
        datum = self.data[index]
        value = _("{value} ohm m", value=rounded(datum.values.rhoa_ohmm, 4))
        return f"{describe(datum.line)}: {value}, {rounded(datum.values.phase_deg)}°"

    def table(self) -> Table:
        zones = {"near": _("near"), "intermediate": _("mid"), "far": _("far"), "wave": _("wave")}
        rows = tuple(
            (
                rounded(datum.line.frequency_hz / HZ_PER_KHZ, 4),
                datum.line.component,
                rounded(datum.values.rhoa_ohmm),
                plots.error_text(2 * (datum.values.error_pct or 0)),
                "-" if datum.values.phase_deg is None else f"{datum.values.phase_deg:.1f}",
                zones[zone],
            )
            for datum, zone in zip(self.data, self.zones, strict=True)
        )
        return Table((_("kHz"), "Z", _("rho"), "±%", _("phase"), _("zone")), rows)

    def plot(self) -> Plot | None:
        return plots.curve_plot(self.data, self.judged, self.fitted, phase=False)

    def further_plots(self) -> Sequence[Plot]:
        rows = zip(self.data, self.zones, self.judged, strict=True)
        used = [(datum, zone) for datum, zone, judged in rows if judged.used]
        drawn = (
            plots.curve_plot(self.data, self.judged, self.fitted, phase=True),
            plots.depth_plot(used, self.interpretation),
            *self._spectrum_plots(),
            plots.coherence_plot(self.data, self.judged),
            plots.tipper_plot(self.data, self.judged, self.fitted),
        )
        return [plot for plot in drawn if plot]

    def _spectrum_plots(self) -> Iterator[Plot | None]:
        if not (
            records := [record.reading for record in self.records if not record.reading.pending]
        ):
            return
        spectrum = RecordValues.model_validate(records[-1].values).spectrum
        yield from plots.spectrum_plots(spectrum, self._used_hz(records[-1]))

    def _used_hz(self, record: Reading) -> list[float]:
        used = (n for n in self._lines_of(record) if self.judged[n].used)
        return [self.data[n].line.frequency_hz for n in used]


def _record_result(record: JudgedReading) -> RmtRecordResult:
    reading = record.reading
    return RmtRecordResult(
        id=reading.id,
        **reading.position,
        verdict=record.verdict,
        struck=reading.struck,
        superseded=record.superseded,
        flags=flag_results(record.flags),
        rejected_hz=reading.values.get("rejected_hz", []),
        frames=reading.values.get("frames"),
        levels=reading.values.get("levels", []),
        simulated=reading.origin.simulated,
    )


def _with_saved_model(station: Station, options: FitOptions) -> FitOptions:
    """A saved model gives way to a joint fit, and an isotropic one to an anisotropic fit."""
    saved = options if asks_for_another_fit(options) else with_saved_model(station, options)
    lacks_vertical = options.layers.anisotropic and "rho_vertical_ohmm" not in (
        saved.start.given or {}
    )
    return (
        options if saved.start.is_saved and (lacks_vertical or options.layers.partners) else saved
    )
