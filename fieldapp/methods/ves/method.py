"""VES behind the method interface."""

from collections.abc import Mapping, Sequence

from pydantic import ValidationError

from drivers.catalogue import METERS, open_meter
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.core.settings import EquipmentConfig
from fieldapp.core.text import typed_numbers
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fieldwork import Demo, Fieldwork, Instrument, InstrumentInfo, Setting
from fieldapp.methods.fit_options import MODEL_OPTIONS, FitOptions
from fieldapp.methods.forms import counted_numbers
from fieldapp.methods.interface import (
    Design,
    DesignsSurveys,
    DrawsMaps,
    DrawsSections,
    FitsModels,
    Method,
    Picture,
    PictureOptions,
    Stitches,
    TiesLines,
    plain_columns,
)
from fieldapp.methods.ves import maps, plan, sections
from fieldapp.methods.ves.forward import forward
from fieldapp.methods.ves.instrument import VesMeter
from fieldapp.methods.ves.planning.design import design
from fieldapp.methods.ves.profile import VesProfile, is_profile
from fieldapp.methods.ves.setup import Setup, checked_setup, settings
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.methods.ves.spacing import Array, Spacing, typed_spacing
from fieldapp.methods.ves.stitching import STITCHES
from fieldapp.methods.ves.values import Values, rounding_pct
from fieldapp.physics.dc.layered import Electrodes
from fieldapp.physics.units import MA_PER_A, MV_PER_V

_USUAL_PICKETS = 50
_RESISTANCE_SQL = """coalesce(
    json_extract(measured, '$.voltage_v') / json_extract(measured, '$.current_a'),
    (select avg(value) from json_each(measured, '$.resistances_ohm')))"""


class VesFieldwork(Fieldwork):
    """How VES is measured: its meters, its form, its plan, and what the operator types."""

    demo = Demo("sas1000", {4: "open-circuit", 11: "misplaced", 16: "garbled"})

    def instruments(self) -> Sequence[InstrumentInfo]:
        return [
            InstrumentInfo(meter.name, meter.title, meter.standing, meter.can_stop)
            for meter in METERS.values()
        ]

    def open_instrument(self, config: EquipmentConfig, speed: float) -> Instrument:
        return VesMeter(open_meter(config.instrument, config.port, config.baud, speed))

    def settings(self, instrument: str) -> Sequence[Setting]:
        return settings(instrument)

    def checked_setup(self, instrument: str, texts: Mapping[str, str]) -> Json:
        return checked_setup(instrument, texts).as_json()

    def setup_brief(self, instrument: str, setup: Json) -> str:
        checked = Setup.model_validate(setup)
        if instrument in METERS and checked.voltage_v is not None:
            return _("{voltage:g} V x{stacks}", voltage=checked.voltage_v, stacks=checked.stacks)
        if instrument not in METERS or checked.current_ma is None:
            return ""
        return _("{current:g} mA x{stacks}", current=checked.current_ma, stacks=checked.stacks)

    def default_plan(self, setup: Json) -> tuple[Sequence[Json], Sequence[Json]]:
        checked = Setup.model_validate(setup)
        if spacings := checked.profile_spacings:
            step_m = checked.step_m or 2 * (spacings[0].half_mn_m or spacings[0].ab2_m / 2)
            walk = plan.profile_plan(spacings, step_m, checked.pickets or _USUAL_PICKETS)
            return [spacing.as_json() for spacing in walk], []
        usual, further = plan.default_plan(checked.array)
        return [spacing.as_json() for spacing in usual], [spacing.as_json() for spacing in further]

    def describe(self, position: Json) -> str:
        return Spacing.model_validate(position).describe()

    def movement(self, previous: Json | None, position: Json) -> str:
        before = None if previous is None else Spacing.model_validate(previous)
        return plan.movement(before, Spacing.model_validate(position))

    def progress(self, position: Json) -> float:
        spacing = Spacing.model_validate(position)
        return spacing.ab2_m if spacing.x_m is None else spacing.x_m

    def layout(self, setup: Json, position: Json) -> Electrodes:
        return Spacing.model_validate(position).electrodes

    def reading_hint(self) -> str:
        return _("U in mV and I in mA, as 41.3 200")

    def typed_reading(self, text: str, setup: Json, position: Json) -> Json:
        voltage_mv, current_ma = counted_numbers(text, self.reading_hint(), 2)
        try:
            return Values(
                voltage_v=voltage_mv.value / MV_PER_V,
                current_a=current_ma.value / MA_PER_A,
                rounding_pct=rounding_pct(voltage_mv, current_ma),
                weak_v=Setup.model_validate(setup).weak_mv / MV_PER_V,
            ).as_json()
        except ValidationError:
            raise UserError(_("No meter shows so large a number.")) from None

    def position_hint(self, setup: Json) -> str:
        checked = Setup.model_validate(setup)
        if checked.profile:
            return _("x in metres, then the spacing if it changes")
        if checked.array.chooses_mn:
            return _("{name} and MN/2 in metres, as 80 5", name=checked.array.spacing_name)
        return _("{name} in metres", name=checked.array.spacing_name)

    def position_text(self, position: Json) -> str:
        spacing = Spacing.model_validate(position)
        lengths = (position.get(key) for key in _typed_keys(spacing.array, spacing))
        return " ".join(f"{length:g}" for length in lengths if length is not None)

    def typed_position(self, text: str, setup: Json, near: Json | None) -> Json:
        known = None if near is None else Spacing.model_validate(near)
        array = known.array if known else Setup.model_validate(setup).array
        keys, lengths = _typed_keys(array, known), [number.value for number in typed_numbers(text)]
        if not (1 if known else len(keys)) <= len(lengths) <= len(keys):
            raise UserError(_("Type {hint}.", hint=self.position_hint({**setup, "array": array})))
        kept = {key: (near or {}).get(key) for key in (*keys, "segment", "y_m")}
        return typed_spacing(array, kept | dict(zip(keys, lengths, strict=False))).as_json()


