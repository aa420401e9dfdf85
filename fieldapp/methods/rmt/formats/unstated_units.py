"""The units of an RMT table's phases and coherences, where only their sizes can tell them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from fieldapp.core.i18n import _
from fieldapp.core.text import WrittenNumber
from fieldapp.formats.table.messages import at_row
from fieldapp.formats.table.records import Part, Table

_PHASE_KEYS = ("phase", "phase_xy", "phase_yx")
_DEGREES_PER_UNIT = {"rad": math.degrees(1), "mrad": math.degrees(1e-3)}
# Programs write these for a phase that they lack.
_BLANKS = {0, 999, 9999, 99999}
# Written to two decimals, pi is a little over itself.
_HALF_TURN_RAD = 3.15


def with_settled_units(table: Table) -> Table:
    """Convert the phases that can't be degrees, and the coherences that are percentages."""
    warnings: list[str] = []
    unit = _phase_unit(table)
    parts = [
        part if part.is_exported else _scaled(part, dict(_scales(part, unit, warnings)))
        for part in table.parts
    ]
    return replace(table, parts=tuple(parts), warnings=(*table.warnings, *dict.fromkeys(warnings)))


def _unstated(part: Part, prefixes: tuple[str, ...]) -> list[str]:
    return [key for key in part.columns if key.startswith(prefixes) and not part.units.get(key)]


def _sizes(part: Part, key: str) -> list[float]:
    return [abs(record.numbers[key].value) for record in part.records if key in record.numbers]


def _phase_unit(table: Table) -> str | None:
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


def _scales(part: Part, unit: str | None, warnings: list[str]) -> Iterator[tuple[str, float]]:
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


def _scaled(part: Part, scales: Mapping[str, float]) -> Part:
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
