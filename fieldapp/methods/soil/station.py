"""A soil station as the screens and the exports see it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.records import Json, Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import (
    ControlValue,
    HasFindings,
    HasModel,
    HasReducedTables,
    reading_fields,
    station_fields,
)
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.related import RelatedStations
from fieldapp.methods.soil.plot_statistics import (
    horizon_statistics,
    measure_label,
    measure_of,
    plot_name,
    statistics_table,
)
from fieldapp.methods.soil.plots import profile_plot
from fieldapp.methods.soil.reduction import reduction_of
from fieldapp.methods.soil.results import HorizonStatistics, SoilReading, SoilResult, SoilSample
from fieldapp.methods.soil.setup import plot_of
from fieldapp.methods.soil.values import (
    MILLI_AM,
    SHOWN_M3KG,
    SHOWN_SI,
    SoilPosition,
    number_text,
    with_unit,
)


def _by_plot(related: RelatedStations) -> dict[tuple[str, str], list[Station]]:
    plots: dict[tuple[str, str], list[Station]] = {}
    for station in related.stations:
        plots.setdefault(plot_of(station), []).append(station)
    return plots


class SoilStation(HasModel, HasFindings, HasReducedTables):
    """The assessment of one point: its verdicts, results, tables and plot."""

    result_key = "susceptibility_si"

    def __init__(self, station: Station, options: FitOptions | None) -> None:
        self.station = station
        self._related = (options.related if options else RelatedStations()).including(station)
        self.point = reduction_of(station, self._related)
        self.judged = self.point.judged
        if self.point.awaiting_air is not None:
            cause = _("The last sample still lacks the air after it.")
            self.flags = (Flag("air_due", Verdict.CHECK, cause, _("Read the air.")),)

    def unfinished(self) -> Json | None:
        """A sample wants the air after it, and itself again if that air shows it spoilt."""
        if again := super().unfinished():
            return again
        if (awaiting_air := self.point.awaiting_air) is not None:
            frequency = self.point.meter_readings[awaiting_air].position.frequency
            return SoilPosition(target="air", frequency=frequency).as_json()
        unstruck = [judged for judged in self.judged if not judged.reading.struck]
        if len(unstruck) < 2 or unstruck[-2].reading.step != unstruck[-1].reading.step:
            return None
        sample = unstruck[-2]
        is_spoilt = sample.in_force and sample.verdict is Verdict.REDO
        return sample.reading.position if is_spoilt else None

    def control_value(self, index: int) -> ControlValue | None:
        position, value = self.point.meter_readings[index].position, self.point.value(index)
        return None if value is None else ControlValue((position.key, position.frequency), value)

    def reading_result(self, index: int) -> SoilReading:
        point, setup = self.point, self.point.setup
        position, values = point.meter_readings[index].position, point.meter_readings[index].values
        is_sample = point.value(index) is not None
        return SoilReading(
            **reading_fields(self.judged[index]),
            **self._location_fields(),
            **position.model_dump(exclude={"mass_kg", "remanence_am"}),
            **values.model_dump(exclude={"mass_kg", "remanence_am", "density_kgm3"}),
            **point.quantities(index).result_fields(setup.field_nt),
            air_level_si=point.airs[index].level_si if is_sample else None,
            mass_kg=values.mass_kg or position.mass_kg,
            density_kgm3=point.density_kgm3(index) if is_sample else None,
            volume_cm3=setup.volume_cm3,
            field_nt=setup.field_nt,
        )

    def station_result(self) -> SoilResult:
        return SoilResult(
            **station_fields(self),
            **self._location_fields(),
            samples=self._samples,
            plot_statistics=self._statistics,
        )

    def headline(self, index: int) -> str:
        meter_reading, value = self.point.meter_readings[index], self.point.value(index)
        if meter_reading.values.overflow:
            return f"{meter_reading.position.text}: " + _("overflow")
        value = meter_reading.values.reading_si if value is None else value
        return f"{meter_reading.position.text}: {with_unit(value, meter_reading.values.per_mass)}"

    def summary(self) -> str:
        setup = self.point.setup
        return ", ".join(filter(None, (setup.site, setup.plot, setup.landscape)))

    def table(self) -> Table:
        meter_readings = self.point.meter_readings
        units = [
            SHOWN_M3KG if meter_reading.values.per_mass else SHOWN_SI
            for meter_reading in meter_readings
        ]
        rows = tuple(
            (
                meter_reading.position.text,
                number_text(meter_reading.values.reading_si, unit),
                number_text(self.point.value(n), unit),
            )
            for n, (meter_reading, unit) in enumerate(zip(meter_readings, units, strict=True))
        )
        legend = _("In 1e-8 m3/kg.") if SHOWN_M3KG in units else _("In 1e-5 SI.")
        return Table((_("Sample"), _("Read"), _("Net")), rows, legend)

    def model_table(self) -> Table | None:
        """There is no model, and the profile by horizon takes its place."""
        kinds = {
            "susceptibility_si": (_("1e-5 SI"), SHOWN_SI),
            "mass_susceptibility_m3kg": (_("1e-8 m3/kg"), SHOWN_M3KG),
            "frequency_dependence_pct": (_("fd %"), 1.0),
        }
        return self._by_sample(kinds, "susceptibility_si", "mass_susceptibility_m3kg")

    def further_tables(self) -> Sequence[Table]:
        kinds = {
            "induced_am": (_("Induced"), MILLI_AM),
            "remanence_am": (_("Remanent"), MILLI_AM),
            "total_am": (_("Sum"), MILLI_AM),
            "q_ratio": ("Q", 1.0),
        }
        legend = _("Magnetisation, mA/m. Q is remanent over induced.")
        table = self._by_sample(kinds, "remanence_am")
        return list(filter(None, (table and replace(table, legend=legend), self._plot_table())))

    def _by_sample(self, kinds: Mapping[str, tuple[str, float]], *required: str) -> Table | None:
        """A column's title and unit by its key, for the samples that have one of `required`."""
        named = zip(self.point.samples.values(), self._samples, strict=True)
        listed = [
            (sample, row)
            for sample, row in named
            if any(getattr(row, key) is not None for key in required)
        ]
        columns = {_("Sample"): [sample.position.name for sample, _row in listed]}
        for key, (title, unit) in kinds.items():
            if any(getattr(row, key) is not None for _one, row in listed):
                columns[title] = [number_text(getattr(row, key), unit) for _one, row in listed]
        return Table(tuple(columns), tuple(zip(*columns.values(), strict=True))) if listed else None

    def _plot_table(self) -> Table | None:
        if not (self._closes_plot and (rows := self._statistics)):
            return None
        name, quantity = plot_name(rows[0]), measure_label(measure_of(rows))
        if any(plot_of(self.station)):
            legend = _("Plot {name}, all points. {quantity}", name=name, quantity=quantity)
        else:
            legend = _("All points. {quantity}", quantity=quantity)
        return statistics_table(rows, legend)

    def reduced_tables(self) -> Sequence[Table]:
        return [*filter(None, [self.model_table()]), *self.further_tables()]

    def findings(self) -> Mapping[str, Sequence[Json]]:
        samples = [{**self._location_fields(), **row.to_dict()} for row in self._samples]
        # A plot's rows belong to no one station.
        blank = dict.fromkeys(("station", "station_number", "station_verdict", "station_notes"))
        blank |= dict.fromkeys(self.station.place.as_json())
        plots = (
            [{**row.to_dict(), **blank} for row in self._statistics] if self._closes_plot else []
        )
        return {"samples": samples, "plots": plots}

    def plot(self) -> Plot | None:
        return profile_plot(self.point)

    def _location_fields(self) -> dict[str, Any]:
        site, plot = plot_of(self.station)
        named = {"site": site, "plot": plot, "point": self.station.name}
        named["landscape"] = self.point.setup.landscape
        return {key: text or None for key, text in named.items()}

    @cached_property
    def _samples(self) -> list[SoilSample]:
        return [
            SoilSample(
                horizon=sample.position.horizon,
                depth_m=sample.position.depth_m,
                sample=sample.position.sample,
                **sample.quantities.result_fields(self.point.setup.field_nt),
                high_susceptibility_si=sample.high_si,
            )
            for sample in self.point.samples.values()
        ]

    @cached_property
    def _plot_stations(self) -> list[Station]:
        plots = self._related.once("soil plots", lambda: _by_plot(self._related))
        return plots[plot_of(self.station)]

    @property
    def _closes_plot(self) -> bool:
        """A plot's statistics are shown once, with its last point."""
        return self._plot_stations[-1] is self.station

    @property
    def _statistics(self) -> list[HorizonStatistics]:
        return self._related.once(
            ("soil statistics", plot_of(self.station)),
            lambda: horizon_statistics(
                [reduction_of(station, self._related) for station in self._plot_stations]
            ),
        )
