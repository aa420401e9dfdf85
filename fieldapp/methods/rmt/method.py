"""RMT behind the method interface."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

from pydantic import ValidationError

from drivers.meter import ProtocolSource
from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Reading, Station
from fieldapp.core.settings import MANUAL, EquipmentConfig
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fieldwork import (
    CorrectsSetup,
    DemoPlan,
    Instrument,
    InstrumentInfo,
    ProcessedRecord,
    Recomputed,
    RecordsTimeSeries,
    Samples,
    Setting,
)
from fieldapp.methods.fit_options import MODEL_OPTIONS, FitOptions
from fieldapp.methods.forms import counted_numbers, typed_khz_as_hz
from fieldapp.methods.interface import (
    DesignsSurveys,
    DrawsMaps,
    DrawsSections,
    FitsJointly,
    InvertsLines,
    Method,
    Picture,
    PictureOptions,
    RotatesAxes,
    SurveyDesign,
    TiesLines,
    UsesRelatedStations,
    plain_columns,
)
from fieldapp.methods.rmt import recomputing, sections, setup
from fieldapp.methods.rmt.fit_choices import fit_settings
from fieldapp.methods.rmt.forward import forward
from fieldapp.methods.rmt.instrument import RmtReceiver
from fieldapp.methods.rmt.section_fit_choices import inversion_settings
from fieldapp.methods.rmt.setup import RecordPosition, RmtSetup, describe, position_of
from fieldapp.methods.rmt.station import RmtStation
from fieldapp.methods.rmt.tensor import rotate_axes
from fieldapp.methods.rmt.tying import tie_line
from fieldapp.methods.rmt.values import LineValues, SpectralLine
from fieldapp.methods.ves import neighbours
from fieldapp.physics.units import HZ_PER_KHZ

if TYPE_CHECKING:
    from fieldapp.methods.inverted_section import InvertedSection

# No display shows more.
_MOST_TYPED_OHMM = 1e9


class RmtFieldwork(RecordsTimeSeries, CorrectsSetup):
    """Leads a crew through an RMT station: band by band, or line by line when typed."""

    demo = DemoPlan("rmt5", {1: "dead-channel"}, {"cable": "400 0 500"}, "gts1")

    def instruments(self) -> Sequence[InstrumentInfo]:
        return [
            InstrumentInfo(
                name,
                title,
                ProtocolSource.PROVISIONAL,
                can_stop=True,
                has_profile=True,
                has_transmitter=True,
                has_memory=True,
            )
            for name, title in (("rmt5", "RMT-5"), ("rmt4", "RMT-4"))
        ]

    def open_instrument(self, config: EquipmentConfig, speed: float) -> Instrument:
        return RmtReceiver(config, speed)

    def settings(self, instrument: str) -> Sequence[Setting]:
        return setup.settings(instrument)

    def checked_setup(self, instrument: str, texts: Mapping[str, str]) -> Json:
        return setup.checked_setup(instrument, texts).as_json()

    def default_plan(self, fields: Json, /) -> tuple[Sequence[Json], Sequence[Json]]:
        plan = setup.default_plan(RmtSetup.model_validate(fields), fields.get("instrument", MANUAL))
        return [position.as_json() for position in plan], []

    def opening(self, has_instrument: bool) -> str:
        if has_instrument:
            return _("Lay out the lines and coils. With everyone clear of any cable, press Space.")
        return _("Lay out the lines and coils, and type the resistivity and the phase.")

    def describe(self, position: Json) -> str:
        return describe(position_of(position))

    def movement(self, previous: Json | None, position: Json) -> str:
        parsed = position_of(position)
        if isinstance(parsed, SpectralLine):
            return ""
        if parsed.tuning is None:
            return _("Transmitter off; stand clear of the coils")
        if previous is not None and previous.get("cable_number") != parsed.cable_number:
            return _(
                "Change cables; then {khz:g} kHz, {amperes:g} A",
                khz=parsed.tuning.frequency_hz / HZ_PER_KHZ,
                amperes=parsed.tuning.current_a,
            )
        return _(
            "Transmitter at {khz:g} kHz, {amperes:g} A",
            khz=parsed.tuning.frequency_hz / HZ_PER_KHZ,
            amperes=parsed.tuning.current_a,
        )

    def progress(self, position: Json) -> float:
        return float(position.get("base_hz") or position.get("frequency_hz") or 0)

    def layout(self, fields: Json, position: Json, /) -> Json:
        parsed = position_of(position)
        tuning = parsed.tuning if isinstance(parsed, RecordPosition) else None
        return {
            "base_hz": tuning.frequency_hz if tuning else None,
            "current_a": tuning.current_a if tuning else 0.0,
            "cable": parsed.cable.as_json() if parsed.cable else None,
        }

    def reading_hint(self) -> str:
        return _("ohm m and degrees, as 120 47.5")

    def typed_reading(self, text: str, setup: Json, position: Json) -> Json:
        if "band" in position:
            raise UserError(_("A band is recorded, not typed. Insert a line first, as 18.3 xy."))
        rhoa_ohmm, phase_deg = (
            number.value for number in counted_numbers(text, self.reading_hint(), 2)
        )
        if not 0 <= rhoa_ohmm <= _MOST_TYPED_OHMM or abs(phase_deg) > 180:
            raise UserError(
                _("A resistivity is positive, and a phase is from -180 to 180 degrees.")
            )
        return LineValues(rhoa_ohmm=rhoa_ohmm, phase_deg=phase_deg).as_json()

    def position_hint(self, setup: Json) -> str:
        return _("D2, or D1 1.125 for a base, or 18.3 xy in kHz")

    def position_text(self, position: Json) -> str:
        parsed = position_of(position)
        if isinstance(parsed, SpectralLine):
            return f"{parsed.frequency_hz / HZ_PER_KHZ:g} {parsed.component}"
        return parsed.band + (f" {parsed.base_hz / HZ_PER_KHZ:g}" if parsed.base_hz else "")

    def typed_position(self, text: str, fields: Json, near: Json | None, /) -> Json:
        checked, words = RmtSetup.model_validate(fields), text.lower().split()
        cable = (position_of(near).cable if near else None) or next(
            iter(checked.typed_cables), None
        )
        names = [word for word in words if word in {"xy", "yx", "d1", "d2", "d3", "d4"}]
        hz = typed_khz_as_hz(" ".join(word for word in words if word not in names))
        band = names[0].upper() if names and names[0].startswith("d") else None
        if len(names) > 1 or len(hz) > 1 or not (hz or band):
            raise UserError(_("Type {hint}.", hint=self.position_hint(fields)))
        try:
            if band is None:
                return SpectralLine.model_validate(
                    {"frequency_hz": hz[0], "component": (*names, "xy")[0], "cable": cable}
                ).as_json()
            based = setup.record_position_at(hz[0], cable, checked).as_json() if hz else {}
            if based and near and "cable_number" in near:
                based["cable_number"] = near["cable_number"]
            return RecordPosition.model_validate({**based, "band": band}).as_json()
        except ValidationError as error:
            raise UserError(first_problem(error) + ".") from None

    def process_record(
        self, station: Station, record: Reading, samples: Samples
    ) -> ProcessedRecord:
        return recomputing.process_new_record(station, record, samples)

    def correctable_settings(self) -> Sequence[Setting]:
        return setup.correctable_settings()

    def corrected_setup(self, fields: Json, texts: Mapping[str, str], /) -> Json:
        return setup.corrected_setup(fields, texts)

    def shared_setup_note(self, texts: Json, /) -> str:
        if not texts.get("cable"):
            return ""
        return _(
            "All these stations now lie at one place from the cable. If they don't, give the "
            "cable's ends, or each station its own."
        )

    def recompute(
        self, before: Station, after: Station, keys: Collection[str], samples: Samples
    ) -> Recomputed:
        return recomputing.recompute(before, after, keys, samples)


class Rmt(
    FitsJointly,
    RotatesAxes,
    TiesLines,
    DrawsSections,
    DrawsMaps,
    DesignsSurveys,
    UsesRelatedStations,
    InvertsLines,
):
    """Radiomagnetotellurics: soundings by frequency, with radio stations or a grounded cable."""

    name = "rmt"
    fieldwork = RmtFieldwork(name)
    fit_options = (*MODEL_OPTIONS, "layers", "smooth", "anisotropic", "joint")
    sections, usual_sections, maps = sections.KINDS, sections.USUAL, sections.MAP_KINDS
    is_cut_by_frequency = True
    view_columns = plain_columns(
        ["frequency_hz", "component"], ["rhoa_ohmm", "phase_deg", "error_pct", "coherence"]
    )

    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        return RmtStation(station, fit)

    def groups_wanted(self, station: Station) -> Collection[Hashable]:
        return neighbours.groups_wanted(station)

    def groups_served(
        self, outline: Station, ends: Callable[[], tuple[Reading, ...]]
    ) -> Collection[Hashable]:
        return neighbours.groups_served(outline)

    def choose_related(self, station: Station, outlines: Sequence[Station]) -> Sequence[Station]:
        return neighbours.nearest_among(station, outlines)

    def fit_settings(self) -> Sequence[Setting]:
        return fit_settings()

    def choose_partners(
        self, station: Station, candidates: Sequence[Station], warn: Callable[[str], None]
    ) -> tuple[Station, ...]:
        """One VES. Any other candidate is passed on too, and has no say in the fit."""
        soundings = sum(candidate.method == "ves" for candidate in candidates)
        if soundings > 1:
            raise UserError(
                _(
                    "{option.joint}: several VES are named '{name}'. Put the pair on a line of its "
                    "own, or give just those two as the sources.",
                    name=station.name,
                )
            )
        if not soundings:
            warn(
                _(
                    "{option.joint}: no VES is named '{name}', so it is fitted alone.",
                    name=station.name,
                )
            )
        return tuple(candidates)

    def tie_line(
        self, line: Sequence[Assessment], fit: FitOptions, places: PictureOptions, strength: float
    ) -> list[Assessment]:
        return tie_line(line, fit.layers.count, places, strength)

    def rotate(self, station: Station, degrees: float) -> Station:
        return rotate_axes(station, degrees)

    def section(self, kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
        return sections.section(kind, line, options)

    def map(self, kind: str, stations: Sequence[Assessment], options: PictureOptions) -> Picture:
        return sections.area_map(kind, stations, options)

    def inversion_settings(self) -> Sequence[Setting]:
        return inversion_settings()

    def invert_line(
        self,
        line: Sequence[Assessment],
        fit: FitOptions,
        places: PictureOptions,
        show_progress: Callable[[str], object],
    ) -> "InvertedSection":
        from fieldapp.methods.rmt.section_fit import invert_line  # Not at start-up.

        return invert_line(line, fit, places, show_progress)

    def design(self, case: Json) -> SurveyDesign:
        from fieldapp.methods.rmt.planning.design import design  # Not at start-up.

        return design(case)

    def forward(self, case: Json) -> Json:
        return forward(case)


METHOD: Method = Rmt()
