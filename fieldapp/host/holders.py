"""Who has a file or a port open, found out without opening it."""

import os
from contextlib import suppress
from pathlib import Path

import psutil


def holders(path: Path) -> list[str]:
    """Other processes, as far as Linux shows them to this user. Elsewhere, none."""
    real, found = os.path.realpath(path), []
    for descriptors in Path("/proc").glob("[0-9]*/fd"):
        pid = int(descriptors.parent.name)
        with suppress(OSError, psutil.Error):
            if pid != os.getpid() and any(_points_at(one, real) for one in descriptors.iterdir()):
                process = psutil.Process(pid)  # Not its arguments, which may hold a password.
                found.append(f"{process.name()} (PID {pid}, {process.username()})")
    return found


def _points_at(descriptor: Path, real: str) -> bool:
    with suppress(OSError):
        return str(descriptor.readlink()) == real
    return False
