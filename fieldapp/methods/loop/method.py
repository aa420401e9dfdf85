"""Loop sounding behind the method interface, with its meter and its forward problem."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from drivers.meter import Control
from drivers.scpi_lcr import STANDING, ScpiLcr
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json, Reading, Station
from fieldapp.core.settings import EquipmentConfig
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.fieldwork import (
    DemoPlan,
    DriverAdapter,
    Fieldwork,
    Instrument,
    InstrumentInfo,
    NextStation,
    RawMeasurement,
    Setting,
    TimeSeriesWriter,
)
from fieldapp.methods.fit_options import MODEL_OPTIONS, FitOptions
from fieldapp.methods.forms import counted_numbers, frequency_text, typed_khz_as_hz
from fieldapp.methods.interface import (
    DrawsSections,
    FitsModels,
    Method,
    Picture,
    PictureOptions,
    UsesRelatedStations,
    plain_columns,
)
from fieldapp.methods.layers.models import EmModel, batches
from fieldapp.methods.loop.sections import KINDS, section
from fieldapp.methods.loop.setup import Setup, checked_setup, is_baseline, settings
from fieldapp.methods.loop.station import LoopStation
from fieldapp.methods.loop.values import HIGHEST_HZ, LOWEST_HZ, LoopValues, Position
from fieldapp.methods.titles import titles
from fieldapp.physics.em.loop import increments
from fieldapp.physics.units import HZ_PER_KHZ, MICROHENRY_H

INSTRUMENTS: Sequence[InstrumentInfo] = (
    InstrumentInfo("scpi-lcr", "SCPI LCR (E4980A)", STANDING, can_stop=True),
)

# A model may be asked about far lower frequencies than any meter has.
_Frequency = Annotated[float, Field(ge=1e-4, le=HIGHEST_HZ)]


class LcrMeter(DriverAdapter[ScpiLcr]):
    """An LCR meter, whose measurements become loop values."""

    def __init__(self, config: EquipmentConfig, speed: float) -> None:
        super().__init__(ScpiLcr(config.port, config.baud, speed))

    def measure(
        self, setup: Json, position: Json, control: Control, writer: TimeSeriesWriter
    ) -> RawMeasurement:
        """A reading with a bad status is kept too, for the checks to judge."""
        frequency_hz = Position.checked(position).frequency_hz
        reading = self._driver.measure(frequency_hz, Setup.checked(setup).averages, control)
        values = LoopValues(
            resistance_ohm=reading.resistance_ohm,
            inductance_h=reading.inductance_h,
            status=reading.status,
        )
        return RawMeasurement(values.as_json(), reading.raw)


class _Case(FrozenModel):
    model: EmModel
    frequency_hz: tuple[_Frequency, ...] = Field(min_length=1)


def forward(case: Json) -> Json:
    """The increments of a case's `model` at each of its `frequency_hz`."""
    checked, setup = _Case.checked(case), Setup.checked(case)
    if (setup.radius_m is None) == (setup.side_m is None):
        raise UserError(_("Give the loop either radius_m, or side_m if it is square."))
    model = checked.model
    delta_r_ohm, delta_l_h = np.hstack(
        [
            increments(model.rho_ohmm, model.thickness_m, some_hz, **vars(setup.loop))
            for some_hz in batches(checked.frequency_hz, len(model.rho_ohmm))
        ]
    )
    note = {"loop_note": setup.square_note} if setup.side_m else {}
    return {"delta_r_ohm": delta_r_ohm.tolist(), "delta_l_h": delta_l_h.tolist(), **note}


