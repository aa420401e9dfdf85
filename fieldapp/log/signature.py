"""Tells a database by its first bytes, without the cost of importing what opens it."""

from pathlib import Path

SQLITE_HEADER = b"SQLite format 3\0"


def is_sqlite(path: Path) -> bool:
    """Never ask this of a survey that is open here: closing a file drops the process's locks."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(SQLITE_HEADER)) == SQLITE_HEADER
    except OSError:
        return False
