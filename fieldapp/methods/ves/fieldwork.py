"""VES in the field: the set-up form, the order of the spacings, and the meter."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import StrEnum

from pydantic import Field, ValidationError, field_validator

from drivers.catalogue import METERS, open_meter
from drivers.errors import DriverError
from drivers.meter import MAINS_HZ, Control, Measurement, Mode, ResistivityMeter, Settings
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json
from fieldapp.core.settings import EquipmentConfig
from fieldapp.core.text import WrittenNumber, typed_numbers
from fieldapp.methods.fieldwork import (
    DemoPlan,
    DriverAdapter,
    Fieldwork,
    Instrument,
    InstrumentInfo,
    RawMeasurement,
    Setting,
    TimeSeriesWriter,
    driver_error_text,
)
from fieldapp.methods.fit_options import TargetKind
from fieldapp.methods.forms import counted_numbers, parse_form
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.spacing import Array, Spacing, typed_spacing
from fieldapp.methods.ves.values import VesValues, rounding_pct
from fieldapp.physics.dc.layered import Electrodes
from fieldapp.physics.units import MA_PER_A, MV_PER_V

_STACKS = (1, 2, 4, 8, 16, 32)
_USUAL_CURRENT_A = 0.02
# What an OhmPi applies unless it is told otherwise.
_USUAL_VOLTAGE_V = 5.0
_USUAL_PICKETS = 50
_NO_TARGET = "none"
# A day's walk is a few hundred.
_MOST_POSITIONS = 2000

_AB2_M = (1.5, 3, 4.5, 6, 9, 15, 25, 40, 65, 100, 150, 225, 325, 500, 750, 1000, 1500)
_FURTHER_AB2_M = (2000, 3000, 4500, 6000)
_FIRST_MN2_M = 0.5
# MN/2 widens to the value at the first AB/2, and the gate covers that AB/2 and the next.
_WIDER_MN2_M: dict[float, float] = {15: 5, 65: 20, 225: 75, 750: 250, 2000: 500}
# Electrode separations for the arrays that have only one length.
_SEPARATION_M = (1, 1.5, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300)
_FURTHER_SEPARATION_M = (500, 700, 1000)
_WENNER_AB2_PER_A = 1.5


class MeasuringMode(StrEnum):
    """What the meter is asked to measure."""

    RESISTIVITY = "resistivity"
    IP = "ip"
    SP = "sp"
    """Resistivity, with the self-potential between M and N read first."""


class Setup(FrozenModel):
    """How a station is set up.

    Its fields are the form's keys. Those of the meter are absent when readings are typed.
    """

    array: Array = Array.SCHLUMBERGER
    current_ma: float | None = Field(default=None, gt=0)
    voltage_v: float | None = Field(default=None, gt=0)
    """The transmitter's, for a meter that is set by voltage."""
    stacks: int | None = Field(default=None, gt=0)
    mode: MeasuringMode | None = None
    mains_hz: int | None = Field(default=None, gt=0)
    weak_mv: float = Field(default=limits.WEAK_V * MV_PER_V, gt=0)
    target: TargetKind | None = None
    target_depth_m: float | None = Field(default=None, gt=0)
    profile: str | None = None
    """The spacings of a profile, as typed. A sounding has none."""
    step_m: float | None = Field(default=None, gt=0)
    pickets: int | None = Field(default=None, gt=0)

    @field_validator("target", mode="before")
    @classmethod
    def _none_is_no_target(cls, given: object) -> object:
        return None if given == _NO_TARGET else given

    @property
    def profile_spacings(self) -> list[Spacing]:
        lengths = [number.value for number in typed_numbers(self.profile or "")]
        each = 1 + self.array.chooses_mn
        if len(lengths) % each:
            raise UserError(_("For a profile, give each spacing with its MN/2, as 50 10 100 10."))
        rows = (lengths[start : start + each] for start in range(0, len(lengths), each))
        return [
            typed_spacing(self.array, dict(zip(("ab2_m", "mn2_m"), row, strict=False)))
            for row in rows
        ]

    @property
    def meter_settings(self) -> Settings:
        return Settings(
            mode=Mode.IP if self.mode is MeasuringMode.IP else Mode.RESISTIVITY,
            current_a=(self.current_ma or 0) / MA_PER_A,
            stacks=self.stacks or 1,
            mains_hz=self.mains_hz or MAINS_HZ[0],
            transmitter_v=self.voltage_v,
        )


