"""Copies rows out of one survey and into another, just as they are stored."""

import hashlib
import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from fieldapp.storage.entries import EntryKind
from fieldapp.storage.errors import decoding_rows
from fieldapp.storage.rows import EntryRow, RawRow, SeriesChunk, short_key
from fieldapp.storage.survey import Survey, utc_text

# Enough to see what a message was, and too little for a stream of them to fill a card.
KEPT_BYTES = 16_384
_SERIES_COLUMNS = ("record", "first_byte", "bytes")


class RowLocation(NamedTuple):
    """Where a row is in one file."""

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
    """Access to a survey's undecoded rows, for sync, merge, backup and rescue."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey

    def _sql(self, statement: str, values: Any = ()) -> sqlite3.Cursor:
        """On the survey's present connection, which is a new one once its drive has been out."""
        cursor: sqlite3.Cursor = self.survey.db.conn.execute(statement, values)
        return cursor

    def end_cursor(self) -> RowCursor:
        """The cursor after the last row that the file now holds."""
        last = "(select coalesce(max(rowid), 0) from {})".format
        with self.survey.translating_errors():
            return RowCursor(*self._sql(f"select {last('entries')}, {last('series')}").fetchone())

    def top_tick(self) -> int:
        with self.survey.translating_errors(), decoding_rows():
            return int(self._sql("select coalesce(max(tick), 0) from entries").fetchone()[0])

    def between(
        self, old: RowCursor, new: RowCursor
    ) -> list[tuple[bytes, RowLocation, str | None]]:
        """The key, location and device of each row added between two cursors, the entries first."""
        columns = {
            "entries": "id, device",
            "series": """record || '/' || first_byte,
                (select device from entries where id = record)""",
        }
        with self.survey.translating_errors():
            return [
                (short_key(f"{name}"), RowLocation(table, rowid), device)
                for table, *span in zip(RowCursor._fields, old, new, strict=True)
                for rowid, name, device in self._sql(
                    f"select rowid, {columns[table]} from {table} where rowid > ? and rowid <= ?",
                    span,
                )
            ]

    def item(self, location: RowLocation) -> RawRow | None:
        with self.survey.translating_errors():
            row = self._sql(f"select * from {location.table} where rowid = ?", [location.rowid])
            values = row.fetchone()
        return values and (EntryRow if location.table == "entries" else SeriesChunk)(*values)

    def items(self, locations: Iterable[RowLocation]) -> Iterator[RawRow]:
        return filter(None, map(self.item, locations))

    def overlaps(self, chunk: SeriesChunk) -> bool:
        """Whether a different chunk holds some of these bytes of the record."""
        before_its_end = """select first_byte + length(bytes) from series where record = ?
            and first_byte < ? and first_byte != ? order by first_byte desc limit 1"""
        end = chunk.first_byte + len(chunk.raw)
        with self.survey.translating_errors():
            row = self._sql(before_its_end, [chunk.record, end, chunk.first_byte]).fetchone()
        return row is not None and row[0] > chunk.first_byte

    def add(self, item: RawRow, has_arrived: bool = True) -> bool:
        """Within `writing`, add an item from elsewhere. Return False if it is here already."""
        table = "entries" if isinstance(item, EntryRow) else "series"
        places = ", ".join("?" * len(item))
        is_new = self._sql(f"insert or ignore into {table} values ({places})", item).rowcount > 0
        if is_new and has_arrived and isinstance(item, EntryRow) and self._begins_work(item):
            self._sql("insert or ignore into arrived values (?)", [item.station])
        return is_new

    def _begins_work(self, row: EntryRow) -> bool:
        """Whether a row begins a station, or is its first reading.

        A prepared station belongs to whoever takes its first reading.
        """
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

    def record_last_heard(self, utc_by_device: Mapping[str, str]) -> None:
        """Store when each of these devices was last heard from."""
        with self.survey.writing():
            for row in utc_by_device.items():
                self._sql("insert or replace into heard values (?, ?)", row)

    def add_missing_views(self, methods: KnownMethods) -> None:
        """Make the view of each known method that has stations in the survey, but no view yet."""
        without_view = """select distinct method from directory
            where method || '_readings' not in (select name from sqlite_master)"""
        with self.survey.translating_errors():
            names = [row[0] for row in self._sql(without_view)]
        for name in names:
            if name in methods.names:
                self.survey.ensure_view(name, methods.view_columns(name))

    def is_earlier_state_of(self, source: "Exchange") -> bool:
        """Whether this file is a backup of `source`, judged by a few rows' positions.

        Crews that sync hold the same rows, but each file has them in an order of its own.
        """
        ends = [
            RowLocation(table, rowid)
            for table, last in zip(RowCursor._fields, self.end_cursor(), strict=True)
            for rowid in (1, (last + 1) // 2, last)
            if last
        ]
        return all(self.item(location) == source.item(location) for location in ends)

    def copy_from(self, source: "Exchange", locations: Iterable[RowLocation]) -> None:
        """Add these items to a backup of `source`, with what that file knows for itself."""
        with self.survey.writing():
            for location in locations:
                if item := source.item(location):
                    names = EntryRow._fields if isinstance(item, EntryRow) else _SERIES_COLUMNS
                    self._sql(
                        f"insert into {location.table} (rowid, {', '.join(names)}) "
                        f"values (?{', ?' * len(item)})",
                        [location.rowid, *item],
                    )
            for table in ("arrived", "heard", "set_aside"):
                for row in source._sql(f"select * from {table}").fetchall():
                    places = ", ".join("?" * len(row))
                    self._sql(f"insert or ignore into {table} values ({places})", row)
