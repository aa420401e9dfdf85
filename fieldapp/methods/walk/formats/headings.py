"""Lines between a table's rows that name the profile under them."""

import re
from dataclasses import replace

from fieldapp.formats.table.grid import Grid, Row
from fieldapp.formats.table.numbers import is_number
from fieldapp.formats.table.vocabulary import Role, Vocabulary

_HEADING = re.compile(r"(?P<word>[^\W\d_]+)\.?(?: ?[:=№#] ?| )(?P<name>[^\s\d]*\d\S*)")


def with_headings_as_fields(grid: Grid, vocabulary: Vocabulary) -> Grid:
    """Let a line such as `Profile 3` open a table of its own, under the header before it."""
    rows: list[Row] = []
    header: Row | None = None
    is_open = True
    for row in grid.rows:
        if field := _as_field(row, vocabulary):
            row, is_open = field, False
        elif any(map(is_number, row.cells)):
            if header and not is_open and sum(map(is_number, row.cells)) > 1:
                rows.append(header)
                is_open = True
        elif len(row.filled) > 1 and any(_is_position(one, vocabulary) for one in row.filled):
            header, is_open = row, True
        rows.append(row)
    return replace(grid, rows=tuple(rows))


def _as_field(row: Row, vocabulary: Vocabulary) -> Row | None:
    match = _HEADING.fullmatch(" ".join(row.filled)) if len(row.filled) <= 2 else None
    meaning = vocabulary.meaning(match["word"]) if match else None
    if match and meaning and meaning.quantity.key in {"profile", "line", "cable"}:
        return Row(row.number, (f"{meaning.quantity.key}: {match['name']}",))
    return None


def _is_position(title: str, vocabulary: Vocabulary) -> bool:
    meaning = vocabulary.meaning(title)
    return meaning is not None and meaning.quantity.role is Role.POSITION
