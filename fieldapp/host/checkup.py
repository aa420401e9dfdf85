"""Checks the ports, the permissions, the disks and the clock. No port is ever opened."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import psutil

from drivers.links.ports import list_ports
from fieldapp.core.error_log import log_path
from fieldapp.core.i18n import _
from fieldapp.core.settings import EquipmentConfig, SettingsFile
from fieldapp.host import control, health
from fieldapp.host.finding import Finding, clock_remedy, read_only
from fieldapp.host.holders import holders
from fieldapp.host.survey_checkup import survey_findings

# The installer's rule, which keeps ModemManager off the ports.
UDEV_RULE = Path("/etc/udev/rules.d/70-fieldapp.rules")


def findings(settings: SettingsFile, survey: Path | None) -> list[Finding]:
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
    """It, or the folder in which it would be made."""
    path = Path(os.path.realpath(path))
    return next((one for one in (path, *path.parents) if os.access(one, os.F_OK)), path)
