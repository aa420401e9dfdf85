"""A survey file: one SQLite table to which rows are only ever added."""

import hashlib
import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from sqlite_utils import Database

from fieldapp.core.claim import Claim
from fieldapp.core.errors import Refusal, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.log import schema
from fieldapp.log.entries import Entry, Kind, replay, station_entries


@dataclass(frozen=True)
class Heading:
    """A station without its readings."""

    id: str
    method: str
    name: str
    line: str


def utc_text(moment: datetime | None = None) -> str:
    """A moment as the log stores it. By default, now."""
    return (moment or datetime.now(UTC)).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Survey:
    """Use it from the thread that opened it. Every failure is a `Refusal` that names the file."""

    def __init__(self, path: Path, device: str | None = None) -> None:
        """Open for writing as this `device`, creating the file, or without one for reading."""
        self.path = path
        self._device = device
        with ExitStack() as opening, self._trouble():
            if path.is_dir():
                raise Refusal(_("{path} is a folder, not a file.", path=path))
            self._db = self._open_to_write(opening) if device else self._open_to_read(opening)
            self._closing = opening.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_details: object) -> None:
        self.close()

    def close(self) -> None:
        self._closing.close()

    def append(self, entries: Iterable[Entry], operator: str = "") -> None:
        """Add all of these entries or none. On return they are on the disk."""
        with self._trouble(), self._db.atomic():
            # `seq` counts this device's rows. `tick` counts on from every row that the file holds,
            # so that a correction sorts after what it corrects, whoever made it and whatever
            # their clock said.
            seq, tick = self._db.execute(
                """select (select coalesce(max(seq), 0) from entries where device = ?),
                    (select coalesce(max(tick), 0) from entries)""",
                [self._device],
            ).fetchone()
            utc = utc_text()
            self._db.conn.executemany(
                "insert into entries values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (
                    (entry.id, self._device, seq + n, tick + n, utc, operator, *_content(entry))
                    for n, entry in enumerate(entries, start=1)
                ),
            )

    def add_file(
        self,
        name: str,
        content: bytes,
        stations: Sequence[Station],
        digest: str | None = None,
        series: Mapping[str, Callable[[], Iterable[bytes]]] | None = None,
    ) -> bool:
        """Add an imported file whole, with its bytes. Return False if it is here already."""
        digest = digest or hashlib.sha256(content).hexdigest()
        with self._trouble():
            known = "select 1 from entries where kind = ? and json_extract(body, '$.sha256') = ?"
            if self._db.execute(known, [Kind.IMPORT, digest]).fetchone():
                return False
        body = {"name": name, "sha256": digest, "stations": [station.id for station in stations]}
        own = (entry for station in stations for entry in station_entries(station))
        with self._trouble(), self._db.atomic():
            self.append([Entry(Kind.IMPORT, None, body, raw=content), *own])
            for record, chunks in (series or {}).items():
                self.extend_series(record, chunks())
        return True

    def extend_series(self, record: str, chunks: Iterable[bytes]) -> None:
        with self._trouble(), self._db.atomic():
            for chunk in filter(None, chunks):
                self._db.execute(
                    "insert into series values (?, ?, ?)",
                    [record, self.series_bytes(record), chunk],
                )

    def series_bytes(self, record: str) -> int:
        last = """select first_byte + length(bytes) from series where record = ?
            order by first_byte desc limit 1"""
        with self._trouble():
            row = self._db.execute(last, [record]).fetchone()
        return row[0] if row else 0

    def series(self, record: str) -> Iterator[bytes]:
        """A record's bytes, a piece at a time."""
        with self._trouble():
            pieces = "select bytes from series where record = ? order by first_byte"
            yield from (row[0] for row in self._db.execute(pieces, [record]))

    def keep_view(self, method: str, columns: Mapping[str, str]) -> None:
        with self._trouble():
            schema.keep_method_view(self._db, method, columns)

    def checkpoint(self) -> None:
        """Move what is new into the main file, since people copy that without its -wal."""
        with suppress(sqlite3.Error):  # It is all in the -wal still, so nothing is at stake.
            self._db.execute("pragma wal_checkpoint(passive)")

    def headings(self) -> list[Heading]:
        """In the order in which the stations were begun."""
        with self._trouble():
            rows = self._db.execute("select id, method, name, line from stations order by tick, id")
            return [Heading(*row) for row in rows]

    def line_of(self, station_id: str) -> list[str]:
        """The ids of the stations that share this one's method and line, its own included."""
        headings = self.headings()
        (own,) = [(one.method, one.line) for one in headings if one.id == station_id]
        return [one.id for one in headings if (one.method, one.line) == own]

    def station(self, station_id: str) -> Station:
        with self._trouble():
            rows = self._db.execute(
                """select kind, body, target, id from entries
                where station = ? order by tick, device""",
                [station_id],
            )
            first, *later = (
                Entry(Kind(kind), station_id, json.loads(body), target, id=entry_id)
                for kind, body, target, entry_id in rows
            )
            return replay(first, later)

    def outlines(self, method: str) -> list[Station]:
        """A method's stations with their set-ups, and without their readings."""
        entries: dict[str, list[Entry]] = {}
        with self._trouble():
            rows = self._db.execute(
                """select kind, entries.station, body, target, entries.id
                from stations join entries on stations.id in (entries.id, entries.target)
                where method = ? and kind in ('station', 'correction')
                order by entries.tick, device""",
                [method],
            )
            for kind, station_id, body, target, entry_id in rows:
                entry = Entry(Kind(kind), station_id, json.loads(body), target, id=entry_id)
                entries.setdefault(station_id, []).append(entry)
            return [replay(first, later) for first, *later in entries.values()]

    def stations(self) -> list[Station]:
        return [self.station(heading.id) for heading in self.headings()]

    def latest_station(self) -> Station | None:
        """The one that was last worked on."""
        with self._trouble():
            row = self._db.execute(
                "select station from entries where +station is not null order by tick desc limit 1"
            ).fetchone()
        return self.station(row[0]) if row else None

    def _open_to_read(self, closing: ExitStack) -> Database:
        """A reader changes nothing, so it migrates a copy of an older file in memory."""
        db = self._connect(f"{self.path.resolve(strict=True).as_uri()}?mode=ro", closing)
        if self._checked_version(db) < schema.FORMAT_VERSION:
            copy = self._connect("file::memory:", closing)
            db.conn.backup(copy.conn)
            schema.migrations.apply(copy)
            return copy
        return db

    def _open_to_write(self, closing: ExitStack) -> Database:
        path = self.path.resolve()
        if not path.parent.is_dir():
            raise Refusal(_("{path}: its folder doesn't exist.", path=self.path))
        closing.callback(Claim(str(path), str(self.path)).release)
        db = self._connect(path.as_uri(), closing)
        self._checked_version(db)
        db.execute("pragma synchronous = full")
        db.execute("pragma journal_mode = wal")
        closing.callback(_leave_one_file, db)
        if not db.execute("pragma application_id").fetchone()[0]:
            db.execute(f"pragma application_id = {schema.APPLICATION_ID}")
        schema.migrations.apply(db)
        return db

    def _connect(self, uri: str, closing: ExitStack) -> Database:
        connection = sqlite3.connect(uri, uri=True)
        closing.callback(connection.close)
        return Database(connection, execute_plugins=False)

    def _checked_version(self, db: Database) -> int:
        """Refuse what isn't ours, or is from a later release, before anything is written."""
        foreign = Refusal(_("{path} is not a fieldapp survey.", path=self.path))
        try:
            owner = db.execute("pragma application_id").fetchone()[0]
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname == "SQLITE_NOTADB":
                raise foreign from None
            raise
        if owner != schema.APPLICATION_ID and (owner or db.table_names()):
            raise foreign
        version: int = db.execute("pragma user_version").fetchone()[0]
        if version > schema.FORMAT_VERSION:
            raise Refusal(
                _(
                    "{path} was written by a later release of fieldapp, and is left untouched. "
                    "Update fieldapp to open it.",
                    path=self.path,
                )
            )
        return version

    @contextmanager
    def _trouble(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise Refusal(f"{self.path}: {os_cause(error)}.") from error
        except sqlite3.Error as error:
            raise Refusal(f"{self.path}: {_sqlite_cause(error)}") from error
        except (KeyError, ValueError) as error:
            raise Refusal(
                _("{path} holds a damaged entry: {cause}.", path=self.path, cause=repr(error)[:80])
            ) from error


def _leave_one_file(db: Database) -> None:
    """Out of WAL mode the file is whole by itself, and opens on a write-protected stick too.

    That fails while a reader has it open, but the checkpoint has made it whole by then.
    """
    with suppress(sqlite3.Error):
        db.execute("pragma busy_timeout = 200")
        db.execute("pragma wal_checkpoint(truncate)")
        db.execute("pragma journal_mode = delete")


def _content(entry: Entry) -> tuple[str, str | None, str | None, str, bytes | None]:
    body = json.dumps(entry.body, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    # Bytes that a terminal or a file name slipped into a text are not UTF-8, and can't be stored.
    return (
        entry.kind,
        entry.station,
        entry.target,
        body.encode(errors="replace").decode(),
        entry.raw,
    )


def _sqlite_cause(error: sqlite3.Error) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name == "SQLITE_FULL":
        return _("the disk is full. Free some space.")
    if name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_IOERR")):
        return _(
            "the file can't be used ({cause}). Check the drive and its permissions.", cause=error
        )
    if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return _(
            "the file is damaged ({cause}). Go on in a new survey, and keep this one.", cause=error
        )
    return f"{error}."
