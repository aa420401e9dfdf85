"""Adds the rows of another survey file."""

from collections.abc import Iterable, Iterator

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.storage.entries import EntryKind
from fieldapp.storage.exchange import KEPT_BYTES, Exchange, KnownMethods, RowCursor
from fieldapp.storage.rows import EntryRow, RawRow, SeriesChunk, size_of
from fieldapp.storage.survey import Survey
from fieldapp.storage.validation import validate_row

# A new reading waits for the end of a turn at the file, so a turn is a few milliseconds' work.
_TURN_ITEMS, _TURN_BYTES = 100, 2**18


def batches(items: Iterable[RawRow], most_items: int, most_bytes: int) -> Iterator[list[RawRow]]:
    """Group rows into batches of a limited count and size.

    An item that is larger than `most_bytes` makes a batch by itself.
    """
    batch: list[RawRow] = []
    total = 0
    for item in items:
        if batch and (len(batch) == most_items or total + size_of(item) > most_bytes):
            yield batch
            batch, total = [], 0
        batch.append(item)
        total += size_of(item)
    if batch:
        yield batch


class RowImporter:
    """Validates rows from elsewhere, adds the valid ones to a survey, and counts what was new.

    `problems` has a sentence for each row or message that was newly set aside.
    """

    def __init__(self, exchange: Exchange, methods: KnownMethods) -> None:
        self._exchange, self._methods = exchange, methods
        self.received = self.stations = self.readings = 0
        self.problems: list[str] = []

    def add_rows(self, items: Iterable[RawRow], source: str) -> None:
        stations = self.stations
        for batch in batches(items, _TURN_ITEMS, _TURN_BYTES):
            top_tick = self._exchange.top_tick()
            valid = [item for item in batch if self._is_valid(item, top_tick, source)]
            with self._exchange.survey.writing():
                added = [item for item in valid if self._add(item, source)]
            kinds = [item.kind for item in added if isinstance(item, EntryRow)]
            self.received += len(added)
            self.stations += kinds.count(EntryKind.STATION)
            self.readings += kinds.count(EntryKind.READING)
        if self.stations > stations:
            self._exchange.add_missing_views(self._methods)

    def set_aside(self, source: str, reason: str, payload: bytes) -> None:
        if self._exchange.set_aside(source, reason, payload):
            self.problems.append(
                _("Set aside from {source}: {reason}.", source=source[:200], reason=reason[:200])
            )

    def _is_valid(self, item: RawRow, top_tick: int, source: str) -> bool:
        try:
            validate_row(item, top_tick, self._methods.names)
        except UserError as error:
            self._set_item_aside(item, source, str(error))
            return False
        return True

    def _add(self, item: RawRow, source: str) -> bool:
        if isinstance(item, SeriesChunk) and self._exchange.overlaps(item):
            self._set_item_aside(item, source, _("it overlaps another piece of its time series"))
            return False
        return self._exchange.add(item)

    def _set_item_aside(self, item: RawRow, source: str, cause: str) -> None:
        reason = _("row {id}: {cause}", id=str(item[0])[:32], cause=cause)
        cut = (value[:KEPT_BYTES] if isinstance(value, str | bytes) else value for value in item)
        self.set_aside(source, reason, repr(tuple(cut)).encode())


def merge(survey: Survey, other: Survey, methods: KnownMethods) -> RowImporter:
    """Add to `survey` the rows of `other` that it lacks.

    If `other` can't be read to its end, nothing of it is added.
    """
    other.refuse_if_empty()
    ours, theirs = Exchange(survey), Exchange(other)
    held = {key for key, _location, _device in ours.between(RowCursor(), ours.end_cursor())}
    offered = theirs.between(RowCursor(), theirs.end_cursor())
    lacking = [location for key, location, _device in offered if key not in held]
    importer = RowImporter(ours, methods)
    with survey.writing():
        importer.add_rows(theirs.items(lacking), str(other.path))
    return importer


def source_warnings(other: Survey) -> list[str]:
    """Why a file may lack readings that its crew has taken."""
    if not other.lacks_wal:
        return other.warnings
    text = _(
        "{path} was not closed, and has no -wal beside it. If it was copied while in use, the "
        "latest readings may be missing: copy it again with `fieldapp backup`, or after quitting.",
        path=other.path,
    )
    return [*other.warnings, text]
