"""The rows of an instrument's own file. A bad one is left out and named, and refuses nothing."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.text import WrittenNumber
from fieldapp.formats.options import ParsedStations
from fieldapp.formats.stations import parsed_stations
from fieldapp.formats.table.columns import Column
from fieldapp.formats.table.coordinates import at_rows, with_checked_coordinates
from fieldapp.formats.table.decoding import DAMAGE
from fieldapp.formats.table.joined_names import with_joined_names
from fieldapp.formats.table.messages import quoted
from fieldapp.formats.table.numbers import numeral
from fieldapp.formats.table.records import Record, RecordTable, TablePart
from fieldapp.formats.table.vocabulary import Vocabulary

# A file of noise has another cause in every row.
_MOST_CAUSES = 20
# How old Windows programs print an infinity or a NaN, as in 1.#INF.
_NOT_FINITE = re.compile(r"[+-]?1[.,]#")


class BadRow(Exception):
    """A row that gives no reading. Its text says why, as the start of a sentence."""


def mismatched_cells() -> BadRow:
    """The error for a row with more or fewer cells than its header allows."""
    return BadRow(_("its cells don't match the meter's columns"))


@lru_cache(maxsize=1 << 14)
def number_in(cell: str) -> WrittenNumber | None:
    """The number in a cell, or None if it has none.

    Meters write no thousands separators, so a comma is a decimal sign.
    """
    if cell.startswith("#") or _NOT_FINITE.match(cell) or not re.search(r"\d", cell):
        return None
    found = numeral(cell)
    if found and not found.unit and (number := found.written()):
        return number
    raise BadRow(_("{cell} is not a number", cell=quoted(cell)))


def delimiter_of(header: str) -> str | None:
    """The delimiter that a header line uses. None stands for runs of spaces."""
    return next((delimiter for delimiter in "\t;|," if delimiter in header), None)


def cells_of(line: str, delimiter: str | None) -> list[str]:
    """Split a line into cells. Between spaces, a unit in brackets stays with its title."""
    if delimiter is None:
        return re.findall(r"\S+(?: [(\[][^)\]]{0,120}[)\]])?", line)
    cells = re.findall(rf'(?:^|[{delimiter}]) *("[^"]*"|[^{delimiter}]*)', " " + line)
    return [cell.strip().strip('"').strip() for cell in cells]


class LeftOutRows:
    """A file's bad rows, by their cause."""

    def __init__(self) -> None:
        self._rows: dict[str, list[int]] = {}

    def add(self, row: int, cause: str) -> None:
        if cause not in self._rows and len(self._rows) >= _MOST_CAUSES:
            cause = _("it is damaged")
        self._rows.setdefault(cause, []).append(row)

    @contextmanager
    def catching(self, row: int) -> Iterator[None]:
        """A bad cell or an error within costs only this row."""
        try:
            yield
        except (BadRow, UserError) as fault:
            self.add(row, str(fault).removesuffix("."))

    @property
    def rows(self) -> list[int]:
        return [row for rows in self._rows.values() for row in rows]

    @property
    def warnings(self) -> list[str]:
        return [
            at_rows(rows, _("{why}, so it is left out.", why=cause))
            for cause, rows in self._rows.items()
        ]

    def parsed(
        self, table: RecordTable, stations: Sequence[Station], warnings: Sequence[str]
    ) -> ParsedStations:
        """Like `parsed_stations`, but with these among the rows that are left out."""
        lost = TablePart(
            "", (), 0, {}, {}, tuple(Record(row, {}, {}, {}, False) for row in self.rows)
        )
        table = replace(table, parts=(*table.parts, lost))
        return parsed_stations(table, stations, [*self.warnings, *warnings])


def check_undamaged(line: str) -> None:
    """Raise `BadRow` if the line has lost bytes.

    Bytes that were lost may have held any number of cells, or the end of the row.
    """
    if DAMAGE in line:
        raise BadRow(_("it is damaged"))


def part_of(records: Sequence[Record], vocabulary: Vocabulary, label: str = "") -> TablePart:
    """Make a table part of an instrument's records, with a column for each of their keys."""
    keys = dict.fromkeys(key for record in records for key in (*record.numbers, *record.texts))
    columns = {key: Column(n, key, vocabulary.quantities[key]) for n, key in enumerate(keys)}
    return TablePart(label, (), records[0].row, columns, {}, tuple(records))


def table_of(parts: Sequence[TablePart], read_notes: Sequence[str]) -> RecordTable:
    """Make a table of parts, with the checks of names and places that any table gets."""
    return with_joined_names(
        with_checked_coordinates(RecordTable(tuple(parts), tuple(read_notes), ()))
    )
