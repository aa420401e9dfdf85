"""Long-cable profiling behind the method interface."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence

from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import FrozenModel, Json, Station
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.cable import limits, maps, sections
from fieldapp.methods.cable.fit.soundings import SOUNDING_METHODS
from fieldapp.methods.cable.instrument import INSTRUMENTS, KanEmmReceiver
from fieldapp.methods.cable.interpretation import fit_settings
from fieldapp.methods.cable.setup import CableSetup, Frequency, Length, checked_setup, settings
from fieldapp.methods.cable.station import CableProfile
from fieldapp.methods.cable.values import COMPONENTS, CableValues
from fieldapp.methods.fieldwork import DemoPlan, Instrument, InstrumentInfo, NextStation, Setting
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.forms import counted_numbers
from fieldapp.methods.interface import (
    DrawsConclusions,
    DrawsMaps,
    DrawsSections,
    FitsModels,
    Method,
    Picture,
    PictureOptions,
    UsesRelatedStations,
    plain_columns,
)
from fieldapp.methods.layers.models import EmModel
from fieldapp.methods.walk.fieldwork import ProfileFieldwork
from fieldapp.methods.walk.pickets import Distance
from fieldapp.physics.em.cable_weights import NEAREST_M, distances_m
from fieldapp.physics.em.layered import cable_fields, is_within_reach

_NUMBER = re.compile("[0-9]{1,9}")


class CableFieldwork(ProfileFieldwork):
    """Leads a crew along the profiles, with two components at each picket, cable after cable."""

    demo = DemoPlan(
        "kan-emm",
        {4: "weak", 11: "swapped"},
        {"first_m": "80", "pickets": "17", "profiles": "3"},
        stations=3,
    )

    def instruments(self) -> Sequence[InstrumentInfo]:
        return INSTRUMENTS

    def open_instrument(self, config: EquipmentConfig, speed: float) -> Instrument:
        return KanEmmReceiver(config, speed)

    def settings(self, instrument: str) -> Sequence[Setting]:
        return settings()

    def checked_setup(self, instrument: str, texts: Mapping[str, str]) -> Json:
        return checked_setup(texts).as_json()

    def setup_brief(self, instrument: str, setup: Json) -> str:
        checked = CableSetup.checked(setup)
        return _("{cable}, {frequency:g} Hz", cable=checked.cable, frequency=checked.frequency_hz)

    def first_station(self) -> NextStation:
        return NextStation("1", "1")

    def following(self, station: Station) -> NextStation:
        """The next profile, or after the last one the first again, with the cable moved on."""
        setup, line = CableSetup.checked(station.setup), station.line or station.name.split("/")[-1]
        numbers = _NUMBER.findall(line)
        moved = {"along_m": setup.along_m + setup.profile_step_m}
        cable, by = setup.cable, 1
        if (int(numbers[-1]) if numbers else 1) == setup.profiles:
            cable, by = _next_cable(cable), 1 - setup.profiles
            moved = {
                "along_m": setup.along_m + by * setup.profile_step_m,
                "cable_at_m": setup.cable_at_m + setup.cable_step_m,
                "first_m": setup.first_m + setup.cable_step_m,
            }
        line = _shift_line_number(line, by)
        texts = {key: f"{value:.12g}" for key, value in moved.items()}
        texts |= {"cable": cable, "boreholes": "", **super().following(station).setup}
        return NextStation(line if cable == CableSetup().cable else f"{cable}/{line}", line, texts)

    def default_plan(self, setup: Json, /) -> tuple[Sequence[Json], Sequence[Json]]:
        """Without the pickets that are too near the cable."""
        at_m = CableSetup.checked(setup).cable_at_m
        pickets, reserve = super().default_plan(setup)
        clear = [picket for picket in pickets if abs(picket["x_m"] - at_m) >= limits.NEAR_CABLE_M]
        return clear or pickets, reserve

    def opening(self, has_instrument: bool) -> str:
        return f"{super().opening(has_instrument)} " + _("For Hy the coil lies across the cable.")

    def task(self, position: Json) -> str:
        if position.get("take") == "ex":
            return _("Lay MN along the cable for Ex")
        if position.get("take") == "hz":
            return _("Turn the coil upright for Hz")
        return _("Turn the coil level for Hy")

    def describe(self, position: Json) -> str:
        return f"{super().describe(position)}, {position.get('take', 'hy').title()}"

    def reading_hint(self) -> str:
        return _("the amplitude in mV, or Hy and then Hz or Ex, as 12.4 18.1")

    def typed_reading(self, text: str, setup: Json, position: Json) -> Json:
        numbers = [number.value for number in counted_numbers(text, self.reading_hint(), 1, 2)]
        if min(numbers) < 0:
            raise UserError(_("An amplitude has no sign. Type it as the receiver shows it."))
        pair = "hy", CableSetup.checked(setup).second
        keys = pair if len(numbers) == 2 else (position.get("take", "hy"),)
        values = CableValues.checked(dict(zip(keys, numbers, strict=True)))
        return values.model_dump(exclude_defaults=True)

    def position_hint(self, setup: Json) -> str:
        second = CableSetup.checked(setup).second
        return _("the picket in metres, as 120, or 120 {component}", component=second)

    def position_text(self, position: Json) -> str:
        return f"{super().position_text(position)} {position.get('take', '')}".strip()

    def typed_position(self, text: str, setup: Json, near: Json | None, /) -> Json:
        """A table's row keeps a geometry of its own."""
        words = text.lower().split()
        component = words.pop() if words and words[-1] in COMPONENTS else "hy"
        if component not in ("hy", CableSetup.checked(setup).second):
            raise UserError(_("Type {hint}.", hint=self.position_hint(setup)))
        kept = {key: value for key, value in (near or {}).items() if key != "take"}
        picket = super().typed_position(" ".join(words), setup, near)
        return {**kept, **picket, **({} if component == "hy" else {"take": component})}


