"""The time series behind RMT stations, each as a WAV and a TOML that `import` reads back."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Reading
from fieldapp.core.text import printable
from fieldapp.formats.documents import Document, Output, Stream
from fieldapp.formats.file_names import file_safe
from fieldapp.methods.rmt.formats.records import wav_files
from fieldapp.methods.rmt.values import Recording
from fieldapp.reports.package.source import Source


def record_files(station_ids: Iterable[str], source: Source, stem: str) -> Output:
    """The stations are taken from the source, since a rotation doesn't turn their samples."""
    wanted = set(station_ids)
    stations = [
        one for one in source.stations if one.id in wanted and one.method == "rmt" and one.records
    ]
    documents, streams, notes = [], [], []
    for station, name in zip(stations, file_safe([one.name for one in stations]), strict=True):
        for number, record in enumerate(station.records, 1):
            named = {"name": printable(station.name), "number": number}
            try:
                recording = _recording(record)
            except UserError as refusal:
                note = _("'{name}': record {number} is damaged: {cause}", cause=refusal, **named)
                notes.append(f"edi: {note}")
                continue
            frame_bytes = len(recording.channels) * np.dtype(recording.sample_type).itemsize
            if not (frames := source.series_bytes(record.id) // frame_bytes):
                note = _(
                    "'{name}': the samples of record {number} are not in this survey.", **named
                )
                notes.append(f"edi: {note}")
                continue
            file = f"{stem}_{name}_record{number}" + "_struck" * record.struck
            # Nothing is read until the stream is.
            wav, toml = wav_files(recording, frames, source.series(record.id), station)
            streams.append(Stream(f"{file}.wav", partial(iter, wav)))
            documents.append(Document(f"{file}.toml", partial(bytes, toml)))
    return Output(tuple(documents), tuple(notes), tuple(streams))


def _recording(record: Reading) -> Recording:
    return Recording.checked(record.values.get("recording", record.values))
