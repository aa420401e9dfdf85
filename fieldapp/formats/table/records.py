"""A grid to typed records, with an account of what was understood."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import pairwise

from pydantic import ValidationError

from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import WrittenNumber, printable
from fieldapp.formats.table.blocks import Block, BlockFinder
from fieldapp.formats.table.cells import NumberColumn, unescape_formula
from fieldapp.formats.table.columns import Column, parse_assignment
from fieldapp.formats.table.coordinates import with_checked_coordinates
from fieldapp.formats.table.dates import days_by_row
from fieldapp.formats.table.grid import Grid, Row, check_numbers, check_rows
from fieldapp.formats.table.joined_names import with_joined_names
from fieldapp.formats.table.messages import at_row, out_of_range, quoted
from fieldapp.formats.table.numbers import decimal_signs, is_number, numeral
from fieldapp.formats.table.side_by_side import columns_by_station
from fieldapp.formats.table.units import UNIT_TITLES, Unit, folded, words_of
from fieldapp.formats.table.unused_columns import DoubtfulColumn, doubtful_columns, question_about
from fieldapp.formats.table.vocabulary import ColumnRole, TitleMeaning, Vocabulary, is_label


def form_fields(
    heading: Sequence[Row], vocabulary: Vocabulary
) -> tuple[dict[str, WrittenNumber], dict[str, str]]:
    """The numbers and the texts that are given beside a name that the vocabulary knows."""
    numbers: dict[str, WrittenNumber] = {}
    texts: dict[str, str] = {}
    for row in heading:
        cells = [
            part.strip() for cell in row.cells for part in re.split(r"[:=](?=.)", cell, maxsplit=1)
        ]
        for name, value in pairwise(cells):
            meaning = vocabulary.meaning(name)
            if not (meaning and meaning.quantity.in_form and value) or meaning.unknown_unit:
                continue
            if meaning.quantity.dimension:
                if number := _number(value, meaning):
                    numbers[meaning.quantity.key] = number
            elif not value.endswith(":") and not _is_name(value, vocabulary):
                texts[meaning.quantity.key] = value
    return numbers, texts


def _is_name(text: str, vocabulary: Vocabulary) -> bool:
    meaning = vocabulary.meaning(text)
    return meaning is not None and not meaning.label


def _number(text: str, meaning: TitleMeaning) -> WrittenNumber | None:
    found, dimension = numeral(text), meaning.quantity.dimension
    if not (found and dimension) or found.doubtful_sign == ",":
        return None
    unit = dimension.unit(found.unit) if found.unit else meaning.unit or dimension.usual
    written = found.written()
    if not (written and unit):
        return None
    return WrittenNumber(written.value * unit.scale, written.step * unit.scale)


@dataclass(frozen=True, slots=True)
class Record:
    """A row's cells by their quantity's key. Blank ones are absent, and numbers are scaled."""

    row: int
    numbers: Mapping[str, WrittenNumber]
    stacks: Mapping[str, Sequence[WrittenNumber]]
    """Those of the quantities that repeat."""
    texts: Mapping[str, str]
    after_gap: bool
    day: str | None = None
    """The date that the table gives it, as YYYY-MM-DD."""

    def value(self, key: str) -> float | None:
        number = self.numbers.get(key)
        return None if number is None else number.value

    @property
    def is_exported(self) -> bool:
        """Whether the row is from our own export.

        Our own export numbers its stations, and states what other tables leave to inference.
        """
        return "station_number" in self.texts


@dataclass(frozen=True)
class TablePart:
    """The records under one header; where stations stand side by side, those of one of them."""

    label: str
    heading: tuple[str, ...]
    """The lines of text above it."""
    header_row: int
    columns: Mapping[str, Column]
    units: Mapping[str, frozenset[Unit]]
    """The units that the file states for each quantity."""
    records: tuple[Record, ...]
    blank_keys: frozenset[str] = frozenset()
    """The quantities that have a title, and nothing under it."""
    unused_numbers: tuple[Column, ...] = ()
    """The columns of numbers that aren't read."""

    @property
    def is_exported(self) -> bool:
        return "station_number" in self.columns


