"""The soundings or profiles of one table."""

from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import found_in
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.messages import NoReadings, Question, Unnamed, at_row
from fieldapp.formats.table.records import Part, Table, read_table
from fieldapp.formats.table.size import TooLarge
from fieldapp.formats.table.units import spellings, words_of
from fieldapp.methods.files import titled_keys
from fieldapp.methods.ves.formats.advice import missing_spacing, unnamed_columns
from fieldapp.methods.ves.formats.arrays import array_named
from fieldapp.methods.ves.formats.measured import has_resistivity_as_r
from fieldapp.methods.ves.formats.profiles import has_pickets
from fieldapp.methods.ves.formats.soundings import read_soundings
from fieldapp.methods.ves.formats.vocabulary import PROFILE_VOCABULARY, VOCABULARY

_FORM_LENGTHS = ("ab2", "ab", "ao", "am", "a")
_READING_KEYS = ("rhoa", "resistance", "voltage")
_THICKNESS = spellings("thickness|espesor|épaisseur|мощность|толщина|потужність")


def read_ves_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    """`stem` names a station that the table leaves nameless."""
    try:
        return _found(_by_spacings(grid, options), file, stem, options)
    except (TooLarge, Question):
        raise
    except UserError as refusal:
        profile = _by_places(grid, options)
        if profile and (table := _at_one_spacing(profile)):
            return _found(table, file, stem, options)
        if isinstance(refusal, NoReadings) and not options.columns:
            _refuse_layers(grid)
        if isinstance(refusal, Unnamed):
            advice = missing_spacing(profile, options) if profile else None
            raise advice or unnamed_columns(grid) or refusal from None
        raise


def _refuse_layers(grid: Grid) -> None:
    """A model's depths and resistivities must not be talked into passing for a curve."""
    first = next((row for row in grid.rows if len(row.filled) > 1), None)
    if first and any(_THICKNESS.intersection(words_of(cell)) for cell in first.cells):
        cause = _("this is a table of layers, with no spacings. Give the table of readings.")
        raise NoReadings(at_row(first.number, cause)) from None


def _found(table: Table, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    return found_in(table, *read_soundings(table, file, stem, options))


def _by_spacings(grid: Grid, options: ReadOptions) -> Table:
    table = read_table(grid, VOCABULARY, options.columns, options.decimal_sign)
    chosen = array_named(options.array) if options.array else None
    if not (table.parts and all(has_resistivity_as_r(part, chosen) for part in table.parts)):
        return table
    first = table.parts[0]
    # These hold only dashes or zeros, which would mark each row as not taken.
    unfilled = [first.columns[key] for key in ("voltage", "current") if key in first.columns]
    pairs = (options.columns, "R=rhoa", *(f"{column.index + 1}=-" for column in unfilled))
    columns = ",".join(filter(None, pairs))
    table = read_table(grid, VOCABULARY, columns, options.decimal_sign)
    cause = _(
        "column {column} is read as apparent resistivity, since the table has no voltages, "
        "currents or MN. If it holds resistances, add MN/2.",
        column=first.columns["resistance"].name,
    )
    return replace(table, warnings=(at_row(first.header_row, cause), *table.warnings))


def _by_places(grid: Grid, options: ReadOptions) -> Table | None:
    """The table as a profile's, whose rows are placed by pickets or coordinates."""
    # A long table is read a second time only if its head gives hope.
    keys = titled_keys(grid.head, PROFILE_VOCABULARY, options)
    if grid.head is not grid and (keys & {"ab2", "ab"} or keys.isdisjoint(_READING_KEYS)):
        return None
    try:
        return read_table(grid, PROFILE_VOCABULARY, options.columns, options.decimal_sign)
    except UserError:
        return None


def _at_one_spacing(table: Table) -> Table | None:
    """A profile's table, if its spacing stands in a field above it and has no column."""
    parts = []
    for part in table.parts:
        given = [key for key in _FORM_LENGTHS if key in part.records[0].numbers]
        if not given or not part.columns.keys().isdisjoint(_FORM_LENGTHS):
            return None
        stand_in = replace(next(iter(part.columns.values())), title="", unit=None)
        column = replace(stand_in, quantity=VOCABULARY.quantities[given[0]])
        parts.append(
            _without_point_names(replace(part, columns={**part.columns, given[0]: column}))
        )
    return replace(table, parts=tuple(parts))


def _without_point_names(part: Part) -> Part:
    """At a single spacing, a `station` that changes on every row is no sounding's name."""
    names = {record.texts.get("station") for record in part.records}
    is_placed = not part.columns.keys().isdisjoint({"x", "distance", "latitude"})
    if not is_placed or has_pickets(part) or len(names) < max(2, len(part.records)):
        return part
    return replace(
        part,
        columns={key: column for key, column in part.columns.items() if key != "station"},
        records=tuple(
            replace(record, texts={k: text for k, text in record.texts.items() if k != "station"})
            for record in part.records
        ),
    )
