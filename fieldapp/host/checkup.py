"""The checks of `doctor`: ports, permissions, disks, the clock, the survey and the error log.

No port is ever opened, and no file is changed.
"""

import os
import re
import shutil
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

import psutil

from drivers.links.ports import list_ports
from fieldapp.core.error_log import log_path, report_bug
from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.locks import ResourceLock
from fieldapp.core.settings import EquipmentConfig, SettingsFile
from fieldapp.host import control, health
from fieldapp.storage import wal_files
from fieldapp.storage.database import has_lost_version
from fieldapp.storage.errors import DamagedEntry, decoding_rows, rescue_advice, stray_wal_advice
from fieldapp.storage.schema import APPLICATION_ID, FORMAT_VERSION
from fieldapp.storage.signature import RawFile, was_survey


@dataclass(frozen=True)
class Finding:
    """The result of one check on the computer."""

    check: Literal["ports", "permissions", "disk", "clock", "survey", "log"]
    code: str
    message: str
    remedy: str = ""
    """Every fault has one, and nothing else has."""

    @property
    def is_ok(self) -> bool:
        return not self.remedy


def read_only(path: Path) -> Finding:
    return Finding(
        "permissions",
        "read_only",
        _("{path} can't be written to.", path=path),
        _("Check its owner and the drive's write protection, or work in another folder."),
    )


def clock_remedy() -> str:
    return _("Set the clock: F9 in the start form, then G for GNSS or T to type the time.")


# As a script or with `python -m`, and then the language and the command, each ended by a zero.
_OURS = re.compile(
    r"(?:[^\0]*python[^\0/]*\0(?:-\w\0)*)?(?:[^\0]*/)?fieldapp\0"
    r"(?:--lang[\0=]\w+\0)?(?:(?P<command>[a-z]+)\0)?"
)


def holders(path: Path) -> list[str]:
    """The other processes that have a file or a port open, found without opening it.

    They are those that Linux shows to this user. On other systems none are found.
    """
    real, found = os.path.realpath(path), []
    for descriptors in Path("/proc").glob("[0-9]*/fd"):
        pid = int(descriptors.parent.name)
        with suppress(OSError, psutil.Error):
            if pid != os.getpid() and any(
                _points_at(descriptor, real) for descriptor in descriptors.iterdir()
            ):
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


def survey_findings(path: Path | None) -> Iterator[Finding]:
    """Check a survey file as it lies on the disk."""
    if path is None:
        yield Finding("survey", "no_survey", _("No survey has been used yet."))
        return
    try:
        real = path.resolve(strict=True)
        if not real.is_file():
            yield _foreign(path)
            return
        if wal_files.is_only_wal_left(real):
            yield _damaged(path, _("only its -wal is left"))
            return
        beside = [real.with_name(real.name + suffix) for suffix in ("-wal", "-journal")]
        journals = [file for file in beside if file.exists() and file.stat().st_size]
        in_use = _in_use(real)
        # Even a reader would leave a -wal and a -shm beside a file that was copied while open.
        # A -journal bars readers, and in a survey it covers only the header's switch of mode.
        mode = "mode=ro" if beside[0] in journals or in_use else "immutable=1"
        if in_use:
            yield in_use
        if not os.access(real, os.W_OK):
            yield read_only(path)
        with closing(RawFile(real)) as raw:
            strays = wal_files.wals_set_aside(real)
            if wal_files.has_stray_wal(real, raw):
                strays.append(journals.pop(0))
                db = wal_files.connect_without_wal(real)
            elif not in_use and wal_files.is_frozen(real, raw):
                db = wal_files.connect_frozen(real)
            else:
                db = sqlite3.connect(wal_files.sqlite_uri(real, mode), uri=True)
            with closing(db):
                if journals and not in_use:
                    yield _leftover(journals[0])
                yield from map(_stray, strays)
                yield from _contents(db, path)
    except sqlite3.OperationalError as error:
        # The error has no name if the sqlite3 module itself met a text that is not UTF-8.
        is_malformed = getattr(error, "sqlite_errorname", "") in {"", "SQLITE_ERROR"}
        cause = str(error).partition(" with text ")[0]
        yield _damaged(path, cause) if is_malformed else _unreadable(path, cause)
    except sqlite3.Error as error:
        is_foreign = error.sqlite_errorname == "SQLITE_NOTADB" and not was_survey(path)
        yield _foreign(path) if is_foreign else _damaged(path, str(error))
    except OSError as error:
        yield _unreadable(path, os_cause(error))
    except RuntimeError as error:  # A loop of links.
        yield _unreadable(path, str(error))
    except (DamagedEntry, UnicodeDecodeError) as error:
        yield _damaged(path, str(error.__cause__ or error))
    except (ValueError, TypeError) as error:
        message = _("{path} could not be checked.", path=path)
        yield Finding("survey", "unchecked", message, report_bug(error))


