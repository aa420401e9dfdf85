"""Draws a table's description in the terminal."""

from collections.abc import Sequence

from rich.text import Text
from textual.coordinate import Coordinate
from textual.widgets import DataTable
from textual.widgets.data_table import CursorType

from fieldapp.core.text import printable

# So many rows are drawn afresh in no time, which also lets the columns shrink.
_FEW_ROWS = 30


class TableView(DataTable[Text], can_focus=False):
    """A widget that shows rows of text.

    Its screen moves the cursor, so that no key depends on where the focus is.
    """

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
        self._shown: list[tuple[str | Text, ...]] = []
        """The heading, and then the rows."""

    def show(
        self, columns: Sequence[str], rows: Sequence[Sequence[str | Text]], cursor: int
    ) -> None:
        rows_now = [tuple(row) for row in (columns, *rows)]
        if not self._update_in_place(rows_now):
            self._rebuild(rows_now)
        self._shown = rows_now
        self.move_cursor(row=cursor)

    def _update_in_place(self, rows_now: Sequence[tuple[str | Text, ...]]) -> bool:
        """Change a few rows and add the new ones, if that is all it takes and they fit."""
        shown = self._shown
        if len(shown) <= _FEW_ROWS or len(rows_now) < len(shown) or rows_now[0] != shown[0]:
            return False
        changed = [n for n, row in enumerate(shown) if not _is_same(row, rows_now[n])]
        fresh = {
            n: [_cell(cell) for cell in rows_now[n]]
            for n in (*changed, *range(len(shown), len(rows_now)))
        }
        widths = [column.width for column in self.ordered_columns]
        if len(changed) > _FEW_ROWS or any(
            cell.cell_len > width
            for row in fresh.values()
            for cell, width in zip(row, widths, strict=True)
        ):
            return False
        for n, row in fresh.items():
            if n >= len(shown):
                self.add_row(*row)
                continue
            for column, cell in enumerate(row):
                self.update_cell_at(Coordinate(n - 1, column), cell)
        return True

    def _rebuild(self, rows_now: Sequence[tuple[str | Text, ...]]) -> None:
        self.clear(columns=True)
        cells = [[_cell(cell) for cell in row] for row in rows_now]
        # Left to itself the table measures later, and may draw a number cut short until then.
        for column in zip(*cells, strict=True):
            self.add_column(column[0], width=max(cell.cell_len for cell in column))
        self.add_rows(cells[1:])

    def step(self, rows: int) -> None:
        self.move_cursor(row=max(0, min(self.cursor_row + rows, self.row_count - 1)))


def _is_same(row: Sequence[str | Text], other: Sequence[str | Text]) -> bool:
    """Texts that differ only in their overall style count as equal to rich."""
    return row == other and all(
        getattr(cell, "style", None) == getattr(other_cell, "style", None)
        for cell, other_cell in zip(row, other, strict=True)
    )


def _cell(cell: str | Text) -> Text:
    if isinstance(cell, Text):
        return Text.assemble(" ", cell)
    return Text(" " + printable(cell), justify="right")