def settings(instrument: str) -> list[Setting]:
    """The rows of the set-up form for this instrument."""
    arrays = tuple((array.label, array.value) for array in Array)
    form = [Setting("array", _("Array"), Array.SCHLUMBERGER.value, arrays, shapes_plan=True)]
    targets = (
        (_("none"), _NO_TARGET),
        (_("Resistive base"), "resistive"),
        (_("Conductive base"), "conductive"),
    )
    if meter := METERS.get(instrument):
        if meter.currents_a:
            usual_a = min(meter.currents_a, key=lambda current_a: abs(current_a - _USUAL_CURRENT_A))
            currents = _choices(*(current_a * MA_PER_A for current_a in meter.currents_a))
            form.append(
                Setting("current_ma", _("Current, mA"), f"{usual_a * MA_PER_A:g}", currents)
            )
        if meter.voltages_v:
            voltages = _choices(*meter.voltages_v)
            form.append(Setting("voltage_v", _("Voltage, V"), f"{_USUAL_VOLTAGE_V:g}", voltages))
        modes = {
            Mode.RESISTIVITY: (_("Resistivity"), MeasuringMode.RESISTIVITY.value),
            Mode.IP: (_("With IP"), MeasuringMode.IP.value),
            Mode.SP: (_("With SP"), MeasuringMode.SP.value),
        }
        offered = tuple(choice for mode, choice in modes.items() if mode in meter.modes)
        form += [
            Setting("stacks", _("Stacks"), "4", _choices(*_STACKS)),
            Setting("mode", _("Measure"), MeasuringMode.RESISTIVITY.value, offered),
            Setting("mains_hz", _("Mains, Hz"), str(MAINS_HZ[0]), _choices(*MAINS_HZ)),
        ]
    weak_v = limits.WEAK_V_BY_METER.get(instrument, limits.WEAK_V)
    return [
        *form,
        Setting("weak_mv", _("Weak under, mV"), f"{weak_v * MV_PER_V:g}"),
        Setting("target", _("Target"), _NO_TARGET, targets),
        Setting("target_depth_m", _("Target depth, m")),
        Setting("profile", _("Profile at AB/2 MN/2"), shapes_plan=True),
        Setting("step_m", _("  picket step, m"), shapes_plan=True),
        Setting("pickets", _("  pickets"), shapes_plan=True),
    ]


def _choices(*numbers: float) -> tuple[tuple[str, str], ...]:
    return tuple((f"{number:g}",) * 2 for number in numbers)


def checked_setup(instrument: str, texts: Mapping[str, str]) -> Setup:
    """The set-up that the form's texts describe, or a `UserError` if the meter can't do it."""
    setup = parse_form(Setup, settings(instrument), texts)
    if len(setup.profile_spacings) * (setup.pickets or 1) > _MOST_POSITIONS:
        raise UserError(_("A profile has at most {count} positions.", count=_MOST_POSITIONS))
    if meter := METERS.get(instrument):
        try:
            meter.check(setup.meter_settings)
        except DriverError as error:
            raise UserError(
                _("The meter can't be set so. {detail}.", detail=driver_error_text(error))
            ) from None
    return setup


def default_plan(array: Array) -> tuple[list[Spacing], list[Spacing]]:
    """Return the usual spacings, and those that follow if the sounding isn't deep enough."""
    last_m: float
    if array.chooses_mn:
        spacings, last_m = _gated(array), _AB2_M[-1]
    else:
        scale = _WENNER_AB2_PER_A if array is Array.WENNER else 1
        lengths = (*_SEPARATION_M, *_FURTHER_SEPARATION_M)
        spacings = [Spacing(array=array, ab2_m=scale * length) for length in lengths]
        last_m = scale * _SEPARATION_M[-1]
    usual = [spacing for spacing in spacings if spacing.ab2_m <= last_m]
    return usual, spacings[len(usual) :]


def profile_plan(spacings: Sequence[Spacing], step_m: float, pickets: int) -> list[Spacing]:
    """Every spacing at each picket, and then on to the next."""
    return [
        Spacing(
            array=spacing.array,
            ab2_m=spacing.ab2_m,
            mn2_m=spacing.mn2_m,
            x_m=round(picket * step_m, 6),
        )
        for picket in range(pickets)
        for spacing in spacings
    ]


