"""What a magnetometer gives, and what one reading says of itself."""

from collections.abc import Iterator, Sequence
from statistics import median

from pydantic import Field

from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.mag import limits

LARGEST_NT = 1e9
_USABLE, _LOW_SUPPLY, _NO_SIGNAL, _NOISY = 0x80, 0x40, 0x20, 0x04


class MagneticValues(FrozenModel):
    """What is measured in one reading."""

    field_nt: float = Field(gt=-LARGEST_NT, lt=LARGEST_NT)
    quality: int | None = Field(default=None, ge=0, le=99)
    """A GSM-19's two digits."""
    error_nt: float | None = None
    status: int | None = None
    """A POS-1's bits."""
    gradient_ntm: float | None = None
    meter_time: str | float | None = None
    time: str | None = None
    """By a file's own clock: as in ISO 8601, or with no date as hours that count on past 23."""
    base_nt: float | None = Field(default=None, gt=-LARGEST_NT, lt=LARGEST_NT)
    """The base's field at that moment, where a table lists it beside the rover's."""


def nanoteslas(value: float) -> str:
    return _("{value:.1f} nT", value=value)


def signal_flags(values: Sequence[MagneticValues]) -> list[list[Flag]]:
    """The flags that each reading earns by itself. One to redo has no field that can be used."""
    fields_nt = [abs(measured.field_nt) for measured in values if measured.field_nt]
    is_total = not fields_nt or median(fields_nt) >= limits.RELATIVE_NT
    return [list(_flags(measured, is_total)) for measured in values]


def _flags(values: MagneticValues, is_total: bool) -> Iterator[Flag]:
    quality, status = values.quality, _USABLE if values.status is None else values.status
    remedy = _("Move the sensor away from iron and wires, hold it still, and repeat.")
    if (quality is not None and quality % 10 == 0) or status & (_USABLE | _NO_SIGNAL) != _USABLE:
        yield Flag("poor_signal", Verdict.REDO, _("The sensor gave no usable signal."), remedy)
    elif is_total and not limits.LOWEST_NT <= values.field_nt <= limits.HIGHEST_NT:
        cause = _("{field} is no field of the earth.", field=nanoteslas(values.field_nt))
        yield Flag("field_range", Verdict.REDO, cause, _("Check the tuning or the digits."))
    elif quality is not None and min(divmod(quality, 10)) < limits.FAIR_DIGIT:
        cause = _("The signal's quality is {quality:02d}, where 99 is best.", quality=quality)
        yield Flag("poor_signal", Verdict.CHECK, cause, remedy)
    elif status & _NOISY or (values.error_nt or 0) > limits.ERROR_NT:
        yield Flag("poor_signal", Verdict.CHECK, _("The signal is noisy."), remedy)
    if status & _LOW_SUPPLY:
        cause = _("The magnetometer's supply is low.")
        yield Flag("low_supply", Verdict.CHECK, cause, _("Change its battery."))
