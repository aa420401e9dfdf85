"""Draws a table's description in the terminal."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from fieldapp.core.text import printable

_Cell = str | Text


class TableView(ScrollView, can_focus=False):
    """A widget that shows rows under a heading. Plain cells are set right, and `Text` left.

    Its screen moves the cursor, so that no key depends on where the focus is. Textual's own table
    lays out every cell by itself, which took longer than a verdict.
    """

    COMPONENT_CLASSES: ClassVar[set[str]] = {"table--header", "table--cursor"}

    def __init__(
        self,
        id: str | None = None,
        show_cursor: bool = True,
        cursor_type: Literal["row", "cell"] = "row",
    ) -> None:
        super().__init__(id=id)
        self.show_cursor, self._cursor_type = show_cursor, cursor_type
        self._lines: list[list[_Cell]] = [[]]
        """The heading, and then the rows."""
        self._widths: list[int] = []
        self.cursor_row = self._cursor_column = 0

    @property
    def row_count(self) -> int:
        return len(self._lines) - 1

    def show(self, columns: Sequence[str], rows: Sequence[Sequence[_Cell]], cursor: int) -> None:
        self._lines = [
            [cell if isinstance(cell, Text) else printable(cell) for cell in row]
            for row in (columns, *rows)
        ]
        self._widths = [
            1 + max(cell_len(str(cell)) for cell in column)
            for column in zip(*self._lines, strict=True)
        ]
        self.virtual_size = Size(sum(self._widths), len(self._lines))
        self.move_cursor(row=cursor)

    def step(self, rows: int) -> None:
        self.move_cursor(row=self.cursor_row + rows)

    def move_cursor(self, row: int | None = None, column: int | None = None) -> None:
        row = self.cursor_row if row is None else row
        self.cursor_row = max(0, min(row, self.row_count - 1))
        column = self._cursor_column if column is None else column
        self._cursor_column = max(0, min(column, len(self._widths) - 1))
        self._scroll_to_cursor()
        self.refresh()

    def on_resize(self) -> None:
        self._scroll_to_cursor()

    def _scroll_to_cursor(self) -> None:
        left, width = 0, 1
        if self._cursor_type == "cell" and self._widths:
            left = sum(self._widths[: self._cursor_column])
            width = self._widths[self._cursor_column]
        # The heading covers the top line, so the line above the cursor's must be in view too.
        cursor = Region(left, self.cursor_row, width, 2)
        self.scroll_to_region(cursor, animate=False, force=True, immediate=True)

    def render_line(self, y: int) -> Strip:
        (left, top), width, style = self.scroll_offset, self.size.width, self.rich_style
        index = y and y + top
        if index >= len(self._lines):
            return Strip.blank(width, style)
        cursor = self.get_component_rich_style("table--cursor")
        has_cursor = self.show_cursor and index == self.cursor_row + 1
        if index == 0:
            style = self.get_component_rich_style("table--header")
        elif has_cursor and self._cursor_type == "row":
            style = cursor
        segments: list[Segment] = []
        for column, cell in enumerate(self._lines[index]):
            cell_style = cursor if has_cursor and column == self._cursor_column else style
            segments += self._segments(cell, self._widths[column], cell_style)
        return Strip(segments).crop_extend(left, left + width, style)

    def _segments(self, cell: _Cell, width: int, style: Style) -> list[Segment]:
        room = width - cell_len(str(cell))
        if isinstance(cell, str):
            return [Segment(" " * room + cell, style)]
        styled = Text.assemble(" ", cell, " " * (room - 1))
        return list(Segment.apply_style(styled.render(self.app.console), style))
