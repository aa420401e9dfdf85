"""One row of an RMT table: its cable, and its lines with their values."""

import cmath
import math
from typing import Any

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.records import Record, in_range
from fieldapp.formats.table.units import folded, spellings
from fieldapp.methods.rmt.formats.vocabulary import COMPONENT_NAMES
from fieldapp.methods.rmt.values import Cable, LineValues, error_pct_of_phase, with_phase_error

CABLE_KEYS = ("source_length", "along", "offset", "source_azimuth")
_SPELLINGS = {one: name for name, names in COMPONENT_NAMES.items() for one in spellings(names)}


def cable_of(record: Record) -> Cable | None:
    length_m, along_m, offset_m, azimuth_deg = map(record.value, CABLE_KEYS)
    if not length_m:
        return None
    if not (along_m or offset_m):
        cause = _("a cable needs the station's place from its middle. Give along_m and offset_m.")
        raise UserError(at_row(record.row, cause))
    with in_range(record):
        return Cable(
            length_m=length_m,
            along_m=along_m or 0,
            offset_m=offset_m or 0,
            azimuth_deg=azimuth_deg or 0,
        )


def frequency_hz_of(record: Record) -> float | None:
    period_s = record.value("period")
    return record.value("frequency") or (1 / period_s if period_s else None)


def component_named(text: str) -> str | None:
    return _SPELLINGS.get(folded(text))


def component_of(record: Record) -> str:
    text = record.texts.get("component", "xy")
    if component := component_named(text):
        return component
    cause = _("{cell} is not a component. Write xy or yx.", cell=quoted(text))
    raise UserError(at_row(record.row, cause))


def is_logged(record: Record) -> bool:
    """Whether the row is from our own export, in which every cell means just what it says."""
    return record.is_exported and "struck" in record.texts


def why_not_taken(record: Record) -> str | None:
    rhoa_ohmm = record.value("rhoa")
    if not frequency_hz_of(record):
        return _("it has no frequency")
    if is_logged(record):
        return None
    if rhoa_ohmm is not None and rhoa_ohmm <= 0:
        return _("its resistivity is not positive")
    if rhoa_ohmm is None and not record.value("phase") and _tipper(record) is None:
        return _("it has no resistivity, phase or tipper")
    return None


def values_of(record: Record) -> LineValues:
    value = record.value
    fields: dict[str, Any] = {
        "rhoa_ohmm": value("rhoa"),
        "phase_deg": value("phase"),
        "error_pct": _error_pct(record),
        "coherence": value("coherence"),
        "tipper": _tipper(record),
        "tipper_error": value("tipper_error"),
        "diagonal_ohm": _both(record, "diagonal_re", "diagonal_im"),
        "diagonal_error_ohm": value("diagonal_error"),
        "bearing_deg": value("bearing"),
    }
    for one in "eh":
        if ellipse := _both(record, f"{one}_azimuth", f"{one}_ratio"):
            fields[f"{one}_ellipse"] = {"azimuth_deg": ellipse[0], "ratio": ellipse[1]}
    with in_range(record):
        return with_phase_error(LineValues(**fields), value("phase_error"))


def _both(record: Record, first: str, second: str) -> tuple[float, float] | None:
    one, other = record.value(first), record.value(second)
    return None if one is None or other is None else (one, other)


def _tipper(record: Record) -> tuple[float, float] | None:
    if not (polar := _both(record, "tipper_abs", "tipper_phase")):
        return None
    tipper = cmath.rect(polar[0], math.radians(polar[1]))
    return tipper.real, tipper.imag


def _error_pct(record: Record) -> float | None:
    """The relative error of Z is half that of the resistivity, and the sine of the phase's."""
    for key, factor in (("error", 1), ("rhoa_error", 0.5)):
        if (error := record.value(key)) is not None:
            return abs(error) * factor
    error_deg = record.value("phase_error")
    return None if error_deg is None or is_logged(record) else error_pct_of_phase(error_deg)
