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
    warnings = []
    with suppress(OSError):
        if (free := shutil.disk_usage(survey.resolve().parent).free) < LOW_DISK_BYTES:
            warnings.append(_("The disk is nearly full: {free:.0f} MB left.", free=free / 1e6))
    with suppress(OSError, AttributeError):  # Not every system can tell.
        battery = psutil.sensors_battery()
        if battery and not battery.power_plugged and battery.percent <= LOW_BATTERY_PCT:
            text = _("The computer's battery is at {percent:.0f} %.", percent=battery.percent)
            warnings.append(text)
    now = datetime.now(UTC)
    if now < EARLIEST_DATE or (gnss_utc and abs(now - gnss_utc) > CLOCK_TOLERANCE):
        warnings.append(_("The computer's clock is wrong. Readings keep their order all the same."))
    return warnings
