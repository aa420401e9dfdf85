"""Reads the stations of sources, which are surveys, files and columns in memory."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.formats.content import in_file, naming
from fieldapp.formats.options import ReadOptions
from fieldapp.formats.table.grid import Grid, Row
from fieldapp.formats.table.numbers import StoredNumber
from fieldapp.methods.interface import rotate_station
from fieldapp.methods.registry import get_method
from fieldapp.processing.joining import join_records
from fieldapp.processing.reading import ParsedFile, read_base, read_file
from fieldapp.processing.sheets import read_grid
from fieldapp.storage.signature import is_sqlite

if TYPE_CHECKING:
    from fieldapp.storage.survey import Survey

Columns = Mapping[str, Sequence[object]]
"""A table in memory: the cells under each title, with None for a blank."""

# Columns have no file name, so this stands in messages, and names a station that has no name.
_COLUMNS_NAME = "table"


@dataclass(frozen=True)
class Messages:
    """Where a front end wants the texts that come up on the way. By default they are dropped."""

    remark: Callable[[str], None] = lambda _text: None
    """Is told how a source was understood."""
    warn: Callable[[str], None] = lambda _text: None
    """Is told what was left out, filled in or not done."""


class SourcedStation(NamedTuple):
    """A station, and the source that a message about it should name."""

    path: Path
    station: Station


def read_stations(
    sources: Sequence[Path | Columns], options: ReadOptions, messages: Messages
) -> list[SourcedStation]:
    """The stations of all the sources in order, and then those of the base record."""
    found = [station for source in sources for station in _read_source(source, options, messages)]
    found = _with_records_joined(found)
    if base := load_base(options, messages):
        path, file = base
        found += [SourcedStation(path, station) for station in file.stations]
    return found


def _with_records_joined(found: Sequence[SourcedStation]) -> list[SourcedStation]:
    """Files of one station's records give one station. A survey's stations stay as they are."""
    loose = [station for _path, station in found if station.records and not station.device]
    ids, kept = {station.id for station in loose}, join_records(loose)
    return [
        SourcedStation(path, kept.get(station.id, station))
        for path, station in found
        if station.id in kept or station.id not in ids
    ]


def load_file(path: Path, options: ReadOptions, messages: Messages) -> ParsedFile:
    """Read a file, and pass on its remarks and warnings."""
    file = read_file(path, options)
    _pass_on(file.read_notes, file.warnings, messages)
    return file


def load_base(options: ReadOptions, messages: Messages) -> tuple[Path, ParsedFile] | None:
    """Read the base record that the options name, if any, and pass on its remarks and warnings."""
    if base := read_base(options):
        path, file = base
        messages.remark(_("The base record is {path}.", path=path))
        _pass_on(file.read_notes, file.warnings, messages)
    return base


def open_survey(
    path: Path, messages: Messages, device: str | None = None, shared: bool = False
) -> "Survey":
    """Open a `Survey`, and pass on what was noticed about its file."""
    from fieldapp.storage.survey import Survey

    survey = Survey(path, device, shared)
    _pass_on((), survey.warnings, messages)
    return survey


def apply_read_options(stations: Sequence[Station], options: ReadOptions) -> list[Station]:
    """Choose a survey's stations by their method and rotate them, as is done with a file's."""
    chosen = [station for station in stations if options.method in {None, station.method}]
    if (degrees := options.rotate) is None:
        return chosen
    return [rotate_station(get_method(station.method), station, degrees) for station in chosen]


def _pass_on(remarks: Sequence[str], warnings: Sequence[str], messages: Messages) -> None:
    for text in remarks:
        messages.remark(text)
    for text in warnings:
        messages.warn(text)


def _read_source(
    source: Path | Columns, options: ReadOptions, messages: Messages
) -> list[SourcedStation]:
    stations: Sequence[Station]
    if not isinstance(source, Path):
        stations, source = _read_columns(source, options, messages), Path(_COLUMNS_NAME)
    elif is_sqlite(source):
        stations = _read_survey(source, options, messages)
    else:
        stations = load_file(source, options, messages).stations
    return [SourcedStation(source, station) for station in stations]


def _read_survey(path: Path, options: ReadOptions, messages: Messages) -> list[Station]:
    with open_survey(path, messages) as survey:
        headers = [head for head in survey.headers() if options.method in {None, head.method}]
        return apply_read_options([survey.station(header.id) for header in headers], options)


def _read_columns(columns: Columns, options: ReadOptions, messages: Messages) -> list[Station]:
    """They are read as a spreadsheet's table would be, so the titles count as row 1."""
    if options.method:
        get_method(options.method)
    with naming(path := Path(_COLUMNS_NAME)):
        if len({len(cells) for cells in columns.values()}) > 1:
            lengths = ", ".join(f"{title} {len(cells)}" for title, cells in columns.items())
            raise UserError(_("the columns differ in length: {lengths}.", lengths=lengths))
        lines = [columns, *zip(*columns.values(), strict=True)]
        rows = (Row(number, tuple(map(_cell, line))) for number, line in enumerate(lines, 1))
        parsed = read_grid(Grid(tuple(rows), ""), _COLUMNS_NAME, _COLUMNS_NAME, options)
    _pass_on(parsed.read_notes, [in_file(path, text) for text in parsed.warnings], messages)
    return apply_read_options(parsed.stations, options)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Number):
        return StoredNumber(value)
    return "" if value is None else " ".join(str(value).split())
