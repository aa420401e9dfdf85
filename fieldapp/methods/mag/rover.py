"""A rover's profile: corrected for the variation, judged, and explained by bodies."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import (
    judge_readings,
    must_be_redone,
    reading_fields,
    station_fields,
)
from fieldapp.methods.bodies.explanation import Explanation
from fieldapp.methods.bodies.profile import AnomalyProfile
from fieldapp.methods.bodies.station import ProfileStation
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.forms import parse_form
from fieldapp.methods.gravmag.interpretation import explain_magnetic
from fieldapp.methods.mag.clocks import Clock, times_of
from fieldapp.methods.mag.neighbours import RoverLayout
from fieldapp.methods.mag.results import RoverReading, RoverResult
from fieldapp.methods.mag.setup import ROVER, MagneticSetup, RoverClock, clock_settings
from fieldapp.methods.mag.ties import from_ties
from fieldapp.methods.mag.values import MagneticValues, nanoteslas, signal_flags
from fieldapp.methods.mag.variation import Variation, bases_of, from_bases, from_column
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.walk.fieldwork import picket_text


class RoverStation(ProfileStation):
    """The assessment of a rover's profile or area."""

    result_key = "corrected_nt"

    def __init__(self, station: Station, fit: FitOptions | None) -> None:
        self.station, self.setup = station, MagneticSetup.model_validate(station.setup)
        readings = station.readings
        self.measured = [MagneticValues.model_validate(reading.values) for reading in readings]
        self._field_nt = np.array([values.field_nt for values in self.measured])
        self._layout = RoverLayout(readings)
        flags = signal_flags(self.measured)
        is_lost = list(map(must_be_redone, readings, flags))
        valid = [at for at, reading in enumerate(readings) if not (reading.struck or is_lost[at])]
        clock_h = parse_form(RoverClock, clock_settings(), fit.choices if fit else {}).clock_h
        self.variation = self._variation(valid, fit.related if fit else RelatedStations(), clock_h)
        corrected_nt = (self._field_nt - self.variation.nt).round(4).tolist()
        self.values = [None if lost else nt for lost, nt in zip(is_lost, corrected_nt, strict=True)]
        between = self._layout.flags({index: corrected_nt[index] for index in valid})
        for index, flag in (*between, *self.variation.reading_flags.items()):
            flags[index].append(flag)
        self.judged = judge_readings(readings, flags, valid, self._layout.places)
        self._flag_and_fit(self.variation.flags, fit)

    def _variation(
        self, valid: Sequence[int], related: RelatedStations, clock_h: float
    ) -> Variation:
        """From a base if one covers any reading, or else from the ties."""
        count = len(self.measured)
        records = bases_of(self.station, related, clock_h) if count else []
        based = (
            from_bases(self.station, records, clock_h) if records else Variation(np.zeros(count))
        )
        if based.kind == "base":
            return based
        if listed := from_column([values.base_nt for values in self.measured]):
            return listed
        seconds = times_of(self.station, Clock.WALL).seconds
        if tied := from_ties(self._tie_places(valid), self._field_nt, seconds):
            return replace(tied, flags=based.flags)
        if records or not count:
            return based
        cause = _("There is no base record or tie, so the daily variation is left in.")
        remedy = _("Log a base station, import its record, or return to the first picket.")
        return replace(based, flags=(Flag("no_base", Verdict.OK, cause, remedy),))

    def _tie_places(self, valid: Sequence[int]) -> dict[int, Hashable]:
        """A return to redo a spike is no tie, and a control reading must stay independent."""
        places = {
            index: self._layout.places[index]
            for index in valid
            if not self.station.readings[index].control
        }
        firsts = sorted({place: index for index, place in reversed(places.items())}.values())
        if len(firsts) == len(places):
            return places
        # A first point amid the profile is read at other times than its neighbours, so may differ.
        start = places[firsts[0]]
        alone, together = (
            dict(self._layout.flags({at: self._field_nt[at] for at in visits}))
            for visits in (firsts, places)
        )
        spikes = {at for at in firsts if (at in alone or at in together) and places[at] != start}
        spikes |= {at for at, flag in alone.items() if flag.code == "spike"}
        return {index: place for index, place in places.items() if index not in spikes}

    @property
    def label(self) -> str:
        return _("Field, nT")

    def explain(self, profile: AnomalyProfile, fit: FitOptions) -> Explanation:
        return explain_magnetic(profile, fit)

    def station_result(self) -> RoverResult:
        return RoverResult(
            **station_fields(self),
            **self.fit_fields(),
            role=ROVER,
            correction=self.variation.kind,
            base_stations=list(self.variation.bases),
        )

    def reading_result(self, index: int) -> RoverReading:
        position = self.station.readings[index].position
        is_corrected = self.variation.kind != "none"
        return RoverReading(
            **reading_fields(self.judged[index]),
            **self.measured[index].model_dump(),
            **self.place_fields(index),
            x_m=position.get("x_m"),
            corrected_nt=self.values[index],
            variation_nt=round(float(self.variation.nt[index]), 4) if is_corrected else None,
            role=ROVER,
            point=position.get("point"),
            inclination_deg=self.setup.inclination_deg,
            azimuth_deg=self.setup.azimuth_deg,
        )

    def headline(self, index: int) -> str:
        position, value = self.station.readings[index].position, self.values[index]
        x_m = position.get("x_m")
        where = position.get("point", "-") if x_m is None else picket_text(x_m)
        return f"{where}: " + (_("no field") if value is None else nanoteslas(value))

    def table(self) -> Table:
        positions = [reading.position for reading in self.station.readings]
        columns = {
            _("x m"): [
                position.get("point", "-")
                if position.get("x_m") is None
                else f"{round(position['x_m'], 1):.8g}"
                for position in positions
            ],
            _("field nT"): [f"{values.field_nt:.1f}" for values in self.measured],
        }
        legends = {
            "base": _("Corrected by the base record."),
            "tie": _("Corrected by the drift between ties."),
        }
        if legend := legends.get(self.variation.kind, ""):
            columns[_("corr. nT")] = ["-" if nt is None else f"{nt:.1f}" for nt in self.values]
        return Table(tuple(columns), tuple(zip(*columns.values(), strict=True)), legend)
