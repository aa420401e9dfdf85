"""Gravity behind the method interface."""

from collections.abc import Mapping, Sequence

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.core.settings import MANUAL, EquipmentConfig
from fieldapp.core.text import parse_number, printable
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.bodies.method import ProfileMethod
from fieldapp.methods.bodies.shapes import Shape
from fieldapp.methods.fieldwork import DemoPlan, Instrument, NextStation, Setting
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.forms import counted_numbers
from fieldapp.methods.grav.setup import (
    GravitySetup,
    checked_setup,
    correction_settings,
    override_settings,
    settings,
)
from fieldapp.methods.grav.station import GravityStation
from fieldapp.methods.grav.values import GravityValues, point_name, point_of
from fieldapp.methods.gravmag.forward import forward_grav
from fieldapp.methods.gravmag.interpretation import fit_settings
from fieldapp.methods.gravmag.shapes import dense_shapes
from fieldapp.methods.interface import Method, plain_columns
from fieldapp.methods.walk.fieldwork import ProfileFieldwork
from fieldapp.methods.walk.pickets import FARTHEST_M


class GravityFieldwork(ProfileFieldwork):
    """Leads a crew along a profile, in loops that close on a base point."""

    demo = DemoPlan(
        MANUAL,
        {11: "misread"},
        {"pickets": "41", "latitude": "55", "longitude": "37"},
        stations=1,
        display="gravimeter",
    )

    def first_station(self) -> NextStation:
        """Its own text, since the method's Russian title is too long for a name."""
        return NextStation(_("Gravity 1"), "1")

    def open_instrument(self, config: EquipmentConfig, speed: float) -> Instrument:
        raise UserError(_("No gravimeter has a driver. Type its readings, or import its file."))

    def settings(self, instrument: str) -> Sequence[Setting]:
        return settings()

    def checked_setup(self, instrument: str, texts: Mapping[str, str]) -> Json:
        return checked_setup(texts).as_json()

    def default_plan(self, setup: Json, /) -> tuple[Sequence[Json], Sequence[Json]]:
        """The first picket is the base. Every loop ends on it, and so does the day."""
        (base, *pickets), reserve = super().default_plan(setup)
        every = GravitySetup.checked(setup).base_every
        loops = (pickets[start : start + every] for start in range(0, len(pickets), every))
        return [
            base,
            *(picket for loop in loops for picket in (*loop, {**base, "base": True})),
        ], reserve

    def opening(self, has_instrument: bool) -> str:
        return _("Level the meter on the first point, which is the base, and type what it shows.")

    def task(self, position: Json) -> str:
        return _("Close the loop on the base") if position.get("base") else ""

    def describe(self, position: Json) -> str:
        if "point" in position:
            return _("Point {name}", name=position["point"])
        return super().describe(position)

    def movement(self, previous: Json | None, position: Json) -> str:
        both_placed = "x_m" in position and "x_m" in (previous or {})
        return super().movement(previous if both_placed else None, position)

    def progress(self, position: Json) -> float:
        """A point on no picket is taken at once."""
        return float(position.get("x_m", -FARTHEST_M))

    def reading_hint(self) -> str:
        return _("mGal, and the height in m if known")

    def typed_reading(self, text: str, setup: Json, position: Json) -> Json:
        numbers = [number.value for number in counted_numbers(text, self.reading_hint(), 1, 2)]
        values = GravityValues.checked(
            dict(zip(("gravity_mgal", "elevation_m"), numbers, strict=False))
        )
        return values.model_dump(exclude_defaults=True)

    def position_hint(self, setup: Json) -> str:
        return _("a picket in metres, or a name, as B2 or #17")

    def position_text(self, position: Json) -> str:
        return "#" * ("point" in position) + point_of(position)

    def typed_position(self, text: str, setup: Json, near: Json | None, /) -> Json:
        """Among points that have only names, a number is a name too."""
        name = point_name(printable(text).strip().removeprefix("#"))
        if near and "point" in near and name == near["point"]:
            return near
        if not name or (parse_number(text) and (near is None or "x_m" in near)):
            return super().typed_position(text, setup, near)
        return {"point": name}


class Gravity(ProfileMethod):
    """The gravity method."""

    name = "grav"
    fieldwork = GravityFieldwork(name)
    view_columns = plain_columns(["point", "x_m"], GravityValues.model_fields)

    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        return GravityStation(station, fit)

    def fit_settings(self) -> Sequence[Setting]:
        return [
            *fit_settings(is_magnetic=False),
            *super().fit_settings(),
            *override_settings(),
            *correction_settings(),
        ]

    def shapes(self) -> Sequence[Shape]:
        return dense_shapes()

    def forward(self, case: Json) -> Json:
        return forward_grav(case)


METHOD: Method = Gravity()
