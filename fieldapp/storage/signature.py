"""Tells a database by its first bytes, without the cost of importing what opens it."""

import re
import threading
from dataclasses import dataclass
from io import FileIO
from pathlib import Path

SQLITE_HEADER = b"SQLite format 3\0"

# The name of an index of ours, or an id followed by the start of a row's body.
_TRACE = re.compile(rb'entries_by_|[0-9a-f]{32}\{"(?:position|method)":')
_SEARCHED_BYTES = 2**24
_MODE_OFFSET, _ROLLBACK_MODE, _WAL_MODE = 18, b"\1", b"\2"


def was_survey(path: Path) -> bool:
    """Whether a file that SQLite doesn't recognise has the traces of a survey in it."""
    try:
        with path.open("rb") as file:
            start = file.read(_SEARCHED_BYTES)
    except OSError:
        return False
    return b"\0" in start and _TRACE.search(start) is not None


def is_sqlite(path: Path) -> bool:
    """A survey that has lost its header counts too.

    Never ask this of a survey that is open here: closing a file drops the process's locks.
    """
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(SQLITE_HEADER)) == SQLITE_HEADER or was_survey(path)
    except OSError:
        return False


@dataclass
class _SharedFile:
    file: FileIO
    users: int = 0


_shared_files: dict[tuple[int, int], _SharedFile] = {}
_sharing = threading.Lock()


class RawFile:
    """Reads a database's bytes as they are on the disk, past SQLite's cache.

    Closing any handle of a file drops the locks that SQLite holds on it in this process. So all
    who have the file open share one handle. Close it after the connections.
    """

    def __init__(self, path: Path) -> None:
        with _sharing:
            status = path.stat()
            self._key = status.st_dev, status.st_ino
            if self._key not in _shared_files:
                _shared_files[self._key] = _SharedFile(FileIO(path))
            self._shared = _shared_files[self._key]
            self.is_first = not self._shared.users
            """Nobody else in this process had the file open."""
            self._shared.users += 1

    def close(self) -> None:
        with _sharing:
            self._shared.users -= 1
            if not self._shared.users:
                _shared_files.pop(self._key).file.close()

    def is_in_wal_mode(self) -> bool:
        """A survey is so while it is open for writing, and stays so if it is left open."""
        return _mode(self.read()) == _WAL_MODE

    def read(self, offset: int = 0, count: int = _MODE_OFFSET + 1) -> bytes:
        with _sharing:
            self._shared.file.seek(offset)
            return self._shared.file.read(count)


def is_closed(header: bytes) -> bool:
    """Whether it is a database that is whole by itself, and so has no -wal of its own."""
    return _mode(header) == _ROLLBACK_MODE


def _mode(header: bytes) -> bytes | None:
    return header[_MODE_OFFSET : _MODE_OFFSET + 1] if header.startswith(SQLITE_HEADER) else None
