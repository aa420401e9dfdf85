"""How a method's files are recognised, read and written.

A method has `FILES`, a `MethodFiles`, in `methods/NAME/formats/files.py`. That is imported only
when it is needed. A method with formats besides tables also has `OWN_FORMATS`, an `OwnFormats`, in
`methods/NAME/formats/__init__.py`. That is imported for any file, so it imports its readers late.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path

from fieldapp.core.errors import UserError
from fieldapp.core.records import Json, Station
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.table.blocks import blocks_in
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.vocabulary import Vocabulary
from fieldapp.methods.exporting import MethodWriters
from fieldapp.methods.registry import NAMES

DEFAULT_METHOD = NAMES[0]
"""A table is of this method if it reads as that, and no other is named."""
# An instrument's file shows itself within so many characters. Searching a large one whole is slow.
_MARK_WITHIN = 200_000


@dataclass(frozen=True)
class MethodFiles:
    """How a method reads its tables and plans, and what it exports."""

    vocabulary: Vocabulary
    column_names: Sequence[str]
    """What the preview offers for a column."""
    claims: Callable[[Grid, ReadOptions], bool]
    """Whether a table's titles show that it is of this method."""
    read_grid: Callable[[Grid, str, str, ReadOptions], ParsedStations]
    """It is given the file's name, and a stem to name a nameless station by."""
    read_plan: Callable[[Grid, Json], list[Json]]
    """The positions in a table, for a station of that set-up."""
    design_grid: Callable[[Json], Grid] | None = None
    """Turns the JSON of a survey design into a table for `read_plan`."""
    summary: Callable[[Sequence[Station]], Iterable[str]] | None = None
    """The lines that sum up the stations read from a file, in place of a plain count."""
    arrays: Callable[[], Sequence[tuple[str, str]]] = tuple
    """The labels and values that `ReadOptions.array` may take."""
    writers: Callable[[], MethodWriters] = MethodWriters
    """A function, so that the writers are imported only for an export."""


@dataclass(frozen=True)
class TextFile:
    """A decoded file, or a sheet as text."""

    text: str
    name: str = ""
    stem: str = ""
    """It names a station that the file leaves nameless."""
    suffix: str = ""


@dataclass(frozen=True)
class TextFormat:
    """A format of an instrument or of another program, which has no columns to assign."""

    matches: Callable[[TextFile], bool]
    """A quick test. It spares other files the import of the reader."""
    read: Callable[[TextFile, ReadOptions], ParsedStations | None]
    """It gives None for a text that only looked like this format."""
    priority: int = 100
    """Formats are tried from the lowest number to the highest."""
    is_certain: bool = False
    """`matches` settles the matter, and `read` never gives None."""
    from_instrument: bool = True
    """Its text may have bytes that were damaged on the cable."""
    in_workbooks: bool = False
    """People paste it into a spreadsheet, so sheets are tested too."""

    def recognises(self, file: TextFile) -> bool:
        """Whether the file is in this format, even if it is faulty."""
        if not self.matches(file):
            return False
        try:
            return self.is_certain or self.read(file, ReadOptions()) is not None
        except UserError:
            return True


def has_mark(pattern: str) -> Callable[[TextFile], bool]:
    """A `TextFormat.matches` that looks for a regular expression near the start of the text."""
    return lambda file: re.compile(pattern).search(file.text, 0, _MARK_WITHIN) is not None


@dataclass(frozen=True)
class RecordFile:
    """A time series that has been processed into a station."""

    station: Station
    read_notes: tuple[str, ...]
    warnings: tuple[str, ...]
    description: bytes
    """The file that describes the samples, as it is on disk."""
    digest: str
    """SHA-256 of the description and then the samples."""
    chunks: Callable[[], Iterator[bytes]]
    """Reads the samples again, in whole frames of the recording's sample type."""
    further: tuple[tuple[Station, Callable[[], Iterator[bytes]]], ...] = ()
    """The other stations, each with its `chunks`, of a record that was taken on the move."""


@dataclass(frozen=True)
class RecordFormat:
    """A format of time series, which are too large to be read whole."""

    matches: Callable[[Path], bool]
    read: Callable[[Path], RecordFile]


@dataclass(frozen=True)
class OwnFormats:
    """A method's formats besides tables."""

    texts: Sequence[TextFormat] = ()
    records: Sequence[RecordFormat] = ()
    as_bases: Callable[[Sequence[Station]], tuple[Station, ...]] | None = None
    """Turns the stations of the file that `ReadOptions.base` names into base records."""
    exports: Sequence[str] = ()
    """The names of its `MethodWriters.formats` that a whole package has."""
    exports_on_request: Sequence[str] = ()
    """The names of those that are written only when they are asked for."""


def get_files(method: str) -> MethodFiles:
    """A method's readers. They are imported by the first call."""
    files: MethodFiles = import_module(f"fieldapp.methods.{method}.formats.files").FILES
    return files


def get_writers(method: str) -> MethodWriters:
    """A method's writers. They are imported by the first call."""
    return get_files(method).writers()


@cache
def own_formats() -> Mapping[str, OwnFormats]:
    """Those of every method, by its name."""
    packages = {name: import_module(f"fieldapp.methods.{name}.formats") for name in NAMES}
    return {
        name: getattr(package, "OWN_FORMATS", OwnFormats()) for name, package in packages.items()
    }


def text_formats() -> list[TextFormat]:
    """Those of all methods, in the order in which they are tried."""
    formats = (text for declared in own_formats().values() for text in declared.texts)
    return sorted(formats, key=lambda text: text.priority)


def is_from_instrument(text: str) -> bool:
    file = TextFile(text)
    return any(form.from_instrument and form.recognises(file) for form in text_formats())


def sheet_format(text: str) -> TextFormat | None:
    """The instrument's format that a sheet with this text is in, if any."""
    file = TextFile(text)
    return next((form for form in text_formats() if form.in_workbooks and form.matches(file)), None)


def record_format(path: Path) -> RecordFormat | None:
    """The format of time series that this file is in, if any."""
    formats = (record for declared in own_formats().values() for record in declared.records)
    return next((record for record in formats if record.matches(path)), None)


def array_choices() -> Sequence[tuple[str, str]]:
    """The labels and values of the arrays that a table may be said to be of."""
    return get_files(DEFAULT_METHOD).arrays()


def detect_method(grid: Grid, options: ReadOptions) -> str | None:
    """The method, other than the default one, that a table's titles show.

    The last is asked first, as RMT claims any table of frequencies.
    """
    others = (name for name in reversed(NAMES) if name != DEFAULT_METHOD)
    return next((name for name in others if get_files(name).claims(grid, options)), None)


def titled_keys(grid: Grid, vocabulary: Vocabulary, options: ReadOptions) -> set[str]:
    """The quantities that a table's header, or the user, names."""
    blocks = blocks_in(grid, vocabulary, options.columns)
    named = (block for block in blocks if block.header or options.columns)
    return {column.key for block in named for column in block.columns if column.quantity}
