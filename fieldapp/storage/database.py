"""Opens a survey file, and lets several processes write to it in turn."""

import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Self

from sqlite_utils import Database

from fieldapp.core import limits
from fieldapp.core.error_log import report_bug
from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.files import check_new_name
from fieldapp.core.i18n import _
from fieldapp.core.locks import ResourceLock
from fieldapp.storage import schema, wal_files
from fieldapp.storage.checkpoints import IdleCheckpoints, MainFile
from fieldapp.storage.errors import (
    DECODING_ERRORS,
    DamagedEntry,
    damaged_entry_error,
    damaged_text,
    is_drive_error,
    later_release,
    sqlite_cause,
    stray_wal_warning,
    unusable_text,
)
from fieldapp.storage.signature import RawFile, was_survey
from fieldapp.storage.wal_files import sqlite_uri

# Another writer's turn takes milliseconds, unless it imports a long record onto a slow card.
_TIMEOUT_S = 30.0
# Tidying up is not worth a longer wait for a reader.
_LEAVING_MS = 200
# As SQLite itself would make it.
_NEW_FILE_MODE = 0o644

_log = logging.getLogger(__name__)


class SurveyFile:
    """The connection to a survey file, which outlasts a drive that is pulled and put back.

    Use it from the thread that opened it. Every failure is a `UserError` that names the file.

    `db` is for the modules of this package.
    """

    def __init__(self, path: Path, device: str | None = None, shared: bool = False) -> None:
        """Open for writing as this `device`, creating the file, or without one for reading.

        One writer at a time may take readings. A `shared` one works beside it, in short turns.
        """
        self.path, self.device = path, device
        self._connection, self._is_open = ExitStack(), True
        self._is_writing = self._must_reopen = False
        self._files: tuple[object, object] | None = None
        """Which database and which -wal a writer has open."""
        self._last_row = ""
        self._is_snapshot = self._is_overwritten = False
        self.lacks_wal = False
        """A reader found it not closed, and with no -wal, as a copy of an open survey is."""
        self.warnings: list[str] = []
        """What was noticed on opening it, for whoever named the file."""
        with ExitStack() as opening, self.translating_errors():
            if device and not path.is_file():
                check_new_name(path)
            if path.is_dir():
                raise UserError(_("{path} is a folder, not a file.", path=path))
            if wal_files.is_only_wal_left(path.resolve()):
                raise UserError(f"{path}: " + damaged_text(_("only its -wal is left")))
            self.db = (
                self._open_to_write(opening, shared) if device else self._open_to_read(opening)
            )
            self._opened = self._last_seen = self._status()
            self._closing = opening.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_details: object) -> None:
        self.close()

    def close(self) -> None:
        self._closing.close()
        self._is_open = self._must_reopen = False

    @contextmanager
    def writing(self) -> Iterator[None]:
        """One transaction, which is on the disk when the block ends. Blocks may nest."""
        if self._is_writing or not (self.device and self._is_open):
            with self.translating_errors(), _locked(self.db):
                yield
            return
        with self.translating_errors():
            if self._drop_if_overwritten() or not self._is_in_place():
                self._reopen()
            self._is_writing = True
            try:
                with _locked(self.db):
                    yield
                    last_row = wal_files.last_row(self.db.conn)
            finally:
                self._is_writing = False
            # The system goes on accepting writes to a file that is deleted, moved or replaced.
            if not self._is_in_place():
                raise self._gone()
            self._last_row = last_row
            self._checkpoints.schedule()

    def _is_in_place(self) -> bool:
        return _files_at(self._real) == self._files

    def _drop_if_overwritten(self) -> bool:
        """Close a connection whose file was copied over, since its cache and -wal no longer fit."""
        if not (self._was_copied_over() and self._files):
            return False
        self._is_overwritten = self._must_reopen = True
        self._connection.close()
        self._files = None
        return True

    def _was_copied_over(self) -> bool:
        if not self._files or _files_at(self._real)[0] != self._files[0]:
            return False
        return self._is_overwritten or self._main.is_overwritten(self.db.conn)

    def _overwritten(self) -> UserError:
        return UserError(
            _(
                "Another file was copied over {path}. Put back a copy with all of its readings, "
                "or go on in another survey.",
                path=self.path,
            )
        )

    def _gone(self) -> UserError:
        if self._is_overwritten:
            return self._overwritten()
        return UserError(
            _(
                "{path} was moved, deleted or replaced, or its drive is out. "
                "Put it back, or go on in another survey.",
                path=self.path,
            )
        )

    def _reopen(self) -> None:
        """Go on in the file that now has the name, provided it holds all that was saved."""
        _empty_wal(self.db)
        if not self._real.is_file() or not _holds(self._real, self._last_row):
            raise self._gone()
        self._must_reopen, self._files = True, None
        self._connection.close()
        self.db = self._connect_writer()
        self._must_reopen = self._is_overwritten = False

    def checkpoint(self) -> None:
        """Move what is new into the main file now. A writer also does so by itself, when idle."""
        self._checkpoint(self.db.conn)

    def _start_idle_checkpoints(self, stack: ExitStack) -> None:
        """Start the checkpoints' thread, with a connection of its own.

        That opens its files now, since later their names may lead to an empty mount point.
        """
        uri = sqlite_uri(self._real, "mode=rw")
        connection = sqlite3.connect(uri, timeout=_TIMEOUT_S, check_same_thread=False, uri=True)
        stack.callback(connection.close)
        connection.execute("pragma user_version").fetchone()
        self._checkpoints = IdleCheckpoints(lambda: self._checkpoint(connection))
        stack.callback(self._checkpoints.close)
        self._checkpoints.schedule()  # A crash or a migration may have left rows in the -wal.

    def _checkpoint(self, connection: sqlite3.Connection) -> bool:
        """Return False if it is worth trying again, as when a reader has held it up."""
        try:
            if not self._is_in_place() or self._main.is_overwritten(connection):
                return True
            connection.execute("pragma synchronous = full")
            result = connection.execute("pragma wal_checkpoint(passive)").fetchone()
            self._main.is_overwritten(connection)  # So that it knows the rows that it now holds.
        except (sqlite3.Error, OSError) as error:  # It is all in the -wal, so nothing is at stake.
            _log.warning("The checkpoint of %s failed: %s", self.path, error)
            return False
        is_busy, written, moved = result
        return not is_busy and written == moved

    def is_stale(self) -> bool:
        """Whether to open it anew: it was replaced, or has changed in a way that we can't see."""
        with self.translating_errors():
            status = self._status()
            is_replaced = status[:2] != self._opened[:2]
            return (
                is_replaced
                or (self._is_snapshot and status != self._opened)
                or self._shows_overwriting()
            )

    def refuse_if_overwritten(self) -> None:
        """Raise `UserError` if another file was copied over this one.

        It is for those who follow the file by its rowids, which mean nothing in another file.
        """
        try:
            is_overwritten = self._shows_overwriting()
        except (OSError, sqlite3.Error) as error:
            _log.info("%s can't be checked, as when its drive is out: %s", self.path, error)
            return
        if is_overwritten:
            raise self._overwritten()

    def _shows_overwriting(self) -> bool:
        """Whether something was copied over it. It costs little while the file lies unchanged."""
        if not self._is_overwritten and (status := self._status()) != self._last_seen:
            self._is_overwritten = self._was_copied_over() if self.device else self._has_lost_rows()
            self._last_seen = status
        return self._is_overwritten

    def _has_lost_rows(self) -> bool:
        """A reader holds a file in WAL mode, if it has met it so."""
        connection = self.db.conn
        is_wal = connection.execute("pragma journal_mode").fetchone()[0] == "wal"
        if is_wal and self._main.is_overwritten(connection):
            return True
        known, self._last_row = self._last_row, wal_files.last_row(connection)
        return not wal_files.has_row(connection, known)

    def refuse_if_empty(self) -> None:
        """Raise `UserError` if the file is empty.

        To a writer an empty file is a new survey. As a source, it is a copy that failed.
        """
        with self.translating_errors():
            if wal_files.is_empty(self.path):
                raise UserError(f"{self.path}: " + _("the file is empty. Save or copy it again."))

    def _status(self) -> tuple[int, ...]:
        status = self.path.stat()
        return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns

    def _watch_main_file(self, path: Path, stack: ExitStack) -> RawFile:
        raw = stack.enter_context(closing(RawFile(path)))
        self._main = MainFile(path, raw)
        return raw

    def _open_to_read(self, stack: ExitStack) -> Database:
        """Open the file read-only.

        A reader changes nothing, so it has stand-ins for what an older file lacks.
        """
        path = self.path.resolve(strict=True)
        raw = self._watch_main_file(path, stack)
        _undo_unfinished(path)
        self.lacks_wal = raw.is_in_wal_mode() and not wal_files.has_wal(path)
        for kept in wal_files.wals_set_aside(path):
            self.warnings.append(stray_wal_warning(self.path, kept))
        if wal_files.has_stray_wal(path, raw):
            self.warnings.append(stray_wal_warning(self.path, Path(f"{path}-wal")))
            db, self._is_snapshot = _as_database(wal_files.connect_without_wal(path), stack), True
        elif wal_files.is_frozen(path, raw):
            db, self._is_snapshot = _as_database(wal_files.connect_frozen(path), stack), True
        else:
            db = self._connect(sqlite_uri(path, "mode=ro"), stack)
        version = self._checked_version(db)
        self._is_snapshot |= version < schema.FORMAT_VERSION
        if version == 0:
            db = self._connect("file::memory:", stack)
            schema.migrations.apply(db)
        elif version < schema.FORMAT_VERSION:
            for statement in schema.stand_ins(version):
                db.execute(statement)
        self._last_row = wal_files.last_row(db.conn)
        return db

    def _open_to_write(self, stack: ExitStack, shared: bool) -> Database:
        path = self._real = self.path.resolve()
        if not path.parent.is_dir():
            raise UserError(_("{path}: its folder doesn't exist.", path=self.path))
        # SQLite would open it to read, and leave a read-only -shm that outlasts the remedy.
        if path.exists() and not os.access(path, os.W_OK):
            raise UserError(f"{self.path}: " + unusable_text(_("it is write-protected")))
        if not shared:
            stack.callback(ResourceLock(str(path), str(self.path)).release)
        stack.callback(self._connection.close)  # Before the lock is released.
        return self._connect_writer()

    def _connect_writer(self) -> Database:
        stack = self._connection
        if not self._real.exists():
            self._real.touch(_NEW_FILE_MODE)
        if wal_files.has_stray_wal(self._real, self._watch_main_file(self._real, stack)):
            with closing(wal_files.connect_without_wal(self._real)) as alone:
                self._checked_version(Database(alone, execute_plugins=False))
            self._set_wal_aside()
        db = self._connect(sqlite_uri(self._real), stack)
        version = self._checked_version(db)
        db.execute("pragma synchronous = full")
        db.execute("pragma journal_mode = wal")
        stack.callback(self._leave_one_file, db)
        if version < schema.FORMAT_VERSION:
            with _locked(db):
                db.execute(f"pragma application_id = {schema.APPLICATION_ID}")
                schema.migrations.apply(db)
        self._last_row = wal_files.last_row(db.conn)  # The first read also makes the -wal.
        self._files = _files_at(self._real)
        self._start_idle_checkpoints(stack)
        return db

    def _set_wal_aside(self) -> None:
        kept = wal_files.set_wal_aside(self._real)
        self.warnings.append(stray_wal_warning(self.path, kept))

    def _leave_one_file(self, db: Database) -> None:
        """Fold the -wal into the main file before closing.

        Out of WAL mode the file is whole by itself, and opens on a write-protected stick too.

        That fails while a reader has it open, but the checkpoint has made it whole by then.
        """
        try:
            if self._was_copied_over():
                if self._is_in_place() and wal_files.has_wal(self._real):
                    self._set_wal_aside()
                return
        except (OSError, sqlite3.Error) as error:
            _log.warning("%s can't be checked before it is closed: %s", self.path, error)
            return
        _empty_wal(db)
        if self._is_in_place():  # Otherwise the -wal that this deletes would be another file's.
            with suppress(sqlite3.Error):
                db.execute(f"pragma busy_timeout = {_LEAVING_MS}")
                db.execute("pragma journal_mode = delete")

    def _connect(self, uri: str, stack: ExitStack) -> Database:
        return _as_database(sqlite3.connect(uri, timeout=_TIMEOUT_S, uri=True), stack)

    def _checked_version(self, db: Database) -> int:
        """Refuse what isn't ours, or is from a later release, before anything is written."""
        foreign = UserError(_("{path} is not a fieldapp survey.", path=self.path))
        try:
            owner = db.execute("pragma application_id").fetchone()[0]
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname == "SQLITE_NOTADB" and not was_survey(self.path):
                raise foreign from None
            raise
        if owner != schema.APPLICATION_ID and (owner or db.table_names()):
            raise foreign
        version: int = db.execute("pragma user_version").fetchone()[0]
        if version > schema.FORMAT_VERSION:
            raise later_release(self.path)
        if version < 1 and has_lost_version(db.conn):
            raise UserError(f"{self.path}: " + damaged_text(_("its format is not stated")))
        return version

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Turn whatever goes wrong with the file into a `UserError`.

        A bug of ours is logged and called so, and is not put down to the file.
        """
        try:
            if self._must_reopen and not self._is_writing:
                self._reopen()
            yield
        except OSError as error:
            raise UserError(f"{self.path}: {os_cause(error)}.") from error
        except sqlite3.Error as error:
            if self._files and is_drive_error(error):
                self._must_reopen = True
            raise UserError(f"{self.path}: {sqlite_cause(error)}") from error
        except DamagedEntry as error:
            raise damaged_entry_error(self.path, error.__cause__ or error) from error
        except (UnicodeDecodeError, MemoryError) as error:
            # The sqlite3 module raises these itself, for an overwritten name or length.
            raise damaged_entry_error(self.path, error) from error
        except DECODING_ERRORS as error:
            raise UserError(report_bug(error)) from error


def has_lost_version(connection: sqlite3.Connection) -> bool:
    """Whether a file has entries but no format version.

    It would pass for a file that is yet to be made, and so for one with no stations.
    """
    query = "select 1 from sqlite_master, pragma_user_version where name = ? and user_version < 1"
    return bool(connection.execute(query, ["entries"]).fetchone())


def _as_database(connection: sqlite3.Connection, stack: ExitStack) -> Database:
    stack.callback(connection.close)
    connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.SURVEY_ROW_BYTES)
    return Database(connection, execute_plugins=False)


def _undo_unfinished(path: Path) -> None:
    """A crash while the file is opened or closed leaves a journal, which bars a mere reader."""
    if Path(f"{path}-journal").exists():
        uri = sqlite_uri(path, "mode=rw")
        # After a failure here, the reader meets the cause itself.
        with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as db:
            db.execute("pragma user_version")


def _files_at(path: Path) -> tuple[object, object]:
    def identity(name: str) -> object:
        with suppress(OSError):
            status = Path(name).stat()
            return status.st_dev, status.st_ino
        return None

    return identity(str(path)), identity(f"{path}-wal")


def _holds(path: Path, row_id: str) -> bool:
    """Whether the file at `path` has this row.

    Without a -wal to read, it is opened so that it shares nothing with the old connection.
    """
    if wal_files.has_wal(path):
        probe = sqlite3.connect(sqlite_uri(path, "mode=ro"), uri=True)
    else:
        probe = wal_files.connect_without_wal(path)
    try:
        return wal_files.has_row(probe, row_id)
    except sqlite3.Error as error:
        if is_drive_error(error):
            raise
        return False
    finally:
        probe.close()


def _empty_wal(db: Database) -> None:
    with suppress(sqlite3.Error):
        db.execute(f"pragma busy_timeout = {_LEAVING_MS}")
        try:
            db.execute("pragma wal_checkpoint(truncate)")
        finally:
            db.execute(f"pragma busy_timeout = {_TIMEOUT_S * 1000:.0f}")


@contextmanager
def _locked(db: Database) -> Iterator[None]:
    """One transaction with the write lock.

    The lock is taken first: SQLite doesn't wait for it once a transaction has begun to read.
    """
    if db.conn.in_transaction:
        with db.atomic():
            yield
        return
    db.conn.execute("begin immediate")
    try:
        yield
        db.conn.commit()
    finally:
        db.conn.rollback()
