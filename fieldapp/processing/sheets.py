"""The stations of one table, or of every sheet in a workbook."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.table.grid import Grid, TooLarge
from fieldapp.formats.table.messages import AmbiguousColumn, NoReadings, UnknownColumns, quoted
from fieldapp.formats.table.spreadsheet import Sheet
from fieldapp.formats.table.vocabulary import is_station_heading
from fieldapp.methods.files import DEFAULT_METHOD, detect_method, get_files
from fieldapp.methods.registry import NAMES


def read_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    """Read a table, as the default method's if it can be. `stem` names a nameless station."""
    named = options.method or _method_of_first_rows(grid, options)
    try:
        return get_files(named or DEFAULT_METHOD).read_grid(grid, file, stem, options)
    except (TooLarge, AmbiguousColumn):
        raise
    except UserError as error:
        if named and not isinstance(error, UnknownColumns):
            raise
        method = detect_method(grid.head, options)
        if named or not method:
            raise _with_hint(error, named, method) from None
    return get_files(method).read_grid(grid, file, stem, options)


def _method_of_first_rows(grid: Grid, options: ReadOptions) -> str | None:
    """The method that a long table's first rows show, which spares a try of the default one."""
    if (head := grid.head) is grid:
        return None
    if get_files(DEFAULT_METHOD).claims(head, options):
        return None
    try:
        get_files(DEFAULT_METHOD).read_grid(head, "", "", options)
    except AmbiguousColumn:
        return None
    except UserError:
        return detect_method(head, options)
    return None


def _with_hint(error: UserError, named: str | None, likely: str | None) -> UserError:
    if not isinstance(error, UnknownColumns) or (named and likely in {named, None}):
        return error
    if likely:
        hint = _(
            "Its titles are those of another method: give {option.method} {name}.", name=likely
        )
    else:
        hint = _(
            "That example is of VES, as the titles show no method. Name it with "
            "{option.method}, one of: {names}.",
            names=", ".join(NAMES),
        )
    return UnknownColumns(f"{error} {hint}")


def read_sheets(sheets: Sequence[Sheet], file: str, options: ReadOptions) -> ParsedStations:
    """Read all the sheets of a workbook.

    A sheet with no readings is passed over, but a fault in any other refuses the workbook.
    """
    parsed_sheets: list[tuple[Sheet, ParsedStations]] = []
    passed: list[tuple[Sheet, str]] = []
    for sheet in sheets:
        own_name = len(sheets) > 1 or options.sheet or is_station_heading(sheet.name)
        stem = sheet.name if own_name else PurePath(file).stem
        source = f"{file} [{sheet.name}]" if len(sheets) > 1 else file
        try:
            parsed_sheets.append((sheet, read_grid(sheet.grid, source, stem, options)))
        except NoReadings as error:
            passed.append((sheet, str(error)))
        except UserError as error:
            raise UserError(in_sheet(sheet, str(error))) from None
    if not parsed_sheets:
        raise UserError(in_sheet(*max(passed, key=lambda pair: len(pair[0].grid.rows))))
    warnings = [
        in_sheet(sheet, text) for sheet, parsed in parsed_sheets for text in parsed.warnings
    ]
    warnings += [
        in_sheet(sheet, _("it is hidden, and is read all the same."))
        for sheet, _parsed in parsed_sheets
        if sheet.hidden
    ]
    warnings += [
        _("sheet {name} is left out: {cause}", name=quoted(sheet.name), cause=cause)
        for sheet, cause in passed
    ]
    return ParsedStations(
        _with_sheets_as_lines(parsed_sheets), _sheet_summaries(parsed_sheets), warnings
    )


def in_sheet(sheet: Sheet, text: str) -> str:
    """Put the sheet's name in front of a message."""
    return _("sheet {name}, {text}", name=quoted(sheet.name), text=text)


def _with_sheets_as_lines(parsed_sheets: Sequence[tuple[Sheet, ParsedStations]]) -> list[Station]:
    """Where sheets use the same names, each sheet is a line."""
    names = Counter(
        name
        for _sheet, parsed in parsed_sheets
        for name in {(station.name, station.line) for station in parsed.stations}
    )
    clash = max(names.values()) > 1
    return [
        replace(station, line=station.line or sheet.name) if clash else station
        for sheet, parsed in parsed_sheets
        for station in parsed.stations
    ]


def _sheet_summaries(parsed_sheets: Sequence[tuple[Sheet, ParsedStations]]) -> list[str]:
    """Sheets that were read alike share their lines."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for sheet, parsed in parsed_sheets:
        alike.setdefault(tuple(parsed.read_notes), []).append(quoted(sheet.name))
    return [
        line
        for lines, names in alike.items()
        for line in (_("Sheets: {names}.", names=", ".join(names)), *lines)
    ]
