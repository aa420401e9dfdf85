"""Naming and replacing files, with the care that Windows and a pulled plug call for."""

import logging
import os
import re
import sys
import time
from pathlib import Path

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _

_log = logging.getLogger(__name__)

# Another program that reads a small file, or a virus scanner, is done with it well within this.
_BUSY_S = 2.0
_RETRY_S = 0.02
# A colon is the worst: Windows then hides the data inside another file, and no copy carries it.
_BARRED_SIGNS = frozenset('<>:"|?*')
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\..*)?", re.IGNORECASE)


def check_new_name(path: Path) -> None:
    """Refuse a name that Windows would not take for an ordinary file's."""
    if sys.platform == "win32" and (_BARRED_SIGNS & set(path.name) or _DEVICE.fullmatch(path.name)):
        raise UserError(_("Windows allows no file named '{name}'. Choose another.", name=path.name))


def replace_file(draft: Path, path: Path) -> None:
    """As `Path.replace`. Windows refuses while either file is open, so there it waits a little."""
    deadline = time.monotonic() + _BUSY_S
    while True:
        try:
            draft.replace(path)
            return
        except PermissionError as error:
            if sys.platform != "win32" or time.monotonic() > deadline:
                raise
            _log.debug("%s is busy: %s", path, error)
            time.sleep(_RETRY_S)


def sync_folder(folder: Path) -> None:
    """Put the names of its files on disk. Windows can't do it, and some file systems won't."""
    if sys.platform == "win32":
        return
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        _log.warning("The folder %s can't be synced: %s", folder, error)
