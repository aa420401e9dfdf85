"""The TOML beside a record: the station, and all that turns its samples into fields."""

import json
import re
from typing import Annotated, Any

from pydantic import ConfigDict, Field, ValidationError, field_validator

from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Place, Station
from fieldapp.core.text import printable
from fieldapp.formats.nested import toml_table
from fieldapp.formats.table.decoding import decode
from fieldapp.methods.rmt.values import Cable, Channel, Frequency, Recording

# Far wider than any instrument's, and narrow enough that no product of them overflows.
Scale = Annotated[float, Field(gt=1e-9, lt=1e9)]
Distance = Annotated[float, Field(ge=-1e6, le=1e6)]

_OWN_KEY = re.compile(r"^[ \t]*[\"']?(channels|gain|dipole_m|profile)[\"']?\s*=", re.I | re.M)
_FIRST_TABLE = re.compile(r"^[ \t]*\[+\s*[A-Za-z]", re.M)
_CABLE_KEYS = {
    "source_length_m": "length_m",
    "along_m": "along_m",
    "offset_m": "offset_m",
    "source_azimuth_deg": "azimuth_deg",
}
_SETUP_KEYS = {"permittivity", "azimuth_deg"}


class Description(FrozenModel):
    """Nothing is required here, since a WAV's header or a profile may give it."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    station: str = ""
    line: str = ""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    elevation_m: float | None = None
    accuracy_m: Annotated[float, Field(ge=0)] | None = None
    x_m: float | None = None
    y_m: float | None = None
    borehole_m: Scale | None = None
    permittivity: Annotated[float, Field(ge=1, le=100)] | None = None
    azimuth_deg: float | None = None
    simulated: bool = False

    profile: str | None = None
    channels: Annotated[tuple[Channel, ...], Field(min_length=2)] | None = None
    gain: tuple[Scale, ...] | None = None
    full_scale_mv: Scale | None = None
    dipole_m: Scale | None = None
    coil_mv_per_nt: Scale | None = None
    coil_table: tuple[tuple[Frequency, Scale, float], ...] = ()
    rate_hz: Frequency | None = None
    band: str | None = None
    band_hz: tuple[Annotated[float, Field(ge=0)], Frequency] | None = None
    frames: Annotated[int, Field(ge=0, lt=2**63)] | None = None

    base_hz: Frequency | None = None
    source_length_m: Annotated[float, Field(gt=0, le=1e5)] | None = None
    along_m: Distance | None = None
    offset_m: Distance | None = None
    source_azimuth_deg: float = 0.0

    @field_validator("channels", mode="before")
    @classmethod
    def _in_lower_case(cls, given: object) -> object:
        return [str(name).strip().lower() for name in given] if isinstance(given, list) else given

    @field_validator("gain", mode="before")
    @classmethod
    def _as_list(cls, given: object) -> object:
        return given if isinstance(given, list) else [given]

    def cable(self) -> Cable | None:
        if (self.source_length_m, self.along_m, self.offset_m) == (None, None, None):
            return None
        if self.source_length_m is None or (self.along_m, self.offset_m) == (None, None):
            raise UserError(_("a cable needs source_length_m, and along_m or offset_m. Add them."))
        return Cable(
            length_m=self.source_length_m,
            along_m=self.along_m or 0.0,
            offset_m=self.offset_m or 0.0,
            azimuth_deg=self.source_azimuth_deg,
        )

    def bare_station(self, unnamed: str) -> Station:
        return Station(
            method="rmt",
            name=printable(self.station).strip() or printable(unnamed),
            line=printable(self.line).strip(),
            place=Place(**self.model_dump(include=set(Place.model_fields))),
            setup=self.model_dump(include=_SETUP_KEYS, exclude_none=True),
        )


def record_keys(content: bytes) -> set[str]:
    """The keys that mark a record's TOML, even one with a slip in it. A profile has none."""
    top = _FIRST_TABLE.split(decode(content, None)[0], maxsplit=1)[0]
    return {key.lower() for key in _OWN_KEY.findall(top)}


def read_description(content: bytes) -> tuple[Description, list[str]]:
    """With a warning for each key that means nothing here."""
    table = toml_table(decode(content, None)[0].replace("\N{NO-BREAK SPACE}", " "))
    table = {key.lower(): value for key, value in table.items()}
    try:
        description = Description.model_validate(table)
    except ValidationError as error:
        cause = printable(first_problem(error))
        raise UserError(_("the TOML has a wrong value: {cause}.", cause=cause)) from None
    if (description.latitude is None) != (description.longitude is None):
        raise UserError(_("the TOML needs both latitude and longitude, or neither."))
    return description, [
        _("{key} in the TOML is not known, and is left out.", key=printable(key))
        for key in table
        if key not in Description.model_fields
    ]


def description_of(recording: Recording, station: Station) -> bytes:
    cable = recording.cable.as_json() if recording.cable else {}
    simulated = any(one.origin.simulated for one in (*station.records, *station.readings))
    table: dict[str, Any] = {
        "station": printable(station.name),
        "line": printable(station.line) or None,
        **station.place.as_json(),
        **{key: value for key, value in station.setup.items() if key in _SETUP_KEYS},
        "simulated": simulated or None,
        **recording.model_dump(mode="json", exclude={"sample_type", "cable"}),
        **{key: cable.get(name) for key, name in _CABLE_KEYS.items()},
    }
    # JSON writes numbers, lists and printable texts just as TOML does.
    return "".join(
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
        for key, value in table.items()
        if value not in (None, [])
    ).encode()
