"""The one way in for people's files."""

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
from fieldapp.formats.table.grid import Grid, grid_of
from fieldapp.formats.table.messages import quoted
from fieldapp.formats.table.spreadsheet import is_spreadsheet, sheets_of
from fieldapp.methods.files import get_files, has_own_format, read_own_text
from fieldapp.methods.registry import get_method
from fieldapp.methods.rmt.formats.edi_blocks import is_edi
from fieldapp.methods.rmt.formats.edi_reading import read_edi
from fieldapp.methods.rmt.formats.plans import bands_in_json
from fieldapp.methods.rmt.formats.records import is_record, read_record
from fieldapp.methods.rmt.tensor import rotated
from fieldapp.methods.ves.formats.ipi2win.reading import is_ipi2win, read_ipi2win
from fieldapp.methods.ves.formats.meters.soundings import is_download, read_download
from fieldapp.methods.ves.spacing import Array
from fieldapp.processing.sheets import in_sheet, read_grid, read_sheets

__all__ = ["ParsedFile", "ReadOptions", "read_base", "read_file", "read_plan"]


@dataclass(frozen=True)
class ParsedFile:
    stations: tuple[Station, ...]
    understood: tuple[str, ...]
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
        imported = _record(path) if is_record(path) else _whole(path, options)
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
        understood=(*imported.understood, *_outcome(imported.stations)),
        warnings=tuple(in_file(path, warning) for warning in imported.warnings),
    )


def read_base(options: ReadOptions) -> tuple[Path, ParsedFile] | None:
    """The file that `--base` names. The columns that were named for the rover's are a last try."""
    if not options.base:
        return None
    from fieldapp.methods.mag.formats.base_file import as_bases

    path = Path(options.base).expanduser()
    own = ReadOptions("mag", encoding=options.encoding, decimal=options.decimal)
    try:
        imported = read_file(path, own)
    except UserError:
        if not options.columns:
            raise
        imported = read_file(path, replace(own, columns=options.columns))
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


def _whole(path: Path, options: ReadOptions) -> ParsedFile:
    content = content_of(path)
    with naming_binary_format(content, path.suffix):
        found = (_workbook if is_spreadsheet(content) else _text)(path, content, options)
    return ParsedFile(
        tuple(found.stations), tuple(found.understood), tuple(found.warnings), content
    )


def _record(path: Path) -> ParsedFile:
    """A time series may be far larger than any table, and is never held whole."""
    file = read_record(path)
    return ParsedFile(
        (file.station,),
        tuple(file.understood),
        tuple(file.warnings),
        file.description,
        file.digest,
        {record.id: file.chunks for record in file.station.records},
    )


def _rotated(imported: ParsedFile, degrees: float) -> ParsedFile:
    if any(station.method != "rmt" for station in imported.stations):
        raise UserError(_("only RMT stations can be rotated. Leave out {option.rotate}."))
    stations = tuple(rotated(station, degrees) for station in imported.stations)
    warnings = [
        f"{quoted(after.name)}: {note}"
        for before, after in zip(imported.stations, stations, strict=True)
        for note in after.notes[len(before.notes) :]
    ]
    turn = _("The axes are turned clockwise by {degrees:g} degrees.", degrees=degrees)
    return replace(
        imported,
        stations=stations,
        understood=(*imported.understood, turn),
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
    """What `plan --json` prints, as the table that it would have printed."""
    try:
        design = json_object(text)
        if method == "rmt":
            return bands_in_json(design["positions"])
        rows = [
            f"{one['ab2_m']},{one['mn2_m'] or ''},{design['gear']['array']}"
            for one in design["positions"]
        ]
    except (UserError, KeyError, TypeError, AttributeError):
        raise UserError(
            _("this is not what `plan --json` prints. Give a table of positions.")
        ) from None
    return grid_of("\n".join(["ab2_m,mn2_m,array", *rows]))


def _text(path: Path, content: bytes, options: ReadOptions) -> ParsedStations:
    text, encoding = decode(
        content, options.encoding, lambda text: is_download(text) or has_own_format(text)
    )
    file = printable(path.name)
    form = _("Text in {encoding}.", encoding=encoding)
    if not (options.columns or is_edi(text) or is_ipi2win(text, path.suffix)):
        refuse_other_text(text)
    if is_edi(text):
        found = read_edi(text, file, printable(path.stem), options.impedance_in_ohm)
    elif is_download(text):
        found = read_download(text, file, options)
    elif is_ipi2win(text, path.suffix):
        found = read_ipi2win(text, file, path.suffix, options)
    elif own := read_own_text(text, file, printable(path.stem), options):
        found = own
    else:
        grid = grid_of(text)
        form, found = _form(grid, encoding), read_grid(grid, file, printable(path.stem), options)
    return replace(found, understood=(form, *found.understood))


def _workbook(path: Path, content: bytes, options: ReadOptions) -> ParsedStations:
    sheets, file = sheets_of(content, options.sheet), printable(path.name)
    downloads = [sheet for sheet in sheets if is_download(sheet.text)]
    if not downloads:
        return read_sheets(sheets, file, options)
    try:
        found = read_download(downloads[0].text, file, options)
    except UserError as refusal:
        raise UserError(in_sheet(downloads[0], str(refusal))) from None
    cause = _("a meter's download is read by itself. Choose another sheet with {option.sheet}.")
    others = [
        _("sheet {name} is left out: {cause}", name=quoted(sheet.name), cause=cause)
        for sheet in sheets
        if sheet is not downloads[0]
    ]
    return replace(found, warnings=(*found.warnings, *others))


def _form(grid: Grid, encoding: str) -> str:
    names = {",": _("commas"), ";": _("semicolons"), "\t": _("tabs"), " ": _("spaces")}
    return _(
        "Text in {encoding}, with {delimiter} between the cells.",
        encoding=encoding,
        delimiter=names.get(grid.delimiter, grid.delimiter),
    )


def _outcome(found: Sequence[Station]) -> Iterator[str]:
    stations = [station for station in found if station.method == "ves"]
    for name, count in Counter(one.method for one in found if one.method != "ves").items():
        yield _("{method} stations: {count}.", method=get_method(name).title(), count=count)
    arrays = ", ".join(dict.fromkeys(Array(station.setup["array"]).label for station in stations))
    profiles = sum("x_m" in station.readings[0].position for station in stations)
    if profiles:
        yield _("Profiles: {count}. Array: {arrays}.", count=profiles, arrays=arrays)
    if soundings := len(stations) - profiles:
        yield _("Soundings: {count}. Array: {arrays}.", count=soundings, arrays=arrays)
