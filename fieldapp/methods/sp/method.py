"""Self-potential behind the method interface."""

from collections.abc import Mapping, Sequence

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.core.settings import MANUAL, EquipmentConfig
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.bodies.method import ProfileMethod
from fieldapp.methods.bodies.shapes import Shape
from fieldapp.methods.fieldwork import DemoPlan, Instrument, InstrumentInfo, NextStation, Setting
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.forms import counted_numbers
from fieldapp.methods.interface import Method, plain_columns
from fieldapp.methods.sp.instrument import INSTRUMENTS, Terrameter, Voltmeter
from fieldapp.methods.sp.setup import SpSetup, checked_setup, plan_positions, settings
from fieldapp.methods.sp.shapes import forward, shapes
from fieldapp.methods.sp.station import SpProfile, place_text
from fieldapp.methods.sp.values import SpPosition, SpValues
from fieldapp.methods.walk.fieldwork import ProfileFieldwork

_PAIR_WORDS = ("pair", "base", "пара", "база")
_SWAPPED = "swapped"


class SpFieldwork(ProfileFieldwork):
    """Leads a crew along a profile, with a fixed base or by leapfrogging."""

    demo = DemoPlan(
        "scpi-dmm", {5: "unsettled", 11: "spike"}, {"pickets": "41", "check_every": "21"}
    )

    def instruments(self) -> Sequence[InstrumentInfo]:
        return INSTRUMENTS

    def open_instrument(self, config: EquipmentConfig, speed: float) -> Instrument:
        return (Voltmeter if config.instrument == "scpi-dmm" else Terrameter)(config, speed)

    def settings(self, instrument: str) -> Sequence[Setting]:
        return settings(instrument != MANUAL)

    def checked_setup(self, instrument: str, texts: Mapping[str, str]) -> Json:
        return checked_setup(texts).as_json()

    def setup_brief(self, instrument: str, setup: Json) -> str:
        return _("fixed base") if SpSetup.checked(setup).survey == "fixed" else _("leapfrog")

    def first_station(self) -> NextStation:
        return NextStation(_("SP 1"), "1")

    def default_plan(self, setup: Json, /) -> tuple[Sequence[Json], Sequence[Json]]:
        return [position.brief() for position in plan_positions(SpSetup.checked(setup))], []

    def opening(self, has_instrument: bool) -> str:
        wiring = _("The base or rear electrode goes to the meter's minus.")
        if has_instrument:
            return f"{wiring} " + _("Set the electrodes, and press Space.")
        return f"{wiring} " + _("Set the electrodes, and type the millivolts.")

    def describe(self, position: Json) -> str:
        place = SpPosition.checked(position)
        if place.from_m is None or place.is_pair:
            return place_text(place)
        return _("{picket} from {metres:.8g}", picket=place_text(place), metres=place.from_m)

    def movement(self, previous: Json | None, position: Json) -> str:
        place, before = SpPosition.checked(position), SpPosition.checked(previous or {})
        if place.is_pair and before.swapped and not place.swapped:
            return _("Side by side, with the leads as at first")
        if place.is_pair and before.x_m is not None and before.from_m is None:
            return _("Back to the base: both side by side")
        if place.is_pair:
            return _("Set both electrodes side by side")
        if before.is_pair or before.x_m is None or place.x_m is None:
            if place.from_m is None:
                return _("Minus on the base, plus on the picket")
            return _("Swap the leads: plus in front") if place.swapped else _("Plus in front")
        if place.swapped != before.swapped and place.rear == before.front:
            return _("Rear electrode to the front; swap the leads")
        if place.rear != before.rear and place.from_m is not None:
            return _("Move the minus electrode to {metres:.8g} m", metres=place.from_m)
        return super().movement(previous, position)

    def progress(self, position: Json) -> float:
        """A leg lies at its middle, so one that closes a loop doesn't turn the plan round."""
        known_m = [position[key] for key in ("x_m", "near_m") if key in position] or [0.0]
        return float(known_m[0] + position.get("from_m", known_m[0])) / 2

    def reading_hint(self) -> str:
        return _("the voltage in mV with its sign, as -42.5")

    def typed_reading(self, text: str, setup: Json, position: Json) -> Json:
        (raw_mv,) = counted_numbers(text, self.reading_hint(), 1)
        return SpValues.checked({"raw_mv": raw_mv.value}).as_json()

    def position_hint(self, setup: Json) -> str:
        return _("the picket in metres, as 120; with the rear one, as 120 110; or pair")

    def position_text(self, position: Json) -> str:
        place = SpPosition.checked(position)
        pickets = [f"{x_m:.10g}" for x_m in (place.x_m, place.from_m) if x_m is not None]
        words = ["pair"] if place.x_m is None else pickets
        return " ".join([*words, *[_SWAPPED] * place.swapped])

    def typed_position(self, text: str, setup: Json, near: Json | None, /) -> Json:
        """A picket alone is read from the same base as `near`."""
        words, beside = text.lower().split(), SpPosition.checked(near or {})
        swapped = _SWAPPED in words
        words = [word for word in words if word != _SWAPPED]
        if len(words) == 1 and words[0] in _PAIR_WORDS:
            return SpPosition(near_m=self.progress(near or {}), swapped=swapped).brief()
        if len(words) not in (1, 2):
            raise UserError(_("Type {hint}.", hint=self.position_hint(setup)))
        picket = super().typed_position
        x_m, *rear_m = (picket(word, setup, near)["x_m"] for word in words)
        if rear_m:
            return SpPosition(x_m=x_m, from_m=rear_m[0], swapped=swapped).brief()
        swapped |= beside.swapped
        return SpPosition(x_m=x_m, from_m=beside.from_m, base=beside.base, swapped=swapped).brief()


class SelfPotential(ProfileMethod):
    """The self-potential method."""

    name = "sp"
    fieldwork = SpFieldwork(name)
    view_columns = plain_columns(["x_m", "from_m"], ["raw_mv", "deviation_mv"])

    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        return SpProfile(station, fit)

    def shapes(self) -> Sequence[Shape]:
        return shapes()

    def forward(self, case: Json) -> Json:
        return forward(case)


METHOD: Method = SelfPotential()
