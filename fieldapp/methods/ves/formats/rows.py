"""A row's readings to a sounding's values."""

import math
from collections.abc import Sequence
from typing import Any

from pydantic import TypeAdapter, ValidationError

from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _
from fieldapp.core.text import WrittenNumber
from fieldapp.formats.stations import is_yes
from fieldapp.formats.table.messages import NoReadings, at_row
from fieldapp.formats.table.records import Record, TablePart
from fieldapp.formats.table.units import CURRENT, VOLTAGE, folded
from fieldapp.formats.table.vocabulary import ColumnRole
from fieldapp.methods.ves.formats.geometry import SpacingReader
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.methods.ves.values import VesValues, rounding_pct

_DETAILS = {
    "deviation": "deviation_pct",
    "stacks": "stacks",
    "weak": "weak_v",
    "sp": "sp_v",
    "chargeability": "chargeability_mvv",
    "phase": "phase_mrad",
}
# With one MN, a resistance over uniform ground falls as the square of the spacing. A whole curve of
# resistivities seldom falls faster than this power of it.
_STEEPEST_CURVE = -1.3


def is_logged(record: Record) -> bool:
    """Whether the row is from an export, which states what other tables leave to inference."""
    return "rounding" in record.numbers


def check_columns(part: TablePart) -> None:
    """Refuse a table whose columns can't give a resistivity, or can give two."""
    columns = part.columns
    has_current = any("current" in record.numbers for record in part.records)
    results = not columns.keys().isdisjoint({"resistance", "rhoa", "resistances_ohm"})
    if not (results or ("voltage" in columns and has_current)):
        cause = _(
            "no column holds resistivities, resistances, or voltages with currents. If "
            "one does, name it by its title or number, as in {option.columns} "
            "3=rhoa_ohmm."
        )
        raise NoReadings(at_row(part.header_row, cause))
    if "voltage" not in columns or "current" not in columns:
        return
    # U/I is the same in V and A as in mV and mA, so units matter once only one of them has any.
    for bare, other, usual in (("voltage", "current", CURRENT), ("current", "voltage", VOLTAGE)):
        by_row = columns[other].unit_index is not None
        if not part.units[bare] and (by_row or part.units[other] - {usual.usual}):
            cause = _(
                "column {column} has no unit. Give it one, as in {option.columns} {number}={name}.",
                column=columns[bare].name,
                number=columns[bare].index + 1,
                name="voltage_mv" if bare == "voltage" else "current_ma",
            )
            raise UserError(at_row(part.header_row, cause))


def has_resistivity_as_r(part: TablePart, chosen: Array | None) -> bool:
    """Whether a bare `R` can only be a resistivity, as nothing is left to make a resistance of.

    That is so on a form whose voltages and currents are not filled in, and which has no MN or K.
    """
    column = part.columns.get("resistance")
    if not column or column.assigned or folded(column.title) != "r" or part.units["resistance"]:
        return False
    filled = {key for record in part.records for key in record.numbers if record.value(key)}
    is_unfilled_form = not {"voltage", "current"}.isdisjoint({*part.blank_keys, *part.columns})
    if not is_unfilled_form or filled & {"voltage", "current", "mn", "mn2", "factor", "rhoa", "an"}:
        return False
    geometry = SpacingReader(part, part.records, chosen)
    curve = [
        (length_m, stack)
        for record in part.records
        if (length_m := geometry.length_m(record)) and (stack := _resistances(record))
    ]
    if geometry.settles_mn or not curve or any(len(stack) > 1 for _length_m, stack in curve):
        return False
    points = sorted((abs(length_m), abs(stack[0].value)) for length_m, stack in curve)
    (near_m, near), (far_m, far) = points[0], points[-1]
    return bool(far > near * (far_m / near_m) ** _STEEPEST_CURVE)


def skip_reason(record: Record) -> str | None:
    """Say why a row holds no reading. An export's failed attempts are readings all the same."""
    voltage_v, current_a = record.value("voltage"), record.value("current")
    paired = voltage_v is not None and current_a is not None
    if is_logged(record) and (paired or "rhoa" in record.numbers):
        return None
    if current_a == 0 and voltage_v is not None:
        return _("the current is zero")
    if voltage_v == 0:
        return _("the voltage is zero")
    if paired or _resistances(record) or record.value("rhoa"):
        return None
    return _("it has no reading") if voltage_v is None else _("it has no current")


