"""What the -wal and the -shm beside a survey mean for opening it."""

import os
import sqlite3
import sys
from pathlib import Path

# SQLite takes a file of one byte for an empty one.
_MOST_EMPTY_BYTES = 1
_MODE_OFFSET, _WAL_MODE = 18, b"\2"
_WITHOUT_LOCKS = "win32-none" if sys.platform == "win32" else "unix-none"


def is_empty(path: Path) -> bool:
    return path.is_file() and path.stat().st_size <= _MOST_EMPTY_BYTES


def has_wal(path: Path) -> bool:
    try:
        return Path(f"{path}-wal").stat().st_size > 0
    except FileNotFoundError:
        return False


def is_only_wal_left(path: Path) -> bool:
    """SQLite would delete that -wal on opening the file, even for a reader."""
    return has_wal(path) and is_empty(path)


def is_frozen(path: Path) -> bool:
    """Whether it was left open, by a crash or by copying, and is now write-protected.

    A reader then can't make the -shm, or would leave a read-only one that bars later writers.
    """
    if Path(f"{path}-shm").exists() or all(os.access(one, os.W_OK) for one in (path, path.parent)):
        return False
    with path.open("rb") as file:
        return file.read(_MODE_OFFSET + 1)[_MODE_OFFSET:] == _WAL_MODE


def connect_frozen(path: Path) -> sqlite3.Connection:
    """A connection that keeps the -wal's index in its own memory, and needs no -shm."""
    how = f"mode=ro&vfs={_WITHOUT_LOCKS}" if has_wal(path) else "immutable=1"
    connection = sqlite3.connect(f"{path.as_uri()}?{how}", uri=True)
    connection.execute("pragma locking_mode = exclusive")
    return connection