def _contents(db: sqlite3.Connection, path: Path) -> Iterator[Finding]:
    if db.execute("pragma application_id").fetchone()[0] != APPLICATION_ID:
        yield _foreign(path)
        return
    (version,) = db.execute("pragma user_version").fetchone()
    message = _("{path} is in format {version}.", path=path, version=version)
    if version > FORMAT_VERSION:
        yield Finding("survey", "later_format", message, _("Update fieldapp to open it."))
        return
    if has_lost_version(db):
        yield _damaged(path, _("its format is not stated"))
        return
    yield Finding("survey", "format", message)
    (verdict,) = db.execute("pragma integrity_check(1)").fetchone()
    if verdict != "ok":
        yield _damaged(path, verdict.splitlines()[-1])
        return
    # To SQLite a text is any bytes, so its own check passes a row that was overwritten within.
    unreadable = "select count(*), coalesce(sum(not json_valid(body)), 0) from entries"
    count, spoilt = db.execute(unreadable).fetchone()
    if spoilt:
        yield _damaged(path, _("entries that can't be read: {count}", count=spoilt))
        return
    yield Finding("survey", "intact", _("The file is intact. Entries: {count}.", count=count))
    yield from _set_aside(db)
    (latest,) = db.execute("select max(utc) from entries").fetchone()
    with decoding_rows():
        ahead = datetime.fromisoformat(latest) - datetime.now(UTC) if latest else timedelta()
    if ahead > health.CLOCK_TOLERANCE:
        message = _(
            "An entry is dated {time}: this clock is behind, or its writer's was ahead.",
            time=latest,
        )
        yield Finding("clock", "clock_behind", message, clock_remedy())


def _set_aside(db: sqlite3.Connection) -> Iterator[Finding]:
    if not db.execute("select 1 from sqlite_master where name = 'set_aside'").fetchone():
        return
    query = "select count(*), source, reason, max(utc) from set_aside"
    count, source, reason, _utc = db.execute(query).fetchone()
    if count:
        yield Finding(
            "survey",
            "set_aside",
            _(
                "Messages set aside: {count}. The last, from {source}: {reason}",
                count=count,
                source=source,
                reason=reason,
            ),
            _("Give all devices the same release, and merge the sender's file."),
        )


def _in_use(path: Path) -> Finding | None:
    """Say who has the survey open. That is no fault: `doctor` may be run during the day's work."""
    advice = _("Close it before copying the file, or copy it with `fieldapp backup`.")
    if users := holders(path):
        message = _("{path} is open in {holders}.", path=path, holders=", ".join(users))
        return Finding("survey", "in_use", f"{message} {advice}")
    try:  # Windows, or another user's process, shows only by its lock.
        ResourceLock(str(path), str(path)).release()
    except UserError as error:
        return Finding("survey", "in_use", f"{error} {advice}")
    return None


def _leftover(journal: Path) -> Finding:
    return Finding(
        "survey",
        "leftover_wal",
        _("{path} was left by a crash or a power cut, and may hold readings.", path=journal),
        _("Don't delete it. Resume the survey and quit, and the file is whole again."),
    )


def _stray(wal: Path) -> Finding:
    return Finding(
        "survey",
        "stray_wal",
        _("{path} belongs to a file that was copied over, and may hold readings.", path=wal),
        stray_wal_advice(),
    )


def _foreign(path: Path) -> Finding:
    message = _("{path} is not a fieldapp survey.", path=path)
    return Finding("survey", "not_a_survey", message, _("Name the survey's .sqlite file."))


def _unreadable(path: Path, cause: str) -> Finding:
    remedy = _("Check the name, the drive and the file's permissions.")
    return Finding("survey", "unreadable", f"{path}: {cause}.", remedy)


def _damaged(path: Path, cause: str) -> Finding:
    return Finding(
        "survey",
        "damaged",
        _("{path} is damaged: {cause}.", path=path, cause=cause),
        rescue_advice(),
    )


# The installer's rule, which keeps ModemManager off the ports.
UDEV_RULE = Path("/etc/udev/rules.d/70-fieldapp.rules")


def findings(settings: SettingsFile, survey: Path | None) -> list[Finding]:
    """Run every check."""
    config = settings.values.equipment
    folder = _nearest_folder(survey.parent if survey else Path())
    return [
        *_ports(config),
        *_permissions(folder, _nearest_folder(settings.path.parent)),
        _space(folder),
        *_backup(config.backup, folder),
        _clock(),
        *survey_findings(survey),
        _error_log(),
    ]


