"""Reads a user's file, of any format and method, into stations."""

import gc
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.core.text import printable
from fieldapp.formats.content import content_of, in_file, naming
from fieldapp.formats.nested import json_object
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.other_formats import naming_binary_format, refuse_other_text
from fieldapp.formats.table.decoding import decode
from fieldapp.formats.table.grid import Grid, TooLarge, grid_of
from fieldapp.formats.table.messages import quoted
from fieldapp.formats.table.spreadsheet import is_spreadsheet, sheets_of
from fieldapp.methods.files import (
    DEFAULT_METHOD,
    RecordFile,
    TextFile,
    get_files,
    is_from_instrument,
    own_formats,
    record_format,
    sheet_format,
    text_formats,
)
from fieldapp.methods.interface import can_rotate, rotate_station
from fieldapp.methods.registry import get_method
from fieldapp.processing.sheets import in_sheet, read_grid, read_sheets

__all__ = ["ParsedFile", "ReadOptions", "read_base", "read_file", "read_plan"]


@dataclass(frozen=True)
class ParsedFile:
    """The stations in a file, with an account of how it was read."""

    stations: tuple[Station, ...]
    read_notes: tuple[str, ...]
    """A few lines on how the file was read."""
    warnings: tuple[str, ...]
    """Each names the file and a row that was left out or filled in, and says why."""
    content: bytes
    """The file itself, or the description of a record that is too large to hold."""
    digest: str | None = None
    """Of the whole file, where `content` is only its description."""
    series: Mapping[str, Callable[[], Iterator[bytes]]] = field(default_factory=dict)
    """The samples of each record, in pieces, by the record's id."""
    base: "tuple[Path, ParsedFile] | None" = None
    """The file of a base record that goes with it."""


def read_file(path: Path, options: ReadOptions) -> ParsedFile:
    """Read a file whole, or refuse it with one message."""
    if options.method:
        get_method(options.method)
    with naming(path), _without_garbage_collection():
        record = record_format(path)
        imported = _from_record(record.read(path)) if record else _read_whole(path, options)
        methods = {station.method for station in imported.stations}
        if options.method and methods != {options.method}:
            cause = _(
                "this is a file of another method, {name}. Leave out {option.method}.",
                name=min(methods),
            )
            raise UserError(cause)
        if options.rotate is not None:
            imported = _rotated(imported, options.rotate)
    return replace(
        imported,
        read_notes=(*imported.read_notes, *_station_summary(imported.stations)),
        warnings=tuple(in_file(path, warning) for warning in imported.warnings),
    )


def read_base(options: ReadOptions) -> tuple[Path, ParsedFile] | None:
    """Read the file of `options.base`. The columns named for the rover's file are a last try."""
    if not options.base:
        return None
    method, as_bases = next(
        (name, formats.as_bases) for name, formats in own_formats().items() if formats.as_bases
    )
    path = Path(options.base).expanduser()
    base_options = ReadOptions(method, encoding=options.encoding, decimal=options.decimal)
    try:
        imported = read_file(path, base_options)
    except UserError:
        if not options.columns:
            raise
        imported = read_file(path, replace(base_options, columns=options.columns))
    with naming(path):
        return path, replace(imported, stations=as_bases(imported.stations))


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A large table is millions of objects that all stay, and each search would visit them all."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read_whole(path: Path, options: ReadOptions) -> ParsedFile:
    content = content_of(path)
    with naming_binary_format(content, path.suffix):
        parsed = (_read_workbook if is_spreadsheet(content) else _read_text)(path, content, options)
    return ParsedFile(
        tuple(parsed.stations), tuple(parsed.read_notes), tuple(parsed.warnings), content
    )


def _from_record(file: RecordFile) -> ParsedFile:
    """A time series may be far larger than any table, and is never held whole."""
    parts = ((file.station, file.chunks), *file.further)
    return ParsedFile(
        tuple(station for station, _chunks in parts),
        tuple(file.read_notes),
        tuple(file.warnings),
        file.description,
        file.digest,
        {record.id: chunks for station, chunks in parts for record in station.records},
    )


