"""The soundings or profiles of one table, and the advice for a table with no column of spacings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _, option_name
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import parsed_stations
from fieldapp.formats.table.grid import Grid, TooLarge
from fieldapp.formats.table.messages import (
    AmbiguousColumn,
    NoReadings,
    UnknownColumns,
    at_row,
    columns_option,
)
from fieldapp.formats.table.numbers import cell_numeral, is_number
from fieldapp.formats.table.records import RecordTable, TablePart, read_table
from fieldapp.formats.table.units import spellings, words_of
from fieldapp.methods.files import titled_keys
from fieldapp.methods.ves.formats.profiles import has_pickets
from fieldapp.methods.ves.formats.rows import has_resistivity_as_r
from fieldapp.methods.ves.formats.soundings import read_soundings
from fieldapp.methods.ves.formats.vocabulary import PROFILE_VOCABULARY, VOCABULARY, array_named

_Column = Sequence[float]

_PLACE_KEYS = ("x", "y", "distance", "latitude", "longitude")
_SAMPLE_ROWS, _FEWEST_ROWS = 60, 3
# A sounding's spacing rises from row to row but for its gates, and grows by this factor in all.
_RISING_SHARE, _LEAST_GROWTH = 0.7, 2.0
# How closely a column must follow the formula to be taken for K, and for K times a rounded R.
_FACTOR_TOLERANCE, _PRODUCT_TOLERANCE = 0.03, 0.2
# What usually follows the lengths and K, by the number of columns that are left.
_READINGS = {
    1: ("rhoa_ohmm",),
    2: ("voltage_mv", "current_ma"),
    3: ("voltage_mv", "current_ma", "rhoa_ohmm"),
}


def missing_spacing(table: RecordTable, options: ReadOptions) -> NoReadings | None:
    """The error for a table that is a profile in all but its spacing."""
    part = table.parts[0]
    keys = part.columns.keys()
    has_results = "rhoa" in keys or "resistance" in keys or {"voltage", "current"} <= keys
    by_picket = has_pickets(part)
    places = {
        (*map(record.value, _PLACE_KEYS), by_picket and record.texts.get("station"))
        for record in part.records
    }
    if not has_results or len(places) < 2 or 2 * len(places) <= len(part.records):
        return None
    cause = _(
        "this is a profile of {count} pickets, and only its spacing is missing. Write it on a "
        "line above the header, as in AB/2 = 50, or add a column ab2_m.",
        count=len(places),
    )
    if "rhoa" not in keys and keys.isdisjoint({"mn", "mn2", "factor"}):
        cause += " " + _("Give MN/2 in the same way.")
    if part.unused_numbers:
        example = columns_option(f"{part.unused_numbers[0].index + 1}=ab2_m", options.columns)
        cause += " " + _(
            "If column {column} holds AB/2, give {example}.",
            column=part.unused_numbers[0].name,
            example=example,
        )
    return NoReadings(at_row(part.header_row, cause))


def unnamed_columns(grid: Grid) -> UnknownColumns | None:
    """The error for untitled numbers that look like a sounding, with the options that read them."""
    rows = [row for row in grid.rows[: 4 * _SAMPLE_ROWS] if sum(map(is_number, row.cells)) > 1]
    table = [
        [_value(cell) for cell in row.cells[: len(rows[0].cells)]] for row in rows[:_SAMPLE_ROWS]
    ]
    if len(table) < _FEWEST_ROWS or len(set(map(len, table))) > 1:
        return None
    every = list(zip(*table, strict=True))
    columns = {index: cells for index, cells in enumerate(every) if any(cells)}
    # Spacings of 1, 2, 3 are rare, and so a first column of them counts the rows.
    first = min(columns, default=0)
    if len(columns) > 2 and list(every[first]) == list(range(1, len(table) + 1)):
        del columns[first]
    if not (lengths := _lengths(columns)):
        return None
    spacing, receiver = lengths
    rest = [index for index in columns if index not in lengths]
    names = {spacing: "ab2_m"}
    choices = [""] if receiver is None else _receiver_names(columns[spacing], columns[receiver])
    for choice in choices if receiver is not None and len(rest) > 1 else ():
        if _is_factor(columns[rest[0]], columns[spacing], columns[receiver or 0], choice):
            choices, names[rest.pop(0)] = [choice], "factor_m"
            break
    if len(rest) not in _READINGS or (receiver is None and len(rest) > 1):
        return None
    factors = next((columns[index] for index in names if index != spacing), None)
    names |= zip(rest, _readings([columns[index] for index in rest], factors), strict=True)
    # After a space, a value that starts with a dash would look like another option.
    name = option_name("columns")
    options = [
        columns_option(
            ",".join(
                choice if index == receiver else names.get(index, "-")
                for index in range(max(columns) + 1)
            )
        ).replace(f"{name} -", f"{name}=-")
        for choice in choices
    ]
    if receiver is None or len(options) == 1:
        text = _("If this is their order, give {example}.", example=options[0])
    else:
        text = _(
            "Is column {number} MN/2 or the whole MN? For MN/2, give {half}. For MN, give {whole}.",
            number=receiver + 1,
            half=options[0],
            whole=options[1],
        )
    if len(rest) > 1:
        text += " " + _("Change any name there that is wrong.")
    return UnknownColumns(
        at_row(rows[0].number, _("no titles tell what the columns hold.") + f" {text}")
    )


def _value(cell: str) -> float:
    found = cell_numeral(cell)
    written = found.written() if found else None
    return written.value if written else 0.0


def _lengths(columns: Mapping[int, _Column]) -> tuple[int, int | None] | None:
    """Which of the first two columns is the spacing, and which the receiver line."""
    if len(columns) < 2:
        return None
    first, second = list(columns)[:2]
    for spacing, receiver in ((first, second), (second, first)) if len(columns) > 2 else ():
        pairs = zip(columns[receiver], columns[spacing], strict=True)
        fits = all(0 <= mn_m < 2 * ab2_m for mn_m, ab2_m in pairs)
        is_shorter = max(columns[receiver]) < max(columns[spacing])
        if fits and is_shorter and columns[receiver][0] and _is_spacing(columns[spacing]):
            return spacing, receiver
    return (first, None) if _is_spacing(columns[first]) else None


def _is_spacing(lengths: _Column) -> bool:
    rises = sum(before <= after for before, after in pairwise(lengths))
    grows = min(lengths) > 0 and max(lengths) >= _LEAST_GROWTH * min(lengths)
    return grows and rises >= _RISING_SHARE * (len(lengths) - 1)


def _receiver_names(ab2_m: _Column, lengths: _Column) -> list[str]:
    """MN/2 is always under AB/2, where the whole MN need not be."""
    may_be_half = all(length < half_m for length, half_m in zip(lengths, ab2_m, strict=True))
    return ["mn2_m", "mn_m"] if may_be_half else ["mn_m"]


def _is_factor(column: _Column, ab2_m: _Column, lengths: _Column, name: str) -> bool:
    halves_m = [length if name == "mn2_m" else length / 2 for length in lengths]
    return all(
        math.isclose(written, math.pi * (far**2 - near**2) / (2 * near), rel_tol=_FACTOR_TOLERANCE)
        for written, far, near in zip(column, ab2_m, halves_m, strict=True)
        if near
    )


def _readings(columns: Sequence[_Column], factors: _Column | None) -> Sequence[str]:
    """After K, two columns are a resistance and a resistivity if the one gives the other."""
    if factors and len(columns) == 2:
        rows = zip(factors, *columns, strict=True)
        if all(
            math.isclose(k_m * ohm, ohmm, rel_tol=_PRODUCT_TOLERANCE) for k_m, ohm, ohmm in rows
        ):
            return "resistance_ohm", "rhoa_ohmm"
    return _READINGS[len(columns)]


_FORM_LENGTHS = ("ab2", "ab", "ao", "am", "a")
_READING_KEYS = ("rhoa", "resistance", "voltage")
_THICKNESS = spellings("thickness|espesor|épaisseur|мощность|толщина|потужність")


def read_ves_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    """Read a table as soundings or as profiles.

    `stem` names a station that the table leaves nameless.
    """
    try:
        return _found(_by_spacings(grid, options), file, stem, options)
    except (TooLarge, AmbiguousColumn):
        raise
    except UserError as error:
        profile = _by_places(grid, options)
        if profile and (table := _at_one_spacing(profile)):
            return _found(table, file, stem, options)
        if isinstance(error, NoReadings) and not options.columns:
            _refuse_layers(grid)
        if isinstance(error, UnknownColumns):
            advice = missing_spacing(profile, options) if profile else None
            raise advice or unnamed_columns(grid) or error from None
        raise


def _refuse_layers(grid: Grid) -> None:
    """A model's depths and resistivities must not be talked into passing for a curve."""
    first = next((row for row in grid.rows if len(row.filled) > 1), None)
    if first and any(_THICKNESS.intersection(words_of(cell)) for cell in first.cells):
        cause = _("this is a table of layers, with no spacings. Give the table of readings.")
        raise NoReadings(at_row(first.number, cause)) from None


def _found(table: RecordTable, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    return parsed_stations(table, *read_soundings(table, file, stem, options))


def _by_spacings(grid: Grid, options: ReadOptions) -> RecordTable:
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


def _by_places(grid: Grid, options: ReadOptions) -> RecordTable | None:
    """The table as a profile's, whose rows are placed by pickets or coordinates."""
    # A long table is read a second time only if its head gives hope.
    keys = titled_keys(grid.head, PROFILE_VOCABULARY, options)
    if grid.head is not grid and (keys & {"ab2", "ab"} or keys.isdisjoint(_READING_KEYS)):
        return None
    try:
        return read_table(grid, PROFILE_VOCABULARY, options.columns, options.decimal_sign)
    except UserError:
        return None


def _at_one_spacing(table: RecordTable) -> RecordTable | None:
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


def _without_point_names(part: TablePart) -> TablePart:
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
