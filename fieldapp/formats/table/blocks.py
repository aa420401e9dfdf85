"""Find the tables in a grid, among titles, form fields and notes."""

import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.columns import (
    Column,
    ColumnAssignment,
    columns_of,
    is_titled,
    parse_assignment,
)
from fieldapp.formats.table.grid import Grid, Row
from fieldapp.formats.table.messages import NoReadings, UnknownColumns, at_row, quoted, row_ranges
from fieldapp.formats.table.numbers import is_number, numeral
from fieldapp.formats.table.units import folded, spellings
from fieldapp.formats.table.vocabulary import ColumnRole, Vocabulary, is_label, is_station_heading

SUMMARIES = spellings(
    "total|totals|grand total|sum|mean|average|итого|всего|сумма|среднее|разом|всього|середнє|"
    "suma|promedio|somme|moyenne"
)
# Without a header, the first column is believed to be a position if it rises this often.
_RISING_SHARE = 0.7
# No form above a table is longer.
_HEADING_ROWS, _TEXT_ROWS = 100, 300
# Looking up a row's titles is slow. Once so many cells have proved to be no header's, only a row
# of words with numbers close under it is tried. With no table by the second count, there is none.
_CELLS_TRIED, _MOST_CELLS_TRIED = 1000, 30_000
_LETTER = re.compile(r"[^\W\d_]")
_TIME = re.compile(r"(\S{6,10}[ T])?\d\d?:\d\d\S{0,16}")


@dataclass
class Block:
    """A header and its rows."""

    columns: list[Column]
    header: Row | None
    heading: list[Row]
    """The text since the table before."""
    rows: list[Row] = field(default_factory=list)
    after_gap: set[int] = field(default_factory=set)
    """The numbers of the rows that follow a blank line or text."""

    @cached_property
    def _vital_indices(self) -> list[int]:
        return [column.index for column in self.columns if column.is_vital]

    def has_cells(self, column: Column) -> bool:
        return any(row.cell(column.index) for row in self.rows)

    def holds(self, row: Row) -> bool:
        """Whether this is one of the table's rows, even with its position missing or spoilt."""
        if any(is_number(row.cell(index)) for index in self._vital_indices):
            return True
        # Where times place the rows, the reading is a row's only number. A note has no time.
        has_time = any(map(_TIME.fullmatch, row.cells))
        return has_time and any(
            _is_spoilt_reading(column, row.cell(column.index)) for column in self.columns
        )


