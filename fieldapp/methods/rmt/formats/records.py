"""Time series on disk: a WAV or raw samples, with a TOML of the same name beside them."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, ValidationError, field_validator

from drivers.errors import DriverError
from drivers.profile import Samples, load_profile, shipped_profiles
from drivers.rmt5 import BANDS
from fieldapp.core import limits
from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Origin, Place, Reading, Station
from fieldapp.core.text import printable, rounded
from fieldapp.formats.content import content_of, opening
from fieldapp.formats.nested import toml_table
from fieldapp.formats.table.decoding import decode
from fieldapp.methods.files import RecordFile
from fieldapp.methods.rmt.formats.moving import LongRecord, Moving, cut_into_stations
from fieldapp.methods.rmt.formats.wav import SampleLayout, is_wav, wav_layout, wav_stream
from fieldapp.methods.rmt.records.processing import ProcessingResult, RecordProcessor
from fieldapp.methods.rmt.setup import record_position
from fieldapp.methods.rmt.values import Channel, Frequency, Recording, SourceCable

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


class RecordDescription(FrozenModel):
    """The TOML beside a record: the station, and all that turns its samples into fields.

    Nothing is required here, since a WAV's header or a profile may give it.
    """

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
    borehole_tolerance_m: Scale | None = None
    permittivity: Annotated[float, Field(ge=1, le=100)] | None = None
    azimuth_deg: float | None = None
    simulated: bool = False
    struck: bool = False
    moving: Moving | None = None

    profile: str | None = None
    channels: Annotated[tuple[Channel, ...], Field(min_length=2)] | None = None
    gain: tuple[Scale, ...] | None = None
    full_scale_mv: Scale | None = None
    dipole_m: Scale | None = None
    coil_mv_per_nt: Scale | None = None
    coil_table: tuple[tuple[Frequency, Scale, float], ...] = ()
    dipole_table: tuple[tuple[Frequency, Scale, float], ...] = ()
    ex_table: tuple[tuple[Frequency, Scale, float], ...] = ()
    ey_table: tuple[tuple[Frequency, Scale, float], ...] = ()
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

    def cable(self) -> SourceCable | None:
        if (self.source_length_m, self.along_m, self.offset_m) == (None, None, None):
            return None
        if self.source_length_m is None or (self.along_m, self.offset_m) == (None, None):
            raise UserError(_("a cable needs source_length_m, and along_m or offset_m. Add them."))
        return SourceCable(
            length_m=self.source_length_m,
            along_m=self.along_m or 0.0,
            offset_m=self.offset_m or 0.0,
            azimuth_deg=self.source_azimuth_deg,
        )

    def bare_station(self, unnamed: str) -> Station:
        """The station with no readings yet. `unnamed` stands in for a missing name."""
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


def read_description(content: bytes) -> tuple[RecordDescription, list[str]]:
    """Parse a record's TOML, with a warning for each key that means nothing here."""
    table = toml_table(decode(content, None)[0].replace("\N{NO-BREAK SPACE}", " "))
    table = {key.lower(): value for key, value in table.items()}
    try:
        description = RecordDescription.model_validate(table)
    except ValidationError as error:
        cause = printable(first_problem(error))
        raise UserError(_("the TOML has a wrong value: {cause}.", cause=cause)) from None
    if (description.latitude is None) != (description.longitude is None):
        raise UserError(_("the TOML needs both latitude and longitude, or neither."))
    return description, [
        _("{key} in the TOML is not known, and is left out.", key=printable(key))
        for key in table
        if key not in RecordDescription.model_fields
    ]


def description_of(recording: Recording, station: Station) -> bytes:
    """Write a record's TOML."""
    cable = recording.cable.as_json() if recording.cable else {}
    simulated = any(reading.origin.simulated for reading in (*station.records, *station.readings))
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


_CHUNK_FRAMES = 65536
# What else people keep under a record's name. None of these is taken for its raw samples.
_OTHER_SUFFIXES = frozenset(
    {".toml", ".csv", ".tsv", ".txt", ".edi", ".xls", ".xlsx", ".ods", ".json", ".md", ".bak"}
    | {".png", ".jpg", ".svg", ".pdf", ".sqlite"}
)


def is_record(path: Path) -> bool:
    """Whether the path is of a record's samples or of its TOML."""
    try:
        if not path.is_file():
            return False
        if _holds_wav(path):
            return True
        if path.suffix.lower() == ".toml":
            return bool(record_keys(content_of(path)))
        if path.suffix.lower() in _OTHER_SUFFIXES or not (toml := _toml_beside(path)):
            return False
        keys = record_keys(content_of(toml))
        return "profile" in keys or (bool(keys) and path.suffix.lower() == ".wav")
    except (OSError, UserError):
        return False