@dataclass(frozen=True)
class RecordTable:
    """All the records of a grid, with an account of how they were read."""

    parts: tuple[TablePart, ...]
    read_notes: tuple[str, ...]
    warnings: tuple[str, ...]
    question: str = ""
    """What the user must settle before the table's stations can be believed."""

    @property
    def records(self) -> list[Record]:
        return [record for part in self.parts for record in part.records]


def first_value(records: Iterable[Record], key: str) -> float | None:
    """The value of a quantity in the first record that has it."""
    return next((record.value(key) for record in records if key in record.numbers), None)


def read_table(
    grid: Grid, vocabulary: Vocabulary, columns: str | None = None, decimal: str = ""
) -> RecordTable:
    """Read every table in the grid. `columns` is `ReadOptions.columns`."""
    table = _table_as_written(grid, vocabulary, columns, decimal)
    return with_joined_names(with_checked_coordinates(table))


def _table_as_written(
    grid: Grid, vocabulary: Vocabulary, columns: str | None, decimal: str
) -> RecordTable:
    assignment = parse_assignment(columns, vocabulary)
    finder = BlockFinder(grid, vocabulary, assignment)
    doubts: dict[int, DoubtfulColumn] = {}
    parts: list[TablePart] = []
    read_notes: list[str] = []
    warnings: list[str] = []
    count = number_count = 0
    for block in finder.blocks():
        header_row = (block.header or block.rows[0]).number
        found = resolve_columns(block, vocabulary, header_row)
        stations = columns_by_station(found, vocabulary, header_row)
        check_rows(count := count + len(stations) * len(block.rows))
        used = {
            column.index: column
            for station_columns in stations.values()
            for column in station_columns
        }
        numbers = {
            index: NumberColumn(column, column.quantity.dimension, block.rows)
            for index, column in used.items()
            if column.quantity and column.quantity.dimension
        }
        check_numbers(number_count := number_count + len(numbers) * len(block.rows))
        _read_numbers(numbers.values(), grid.delimiter, decimal)
        heading = tuple(" ".join(row.filled) for row in block.heading)
        days, date_warnings = _days(block, found, vocabulary)
        blank_keys = frozenset(
            column.key for column in block.columns if column.key and not block.has_cells(column)
        )
        unused = tuple(
            column
            for column in found
            if not (column.quantity or column.assigned)
            and is_number(block.rows[0].cell(column.index))
        )
        for label, station_columns in stations.items():
            units = {
                column.key: frozenset(numbers[column.index].units)
                for column in station_columns
                if column.index in numbers
            }
            records = tuple(_records(block, station_columns, numbers, vocabulary, days))
            by_key = {column.key: column for column in station_columns}
            parts.append(
                TablePart(label, heading, header_row, by_key, units, records, blank_keys, unused)
            )
        if not assignment.complete:
            doubts = {
                doubt.column.index: doubt for doubt in doubtful_columns(block, found, vocabulary)
            } | doubts
        read_notes += _account(found, used, numbers)
        warnings += _empty_stations(block, found, header_row)
        warnings += [warning for column in numbers.values() for warning in column.warnings]
        warnings += date_warnings
    return RecordTable(
        tuple(parts),
        tuple(dict.fromkeys(read_notes)),
        (*finder.warnings, *warnings),
        question_about(list(doubts.values()), columns),
    )


def read_plan_table(grid: Grid, vocabulary: Vocabulary) -> RecordTable:
    """Read the table of a plan. A row that can't be followed is refused, never skipped."""
    table = _table_as_written(grid, vocabulary, None, "")
    if table.warnings:
        raise UserError(_("{problem} Mend or delete it.", problem=table.warnings[0]))
    return table


@contextmanager
def in_range(record: Record) -> Iterator[None]:
    """Turns a model's complaint about a value into an error that names the row."""
    try:
        yield
    except ValidationError as error:
        name, *_within = error.errors()[0]["loc"] or (error.title,)
        raise out_of_range(record.row, str(name)) from None


