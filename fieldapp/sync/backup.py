"""Keeps a copy of a survey on another drive, adding only what is new."""

import os
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.storage.exchange import Exchange, KnownMethods, RowCursor
from fieldapp.storage.survey import Survey

# Each round costs a stick several flushes, and readings don't come faster than this.
_ROUND_S = 2.0
_POLL_S = 0.1
# A long first copy that is cut short goes on from its last transaction.
_ITEMS_AT_ONCE = 2000
# Where Linux keeps other drives. A folder there that is on no such drive is a bare mount point.
_MOUNT_PLACES = (Path("/media"), Path("/mnt"), Path("/run/media"))


class Backup:
    """A copy of a survey in a folder on another drive.

    The copy is open only during a round, so at any other time it is one whole file.
    """

    def __init__(self, survey: Survey, folder: Path, methods: KnownMethods) -> None:
        self._source, self._folder, self._methods = Exchange(survey), folder, methods
        self._was_apart = False
        self._settled: tuple[RowCursor, object] | None = None
        self.path: Path | None = None
        self.copied = 0

    def update(self) -> None:
        """Add what is new to the copy, making the copy if need be."""
        self._check_drive()
        cursor = self._source.end_cursor()
        if self._settled == (cursor, self._stamp()):
            return
        names = map(self._name, count(1))
        self.path = next(path for path in names if self._may_write(path))
        with Survey(self.path, "backup") as file:
            copy = Exchange(file)
            locations = [
                location
                for _key, location, _device in self._source.between(copy.end_cursor(), cursor)
            ]
            for start in range(0, len(locations), _ITEMS_AT_ONCE):
                copy.copy_from(self._source, locations[start : start + _ITEMS_AT_ONCE])
            copy.add_missing_views(self._methods)
        self.copied += len(locations)
        self._settled = (cursor, self._stamp())

    def follow(self, should_stop: Callable[[], bool], report: Callable[[Json], None]) -> None:
        """Update the copy every few seconds, and once more when `should_stop` says so."""
        while True:
            is_last = should_stop()
            self._source.survey.refuse_if_overwritten()
            try:
                self.update()
                report({"warning": None, "file": str(self.path)})
            except UserError as error:
                report({"warning": _("No backup. {cause}", cause=error), "file": None})
            if is_last:
                return
            due_s = time.monotonic() + _ROUND_S
            while time.monotonic() < due_s and not should_stop():
                time.sleep(_POLL_S)

    def _check_drive(self) -> None:
        """Raise `UserError` unless the folder is there, on its drive.

        A pulled drive takes its folder with it, or leaves an empty one on the computer's own.
        """
        gone = UserError(
            _("{path} isn't there. Plug the drive in, or make the folder.", path=self._folder)
        )
        try:
            if not self._folder.is_dir():
                raise gone
            home = self._source.survey.path.resolve().parent
            if self._folder.samefile(home):
                raise UserError(_("{path} is the survey's own folder.", path=self._folder))
            own_drives = {home.stat().st_dev, Path(home.anchor).stat().st_dev}
            is_apart = self._folder.stat().st_dev not in own_drives
            if _is_unmounted(self._folder.resolve()):
                raise UserError(_("No drive is mounted at {path}. Plug it in.", path=self._folder))
        except OSError:
            raise gone from None
        if self._was_apart and not is_apart:
            raise gone
        self._was_apart = is_apart

    def _name(self, number: int) -> Path:
        own = self._source.survey.path
        return self._folder / (own.name if number == 1 else f"{own.stem}-{number}{own.suffix}")

    def _may_write(self, path: Path) -> bool:
        """Anything but an earlier copy of this survey is left alone, a damaged file included."""
        if not os.path.lexists(path):
            return True
        try:
            with Survey(path) as found:
                is_itself = path.samefile(self._source.survey.path)
                return not is_itself and Exchange(found).is_earlier_state_of(self._source)
        except (UserError, OSError):
            return False

    def _stamp(self) -> object:
        """Changes when the copy is removed or changed, or another drive takes this one's place."""
        try:
            status = self.path.stat() if self.path else None
        except OSError:
            return None
        return status and (status.st_dev, status.st_size, status.st_mtime_ns)


def _is_unmounted(folder: Path) -> bool:
    places = filter(folder.is_relative_to, _MOUNT_PLACES)
    return any(folder.stat().st_dev == place.parent.stat().st_dev for place in places)