def _ports(config: EquipmentConfig) -> Iterator[Finding]:
    ports = dict(list_ports())
    for used in (config.port, config.transmitter, config.gnss):
        if not used or "://" in used or used.upper() in ports:
            continue
        if sys.platform != "win32" and os.access(used, os.F_OK):
            ports.setdefault(used, "n/a")
        else:
            yield Finding(
                "ports",
                "port_missing",
                _("{port}, which was used last, isn't there.", port=used),
                _("Plug it in, or choose another port in the form."),
            )
    if not ports:
        yield Finding(
            "ports",
            "no_ports",
            _("There is no serial port."),
            _("Plug in the adapter. Typed readings and network links need none."),
        )
    for device, description in ports.items():
        yield _port(device, device if description == "n/a" else f"{device} ({description})")
    names = (process.info["name"] for process in psutil.process_iter(["name"]))
    if not UDEV_RULE.exists() and "ModemManager" in names:
        yield Finding(
            "ports",
            "modem_manager",
            _("ModemManager is running, and may send its own commands to an instrument."),
            _("Run: {command}", command="sudo systemctl disable --now ModemManager"),
        )


def _port(device: str, title: str) -> Finding:
    if sys.platform != "win32" and not os.access(device, os.R_OK | os.W_OK):
        group = "dialout"
        with suppress(OSError, KeyError):
            group = owner if (owner := Path(device).group()) != "root" else group
        command = f"sudo usermod -aG {group} $USER"
        return Finding(
            "ports",
            "port_denied",
            _("This user may not use {port}.", port=title),
            _("Run `{command}`, and log in again.", command=command),
        )
    if users := holders(Path(device)):
        return Finding(
            "ports",
            "port_busy",
            _("{path} is open in {holders}.", path=title, holders=", ".join(users)),
            _("Close that program, unless it is the one that takes the readings."),
        )
    return Finding("ports", "port", title)


def _permissions(*folders: Path) -> Iterator[Finding]:
    for folder in dict.fromkeys(folders):
        yield _writable(folder)
    for code, is_allowed, yes, no in (
        (
            "clock_right",
            control.may_set_clock(),
            _("The UI may set the clock."),
            _("The UI may not set the clock."),
        ),
        (
            "power_right",
            control.may_power_off(),
            _("The UI may shut the computer down."),
            _("The UI may not shut the computer down."),
        ),
    ):
        if is_allowed:
            yield Finding("permissions", code, yes)
        else:
            yield Finding("permissions", f"no_{code}", no, control.rights_remedy())


def _writable(folder: Path) -> Finding:
    if os.access(folder, os.W_OK | os.X_OK):
        return Finding("permissions", "folder", _("{path} can be written to.", path=folder))
    return read_only(folder)


def _space(folder: Path) -> Finding:
    free = health.free_bytes(folder) or 0
    message = _("{path} has {free:.0f} MB free.", path=folder, free=free / 1e6)
    if free < health.LOW_DISK_BYTES:
        return Finding("disk", "disk_full", message, _("Move old exports and surveys off it."))
    return Finding("disk", "disk", message)


def _backup(backup: str, survey_folder: Path) -> Iterator[Finding]:
    if not backup:
        return
    folder, remedy = Path(backup), _("Plug in the second drive, and name a folder on it.")
    try:
        shutil.disk_usage(folder)
        is_same_drive = folder.stat().st_dev == survey_folder.stat().st_dev
    except OSError:
        message = _("The backup folder {path} isn't there.", path=folder)
        yield Finding("disk", "backup_missing", message, remedy)
        return
    if is_same_drive:
        message = _("The backup folder {path} is on the survey's own drive.", path=folder)
        yield Finding("disk", "backup_same_drive", message, remedy)
    else:
        yield from (_space(folder), _writable(folder))


def _clock() -> Finding:
    message = _("The clock shows {time}.", time=health.local_text())
    if health.is_clock_wrong():
        return Finding("clock", "clock_unset", message, clock_remedy())
    return Finding("clock", "clock", message)


def _error_log() -> Finding:
    """Name the error log. Its entries are no fault of this computer, so there is no remedy."""
    path = log_path()
    try:
        written = datetime.fromtimestamp(path.stat().st_mtime, UTC)
    except OSError:
        return Finding("log", "no_error_log", _("Nothing has been logged in {path}.", path=path))
    message = _(
        "The program's errors are logged in {path}. The last entry is of {time}.",
        path=path,
        time=health.local_text(written),
    )
    return Finding("log", "error_log", message)


def _nearest_folder(path: Path) -> Path:
    """The folder itself, or else the nearest existing one in which it would be made."""
    path = Path(os.path.realpath(path))
    return next(
        (location for location in (path, *path.parents) if os.access(location, os.F_OK)), path
    )
