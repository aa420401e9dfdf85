"""Magnetics behind the method interface."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Origin, Reading, Station
from fieldapp.core.settings import EquipmentConfig
from fieldapp.core.text import typed_numbers
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.bodies.method import ProfileMethod
from fieldapp.methods.bodies.shapes import Shape
from fieldapp.methods.fieldwork import (
    DemoPlan,
    Instrument,
    InstrumentInfo,
    LogsUnattended,
    NextStation,
    Setting,
)
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.gravmag.forward import forward_mag
from fieldapp.methods.gravmag.interpretation import fit_settings
from fieldapp.methods.gravmag.shapes import magnetic_shapes
from fieldapp.methods.interface import Method, UsesRelatedStations, plain_columns
from fieldapp.methods.mag.base_station import BaseStation
from fieldapp.methods.mag.instrument import INSTRUMENTS, Magnetometer
from fieldapp.methods.mag.rover import RoverStation
from fieldapp.methods.mag.setup import BASE, MagneticSetup, clock_settings, is_base, settings
from fieldapp.methods.mag.values import MagneticValues
from fieldapp.methods.mag.variation import days_needed, days_served
from fieldapp.methods.walk.fieldwork import ProfileFieldwork
from fieldapp.methods.walk.pickets import checked_picket_setup


class MagneticFieldwork(ProfileFieldwork, LogsUnattended):
    """Leads a rover along a profile, or logs a base station unattended."""

    demo = DemoPlan(
        "gsm19",
        {4: "poor-signal", 9: "spike"},
        {"pickets": "31", "inclination_deg": "70", "azimuth_deg": "0"},
    )

    def first_station(self) -> NextStation:
        """Its own text, since the method's Russian title is too long for a name."""
        return NextStation(_("Magnetics 1"), "1")

    def instruments(self) -> Sequence[InstrumentInfo]:
        return INSTRUMENTS

    def open_instrument(self, config: EquipmentConfig, speed: float) -> Instrument:
        return Magnetometer(config, speed)

    def settings(self, instrument: str) -> Sequence[Setting]:
        return settings(instrument)

    def checked_setup(self, instrument: str, texts: Mapping[str, str]) -> Json:
        return checked_picket_setup(MagneticSetup, settings(instrument), texts).as_json()

    def setup_brief(self, instrument: str, setup: Json) -> str:
        interval_s = self.unattended_s(setup)
        return _("base, every {seconds:g} s", seconds=interval_s) if interval_s else _("rover")

    def unattended_s(self, setup: Json) -> float | None:
        checked = MagneticSetup.checked(setup)
        return checked.interval_s if checked.role == BASE else None

    def following(self, station: Station) -> NextStation:
        return NextStation() if is_base(station) else super().following(station)

    def default_plan(self, setup: Json, /) -> tuple[Sequence[Json], Sequence[Json]]:
        return ([], []) if setup.get("role") == BASE else super().default_plan(setup)

    def describe(self, position: Json) -> str:
        if "x_m" in position:
            return super().describe(position)
        return str(position.get("point") or _("Base station"))

    def movement(self, previous: Json | None, position: Json) -> str:
        if "x_m" not in position:
            return _("Keep clear of the sensor")
        return super().movement(previous if previous and "x_m" in previous else None, position)

    def progress(self, position: Json) -> float:
        return float(position.get("x_m", 0.0))

    def position_text(self, position: Json) -> str:
        return super().position_text(position) if "x_m" in position else ""

    def reading_hint(self) -> str:
        return _("the field in nT, as 52310.4")

    def typed_reading(self, text: str, setup: Json, position: Json) -> Json:
        """The quality may follow the field, as a GSM-19 shows it."""
        numbers = [number.value for number in typed_numbers(text)]
        is_grouped = len(numbers) == 2 and abs(numbers[0]) < 1000  # As in 52 031.
        if not 1 <= len(numbers) <= 2 or is_grouped or not set(numbers[1:]) <= set(range(100)):
            raise UserError(_("Type {hint}.", hint=self.reading_hint()))
        return MagneticValues.checked(
            dict(zip(("field_nt", "quality"), numbers, strict=False))
        ).as_json()


class Magnetics(ProfileMethod, UsesRelatedStations):
    """The magnetic method."""

    name = "mag"
    fieldwork = MagneticFieldwork(name)
    view_columns = plain_columns(["x_m"], MagneticValues.model_fields)

    def groups_wanted(self, station: Station) -> Collection[Hashable]:
        if is_base(station):
            return ()
        # Before the first reading, the base of the day is made ready for it.
        begun = Reading({}, {}, Origin(), utc=station.begun_utc)
        return days_needed(replace(station, readings=station.readings or (begun,)))

    def groups_served(
        self, outline: Station, ends: Callable[[], tuple[Reading, ...]]
    ) -> Collection[Hashable]:
        readings = ends() if is_base(outline) else ()
        return days_served(replace(outline, readings=readings)) if readings else ()

    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        return BaseStation(station, fit) if is_base(station) else RoverStation(station, fit)

    def has_model(self, station: Station) -> bool:
        return not is_base(station)

    def fit_settings(self) -> Sequence[Setting]:
        return [*fit_settings(is_magnetic=True), *super().fit_settings(), *clock_settings()]

    def shapes(self) -> Sequence[Shape]:
        return magnetic_shapes()

    def forward(self, case: Json) -> Json:
        return forward_mag(case)


METHOD: Method = Magnetics()
