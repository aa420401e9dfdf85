"""Warnings about the computer itself."""

import shutil
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil

from fieldapp.core.i18n import _

# Weeks of readings still fit in this, but the system itself starts to fail.
LOW_DISK_BYTES = 200e6
LOW_BATTERY_PCT = 15
# A computer with no clock battery wakes up in 1970, or on the day that its system was built.
EARLIEST_DATE = datetime(2026, 1, 1, tzinfo=UTC)
CLOCK_TOLERANCE = timedelta(minutes=2)


def health_warnings(survey: Path, gnss_utc: datetime | None) -> list[str]:
    """The warnings about a full disk, a low battery and a wrong clock that apply now."""
    warnings = []
    free = free_bytes(survey.resolve().parent)
    if free is not None and free < LOW_DISK_BYTES:
        warnings.append(_("The disk is nearly full: {free:.0f} MB left.", free=free / 1e6))
    percent = battery_pct()
    if percent is not None and percent <= LOW_BATTERY_PCT:
        warnings.append(_("The computer's battery is at {percent:.0f} %.", percent=percent))
    if is_clock_wrong(gnss_utc):
        warnings.append(_("The computer's clock is wrong. Readings keep their order all the same."))
    return warnings


def free_bytes(folder: Path) -> int | None:
    with suppress(OSError):
        return shutil.disk_usage(folder).free
    return None


def battery_pct() -> float | None:
    """What is left, while the computer runs on a battery that it knows of."""
    with suppress(OSError, AttributeError):  # Not every system can tell.
        battery = psutil.sensors_battery()
        if battery and not battery.power_plugged:
            return float(battery.percent)
    return None


def is_clock_wrong(gnss_utc: datetime | None = None) -> bool:
    now = datetime.now(UTC)
    return now < EARLIEST_DATE or bool(gnss_utc and abs(now - gnss_utc) > CLOCK_TOLERANCE)


def local_text(moment: datetime | None = None) -> str:
    """A moment, or now, on this computer's clock face, with the zone."""
    return f"{(moment or datetime.now(UTC)).astimezone():%Y-%m-%d %H:%M:%S UTC%z}"
