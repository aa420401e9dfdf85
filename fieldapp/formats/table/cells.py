"""A column's cells as numbers in the records' units, and the guard against formulas in cells."""

import re
from collections.abc import Callable, Iterator, Sequence

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import WrittenNumber
from fieldapp.formats.table.columns import Column
from fieldapp.formats.table.grid import Row
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.numbers import (
    Numeral,
    StoredNumber,
    cell_numeral,
    decimal_signs,
    dropped_zeros_step,
    numeral,
    separates_thousands,
)
from fieldapp.formats.table.units import Dimension, Unit


class NumberColumn:
    """One column's cells, read as numbers.

    `values` has an item for each row: None where the cell is blank, a dash or a word.
    """

    def __init__(self, column: Column, dimension: Dimension, rows: Sequence[Row]) -> None:
        self.column, self._dimension, self._rows = column, dimension, rows
        self.values: list[WrittenNumber | None] = []
        self.units: set[Unit] = set()
        """Those that the header or the cells state."""
        self.warnings: list[str] = []

    def numerals(self) -> list[Numeral | None]:
        """Parse the cells. They aren't kept, since they take more memory than the values."""
        return [cell_numeral(row.cell(self.column.index)) for row in self._rows]

    def distinct_numerals(self) -> Iterator[Numeral]:
        written = (row.cell(self.column.index) for row in self._rows)
        return filter(
            None, map(numeral, {cell for cell in written if not isinstance(cell, StoredNumber)})
        )

    def read(self, table_signs: Callable[[], set[str]], delimiter: str, decimal: str) -> None:
        """Fill `values`. `decimal` is the decimal sign that the user has named, or empty."""
        numerals = self.numerals()
        present = [found for found in numerals if found]
        doubtful = {found.doubtful_sign for found in present} - {""}
        signs = (decimal_signs(present) or table_signs()) if doubtful else set()
        meanings = {
            sign: sign != decimal
            if decimal
            else separates_thousands(sign, present, signs, delimiter)
            for sign in doubtful
        }
        known: dict[tuple[str, str], WrittenNumber | None] = {}
        for row, found in zip(self._rows, numerals, strict=True):
            cells = row.cell(self.column.index), self._unit_cell(row)
            if cells not in known:
                known[cells] = self._value(row, found, meanings)
            self.values.append(known[cells])
        if delimiter == ";" and not (decimal or signs) and meanings.get(".") is False:
            self._warn_of_points()
        steps = [value.step for value in self.values if value]
        if len(self.units) < 2 and (step := dropped_zeros_step(present, steps)):
            self.values = [
                WrittenNumber(value.value, step) if value and value.step > step else value
                for value in self.values
            ]

    def _warn_of_points(self) -> None:
        """Where semicolons part the cells, a point is as likely to part the thousands."""
        cells = zip(self._rows, self.numerals(), strict=True)
        row = next(row for row, cell in cells if cell and cell.doubtful_sign == ".")
        cause = _(
            "{cell} in column {column} is read as a decimal. If its point parts thousands, write "
            "the numbers without it.",
            cell=quoted(row.cell(self.column.index)),
            column=self.column.name,
        )
        self.warnings.append(at_row(row.number, cause))

    def _unit_cell(self, row: Row) -> str:
        return "" if self.column.unit_index is None else row.cell(self.column.unit_index)

    def _value(
        self, row: Row, found: Numeral | None, meanings: dict[str, bool | None]
    ) -> WrittenNumber | None:
        cell = row.cell(self.column.index)
        # A spreadsheet's #DIV/0! stands where a reading was not taken.
        if found is None and (cell.startswith("#") or not re.search(r"\d", cell)):
            return None
        thousands = meanings.get(found.doubtful_sign, False) if found else False
        written = found.written(found.doubtful_sign if thousands else "") if found else None
        if found is None or written is None:
            cause = _(
                "{cell} in column {column} is not a number. Mend or clear it.",
                cell=quoted(cell),
                column=self.column.name,
            )
        elif thousands is None:
            cause = _(
                "{cell} in column {column} may be a decimal or thousands. Name the decimal "
                "sign with {option.decimal} comma or {option.decimal} point.",
                cell=quoted(cell),
                column=self.column.name,
            )
        elif unit := self._unit(found.unit or self._unit_cell(row)):
            # Fifteen digits shed the error of scaling, so that 41.3 mV is 0.0413 V.
            return WrittenNumber(
                float(f"{written.value * unit.scale:.15g}"), written.step * unit.scale
            )
        else:
            cause = _(
                "{cell} in column {column} has no known unit. Use one of: {units}.",
                units=self._dimension.symbols,
                cell=quoted(f"{cell} {self._unit_cell(row)}".strip()),
                column=self.column.name,
            )
        if self.column.is_vital:
            raise UserError(at_row(row.number, cause))
        self.warnings = self.warnings or [at_row(row.number, cause)]
        return None

    def _unit(self, text: str) -> Unit | None:
        unit = self._dimension.unit(text) if text else self.column.unit
        if unit:
            self.units.add(unit)
        elif not text and self.column.unit_index is None:
            return self._dimension.usual
        return unit


# Where the list separator is a semicolon, Excel starts a cell after one, whatever the quotes say.
_START = r"((?:^|;) *)"
_FORMULA = r"('*[=+\-@])"


def escape_formula(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula in a CSV file."""
    return re.sub(_START + _FORMULA, r"\1'\2", text)


def unescape_formula(text: str) -> str:
    """Undo `escape_formula`."""
    return re.sub(_START + "'" + _FORMULA, r"\1\2", text) if "'" in text else text
