"""A workbook's sheets as grids: .xlsx, .xls and .ods, with formulas as their saved results."""

import io
import json
import subprocess
import sys
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass

from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.formats.table import workbook_cells
from fieldapp.formats.table.grid import Grid, Row, check_columns, check_lines
from fieldapp.formats.table.messages import quoted
from fieldapp.formats.table.numbers import StoredNumber

# How .xlsx and .ods files start, and .xls.
_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_Corner = tuple[int, int]


@dataclass(frozen=True)
class Sheet:
    """One sheet of a workbook."""

    name: str
    grid: Grid
    hidden: bool

    @property
    def text(self) -> str:
        """A line for each row, with tabs between the cells."""
        return "\n".join("\t".join(row.cells) for row in self.grid.rows)


def is_spreadsheet(content: bytes) -> bool:
    return content.startswith(_MARKS)


def sheets_of(content: bytes, choice: str | None = None) -> list[Sheet]:
    """The sheets that hold anything. `choice` picks one, by its name or its number from 1."""
    _check_unpacked_size(content)
    sheets = [_sheet(*json.loads(line)) for line in _sheet_lines(content)]
    if choice is not None:
        sheets = [_sheet_named(sheets, choice)]
    if filled := [sheet for sheet in sheets if any(row.filled for row in sheet.grid.rows)]:
        return filled
    raise UserError(_("the file is empty. Save or copy it again."))


def _sheet_named(sheets: Sequence[Sheet], choice: str) -> Sheet:
    by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name |= {sheet.name.strip().casefold(): sheet for sheet in sheets}
    if sheet := by_name.get(choice.strip().casefold()):
        return sheet
    message = _(
        "there is no sheet {name}. Give {option.sheet} one of: {names}.",
        name=quoted(choice),
        names=", ".join(quoted(sheet.name) for sheet in sheets),
    )
    raise UserError(message)


def _check_unpacked_size(content: bytes) -> None:
    """An archive that lies about it meets the limits of the process that reads it."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return  # It is an .xls, or will be found damaged.
    if unpacked_bytes > limits.UNPACKED_BYTES:
        size = limits.UNPACKED_BYTES // limits.MEGABYTE
        raise UserError(_("it unpacks to more than {size} MB. Save the table as CSV.", size=size))


def _sheet_lines(content: bytes) -> list[bytes]:
    caps = (limits.WORKBOOK_MEMORY_BYTES, limits.WORKBOOK_CPU_S)
    sizes = (limits.ROWS, limits.CELLS, limits.FILE_BYTES)
    command = [sys.executable, "-P", workbook_cells.__file__, *map(str, (*caps, *sizes))]
    done = subprocess.run(command, input=content, capture_output=True)
    if done.returncode == 0:
        return done.stdout.splitlines()
    # 1 is Python's status after an exception. Newer releases of the library have a limit too.
    if done.returncode == 1 and b"limit exceeded" not in done.stderr:
        message = _(
            "this is a damaged or password-protected spreadsheet, or another kind of archive. "
            "Open it, and save the table again as .xlsx or CSV."
        )
    else:
        message = _(
            "its sheets are too large: they reach beyond {rows} rows or {cells} cells. Copy the "
            "table to a new workbook.",
            rows=limits.ROWS,
            cells=limits.CELLS,
        )
    raise UserError(message)


def _sheet(
    name: str, hidden: bool, values: list[list[object]], merged: list[tuple[_Corner, _Corner]]
) -> Sheet:
    cells = [list(map(_text, row)) for row in values]
    _fill_merged(cells, merged)
    rows = tuple(Row(number, tuple(row)) for number, row in enumerate(cells, 1))
    check_columns(max((len(row.filled) for row in rows), default=0))
    sheet = Sheet(printable(name), Grid(rows, ""), hidden)
    check_lines(sheet.text)
    return sheet


def _text(value: object) -> str:
    match value:
        case bool():
            return "true" if value else "false"
        case int() | float():
            # Twelve digits shed the noise of a formula, as in 0.700000000000003.
            return StoredNumber(f"{value:.12g}")
        case _:
            return " ".join(str(value).split())


def _fill_merged(cells: list[list[str]], merged: Sequence[tuple[_Corner, _Corner]]) -> None:
    """A number that spans rows, as MN does over its segment, holds for each of them."""
    for (top, left), (bottom, _right) in merged:
        if (
            top < len(cells)
            and left < len(cells[top])
            and isinstance(cells[top][left], StoredNumber)
        ):
            for row in cells[top + 1 : bottom + 1]:
                row[left] = cells[top][left]
