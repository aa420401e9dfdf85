"""Draws a plot's description in the terminal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, pairwise

from rich.markup import escape
from rich.text import Text
from textual.events import Resize
from textual_hires_canvas import Canvas, HiResMode

from fieldapp.core.plot import Axis, Plot, Role, Series
from fieldapp.core.text import printable
from fieldapp.tui import looks

_MARKERS = "o+*#@%"
# Cells that a tick needs to itself, along the bottom and up the side.
_TICK_WIDTH, _TICK_HEIGHT = 6, 2


@dataclass(frozen=True)
class _Scale:
    """Maps an axis onto the cells from `first` to `last`, to their middles."""

    axis: Axis
    first: int
    last: int

    def __call__(self, value: float) -> float:
        warp = math.log if self.axis.log else float
        low, high = warp(self.axis.low), warp(self.axis.high)
        share = min(max((warp(value) - low) / (high - low), 0), 1)
        return self.first + share * (self.last - self.first) + 0.5


class PlotView(Canvas):
    """Series differ by their marks as well as their colours, and the legend fills the top row."""

    _plot: Plot | None = None

    def show(self, plot: Plot | None, caption: str = "") -> None:
        self._plot = plot
        self.border_title = Text(f"{plot.y.label} / {plot.x.label}" if plot else "")
        self.border_subtitle = Text(caption)
        self._draw()

    def on_resize(self, _event: Resize) -> None:
        self._draw()

    def _draw(self) -> None:
        width, height = self.content_size
        self.reset(self.content_size)
        if (plot := self._plot) is None or width < 16 or height < 5:
            return
        pens = list(self._pens(plot))
        top = self._draw_legend(pens, rows=1 + (height > 11))
        y = _Scale(plot.y, height - 2, top)
        y_ticks = _ticks(plot.y, (height - top) // _TICK_HEIGHT)
        left = max(len(_tick_label(tick)) for tick in y_ticks or [0]) + 1
        x = _Scale(plot.x, left, width - 1)
        for tick in y_ticks:
            self.write_text(0, int(y(tick)), _tick_label(tick).rjust(left - 1) + "-")
        for tick in _ticks(plot.x, (width - left) // _TICK_WIDTH):
            label = "|" + _tick_label(tick)
            if int(x(tick)) + len(label) <= width:
                self.write_text(int(x(tick)), height - 1, label)
        for series, mark, style in pens:
            points = [(x(one), y(other)) for one, other in zip(series.x, series.y, strict=True)]
            self._draw_series(series.role, points, mark, style)

    def _pens(self, plot: Plot) -> Iterator[tuple[Series, str, str]]:
        """Each series with its mark and its style."""
        theme = self.app.current_theme
        marks, colours = cycle(_MARKERS), cycle(looks.series_colours(theme.dark))
        line = "⠤" if looks.has_braille() else "▄"
        fixed = {
            Role.MODEL: ("─", theme.primary),
            Role.CURVE: (line, "#9e9e9e" if theme.dark else "#585858"),
            Role.FIT: (line, str(theme.success)),
            Role.REJECTED: ("X", f"bold {theme.error}"),
        }
        for series in plot.series:
            yield series, *(fixed.get(series.role) or (next(marks), f"bold {next(colours)}"))

    def _draw_legend(self, pens: list[tuple[Series, str, str]], rows: int) -> int:
        """Draw as much of it as fits in so many rows, and return how many it took."""
        row = column = 0
        for series, mark, style in pens:
            text = f"{mark} {printable(series.label)}"
            if column + len(text) > self.content_size.width:
                row, column = row + 1, 0
            if row == rows:
                return rows
            self.write_text(column, row, f"[{style}]{escape(text)}")
            column += len(text) + 1
        return row + 1

    def _draw_series(
        self, role: Role, points: list[tuple[float, float]], mark: str, style: str
    ) -> None:
        strokes = [(*start, *end) for start, end in pairwise(points)]
        if role is Role.MODEL:
            for x0, y0, x1, y1 in strokes:
                char = "│" if int(x0) == int(x1) and int(y0) != int(y1) else "─"
                self.draw_line(int(x0), int(y0), int(x1), int(y1), char, style)
            for (x, y0), (_x, y1) in zip(points[1::2], points[2::2], strict=False):
                if int(y0) != int(y1):
                    self.set_pixel(int(x), int(y0), "┐" if y1 > y0 else "┘", style)
                    self.set_pixel(int(x), int(y1), "└" if y1 > y0 else "┌", style)
            return
        if role in {Role.CURVE, Role.FIT, Role.COMPARED}:
            mode = HiResMode.BRAILLE if looks.has_braille() else HiResMode.HALFBLOCK
            self.draw_hires_lines(strokes, mode, style)
        if role not in {Role.CURVE, Role.FIT}:
            for x, y in points[-1:] if role is Role.COMPARED else points:
                self.set_pixel(int(x), int(y), mark, style)


def _ticks(axis: Axis, most: int) -> list[float]:
    """The finest round values of which no more than `most` lie on the axis."""
    if axis.log:
        decades = range(math.floor(math.log10(axis.low)), math.ceil(math.log10(axis.high)) + 1)
        ladders = [
            [step * 10.0**decade for decade in decades[::stride] for step in steps]
            for steps, stride in (((1, 2, 5), 1), ((1, 3), 1), ((1,), 1), ((1,), 2), ((1,), 5))
        ]
    else:
        unit = 10.0 ** math.floor(math.log10((axis.high - axis.low) / max(most, 1)))
        ladders = [
            [n * step for n in range(math.ceil(axis.low / step), math.floor(axis.high / step) + 1)]
            for step in (unit, 2 * unit, 5 * unit, 10 * unit, 20 * unit)
        ]
    inside = ([tick for tick in ladder if axis.low <= tick <= axis.high] for ladder in ladders)
    return next((ticks for ticks in inside if len(ticks) <= most), [])


def _tick_label(value: float) -> str:
    return f"{value / 1000:g}k" if 1e4 <= abs(value) < 1e6 else f"{value:g}"
