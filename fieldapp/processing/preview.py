"""A table's first rows and what its columns are taken for, so that a person can correct that."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fieldapp.core.errors import UserError
from fieldapp.core.text import printable
from fieldapp.formats.content import content_of, naming
from fieldapp.formats.options import ReadOptions
from fieldapp.formats.table.blocks import Block, BlockFinder
from fieldapp.formats.table.columns import Column, ColumnAssignment, columns_of, parse_assignment
from fieldapp.formats.table.decoding import decode
from fieldapp.formats.table.grid import Grid, grid_of
from fieldapp.formats.table.numbers import is_number
from fieldapp.formats.table.records import resolve_columns
from fieldapp.formats.table.spreadsheet import is_spreadsheet, sheets_of
from fieldapp.formats.table.units import folded
from fieldapp.formats.table.unused_columns import doubtful_columns
from fieldapp.formats.table.vocabulary import Vocabulary
from fieldapp.methods.files import (
    DEFAULT_METHOD,
    TextFile,
    detect_method,
    get_files,
    is_from_instrument,
    record_format,
    sheet_format,
    text_formats,
)
from fieldapp.methods.registry import get_method

_ROWS_SHOWN = 8
_UNUSED = "-"
IN_DOUBT = "?"


@dataclass(frozen=True)
class Preview:
    """A table's first rows, and what each column is taken for.

    All is empty where the format has no columns to assign.
    """

    titles: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    """What `ReadOptions.columns` would call each column: one of `choices`, or `IN_DOUBT`."""
    rows: tuple[tuple[str, ...], ...] = ()
    choices: tuple[str, ...] = ()


def preview(path: Path, options: ReadOptions) -> Preview:
    """Show the first table, whether or not it would be imported. Refuse only an unreadable file."""
    with naming(path):
        grids = _grids(path, options)
        claimants = filter(None, (detect_method(grid.head, options) for grid in grids))
        files = get_files(get_method(options.method or next(claimants, DEFAULT_METHOD)).name)
    vocabulary = files.vocabulary
    assignment = ColumnAssignment({}, {})
    # Here and below, a fault only makes the preview plainer. Reading the file reports it.
    with suppress(UserError):
        assignment = parse_assignment(options.columns, vocabulary)
    blocks = (_recognised_block(grid, vocabulary, assignment) for grid in grids)
    guesses = (_guessed_block(grid, vocabulary, assignment) for grid in grids)
    block = next(filter(None, blocks), None) or next(filter(None, guesses), None)
    return _preview_of(block, vocabulary, (_UNUSED, *files.column_names)) if block else Preview()


def _grids(path: Path, options: ReadOptions) -> Sequence[Grid]:
    if record_format(path):
        return []
    content = content_of(path)
    if is_spreadsheet(content):
        sheets = sheets_of(content, options.sheet)
        return (
            []
            if any(sheet_format(sheet.text) for sheet in sheets)
            else [sheet.grid for sheet in sheets]
        )
    text, _encoding = decode(content, options.encoding, is_from_instrument)
    file = TextFile(text, suffix=path.suffix)
    return [] if any(form.recognises(file) for form in text_formats()) else [grid_of(text)]


def _recognised_block(
    grid: Grid, vocabulary: Vocabulary, assignment: ColumnAssignment
) -> Block | None:
    with suppress(UserError):
        return next(iter(BlockFinder(grid, vocabulary, assignment).unchecked_blocks()), None)
    return None


def _guessed_block(
    grid: Grid, vocabulary: Vocabulary, assignment: ColumnAssignment
) -> Block | None:
    """The rows from the first that has numbers, under whatever stands above them."""
    rows = [row for row in grid.rows if row.filled]
    if not rows:
        return None
    start = next((at for at, row in enumerate(rows) if sum(map(is_number, row.cells)) > 1), 0)
    header = rows[start - 1] if start and len(rows[start - 1].filled) > 1 else None
    columns = columns_of(header, None, None, vocabulary) if header else []
    with suppress(UserError):
        columns = assignment.applied(columns)
    return Block(columns, header, [], rows[start:])


def _preview_of(block: Block, vocabulary: Vocabulary, choices: Sequence[str]) -> Preview:
    rows = block.rows[:_ROWS_SHOWN]
    columns = {column.index: column for column in block.columns}
    doubted: set[int] = set()
    with suppress(UserError):
        settled = resolve_columns(block, vocabulary, rows[0].number)
        columns |= {column.index: column for column in settled}
        doubted = {doubt.column.index for doubt in doubtful_columns(block, settled, vocabulary)}
    filled = [index for row in rows for index, cell in enumerate(row.cells) if cell]
    titled = [column.index for column in block.columns if column.title]
    shown = [columns.get(index, Column(index, "")) for index in range(max(filled + titled) + 1)]
    names = tuple(_name(column, vocabulary) for column in shown)
    return Preview(
        tuple(printable(column.title) for column in shown),
        tuple(IN_DOUBT if index in doubted else name for index, name in enumerate(names)),
        tuple(tuple(printable(row.cell(column.index)) for column in shown) for row in rows),
        tuple(dict.fromkeys((*choices, *names))),
    )


def _name(column: Column, vocabulary: Vocabulary) -> str:
    quantity = column.quantity
    if quantity is None:
        return _UNUSED
    unit = column.unit or (quantity.dimension.usual if quantity.dimension else None)
    symbol = folded(unit.symbol).replace("%", "pct") if unit else ""
    with_unit = f"{quantity.key}_{symbol}" if symbol and symbol != "deg" else quantity.key
    for name in (with_unit, *quantity.names.replace(" ", "_").split("|")):
        if (meaning := vocabulary.meaning(name)) and meaning.quantity is quantity:
            return name
    return _UNUSED
