"""A file's bytes, and its name in every message about it."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from fieldapp.core import limits
from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.storage.signature import SQLITE_HEADER

_NO_WAITING = getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_NOCTTY", 0)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of any `UserError` raised within."""
    try:
        yield
    except UserError as error:
        raise UserError(in_file(path, str(error))) from None
    except MemoryError:
        cause = _("it doesn't fit into this computer's memory. Split it.")
        raise UserError(in_file(path, cause)) from None


def in_file(path: Path, text: str) -> str:
    """Put the file's name in front of a message."""
    return f"{printable(str(path))}: {text}"


@contextmanager
def opening() -> Iterator[None]:
    """Turn a failure to open or read a file into a `UserError`."""
    try:
        yield
    except FileNotFoundError:
        raise UserError(_("there is no such file. Check its name and folder.")) from None
    except OSError as error:
        cause = os_cause(error)
        message = _("it can't be read: {cause}. Is it open in another program?", cause=cause)
        raise UserError(message) from None


def content_of(path: Path, most_bytes: int = limits.FILE_BYTES) -> bytes:
    """Read a file's bytes, up to a limit.

    A pipe is read to its end, and one that nobody writes to is empty.
    """
    with opening():
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise UserError(_("this is a folder. Name the files in it."))
        if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode)):
            raise UserError(_("this is a device, and not a file. Name a file."))
        with open(path, "rb", opener=_without_waiting) as file:
            content = bounded(file, most_bytes)
    if content.startswith(SQLITE_HEADER):
        raise UserError(_("this is a survey or another database. Export it as CSV, and give that."))
    return content


def bounded(file: BinaryIO, most_bytes: int) -> bytes:
    """Read an open file to its end, and refuse it if it is larger than the limit."""
    content = file.read(most_bytes + 1)
    if len(content) > most_bytes:
        size = most_bytes // limits.MEGABYTE
        raise UserError(
            _("it is larger than {size} MB. Split it, if it is the right file.", size=size)
        )
    return content


def _without_waiting(path: str, flags: int) -> int:
    """Opening a named pipe would wait for a writer for ever."""
    descriptor = os.open(path, flags | _NO_WAITING)
    if _NO_WAITING:
        os.set_blocking(descriptor, True)
    return descriptor
