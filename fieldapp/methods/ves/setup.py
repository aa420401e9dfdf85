"""VES in the field: the set-up form, the order of the spacings, and the meter."""

from collections.abc import Mapping
from enum import StrEnum

from pydantic import Field

from drivers.catalogue import METERS
from drivers.errors import DriverError
from drivers.meter import MAINS_HZ, Mode, Settings
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel
from fieldapp.core.text import typed_numbers
from fieldapp.methods.driver_words import detail_text
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.forms import filled
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.spacing import Array, Spacing, typed_spacing
from fieldapp.physics.units import MA_PER_A, MV_PER_V

_STACKS = (1, 2, 4, 8, 16, 32)
_USUAL_CURRENT_A = 0.02
# What an OhmPi applies unless it is told otherwise.
_USUAL_VOLTAGE_V = 5.0
# A day's walk is a few hundred.
_MOST_POSITIONS = 2000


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
    target_depth_m: float | None = Field(default=None, gt=0)
    profile: str | None = None
    """The spacings of a profile, as typed. A sounding has none."""
    step_m: float | None = Field(default=None, gt=0)
    pickets: int | None = Field(default=None, gt=0)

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
        Setting("target_depth_m", _("Target depth, m")),
        Setting("profile", _("Profile at AB/2 MN/2"), shapes_plan=True),
        Setting("step_m", _("  picket step, m"), shapes_plan=True),
        Setting("pickets", _("  pickets"), shapes_plan=True),
    ]


def _choices(*numbers: float) -> tuple[tuple[str, str], ...]:
    return tuple((f"{number:g}",) * 2 for number in numbers)


def checked_setup(instrument: str, texts: Mapping[str, str]) -> Setup:
    """The set-up that the form's texts describe, or a `UserError` if the meter can't do it."""
    setup = filled(Setup, settings(instrument), texts)
    if len(setup.profile_spacings) * (setup.pickets or 1) > _MOST_POSITIONS:
        raise UserError(_("A profile has at most {count} positions.", count=_MOST_POSITIONS))
    if meter := METERS.get(instrument):
        try:
            meter.check(setup.meter_settings)
        except DriverError as error:
            raise UserError(
                _("The meter can't be set so. {detail}.", detail=detail_text(error))
            ) from None
    return setup
