"""A survey file: one SQLite table to which rows are only ever added."""

import hashlib
import json
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import NamedTuple

from fieldapp.core.errors import UserError
from fieldapp.core.records import Place, Reading, Review, Station
from fieldapp.core.text import decoded
from fieldapp.storage import schema
from fieldapp.storage.database import SurveyFile
from fieldapp.storage.duplicates import Duplicates, retarget_entries
from fieldapp.storage.entries import Entry, EntryKind, reading_of, replay, station_entries
from fieldapp.storage.errors import DECODING_ERRORS, DamagedEntry, decoding_rows
from fieldapp.storage.rows import EntryRow

_log = logging.getLogger(__name__)

_HEADER_COLUMNS = """stations.id, stations.method, stations.name, stations.line, stations.device,
    stations.id in arrived"""
# The rows about a station itself, and not about its readings.
_OUTLINE = "+station = ?1 and (id = ?1 or target = ?1)"


@dataclass(frozen=True)
class StationHeader:
    """A station without its readings."""

    id: str
    method: str
    name: str
    line: str
    device: str
    has_arrived: bool
    """It was begun or first measured in another file, and came by sync or merge."""


class _Row(NamedTuple):
    """An entry as the file holds it. Rows compare in their order."""

    tick: int
    device: str
    id: str
    utc: str
    entry: Entry

    def follows(self, first: "_Row") -> bool:
        """Whether it was written later than the row that began its station, and not with it."""
        return (self.device, self.utc) != (first.device, first.utc)

    def amends(self, first: "_Row") -> bool:
        """Whether it changes what the office has. A new plan only says where the crew goes."""
        is_change = self.entry.target is not None and "plan" not in self.entry.body
        return is_change and self.follows(first)


def _finite(text: str) -> float:
    """Only damage makes such a number: one wrong byte turns 0.12345 into 0e12345."""
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


_from_json = json.JSONDecoder(parse_float=_finite, parse_constant=_finite).decode