class CableProfiling(FitsModels, DrawsSections, DrawsMaps, UsesRelatedStations, DrawsConclusions):
    """Profiling across a long grounded cable, to find conductors and say where to drill."""

    name = "cable"
    fieldwork = CableFieldwork(name)
    has_pickets = True
    other_methods = SOUNDING_METHODS
    sections, usual_sections, maps = sections.KINDS, sections.USUAL, maps.KINDS
    is_cut_by_frequency = True
    view_columns = plain_columns(["x_m"], CableValues.model_fields)

    def groups_wanted(self, station: Station) -> Collection[Hashable]:
        """In the field, a profile is set against those of its own cable position."""
        setup = CableSetup.checked(station.setup)
        return [(setup.cable, setup.cable_at_m)]

    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        return CableProfile(station, fit)

    def fit_settings(self) -> Sequence[Setting]:
        return fit_settings()

    def section(self, kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
        return sections.section(kind, line, options)

    def map(self, kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
        return maps.area_map(kind, stations, options)

    def conclusions(self, stations: Sequence[Assessment]) -> Sequence[Table]:
        return maps.ranked_targets(stations)

    def forward(self, case: Json) -> Json:
        return forward_ratios(case)


class _ForwardCase(FrozenModel):
    model: EmModel
    frequency_hz: Frequency
    source_length_m: Length
    receivers_m: tuple[tuple[Distance, Distance], ...] = Field(min_length=1)


def forward_ratios(case: Json) -> Json:
    """The `forward` command's answer: abs(Hz/Hy) and abs(Ex/Hy) at each receiver."""
    checked = _ForwardCase.checked(case)
    ratios = [_ratios(checked, receiver_m) for receiver_m in checked.receivers_m]
    return {
        "hz_over_hy": [hz for hz, _ex in ratios],
        "ex_over_hy_ohm": [ex for _hz, ex in ratios],
    }


def _ratios(
    case: _ForwardCase, receiver_m: tuple[float, float]
) -> tuple[float | None, float | None]:
    earth, length_m = case.model.earth, case.source_length_m
    place = "[{:g}, {:g}]".format(*receiver_m)
    if distances_m(length_m, receiver_m)[0] < NEAREST_M:
        raise UserError(_("The receiver at {place} lies on the cable. Move it aside.", place=place))
    if not is_within_reach(case.frequency_hz, earth.permittivity, length_m, receiver_m):
        text = _("The receiver at {place} is too many wavelengths from the cable.", place=place)
        raise UserError(text)
    fields = cable_fields(earth, [case.frequency_hz], length_m, receiver_m)
    hy, hz, ex = (float(abs(field[0])) for field in (fields.hy, fields.hz, fields.ex))
    return (hz / hy, ex / hy) if hy else (None, None)


def _next_cable(name: str) -> str:
    """After A1B1 comes A2B2."""
    following, count = _NUMBER.subn(lambda number: str(int(number[0]) + 1), name)
    return following if count else f"{name} 2"


def _shift_line_number(line: str, by: int) -> str:
    """Add to the last number in a line's name. A name with no number is the first."""
    if not (numbers := list(_NUMBER.finditer(line))):
        return f"{line} {1 + by}" if by else line
    last = numbers[-1]
    width = len(last[0]) if last[0].startswith("0") else 1
    return f"{line[: last.start()]}{int(last[0]) + by:0{width}}{line[last.end() :]}"


METHOD: Method = CableProfiling()
