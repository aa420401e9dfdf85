"""What the -wal and the -shm beside a survey mean for opening it.

SQLite trusts any -wal that has the database's name. If the database was copied over, the two make
a malformed file, and the next checkpoint spoils it for good. So a -wal is checked here first.
"""

import glob
import logging
import os
import shutil
import sqlite3
import sys
from contextlib import closing
from itertools import count
from pathlib import Path, PurePath

from fieldapp.core.files import sync_folder
from fieldapp.storage.pages import wal_pages
from fieldapp.storage.signature import RawFile, is_closed

# SQLite takes a file of one byte for an empty one.
_MOST_EMPTY_BYTES = 1
_WITHOUT_LOCKS = "win32-none" if sys.platform == "win32" else "unix-none"
_STRAY = "-stray-wal-"

_log = logging.getLogger(__name__)


def sqlite_uri(path: PurePath, query: str = "") -> str:
    """SQLite allows no host in a URI, so a network share's host goes into the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{'' if rest.startswith('/') else '//'}{rest}{'?' * bool(query)}{query}"


def is_empty(path: Path) -> bool:
    return path.is_file() and path.stat().st_size <= _MOST_EMPTY_BYTES


def has_wal(path: Path) -> bool:
    return _wal_state(path) is not None


def _wal_state(path: Path) -> tuple[int, int, int] | None:
    try:
        status = Path(f"{path}-wal").stat()
    except FileNotFoundError:
        return None
    return (status.st_ino, status.st_size, status.st_mtime_ns) if status.st_size else None


def is_only_wal_left(path: Path) -> bool:
    """Whether the main file is empty beside a -wal, which SQLite would delete even for a reader."""
    return has_wal(path) and is_empty(path)


def is_frozen(path: Path, raw: RawFile) -> bool:
    """Whether it was left open, by a crash or by copying, and is now write-protected.

    A reader then can't make the -shm, or would leave a read-only one that bars later writers.
    """
    if Path(f"{path}-shm").exists() or all(
        os.access(location, os.W_OK) for location in (path, path.parent)
    ):
        return False
    return raw.is_in_wal_mode()


def connect_frozen(path: Path) -> sqlite3.Connection:
    """A connection that keeps the -wal's index in its own memory, and needs no -shm."""
    if has_wal(path):
        connection = sqlite3.connect(sqlite_uri(path, f"mode=ro&vfs={_WITHOUT_LOCKS}"), uri=True)
    else:
        connection = connect_without_wal(path)
    connection.execute("pragma locking_mode = exclusive")
    return connection


def connect_without_wal(path: Path) -> sqlite3.Connection:
    """A connection that reads the main file alone, takes no lock and changes nothing."""
    return sqlite3.connect(sqlite_uri(path, "mode=ro&immutable=1"), uri=True)


def last_row(connection: sqlite3.Connection) -> str:
    row = connection.execute("select id from entries order by rowid desc limit 1").fetchone()
    return row[0] if row else ""


def has_row(connection: sqlite3.Connection, row_id: str) -> bool:
    found = connection.execute("select 1 from entries where id = ?", [row_id]).fetchone()
    return bool(found) or not row_id


def is_intact(connection: sqlite3.Connection) -> bool:
    """Whether SQLite's integrity check passes.

    Time series are left out, since a season's take minutes to read.
    """
    tables = "select name from sqlite_master where type = 'table' and name != 'series'"
    check = "select integrity_check from pragma_integrity_check(?)"
    try:
        return all(
            connection.execute(check, [name]).fetchall() == [("ok",)]
            for (name,) in connection.execute(tables).fetchall()
        )
    except sqlite3.DatabaseError as error:
        _log.info("The integrity check failed: %s", error)
        return False


def has_stray_wal(path: Path, raw: RawFile) -> bool:
    """Whether the -wal was written for another file, or for a later state of this one.

    A -wal that changes meanwhile is in use, and whoever uses it watches over it.
    """
    if (before := _wal_state(path)) is None:
        return False
    is_stray = is_closed(raw.read()) or (
        raw.is_first and raw.is_in_wal_mode() and _is_spoilt_by_wal(path, raw)
    )
    return is_stray and _wal_state(path) == before


def _is_spoilt_by_wal(path: Path, raw: RawFile) -> bool:
    """Whether the main file is intact alone, but not together with its -wal.

    A checkpoint that was cut short leaves the main file broken, and whole only with its -wal.
    """
    if _is_checkpointed(path, raw):
        return False
    with closing(connect_without_wal(path)) as alone:
        try:
            last = last_row(alone)
        except sqlite3.DatabaseError as error:
            _log.info("%s can't be read without its -wal: %s", path, error)
            return False
        try:
            with closing(
                connect_frozen(path)
                if is_frozen(path, raw)
                else sqlite3.connect(sqlite_uri(path, "mode=ro"), uri=True)
            ) as joined:
                if has_row(joined, last) and is_intact(joined):
                    return False
        except sqlite3.DatabaseError as error:
            _log.info("%s can't be read with its -wal: %s", path, error)
            if not error.sqlite_errorname.startswith(("SQLITE_CORRUPT", "SQLITE_ERROR")):
                return False
        return is_intact(alone)


def _is_checkpointed(path: Path, raw: RawFile) -> bool:
    """Whether the main file has every page of the -wal already, which is the usual state."""
    try:
        with Path(f"{path}-wal").open("rb") as wal:
            return all(
                raw.read((number - 1) * len(page), len(page)) == page
                for number, page in wal_pages(wal)
            )
    except FileNotFoundError:  # Its writer has just closed it.
        return True


def set_wal_aside(path: Path) -> Path:
    """Keep the -wal's bytes under another name, which is returned.

    It is emptied and not just renamed, since a process that has it open would still copy its pages
    into the main file.
    """
    names = (Path(f"{path}{_STRAY}{number}") for number in count(1))
    kept, wal = next(name for name in names if not os.path.lexists(name)), Path(f"{path}-wal")
    with wal.open("r+b") as source:
        try:
            with kept.open("xb") as copy:
                shutil.copyfileobj(source, copy)
                copy.flush()
                os.fsync(copy.fileno())
        except FileExistsError:
            raise
        except OSError:
            kept.unlink(missing_ok=True)
            raise
        sync_folder(kept.parent)
        source.truncate(0)
    for side_file in (wal, Path(f"{path}-shm")):
        try:
            side_file.unlink(missing_ok=True)
        except PermissionError:
            _log.info("%s stays, as Windows deletes no open file.", side_file)
    return kept


def wals_set_aside(path: Path) -> list[Path]:
    return sorted(path.parent.glob(f"{glob.escape(path.name)}{_STRAY}*"))
