"""The rows of an RMT table: the units that they leave unstated, their cables and their values."""

import cmath
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import WrittenNumber
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.records import Record, RecordTable, TablePart, in_range
from fieldapp.formats.table.units import folded, spellings
from fieldapp.methods.rmt.formats.vocabulary import COMPONENT_NAMES
from fieldapp.methods.rmt.values import (
    LineValues,
    SourceCable,
    error_pct_of_phase,
    with_phase_error,
)

CABLE_KEYS = ("source_length", "along", "offset", "source_azimuth")
_SPELLINGS = {
    spelling: name for name, names in COMPONENT_NAMES.items() for spelling in spellings(names)
}


def cable_of(record: Record) -> SourceCable | None:
    """The source cable that a row gives, or None for a plane wave."""
    length_m, along_m, offset_m, azimuth_deg = map(record.value, CABLE_KEYS)
    if not length_m:
        return None
    if not (along_m or offset_m):
        cause = _("a cable needs the station's place from its middle. Give along_m and offset_m.")
        raise UserError(at_row(record.row, cause))
    with in_range(record):
        return SourceCable(
            length_m=length_m,
            along_m=along_m or 0,
            offset_m=offset_m or 0,
            azimuth_deg=azimuth_deg or 0,
        )


def frequency_hz_of(record: Record) -> float | None:
    period_s = record.value("period")
    return record.value("frequency") or (1 / period_s if period_s else None)


def component_named(text: str) -> str | None:
    """`xy` or `yx`, if the text is a spelling of either."""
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


def skip_reason(record: Record) -> str | None:
    """Why a row gives no reading, or None if it gives one."""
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
    """A row's checked values."""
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
    for field in "eh":
        if ellipse := _both(record, f"{field}_azimuth", f"{field}_ratio"):
            fields[f"{field}_ellipse"] = {"azimuth_deg": ellipse[0], "ratio": ellipse[1]}
    with in_range(record):
        return with_phase_error(LineValues(**fields), value("phase_error"))


def _both(record: Record, first: str, second: str) -> tuple[float, float] | None:
    first_value, other = record.value(first), record.value(second)
    return None if first_value is None or other is None else (first_value, other)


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


_PHASE_KEYS = ("phase", "phase_xy", "phase_yx")
_DEGREES_PER_UNIT = {"rad": math.degrees(1), "mrad": math.degrees(1e-3)}
# Programs write these for a phase that they lack.
_BLANKS = {0, 999, 9999, 99999}
# Written to two decimals, pi is a little over itself.
_HALF_TURN_RAD = 3.15


def with_settled_units(table: RecordTable) -> RecordTable:
    """Convert the phases that can't be degrees, and the coherences that are percentages."""
    warnings: list[str] = []
    unit = _phase_unit(table)
    parts = [
        part if part.is_exported else _scaled(part, dict(_scales(part, unit, warnings)))
        for part in table.parts
    ]
    return replace(table, parts=tuple(parts), warnings=(*table.warnings, *dict.fromkeys(warnings)))


def _unstated(part: TablePart, prefixes: tuple[str, ...]) -> list[str]:
    return [key for key in part.columns if key.startswith(prefixes) and not part.units.get(key)]


def _sizes(part: TablePart, key: str) -> list[float]:
    return [abs(record.numbers[key].value) for record in part.records if key in record.numbers]


def _phase_unit(table: RecordTable) -> str | None:
    """Of the phases with no stated unit, unless it is degrees."""
    sizes = [
        size
        for part in table.parts
        for key in _unstated(part, ("phase",))
        if key in _PHASE_KEYS
        for size in _sizes(part, key)
        if size not in _BLANKS
    ]
    if 2 * sum(360 < size <= 2000 * _HALF_TURN_RAD for size in sizes) > len(sizes):
        return "mrad"
    # Close to a cable, the phase really is near zero degrees.
    has_cable = any(record.value("source_length") for record in table.records)
    return "rad" if sizes and max(sizes) <= _HALF_TURN_RAD and not has_cable else None


def _scales(part: TablePart, unit: str | None, warnings: list[str]) -> Iterator[tuple[str, float]]:
    """A phase's error and a tipper's phase are in the unit of the phase, unless they name one."""
    stated = {own for key in _PHASE_KEYS for own in part.units.get(key, ())}
    angles = _unstated(part, ("phase", "tipper_phase"))
    if unit and (guessed := [key for key in angles if key in _PHASE_KEYS]):
        cause = _(
            "column {column} has no unit, and its numbers look like {unit}, so they are "
            "read as that. If they are degrees, name the column {name} with "
            "{option.columns}.",
            column=part.columns[guessed[0]].name,
            unit=unit,
            name=guessed[0] + "_deg",
        )
        warnings.append(at_row(part.header_row, cause))
        yield from ((key, _DEGREES_PER_UNIT[unit]) for key in angles)
    elif len(stated) == 1:
        scale = stated.pop().scale
        yield from ((key, scale) for key in angles if key not in _PHASE_KEYS)
    for key in _unstated(part, ("coherence",)):
        sizes = _sizes(part, key)
        if 2 * sum(2 < size <= 100 for size in sizes) > len(sizes):
            cause = _("column {column} is read as percent.", column=part.columns[key].name)
            warnings.append(at_row(part.header_row, cause))
            yield key, 0.01


def _scaled(part: TablePart, scales: Mapping[str, float]) -> TablePart:
    def scaled(key: str, number: WrittenNumber) -> WrittenNumber:
        scale = scales.get(key, 1)
        return WrittenNumber(number.value * scale, number.step * scale)

    if set(scales.values()) <= {1}:
        return part
    records = (
        replace(record, numbers={key: scaled(key, n) for key, n in record.numbers.items()})
        for record in part.records
    )
    return replace(part, records=tuple(records))