def resolve_columns(block: Block, vocabulary: Vocabulary, header_row: int) -> list[Column]:
    """Settle what only the cells can tell: empty columns, units beside values, bare stations."""
    filled = _without_loose_twins([column for column in block.columns if block.has_cells(column)])
    columns = [_with_unit_column(column, block) for column in filled]
    unit_indices = {column.unit_index for column in columns}
    columns = [column for column in columns if column.index not in unit_indices]
    _check_shared_units(columns, block, header_row)
    for column in columns:
        if column.unknown_unit == "log":
            cause = _(
                "column {column} holds logarithms. Give the values themselves.", column=column.name
            )
            raise UserError(at_row(header_row, cause))
        if column.unknown_unit and column.quantity and column.quantity.dimension:
            cause = _(
                "column {column} is in {unit}, which is not one of: {units}. Mend the "
                "header, or name the column and its unit with {option.columns}.",
                column=column.name,
                unit=quoted(column.unknown_unit),
                units=column.quantity.dimension.symbols,
            )
            raise UserError(at_row(header_row, cause))
    if any(
        column.role is ColumnRole.READING or column.key == "station" for column in block.columns
    ):
        return columns
    return [
        replace(column, quantity=vocabulary.unnamed, label=column.title)
        if not (column.quantity or column.assigned)
        and is_label(column.title)
        and any(is_number(row.cell(column.index)) for row in block.rows)
        else column
        for column in columns
    ]


def _without_loose_twins(columns: Sequence[Column]) -> list[Column]:
    """Beside `R1` and `R2`, `R mean` is worked out from them, and is no third reading."""
    exact = {
        (column.key, label)
        for column in columns
        if not column.is_loose
        for label in ("", column.label)
    }
    return [
        replace(column, quantity=None, unit=None, label="", unknown_unit="")
        if column.is_loose and (column.key, column.label) in exact
        else column
        for column in columns
    ]


def _days(
    block: Block, columns: Sequence[Column], vocabulary: Vocabulary
) -> tuple[dict[int, str], list[str]]:
    """Each row's date: from a column of dates or of times, or else from a field above the table."""
    for key in ("date", "time"):
        for column in (column for column in columns if column.key == key):
            cells = {row.number: row.cell(column.index) for row in block.rows}
            days, warnings = days_by_row(cells, may_be_times=key == "time")
            if days or warnings:
                return days, warnings
    if written := form_fields(block.heading, vocabulary)[1].get("date"):
        row = next(row for row in block.heading if any(written in cell for cell in row.cells))
        days, warnings = days_by_row({row.number: written})
        return ({block.rows[0].number: days[row.number]} if days else {}), warnings
    return {}, []


def _with_unit_column(column: Column, block: Block) -> Column:
    """Find the column of units: titled for this one as `Unit of V` is, or else beside it."""
    dimension = column.quantity.dimension if column.quantity else None
    if dimension is None:
        return column
    spare = {column.index: column for column in block.columns if column.quantity is None}
    title_key = folded(column.title)
    for other in spare.values():
        if column.title and _unit_owner(other.title) == title_key:
            return replace(column, unit_index=other.index)
    right, left = column.index + 1, column.index - 1
    # A unit that stands between two lengths is the first one's.
    before = block.columns[left - 1].quantity if left > 0 else None
    left_is_free = not column.unit and not (before and before.dimension is dimension)
    for index in (right, left) if left_is_free else (right,):
        if index not in spare and index < len(block.columns):
            continue
        cells = {row.cell(index) for row in block.rows} - {""}
        if 2 * sum(bool(dimension.unit(cell)) for cell in cells) > len(cells):
            return replace(column, unit_index=index)
    if right in spare and folded(spare[right].title) in UNIT_TITLES:
        return replace(column, unit_index=right)
    return column