def _gated(array: Array) -> list[Spacing]:
    """The usual spacings with their gates, ordered so that each step moves only one pair.

    At a gate, read with the short MN and then the long one. Move A and B to the next spacing, and
    read with the long MN and then the short one.
    """
    lengths = []
    mn2_m = _FIRST_MN2_M
    leaving: float | None = None
    for ab2_m in (*_AB2_M, *_FURTHER_AB2_M):
        lengths.append((ab2_m, mn2_m))
        if leaving is not None:
            lengths.append((ab2_m, leaving))
            leaving = None
        elif ab2_m in _WIDER_MN2_M:
            mn2_m, leaving = _WIDER_MN2_M[ab2_m], mn2_m
            lengths.append((ab2_m, mn2_m))
    return [Spacing(array=array, ab2_m=ab2_m, mn2_m=mn2_m) for ab2_m, mn2_m in lengths]


def movement(previous: Spacing | None, spacing: Spacing) -> str:
    """Name the electrodes that move, with their distances from the station."""
    if previous is not None and previous.electrodes == spacing.electrodes:
        return _("Again, at the same places")
    before = previous.electrodes if previous else (None,) * 4
    moved = {
        name: place
        for name, place, was in zip("ABMN", spacing.electrodes, before, strict=True)
        if place is not None and place != was
    }
    parts = []
    for pair in ("AB", "MN"):
        first, second = (moved.get(name) for name in pair)
        if first is not None and second is not None and first == -second and spacing.x_m is None:
            parts.append(_("{pair} to {length:g} m", pair=", ".join(pair), length=abs(first)))
        else:
            parts += [f"{name} {moved[name]:+g}" for name in pair if name in moved]
    return _("Move {electrodes}", electrodes="; ".join(parts))


class VesMeter(DriverAdapter[ResistivityMeter]):
    """A resistivity meter, whose measurements become VES values."""

    def measure(
        self, setup: Json, position: Json, control: Control, writer: TimeSeriesWriter
    ) -> RawMeasurement:
        checked = Setup.model_validate(setup)
        settings, sp = checked.meter_settings, None
        if checked.mode is MeasuringMode.SP:
            sp = self._driver.measure(replace(settings, mode=Mode.SP), control)
        earlier = sp.raw if sp else b""
        try:
            measured = self._driver.measure(settings, control)
        except DriverError as error:
            raise DriverError(error.fault, error.detail, earlier + error.raw) from error
        return RawMeasurement(_values(measured, sp, checked).as_json(), earlier + measured.raw)


def _values(measured: Measurement, sp: Measurement | None, setup: Setup) -> VesValues:
    window_s = sum(measured.windows_s)
    # Not checked here: whatever a driver has understood is saved, and judged afterwards.
    return VesValues.model_construct(
        voltage_v=measured.voltage_v,
        current_a=measured.current_a,
        rounding_pct=WrittenNumber(measured.voltage_v, measured.voltage_step_v).rounding_pct,
        deviation_pct=measured.deviation_pct,
        stacks=measured.stacks,
        clipped=measured.clipped or None,
        current_assumed=not measured.current_measured or None,
        weak_v=setup.weak_mv / MV_PER_V,
        sp_v=sp.voltage_v if sp else None,
        chargeability_mvv=MV_PER_V * sum(measured.chargeability_s) / window_s if window_s else None,
        decay_s=measured.chargeability_s or None,
        windows_s=measured.windows_s or None,
        phase_mrad=measured.phase_mrad,
        transmitter_v=measured.transmitter_v,
    )


class VesFieldwork(Fieldwork):
    """How VES is measured: its meters, its form, its plan, and what the operator types."""

    demo = DemoPlan("sas1000", {4: "open-circuit", 11: "misplaced", 16: "garbled"})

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
            walk = profile_plan(spacings, step_m, checked.pickets or _USUAL_PICKETS)
            return [spacing.as_json() for spacing in walk], []
        usual, further = default_plan(checked.array)
        return [spacing.as_json() for spacing in usual], [spacing.as_json() for spacing in further]

    def describe(self, position: Json) -> str:
        return Spacing.model_validate(position).describe()

    def movement(self, previous: Json | None, position: Json) -> str:
        before = None if previous is None else Spacing.model_validate(previous)
        return movement(before, Spacing.model_validate(position))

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
            return VesValues(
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


def _typed_keys(array: Array, like: Spacing | None) -> list[str]:
    """The lengths of a position, in the order in which they are typed."""
    is_walked = like is not None and like.x_m is not None
    return ["x_m"] * is_walked + ["ab2_m"] + ["mn2_m"] * array.chooses_mn
