"""How an RMT station is set up, and the records that its plan calls for."""

from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import Field, ValidationError

from drivers import gts1
from drivers.errors import DriverError
from drivers.rmt5 import BANDS
from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json
from fieldapp.core.settings import MANUAL
from fieldapp.core.text import typed_numbers
from fieldapp.methods.fieldwork import Setting, driver_error_text
from fieldapp.methods.forms import frequency_text, parse_form, typed_khz_as_hz
from fieldapp.methods.rmt.geometry import CABLE_KEYS, CableLayout
from fieldapp.methods.rmt.values import Frequency, Recording, SourceCable, SpectralLine
from fieldapp.physics.units import HZ_PER_KHZ

# The radio stations start at 10 kHz, and these two bands hold them all.
_RADIO_BANDS = ("D2", "D4")
# A cable's inductance lets less current through at higher frequencies: amperes up to each, in Hz.
_CURRENT_UP_TO = {3e3: 3.2, 3e4: 2.4, float("inf"): 0.8}
# Some thousands of periods of each band's lowest frequency.
_SECONDS = {"D1": 4.0, "D2": 1.0, "D3": 1.0, "D4": 0.25}
# No receiver samples fast enough for more.
_HIGHEST_BASE_HZ = 1e7
# A typed sounding asks for three frequencies a decade.
_TYPED_KHZ = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


class RecordPosition(FrozenModel):
    """A record's position: the band, and the transmitter if there is one."""

    band: Literal["D1", "D2", "D3", "D4"]
    base_hz: Frequency | None = None
    current_a: float | None = Field(default=None, gt=0)
    duty: float | None = Field(default=None, gt=0, le=1)
    seconds: float | None = Field(default=None, gt=0, le=600)
    cable: SourceCable | None = None
    cable_number: Literal[2] | None = None
    """Marks the records of the second cable, where the plan has two."""

    @property
    def tuning(self) -> gts1.Tuning | None:
        if self.base_hz is None:
            return None
        return gts1.Tuning(
            self.base_hz, self.current_a or usual_current_a(self.base_hz), self.duty or 1
        )

    def length_s(self, setup: "RmtSetup") -> float:
        return self.seconds or setup.seconds or _SECONDS[self.band]


class RmtSetup(CableLayout):
    """How an RMT station is set up. Its fields are the form's keys."""

    base_khz: str = "1.125 10.575 105.075"
    """Their odd harmonics miss those of 50 and 60 Hz."""
    most_a: float | None = Field(default=None, gt=0)
    duty: float | None = Field(default=None, gt=0, le=1)
    seconds: float | None = Field(default=None, gt=0, le=600)
    dipole_m: float = Field(default=20.0, gt=0)
    permittivity: float | None = Field(default=None, ge=1, le=100)


def usual_current_a(base_hz: float) -> float:
    """The current that a usual cable lets through at this frequency."""
    return next(current_a for up_to_hz, current_a in _CURRENT_UP_TO.items() if base_hz <= up_to_hz)


def band_of(base_hz: float) -> str:
    """The band that holds most of a base frequency's first harmonics."""
    return next((name for name in ("D1", "D2") if 3 * base_hz <= BANDS[name].high_hz), "D4")


def settings(instrument: str) -> list[Setting]:
    """The fields of the set-up form."""
    form = [Setting("cable", _("Cable: L along off"), shapes_plan=True)]
    if instrument != MANUAL:
        form += [
            Setting("cable_ends", _("  or ends, lat lon"), shapes_plan=True, is_shared=True),
            Setting("cable_ends_m", _("  or ends, x y"), shapes_plan=True, is_shared=True),
            Setting("azimuth_deg", _("  x from north, °")),
            Setting("base_khz", _("  base, kHz"), RmtSetup().base_khz, shapes_plan=True),
            Setting("most_a", _("  most current, A"), shapes_plan=True),
            Setting("duty", _("  duty, 0 to 1"), shapes_plan=True),
            Setting("seconds", _("Record, s")),
            Setting("dipole_m", _("Electric line, m"), "20"),
        ]
    return [*form, Setting("permittivity", _("Permittivity"))]


def correctable_settings() -> list[Setting]:
    """Those that may be given after the records were taken."""
    keys = {*CABLE_KEYS, "azimuth_deg", "base_khz", "dipole_m", "permittivity"}
    return [setting for setting in settings("rmt5") if setting.key in keys]


