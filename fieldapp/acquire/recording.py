"""Saves time series in the survey, and processes them into readings once they are there."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from drivers.gnss import Fix
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Place, Reading, Station
from fieldapp.methods.fieldwork import processed_record
from fieldapp.methods.interface import Method
from fieldapp.processing.corrections import outcome_entries
from fieldapp.storage.entries import Entry, EntryKind, place_entry, reading_entry
from fieldapp.storage.survey import Survey

# Each chunk costs a flush, so small ones are gathered. A kill loses at most this much.
_CHUNK_BYTES = 1 << 20


class SurveySeriesWriter:
    """A `TimeSeriesWriter` that saves one record of a station. `close` saves what is left."""

    def __init__(
        self,
        survey: Survey,
        station: Station,
        record: Reading,
        progress: Callable[[int, int], object] = lambda _done, _total: None,
    ) -> None:
        """`record` lacks only its values. If the station has it already, it is continued."""
        self._survey, self._station, self._record = survey, station, record
        self._progress = progress
        self.has_begun = any(other.id == record.id for other in station.records)
        self._done, self._total = survey.series_bytes(record.id), 0
        self._gathered = bytearray()

    def begin(self, values: Json, raw: bytes, total_bytes: int, fix: Fix | None) -> None:
        self._total = total_bytes
        if not self.has_begun:
            entry = reading_entry(self._station.id, replace(self._record, values=values), raw)
            entries = [
                replace(entry, kind=EntryKind.RECORD),
                *first_fix_entries(self._station, fix),
            ]
            with _saving():
                self._survey.append(entries, self._record.origin.operator)
            self.has_begun = True

    def write(self, chunk: bytes) -> None:
        self._gathered += chunk
        self._done += len(chunk)
        if len(self._gathered) >= _CHUNK_BYTES:
            self.close()
        self._progress(self._done, max(self._total, self._done))

    def close(self) -> None:
        if self._gathered:
            # It is tried only once: a write that is reported as failed may have been made.
            chunk, self._gathered = bytes(self._gathered), bytearray()
            with _saving():
                self._survey.extend_series(self._record.id, [chunk])


@contextmanager
def _saving() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise UserError(_("NOT SAVED. {cause} Take the record again.", cause=error)) from error


def process_record(survey: Survey, method: Method, station: Station, record: Reading) -> None:
    """Turn the bytes that the survey holds of a record into its readings."""
    processed = processed_record(method.fieldwork, station, record, survey)
    entries = list(outcome_entries(method.fieldwork, station, record, processed))
    survey.append(entries, record.origin.operator)


def first_fix_entries(station: Station, fix: Fix | None) -> list[Entry]:
    """The entry that makes the first GNSS fix at a station its place, or none."""
    if fix is None or station.place.latitude is not None:
        return []
    return [place_entry(station, place_of(fix).as_json())]


def place_of(fix: Fix) -> Place:
    return Place(**{key: getattr(fix, key) for key in Place.model_fields if hasattr(fix, key)})