class LoopFieldwork(Fieldwork):
    """How a loop is measured: its meter, its form, its sweep, and what the operator types."""

    demo = DemoPlan("scpi-lcr", {3: "overload"}, {"radius_m": "25", "turns": "2"}, stations=3)

    def instruments(self) -> Sequence[InstrumentInfo]:
        return INSTRUMENTS

    def open_instrument(self, config: EquipmentConfig, speed: float) -> Instrument:
        return LcrMeter(config, speed)

    def settings(self, instrument: str) -> Sequence[Setting]:
        return settings(instrument)

    def checked_setup(self, instrument: str, texts: Mapping[str, str]) -> Json:
        return checked_setup(instrument, texts).as_json()

    def setup_brief(self, instrument: str, setup: Json) -> str:
        checked = Setup.checked(setup)
        size = _("r {radius:.3g} m x{turns}", radius=checked.loop.radius_m, turns=checked.turns)
        if checked.side_m:
            size = _("{side:g} m square as {circle}", side=checked.side_m, circle=size)
        return f"{size}, " + _("baseline sweep") if checked.is_baseline else size

    def first_station(self) -> NextStation:
        """The baseline sweep. It is number 0, so that the soundings count from 1."""
        return NextStation(f"{titles()[self._method_name]} 0", "1", {"ground": "baseline"})

    def following(self, station: Station) -> NextStation:
        return NextStation(setup={"ground": "survey"})

    def default_plan(self, setup: Json, /) -> tuple[Sequence[Json], Sequence[Json]]:
        return [{"frequency_hz": hz} for hz in Setup.checked(setup).sweep_hz], []

    def opening(self, has_instrument: bool) -> str:
        if has_instrument:
            return _("Lay the loop clear of metal, step away from it, and press Space.")
        return _("Lay the loop clear of metal, read the meter, and type R and L.")

    def describe(self, position: Json) -> str:
        return frequency_text(position["frequency_hz"])

    def movement(self, previous: Json | None, position: Json) -> str:
        return _("Keep the loop still")

    def progress(self, position: Json) -> float:
        return float(position["frequency_hz"])

    def reading_hint(self) -> str:
        return _("R in ohm and L in uH, as 2.514 248.3")

    def typed_reading(self, text: str, setup: Json, position: Json) -> Json:
        ohm, microhenries = counted_numbers(text, self.reading_hint(), 2)
        typed = {"resistance_ohm": ohm.value, "inductance_h": microhenries.value * MICROHENRY_H}
        return LoopValues.checked(typed).as_json()

    def position_hint(self, setup: Json) -> str:
        return _("the frequency in kHz, as 12.5")

    def position_text(self, position: Json) -> str:
        return f"{position['frequency_hz'] / HZ_PER_KHZ:.10g}"

    def typed_position(self, text: str, setup: Json, near: Json | None, /) -> Json:
        hz = typed_khz_as_hz(text)
        if len(hz) != 1 or not LOWEST_HZ <= hz[0] <= HIGHEST_HZ:
            raise UserError(_("Type {hint}.", hint=self.position_hint(setup)))
        return {"frequency_hz": hz[0]}


class LoopMethod(FitsModels, DrawsSections, UsesRelatedStations):
    """Frequency sounding by the impedance of one loop."""

    name = "loop"
    fieldwork = LoopFieldwork(name)
    fit_options = (*MODEL_OPTIONS, "layers")
    sections = usual_sections = KINDS
    view_columns = plain_columns(["frequency_hz"], LoopValues.model_fields)

    def groups_wanted(self, station: Station) -> Collection[Hashable]:
        return [] if is_baseline(station) else ["baseline"]

    def groups_served(
        self, outline: Station, ends: Callable[[], tuple[Reading, ...]]
    ) -> Collection[Hashable]:
        return ["baseline"] if is_baseline(outline) else []

    def assess(self, station: Station, fit: FitOptions | None) -> Assessment:
        return LoopStation(station, fit)

    def has_model(self, station: Station) -> bool:
        return not is_baseline(station)

    def section(self, kind: str, line: Sequence[Assessment], options: PictureOptions) -> Picture:
        return section(kind, line, options)

    def forward(self, case: Json) -> Json:
        return forward(case)


METHOD: Method = LoopMethod()
