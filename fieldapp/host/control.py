"""Sets the clock and powers off, the only two things that need more than a user's rights.

On Linux both go through sudo, and deploy/pi/sudoers allows exactly these commands.
"""

import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime

from fieldapp.core.errors import UserError, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.host.health import EARLIEST_DATE

# Anything later is a slip of the finger.
LATEST_DATE = datetime(2100, 1, 1, tzinfo=UTC)
_TIMEOUT_S = 20.0
_WINDOWS = sys.platform == "win32"
_SUDO = ("sudo", "-n")  # Nobody could answer a password prompt under the UI.
_POWER_OFF = ("/usr/bin/systemctl", "poweroff")


def typed_time(text: str) -> datetime:
    """Read a local date and time, with the year first or last."""
    for day in ("%Y-%m-%d", "%d.%m.%Y"):
        for hour in ("%H:%M", "%H:%M:%S"):
            with suppress(ValueError, OverflowError, OSError):
                return datetime.strptime(text.strip(), f"{day} {hour}").astimezone()
    raise UserError(
        _("'{text}' is not a date and time such as 2027-06-30 14:05.", text=printable(text))
    )


def set_clock(moment: datetime) -> None:
    # An old GNSS receiver's week number wraps, and it reports a day twenty years ago.
    if not EARLIEST_DATE <= moment < LATEST_DATE:
        raise UserError(_("{date} can't be today. The clock is unchanged.", date=moment.date()))
    seconds = round(moment.timestamp())
    if _WINDOWS:
        script = f"Set-Date ([DateTimeOffset]::FromUnixTimeSeconds({seconds}).LocalDateTime)"
        cause = _failure("powershell", "-NoProfile", "-NonInteractive", "-Command", script)
    else:
        cause = _failure(*_SUDO, *_date_command(seconds))
    if cause:
        raise UserError(
            _("The clock could not be set ({cause}).", cause=cause) + " " + rights_remedy()
        )


def may_set_clock() -> bool:
    if sys.platform == "win32":
        import ctypes

        return bool(ctypes.windll.shell32.IsUserAnAdmin())
    return not _failure(*_SUDO, "-l", *_date_command(round(EARLIEST_DATE.timestamp())))


def may_power_off() -> bool:
    """Ask whether we may shut down. Windows lets whoever sits at the computer do so."""
    return _WINDOWS or not _failure(*_SUDO, "-l", *_POWER_OFF)


def power_off() -> None:
    command = ("shutdown", "/s", "/t", "0") if _WINDOWS else (*_SUDO, *_POWER_OFF)
    if cause := _failure(*command):
        raise UserError(
            _("The computer could not be shut down ({cause}).", cause=cause) + " " + rights_remedy()
        )


def rights_remedy() -> str:
    if _WINDOWS:
        return _("Use Windows' own settings and Start menu.")
    return _("Run the bundle's install.py, which grants the right, or use the system's own tools.")


def _date_command(seconds: int) -> tuple[str, ...]:
    """Not timedatectl, which refuses while network time is switched on, even with no network."""
    return ("/usr/bin/date", "--set", f"@{seconds}")


def _failure(*command: str) -> str:
    """Run a command, and return why it failed, or an empty text."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            # Windows' console programs write in the OEM code page, which is 866 for Russian.
            encoding="oem" if _WINDOWS else "locale",
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except OSError as error:
        return f"{command[0]}: {os_cause(error)}"
    except subprocess.TimeoutExpired:
        return _("{command} doesn't answer", command=command[0])
    if done.returncode == 0:
        return ""
    return printable(done.stderr.strip().partition("\n")[0]) or f"{command[0]}: {done.returncode}"
