"""Rows and pieces of time series, out of one survey and into another, just as they are stored."""

import hashlib
import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from fieldapp.storage.entries import EntryKind
from fieldapp.storage.errors import decoding_rows
from fieldapp.storage.rows import EntryRow, Item, SeriesChunk, short_key
from fieldapp.storage.survey import Survey, utc_text

__all__ = ["EntryRow", "short_key"]  # SHIM
# Enough to see what a message was, and too little for a stream of them to fill a card.
KEPT_BYTES = 16_384
_SERIES_COLUMNS = ("record", "first_byte", "bytes")


class RowLocation(NamedTuple):
    """Where an item is in one file."""

    table: str
    rowid: int


class RowCursor(NamedTuple):
    """The last rowid of each table. Nothing is ever deleted, so what is new lies beyond it."""

    entries: int = 0
    series: int = 0


class KnownMethods(NamedTuple):
    """All that sync needs to know of the methods, which lie in a layer above it."""

    names: Collection[str]
    view_columns: Callable[[str], Mapping[str, str]]
    """Gives the columns of a method's view in the survey, each with its SQL expression."""


class Exchange:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey

    def _sql(self, statement: str, values: Any = ()) -> sqlite3.Cursor:
        """On the survey's present connection, which is a new one once its drive has been out."""
        cursor: sqlite3.Cursor = self.survey.db.conn.execute(statement, values)
        return cursor

    def mark(self) -> RowCursor:
        last = "(select coalesce(max(rowid), 0) from {})".format
        with self.survey.trouble():
            return RowCursor(*self._sql(f"select {last('entries')}, {last('series')}").fetchone())

    def top_tick(self) -> int:
        with self.survey.trouble(), decoding_rows():
            return int(self._sql("select coalesce(max(tick), 0) from entries").fetchone()[0])

    def between(
        self, old: RowCursor, new: RowCursor
    ) -> list[tuple[bytes, RowLocation, str | None]]:
        """The key, the place and the device of each item that was added, the entries first."""
        columns = {
            "entries": "id, device",
            "series": """record || '/' || first_byte,
                (select device from entries where id = record)""",
        }
        with self.survey.trouble():
            return [
                (short_key(f"{name}"), RowLocation(table, rowid), device)
                for table, *span in zip(RowCursor._fields, old, new, strict=True)
                for rowid, name, device in self._sql(
                    f"select rowid, {columns[table]} from {table} where rowid > ? and rowid <= ?",
                    span,
                )
            ]

    def item(self, shelf: RowLocation) -> Item | None:
        with self.survey.trouble():
            row = self._sql(f"select * from {shelf.table} where rowid = ?", [shelf.rowid])
            values = row.fetchone()
        return values and (EntryRow if shelf.table == "entries" else SeriesChunk)(*values)

    def items(self, shelves: Iterable[RowLocation]) -> Iterator[Item]:
        return filter(None, map(self.item, shelves))

    def overlaps(self, piece: SeriesChunk) -> bool:
        """Whether a different piece holds some of these bytes of the record."""
        before_its_end = """select first_byte + length(bytes) from series where record = ?
            and first_byte < ? and first_byte != ? order by first_byte desc limit 1"""
        end = piece.first_byte + len(piece.raw)
        with self.survey.trouble():
            row = self._sql(before_its_end, [piece.record, end, piece.first_byte]).fetchone()
        return row is not None and row[0] > piece.first_byte

    def add(self, item: Item, has_arrived: bool = True) -> bool:
        """Within `writing`, add an item from elsewhere. Return False if it is here already."""
        table = "entries" if isinstance(item, EntryRow) else "series"
        places = ", ".join("?" * len(item))
        is_new = self._sql(f"insert or ignore into {table} values ({places})", item).rowcount > 0
        if is_new and has_arrived and isinstance(item, EntryRow) and self._begins_work(item):
            self._sql("insert or ignore into arrived values (?)", [item.station])
        return is_new

    def _begins_work(self, row: EntryRow) -> bool:
        """A prepared station belongs to whoever takes its first reading."""
        if row.kind not in {EntryKind.READING, EntryKind.RECORD}:
            return row.kind == EntryKind.STATION
        earlier = """select 1 from entries where station = ? and id != ?
            and +kind in ('reading', 'record') limit 1"""
        return not self._sql(earlier, [row.station, row.id]).fetchone()

    def set_aside(self, source: str, reason: str, payload: bytes) -> bool:
        """Keep what couldn't be taken. Return False if it was set aside before."""
        digest = hashlib.sha256(payload).hexdigest()
        texts = (text.encode(errors="replace").decode() for text in (source, reason))
        row = [digest, utc_text(), *texts, payload[:KEPT_BYTES]]
        with self.survey.writing():
            insert = "insert or ignore into set_aside values (?, ?, ?, ?, ?)"
            return self._sql(insert, row).rowcount > 0

    def note_heard(self, utc_by_device: Mapping[str, str]) -> None:
        with self.survey.writing():
            for row in utc_by_device.items():
                self._sql("insert or replace into heard values (?, ?)", row)

    def add_missing_views(self, methods: KnownMethods) -> None:
        """Make the view of each known method that has stations in the survey, but no view yet."""
        without_view = """select distinct method from directory
            where method || '_readings' not in (select name from sqlite_master)"""
        with self.survey.trouble():
            names = [row[0] for row in self._sql(without_view)]
        for name in names:
            if name in methods.names:
                self.survey.keep_view(name, methods.view_columns(name))

    def is_earlier_state_of(self, source: "Exchange") -> bool:
        """Crews that sync hold the same rows, but each file has them in an order of its own."""
        ends = [
            RowLocation(table, rowid)
            for table, last in zip(RowCursor._fields, self.mark(), strict=True)
            for rowid in (1, (last + 1) // 2, last)
            if last
        ]
        return all(self.item(shelf) == source.item(shelf) for shelf in ends)

    def copy_from(self, source: "Exchange", shelves: Iterable[RowLocation]) -> None:
        """Add these items to a backup of `source`, with what that file knows for itself."""
        with self.survey.writing():
            for shelf in shelves:
                if item := source.item(shelf):
                    names = EntryRow._fields if isinstance(item, EntryRow) else _SERIES_COLUMNS
                    self._sql(
                        f"insert into {shelf.table} (rowid, {', '.join(names)}) "
                        f"values (?{', ?' * len(item)})",
                        [shelf.rowid, *item],
                    )
            for table in ("arrived", "heard", "set_aside"):
                for row in source._sql(f"select * from {table}").fetchall():
                    places = ", ".join("?" * len(row))
                    self._sql(f"insert or ignore into {table} values ({places})", row)
