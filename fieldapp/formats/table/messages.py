"""How a message points at a row and quotes a cell."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _, option_name
from fieldapp.core.text import printable

# Enough to find a cell by, and short enough to keep a message readable.
_LONGEST_QUOTE = 40
_MOST_RANGES = 12


class NoReadings(UserError):
    """The error for a grid with no table of readings. One sheet of a workbook may well be so."""


class UnknownColumns(NoReadings):
    """The error for a table whose columns are not this method's, or have no titles."""


class AmbiguousColumn(UserError):
    """The table reads as this method's, but the user must first say what a column holds."""


def at_row(row: int, text: str) -> str:
    """Put the row's number in front of a message."""
    return _("row {row}: {text}", row=row, text=text)


@contextmanager
def naming_row(row: int) -> Iterator[None]:
    """Put the row's number in front of any `UserError` raised within."""
    try:
        yield
    except UserError as error:
        raise UserError(at_row(row, str(error))) from None


def default_warning(name: str, value: float) -> str:
    """The warning that a missing column is given a default value."""
    return _(
        "{name} is not given, and is taken as {value:g}. If that is wrong, add the column.",
        name=name,
        value=value,
    )


def out_of_range(row: int, name: str) -> UserError:
    return UserError(at_row(row, _("{name} is out of all range. Mend it.", name=name)))


def quoted(cell: str) -> str:
    """A cell in quotation marks, shortened if it is long."""
    text = printable(cell)
    return f"'{text}'" if len(text) <= _LONGEST_QUOTE else f"'{text[:_LONGEST_QUOTE]}...'"


def columns_option(pairs: str, given: str | None = None) -> str:
    """The `columns` option as it is to be typed, keeping the pairs that were given already."""
    text = printable(f"{given.rstrip(', ')},{pairs}" if given and "=" in given else pairs)
    name = option_name("columns")
    return f"{name} {text}" if re.fullmatch(r"[\w=,./-]+", text) else f'{name} "{text}"'


def rows_summary(used: Collection[int], left_out: Collection[int]) -> str:
    """The line that tells how many rows were used, and which were left out."""
    named = f"{len(left_out)} ({row_ranges(left_out)})" if left_out else 0
    return _("Rows used: {used}. Rows left out: {left_out}.", used=len(used), left_out=named)


def row_ranges(rows: Iterable[int]) -> str:
    """List rows briefly, as `3, 7-9`."""
    ranges = []
    for _offset, run in groupby(enumerate(sorted(set(rows))), lambda pair: pair[1] - pair[0]):
        first, *rest = (row for _index, row in run)
        ranges.append(f"{first}-{rest[-1]}" if rest else str(first))
    return ", ".join(ranges[:_MOST_RANGES]) + (", ..." if len(ranges) > _MOST_RANGES else "")
