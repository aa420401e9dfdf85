"""Keeps a second copy of the program off a survey or a port, and tells it who is there."""

import getpass
import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.text import printable

_KEY_LETTERS = 24
# A turn takes a millisecond. Whoever keeps it this long has been frozen, and is not waited for.
_TURN_S = 2.0


class ResourceLock:
    """A lock on a survey or a port, which other copies of the program respect.

    The system drops the lock with its process, and the next lock to be taken clears its files away.
    The locks are kept with the temporary files, and not on a stick that goes to the office.
    """

    def __init__(self, identity: str, name: str) -> None:
        """Lock the thing with this `identity`, which people know by `name`."""
        key = hashlib.sha256(os.fsencode(identity)).hexdigest()[:_KEY_LETTERS]
        try:
            self._folder = _temporary_folder()
            path = self._folder / f"fieldapp-{key}.lock"
            self._holder, self._lock = path.with_suffix(".holder"), _lock_at(path)
            with _turn(self._folder) as is_alone:
                if is_alone:
                    _sweep(self._folder)
                self._lock.acquire()
        except Timeout:
            raise UserError(
                _(
                    "{name} is in use by another copy of fieldapp: {holder}. Close that one first.",
                    name=name,
                    holder=self._read_holder(),
                )
            ) from None
        except OSError as error:
            raise UserError(
                _("{name} can't be locked: {cause}.", name=name, cause=os_cause(error))
            ) from None
        with suppress(OSError, KeyError):  # A user may have no name, and the disk may be full.
            self._holder.write_text(f"PID {os.getpid()}", encoding="utf-8")
            self._holder.write_text(f"PID {os.getpid()}, {getpass.getuser()}", encoding="utf-8")

    def release(self) -> None:
        with _turn(self._folder) as is_alone:
            self._lock.release()
            if is_alone:
                _clear(Path(self._lock.lock_file))

    def _read_holder(self) -> str:
        try:
            return printable(self._holder.read_text(encoding="utf-8", errors="replace"))
        except OSError:
            return "?"


def _temporary_folder() -> Path:
    """Python finds none on a full disk. But a lock takes no room, and the survey may have some."""
    try:
        return Path(tempfile.gettempdir())
    except FileNotFoundError:
        return Path(os.environ.get("TMPDIR") or os.environ.get("TEMP") or "/tmp")


def _lock_at(path: Path) -> BaseFileLock:
    return FileLock(path, timeout=0, mode=0o666, thread_local=False)


@contextmanager
def _turn(folder: Path) -> Iterator[bool]:
    """Locks are taken and deleted in turn, or one might be taken on a file that is just going."""
    turn = _lock_at(folder / "fieldapp-claims.lock")
    with suppress(OSError):
        turn.acquire(_TURN_S, poll_interval=0.002)
    try:
        yield turn.is_locked
    finally:
        turn.release()


def _sweep(folder: Path) -> None:
    """Clear away what crashes have left."""
    for path in folder.glob(f"fieldapp-{'[0-9a-f]' * _KEY_LETTERS}.lock"):
        _clear(path)


def _clear(path: Path) -> None:
    with suppress(OSError):  # It is held, or it is another user's.
        with _lock_at(path):
            path.with_suffix(".holder").unlink(missing_ok=True)
        path.unlink()
