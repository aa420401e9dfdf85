"""VES behind the method interface."""

from collections.abc import Mapping, Sequence

from pydantic import ValidationError

from drivers.catalogue import METERS, open_meter
from fieldapp.core.errors import Refusal, first_problem
from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot
from fieldapp.core.records import Json, Station
from fieldapp.core.text import typed_numbers
from fieldapp.methods.interface import (
    Assessment,
    FitOptions,
    Instrument,
    InstrumentInfo,
    Method,
    Setting,
)
from fieldapp.methods.ves import display, plan
from fieldapp.methods.ves.forward import forward
from fieldapp.methods.ves.meter import Meter
from fieldapp.methods.ves.setup import Setup, checked_setup, settings
from fieldapp.methods.ves.sounding import Sounding
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.methods.ves.values import Values, rounding_pct
from fieldapp.physics.dc import Electrodes

_RESISTANCE_SQL = """coalesce(
    json_extract(measured, '$.voltage_v') / json_extract(measured, '$.current_a'),
    (select avg(value) from json_each(measured, '$.resistances_ohm')))"""


class Ves:
    name = "ves"
    view_columns: Mapping[str, str] = {
        "array": "json_extract(position, '$.array')",
        "ab2_m": "json_extract(position, '$.ab2_m')",
        "mn2_m": "json_extract(position, '$.mn2_m')",
        "voltage_v": "json_extract(measured, '$.voltage_v')",
        "current_a": "json_extract(measured, '$.current_a')",
        "resistance_ohm": _RESISTANCE_SQL,
        "rhoa_ohmm": f"""coalesce({_RESISTANCE_SQL} * coalesce(
            json_extract(position, '$.factor_m'), json_extract(measured, '$.written_factor_m')),
            json_extract(measured, '$.written_rhoa_ohmm'))""",
        "deviation_pct": "json_extract(measured, '$.deviation_pct')",
        "chargeability_mvv": "json_extract(measured, '$.chargeability_mvv')",
    }

    def title(self) -> str:
        return _("VES")

    def instruments(self) -> Sequence[InstrumentInfo]:
        return [
            InstrumentInfo(meter.name, meter.title, meter.standing, meter.can_stop)
            for meter in METERS.values()
        ]

    def open_instrument(self, name: str, port: str, baud: int | None, speed: float) -> Instrument:
        return Meter(open_meter(name, port, baud, speed))

    def settings(self, instrument: str) -> Sequence[Setting]:
        return settings(instrument)

    def checked_setup(self, instrument: str, texts: Mapping[str, str]) -> Json:
        return checked_setup(instrument, texts).as_json()

    def setup_brief(self, instrument: str, setup: Json) -> str:
        checked = Setup.model_validate(setup)
        if instrument not in METERS:
            return ""
        return _("{current:g} mA x{stacks}", current=checked.current_ma, stacks=checked.stacks)

    def default_plan(self, setup: Json) -> tuple[Sequence[Json], Sequence[Json]]:
        usual, further = plan.default_plan(Setup.model_validate(setup).array)
        return [one.as_json() for one in usual], [one.as_json() for one in further]

    def describe(self, position: Json) -> str:
        return Spacing.model_validate(position).describe()

    def movement(self, previous: Json | None, position: Json) -> str:
        before = None if previous is None else Spacing.model_validate(previous)
        return plan.movement(before, Spacing.model_validate(position))

    def progress(self, position: Json) -> float:
        return Spacing.model_validate(position).ab2_m

    def layout(self, position: Json) -> Electrodes:
        return Spacing.model_validate(position).electrodes

    def reading_hint(self) -> str:
        return _("U in mV and I in mA, as 41.3 200")

    def typed_reading(self, text: str, setup: Json) -> Json:
        numbers = typed_numbers(text)
        if len(numbers) != 2:
            raise Refusal(_("Type two numbers: {hint}.", hint=self.reading_hint()))
        voltage_mv, current_ma = numbers
        try:
            return Values(
                voltage_v=voltage_mv.value / 1e3,
                current_a=current_ma.value / 1e3,
                rounding_pct=rounding_pct(voltage_mv, current_ma),
                weak_v=Setup.model_validate(setup).weak_mv / 1e3,
            ).as_json()
        except ValidationError:
            raise Refusal(_("No meter shows so large a number.")) from None

    def position_hint(self, setup: Json) -> str:
        array = Setup.model_validate(setup).array
        if array.chooses_mn:
            return _("{name} and MN/2 in metres, as 80 5", name=array.spacing_name)
        return _("{name} in metres", name=array.spacing_name)

    def position_text(self, position: Json) -> str:
        spacing = Spacing.model_validate(position)
        mn2_m = spacing.mn2_m if spacing.array.chooses_mn else None
        return " ".join(f"{length:g}" for length in (spacing.ab2_m, mn2_m) if length)

    def typed_position(self, text: str, setup: Json, near: Json | None) -> Json:
        known = None if near is None else Spacing.model_validate(near)
        array = known.array if known else Setup.model_validate(setup).array
        lengths: list[float | None] = [number.value for number in typed_numbers(text)]
        if array.chooses_mn and len(lengths) == 1 and known:
            lengths.append(known.mn2_m)
        if len(lengths) != 1 + array.chooses_mn:
            raise Refusal(_("Type {hint}.", hint=self.position_hint({"array": array})))
        fields = dict(zip(("ab2_m", "mn2_m"), lengths, strict=False))
        try:
            segment = known and known.segment
            return Spacing.model_validate({"array": array, "segment": segment, **fields}).as_json()
        except ValidationError as error:
            raise Refusal(first_problem(error) + ".") from None

    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        return Sounding(station, fit)

    def line_plot(self, assessments: Sequence[Assessment]) -> Plot | None:
        soundings = [one for one in assessments if isinstance(one, Sounding)]
        names = [sounding.station.name for sounding in soundings]
        return display.line_plot(names, [sounding.curve for sounding in soundings])

    def forward(self, case: Json) -> Json:
        return forward(case)


METHOD: Method = Ves()
