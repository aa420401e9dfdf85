"""What RMT exports. The titles of its tables are those that the table reader knows."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Reading
from fieldapp.core.text import printable
from fieldapp.formats.documents import Document, Output, Stream
from fieldapp.formats.names import file_safe
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.exporting import (
    STATE_COLUMNS,
    Listing,
    MethodWriters,
    SampleSource,
    layer_rows,
    reading_rows,
)
from fieldapp.methods.layers.bounds import bound_cells
from fieldapp.methods.rmt.formats.edi_writing import edi_files
from fieldapp.methods.rmt.formats.records import wav_files
from fieldapp.methods.rmt.station import RmtStation
from fieldapp.methods.rmt.values import Recording

RESULT_COLUMNS = (
    *("frequency_hz", "component", "rhoa_ohmm", "phase_deg", "error_pct", "coherence", "zone"),
    *("tipper_abs", "tipper_phase_deg", "fitted_ohmm", "fitted_phase_deg", "phase_error_deg"),
)
_PAIRED = {
    "diagonal_ohm": ("diagonal_re_ohm", "diagonal_im_ohm"),
    "e_ellipse": ("e_ellipse_azimuth_deg", "e_ellipse_ratio"),
    "h_ellipse": ("h_ellipse_azimuth_deg", "h_ellipse_ratio"),
}
DETAIL_COLUMNS = (
    *("source_length_m", "along_m", "offset_m", "source_azimuth_deg", "permittivity"),
    *("azimuth_deg", "tipper_error", "bearing_deg", "diagonal_error_ohm"),
    *(title for titles in _PAIRED.values() for title in titles),
)
LAYER_COLUMNS = (
    *("layer", "rho_ohmm", "rho_bound", "rho_vertical_ohmm", "rho_vertical_bound"),
    *("anisotropy", "anisotropy_bound", "thickness_m", "thickness_bound"),
    *("top_m", "bottom_m", "depth_bound"),
    *("misfit_pct", "permittivity", "permittivity_bound"),
)


def reading_cells(assessment: Assessment, index: int) -> Json:
    """One reading's cells in the table of readings."""
    values, setup = assessment.judged[index].reading.values, assessment.station.setup
    if isinstance(assessment, RmtStation):  # Crossed cables' tensor may stand for the plain ratio.
        values = assessment.data[index].values.as_json()
    cells = {
        **assessment.reading_result(index).method_values(),
        # The method's own error may have a floor, which is no part of the reading.
        **{key: values.get(key) for key in ("error_pct", "tipper_error", "bearing_deg")},
        **values,
        **{key: setup.get(key) for key in ("permittivity", "azimuth_deg")},
    }
    for key, titles in _PAIRED.items():
        if pair := values.get(key):
            parts = pair if key == "diagonal_ohm" else (pair["azimuth_deg"], pair["ratio"])
            cells.update(zip(titles, parts, strict=True))
    return cells


def layer_cells(assessment: Assessment) -> Iterator[Json]:
    """The rows of a station's layers, if it has a model."""
    keys = assessment.station_result().method_values()
    if not (model := keys.get("model")):
        return
    verticals = model.get("rho_vertical_ohmm") or [None] * len(model["rho_ohmm"])
    for row, vertical_ohmm in zip(layer_rows(model), verticals, strict=True):
        yield {
            **row,
            **bound_cells(keys.get("bounds") or {}, row["layer"]),
            "rho_vertical_ohmm": vertical_ohmm,
            "anisotropy": vertical_ohmm and (vertical_ohmm / row["rho_ohmm"]) ** 0.5,
            "permittivity": model["permittivity"][row["layer"] - 1],
            "misfit_pct": keys.get("misfit_pct"),
        }


def _listings(assessments: Sequence[Assessment]) -> list[Listing]:
    columns = (*RESULT_COLUMNS, *STATE_COLUMNS, *DETAIL_COLUMNS)
    return [
        Listing("readings", assessments, columns, partial(reading_rows, reading_cells)),
        Listing("layers", assessments, (*LAYER_COLUMNS, "simulated"), layer_cells),
    ]


def _record_files(station_ids: Collection[str], source: SampleSource, stem: str) -> Output:
    """Each time series as a WAV and a TOML, which can be imported again.

    The stations are taken from the source, since a rotation doesn't turn their samples.
    """
    stations = [
        station for station in source.stations if station.id in station_ids and station.records
    ]
    documents, streams, notes = [], [], []
    for station, name in zip(
        stations, file_safe([station.name for station in stations]), strict=True
    ):
        for number, record in enumerate(station.records, 1):
            named = {"name": printable(station.name), "number": number}
            try:
                recording = _recording(record)
            except UserError as error:
                note = _("'{name}': record {number} is damaged: {cause}", cause=error, **named)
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
            toml += b"struck = true\n" * record.struck
            streams.append(Stream(f"{file}.wav", partial(iter, wav)))
            documents.append(Document(f"{file}.toml", partial(bytes, toml)))
    return Output(tuple(documents), tuple(notes), tuple(streams))


def _recording(record: Reading) -> Recording:
    return Recording.checked(record.values.get("recording", record.values))


WRITERS = MethodWriters(
    _listings,
    {"edi": edi_files, "edi-far": partial(edi_files, only_far=True)},
    {"edi": _record_files},
)