def corrected_setup(setup: Json, texts: Mapping[str, str]) -> Json:
    """A cable that is given in one way replaces one that was given in another."""
    given = [setting for setting in correctable_settings() if setting.key in texts]
    checked = parse_form(RmtSetup, given, texts)
    if not all(0 < hz < _HIGHEST_BASE_HZ for hz in typed_khz_as_hz(checked.base_khz) or [0]):
        raise UserError(_("Give the base frequencies in kHz, as 1.125 10.575."))
    # Counting the cables also refuses texts that describe none.
    is_replaced = checked.cable_count > 0 or any(key in texts for key in CABLE_KEYS)
    dropped = {*texts, *(CABLE_KEYS if is_replaced else ())}
    kept = {key: value for key, value in setup.items() if key not in dropped}
    return kept | {key: value for key, value in checked.as_json().items() if key in texts}


def checked_setup(instrument: str, texts: Mapping[str, str]) -> RmtSetup:
    setup = parse_form(RmtSetup, settings(instrument), texts)
    typed_numbers(setup.base_khz)  # Without a cable the plan would not look at them.
    try:
        default_plan(setup, instrument)
    except ValidationError as error:
        raise UserError(first_problem(error) + ".") from None
    return setup


def default_plan(setup: RmtSetup, instrument: str) -> list[RecordPosition] | list[SpectralLine]:
    """The lines to type by hand, or the records to make: radio bands, or a cable's bases."""
    # A cable that is given by its ends is placed once the record has brought a GNSS fix.
    cables: Sequence[SourceCable | None] = setup.typed_cables or [None] * setup.cable_count
    if instrument == MANUAL:
        return [
            SpectralLine(frequency_hz=khz * HZ_PER_KHZ, cable=cable)
            for cable in cables or [None]
            for khz in _TYPED_KHZ
        ]
    if not setup.cable_count:
        return [RecordPosition.model_validate({"band": band}) for band in _RADIO_BANDS]
    return [
        record_position_at(hz, cable, setup).model_copy(update={"cable_number": number})
        for number, cable in zip((None, 2), cables, strict=False)
        for hz in typed_khz_as_hz(setup.base_khz)
    ]


def record_position_at(
    base_hz: float, cable: SourceCable | None, setup: RmtSetup
) -> RecordPosition:
    """The record for a base frequency, once it is clear that the transmitter can send it."""
    current_a = min(usual_current_a(base_hz), setup.most_a or float("inf"))
    fields = {"band": band_of(base_hz), "base_hz": base_hz, "current_a": current_a}
    position = RecordPosition.model_validate({**fields, "duty": setup.duty, "cable": cable})
    try:
        gts1.check_tuning(gts1.Tuning(base_hz, current_a, setup.duty or 1))
    except DriverError as error:
        raise UserError(
            _("The transmitter can't be set so. {detail}.", detail=driver_error_text(error))
        ) from None
    return position


def record_position(position: Json, recording: Recording) -> Json:
    """A record's position with the source that it has. A repeat is known by the same position.

    A record from a file has none at first. It gets its band, or else its rate.
    """
    source = recording.model_dump(mode="json", include={"base_hz", "cable"})
    bands = (
        name
        for name, band in BANDS.items()
        if recording.band_hz == (band.low_hz, band.high_hz) and recording.rate_hz == band.rate_hz
    )
    if band := position.get("band") or next(bands, None):
        return RecordPosition.checked({**position, **source, "band": band}).as_json()
    return {"rate_hz": recording.rate_hz} | {key: value for key, value in source.items() if value}


def position_of(position: Json) -> RecordPosition | SpectralLine:
    """Parse a stored position, which is a record's if it names a band, and else a line's."""
    return (
        RecordPosition.model_validate(position)
        if "band" in position
        else SpectralLine.model_validate(position)
    )


def describe(position: RecordPosition | SpectralLine) -> str:
    if isinstance(position, SpectralLine):
        return f"{frequency_text(position.frequency_hz)} {position.component}"
    if position.base_hz is None:
        return _("{band}, radio stations", band=position.band)
    text = _("{band}, base {khz:g} kHz", band=position.band, khz=position.base_hz / HZ_PER_KHZ)
    return text + (", " + _("second cable") if position.cable_number else "")
