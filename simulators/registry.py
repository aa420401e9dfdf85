"""A file per running simulator, which gives the control port that belongs to its URL."""

import contextlib
import hashlib
import os
import sys
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

from simulators.broker import plain_url
from simulators.errors import SimulatorError


def key_of(url: str) -> str:
    """The same short name for every spelling of a URL."""
    address = plain_url(url) or str(Path(url))
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in ("socket", "gpsd"):
            host = "127.0.0.1" if parts.hostname == "localhost" else parts.hostname
            address = f"{host}:{parts.port or 2947}"  # Only gpsd's port may be left out.
    return hashlib.sha256(address.encode(errors="replace")).hexdigest()[:24]


def register(url: str, control_port: int) -> None:
    try:
        _folder().mkdir(mode=0o700, exist_ok=True)
        unfinished = _folder() / f"{key_of(url)}.new"
        unfinished.write_text(str(control_port))
        unfinished.replace(_folder() / key_of(url))
    except OSError as error:
        raise SimulatorError(f"Can't register the simulator: {error}") from error


def unregister(url: str) -> None:
    with contextlib.suppress(OSError):
        (_folder() / key_of(url)).unlink()


def control_port(url: str) -> int | None:
    """The port on file, which a simulator that was killed may have left behind."""
    try:
        port = int((_folder() / key_of(url)).read_text())
    except (OSError, ValueError):
        return None
    return port if 0 < port < 2**16 else None


def _folder() -> Path:
    user = ""
    # On Windows the temporary folder is already the user's own.
    if sys.platform != "win32":
        user = f"-{os.getuid()}"
    return Path(tempfile.gettempdir()) / f"fieldapp-simulators{user}"
