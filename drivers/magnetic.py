"""What the total-field magnetometers have in common."""

from dataclasses import dataclass

from drivers.errors import DriverError, Fault

# Well beyond the Earth's field anywhere. A number outside has lost or gained a digit.
LOWEST_NT, HIGHEST_NT = 10_000.0, 200_000.0


@dataclass(frozen=True)
class TotalField:
    """A magnetometer's reading.

    `meter_time` is by the meter's own clock, which nobody may have set.
    """

    field_nt: float
    meter_time: str
    raw: bytes
    quality: int | None = None
    gradient_ntm: float | None = None
    error_nt: float | None = None
    status: int | None = None


def checked_field_nt(field_nt: float, raw: bytes) -> float:
    """Return the field, or raise `DriverError` if it is zero or not possible on Earth."""
    if field_nt == 0:
        raise DriverError(Fault.NO_SIGNAL, "a field of zero", raw)
    if not LOWEST_NT <= field_nt <= HIGHEST_NT:
        raise DriverError(Fault.GARBLED, "not a possible field", raw)
    return field_nt
