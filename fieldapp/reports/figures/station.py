"""A station's figure for the client, drawn from its method's description of the plot."""

import math
import textwrap
from collections.abc import Iterator
from itertools import accumulate

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.verdict import Verdict
from fieldapp.methods.assessment import Assessment, model_table
from fieldapp.methods.pending import estimate_of
from fieldapp.methods.registry import get_method
from fieldapp.reports.figures.drawing import (
    ALARM,
    INK,
    MUTED,
    SIZE_IN,
    RenderedFigure,
    add_panels,
    draw_plot,
    legend_entries,
    shorten,
    write_text,
)
from fieldapp.reports.station_texts import station_facts

_LEFT, _PLOT_WIDTH, _SIDE_LEFT, _SIDE_WIDTH = 0.1, 0.515, 0.645, 0.345
# The table's width in letters, times their size.
_TABLE_LETTER_POINTS = 455
_TOP, _ROW_HEIGHT, _TALLEST_TABLE, _FLAG_LINE = 0.85, 0.04, 0.5, 0.025
# The report shows the plot at half its size, so its letters are large.
_PLOT_PT, _LEGEND_PT = 12, 11
_LEGEND_LETTERS, _LEGEND_ROW, _MOST_LEGEND_ROWS, _UNDER_PLOT = 72, 0.04, 5, 0.115


def render_station(assessment: Assessment, plot: Plot) -> RenderedFigure:
    return RenderedFigure(
        station_figure(assessment, plot), (0, 0, _SIDE_LEFT - 0.008, _TOP + 0.032)
    )


def station_figure(assessment: Assessment, plot: Plot) -> Figure:
    """A station's plot, with its name, its model's table and its flags."""
    figure = Figure(figsize=SIZE_IN)
    _draw_with_legend(figure, plot)
    left = _LEFT
    write_text(figure, left, 0.975, shorten(assessment.station.name, 52), size=16, weight="bold")
    write_text(
        figure, left, 0.92, shorten("   ".join(_subtitle_parts(assessment)), 130), color=MUTED
    )
    if assessment.station.simulated:
        write_text(
            figure, 0.985, 0.975, _("SIMULATED"), size=16, weight="bold", color=ALARM, ha="right"
        )
    top = _TOP
    if summary := assessment.summary():
        lines = [*textwrap.wrap(estimate_of(assessment), 42), *textwrap.wrap(summary, 42)]
        write_text(figure, _SIDE_LEFT, top, "\n".join(lines), size=10, weight="bold")
        top -= 0.015 + 0.033 * len(lines)
    if table := model_table(assessment):
        _draw_table(figure, table, top)
    bottom = 0.03
    for flag in reversed(assessment.flags):
        lines = textwrap.wrap(flag.cause, 54)
        colour = MUTED if flag.verdict is Verdict.OK else ALARM
        write_text(figure, _SIDE_LEFT, bottom, "\n".join(lines), color=colour, va="bottom")
        bottom += _FLAG_LINE * len(lines)
    return figure


def _draw_with_legend(figure: Figure, plot: Plot) -> None:
    panels = (plot, plot.above) if plot.above else (plot,)
    labels = dict.fromkeys(
        series.label
        for panel in panels[::-1]
        for series in panel.series
        if series.label and series.x
    )
    columns = _legend_columns(list(labels))
    rows = min(math.ceil(len(labels) / columns), _MOST_LEGEND_ROWS)
    bottom = _UNDER_PLOT + _LEGEND_ROW * rows
    axes = add_panels(figure, (_LEFT, bottom, _PLOT_WIDTH, _TOP - bottom), plot, _PLOT_PT)
    draw_plot(axes, plot, size_pt=_PLOT_PT)
    if entries := list(legend_entries(figure.axes).items())[: rows * columns]:
        figure.legend(
            [handle for _label, handle in entries],
            [label for label, _handle in entries],
            loc="lower center",
            bbox_to_anchor=(_SIDE_LEFT / 2 + 0.015, -0.01),
            frameon=False,
            fontsize=_LEGEND_PT,
            ncols=columns,
            columnspacing=1.0,
            handlelength=1.5,
            handletextpad=0.4,
        )


def _legend_columns(labels: list[str]) -> int:
    """The most columns that fit side by side, each as wide as its own longest label."""
    # A symbol and its gaps take the room of five letters.
    widths = np.array([len(label) + 5 for label in labels])
    fitting = (
        count
        for count in range(len(labels), 1, -1)
        if sum(column.max() for column in np.array_split(widths, count)) <= _LEGEND_LETTERS
    )
    return next(fitting, 1)


def _subtitle_parts(assessment: Assessment) -> Iterator[str]:
    yield get_method(assessment.station.method).title()
    if assessment.station.line:
        yield _("Line {line}", line=shorten(assessment.station.line, 30))
    yield from station_facts(assessment)


def _draw_table(figure: Figure, table: Table, top: float) -> None:
    rows = (table.columns, *table.rows)
    height = min(_ROW_HEIGHT, _TALLEST_TABLE / len(rows))
    size = min(9.0 if len(table.columns) < 7 else 8.0, 9 * 1.6 * height / _ROW_HEIGHT)
    ends = list(accumulate(max(map(len, column)) + 2 for column in zip(*rows, strict=True)))
    size = min(size, _TABLE_LETTER_POINTS / ends[-1])
    for y in (top, top - height, top - height * len(rows)):
        figure.add_artist(Line2D((_SIDE_LEFT, _SIDE_LEFT + _SIDE_WIDTH), (y, y), c=INK, lw=0.7))
    for number, row in enumerate(rows):
        for end, cell in zip(ends, row, strict=True):
            x, y = _SIDE_LEFT + _SIDE_WIDTH * (end - 0.5) / ends[-1], top - height * (number + 0.55)
            write_text(figure, x, y, cell, ha="right", va="center", size=size)
    legend = textwrap.fill(table.legend, 54)
    write_text(figure, _SIDE_LEFT, top - height * len(rows) - 0.015, legend, color=MUTED)
