"""A continuous profile: one record, taken on the move, cut into stations along its line."""

import hashlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import ConfigDict, Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Origin, Reading, Station, new_id
from fieldapp.core.text import printable, rounded
from fieldapp.formats.content import content_of, naming
from fieldapp.methods.files import RecordFile
from fieldapp.methods.rmt.formats.track import Track, read_track
from fieldapp.methods.rmt.records.processing import RecordProcessor
from fieldapp.methods.rmt.setup import record_position
from fieldapp.methods.rmt.values import Recording, SourceCable

# Fifteen windows of 512 frames that overlap by half. Fewer give no usable coherence.
_FEWEST_FRAMES = 4096
_MOST_STATIONS = 2000

_Picket = Annotated[float, Field(ge=-1e6, le=1e6)]


class Moving(FrozenModel):
    """The table `moving` of a record's TOML."""

    model_config = ConfigDict(extra="forbid")

    step_m: Annotated[float, Field(ge=0.2, le=1e5)]
    """About how much of the line each station stands for."""
    from_m: _Picket = 0.0
    to_m: _Picket | None = None
    track: str | None = None
    start_utc: datetime | None = None


@dataclass(frozen=True)
class LongRecord:
    """A record on disk that has been described but not read."""

    station: Station
    """With no readings. It gives the stations their names and their set-up."""
    recording: Recording
    origin: Origin
    frames: int
    chunks: Callable[[int, int], Iterator[bytes]]
    """Reads so many frames, from a first one."""


def cut_into_stations(
    record: LongRecord, moving: Moving, toml: Path, description: bytes, warnings: list[str]
) -> RecordFile:
    """Each stretch of the line gets its own samples, and is processed as a record of its own."""
    rate_hz, digest = record.recording.rate_hz, hashlib.sha256(description)
    length_s = record.frames / rate_hz
    if (moving.track is None) == (moving.to_m is None):
        raise UserError(_("[moving] needs either to_m, for a steady pace, or a track."))
    if moving.track is None:
        # A record that was cut short has not reached the last picket.
        planned_s = max(record.recording.frames or 0, record.frames, 1) / rate_hz
        walked_m = abs((moving.to_m or 0) - moving.from_m)
        track = Track(np.array([0, planned_s]), np.array([0, walked_m]))
    else:
        with naming(Path(moving.track)):
            digest.update(content := content_of(toml.parent / moving.track))
            track = read_track(content, moving.start_utc, length_s)
    ends_s = np.clip([0, length_s], track.time_s[0], track.time_s[-1])
    start_m, end_m = np.interp(ends_s, track.time_s, track.distance_m)
    count = round((end_m - start_m) / moving.step_m)
    if not 1 <= count <= _MOST_STATIONS:
        message = _(
            "a walk of {length} m gives {count} stations at this step_m. Give from 1 to {most}.",
            length=rounded(end_m - start_m),
            count=count,
            most=_MOST_STATIONS,
        )
        raise UserError(message)
    edges_m = np.linspace(start_m, end_m, count + 1)
    edges_s = np.r_[ends_s[0], np.interp(edges_m[1:-1], track.distance_m, track.time_s), ends_s[1]]
    edges = np.minimum(np.round(edges_s * rate_hz).astype(int), record.frames).tolist()
    if record.frames < _FEWEST_FRAMES * count:
        raise UserError(_("the record is too short for so many stations. Raise step_m."))
    warnings = [*warnings, *track.warnings]
    if left_out := record.frames - edges[-1] + edges[0]:
        seconds = rounded(left_out / rate_hz)
        warnings.append(
            _("{s} s of the record lie outside the track, and are left out.", s=seconds)
        )
    if record.frames < (record.recording.frames or 0):
        warnings.append(_("the record is cut short, so the profile ends early."))

    way = -1 if moving.to_m is not None and moving.to_m < moving.from_m else 1
    cuts = []
    for (first, last), middle_m in zip(
        pairwise(edges), edges_m[:-1] + np.diff(edges_m) / 2, strict=True
    ):
        walked_m = float(middle_m - start_m)
        x_m = round(moving.from_m + way * walked_m, 1)
        station = _placed(record.station, x_m, track, float(middle_m))
        cable = _cable_after(record.recording.cable, walked_m, track, station)
        recording = record.recording.model_copy(update={"frames": last - first, "cable": cable})
        chunks, processor = partial(record.chunks, first, last - first), RecordProcessor(recording)
        for chunk in chunks():
            processor.feed(chunk)
            digest.update(chunk)
        result = processor.result()
        whole = Reading(record_position({}, recording), result.summary.as_json(), record.origin)
        readings = tuple(
            Reading(line.as_json(), values.as_json(), record.origin, record=whole.id)
            for line, values in result.accepted
        )
        cuts.append((replace(station, records=(whole,), readings=readings), chunks))
    note = _(
        "A record of {seconds} s on the move, cut every {step} m, as {name} describes it.",
        seconds=rounded(length_s),
        step=rounded((end_m - start_m) / count),
        name=printable(toml.name),
    )
    (station, chunks), *further = cuts
    return RecordFile(
        station, (note,), tuple(warnings), description, digest.hexdigest(), chunks, tuple(further)
    )


def _placed(bare: Station, x_m: float, track: Track, distance_m: float) -> Station:
    """The TOML's own place is of one point, so only its y and its elevation hold along the line."""
    kept = {"y_m": bare.place.y_m, "elevation_m": bare.place.elevation_m}
    place = track.place_at(distance_m)
    heading = {} if track.bearing_deg is None else {"azimuth_deg": round(track.bearing_deg, 1)}
    return replace(
        bare,
        name=f"{bare.name} {x_m:.10g}",
        line=bare.line or bare.name,
        place=place.model_copy(update=kept | place.as_json() | {"x_m": x_m}),
        setup={**heading, **bare.setup},
        id=new_id(),
    )


def _cable_after(
    cable: SourceCable | None, walked_m: float, track: Track, station: Station
) -> SourceCable | None:
    """The TOML gives the cable for the start. With no track, the walk goes along x."""
    if cable is None:
        return None
    from_x_deg = (
        0 if track.bearing_deg is None else track.bearing_deg - station.setup["azimuth_deg"]
    )
    from_cable = math.radians(from_x_deg - cable.azimuth_deg)
    moved = {
        "along_m": round(cable.along_m + walked_m * math.cos(from_cable), 2),
        "offset_m": round(cable.offset_m + walked_m * math.sin(from_cable), 2),
    }
    return SourceCable.checked(cable.as_json() | moved)