def _check_shared_units(columns: Sequence[Column], block: Block, header_row: int) -> None:
    """In `AB/2, MN/2, unit`, feet may well be the unit of both lengths."""
    vital = [
        (column, column.quantity.dimension)
        for column in columns
        if column.quantity and column.is_vital
    ]
    for owner, dimension in vital:
        if dimension is None or owner.unit_index is None:
            continue
        cells = {row.cell(owner.unit_index) for row in block.rows}
        units = set(map(dimension.unit, cells)) - {None}
        # A unit that changes from row to row goes with the value beside it.
        is_odd = len(units) == 1 and dimension.usual not in units
        odd = sorted(filter(dimension.unit, cells)) if is_odd else []
        for column, own in vital if odd else ():
            # K is a length too, but it is only compared where the others give it.
            is_bare = not column.unit and column.unit_index is None and column.key != "factor"
            if own is dimension and is_bare and not column.assigned:
                cause = _(
                    "{unit} stands beside column {owner}, and may be the unit of {column} too. "
                    "Write the unit of each in the header.",
                    unit=quoted(odd[0]),
                    owner=owner.name,
                    column=column.name,
                )
                raise UserError(at_row(header_row, cause))


@lru_cache(maxsize=limits.COLUMNS)
def _unit_owner(title: str) -> str | None:
    """The folded title of the column whose units this one would hold."""
    rest = "".join(word for word in words_of(title) if word not in UNIT_TITLES)
    return None if rest == folded(title) else rest


def _empty_stations(block: Block, found: Sequence[Column], header_row: int) -> Iterator[str]:
    if any(column.label for column in found):
        for column in block.columns:
            named = column.label or is_label(column.title)
            if named and not block.has_cells(column):
                yield at_row(header_row, _("column {column} is empty.", column=column.name))


def _read_numbers(columns: Collection[NumberColumn], delimiter: str, decimal: str) -> None:
    @cache
    def signs() -> set[str]:
        return decimal_signs(number for column in columns for number in column.distinct_numerals())

    for column in columns:
        column.read(signs, delimiter, decimal)


def _records(
    block: Block,
    columns: Sequence[Column],
    numbers: Mapping[int, NumberColumn],
    vocabulary: Vocabulary,
    days: Mapping[int, str],
) -> Iterator[Record]:
    day = None
    keys = {column.key for column in columns}
    form_numbers, form_texts = form_fields(block.heading, vocabulary)
    form_numbers = {key: value for key, value in form_numbers.items() if key not in keys}
    form_texts = {key: value for key, value in form_texts.items() if key not in keys}
    for place, row in enumerate(block.rows):
        single, texts = dict(form_numbers), dict(form_texts)
        stacks: dict[str, list[WrittenNumber]] = {}
        for column in columns:
            if column.index not in numbers:
                if text := row.cell(column.index):
                    texts[column.key] = unescape_formula(
                        text if text.isprintable() else printable(text)
                    )
            elif (value := numbers[column.index].values[place]) is None:
                continue
            elif column.quantity and column.quantity.repeats:
                stacks.setdefault(column.key, []).append(value)
            else:
                single[column.key] = value
        # A date holds for the rows under it.
        day = days.get(row.number, day)
        yield Record(row.number, single, stacks, texts, row.number in block.after_gap, day)


def _account(
    columns: Sequence[Column], used: Mapping[int, Column], numbers: Mapping[int, NumberColumn]
) -> Iterator[str]:
    read = []
    for index, column in sorted(used.items()):
        text = f"{column.name} = {column.key}"
        dimension = column.quantity.dimension if column.quantity else None
        if dimension and dimension.usual.symbol:
            stated = "/".join(sorted(unit.symbol for unit in numbers[index].units))
            unit = stated or _("{unit}, assumed", unit=dimension.usual.symbol)
            text += f" ({unit})"
        read.append(text)
    yield _("Columns: {columns}.", columns=", ".join(read))
    if unused := [column.name for column in columns if column.index not in used]:
        yield _("Columns not used: {columns}.", columns=", ".join(unused))