class BlockFinder:
    """Walks down a grid. `warnings` then names the rows with numbers that it passed over."""

    def __init__(self, grid: Grid, vocabulary: Vocabulary, assignment: ColumnAssignment) -> None:
        self._grid, self._vocabulary, self._assignment = grid, vocabulary, assignment
        self._rows = [row for row in grid.rows if any(row.cells)]
        self._after_blank = {
            row.number for before, row in pairwise(grid.rows) if not any(before.cells)
        }
        self._gaps = sorted(self._after_blank)
        self._plain_data: dict[int, bool] = {}
        self._cells_tried = 0
        self._headers: set[tuple[str, ...]] = set()
        self.warnings: list[str] = []

    def blocks(self) -> list[Block]:
        found = self.unchecked_blocks()
        for block in found:
            self._drop_summaries(block)
            self._check_widths(block)
        return found

    def unchecked_blocks(self) -> list[Block]:
        """Find the blocks, keeping rows of totals and not checking the widths of rows."""
        if not self._rows:
            raise UserError(_("the file is empty. Save or copy it again."))
        self._check_titles()
        found = self._walk(None)
        if not any(block.rows for block in found):
            if found:
                cause = _("there are no rows of numbers under this header. Is the file complete?")
                raise NoReadings(at_row(found[0].header.number if found[0].header else 1, cause))
            found = self._walk(self._headerless())
        return [block for block in found if block.rows]

    def _walk(self, given: Block | None) -> list[Block]:
        found, current = ([given], given) if given else ([], None)
        text: list[Row] = []
        foreign: list[int] = []
        closed = False
        index = len(given.heading) + bool(given.header) if given else 0
        if given:
            del given.heading[:-_TEXT_ROWS]
        while index < len(self._rows):
            row = self._rows[index]
            index += 1
            positioned = current is not None and _has_position(current.columns, row)
            if not positioned and (headed := self._header_at(index - 1, text, current)):
                (current, index), text, closed = headed, [], False
                found.append(current)
            elif current and current.holds(row) and not self._is_subheading(row):
                if closed:
                    foreign.append(row.number)
                    continue
                if current.rows and any(map(self._is_subheading, text)):
                    current = Block(current.columns, current.header, text[-_TEXT_ROWS:])
                    found.append(current)
                self._add(current, row, text)
                text = []
            else:
                text.append(row)
                closed = closed or bool(current and self._heads_other_table(current, row))
        if foreign:
            self.warnings.append(
                _(
                    "rows {rows}: they stand under another heading, and are left out.",
                    rows=row_ranges(foreign),
                )
            )
        return found

    def _add(self, block: Block, row: Row, text: list[Row]) -> None:
        if block.header and not block.rows and _numbers_the_columns(row):
            return
        if not block.rows and text is not block.heading:
            block.heading += text[-_TEXT_ROWS:]
        elif block.rows:
            cause = _("it has no numbers where the table has them, and is left out.")
            self.warnings += [at_row(text_row.number, cause) for text_row in text]
        if text or row.number in self._after_blank:
            block.after_gap.add(row.number)
        if block.header and not block.rows:
            self._headers.add(block.header.cells)
        block.rows.append(row)

    def _header_at(
        self, index: int, text: list[Row], current: Block | None
    ) -> tuple[Block, int] | None:
        """The block that this row would head, and the index of the row after its header."""
        row = self._rows[index]
        if not self._may_be_header(index):
            return None
        above = text[-1] if text and text[-1].number == row.number - 1 else None
        if above and all(map(self._is_plain_data, (above, row))) and not self._assignment.by_title:
            # Numbers are passed quickly, and any number of them may stand above the table.
            self._cells_tried += len(row.cells) if self._cells_tried < _CELLS_TRIED else 0
            return None
        columns = self._named(columns_of(row, above, None, self._vocabulary), row)
        if not _is_header(columns, strict=bool(current and current.rows)):
            self._cells_tried += len(row.cells)
            return None
        if current and not current.rows:
            # The header before this one headed nothing, as when prose mentions a spacing.
            self._cells_tried += len(row.cells)
        below = self._rows[index + 1] if index + 1 < len(self._rows) else None
        if below and self._continues_header(columns, below):
            columns = self._named(columns_of(row, above, below, self._vocabulary), row)
            index += 1
        # A title that passed for a header has no rows, and belongs to this block's heading.
        earlier = [] if not current or current.rows else [*current.heading, current.header]
        heading = [row for row in (*earlier[-_HEADING_ROWS:], *text[-_TEXT_ROWS:]) if row]
        return Block(self._assignment.applied(columns), row, heading), index + 1

    def _may_be_header(self, index: int) -> bool:
        """A quick test, which keeps a long file that is no table of this method from being slow."""
        row = self._rows[index]
        if not (self._assignment.by_title or _LETTER.search("".join(row.cells))):
            return False
        if self._cells_tried < _CELLS_TRIED or row.cells in self._headers:
            return True
        if self._cells_tried >= _MOST_CELLS_TRIED and not self._headers:
            return False
        below = self._rows[index + 1 : index + 3]
        return _share_of_figures(row) <= 0.5 and any(
            _share_of_figures(under) >= 0.5 for under in below
        )

    def _is_plain_data(self, row: Row) -> bool:
        """Mostly numbers, and no title. It lets another method's long table be passed quickly."""
        if row.number not in self._plain_data:
            words = [cell for cell in row.filled if not is_number(cell)]
            self._plain_data[row.number] = 3 * len(words) < len(row.filled) and not (
                any(map(self._vocabulary.meaning, words))
            )
        return self._plain_data[row.number]

    def _named(self, columns: list[Column], row: Row) -> list[Column]:
        """Apply what the user assigned by title, which helps to tell the header's row."""
        if not self._assignment.by_title:
            return columns
        titles = self._assignment.by_title
        if any(is_titled(cell, title) for cell in row.cells for title in titles):
            return self._assignment.applied(columns)
        return columns

    def _continues_header(self, columns: Sequence[Column], below: Row) -> bool:
        if any(
            is_number(below.cell(column.index))
            for column in columns
            if column.role is ColumnRole.POSITION
        ):
            return False
        if _gives_units(columns, below, self._vocabulary):
            return True
        if len(below.filled) == 1 and below.cell(0) and not _is_unit(columns[0], below.cell(0)):
            return False
        if _is_header(columns_of(below, None, None, self._vocabulary), strict=True):
            return False
        if any(_is_spoilt_reading(column, below.cell(column.index)) for column in columns):
            return False
        numbers = [cell for cell in below.cells if is_number(cell)]
        return numbers == [str(number + 1) for number in range(len(numbers))] and len(numbers) != 1

    def _is_subheading(self, row: Row) -> bool:
        """Whether a line of its own names the station whose rows follow."""
        text = " ".join(row.filled)
        if len(row.filled) > (3 if self._grid.delimiter == " " else 1):
            return False
        name, _colon, value = text.partition(":")
        meaning = self._vocabulary.meaning(name) if value else None
        return meaning.quantity.key == "station" if meaning else is_station_heading(text)

    def _heads_other_table(self, block: Block, row: Row) -> bool:
        if not block.rows or len(row.filled) < 2 or self._is_subheading(row):
            return False
        has_gap = bisect(self._gaps, row.number) > bisect(self._gaps, block.rows[-1].number)
        return has_gap and not any(map(is_number, row.cells))

    def _headerless(self) -> Block:
        """The table where no row reads as a header: as the user says, or of the one plain kind."""
        assigned_columns = self._assignment.by_index
        least = 1 if len(assigned_columns) == 1 and self._assignment.complete else 2
        numeric = (
            index for index, row in enumerate(self._rows) if sum(map(is_number, row.cells)) >= least
        )
        if (start := next(numeric, None)) is None:
            raise NoReadings(_("there is no table of numbers in it. Is it the right file?"))
        first = self._rows[start]
        while start and is_number(self._rows[start - 1].cell(0)):
            start -= 1
        text = self._rows[:start]
        header = text.pop() if text and len(text[-1].filled) >= least else None
        columns = columns_of(header, None, None, self._vocabulary) if header else []
        plain = self._vocabulary.headerless
        may_be_plain = not (assigned_columns or header) and len(first.filled) <= len(plain)
        if may_be_plain and _is_plain(self._rows[start : start + 1 + len(list(numeric))], plain):
            columns = [
                Column(index, "").with_meaning(self._vocabulary.meaning(name))
                for index, name in enumerate(plain)
            ]
        columns = self._assignment.applied(columns)
        if any(column.role is ColumnRole.POSITION for column in columns):
            columns += [Column(index, "") for index in range(len(columns), len(first.cells))]
            if header and any(map(is_number, header.cells)):
                cause = _("it is taken for the header. If it is a reading, mend it.")
                self.warnings.append(at_row(header.number, cause))
            return Block(columns, header, text)
        cause = _(
            "no column is known to hold the readings' positions. Name the columns in "
            "their order, as in {option.columns} {example}.",
            example=self._vocabulary.example,
        )
        raise UnknownColumns(at_row((header or first).number, cause))

    def _check_titles(self) -> None:
        for title in self._assignment.by_title:
            cells = (cell for row in self._rows for cell in row.cells)
            if _LETTER.search(title):
                cells = (cell for cell in cells if _LETTER.search(cell))
            if not any(is_titled(cell, title) for cell in cells):
                message = _(
                    "{option.columns}: no column is titled {title}. Give its title or its number.",
                    title=quoted(title),
                )
                raise NoReadings(message)

    def _drop_summaries(self, block: Block) -> None:
        # An export may have a station of any name, but its rows hold other words too.
        is_export = any(column.key == "station_number" for column in block.columns)
        while len(block.rows) > 1:
            word, before = (folded(row.filled[0]) for row in (block.rows[-1], block.rows[-2]))
            if word not in SUMMARIES or word == before:
                return
            if is_export and not all(map(is_number, block.rows[-1].filled[1:])):
                return
            cause = _("it sums up the table, and is left out.")
            self.warnings.append(at_row(block.rows.pop().number, cause))

    def _check_widths(self, block: Block) -> None:
        """Refuse a row whose cells may have slipped into the wrong columns."""
        width = len(block.columns)
        last_read = max(column.index for column in block.columns if column.quantity)
        for row in block.rows:
            spills = any(map(is_number, row.cells[width:]))
            if self._grid.delimiter == "," and spills:
                cause = _(
                    "it has more cells than the header. If its commas are decimal ones, save the "
                    "table with semicolons between the cells."
                )
            elif self._grid.loose and (spills or 1 < len(row.cells) <= last_read):
                if not _has_position(block.columns, row):
                    continue
                cause = _(
                    "its cells don't match the header's one for one. Write a dash in each blank "
                    "cell, or save the table as CSV."
                )
            else:
                continue
            raise UserError(at_row(row.number, cause))


