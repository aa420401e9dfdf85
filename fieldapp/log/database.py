"""Opens a survey file, and lets several processes write to it in turn."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

from sqlite_utils import Database

from fieldapp.core.claim import Claim
from fieldapp.core.errors import Refusal, os_cause
from fieldapp.core.i18n import _
from fieldapp.log import schema

# Another writer's turn takes milliseconds, unless it imports a long record onto a slow card.
_PATIENCE_S = 30.0


class SurveyFile:
    """Use it from the thread that opened it. Every failure is a `Refusal` that names the file.

    `db` is for the modules of this package.
    """

    def __init__(self, path: Path, device: str | None = None, shared: bool = False) -> None:
        """Open for writing as this `device`, creating the file, or without one for reading.

        One writer at a time may take readings. A `shared` one works beside it, in short turns.
        """
        self.path, self.device = path, device
        self._is_copy = False
        with ExitStack() as opening, self.trouble():
            if path.is_dir():
                raise Refusal(_("{path} is a folder, not a file.", path=path))
            self.db = (
                self._open_to_write(opening, shared) if device else self._open_to_read(opening)
            )
            self._opened = self._identity()
            self._closing = opening.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_details: object) -> None:
        self.close()

    def close(self) -> None:
        self._closing.close()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """One transaction, which is on the disk when the block ends. Blocks may nest."""
        with self.trouble(), _locked(self.db):
            yield

    def checkpoint(self) -> None:
        """Move what is new into the main file, since people copy that without its -wal."""
        with suppress(sqlite3.Error):  # It is all in the -wal still, so nothing is at stake.
            self.db.execute("pragma wal_checkpoint(passive)")

    def is_stale(self) -> bool:
        """Whether to open it anew: it was replaced, or this is a copy of what has changed since."""
        with self.trouble():
            return self._identity() != self._opened

    def _identity(self) -> tuple[int, ...]:
        status = self.path.stat()
        return status.st_dev, status.st_ino, status.st_mtime_ns if self._is_copy else 0

    def _open_to_read(self, closing: ExitStack) -> Database:
        """A reader changes nothing, so it migrates a copy of an older file in memory."""
        db = self._connect(f"{self.path.resolve(strict=True).as_uri()}?mode=ro", closing)
        if self._checked_version(db) < schema.FORMAT_VERSION:
            copy = self._connect("file::memory:", closing)
            db.conn.backup(copy.conn)
            schema.migrations.apply(copy)
            self._is_copy = True
            return copy
        return db

    def _open_to_write(self, closing: ExitStack, shared: bool) -> Database:
        path = self.path.resolve()
        if not path.parent.is_dir():
            raise Refusal(_("{path}: its folder doesn't exist.", path=self.path))
        if not shared:
            closing.callback(Claim(str(path), str(self.path)).release)
        db = self._connect(path.as_uri(), closing)
        version = self._checked_version(db)
        db.execute("pragma synchronous = full")
        db.execute("pragma journal_mode = wal")
        closing.callback(_leave_one_file, db)
        if version < schema.FORMAT_VERSION:
            with _locked(db):
                db.execute(f"pragma application_id = {schema.APPLICATION_ID}")
                schema.migrations.apply(db)
        return db

    def _connect(self, uri: str, closing: ExitStack) -> Database:
        connection = sqlite3.connect(uri, _PATIENCE_S, uri=True)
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
    def trouble(self) -> Iterator[None]:
        """Turn whatever goes wrong with the file into a `Refusal`."""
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


@contextmanager
def _locked(db: Database) -> Iterator[None]:
    """The lock is taken first: SQLite doesn't wait for it once a transaction has begun to read."""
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
    if name.startswith("SQLITE_BUSY"):
        return _("another program is holding the file. Close it, and try again.")
    return f"{error}."
