"""Text to a grid of cells. A spreadsheet's sheet is such a grid already.

The limits on a table's size are checked before its cells are made.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, islice

from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.aligned import split_at_spaces
from fieldapp.formats.table.messages import at_row
from fieldapp.formats.table.numbers import is_number


class TooLarge(UserError):
    """A table is past a limit on its size, so no other way of reading it is worth a try."""


def check_lines(text: str) -> None:
    check_rows(text.count("\n"))
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > limits.LINE_CHARACTERS:
            cause = _(
                "it is longer than {count} characters. Is it the right file?",
                count=limits.LINE_CHARACTERS,
            )
            raise TooLarge(at_row(number, cause))


def check_rows(count: int) -> None:
    if count > limits.ROWS:
        raise TooLarge(_("it has more than {count} rows or readings. Split it.", count=limits.ROWS))


def check_cells(count: int) -> None:
    if count > limits.CELLS:
        raise TooLarge(_("it has more than {count} cells. Split it.", count=limits.CELLS))


def check_numbers(count: int) -> None:
    if count > limits.NUMBERS:
        raise TooLarge(_("it has more than {count} numbers. Split it.", count=limits.NUMBERS))


def check_columns(count: int) -> None:
    if count > limits.COLUMNS:
        raise TooLarge(_("it has more than {count} columns. Split it.", count=limits.COLUMNS))


# These never stand inside a number, so one that parts most rows is the delimiter. A comma or a
# space has to make the better table.
_PLAIN_DELIMITERS = ("\t", ";", "|")
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 300, 2000
# A table's header is among so many rows, whatever titles and form stand above it.
_HEAD_ROWS, _HEAD_CELLS, _FEWEST_HEAD_ROWS = 300, 10_000, 30
# Markdown's fences and rules, and Excel's hint at the delimiter.
_DECORATION = re.compile(r"\s*+(?:(?:```|~~~)\w*|(?=.*?[-=_]{3})[-=_+|: ]++|\"?sep=.\"?)\s*+")


@dataclass(frozen=True, slots=True)
class Row:
    """One row of cells, as text."""

    number: int
    """As a person counts it in an editor, from 1."""
    cells: tuple[str, ...]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))


@dataclass(frozen=True)
class Grid:
    """The rows of a text or of a sheet, before any meaning is given to them."""

    rows: tuple[Row, ...]
    delimiter: str
    loose: bool = False
    """Nothing marks a blank cell, so a short row may have lost any of its cells."""

    @property
    def head(self) -> "Grid":
        """Its first rows, which show what kind of table it is at a cost that doesn't grow."""
        widths = accumulate(len(row.cells) for row in self.rows[:_HEAD_ROWS])
        count = max(_FEWEST_HEAD_ROWS, sum(cells <= _HEAD_CELLS for cells in widths))
        return replace(self, rows=self.rows[:count]) if count < len(self.rows) else self


def grid_of(text: str) -> Grid:
    """Split text at the delimiter that suits it. Decoration gives no row, not even a blank one."""
    numbered = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if not _DECORATION.fullmatch(line)
    ]
    numbers, lines = [number for number, _line in numbered], [line for _number, line in numbered]
    sample = [line[:_SAMPLE_CHARACTERS] for line in islice(filter(str.strip, lines), _SAMPLE_LINES)]
    delimiter = _delimiter([line for line in sample if line.strip()])
    _check_size(lines, delimiter)
    if delimiter == " ":
        cells, aligned = split_at_spaces(lines)
        return Grid(tuple(map(Row, numbers, map(tuple, cells))), delimiter, loose=not aligned)
    if delimiter == "|" and all(line.startswith("|") for line in lines if "|" in line):
        lines = [line.removeprefix("|") for line in lines]
    rows = list(_delimited_rows(numbers, lines, delimiter))
    return Grid(tuple(_without_tab_stops(rows) if delimiter == "\t" else rows), delimiter)


def _check_size(lines: Sequence[str], delimiter: str) -> None:
    widths = [len(line.split(delimiter.strip(" ") or None)) for line in lines]
    check_cells(sum(widths))
    # Excel pads a row to the last column that was ever formatted.
    widest = lines[widths.index(max(widths))] if lines else ""
    check_columns(len(widest.rstrip(delimiter).split(delimiter.strip(" ") or None)))


def _delimiter(lines: Sequence[str]) -> str:
    # A single column with decimal commas would pass for two.
    figures = [line.strip() for line in lines if line.strip()[0].isdigit()]
    if all(map(is_number, figures)) and 0 < len(figures) == len(lines) - 1 and "," not in lines[0]:
        return ";"
    shares = {
        candidate: _number_shares(lines, candidate) for candidate in (*_PLAIN_DELIMITERS, ",", " ")
    }
    most_rows = max(map(len, shares.values()))
    if not most_rows:
        present = (
            candidate
            for candidate in (*_PLAIN_DELIMITERS, ",")
            if any(candidate in line for line in lines)
        )
        return next(present, " ")
    for delimiter in _PLAIN_DELIMITERS:
        if 2 * len(shares[delimiter]) > most_rows:
            return delimiter
    return max(shares, key=lambda delimiter: sum(shares[delimiter]))


def _number_shares(lines: Sequence[str], delimiter: str) -> list[float]:
    """For each line that this delimiter makes a row of numbers, their share of its cells."""
    shares = []
    for line in lines:
        # A quoted cell may hold any delimiter, so it stands as a plain number or word here.
        line = re.sub(r'"([^"]*)"', lambda cell: "0" if is_number(cell[1]) else "x", line)
        cells = [cell for cell in map(str.strip, line.split(delimiter)) if cell]
        if (numbers := sum(map(is_number, cells))) >= 2:
            shares.append(numbers / len(cells))
    return shares


def _delimited_rows(numbers: Sequence[int], lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            spread = reader.line_num - start > 1
            if spread and any(_number_shares(cell.split("\n"), delimiter) for cell in cells):
                break
            yield Row(numbers[start], tuple(map(str.strip, cells)))
            start = reader.line_num
        else:
            return
    except csv.Error:
        pass  # The message below names the row.
    cause = _("a quotation mark is left open, or a cell is far too long. Mend that cell.")
    raise UserError(at_row(numbers[start], cause))


def _without_tab_stops(rows: list[Row]) -> list[Row]:
    """Drop the empty cells that come of typing several tabs to line the columns up."""
    table = [row for row in rows if len(row.filled) > 1]
    layouts = {tuple(index for index, cell in enumerate(row.cells) if cell) for row in table}
    if len(layouts) > 1 and len(set(map(len, layouts))) == 1 and not _has_subheader(table):
        return [Row(row.number, tuple(row.filled)) for row in rows]
    return rows


def _has_subheader(table: Sequence[Row]) -> bool:
    return not any(map(is_number, table[1].cells))