def blocks_in(grid: Grid, vocabulary: Vocabulary, columns: str | None) -> list[Block]:
    """Find the blocks for a first look, raising no error. `columns` is `ReadOptions.columns`."""
    try:
        finder = BlockFinder(grid, vocabulary, parse_assignment(columns, vocabulary))
        return finder.unchecked_blocks()
    except UserError:
        return []


def _share_of_figures(row: Row) -> float:
    """By the first sign of each cell, so that dates and times count too."""
    cells = row.filled
    return sum(cell[0] in "0123456789+-." for cell in cells) / len(cells)


def _has_position(columns: Sequence[Column], row: Row) -> bool:
    return any(
        is_number(row.cell(column.index))
        for column in columns
        if column.role is ColumnRole.POSITION
    )


def _is_header(columns: Sequence[Column], strict: bool) -> bool:
    """A lone `a` is also an English word, and within a table a note may well mention AB/2."""
    positions = [column for column in columns if column.role is ColumnRole.POSITION]
    titled = [column for column in columns if column.title]
    known = sum(bool(column.quantity) or is_label(column.title) for column in titled)
    if not positions or any(is_number(column.title) for column in positions):
        return False
    if all(_is_field_value(column, columns) for column in positions):
        return False
    if strict:
        return known >= 2 and 2 * known >= len(titled)
    return known >= 2 or len(titled) == 1 or any(len(column.title) > 1 for column in positions)


