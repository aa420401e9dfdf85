"""The meters that have a driver, by name."""

from collections.abc import Callable

from drivers import lippmann, ohmpi, sas1000
from drivers.errors import DriverError, Fault
from drivers.meter import MeterInfo, ResistivityMeter, checked_speed

_DRIVERS: dict[MeterInfo, Callable[[str, int | None, float], ResistivityMeter]] = {
    sas1000.INFO: sas1000.Sas1000,
    lippmann.INFO: lippmann.Lippmann,
    ohmpi.INFO: ohmpi.OhmPi,
}
METERS: dict[str, MeterInfo] = {info.name: info for info in _DRIVERS}


def open_meter(
    name: str, url: str, baud: int | None = None, speed: float = 1.0
) -> ResistivityMeter:
    """Return a meter's driver, which has done no I/O yet.

    `speed` divides its pauses, for a simulator that is sped up.
    """
    if name not in METERS:
        raise DriverError(Fault.BAD_SETTING, f"the meter must be one of {', '.join(METERS)}")
    return _DRIVERS[METERS[name]](url, baud, checked_speed(speed))
