"""How a method's files are read. Each method has its `FILES` in `formats/NAME/files.py`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module

from fieldapp.core.errors import UserError
from fieldapp.core.records import Json
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.table.blocks import blocks_in
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.vocabulary import Vocabulary
from fieldapp.methods.registry import NAMES


@dataclass(frozen=True)
class MethodFiles:
    """The readers are given the file's name, and a `stem` to name a nameless station by."""

    vocabulary: Vocabulary
    column_names: Sequence[str]
    """What the preview offers for a column."""
    claims: Callable[[Grid, ReadOptions], bool]
    """Whether a table that isn't of VES is surely of this method."""
    read_grid: Callable[[Grid, str, str, ReadOptions], ParsedStations]
    read_plan: Callable[[Grid, Json], list[Json]]
    """The positions in a table, for a station of that set-up."""
    read_text: Callable[[str, str, str, ReadOptions], ParsedStations | None] = lambda *_file: None
    """An instrument's own format. It gives None for a text that is of no such format."""


# What a method's `read_text` needs at the least, so that other files don't pay for its import.
_TEXT_MARKS = {
    "mag": re.compile(
        r"^[^\w\n]*+\d{5,6}\.\d[ \t]+\d|^\d\d:\d\d:\d\d\.\d "
        r"|GSM-?19|IAGA-?2002|^\W?DATE\W++TIME\W++DOY",
        re.M,
    ),
    "grav": re.compile(r"^[^/\w\n]*+/|:\d\d +[\d.,]++ +-?[\d.,]++ +\d{4}/|\t[01]{5}$", re.M),
    "rmt": re.compile(r"\bskp\b|ares\.mag|z\.phz|\b[se]phz\b", re.I),
}
# An instrument's file shows itself within so many characters. Searching a large one whole is slow.
_MARK_WITHIN = 200_000


def read_own_text(text: str, file: str, stem: str, options: ReadOptions) -> ParsedStations | None:
    """None unless the text is in an instrument's own format."""
    methods = (
        get_files(name) for name, mark in _TEXT_MARKS.items() if mark.search(text, 0, _MARK_WITHIN)
    )
    return next(
        filter(None, (files.read_text(text, file, stem, options) for files in methods)), None
    )


def has_own_format(text: str) -> bool:
    """Whether an instrument's reader takes the text, which then has no columns to assign."""
    try:
        return read_own_text(text, "", "", ReadOptions()) is not None
    except UserError:
        return True


def get_files(method: str) -> MethodFiles:
    files: MethodFiles = import_module(f"fieldapp.methods.{method}.formats.files").FILES
    return files


def claimant(grid: Grid, options: ReadOptions) -> str | None:
    """The method of a table. The last is asked first, as RMT claims any table of frequencies."""
    return next((name for name in reversed(NAMES) if get_files(name).claims(grid, options)), None)


def titled_keys(grid: Grid, vocabulary: Vocabulary, options: ReadOptions) -> set[str]:
    """The quantities that a table's header, or the user, names."""
    blocks = blocks_in(grid, vocabulary, options.columns)
    named = (block for block in blocks if block.header or options.columns)
    return {column.key for block in named for column in block.columns if column.quantity}
