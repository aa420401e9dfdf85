"""Keeps an open survey's main file whole, and notices when something is copied over it."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from fieldapp.storage import wal_files
from fieldapp.storage.signature import RawFile

# A pause of this length counts as idle. The verdict on a reading is shown by then.
_IDLE_S = 0.5
# Rows that never stop coming are moved to the main file this often.
_LONGEST_DELAY_S = 3.0

_log = logging.getLogger(__name__)


class MainFile:
    """The database file of an open survey, without its -wal. Rows only ever get added to it."""

    def __init__(self, path: Path, raw: RawFile) -> None:
        self._path, self._raw = path, raw
        self._last_row = ""

    def is_overwritten(self, connection: sqlite3.Connection) -> bool:
        """Whether another file has been copied over this one.

        `connection` is one that was open before, or shares the -wal with such a one.
        """
        if not self._raw.is_in_wal_mode():
            return True
        known = self._last_row  # Two threads ask, and the other may move it on meanwhile.
        with closing(wal_files.connect_without_wal(self._path)) as alone:
            try:
                last = wal_files.last_row(alone)
                if last == known or (
                    wal_files.has_row(alone, known) and _has_row_with_wal(connection, last)
                ):
                    self._last_row = last
                    return False
            except sqlite3.DatabaseError as error:
                _log.debug("%s can't be read without its -wal: %s", self._path, error)
                if not known:  # It is so new that its tables are only in the -wal.
                    return False
            # Halfway through another process's checkpoint, rows seem to be missing too.
            return wal_files.is_intact(alone)


def _has_row_with_wal(connection: sqlite3.Connection, row_id: str) -> bool:
    try:
        return wal_files.has_row(connection, row_id)
    except sqlite3.DatabaseError as error:
        _log.info("The survey can't be read with its -wal: %s", error)
        return not error.sqlite_errorname.startswith("SQLITE_CORRUPT")


class IdleCheckpoints:
    """Calls `checkpoint` on a thread of its own after each change, until it reports success.

    People copy a survey without its -wal, and a reader may hold a checkpoint up for a while.
    """

    def __init__(self, checkpoint: Callable[[], bool]) -> None:
        self._checkpoint = checkpoint
        self._changed = threading.Condition()
        self._first_change_s = self._due_s = 0.0
        self._is_pending = self._is_closed = False
        self._thread = threading.Thread(target=self._run, name="checkpoints", daemon=True)

    def schedule(self) -> None:
        with self._changed:
            now_s = time.monotonic()
            if not self._is_pending:
                self._is_pending, self._first_change_s = True, now_s
            self._due_s = min(now_s + _IDLE_S, self._first_change_s + _LONGEST_DELAY_S)
            if self._thread.ident is None:
                self._thread.start()
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        if self._thread.ident is not None:
            self._thread.join()

    def _run(self) -> None:
        while self._wait_until_due():
            if not self._checkpoint():
                self.schedule()

    def _wait_until_due(self) -> bool:
        with self._changed:
            while not self._is_closed:
                if self._is_pending and time.monotonic() >= self._due_s:
                    self._is_pending = False
                    return True
                self._changed.wait(self._due_s - time.monotonic() if self._is_pending else None)
        return False
