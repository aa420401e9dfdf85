"""Tells a database by its first bytes, without the cost of importing what opens it."""

import re
from pathlib import Path

SQLITE_HEADER = b"SQLite format 3\0"

# The name of an index of ours, or an id followed by the start of a row's body.
_TRACE = re.compile(rb'entries_by_|[0-9a-f]{32}\{"(?:position|method)":')
_SEARCHED_BYTES = 2**24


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