def values_of(record: Record, spacing: Spacing, part: TablePart) -> VesValues:
    """A row's checked values."""
    numbers = record.numbers
    voltage, current = numbers.get("voltage"), numbers.get("current")
    rhoa, factor = (
        number if number and number.value else None
        for number in map(numbers.get, ("rhoa", "factor"))
    )
    resistances = _resistances(record)
    fields: dict[str, Any] = {
        name: numbers[key].value for key, name in _DETAILS.items() if key in numbers
    }
    roundings = []
    if voltage and current:
        fields |= {"voltage_v": voltage.value, "current_a": current.value}
        current_ma = WrittenNumber(current.value * 1e3, round(current.step * 1e3, 12))
        roundings.append(rounding_pct(voltage, current_ma))
    if resistances:
        fields["resistances_ohm"] = [number.value for number in resistances]
        roundings.append(sum(number.rounding_pct for number in resistances) / len(resistances))
    reducible = bool(roundings) and (spacing.is_complete or factor is not None)
    if not (reducible or rhoa or is_logged(record)):
        raise _no_factor(record, part)
    if rhoa:
        fields["written_rhoa_ohmm"] = rhoa.value
        roundings.insert(len(roundings) if reducible else 0, rhoa.rounding_pct)
    if factor:
        fields["written_factor_m"] = factor.value
        if reducible and not spacing.is_complete:
            roundings[0] = math.hypot(roundings[0], factor.rounding_pct)
        else:
            roundings.append(factor.rounding_pct)
    counted, *compared = roundings or [0.0]
    fields |= {"rounding_pct": counted, "written_rounding_pct": max(compared, default=None)}
    try:
        if "resistances_ohm" in record.texts or is_logged(record):
            fields = _as_logged(fields, record, spacing)
        return VesValues.model_validate(fields)
    except ValidationError as error:
        cause = _("{problem}. Mend or clear that cell.", problem=first_problem(error))
        raise UserError(at_row(record.row, cause)) from None


def _resistances(record: Record) -> Sequence[WrittenNumber]:
    return [number for number in record.stacks.get("resistance", ()) if number.value]


def _as_logged(fields: dict[str, Any], record: Record, spacing: Spacing) -> dict[str, Any]:
    """Take an export's own word, and drop what it only worked out, unless that was edited."""
    fields = fields | {
        "rounding_pct": record.value("rounding") or 0,
        "written_rounding_pct": record.value("written_rounding"),
    }
    for key in ("resistances_ohm", "decay_s", "windows_s"):
        if key in record.texts:
            fields[key] = TypeAdapter(list[float]).validate_json(record.texts[key])
    for key in ("clipped", "current_assumed"):
        if key in record.texts:
            fields[key] = is_yes(record, key)
    stack = fields.get("resistances_ohm") or []
    resistance_ohm = sum(stack) / len(stack) if stack else None
    if len(stack) > 1 and "voltage_v" not in fields:
        fields["deviation_pct"] = None
    if fields.get("current_a"):
        resistance_ohm = fields["voltage_v"] / fields["current_a"]
    factor_m = spacing.factor_m if spacing.is_complete else record.value("written_factor")
    worked_out = {
        "written_factor_m": factor_m,
        "written_rhoa_ohmm": factor_m and resistance_ohm and factor_m * resistance_ohm,
    }
    for (name, expected), key in zip(
        worked_out.items(), ("written_factor", "written_rhoa"), strict=True
    ):
        if expected and math.isclose(fields.get(name, expected), expected, rel_tol=1e-6):
            fields[name] = record.value(key)
    return fields


def _no_factor(record: Record, part: TablePart) -> UserError:
    column = part.columns.get("resistance") or next(
        column for column in part.columns.values() if column.role is ColumnRole.READING
    )
    if not part.columns.keys().isdisjoint({"mn", "mn2", "factor"}):
        cause = _("it has no MN or K, and so no resistivity. Fill that in.")
    elif column.key == "resistance":
        cause = _(
            "column {column} reads as a resistance, which gives no resistivity without "
            "MN or K. If it holds resistivities, say so with {option.columns} "
            "{number}=rhoa_ohmm. Otherwise add MN/2, or name an array that settles it "
            "with {option.array}.",
            column=column.name,
            number=column.index + 1,
        )
    else:
        cause = _(
            "U and I give no resistivity without MN or K. Add MN/2, or name an array "
            "that settles it with {option.array}."
        )
    return UserError(at_row(record.row, cause))
