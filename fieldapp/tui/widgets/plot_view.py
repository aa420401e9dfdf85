"""Draws a plot's description in the terminal."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, cycle, pairwise

import numpy as np
from rich.markup import escape
from rich.text import Text
from textual.events import Resize
from textual_hires_canvas import Canvas, HiResMode

from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, Series, SeriesRole
from fieldapp.core.text import printable
from fieldapp.tui import themes
from fieldapp.tui.widgets.raster import (
    BAR_ROLES,
    TICK_HEIGHT,
    TICK_WIDTH,
    bar_letters,
    labelled_ticks,
    raster_lines,
)

_MARKERS = "o+*#@%"
# In fewer rows, a panel above the plot would leave neither of them legible.
_LEAST_FOR_TWO = 10
# Rays that start closer together than this would merge into a blot.
_RAY_COLUMNS = 3
_JOINED = {
    SeriesRole.CURVE,
    SeriesRole.FIT,
    SeriesRole.COMPARED,
    SeriesRole.WALKED,
    SeriesRole.GROUND,
}
_STAIRS = {SeriesRole.MODEL, SeriesRole.SMOOTH}
_UNMARKED = {
    SeriesRole.CURVE,
    SeriesRole.FIT,
    SeriesRole.GROUND,
    SeriesRole.RAYS,
    SeriesRole.BAND,
    *_STAIRS,
    *BAR_ROLES,
}
_SHADE = "░"
_OUTLINES = {SeriesRole.BODY, SeriesRole.OPPOSITE}
_BOREHOLES = {SeriesRole.DRILLED, SeriesRole.PROPOSED}


@dataclass(frozen=True)
class _Scale:
    """Maps an axis onto the cells from `first` to `last`, to their middles."""

    axis: Axis
    first: int
    last: int

    def __call__(self, value: float) -> float:
        share = min(max(self.axis.share(value), 0), 1)
        return self.first + share * (self.last - self.first) + 0.5

    def holds(self, value: float) -> bool:
        return 0 <= self.axis.share(value) <= 1


def _clipped_ray(
    start: tuple[float, float], end: tuple[float, float], x: _Scale, y: _Scale
) -> tuple[float, float, float, float]:
    """A ray in cells, ended where it leaves the plot so that it keeps its direction."""
    part = 1.0
    for scale, begin, finish in zip((x, y), start, end, strict=True):
        if scale.holds(begin) and not scale.holds(finish):
            edge = min(max(finish, scale.axis.low), scale.axis.high)
            part = min(part, (edge - begin) / (finish - begin))
    last = [begin + part * (finish - begin) for begin, finish in zip(start, end, strict=True)]
    return x(start[0]), y(start[1]), x(last[0]), y(last[1])


def _cost_of_covering(letter: str) -> float:
    """A label may cover a blank, and at a pinch a line, but no mark or text."""
    if letter in {" ", _SHADE}:
        return 0
    return math.inf if letter.isascii() or letter.isalpha() or letter in "├┤♦" else 3


class PlotView(Canvas):
    """A widget that draws a `Plot`.

    Series differ by their marks as well as their colours, and the legend fills the top row.
    """

    _plot: Plot | None = None

    def show(self, plot: Plot | None, caption: str = "", title: str = "") -> None:
        self._plot = plot
        above = f"{plot.above.y.label}; " if plot and plot.above else ""
        axes = f"{above}{plot.y.label} / {plot.x.label}" if plot else _("No plot yet")
        self.border_title = Text(
            f"{title} ({axes})" if title and not axes.startswith(title) else axes
        )
        self.border_subtitle = Text(caption)
        self._draw()

    def on_resize(self, _event: Resize) -> None:
        self._draw()

    def _draw(self) -> None:
        # Each pixel would otherwise ask for a refresh, which takes half of the time.
        with self.batch_refresh():
            self._draw_plot()

    def _draw_plot(self) -> None:
        width, height = self.content_size
        self.reset(self.content_size)
        if (plot := self._plot) is None or width < 16 or height < 5:
            return
        if plot.raster:
            for row, line in enumerate(raster_lines(plot, width, height, not self.app.no_color)):
                self.write_text(0, row, line[:width].markup)
            return
        panels = [plot.above, plot] if plot.above and height >= _LEAST_FOR_TWO else [plot]
        pens = [list(self._pens(panel)) for panel in panels]
        top = self._draw_legend([pen for group in pens for pen in group], rows=1 + (height > 11))
        middle = (top + height - 1) // 2
        spans = [(middle - 1, top), (height - 2, middle)] if panels[1:] else [(height - 2, top)]
        y_ticks = [
            labelled_ticks(panel.y, (low - high + 2) // TICK_HEIGHT)
            for panel, (low, high) in zip(panels, spans, strict=True)
        ]
        left = max((len(text) for ticks in y_ticks for text in ticks.values()), default=1) + 1
        x = _Scale(plot.x, left, width - 1)
        for tick, text in labelled_ticks(plot.x, (width - left) // TICK_WIDTH).items():
            label = "|" + text
            if int(x(tick)) + len(label) <= width:
                self.write_text(int(x(tick)), height - 1, label)
        for panel, span, panel_ticks, panel_pens in zip(panels, spans, y_ticks, pens, strict=True):
            y = _Scale(panel.y, *(span[::-1] if panel.y.down else span))
            for tick, text in panel_ticks.items():
                self.write_text(0, int(y(tick)), text.rjust(left - 1) + "-")
            # No line must cover a reading, nor anything an outline, which may be a single cell.
            for series, _mark, style in sorted(
                panel_pens, key=lambda pen: pen[0].role is not SeriesRole.BAND
            ):
                self._draw_line(series, x, y, style)
            for series, mark, style in sorted(panel_pens, key=lambda pen: pen[0].role in _OUTLINES):
                self._draw_marks(series, x, y, mark, style)
            self._draw_names(panel, x, y)
            self._draw_labels(panel, x, y)

    def _draw_names(self, plot: Plot, x: _Scale, y: _Scale) -> None:
        """Those that have room."""
        free = x.first
        for mark in sorted(plot.marks, key=lambda mark: mark.x):
            text = printable(mark.text)
            if (column := min(int(x(mark.x)), x.last + 1 - len(text))) >= free:
                self.write_text(column, int(y(mark.y)), f"[reverse]{escape(text)}")
                free = column + len(text) + 1

    def _draw_labels(self, plot: Plot, x: _Scale, y: _Scale) -> None:
        """Write each label near its place, where it covers least and never a reading."""

        def cost(column: int, row: int, length: int) -> float:
            letters = (self.get_pixel(at, row)[0] for at in range(column, column + length))
            return sum(map(_cost_of_covering, letters))

        top, bottom = sorted((y.first, y.last))
        for label in plot.labels:
            length, row = len(label.text), int(y(label.y))
            last = x.last + 1 - length
            column = max(x.first, min(int(x(label.x)) - length // 2, last))
            places = [
                (cost(at, line, length) + abs(at - column) + 2 * abs(line - row), at, line)
                for line in range(max(top, row - 2), min(bottom, row + 2) + 1)
                for at in range(max(x.first, column - length), min(last, column + length) + 1)
            ]
            if places and (best := min(places))[0] < math.inf:
                colour = self.app.current_theme.primary
                self.write_text(*best[1:], f"[bold {colour}]{escape(label.text)}")

    def _pens(self, plot: Plot) -> Iterator[tuple[Series, str, str]]:
        """Each series with its mark and its style."""
        theme = self.app.current_theme
        marks, colours = cycle(_MARKERS), cycle(themes.series_colours(theme.dark))
        line = "⠤" if themes.has_braille() else "▄"
        fixed = {
            SeriesRole.MODEL: ("─", theme.primary),
            SeriesRole.SMOOTH: ("─", "#af87ff" if theme.dark else "#8700af"),
            SeriesRole.CURVE: (line, "#9e9e9e" if theme.dark else "#585858"),
            SeriesRole.FIT: (line, str(theme.success)),
            SeriesRole.REJECTED: ("X", f"bold {theme.error}"),
            SeriesRole.RAYS: (line, "#808080"),
            SeriesRole.DOTS: (".", str(theme.foreground)),
            SeriesRole.BODY: ("#", f"bold {theme.primary}"),
            SeriesRole.OPPOSITE: ("=", f"bold {theme.error}"),
            SeriesRole.DRILLED: ("║", f"bold {theme.foreground}"),
            SeriesRole.PROPOSED: ("│", f"bold {theme.success}"),
            SeriesRole.BAND: (_SHADE, "#5f87af" if theme.dark else "#5f87d7"),
            SeriesRole.INTERVAL: ("♦", f"bold {theme.foreground}"),
            SeriesRole.RULED_OUT: ("·", f"bold {theme.foreground}"),
        }
        for series in plot.series:
            yield series, *(fixed.get(series.role) or (next(marks), f"bold {next(colours)}"))

    def _draw_legend(self, pens: list[tuple[Series, str, str]], rows: int) -> int:
        """Draw as much of it as fits in so many rows, and return how many it took."""
        row = column = 0
        entries = {
            f"{mark} {printable(series.label)}": style
            # The bar's entry holds the answer, so it is the last to be left out.
            for series, mark, style in sorted(pens, key=lambda pen: pen[0].role not in BAR_ROLES)
            if series.label
        }
        for text, style in entries.items():
            if column and column + len(text) > self.content_size.width:
                row, column = row + 1, 0
            if row == rows:
                return rows
            self.write_text(column, row, f"[{style}]{escape(text)}")
            column += len(text) + 1
        return row + 1

    def _draw_line(self, series: Series, x: _Scale, y: _Scale, style: str) -> None:
        role, mode = series.role, HiResMode.BRAILLE if themes.has_braille() else HiResMode.HALFBLOCK
        values = list(zip(series.x, series.y, strict=True))
        if role is SeriesRole.RAYS:
            rays = (_clipped_ray(*ray, x, y) for ray in zip(values[::2], values[1::2], strict=True))
            apart = {int(ray[0]) // _RAY_COLUMNS: ray for ray in rays}
            self.draw_hires_lines(list(apart.values()), mode, style)
        elif role is SeriesRole.BAND:
            self._draw_band(series, x, y, style)
        elif role in BAR_ROLES:
            cells = [(int(y(at_y)), int(x(at_x))) for at_x, at_y in values]
            for (row, column), letter in bar_letters(cells, is_upright=False).items():
                self.set_pixel(column, row, letter, style)
        elif role in _STAIRS:
            self._draw_stairs([(x(at_x), y(at_y)) for at_x, at_y in values], style)
        elif role in _JOINED:
            points = pairwise((x(at_x), y(at_y)) for at_x, at_y in values)
            self.draw_hires_lines([(*start, *end) for start, end in points], mode, style)

    def _draw_band(self, outline: Series, x: _Scale, y: _Scale, style: str) -> None:
        count, columns = len(outline.x) // 2, np.arange(x.first, x.last + 1)
        places = list(map(x, outline.x[:count]))
        edges = (
            np.interp(columns + 0.5, places, list(map(y, edge))).astype(int).tolist()
            for edge in (outline.y[:count], outline.y[: count - 1 : -1])
        )
        for column, one, other in zip(columns.tolist(), *edges, strict=True):
            self.draw_line(column, one, column, other, _SHADE, style)

    def _draw_stairs(self, points: list[tuple[float, float]], style: str) -> None:
        for (x0, y0), (x1, y1) in pairwise(points):
            char = "│" if int(x0) == int(x1) and int(y0) != int(y1) else "─"
            self.draw_line(int(x0), int(y0), int(x1), int(y1), char, style)
        for (x, y0), (_x, y1) in zip(points[1::2], points[2::2], strict=False):
            if int(y0) != int(y1):
                self.set_pixel(int(x), int(y0), "┐" if y1 > y0 else "┘", style)
                self.set_pixel(int(x), int(y1), "└" if y1 > y0 else "┌", style)

    def _draw_marks(self, series: Series, x: _Scale, y: _Scale, mark: str, style: str) -> None:
        if (role := series.role) in _UNMARKED:
            return
        values = list(zip(series.x, series.y, strict=True))
        if role is SeriesRole.DOTS:
            values = [(at_x, at_y) for at_x, at_y in values if x.holds(at_x) and y.holds(at_y)]
        cells = [(int(x(at_x)), int(y(at_y))) for at_x, at_y in values]
        if role in _OUTLINES | _BOREHOLES:
            # From every corner to every other, which fills a convex outline.
            for start, end in combinations(cells, 2) if role in _OUTLINES else pairwise(cells):
                self.draw_line(*start, *end, mark, style)
        else:
            for cell in cells[-1:] if role is SeriesRole.COMPARED else cells:
                self.set_pixel(*cell, mark, style)
