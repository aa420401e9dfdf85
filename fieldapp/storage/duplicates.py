"""One file that was imported on several devices gives its stations once, after a merge too.

Each import keeps its own rows, with their own ids, so sync stays a plain union in every release.
The copies of a station are recognised here when the survey is read, and read as one.
"""

import hashlib
import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from fieldapp.storage.entries import Entry
from fieldapp.storage.errors import decoding_rows

_READINGS = """select id, json_extract(body, '$.position', '$.values'),
        (device, utc) = (select device, utc from entries where id = ?1)
            or (device, utc) in (select device, utc from entries where kind = 'import')
    from entries where station = ?1 and +kind in ('reading', 'record') order by tick, device, id"""


@dataclass(frozen=True)
class ImportedCopy:
    """A station as one import made it."""

    id: str
    reading_ids: tuple[str, ...]
    """Of the readings and records that came from files, in an order that all copies share."""
    digest: bytes
    """Of their positions and values. It differs if the file was read with other options."""
    was_continued: bool
    """A crew has taken more readings in it."""


class Duplicates:
    """Finds the copies of imported stations. Its cache follows the file as rows are added."""

    def __init__(self) -> None:
        self._import_count = 0
        self._candidates: dict[str, list[str]] = {}
        self._copies: dict[str, tuple[int, ImportedCopy]] = {}

    def candidates(self, db: sqlite3.Connection) -> dict[str, list[str]]:
        """For each station of a file that was imported more than once: its id in each import."""
        (count,) = db.execute("select count(*) from entries where kind = 'import'").fetchone()
        if count != self._import_count:
            imports = defaultdict(list)
            query = "select body from entries where kind = 'import' order by tick, device, id"
            with decoding_rows():
                for body in (json.loads(text) for (text,) in db.execute(query)):
                    if isinstance(ids := body.get("stations"), list):
                        imports[body["sha256"]].append(ids)
            groups = (
                list(dict.fromkeys(other_id for other_id in ids if isinstance(other_id, str)))
                for lists in imports.values()
                if len(lists) > 1
                for ids in zip_longest(*lists)
            )
            self._candidates = {station: group for group in groups for station in group}
            self._import_count = count
        return self._candidates

    def copies(self, db: sqlite3.Connection, station_id: str) -> list[ImportedCopy]:
        """The copies that are one station with this one, or none. The first stands for them all.

        Where several crews have gone on measuring in their copies, only the first of those is among
        them.
        """
        found = {
            station: self._copy(db, station) for station in self.candidates(db).get(station_id, ())
        }
        if (own := found.get(station_id)) is None or not own.reading_ids:
            return []
        alike = [copy for copy in found.values() if copy.digest == own.digest]
        continued = [copy for copy in alike if copy.was_continued]
        joined = [*continued[:1], *(copy for copy in alike if not copy.was_continued)]
        return joined if own in joined and len(joined) > 1 else []

    def _copy(self, db: sqlite3.Connection, station_id: str) -> ImportedCopy:
        counting = "select count(*) from entries where station = ?"
        (count,) = db.execute(counting, [station_id]).fetchone()
        known_count, copy = self._copies.get(station_id, (None, None))
        if copy is None or count != known_count:
            rows = db.execute(_READINGS, [station_id]).fetchall()
            imported = [(row_id, text) for row_id, text, is_imported in rows if is_imported]
            # The files of one station's records may have been imported in any order.
            imported.sort(key=lambda row: row[1] or "")
            digest = hashlib.sha256("".join(text for _id, text in imported).encode()).digest()
            ids = tuple(row_id for row_id, _text in imported)
            copy = ImportedCopy(station_id, ids, digest, len(imported) < len(rows))
            self._copies[station_id] = count, copy
        return copy


def retarget_entries(
    entries: Sequence[Entry], source: ImportedCopy, target: ImportedCopy
) -> Iterator[Entry]:
    """Entries about one copy of a station, as if they had been made about another."""
    ids = {source.id: target.id, **dict(zip(source.reading_ids, target.reading_ids, strict=True))}
    for entry in entries:
        yield replace(entry, station=target.id, target=ids.get(entry.target or "", entry.target))
