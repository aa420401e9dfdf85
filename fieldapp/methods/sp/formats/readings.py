"""A table of points and voltages to self-potential stations."""

import statistics
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime

from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.formats.options import ReadOptions
from fieldapp.formats.stations import says_yes_or_no
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.messages import NoReadings, at_row
from fieldapp.formats.table.records import Part, Record, Table, in_range
from fieldapp.formats.table.times import moments_of
from fieldapp.formats.table.units import folded
from fieldapp.methods.sp.formats.positions import positions_of, with_returns
from fieldapp.methods.sp.formats.vocabulary import LEAPFROG_WORDS, PAIR_WORDS, READINGS, VOCABULARY
from fieldapp.methods.sp.setup import Setup
from fieldapp.methods.sp.values import Values
from fieldapp.methods.walk.formats.points import Walk, walks_of


def read_profiles(
    grid: Grid, table: Table, file: str, stem: str, options: ReadOptions
) -> tuple[list[Station], list[str]]:
    """Return the stations, and a warning for all that is left out or assumed."""
    warnings: list[str] = []
    table = replace(table, parts=tuple(map(_with_base_marks, table.parts)))
    times_s = _times_s(table, warnings)
    pair_rows = _pair_rows(grid, table)
    stations = [
        _station(walk, pair_rows, times_s, file, warnings)
        for walk in walks_of(table, stem, options, warnings)
    ]
    return [one for one in stations if one.readings], list(dict.fromkeys(warnings))


def _with_base_marks(part: Part) -> Part:
    """A column `base` of yes and no names no base, but marks the readings at it."""
    marks = (one.texts["base"] for one in part.records if "base" in one.texts)
    if part.is_exported or not says_yes_or_no(marks):
        return part
    records = (
        replace(one, texts={"pair" if key == "base" else key: one.texts[key] for key in one.texts})
        for one in part.records
    )
    return replace(part, records=tuple(records))


def _times_s(table: Table, warnings: list[str]) -> dict[int, float]:
    """By row, from the table's first moment."""
    moments: dict[int, datetime] = {}
    for part in table.parts:
        if "time" in part.columns:
            read = moments_of(part)
            warnings += read.warnings
            moments |= {one.row: at for one, at in zip(part.records, read.at, strict=True) if at}
    first = min(moments.values(), default=None)
    return {row: (at - first).total_seconds() for row, at in moments.items() if first}


def _pair_rows(grid: Grid, table: Table) -> set[int]:
    """A word such as `base` marks one, in place of its picket or beside it."""
    cells = {row.number: row for row in grid.rows}
    return {
        record.row
        for part in table.parts
        for key in part.columns.keys() & {"x", "picket", "point", "station", "kind", "notes"}
        for record in part.records
        if not record.is_exported
        and folded(cells[record.row].cell(part.columns[key].index)) in PAIR_WORDS
    }


def _station(
    walk: Walk,
    pair_rows: Collection[int],
    times_s: Mapping[int, float],
    file: str,
    warnings: list[str],
) -> Station:
    part, first = walk.group.part, walk.points[0].record
    key = _reading_key(part)
    is_leapfrog = _is_leapfrog(part, key, warnings)
    positions = positions_of(walk.points, pair_rows, is_leapfrog)
    kept = []
    for point, position in zip(walk.points, positions, strict=True):
        record = point.record
        if position is None:
            warnings.append(at_row(record.row, _("it has no picket, and is left out.")))
        elif values := _values(record, key, times_s.get(record.row)):
            kept.append((point, position, values))
        elif not (is_leapfrog and point is walk.points[0]):
            warnings.append(at_row(record.row, _("it has no voltage, and is left out.")))
    placed = [position for _point, position, _own in kept]
    if kept and not part.is_exported:
        read = [(position, values.raw_mv) for _point, position, values in kept]
        placed = with_returns(read, kept[0][0].record.row, warnings)
    readings = [
        point.reading(position.brief(), values.as_json(), file)
        for (point, _position, values), position in zip(kept, placed, strict=True)
    ]
    has_legs = is_leapfrog or 2 * len({one.rear for one in placed}) > len(placed) > 2
    _check_base_potential(walk, warnings)
    with in_range(first):
        setup = Setup(
            survey="leapfrog" if has_legs else "fixed", base_mv=first.value("base_potential") or 0.0
        )
    return walk.station("sp", setup.model_dump(exclude_unset=True), readings)


def _check_base_potential(walk: Walk, warnings: list[str]) -> None:
    first_mv = walk.points[0].record.value("base_potential")
    records = (one.record for one in walk.points)
    if rows := [one.row for one in records if one.value("base_potential") not in (None, first_mv)]:
        cause = _("only a profile's first base_mv counts. Name other bases in a column base.")
        warnings.append(at_row(rows[0], cause))


def _reading_key(part: Part) -> str:
    """An export is reduced afresh from what was read."""
    if part.is_exported and "raw" in part.columns:
        return "raw"
    if key := next((key for key in READINGS if key in part.columns), None):
        return key
    cause = _(
        "no column is known to hold the voltage. Name the columns, as in "
        "{option.columns} {example}.",
        example=VOCABULARY.example,
    )
    raise NoReadings(at_row(part.header_row, cause))


def _is_leapfrog(part: Part, key: str, warnings: list[str]) -> bool:
    """Whether each row is read from the picket before it, where it doesn't say otherwise."""
    heading = folded(" ".join(part.heading))
    if key == "gradient" or (key != "sp" and any(folded(one) in heading for one in LEAPFROG_WORDS)):
        return True
    if key == "difference" and part.columns.keys().isdisjoint(("from", "base")):
        cause = _(
            "column {column} is read as against a fixed base. If it holds a leapfrog's "
            "legs, give {option.columns} {number}=gradient_mv.",
            column=part.columns[key].name,
            number=part.columns[key].index + 1,
        )
        warnings.append(at_row(part.header_row, cause))
    return False


def _values(record: Record, key: str, time_s: float | None) -> Values | None:
    if not (stack_mv := [one.value for one in record.stacks.get(key, ())]):
        return None
    with in_range(record):
        middle = Values(raw_mv=statistics.median(stack_mv))
        spread_mv = statistics.stdev(stack_mv) if len(stack_mv) > 1 else record.value("deviation")
        return Values(raw_mv=middle.raw_mv, deviation_mv=spread_mv, time_s=time_s)
