"""A workbook in which people's text can only ever be text."""

import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import Any

from xlsxwriter import Workbook

from fieldapp.core.text import printable
from fieldapp.core.verdict import Verdict
from fieldapp.formats.names import free_name

Sheet = Any
"""xlsxwriter has no annotations."""

MOST_ROWS = 1_048_576
_LONGEST_SHEET_NAME, _LONGEST_TEXT = 31, 32_000
_NARROWEST, _WIDEST = 8, 48
# A column's width is judged from so many of its first rows.
_ROWS_MEASURED = 200
_A4 = 9
_STYLES: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 14},
    "bold": {"bold": True},
    "muted": {"font_color": "#595959"},
    "alarm": {"bold": True, "font_color": "#C00000"},
    "link": {"font_color": "#0B57A4", "underline": 1},
    "head": {"bold": True, "bg_color": "#DDE5F0", "bottom": 1, "text_wrap": True, "valign": "top"},
    "right": {"align": "right"},
    "head right": {
        "bold": True,
        "bg_color": "#DDE5F0",
        "bottom": 1,
        "align": "right",
        "shrink": True,
    },
    "ok": {"bg_color": "#D8EFD3"},
    "check": {"bg_color": "#FFE9A8"},
    "redo": {"bg_color": "#F6C1BD", "bold": True},
}


class Book:
    """An Excel workbook that is being written in memory."""

    def __init__(self) -> None:
        self._file = io.BytesIO()
        self.workbook = Workbook(self._file, {"in_memory": True, "use_zip64": True})
        self.styles = {name: self.workbook.add_format(style) for name, style in _STYLES.items()}
        self._taken = {"history"}  # Excel keeps this one for itself.

    def content(self) -> bytes:
        self.workbook.close()
        return self._file.getvalue()

    def sheet(self, name: str) -> Sheet:
        """Add a sheet, under a name that Excel allows and that no other sheet has."""
        name = free_name(_sheet_name(name) or "_", _LONGEST_SHEET_NAME, self._taken)
        self._taken.add(name.casefold())
        sheet = self.workbook.add_worksheet(name)
        sheet.set_paper(_A4)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def write(self, sheet: Sheet, row: int, column: int, value: object, style: str = "") -> None:
        look = self.styles.get(style)
        match value:
            case None | "":
                sheet.write_blank(row, column, None, look)
            case Verdict():
                sheet.write_string(row, column, value.word, self.styles[value.value])
            case bool():
                sheet.write_boolean(row, column, value, look)
            case int() | float() if math.isfinite(value):
                sheet.write_number(row, column, value, look)
            case _:
                text = value if isinstance(value, str) else json.dumps(value)
                sheet.write_string(row, column, cell_text(text), look)

    def table(
        self, sheet: Sheet, top: int, columns: Sequence[str], rows: Iterable[Sequence[object]]
    ) -> int:
        """Write a table with a filter and a fixed header. A long one goes on in a new sheet.

        Return the row after it, on the sheet that it began on.
        """
        rest = iter(rows)
        first = list(islice(rest, _ROWS_MEASURED))
        for column, (title, *cells) in enumerate(zip(columns, *first, strict=True)):
            self.write(sheet, top, column, title, "head")
            longest = max([len(title) + 3, *map(_width, cells)])
            sheet.set_column(column, column, min(max(longest, _NARROWEST), _WIDEST))
        verdicts = {number for number, title in enumerate(columns) if title.endswith("verdict")}
        row = top
        for row, values in enumerate(islice(chain(first, rest), MOST_ROWS - top - 1), top + 1):
            for column, value in enumerate(values):
                self.write(sheet, row, column, value, str(value) if column in verdicts else "")
        sheet.autofilter(top, 0, row, len(columns) - 1)
        sheet.freeze_panes(top + 1, 1)
        sheet.repeat_rows(top)
        if (more := next(rest, None)) is not None:
            self.table(self.sheet(sheet.name), 0, columns, chain([more], rest))
        return row + 1


def cell_text(text: str) -> str:
    """A text as a cell can safely hold it."""
    text = re.sub("[\ufffe\uffff]", " ", printable(text))[:_LONGEST_TEXT]
    # xlsxwriter takes a text in these tags for its own markup, and writes it unescaped.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _sheet_name(name: str) -> str:
    """A name without the letters that Excel forbids.

    Excel counts a letter beyond U+FFFF as two.
    """
    return re.sub(r"[^\w .,()+#№~-]|[^\x00-\uffff]|^[ +-]| $", "_", name)


def _width(value: object) -> int:
    return (
        0 if value is None else len(f"{value:.9g}" if isinstance(value, float) else str(value)) + 1
    )