def _rotated(imported: ParsedFile, degrees: float) -> ParsedFile:
    if not all(can_rotate(get_method(station.method)) for station in imported.stations):
        raise UserError(_("only RMT stations can be rotated. Leave out {option.rotate}."))
    stations = tuple(
        rotate_station(get_method(station.method), station, degrees)
        for station in imported.stations
    )
    warnings = [
        f"{quoted(after.name)}: {note}"
        for before, after in zip(imported.stations, stations, strict=True)
        for note in after.notes[len(before.notes) :]
    ]
    turn = _("The axes are turned clockwise by {degrees:g} degrees.", degrees=degrees)
    return replace(
        imported,
        stations=stations,
        read_notes=(*imported.read_notes, turn),
        warnings=(*imported.warnings, *warnings),
    )


def read_plan(path: Path, method: str, setup: Json) -> list[Json]:
    """Read a table of positions, in the order written. Other columns don't count."""
    get_method(method)
    with naming(path):
        content = content_of(path, limits.DOCUMENT_BYTES)
        if is_spreadsheet(content):
            grid = sheets_of(content)[0].grid
        elif (text := decode(content, None)[0]).lstrip().startswith("{"):
            grid = _plan_as_grid(text, method)
        else:
            grid = grid_of(text)
        if len(grid.rows) > limits.LIST_ITEMS:
            raise UserError(
                _("a plan has at most {count} rows. Split it.", count=limits.LIST_ITEMS)
            )
        return get_files(method).read_plan(grid, setup)


def _plan_as_grid(text: str, method: str) -> Grid:
    """Turn the JSON of a survey design into the table that it stands for."""
    design_grid = get_files(method).design_grid or get_files(DEFAULT_METHOD).design_grid
    try:
        if design_grid:
            return design_grid(json_object(text))
    except TooLarge:
        raise
    except (UserError, KeyError, TypeError, AttributeError):
        pass  # It is JSON of another shape, as the message below says.
    raise UserError(_("this is not what `plan {option.json}` prints. Give a table of positions."))


def _read_text(path: Path, content: bytes, options: ReadOptions) -> ParsedStations:
    text, encoding = decode(content, options.encoding, is_from_instrument)
    file = TextFile(text, printable(path.name), printable(path.stem), path.suffix)
    formats = text_formats()
    of_programs = (form for form in formats if not form.from_instrument)
    if not (options.columns or any(form.matches(file) for form in of_programs)):
        refuse_other_text(text)
    for form in formats:
        if form.matches(file) and (parsed := form.read(file, options)):
            description = _("Text in {encoding}.", encoding=encoding)
            break
    else:
        grid = grid_of(text)
        description, parsed = (
            _describe_text(grid, encoding),
            read_grid(grid, file.name, file.stem, options),
        )
    return replace(parsed, read_notes=(description, *parsed.read_notes))


def _read_workbook(path: Path, content: bytes, options: ReadOptions) -> ParsedStations:
    sheets, file = sheets_of(content, options.sheet), printable(path.name)
    for download in sheets:
        try:
            form = sheet_format(download.text)
            if form and (parsed := form.read(TextFile(download.text, file), options)):
                break
        except UserError as error:
            raise UserError(in_sheet(download, str(error))) from None
    else:
        return read_sheets(sheets, file, options)
    cause = _("a meter's download is read by itself. Choose another sheet with {option.sheet}.")
    others = [
        _("sheet {name} is left out: {cause}", name=quoted(sheet.name), cause=cause)
        for sheet in sheets
        if sheet is not download
    ]
    return replace(parsed, warnings=(*parsed.warnings, *others))


def _describe_text(grid: Grid, encoding: str) -> str:
    names = {",": _("commas"), ";": _("semicolons"), "\t": _("tabs"), " ": _("spaces")}
    return _(
        "Text in {encoding}, with {delimiter} between the cells.",
        encoding=encoding,
        delimiter=names.get(grid.delimiter, grid.delimiter),
    )


def _station_summary(stations: Sequence[Station]) -> list[str]:
    """How many stations there are of each method. The methods' own summaries come last."""
    counts: list[str] = []
    summaries: list[str] = []
    for name, count in Counter(station.method for station in stations).items():
        if summary := get_files(name).summary:
            summaries += summary([station for station in stations if station.method == name])
        else:
            title = get_method(name).title()
            counts.append(_("{method} stations: {count}.", method=title, count=count))
    return counts + summaries
