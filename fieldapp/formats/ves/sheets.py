"""The stations of one table, or of every sheet in a workbook."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.formats.options import Found, ReadOptions
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.messages import NoReadings, at_row, quoted, rows_account
from fieldapp.formats.table.records import Table, read_table
from fieldapp.formats.table.spreadsheet import Sheet
from fieldapp.formats.table.units import spellings, words_of
from fieldapp.formats.table.vocabulary import is_station_heading
from fieldapp.formats.ves.soundings import read_soundings
from fieldapp.formats.ves.vocabulary import PROFILE_VOCABULARY, VOCABULARY

_FORM_LENGTHS = ("ab2", "ab", "ao")
_THICKNESS = spellings("thickness|espesor|épaisseur|мощность|толщина|потужність")


def read_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> Found:
    """`stem` names a station that the table leaves nameless."""
    try:
        return _found(
            read_table(grid, VOCABULARY, options.columns, options.decimal_sign), file, stem, options
        )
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
    stations, warnings = read_soundings(table, file, stem, options)
    if not stations:
        raise NoReadings(_("no row holds a reading. The first is {row}", row=warnings[0]))
    used = {reading.origin.row or 0 for station in stations for reading in station.readings}
    left_out = {record.row for part in table.parts for record in part.records} - used
    understood = (*table.understood, rows_account(used, left_out))
    return Found(stations, understood, (*table.warnings, *warnings))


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


def read_sheets(sheets: Sequence[Sheet], file: str, options: ReadOptions) -> Found:
    """A sheet with no readings is passed over, but a fault in any other refuses the workbook."""
    found: list[tuple[Sheet, Found]] = []
    passed: list[tuple[Sheet, str]] = []
    for sheet in sheets:
        own_name = len(sheets) > 1 or options.sheet or is_station_heading(sheet.name)
        stem = sheet.name if own_name else PurePath(file).stem
        source = f"{file} [{sheet.name}]" if len(sheets) > 1 else file
        try:
            found.append((sheet, read_grid(sheet.grid, source, stem, options)))
        except NoReadings as refusal:
            passed.append((sheet, str(refusal)))
        except Refusal as refusal:
            raise Refusal(in_sheet(sheet, str(refusal))) from None
    if not found:
        raise Refusal(in_sheet(*max(passed, key=lambda pair: len(pair[0].grid.rows))))
    warnings = [in_sheet(sheet, text) for sheet, own in found for text in own.warnings]
    warnings += [
        in_sheet(sheet, _("it is hidden, and is read all the same."))
        for sheet, _own in found
        if sheet.hidden
    ]
    warnings += [
        _("sheet {name} is left out: {cause}", name=quoted(sheet.name), cause=cause)
        for sheet, cause in passed
    ]
    return Found(_told_apart(found), _account(found), warnings)


def in_sheet(sheet: Sheet, text: str) -> str:
    return _("sheet {name}, {text}", name=quoted(sheet.name), text=text)


def _told_apart(found: Sequence[tuple[Sheet, Found]]) -> list[Station]:
    """Where sheets use the same names, each sheet is a line."""
    names = Counter(
        name for _sheet, own in found for name in {(one.name, one.line) for one in own.stations}
    )
    clash = max(names.values()) > 1
    return [
        replace(station, line=station.line or sheet.name) if clash else station
        for sheet, own in found
        for station in own.stations
    ]


def _account(found: Sequence[tuple[Sheet, Found]]) -> list[str]:
    """Sheets that were read alike share their lines."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for sheet, own in found:
        alike.setdefault(tuple(own.understood), []).append(quoted(sheet.name))
    return [
        line
        for lines, names in alike.items()
        for line in (_("Sheets: {names}.", names=", ".join(names)), *lines)
    ]
