"""Keeps a second copy of the program off a survey or a port, and tells it who is there."""

import getpass
import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from fieldapp.core.errors import Refusal, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.text import printable


class Claim:
    """The system drops the lock with its process, so a crash leaves nothing to clear away.

    The locks are kept with the temporary files, and not on a stick that goes to the office.
    """

    def __init__(self, identity: str, name: str) -> None:
        """Claim the thing with this `identity`, which people know by `name`."""
        key = hashlib.sha256(os.fsencode(identity)).hexdigest()[:24]
        stem = Path(tempfile.gettempdir()) / f"fieldapp-{key}"
        self._holder = stem.with_suffix(".holder")
        self._lock = FileLock(stem.with_suffix(".lock"), timeout=0, mode=0o666, thread_local=False)
        try:
            self._lock.acquire()
        except Timeout:
            raise Refusal(
                _(
                    "{name} is in use by another copy of fieldapp: {holder}. Close that one first.",
                    name=name,
                    holder=self._read_holder(),
                )
            ) from None
        except OSError as error:
            raise Refusal(
                _("{name} can't be locked: {cause}.", name=name, cause=os_cause(error))
            ) from None
        with suppress(OSError, KeyError):  # A user may have no name, and the disk may be full.
            self._holder.write_text(f"PID {os.getpid()}", encoding="utf-8")
            self._holder.write_text(f"PID {os.getpid()}, {getpass.getuser()}", encoding="utf-8")

    def release(self) -> None:
        with suppress(OSError):
            self._holder.unlink()
        self._lock.release()

    def _read_holder(self) -> str:
        try:
            return printable(self._holder.read_text(encoding="utf-8", errors="replace"))
        except OSError:
            return "?"
