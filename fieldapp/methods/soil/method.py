"""Soil susceptibility behind the method interface."""

from collections.abc import Collection, Hashable, Mapping, Sequence

from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.core.settings import MANUAL, EquipmentConfig
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fieldwork import DemoPlan, Fieldwork, Instrument, InstrumentInfo, Setting
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.interface import (
    DrawsMaps,
    DrawsSections,
    Method,
    Picture,
    PictureOptions,
    UsesRelatedStations,
    plain_columns,
)
from fieldapp.methods.soil import typed_input
from fieldapp.methods.soil.instrument import INSTRUMENTS, Susceptometer
from fieldapp.methods.soil.plots import plots_picture
from fieldapp.methods.soil.setup import SoilSetup, checked_setup, plot_of, settings, unit_labels
from fieldapp.methods.soil.station import SoilStation
from fieldapp.methods.soil.values import SoilPosition

_DEMO_SETUP = {
    "site": "Hill",
    "plot": "1",
    "landscape": "slope",
    "horizons": "A 10 11.2 30; AB 30 12.6; B 55 13.9 12; C 100 15.1",
    "frequencies": "both",
    "range": "0.1",
}


class SoilFieldwork(Fieldwork):
    """Leads the operator through a point's samples, and parses what is typed."""

    demo = DemoPlan("ms2", {4: "jump", 7: "overflow"}, _DEMO_SETUP, stations=3)

    def instruments(self) -> Sequence[InstrumentInfo]:
        return INSTRUMENTS

    def open_instrument(self, config: EquipmentConfig, speed: float) -> Instrument:
        return Susceptometer(config, speed)

    def settings(self, instrument: str) -> Sequence[Setting]:
        return settings(instrument)

    def checked_setup(self, instrument: str, texts: Mapping[str, str]) -> Json:
        return checked_setup(instrument, texts).as_json()

    def setup_brief(self, instrument: str, setup: Json) -> str:
        checked = SoilSetup.checked(setup)
        units = unit_labels()[checked.units]
        return units if instrument == MANUAL else f"x{checked.range} {units}"

    def default_plan(self, setup: Json, /) -> tuple[Sequence[Json], Sequence[Json]]:
        return [position.as_json() for position in SoilSetup.checked(setup).plan], []

    def opening(self, has_instrument: bool) -> str:
        if has_instrument:
            return _("Check the meter's range and units against the set-up, and press Space.")
        return _("Zero the meter in the air, read it, and type what it shows.")

    def describe(self, position: Json) -> str:
        text = SoilPosition.checked(position).text
        return text if position.get("target") == "sample" else text[:1].upper() + text[1:]

    def movement(self, previous: Json | None, position: Json) -> str:
        now = SoilPosition.checked(position)
        task = {
            "zero": _("Empty the sensor, to zero it"),
            "air": _("Empty the sensor"),
            "sample": _("Put the sample to the sensor"),
        }[now.target]
        if now.frequency == (SoilPosition.checked(previous).frequency if previous else None):
            return task
        return (_("Switch to HF") if now.frequency == "high" else _("Switch to LF")) + f". {task}"

    def progress(self, position: Json) -> float:
        """The order of horizons is the operator's, so what is inserted is read at once."""
        return 0.0

    def reading_hint(self) -> str:
        return typed_input.reading_hint()

    def typed_reading(self, text: str, setup: Json, position: Json) -> Json:
        unit_si = SoilSetup.checked(setup).unit_si
        return typed_input.typed_reading(text, unit_si, SoilPosition.checked(position)).as_json()

    def position_hint(self, setup: Json) -> str:
        return typed_input.position_hint()

    def position_text(self, position: Json) -> str:
        return typed_input.position_text(SoilPosition.checked(position))

    def typed_position(self, text: str, setup: Json, near: Json | None, /) -> Json:
        return typed_input.typed_position(
            text, SoilPosition.checked(near or {}).frequency
        ).as_json()


class SoilSusceptibility(DrawsSections, DrawsMaps, UsesRelatedStations):
    """The soil method. The points of one plot are related, since they share its statistics."""

    name = "soil"
    fieldwork = SoilFieldwork(name)
    # The same picture: of one line, and of the whole survey.
    sections = maps = ("plots",)
    view_columns = plain_columns(["target", "horizon", "depth_m", "frequency"], ["reading_si"])

    def groups_wanted(self, station: Station) -> Collection[Hashable]:
        return [plot_of(station)]

    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        return SoilStation(station, fit)

    def section(self, kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
        return self.map(kind, line, options)

    def map(self, kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
        return plots_picture(
            [station.point for station in stations if isinstance(station, SoilStation)]
        )


METHOD: Method = SoilSusceptibility()
