"""What can go wrong with a survey file, in words for the user."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable

# After these the connection may be dead for good, as when a drive was pulled and put back.
_DRIVE_ERRORS = ("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_IOERR")
# SQLite may quote a whole damaged row.
_MOST_QUOTED = 60

DECODING_ERRORS = (KeyError, TypeError, ValueError, RecursionError)
"""A damaged row causes one of these. So may a bug, so they don't show damage by themselves."""


class DamagedEntry(Exception):
    """A stored row doesn't decode or validate. `__cause__` is the error that showed it."""


@contextmanager
def decoding_rows() -> Iterator[None]:
    """Blame the file for an error in this block, which must do nothing but decode stored values."""
    try:
        yield
    except DECODING_ERRORS as error:
        raise DamagedEntry from error


def damaged_entry_error(path: Path, cause: BaseException) -> UserError:
    text = _("{path} holds a damaged entry: {cause}.", path=path, cause=repr(cause)[:80])
    return UserError(f"{text} {rescue_advice()}")


def later_release(path: Path) -> UserError:
    return UserError(
        _(
            "{path} was written by a later release of fieldapp, and is left untouched. "
            "Update fieldapp to open it.",
            path=path,
        )
    )


def rescue_command() -> str:
    """The command line that rescues a survey, as every message quotes it."""
    return _("`fieldapp doctor SURVEY --rescue NEW.sqlite`")


def rescue_advice() -> str:
    return _("Keep it, and save what is left with {command}.", command=rescue_command())


def stray_wal_advice() -> str:
    return _(
        "{command} makes a survey of both. Delete it only after that.", command=rescue_command()
    )


def stray_wal_warning(path: Path, wal: Path) -> str:
    text = _(
        "{wal} belongs to a file that was copied over, and may hold readings that {path} lacks.",
        path=path,
        wal=wal.name,
    )
    return f"{text} {stray_wal_advice()}"


def is_drive_error(error: sqlite3.Error) -> bool:
    return _name_of(error).startswith(_DRIVE_ERRORS)


def _name_of(error: sqlite3.Error) -> str:
    return getattr(error, "sqlite_errorname", "")


def sqlite_cause(error: sqlite3.Error) -> str:
    name = _name_of(error)
    if name == "SQLITE_FULL":
        return _("the disk is full. Free some space.")
    if name.startswith(_DRIVE_ERRORS):
        return unusable_text(str(error))
    # Our statements fail in themselves only on a text or a schema that was overwritten.
    is_misread = isinstance(error, sqlite3.OperationalError) and name in {"", "SQLITE_ERROR"}
    if is_misread or name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return damaged_text(printable(str(error).partition(" with text ")[0][:_MOST_QUOTED]))
    if name.startswith("SQLITE_BUSY"):
        return _("another program is holding the file. Close it, and try again.")
    return f"{error}."


def unusable_text(cause: str) -> str:
    return _("the file can't be used ({cause}). Check the drive and its permissions.", cause=cause)


def damaged_text(cause: str) -> str:
    return _("the file is damaged ({cause}).", cause=cause) + f" {rescue_advice()}"
