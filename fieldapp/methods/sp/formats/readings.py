"""A table of points and voltages to self-potential stations."""

import statistics
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import groupby

from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.formats.names import name_key
from fieldapp.formats.options import ReadOptions
from fieldapp.formats.stations import is_yes, says_yes_or_no
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.messages import NoReadings, at_row
from fieldapp.formats.table.records import Record, RecordTable, TablePart, in_range
from fieldapp.formats.table.times import row_times
from fieldapp.formats.table.units import folded
from fieldapp.methods.sp import limits
from fieldapp.methods.sp.formats.vocabulary import LEAPFROG_WORDS, PAIR_WORDS, READINGS, VOCABULARY
from fieldapp.methods.sp.setup import SpSetup
from fieldapp.methods.sp.values import SpPosition, SpValues
from fieldapp.methods.walk.formats.points import PointRow, ProfileRows, profile_rows


def positions_of(
    points: Sequence[PointRow], pair_rows: Collection[int], is_leapfrog: bool
) -> list[SpPosition | None]:
    """Where the two electrodes stood for each row.

    None for a row that has no place. A base that is written once holds for the rows under it.
    """
    named_m = {
        point.name: point.x_m for point in reversed(points) if point.name and point.x_m is not None
    }
    spellings = _base_spellings(points)
    bases = set(spellings.values())
    positions: list[SpPosition | None] = []
    base, rear_m = None, _start_m(points, pair_rows) if is_leapfrog else None
    for point in points:
        record = point.record
        if record.is_exported or "base" in record.texts:
            base = spellings.get(record.texts.get("base", ""))
            rear_m = None if record.is_exported else named_m.get(base or "")
        if "from" in record.numbers:
            rear_m = record.value("from")
        # A walk that comes back to a named point closes on it, wherever the receiver puts it.
        x_m = named_m.get(point.name, point.x_m) if point.place else point.x_m
        tie = record.texts.get("tie") or (point.name if point.name in bases else None)
        is_pair = record.row in pair_rows or is_yes(record, "pair")
        with in_range(record):
            position = SpPosition(
                x_m=x_m,
                tie=tie if x_m is None else None,
                from_m=x_m if is_pair and x_m is not None else rear_m,
                base=base if rear_m is None else None,
                swapped=is_yes(record, "swapped"),
            )
        positions.append(position if is_pair or tie or x_m is not None else None)
        if is_leapfrog and x_m is not None and not is_pair:
            rear_m = x_m
    return _with_repeated_legs(positions, points, pair_rows) if is_leapfrog else positions


def _base_spellings(points: Sequence[PointRow]) -> dict[str, str]:
    """Each base as it is written, and as its point or its first mention spells it."""
    names = [point.name for point in points]
    written = [point.record.texts["base"] for point in points if "base" in point.record.texts]
    if points and points[0].record.is_exported:
        return {base: base for base in written}
    first = {name_key(name): name for name in reversed((*names, *written))}
    return {base: base if base in names else first[name_key(base)] for base in set(written)}


def _start_m(points: Sequence[PointRow], pair_rows: Collection[int]) -> float | None:
    """A first row with no voltage is the start. Any other is a step on from it."""
    placed = [
        point for point in points if point.x_m is not None and point.record.row not in pair_rows
    ]
    pickets_m = list(dict.fromkeys(position.x_m for position in placed if position.x_m is not None))
    if len(pickets_m) < 2:
        return None
    has_voltage = any(
        number.value for stack in placed[0].record.stacks.values() for number in stack
    )
    return round(2 * pickets_m[0] - pickets_m[1], 6) if has_voltage else pickets_m[0]


def _with_repeated_legs(
    positions: list[SpPosition | None], points: Sequence[PointRow], pair_rows: Collection[int]
) -> list[SpPosition | None]:
    """A picket that is written twice running is its leg read again."""
    for index in range(1, len(positions)):
        before, own, record = positions[index - 1], positions[index], points[index].record
        is_stated = record.row in pair_rows or "from" in record.numbers or is_yes(record, "pair")
        if before and own and own.is_pair and own.x_m == before.x_m and not is_stated:
            positions[index] = before
    return positions


