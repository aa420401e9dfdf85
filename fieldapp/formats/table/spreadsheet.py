"""A workbook's sheets as grids: .xlsx, .xls and .ods, with formulas as their saved results."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.text import printable
from fieldapp.formats.table.grid import Grid, Row
from fieldapp.formats.table.messages import quoted
from fieldapp.formats.table.numbers import Stored

# How .xlsx and .ods files start, and .xls.
_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A workbook is compressed, so its size says little about the memory that its cells would take.
_MOST_CELLS = 5_000_000

_Corner = tuple[int, int]


@dataclass(frozen=True)
class Sheet:
    name: str
    grid: Grid
    hidden: bool

    @property
    def text(self) -> str:
        """A line for each row, with tabs between the cells."""
        return "\n".join("\t".join(row.cells) for row in self.grid.rows)


def is_spreadsheet(content: bytes) -> bool:
    return content.startswith(_MARKS)


def sheets_of(content: bytes, wanted: str | None = None) -> list[Sheet]:
    """The sheets that hold anything. `wanted` picks one, by its name or its number from 1."""
    try:
        sheets = _all_sheets(content)
    except (Refusal, KeyboardInterrupt, SystemExit):
        raise
    # The parser is written in Rust, and its panic over a damaged file is not an Exception.
    except BaseException:
        message = _(
            "this is a damaged or password-protected spreadsheet, or another kind of archive. "
            "Open it, and save the table again as .xlsx or CSV."
        )
        raise Refusal(message) from None
    if wanted is not None:
        sheets = [_picked(sheets, wanted)]
    if filled := [sheet for sheet in sheets if any(row.filled for row in sheet.grid.rows)]:
        return filled
    raise Refusal(_("the file is empty. Save or copy it again."))


def _picked(sheets: Sequence[Sheet], wanted: str) -> Sheet:
    by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name |= {sheet.name.strip().casefold(): sheet for sheet in sheets}
    if sheet := by_name.get(wanted.strip().casefold()):
        return sheet
    message = _(
        "there is no sheet {name}. Give --sheet one of: {names}.",
        name=quoted(wanted),
        names=", ".join(quoted(sheet.name) for sheet in sheets),
    )
    raise Refusal(message)


def _all_sheets(content: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = []
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        if (last_row + 1) * (last_column + 1) > _MOST_CELLS:
            message = _(
                "sheet {name} reaches row {row} and column {column}, which is too large. Copy the "
                "table to a new workbook.",
                name=quoted(about.name),
                row=last_row + 1,
                column=last_column + 1,
            )
            raise Refusal(message)
        values = sheet.to_python(skip_empty_area=False) if sheet.end else []
        cells = [list(map(_text, row)) for row in values]
        _fill_merged(cells, sheet.merged_cell_ranges or ())
        rows = tuple(Row(number, tuple(row)) for number, row in enumerate(cells, 1))
        hidden = about.visible != SheetVisibleEnum.Visible
        sheets.append(Sheet(printable(about.name), Grid(rows, ""), hidden))
    return sheets


def _text(value: object) -> str:
    match value:
        case bool():
            return "true" if value else "false"
        case int() | float():
            # Twelve digits shed the noise of a formula, as in 0.700000000000003.
            return Stored(f"{value:.12g}")
        case _:
            return " ".join(str(value).split())


def _fill_merged(cells: list[list[str]], merged: Sequence[tuple[_Corner, _Corner]]) -> None:
    """A number that spans rows, as MN does over its segment, holds for each of them."""
    for (top, left), (bottom, _right) in merged:
        if top < len(cells) and left < len(cells[top]) and isinstance(cells[top][left], Stored):
            for row in cells[top + 1 : bottom + 1]:
                row[left] = cells[top][left]