def read_record(path: Path) -> RecordFile:
    """Process a record, given the path of its samples or of its TOML."""
    with opening():
        toml = path if path.suffix.lower() == ".toml" else _toml_beside(path)
        if toml is None:
            message = _(
                "a record needs {name} beside it, with its channels, gain, full_scale_mv, "
                "dipole_m and coil_mv_per_nt.",
                name=printable(path.with_suffix(".toml").name),
            )
            raise UserError(message)
        content = content_of(toml, limits.DOCUMENT_BYTES)
        described, warnings = read_description(content)
        samples = _samples_beside(toml) if toml == path else path
        layout, recording = _recording(described, samples)
        size = max(samples.stat().st_size - layout.start, 0)
    if layout.frames is not None:
        size = min(size, layout.frames * layout.frame_bytes)
    origin = Origin(file=printable(samples.name), simulated=described.simulated)
    read, frames = partial(_chunks, samples, layout), size // layout.frame_bytes
    if described.moving:
        long = LongRecord(described.bare_station(samples.stem), recording, origin, frames, read)
        return cut_into_stations(long, described.moving, toml, content, warnings)
    chunks = partial(read, 0, frames)
    processor, digest = RecordProcessor(recording), hashlib.sha256(content)
    for chunk in chunks():
        processor.feed(chunk)
        digest.update(chunk)
    processed = processor.result()
    warnings.extend(_warnings(processed, layout, size % layout.frame_bytes))
    position = record_position({}, recording)
    record = Reading(position, processed.summary.as_json(), origin, struck=described.struck)
    readings = tuple(
        Reading(line.as_json(), values.as_json(), origin, record=record.id)
        for line, values in processed.accepted
    )
    station = replace(described.bare_station(samples.stem), records=(record,), readings=readings)
    read_notes = tuple(_understood(processed, toml))
    return RecordFile(station, read_notes, tuple(warnings), content, digest.hexdigest(), chunks)


def wav_files(
    recording: Recording, frames: int, chunks: Iterable[bytes], station: Station
) -> tuple[Iterator[bytes], bytes]:
    """A WAV of the frames that arrived, and its TOML, which keeps how many were to come."""
    channels = len(recording.channels)
    stream = wav_stream(recording.sample_type, channels, recording.rate_hz, frames, chunks)
    return stream, description_of(recording, station)


def _holds_wav(path: Path) -> bool:
    with path.open("rb") as file:
        return is_wav(file.read(12))


def _toml_beside(path: Path) -> Path | None:
    names = (stem + suffix for stem in (path.stem, path.name) for suffix in (".toml", ".TOML"))
    return next((toml for name in names if (toml := path.with_name(name)).is_file()), None)


def _samples_beside(toml: Path) -> Path:
    found = sorted(
        path
        for path in toml.parent.iterdir()
        if toml.stem in (path.stem, path.name)
        and path.suffix.lower() not in _OTHER_SUFFIXES
        and path.is_file()
    )
    found = [path for path in found if path.suffix.lower() == ".wav"] or found
    if not found:
        message = _(
            "the samples are missing. Put {name}.wav, or the raw file of that name, beside it.",
            name=printable(toml.stem),
        )
        raise UserError(message)
    if len(found) > 1:
        names = printable(", ".join(path.name for path in found))
        raise UserError(_("the samples may be any of {names}. Give that file.", names=names))
    return found[0]


def _profile_samples(name: str, folder: Path) -> Samples:
    try:
        samples = load_profile(name if name in shipped_profiles() else folder / name).samples
    except DriverError as error:
        cause = printable(error.detail)
        raise UserError(_("the TOML has a wrong value: {cause}.", cause=cause)) from None
    if samples is None:
        raise UserError(_("profile {name} describes no samples.", name=printable(name)))
    return samples


def _recording(described: RecordDescription, samples: Path) -> tuple[SampleLayout, Recording]:
    """The TOML's word stands before the profile's, and before the WAV's on the rate."""
    given = described.model_dump(include=set(Recording.model_fields), exclude_defaults=True)
    profile = _profile_samples(described.profile, samples.parent) if described.profile else None
    if described.coil_table:
        given.setdefault("coil_mv_per_nt", max(row[1] for row in described.coil_table))
    if described.dipole_table:
        given = dict.fromkeys(("ex_table", "ey_table"), described.dipole_table) | given
    if profile:
        given = profile.model_dump(include=set(Recording.model_fields)) | given
    if profile and not _holds_wav(samples):
        width = np.dtype(profile.sample_type).itemsize
        layout = SampleLayout(
            profile.header_bytes, len(given["channels"]), profile.sample_type, width
        )
    else:
        with samples.open("rb") as file:
            layout = wav_layout(file)
    known = {"rate_hz": layout.rate_hz, "frames": layout.frames, "cable": described.cable()}
    known = {key: value for key, value in known.items() if value is not None}
    given = _band(described.band, profile) | known | given | {"sample_type": layout.sample_type}
    needed = [name for name, field in Recording.model_fields.items() if field.is_required()]
    if missing := [name for name in needed if name not in given]:
        raise UserError(_("the TOML lacks {keys}. Add what is missing.", keys=", ".join(missing)))
    if len(given["gain"]) == 1:
        given["gain"] *= layout.channels
    try:
        recording = Recording.model_validate(given)
    except ValidationError as error:
        raise UserError(
            _("the TOML has a wrong value: {cause}.", cause=first_problem(error))
        ) from None
    _check(recording, layout)
    return layout, recording