class Ves(FitsModels, Stitches, TiesLines, DrawsSections, DrawsMaps, DesignsSurveys):
    """Vertical electrical sounding and resistivity profiling."""

    name = "ves"
    fieldwork = VesFieldwork(name)
    fit_options = (*MODEL_OPTIONS, "layers", "smooth", "stitch", "joint")
    sections: Sequence[str] = sections.KINDS
    usual_sections: Sequence[str] = ("pseudo", "geoelectric")
    maps: Sequence[str] = maps.KINDS
    is_cut_by_spacing = True
    view_columns: Mapping[str, str] = {
        **plain_columns(["array", "ab2_m", "x_m", "mn2_m"], ["voltage_v", "current_a"]),
        "resistance_ohm": _RESISTANCE_SQL,
        "rhoa_ohmm": f"""coalesce({_RESISTANCE_SQL} * coalesce(
            json_extract(position, '$.factor_m'), json_extract(measured, '$.written_factor_m')),
            json_extract(measured, '$.written_rhoa_ohmm'))""",
        **plain_columns([], ["deviation_pct", "chargeability_mvv"]),
    }

    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        return VesProfile(station) if is_profile(station) else VesSounding(station, fit)

    def has_model(self, station: Station) -> bool:
        return not is_profile(station)

    def stitches(self) -> Sequence[tuple[str, str]]:
        labels = (_("to the last MN"), _("to the first MN"), _("to their average"), _("none"))
        return list(zip(labels, STITCHES, strict=True))

    def tied(
        self, line: Sequence[Assessment], fit: FitOptions, places: PictureOptions, strength: float
    ) -> list[Assessment]:
        return sections.tie_line(line, fit, places, strength)

    def section(self, kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
        return sections.section(kind, line, options)

    def map(self, kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
        return maps.area_map(kind, stations, options)

    def design(self, case: Json) -> Design:
        return design(case)

    def forward(self, case: Json) -> Json:
        return forward(case)


def _typed_keys(array: Array, like: Spacing | None) -> list[str]:
    """The lengths of a position, in the order in which they are typed."""
    is_walked = like is not None and like.x_m is not None
    return ["x_m"] * is_walked + ["ab2_m"] + ["mn2_m"] * array.chooses_mn


METHOD: Method = Ves()
