"""The soundings or profiles of one table."""

from dataclasses import replace

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.formats.options import Found, ReadOptions
from fieldapp.formats.stations import found_in
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.messages import NoReadings, at_row
from fieldapp.formats.table.records import Table, read_table
from fieldapp.formats.table.size import TooLarge
from fieldapp.formats.table.units import spellings, words_of
from fieldapp.formats.ves.soundings import read_soundings
from fieldapp.formats.ves.vocabulary import PROFILE_VOCABULARY, VOCABULARY

_FORM_LENGTHS = ("ab2", "ab", "ao")
_THICKNESS = spellings("thickness|espesor|épaisseur|мощность|толщина|потужність")


def read_ves_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> Found:
    """`stem` names a station that the table leaves nameless."""
    try:
        return _found(
            read_table(grid, VOCABULARY, options.columns, options.decimal_sign), file, stem, options
        )
    except TooLarge:
        raise
    except Refusal as refusal:
        if table := _at_one_spacing(grid, options):
            return _found(table, file, stem, options)
        if isinstance(refusal, NoReadings) and not options.columns:
            _refuse_layers(grid)
        raise


def _refuse_layers(grid: Grid) -> None:
    """A model's depths and resistivities must not be talked into passing for a curve."""
    first = next((row for row in grid.rows if len(row.filled) > 1), None)
    if first and any(_THICKNESS.intersection(words_of(cell)) for cell in first.cells):
        cause = _("this is a table of layers, with no spacings. Give the table of readings.")
        raise NoReadings(at_row(first.number, cause)) from None


def _found(table: Table, file: str, stem: str, options: ReadOptions) -> Found:
    return found_in(table, *read_soundings(table, file, stem, options))


def _at_one_spacing(grid: Grid, options: ReadOptions) -> Table | None:
    """A profile's table, if its spacing stands in a field above it and has no column."""
    try:
        table = read_table(grid, PROFILE_VOCABULARY, options.columns, options.decimal_sign)
    except Refusal:
        return None
    parts = []
    for part in table.parts:
        given = [key for key in _FORM_LENGTHS if key in part.records[0].numbers]
        if not given or not part.columns.keys().isdisjoint(_FORM_LENGTHS):
            return None
        stand_in = replace(next(iter(part.columns.values())), title="", unit=None)
        column = replace(stand_in, quantity=VOCABULARY.quantities[given[0]])
        parts.append(replace(part, columns={**part.columns, given[0]: column}))
    return replace(table, parts=tuple(parts))
