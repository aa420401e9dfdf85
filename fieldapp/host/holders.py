"""Who has a file or a port open, found out without opening it."""

import os
import re
from contextlib import suppress
from pathlib import Path

import psutil

# As a script or with `python -m`, and then the language and the command, each ended by a zero.
_OURS = re.compile(
    r"(?:[^\0]*python[^\0/]*\0(?:-\w\0)*)?(?:[^\0]*/)?fieldapp\0"
    r"(?:--lang[\0=]\w+\0)?(?:(?P<command>[a-z]+)\0)?"
)


def holders(path: Path) -> list[str]:
    """Other processes, as far as Linux shows them to this user. Elsewhere, none."""
    real, found = os.path.realpath(path), []
    for descriptors in Path("/proc").glob("[0-9]*/fd"):
        pid = int(descriptors.parent.name)
        with suppress(OSError, psutil.Error):
            if pid != os.getpid() and any(_points_at(one, real) for one in descriptors.iterdir()):
                process = psutil.Process(pid)
                found.append(f"{_title(process)} (PID {pid}, {process.username()})")
    return found


def _title(process: psutil.Process) -> str:
    """Ours is named with its command, but not with its arguments, which may hold a password."""
    if match := _OURS.match("\0".join(process.cmdline()) + "\0"):
        return f"fieldapp {match['command'] or ''}".strip()
    return process.name()


def _points_at(descriptor: Path, real: str) -> bool:
    with suppress(OSError):
        return str(descriptor.readlink()) == real
    return False
