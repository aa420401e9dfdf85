"""Draws a table's description in the terminal."""

from collections.abc import Sequence

from rich.text import Text
from textual.widgets import DataTable
from textual.widgets.data_table import CursorType

from fieldapp.core.text import printable


class TableView(DataTable[Text], can_focus=False):
    """Its screen moves the cursor, so that no key depends on where the focus is."""

    def __init__(
        self, id: str | None = None, show_cursor: bool = True, cursor_type: CursorType = "row"
    ) -> None:
        super().__init__(
            id=id,
            cursor_type=cursor_type,
            cell_padding=0,
            show_cursor=show_cursor,
            cursor_foreground_priority="renderable",
            cursor_background_priority="renderable",
        )

    def show(
        self, columns: Sequence[str], rows: Sequence[Sequence[str | Text]], cursor: int
    ) -> None:
        self.clear(columns=True)
        cells = [[_cell(cell) for cell in row] for row in (columns, *rows)]
        # Left to itself the table measures later, and may draw a number cut short until then.
        for column in zip(*cells, strict=True):
            self.add_column(column[0], width=max(cell.cell_len for cell in column))
        self.add_rows(cells[1:])
        self.move_cursor(row=cursor)

    def step(self, rows: int) -> None:
        self.move_cursor(row=max(0, min(self.cursor_row + rows, self.row_count - 1)))


def _cell(cell: str | Text) -> Text:
    if isinstance(cell, Text):
        return Text.assemble(" ", cell)
    return Text(" " + printable(cell), justify="right")