def utc_text(moment: datetime | None = None) -> str:
    """A moment as the survey stores it. By default, now."""
    return (moment or datetime.now(UTC)).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Survey(SurveyFile):
    """The entries of a survey file, and the stations that they add up to."""

    @cached_property
    def _duplicates(self) -> Duplicates:
        return Duplicates()

    def append(self, entries: Iterable[Entry], operator: str = "") -> None:
        """Add all of these entries or none. On return they are on the disk."""
        with self.writing():
            # `seq` counts this device's rows. `tick` counts on from every row that the file holds,
            # so that a correction sorts after what it corrects, whoever made it and whatever
            # their clock said.
            seq, tick = self.db.execute(
                """select (select coalesce(max(seq), 0) from entries where device = ?),
                    (select coalesce(max(tick), 0) from entries)""",
                [self.device],
            ).fetchone()
            with decoding_rows():
                seq, tick = seq + 1, tick + 1
            utc, operator = utc_text(), decoded(operator)
            self.db.conn.executemany(
                "insert into entries values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (
                    (entry.id, self.device, seq + n, tick + n, utc, operator, *_content(entry))
                    for n, entry in enumerate(entries)
                ),
            )

    def holds(self, entry: Entry) -> bool:
        with self.translating_errors():
            found = self.db.execute("select 1 from entries where id = ?", [entry.id])
            return found.fetchone() is not None

    def add_file(
        self,
        name: str,
        content: bytes,
        stations: Sequence[Station],
        digest: str | None = None,
        series: Mapping[str, Callable[[], Iterable[bytes]]] | None = None,
        additions: Mapping[str, Iterable[Entry]] | None = None,
    ) -> bool:
        """Add an imported file whole, with its bytes. Return False if it is here already.

        A station whose id is in `additions` is in the survey already, and gets only those entries.
        """
        digest = digest or hashlib.sha256(content).hexdigest()
        with self.translating_errors():
            known = "select 1 from entries where kind = ? and json_extract(body, '$.sha256') = ?"
            if self.db.execute(known, [EntryKind.IMPORT, digest]).fetchone():
                return False
        body = {"name": name, "sha256": digest, "stations": [station.id for station in stations]}
        own = (
            entry
            for station in stations
            for entry in (additions or {}).get(station.id) or station_entries(station)
        )
        with self.writing():
            self.append([Entry(EntryKind.IMPORT, None, body, raw=content), *own])
            for record, chunks in (series or {}).items():
                self.extend_series(record, chunks())
        return True

    def extend_series(self, record: str, chunks: Iterable[bytes]) -> None:
        with self.writing():
            for chunk in filter(None, chunks):
                self.db.execute(
                    "insert into series values (?, ?, ?)",
                    [record, self.series_bytes(record), chunk],
                )

    def series_bytes(self, record: str) -> int:
        last = """select first_byte + length(bytes) from series where record = ?
            order by first_byte desc limit 1"""
        with self.translating_errors():
            row = self.db.execute(last, [record]).fetchone()
        return row[0] if row else 0

    def series(self, record: str) -> Iterator[bytes]:
        """A record's bytes, a chunk at a time."""
        with self.translating_errors():
            chunks = "select bytes from series where record = ? order by first_byte"
            yield from (row[0] for row in self.db.execute(chunks, [record]))

    def ensure_view(self, method: str, columns: Mapping[str, str]) -> None:
        """Create a method's view of the readings, or replace it if its columns have changed."""
        name, sql = schema.method_view(method, columns)
        with self.translating_errors():
            kept = self.db.execute("select sql from sqlite_master where name = ?", [name])
            if kept.fetchone() == (sql,):
                return
        with self.writing():
            self.db.execute(f"drop view if exists {name}")
            self.db.execute(sql)

    def headers(self, **filters: str) -> list[StationHeader]:
        """The stations' headers, oldest first: all, or those of a `name`, `method` or `line`.

        A station for which another stands is left out, unless it is asked for by its `id`.
        """
        if "id" in filters:
            return self.stored_headers(**filters)
        with self.translating_errors():
            has_copies = bool(self._duplicates.candidates(self.db.conn))
            # To rename any copy of a station renames the station, which no index knows.
            stored = self.stored_headers(**({} if has_copies else filters))
            shown = [
                self._with_merged_copies(header)
                for header in stored
                if not self.is_hidden(header.id)
            ]
        return [header for header in shown if filters.items() <= vars(header).items()]

    def stored_headers(self, **filters: str) -> list[StationHeader]:
        """As `headers`, with the hidden stations too."""
        # Only the view fails on a damaged station, which a whole survey must not silently lack.
        source = f"directory as stations where {_matching(filters)}" if filters else "stations"
        with self.translating_errors():
            rows = self.db.execute(
                f"select {_HEADER_COLUMNS} from {source} order by tick, id", filters
            )
            return [StationHeader(*row) for row in rows]

    def _with_merged_copies(self, header: StationHeader) -> StationHeader:
        if not self._duplicates.copies(self.db.conn, header.id):
            return header
        outline = self._replayed(header.id, _OUTLINE)
        return replace(header, name=outline.name, line=outline.line)

    def is_hidden(self, station_id: str) -> bool:
        """Whether another station stands for this one.

        It is then a further copy of an import, or a prepared station that a crew has taken over.
        """
        is_taken_over = """select
            exists (select 1 from entries where target = ?1 and +kind = 'station') and not
            exists (select 1 from entries where station = ?1 and +kind in ('reading', 'record'))"""
        with self.translating_errors():
            if self._first_copy(station_id) != station_id:
                return True
            return bool(self.db.conn.execute(is_taken_over, [station_id]).fetchone()[0])

    def hidden_station_ids(self, station_id: str) -> list[str]:
        """The ids of the hidden stations for which this one stands."""
        with self.translating_errors():
            copies = [copy.id for copy in self._duplicates.copies(self.db.conn, station_id)]
            prepared = self.db.execute("select target from entries where id = ?", [station_id])
            others = [*copies, *(target for (target,) in prepared if target)]
        return [other_id for other_id in others if self.is_hidden(other_id)]

    def _first_copy(self, station_id: str) -> str:
        copies = self._duplicates.copies(self.db.conn, station_id)
        return copies[0].id if copies else station_id

    def ids_starting_with(self, start: str) -> list[str]:
        """The ids of the stations whose id begins so."""
        beginning = "select id from directory where id >= ?1 and id < ?1 || char(1114111)"
        with self.translating_errors():
            return [row[0] for row in self.db.execute(beginning, [start])]

    def is_ours(self, header: StationHeader) -> bool:
        """Whether this device works on the station, as against another crew."""
        return not header.has_arrived or header.device == self.device

    def line_of(self, station_id: str) -> list[str]:
        """The ids of the stations that share this one's method and line, its own included."""
        (own,) = self.headers(id=station_id)
        return [header.id for header in self.headers(method=own.method, line=own.line)]

    def in_order(self, station_ids: Iterable[str]) -> list[str]:
        """These stations' ids, in the order in which the stations were begun."""
        chosen = """select id from directory where id in (select value from json_each(?))
            order by tick, device, id"""
        with self.translating_errors():
            return [row[0] for row in self.db.execute(chosen, [json.dumps(list(station_ids))])]

    def station(self, station_id: str) -> Station:
        """Read a station with all of its readings and corrections.

        The order of its rows is the same in every file that holds them, however they came.
        """
        return self._replayed(station_id, "station = ?1")

    def _replayed(self, station_id: str, rows: str) -> Station:
        with self.translating_errors(), self._blaming_invalid_rows(station_id):
            first, later = self._rows(station_id, rows)
            amendments = [row for row in later if row.amends(first)]
            if from_copies := self._rows_of_copies(station_id, rows):
                # Ticks don't compare between two imports, so what came with the file goes first.
                later = sorted([*later, *from_copies], key=lambda row: (row.follows(first), row))
                amendments += [row for row in from_copies if row.amends(first)]
            station = replay(first.entry, (row.entry for row in later))
            if first.entry.target:
                station = self._with_prepared_place(station, first.entry)
            amended_utc = tuple(row.utc for row in amendments)
            return replace(
                station, device=first.device, begun_utc=first.utc, amended_utc=amended_utc
            )

    @contextmanager
    def _blaming_invalid_rows(self, station_id: str) -> Iterator[None]:
        """An error in replaying a station is damage if a row of it is invalid, or else a bug."""
        try:
            yield
        except DECODING_ERRORS as error:
            if self._has_invalid_row(station_id):
                raise DamagedEntry from error
            raise

    def _has_invalid_row(self, station_id: str) -> bool:
        """Among the rows of a station, of its copies, and of the prepared one that it replaced."""
        from fieldapp.storage.validation import validate_row

        copies = self._duplicates.candidates(self.db.conn).get(station_id, [station_id])
        query = """select * from entries where station in
            (select value from json_each(?) union select target from entries where id = ?)"""
        with decoding_rows():
            stored = self.db.execute(query, [json.dumps(copies), station_id])
            rows = [EntryRow(*values) for values in stored]
            top_tick = max((row.tick for row in rows), default=0)
        try:
            for row in rows:
                validate_row(row, top_tick, method_names=None)
        except UserError:
            return True
        return False

    def _rows(self, station_id: str, rows: str) -> tuple["_Row", list["_Row"]]:
        """The row that began a station, and its others."""
        own = f"""select tick, device, id, utc, kind, body, target from entries where {rows}
            order by tick, device, id"""
        firsts: list[_Row] = []
        later: list[_Row] = []
        with decoding_rows():
            for tick, device, row_id, utc, kind, body, target in self.db.execute(own, [station_id]):
                entry = Entry(
                    EntryKind(kind), station_id, _from_json(body), target, None, row_id, device
                )
                row = _Row(tick, device, row_id, utc, entry)
                (firsts if entry.kind is EntryKind.STATION else later).append(row)
            (first,) = firsts
        return first, later

    def _rows_of_copies(self, station_id: str, rows: str) -> list["_Row"]:
        """What was done to the other copies of an imported station after their import."""
        copies = {copy.id: copy for copy in self._duplicates.copies(self.db.conn, station_id)}
        own, found = copies.pop(station_id, None), []
        for copy in copies.values():
            assert own is not None
            first, later = self._rows(copy.id, rows)
            imported = set(copy.reading_ids)
            since = [row for row in later if row.follows(first) and row.id not in imported]
            entries = retarget_entries([row.entry for row in since], copy, own)
            found += [row._replace(entry=entry) for row, entry in zip(since, entries, strict=True)]
        return found

    def _with_prepared_place(self, station: Station, first: Entry) -> Station:
        """The office may place a prepared station after a crew has taken it over."""
        if not (first.target and self.stored_headers(id=first.target)):
            return station
        begun, later = self._rows(first.target, _OUTLINE)
        prepared = replay(begun.entry, (row.entry for row in later)).place.model_dump()
        own, taken = station.place.model_dump(), first.body["place"]
        untouched = {key: prepared[key] for key in own if own[key] == taken.get(key)}
        return replace(station, place=station.place.model_copy(update=untouched))

    def outlines(self, **filters: str) -> list[Station]:
        """Only the names, set-ups and places of the stations of an `id` or a `method`."""
        chosen = f"""select method, name, line, setup, id from directory
            where {_matching(filters)} order by tick, device, id"""
        with self.translating_errors():
            rows = self.db.execute(chosen, filters).fetchall()
            shown = [row for row in rows if "id" in filters or not self.is_hidden(row[-1])]
            with decoding_rows():
                outlines = [
                    Station(method, name, line, setup=_from_json(setup), id=station_id)
                    for method, name, line, setup, station_id in shown
                ]
            return [replace(outline, place=self._place(outline.id)) for outline in outlines]

    def _place(self, station_id: str) -> Place:
        """A station's place as it stands. Damage is reported when the station itself is read."""
        # Most stations keep their first place, and that is much quicker to read.
        unless_moved = """select json_extract(body, '$.place') from entries
            where id = ?1 and target is null and not exists (
                select 1 from entries where target = ?1 and instr(body, '"place"'))"""
        try:
            if first := self.db.conn.execute(unless_moved, [station_id]).fetchone():
                return Place.checked(_from_json(first[0] or "null"))
            return self._replayed(station_id, _OUTLINE).place
        except (UserError, *DECODING_ERRORS):
            _log.debug("A station's place can't be read.", exc_info=True)
            return Place()

    def ends(self, station_id: str) -> tuple[Reading, ...]:
        """A station's first and last readings as they were taken, or none."""
        end = """select body, id from entries where station = ? and +kind = 'reading'
            order by tick {} limit 1"""
        with self.translating_errors(), self._blaming_invalid_rows(station_id):
            return tuple(
                reading_of(Entry(EntryKind.READING, station_id, _from_json(body), id=entry_id))
                for way in ("asc", "desc")
                for body, entry_id in self.db.execute(end.format(way), [station_id])
            )

    def stations(self) -> list[Station]:
        return [self.station(header.id) for header in self.headers()]

    def latest_outline(self) -> Station | None:
        """The station last worked on in this file, or else in any other, without its readings.

        An imported one has them, since it has no plan to say where the work goes on.
        """
        last = """select station from entries as latest where +kind != 'review' and {}
            and exists (select 1 from entries where id = latest.station)
            order by tick desc limit 1"""
        with self.translating_errors():
            # A chief's file has none of its own, and every row would be read to find that out.
            has_own = self.db.execute(
                "select 1 from directory where id not in arrived limit 1"
            ).fetchone()
            for whose in ("station not in arrived", "true") if has_own else ("true",):
                if row := self.db.execute(last.format(whose)).fetchone():
                    outline = self._replayed(row[0], _OUTLINE)
                    is_imported = not outline.plan and self._is_imported(outline.id)
                    return self.station(outline.id) if is_imported else outline
        return None

    def _is_imported(self, station_id: str) -> bool:
        return any(reading.origin.row is not None for reading in self.ends(station_id))

    def changes(self, cursor: int) -> tuple[int, list[str]]:
        """A new cursor, and the stations with entries since the old one, the latest first.

        Cursors start from 0, and mean something only while this file stays open. An entry about a
        copy of an imported station counts for the copy that stands for them all.
        """
        # The news lie at the table's end, but the whole survey is gone through sooner in an index.
        way = "not indexed" if cursor else "indexed by entries_by_station"
        with self.translating_errors():
            (latest,) = self.db.execute("select coalesce(max(rowid), 0) from entries").fetchone()
            rows = self.db.execute(
                f"""select station from entries as news {way} where rowid > ? and rowid <= ?
                group by station having exists (select 1 from entries where id = news.station)
                order by max(rowid) desc""",
                [cursor, latest],
            )
            changed = [row[0] for row in rows]
            if changed and self._duplicates.candidates(self.db.conn):
                changed = list(dict.fromkeys(map(self._first_copy, changed)))
            return latest, changed

    def review_count(self) -> int:
        with self.translating_errors():
            reviews = self.db.execute("select count(*) from entries where kind = 'review'")
            return int(reviews.fetchone()[0])

    def last_reviews(self) -> list[tuple[StationHeader, Review]]:
        """Each reviewed station with its latest review, the latest last."""
        with self.translating_errors():
            rows = self.db.execute(
                f"""select body, {_HEADER_COLUMNS} from entries
                join directory as stations on stations.id = station where kind = 'review'
                order by entries.tick desc, entries.device desc, entries.id desc"""
            )
            last: dict[StationHeader, str] = {}
            for body, *header in rows:
                last.setdefault(StationHeader(*header), body)
            with decoding_rows():
                return [
                    (header, Review.model_validate_json(last[header])) for header in reversed(last)
                ]

    def last_heard(self, device: str) -> str | None:
        """When a device last spoke to this one, or wrote the last row that is known here."""
        with self.translating_errors():
            (utc,) = self.db.execute(
                """select max(utc) from (select utc from heard where device = :device union all
                select * from (
                    select utc from entries where device = :device order by seq desc limit 1))""",
                {"device": device},
            ).fetchone()
        return None if utc is None else str(utc)


def _matching(filters: Mapping[str, str]) -> str:
    """The SQL condition for these filters.

    A name is rarer than a method, which SQLite doesn't know: the plus sets an index aside.
    """
    aside = {"method"} if "name" in filters else set()
    return " and ".join(f"{'+' * (key in aside)}{key} = :{key}" for key in filters)


def _content(entry: Entry) -> tuple[str, str | None, str | None, str, bytes | None]:
    body = json.dumps(entry.body, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return entry.kind, entry.station, entry.target, decoded(body), entry.raw