def _is_field_value(column: Column, columns: Sequence[Column]) -> bool:
    """In a form's `Sounding | A (1)`, the A is a name and heads no column."""
    before = columns[column.index - 1].quantity if column.index else None
    is_letter = not column.unit and sum(map(str.isalpha, column.title.partition("(")[0])) == 1
    has_readings = any(
        column.role is ColumnRole.READING or is_label(column.title) for column in columns
    )
    return (
        bool(before and before.in_form and not before.dimension) and is_letter and not has_readings
    )


def _is_unit(column: Column, text: str) -> bool:
    dimension = column.quantity.dimension if column.quantity else None
    return bool(dimension and dimension.unit(text))


def _gives_units(columns: Sequence[Column], below: Row, vocabulary: Vocabulary) -> bool:
    """Whether the cells are the units of the titles above, though `m, V, A` are titles too."""
    pairs = [(column, below.cell(column.index)) for column in columns]
    vital = [
        # The unit may settle the quantity, as `ohm m` does under `R`.
        _is_unit(column.with_meaning(vocabulary.meaning(f"{column.title} {cell}")), cell)
        or _is_unit(column, cell)
        for column, cell in pairs
        if column.is_vital and column.quantity and column.quantity.dimension and folded(cell)
    ]
    return len(vital) > 1 and all(vital) and not any(map(is_number, below.cells))


def _numbers_the_columns(row: Row) -> bool:
    """Printed forms count their columns in a row under the header."""
    return len(row.filled) > 2 and row.filled == [str(n + 1) for n in range(len(row.filled))]


def _is_plain(rows: Sequence[Row], names: Sequence[str]) -> bool:
    if any(len(row.filled) > len(names) or not is_number(row.cell(0)) for row in rows):
        return False
    first = [numeral(row.cell(0)) for row in rows]
    values = [float(number.digits.replace(",", ".")) for number in first if number]
    rises = sum(before < after for before, after in pairwise(values))
    return len(values) > 2 and rises >= _RISING_SHARE * (len(values) - 1)


def _is_spoilt_reading(column: Column, cell: str) -> bool:
    """Such as "about 1.5", as against a unit, a numbered repeat, or a factor of ten."""
    numbers = (word for word in cell.split() if is_number(word) and word.strip("10"))
    is_measured = any(len(word) > 2 for word in numbers)
    holds_numbers = column.quantity is not None and column.quantity.dimension is not None
    return holds_numbers and is_measured and not _is_unit(column, cell)
