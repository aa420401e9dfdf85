"""The one way in for people's files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from fieldapp.core.errors import Refusal, os_cause
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.core.text import printable
from fieldapp.formats.options import ReadOptions
from fieldapp.formats.table.decoding import decode
from fieldapp.formats.table.grid import Grid, grid_of
from fieldapp.formats.table.messages import at_row, row_ranges
from fieldapp.formats.table.records import Table, read_table
from fieldapp.formats.ves.soundings import read_soundings, read_spacings
from fieldapp.formats.ves.vocabulary import VOCABULARY
from fieldapp.log.survey import SQLITE_HEADER
from fieldapp.methods.registry import method_named
from fieldapp.methods.ves.spacing import Array

# A season's soundings are a few megabytes. Far more is the wrong file, and would fill the memory.
_LARGEST_MB = 32
# How .xlsx and .ods files start, and .xls.
_SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


__all__ = ["Imported", "ReadOptions", "read_file", "read_plan"]


@dataclass(frozen=True)
class Imported:
    stations: tuple[Station, ...]
    understood: tuple[str, ...]
    """A few lines on how the file was read."""
    warnings: tuple[str, ...]
    """Each names the file and a row that was left out or filled in, and says why."""
    content: bytes


def read_file(path: Path, options: ReadOptions) -> Imported:
    """Read a file whole, or refuse it with one message."""
    if options.method:
        method_named(options.method)
    with _naming(path):
        content = _content(path)
        grid, encoding = _grid(path, content, options.encoding)
        table = read_table(grid, VOCABULARY, options.columns)
        stations, warnings = read_soundings(table, printable(path.name), options.array)
        if not stations:
            raise Refusal(_("no row holds a reading. The first is {row}", row=warnings[0]))
    understood = (_form(grid, encoding), *table.understood, *_outcome(table, stations))
    named = tuple(_in_file(path, warning) for warning in (*table.warnings, *warnings))
    return Imported(tuple(stations), understood, named, content)


def read_plan(path: Path, method: str, setup: Json) -> list[Json]:
    """Read a table of positions, in the order written."""
    method_named(method)
    with _naming(path):
        grid, _encoding = _grid(path, _content(path), None)
        table = read_table(grid, VOCABULARY)
        if any(not column.title for part in table.parts for column in part.columns.values()):
            raise Refusal(at_row(1, _("a plan needs a header, such as ab2_m,mn2_m. Add one.")))
        if table.warnings:
            raise Refusal(_("{problem} Mend or delete it.", problem=table.warnings[0]))
        return read_spacings(table, setup)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise Refusal(_in_file(path, str(refusal))) from None


def _in_file(path: Path, text: str) -> str:
    return f"{printable(str(path))}: {text}"


def _content(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise Refusal(_("this is a folder. Name the files in it."))
        with path.open("rb") as file:
            content = file.read(_LARGEST_MB * 2**20 + 1)
    except FileNotFoundError:
        raise Refusal(_("there is no such file. Check its name and folder.")) from None
    except OSError as error:
        cause = os_cause(error)
        message = _("it can't be read: {cause}. Is it open in another program?", cause=cause)
        raise Refusal(message) from None
    if len(content) > _LARGEST_MB * 2**20:
        raise Refusal(_("it is larger than {size} MB. Split the table.", size=_LARGEST_MB))
    return content


def _grid(path: Path, content: bytes, encoding: str | None) -> tuple[Grid, str]:
    if content.startswith(SQLITE_HEADER):
        raise Refusal(_("this is a survey or another database. Export it as CSV, and give that."))
    if content.startswith(_SPREADSHEET_MARKS):
        raise Refusal(_("this is a spreadsheet or an archive. Save the table as CSV."))
    text, encoding = decode(content, encoding)
    if _is_ipi2win(path, text):
        raise Refusal(_("this release doesn't read IPI2Win files. Give the readings as a table."))
    return grid_of(text), encoding


def _is_ipi2win(path: Path, text: str) -> bool:
    """Its third line is whole numbers, and a sounding's count later stands alone on a line."""
    lines = [line.partition("!")[0].split() for line in text.split("\n", 60)[:60]]
    if path.suffix.lower() not in {".dat", ".dtg"} or len(lines) < 6 or len(lines[2]) < 3:
        return False
    counted = any(len(words) == 1 and words[0].isdigit() for words in lines[4:])
    return counted and lines[2][1] in {"0", "1"} and all(map(str.isdigit, lines[2][:3]))


def _form(grid: Grid, encoding: str) -> str:
    names = {",": _("commas"), ";": _("semicolons"), "\t": _("tabs"), " ": _("spaces")}
    return _(
        "Text in {encoding}, with {delimiter} between the cells.",
        encoding=encoding,
        delimiter=names.get(grid.delimiter, grid.delimiter),
    )


def _outcome(table: Table, stations: Sequence[Station]) -> Iterator[str]:
    arrays = dict.fromkeys(Array(station.setup["array"]).label for station in stations)
    yield _("Soundings: {count}. Array: {arrays}.", count=len(stations), arrays=", ".join(arrays))
    used = {reading.origin.row for station in stations for reading in station.readings}
    left_out = {record.row for part in table.parts for record in part.records} - used
    named = f"{len(left_out)} ({row_ranges(left_out)})" if left_out else 0
    yield _("Rows used: {used}. Rows left out: {left_out}.", used=len(used), left_out=named)
