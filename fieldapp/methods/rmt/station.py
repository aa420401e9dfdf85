"""An RMT station, judged and fitted."""

import cmath
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json, Reading, Station
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.interface import Assessment, FitOptions, Judged, Repeatable, with_saved_model
from fieldapp.methods.judging import worst_first
from fieldapp.methods.rmt import limits, plots
from fieldapp.methods.rmt.checks.lines import check_curves, check_line, check_station
from fieldapp.methods.rmt.checks.record import check_record, unfinished
from fieldapp.methods.rmt.fit.data import Datum
from fieldapp.methods.rmt.interpretation import Interpretation
from fieldapp.methods.rmt.setup import describe, position_of
from fieldapp.methods.rmt.values import Line, LineValues, RecordValues
from fieldapp.methods.rmt.zones import zone_of, zones_by_model
from fieldapp.methods.ves.fit.observations import Observations
from fieldapp.methods.ves.sounding import Sounding

# A record with one of these gives false numbers at every line.
_SPOILS_LINES = {"clipping"}
# For the zone of a line that has no resistivity of its own to go by.
_USUAL_OHMM = 100.0


class RmtStation(Assessment):
    """`data`, `zones` and `judged` have an item for each of the station's readings."""

    def __init__(self, station: Station, options: FitOptions | None) -> None:
        self.station = station
        self.options = _standing(station, options or FitOptions(fits=False))
        self.data = [
            Datum(Line.model_validate(one.position), LineValues.model_validate(one.values))
            for one in station.readings
        ]
        self.zones = self._rough_zones()
        self.records = self._judged_records()
        self.judged = self._judged_lines()
        self.interpretation: Interpretation | None = None
        used = [one for one, judged in zip(self.data, self.judged, strict=True) if judged.used]
        if self.options.fits and any(one.values.rhoa_ohmm for one in used):
            permittivity = station.setup.get("permittivity")
            self.interpretation = Interpretation(used, self.options, permittivity, self._partner())
            self.zones = zones_by_model([one.line for one in self.data], self.interpretation.earth)
        self.flags = tuple(self._station_flags())

    def _rough_zones(self) -> list[str]:
        """By the higher resistivity, the line's or the curve's, so far means surely far."""
        known = [one.values.rhoa_ohmm for one in self.data if one.values.rhoa_ohmm]
        middle = statistics.median(known) if known else _USUAL_OHMM
        zones = [zone_of(one.line, max(middle, one.values.rhoa_ohmm or 0)) for one in self.data]
        # No plane wave has a phase outside its quadrant.
        return [
            "intermediate"
            if one.line.cable and zone != "near" and not 0 <= (one.values.phase_deg or 0) <= 90
            else zone
            for one, zone in zip(self.data, zones, strict=True)
        ]

    def _judged_records(self) -> tuple[Judged, ...]:
        judged = []
        for record in self.station.records:
            own = zip(self.data, self.station.readings, strict=True)
            lines = [
                one for one, reading in own if reading.record == record.id and _is_coherent(one)
            ]
            flags = (
                [unfinished()]
                if record.pending
                else check_record(RecordValues.model_validate(record.values), lines)
            )
            judged.append(Judged(record, worst_first(flags), used=not record.struck))
        return _with_superseded(judged)

    def _judged_lines(self) -> tuple[Judged, ...]:
        records = {one.reading.id: one for one in self.records}
        judged = []
        for reading, datum in zip(self.station.readings, self.data, strict=True):
            record = records.get(reading.record or "")
            flags = list(check_line(datum))
            if record and not record.reading.overruled:
                flags += [flag for flag in record.flags if flag.code in _SPOILS_LINES]
            if record and record.reading.struck:
                reading = replace(reading, struck=True, strike_reason=record.reading.strike_reason)
            judged.append(
                Judged(reading, tuple(flags), superseded=bool(record and record.superseded))
            )

        sound = [
            n for n, one in enumerate(judged) if one.in_force and one.verdict is not Verdict.REDO
        ]
        for row, flag in check_curves([self.data[n] for n in sound]):
            judged[sound[row]] = replace(
                judged[sound[row]], flags=(*judged[sound[row]].flags, flag)
            )
        return _with_superseded(
            [
                replace(
                    one,
                    flags=worst_first(one.flags),
                    used=one.in_force and one.verdict is not Verdict.REDO,
                )
                for one in judged
            ]
        )

    def _partner(self) -> Observations | None:
        fits = (
            Sounding(one, FitOptions(layers=1)).fit
            for one in self.options.partners
            if one.method == "ves"
        )
        return next((fit.observations for fit in fits if fit), None)

    def _station_flags(self) -> Iterator[Flag]:
        for record in self.records:
            if record.in_force and not record.reading.overruled:
                yield from record.flags
        used = [n for n, one in enumerate(self.judged) if one.used]
        yield from check_station([self.data[n] for n in used])
        if self.interpretation and self.interpretation.misfit_pct > limits.MISFIT_PCT:
            cause = _(
                "The model misses the curve by {percent:.1f} %.",
                percent=self.interpretation.misfit_pct,
            )
            yield Flag(
                "misfit",
                Verdict.CHECK,
                cause,
                _("The ground may not be layered, or a source may lie elsewhere."),
            )

    @property
    def takings(self) -> Sequence[Judged]:
        typed = [one for one in self.judged if one.reading.record is None]
        return sorted([*self.records, *typed], key=lambda one: one.reading.utc or "")

    @cached_property
    def fitted(self) -> list[tuple[float, float, complex | None]]:
        """The model's resistivity, phase and tipper at each reading. Empty without a model."""
        return (
            self.interpretation.responses([one.line for one in self.data])
            if self.interpretation
            else []
        )

    def reading_keys(self, index: int) -> Json:
        line, values = self.data[index].line, self.data[index].values
        tipper, cable = complex(*values.tipper) if values.tipper else None, line.cable
        keys: dict[str, Any] = {
            "frequency_hz": line.frequency_hz,
            "component": line.component,
            "rhoa_ohmm": values.rhoa_ohmm,
            "phase_deg": values.phase_deg,
            "coherence": values.coherence,
            "uncertainty_pct": values.error_pct and 2 * values.error_pct,
            "zone": self.zones[index],
            "tipper_abs": None if tipper is None else abs(tipper),
            "tipper_phase_deg": None if tipper is None else math.degrees(cmath.phase(tipper)),
            "source_length_m": cable and cable.length_m,
            "along_m": cable and cable.along_m,
            "offset_m": cable and cable.offset_m,
            "source_azimuth_deg": cable and cable.azimuth_deg,
            **values.model_dump(
                mode="json", include={"diagonal_ohm", "bearing_deg", "e_ellipse", "h_ellipse"}
            ),
            "record": self.station.readings[index].record,
        }
        if self.fitted:
            keys["fitted_ohmm"], keys["fitted_phase_deg"], _tipper = self.fitted[index]
        return keys

    def repeatable(self, index: int) -> Repeatable | None:
        """A radio line's frequency is measured, so it differs a little from record to record."""
        line, rhoa_ohmm = self.data[index].line, self.data[index].values.rhoa_ohmm
        place = f"{line.frequency_hz:.3g}", line.component
        return None if rhoa_ohmm is None else Repeatable(place, rhoa_ohmm)

    def station_keys(self) -> Json:
        keys: dict[str, Any] = {"records": [self._record_keys(one) for one in self.records]}
        if self.options.fits:
            squares = [
                math.log(fitted[0] / one.values.rhoa_ohmm) ** 2
                for one, fitted, judged in zip(self.data, self.fitted, self.judged, strict=False)
                if one.values.rhoa_ohmm and not judged.reading.struck
            ]
            keys |= {
                "model": None,
                "misfit_pct": None,
                "unresolved": [],
                "saved": self.options.is_saved,
            }
            keys |= self.interpretation.keys() if self.interpretation else {}
            keys["misfit_all_pct"] = 100 * math.sqrt(statistics.fmean(squares)) if squares else None
        return keys

    def _record_keys(self, record: Judged) -> dict[str, Any]:
        reading = record.reading
        return {
            "id": reading.id,
            **reading.position,
            "verdict": record.verdict.value,
            "struck": reading.struck,
            "superseded": record.superseded,
            "flags": [flag.report() for flag in record.flags],
            "rejected_hz": reading.values.get("rejected_hz", []),
            "frames": reading.values.get("frames"),
            "levels": reading.values.get("levels", []),
            "simulated": reading.origin.simulated,
        }

    def taking_report(self, taking: Judged) -> dict[str, Any]:
        if taking not in self.records:
            return super().taking_report(taking)
        lines = [self.reading_report(index) for index in self._lines_of(taking.reading)]
        return {**self._record_keys(taking), "readings": lines}

    def taking_headline(self, taking: Judged) -> str:
        if taking not in self.records:
            return super().taking_headline(taking)
        record = taking.reading
        lines = {
            self.data[n].line.frequency_hz for n in self._lines_of(record) if self.judged[n].used
        }
        levels = " ".join(
            f"{one['channel'].capitalize()} {100 * one['peak']:.0f}"
            for one in record.values.get("levels", ())
        )
        name = describe(position_of(record.position)) if "band" in record.position else _("Record")
        rejected = len(record.values.get("rejected_hz", ()))
        return _(
            "{name}. Lines: {count}, rejected {rejected}. Levels, %: {levels}",
            rejected=rejected,
            name=name,
            count=len(lines),
            levels=levels or "-",
        )

    def _lines_of(self, record: Reading) -> list[int]:
        return [n for n, reading in enumerate(self.station.readings) if reading.record == record.id]

    def headline(self, index: int) -> str:
        one = self.data[index]
        value = _("{value} ohm m", value=rounded(one.values.rhoa_ohmm, 4))
        return f"{describe(one.line)}: {value}, {rounded(one.values.phase_deg)}°"

    def summary(self) -> str:
        return self.interpretation.summary() if self.interpretation else ""

    def table(self) -> Table:
        zones = {"near": _("near"), "intermediate": _("mid"), "far": _("far"), "wave": _("wave")}
        rows = tuple(
            (
                rounded(one.line.frequency_hz / 1e3, 4),
                one.line.component,
                rounded(one.values.rhoa_ohmm),
                "-" if one.values.error_pct is None else f"{2 * one.values.error_pct:.1f}",
                "-" if one.values.phase_deg is None else f"{one.values.phase_deg:.1f}",
                zones[zone],
            )
            for one, zone in zip(self.data, self.zones, strict=True)
        )
        return Table((_("kHz"), "Z", _("rho"), "±%", _("phase"), _("zone")), rows)

    def model_table(self) -> Table | None:
        return self.interpretation.model_table() if self.interpretation else None

    def further_tables(self) -> Sequence[Table]:
        return list(self.interpretation.further_tables()) if self.interpretation else ()

    def plot(self) -> Plot | None:
        return plots.curve_plot(self.data, self.judged, self.fitted, phase=False)

    def further_plots(self) -> Sequence[Plot]:
        used = [
            (one, zone)
            for one, zone, judged in zip(self.data, self.zones, self.judged, strict=True)
            if judged.used
        ]
        latest = next(
            (one.reading for one in reversed(self.records) if not one.reading.pending), None
        )
        drawn = [
            plots.curve_plot(self.data, self.judged, self.fitted, phase=True),
            plots.depth_plot(used, self.interpretation),
            plots.spectrum_plot(
                RecordValues.model_validate(latest.values).spectrum,
                [
                    self.data[n].line.frequency_hz
                    for n in self._lines_of(latest)
                    if self.judged[n].used
                ],
            )
            if latest
            else None,
        ]
        return [plot for plot in drawn if plot]


def _standing(station: Station, options: FitOptions) -> FitOptions:
    """A saved model gives way to a joint fit, and an isotropic one to an anisotropic fit."""
    saved = with_saved_model(station, options)
    lacks_vertical = options.anisotropic and "rho_vertical_ohmm" not in (saved.given or {})
    return options if saved.is_saved and (lacks_vertical or options.partners) else saved


def _is_coherent(datum: Datum) -> bool:
    coherence = datum.values.coherence
    return coherence is None or coherence >= limits.LEAST_COHERENCE


def _with_superseded(judged: Sequence[Judged]) -> tuple[Judged, ...]:
    """Take out of force what had to be redone, and later was."""
    good = {
        repr(one.reading.position): n
        for n, one in enumerate(judged)
        if one.in_force and one.verdict is not Verdict.REDO
    }
    return tuple(
        replace(one, superseded=True, used=False)
        if one.verdict is Verdict.REDO and good.get(repr(one.reading.position), -1) > n
        else one
        for n, one in enumerate(judged)
    )
