"""The rows of an instrument's own file. A bad one is left out and named, and refuses nothing."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.formats.options import ParsedStations
from fieldapp.formats.stations import found_in
from fieldapp.formats.table.columns import Column
from fieldapp.formats.table.coordinates import at_rows, with_checked_coordinates
from fieldapp.formats.table.decoding import DAMAGE
from fieldapp.formats.table.joined_names import with_joined_names
from fieldapp.formats.table.records import Part, Record, Table
from fieldapp.formats.table.vocabulary import Vocabulary
from fieldapp.methods.ves.formats.meters.download import BadRow

# A file of noise has another cause in every row.
_MOST_CAUSES = 20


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
        """A bad cell or a refusal within costs only this row."""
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

    def found(
        self, table: Table, stations: Sequence[Station], warnings: Sequence[str]
    ) -> ParsedStations:
        """As `found_in`, with these among the rows that are left out."""
        lost = Part("", (), 0, {}, {}, tuple(Record(row, {}, {}, {}, False) for row in self.rows))
        table = replace(table, parts=(*table.parts, lost))
        return found_in(table, stations, [*self.warnings, *warnings])


def check_undamaged(line: str) -> None:
    """Bytes that were lost may have held any number of cells, or the end of the row."""
    if DAMAGE in line:
        raise BadRow(_("it is damaged"))


def part_of(records: Sequence[Record], vocabulary: Vocabulary, label: str = "") -> Part:
    """As if each of the records' keys were a column."""
    keys = dict.fromkeys(key for record in records for key in (*record.numbers, *record.texts))
    columns = {key: Column(n, key, vocabulary.quantities[key]) for n, key in enumerate(keys)}
    return Part(label, (), records[0].row, columns, {}, tuple(records))


def table_of(parts: Sequence[Part], understood: Sequence[str]) -> Table:
    """With the checks of names and places that any table gets."""
    return with_joined_names(with_checked_coordinates(Table(tuple(parts), tuple(understood), ())))
