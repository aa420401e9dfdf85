"""A section or a map as a report figure."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Raster
from fieldapp.core.text import printable
from fieldapp.processing.lines import LabelledPicture
from fieldapp.reports.figures.drawing import (
    ALARM,
    MOST_LEVEL,
    MOST_NAMES,
    MUTED,
    SIZE_IN,
    RenderedFigure,
    add_panels,
    draw_colour_bar,
    draw_plot,
    draw_raster,
    legend_entries,
    shorten,
    write_text,
)

_LEAST_BAR, _LEFT = 0.45, 0.09
# Where a section's legend stands, clear of the stations' names.
_ABOVE_NAMES = 0.865
_NOTE_WIDTH, _NOTE_HEIGHT, _MOST_NOTE_LINES = 150, 0.023, 7


def render_picture(picture: LabelledPicture) -> RenderedFigure:
    return RenderedFigure(picture_figure(picture), (0, _notes_top(_note_lines(picture)), 1, 0.925))


def _note_lines(picture: LabelledPicture) -> list[str]:
    notes = map(printable, picture.picture.notes)
    lines = [line for note in notes for line in textwrap.wrap(note, _NOTE_WIDTH, max_lines=2)]
    return lines[:_MOST_NOTE_LINES]


def _notes_top(lines: list[str]) -> float:
    return 0.018 + _NOTE_HEIGHT * len(lines)


def picture_figure(picture: LabelledPicture) -> Figure:
    """A section or a map, with its title, its legend and its notes."""
    figure, plot, notes = Figure(figsize=SIZE_IN), picture.picture.plot, _note_lines(picture)
    bottom = 0.09 + _notes_top(notes)
    top = 0.87 if plot.is_map or plot.above else 0.84 if len(plot.marks) <= MOST_LEVEL else 0.76
    axes = add_panels(figure, (_LEFT, bottom, 0.785 if plot.raster else 0.725, top - bottom), plot)
    if plot.raster:
        _draw_raster_with_bar(figure, axes, plot, plot.raster)
    draw_plot(axes, plot, grid=plot.raster is None)
    entries = legend_entries(figure.axes)
    if 0 < len(entries) <= MOST_NAMES:
        top = axes.get_position().y1 if plot.is_map else top
        if plot.raster and plot.marks and not (plot.is_map or plot.above):
            top = _ABOVE_NAMES
        # The colour bar of a raster stands where the legend otherwise would.
        place: dict[str, Any] = {
            "loc": "lower right",
            "bbox_to_anchor": (0.88, top),
            "ncols": 5,
        }
        if not plot.raster:
            place = {"loc": "upper left", "bbox_to_anchor": (0.82, top)}
        figure.legend(list(entries.values()), list(entries), frameon=False, fontsize=9, **place)
    write_text(figure, _LEFT, 0.98, shorten(picture.title, 70), size=14, weight="bold")
    if picture.simulated:
        write_text(
            figure, 0.985, 0.98, _("SIMULATED"), size=14, weight="bold", color=ALARM, ha="right"
        )
    write_text(figure, _LEFT, 0.015, "\n".join(notes), color=MUTED, va="bottom", size=8)
    return figure


def _draw_raster_with_bar(figure: Figure, axes: Axes, plot: Plot, raster: Raster) -> None:
    colours = draw_raster(axes, plot, raster)
    if plot.is_map:  # The bar is as tall as the map will be, as far as its labels allow.
        axes.set(xlim=(plot.x.low, plot.x.high), ylim=(plot.y.low, plot.y.high), aspect="equal")
    box = axes.get_position()
    height = max(box.height, _LEAST_BAR)
    bar_axes = figure.add_axes((0.89, box.y0 + (box.height - height) / 2, 0.02, height))
    draw_colour_bar(bar_axes, colours, raster)