def with_returns(
    read: Sequence[tuple[SpPosition, float]], first_row: int, warnings: list[str]
) -> list[SpPosition]:
    """Find the base of a profile from its returns.

    A profile that starts near zero, and comes back to that picket alone, has its base there.
    """
    positions = [position for position, _mv in read]
    (first, first_mv), pickets_m = read[0], [position.x_m for position in positions]
    visits = Counter(x_m for x_m, _run in groupby(pickets_m))
    is_plain = all(position.x_m is not None and position.rear == "" for position in positions)
    revisited = [x_m for x_m, count in visits.items() if count > 1]
    if not is_plain or revisited != [first.x_m] or abs(first_mv) > limits.PAIR_MV:
        return positions
    cause = _(
        "the walk comes back to this picket, so it is taken as the base, and its readings as the "
        "pair's own voltage."
    )
    warnings.append(at_row(first_row, cause))
    return [position.model_copy(update={"from_m": first.x_m}) for position in positions]


def read_profiles(
    grid: Grid, table: RecordTable, file: str, stem: str, options: ReadOptions
) -> tuple[list[Station], list[str]]:
    """Return the stations, and a warning for all that is left out or assumed."""
    warnings: list[str] = []
    table = replace(table, parts=tuple(map(_with_base_marks, table.parts)))
    times_s = _times_s(table, warnings)
    pair_rows = _pair_rows(grid, table)
    stations = [
        _station(walk, pair_rows, times_s, file, warnings)
        for walk in profile_rows(table, stem, options, warnings)
    ]
    return [station for station in stations if station.readings], list(dict.fromkeys(warnings))


def _with_base_marks(part: TablePart) -> TablePart:
    """A column `base` of yes and no names no base, but marks the readings at it."""
    marks = (record.texts["base"] for record in part.records if "base" in record.texts)
    if part.is_exported or not says_yes_or_no(marks):
        return part
    records = (
        replace(
            record,
            texts={"pair" if key == "base" else key: record.texts[key] for key in record.texts},
        )
        for record in part.records
    )
    return replace(part, records=tuple(records))


def _times_s(table: RecordTable, warnings: list[str]) -> dict[int, float]:
    """By row, from the table's first moment."""
    moments: dict[int, datetime] = {}
    for part in table.parts:
        if "time" in part.columns:
            read = row_times(part)
            warnings += read.warnings
            moments |= {
                record.row: at for record, at in zip(part.records, read.at, strict=True) if at
            }
    first = min(moments.values(), default=None)
    return {row: (at - first).total_seconds() for row, at in moments.items() if first}


def _pair_rows(grid: Grid, table: RecordTable) -> set[int]:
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
    walk: ProfileRows,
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
    has_legs = is_leapfrog or 2 * len({position.rear for position in placed}) > len(placed) > 2
    _check_base_potential(walk, warnings)
    with in_range(first):
        setup = SpSetup(
            survey="leapfrog" if has_legs else "fixed", base_mv=first.value("base_potential") or 0.0
        )
    return walk.station("sp", setup.model_dump(exclude_unset=True), readings)


def _check_base_potential(walk: ProfileRows, warnings: list[str]) -> None:
    first_mv = walk.points[0].record.value("base_potential")
    records = (point.record for point in walk.points)
    if rows := [
        record.row for record in records if record.value("base_potential") not in (None, first_mv)
    ]:
        cause = _("only a profile's first base_mv counts. Name other bases in a column base.")
        warnings.append(at_row(rows[0], cause))


def _reading_key(part: TablePart) -> str:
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


def _is_leapfrog(part: TablePart, key: str, warnings: list[str]) -> bool:
    """Whether each row is read from the picket before it, where it doesn't say otherwise."""
    heading = folded(" ".join(part.heading))
    if key == "gradient" or (
        key != "sp" and any(folded(word) in heading for word in LEAPFROG_WORDS)
    ):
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


def _values(record: Record, key: str, time_s: float | None) -> SpValues | None:
    if not (stack_mv := [number.value for number in record.stacks.get(key, ())]):
        return None
    with in_range(record):
        middle = SpValues(raw_mv=statistics.median(stack_mv))
        spread_mv = statistics.stdev(stack_mv) if len(stack_mv) > 1 else record.value("deviation")
        return SpValues(raw_mv=middle.raw_mv, deviation_mv=spread_mv, time_s=time_s)