def _band(name: str | None, profile: Samples | None) -> dict[str, Any]:
    if name is None:
        return {}
    if not (band := BANDS.get(name := name.strip().upper())):
        raise UserError(_("band must be one of {bands}.", bands=", ".join(BANDS)))
    rate_hz = profile.rates_hz.get(name, band.rate_hz) if profile else band.rate_hz
    return {"rate_hz": rate_hz, "band_hz": (band.low_hz, band.high_hz)}


def _check(recording: Recording, layout: SampleLayout) -> None:
    if {len(recording.channels), len(recording.gain)} != {layout.channels}:
        message = _(
            "the record has {count} channels, but the TOML names {channels} and gives {gains} "
            "gains.",
            count=layout.channels,
            channels=len(recording.channels),
            gains=len(recording.gain),
        )
        raise UserError(message)
    if len(set(recording.channels)) < layout.channels:
        raise UserError(_("the TOML names a channel twice."))
    half_hz = recording.rate_hz / 2
    if (band_hz := recording.band_hz) and band_hz[0] >= min(band_hz[1], half_hz):
        message = _("band_hz must rise, and start below {limit} Hz.", limit=rounded(half_hz))
        raise UserError(message)
    if recording.base_hz and recording.base_hz >= half_hz:
        message = _("base_hz must be below {limit} Hz, half the rate.", limit=rounded(half_hz))
        raise UserError(message)


def _chunks(path: Path, layout: SampleLayout, first: int, frames: int) -> Iterator[bytes]:
    with opening(), path.open("rb") as file:
        file.seek(layout.start + first * layout.frame_bytes)
        for done in range(0, frames, _CHUNK_FRAMES):
            size = min(frames - done, _CHUNK_FRAMES) * layout.frame_bytes
            if len(chunk := file.read(size)) < size:
                raise UserError(_("the file changed while it was being read. Try again."))
            yield layout.as_samples(chunk)


def _warnings(processed: ProcessingResult, layout: SampleLayout, odd_bytes: int) -> Iterator[str]:
    recording, frames = processed.record.recording, processed.record.frames
    if recording.frames and frames < recording.frames:
        yield _(
            "the record is cut short: {frames} of {announced} frames are there, and are kept.",
            frames=frames,
            announced=recording.frames,
        )
    elif odd_bytes:
        yield _("the record ends inside a frame. It is cut short, or its channels are others.")
    if layout.rate_hz and abs(layout.rate_hz - recording.rate_hz) > 1:
        yield _(
            "the WAV is marked {marked} Hz, but the TOML's {rate} Hz is used.",
            marked=rounded(layout.rate_hz),
            rate=rounded(recording.rate_hz),
        )
    lines_hz = [line.frequency_hz for line, _values in processed.lines]

    def is_short(table: Sequence[tuple[float, float, float]]) -> bool:
        return bool(table) and any(not min(table)[0] <= hz <= max(table)[0] for hz in lines_hz)

    if is_short(recording.coil_table):
        yield _("some lines lie beyond coil_table, and take the response at its nearest end.")
    if is_short(recording.ex_table) or is_short(recording.ey_table):
        yield _(
            "some lines lie beyond an electric line's table, and take the response at its "
            "nearest end."
        )


def _understood(processed: ProcessingResult, toml: Path) -> Iterator[str]:
    recording = processed.record.recording
    yield _(
        "A record of {seconds} s at {rate} Hz, with channels {channels}, as {name} describes it.",
        seconds=rounded(processed.record.frames / recording.rate_hz),
        rate=rounded(recording.rate_hz),
        channels=", ".join(name.capitalize() for name in recording.channels),
        name=printable(toml.name),
    )
    count = len({line.frequency_hz for line, _values in processed.lines})
    if recording.base_hz:
        base = rounded(recording.base_hz, 4)
        yield _("Harmonics of {base} Hz found: {count}.", base=base, count=count)
    else:
        yield _("Carriers found: {count}.", count=count)
    hum = processed.record.hum
    if rejected := sorted({*processed.summary.rejected_hz} - {*(hum.left_out_hz if hum else ())}):
        khz = ", ".join(f"{hz / 1e3:.4g}" for hz in rejected)
        yield _("Rejected as not coherent: {khz} kHz.", khz=khz)
