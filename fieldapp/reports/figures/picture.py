"""A section or a map as a report figure."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Raster, Shading
from fieldapp.core.text import printable
from fieldapp.processing.lines import LabelledPicture
from fieldapp.reports.figures.drawing import (
    ALARM,
    INK,
    MOST_LEVEL,
    MOST_NAMES,
    MUTED,
    SIZE_IN,
    Sheet,
    add_panels,
    cut,
    draw_plot,
    legend_entries,
    literal,
    write,
)

_LEVELS, _LEAST_BAR, _LEFT = 16, 0.45, 0.09
_NOTE_WIDTH, _NOTE_HEIGHT, _MOST_NOTE_LINES = 150, 0.023, 7


def picture_sheet(drawn: LabelledPicture) -> Sheet:
    return Sheet(picture_figure(drawn), (0, _notes_top(_note_lines(drawn)), 1, 0.925))


def _note_lines(drawn: LabelledPicture) -> list[str]:
    notes = map(printable, drawn.picture.notes)
    lines = [line for note in notes for line in textwrap.wrap(note, _NOTE_WIDTH, max_lines=2)]
    return lines[:_MOST_NOTE_LINES]


def _notes_top(lines: list[str]) -> float:
    return 0.018 + _NOTE_HEIGHT * len(lines)


def picture_figure(drawn: LabelledPicture) -> Figure:
    figure, plot, notes = Figure(figsize=SIZE_IN), drawn.picture.plot, _note_lines(drawn)
    bottom = 0.09 + _notes_top(notes)
    top = 0.87 if plot.is_map or plot.above else 0.84 if len(plot.marks) <= MOST_LEVEL else 0.76
    axes = add_panels(figure, (_LEFT, bottom, 0.785 if plot.raster else 0.725, top - bottom), plot)
    if plot.raster:
        _draw_raster(figure, axes, plot, plot.raster)
    draw_plot(axes, plot, grid=plot.raster is None)
    entries = legend_entries(figure)
    if 0 < len(entries) <= MOST_NAMES:
        top = axes.get_position().y1 if plot.is_map else top
        # The colour bar of a raster stands where the legend otherwise would.
        place: dict[str, Any] = {
            "loc": "lower right",
            "bbox_to_anchor": (0.88, top),
            "ncols": 5,
        }
        if not plot.raster:
            place = {"loc": "upper left", "bbox_to_anchor": (0.82, top)}
        figure.legend(list(entries.values()), list(entries), frameon=False, fontsize=9, **place)
    write(figure, _LEFT, 0.98, cut(drawn.title, 70), size=14, weight="bold")
    if drawn.simulated:
        write(figure, 0.985, 0.98, _("SIMULATED"), size=14, weight="bold", color=ALARM, ha="right")
    write(figure, _LEFT, 0.015, "\n".join(notes), color=MUTED, va="bottom", size=8)
    return figure


def _draw_raster(figure: Figure, axes: Axes, plot: Plot, raster: Raster) -> None:
    values, scale = np.ma.masked_invalid(raster.values), raster.scale
    x, y = (
        [axis.at(share) for share in np.linspace(0, 1, count)]
        for axis, count in ((plot.x, values.shape[1]), (plot.y, values.shape[0]))
    )
    if raster.shading is Shading.CLASSES:
        levels = np.arange(len(raster.classes) + 1) - 0.5
        colours = colormaps["Set3"](np.arange(len(raster.classes)) % 12)
    else:
        levels = _levels(raster)
        name = "RdBu_r" if raster.shading is Shading.SIGNED else "Spectral_r"
        colours = colormaps[name](np.linspace(0, 1, len(levels) - 1))
        values = np.ma.clip(values, scale.low, scale.high)
    colour_map, norm = ListedColormap(colours), BoundaryNorm(levels, len(colours), clip=True)
    if raster.shading in {Shading.BLOCKS, Shading.CLASSES}:
        axes.pcolormesh(x, y, values, cmap=colour_map, norm=norm, shading="nearest")
    elif values.count():
        axes.contourf(x, y, values, levels, cmap=colour_map, norm=norm)
        inside = [level for level in levels[1:-1:2] if values.min() < level < values.max()]
        lines = axes.contour(x, y, values, inside, colors=INK, linewidths=0.4, linestyles="solid")
        axes.clabel(lines, fmt="%g", fontsize=7)
    if plot.is_map:  # The bar is as tall as the map will be, as far as its labels allow.
        axes.set(xlim=(plot.x.low, plot.x.high), ylim=(plot.y.low, plot.y.high), aspect="equal")
    box = axes.get_position()
    height = max(box.height, _LEAST_BAR)
    bar = figure.colorbar(
        ScalarMappable(norm, colour_map),
        figure.add_axes((0.89, box.y0 + (box.height - height) / 2, 0.02, height)),
        format="%g",
    )
    bar.set_ticks(levels.tolist())
    if raster.classes:
        bar.set_ticks(range(len(raster.classes)), labels=list(map(literal, raster.classes)))
    bar.set_label(literal(scale.label))
    bar.ax.tick_params(labelsize=8)
    bar.minorticks_off()


def _levels(raster: Raster) -> np.typing.NDArray[np.float64]:
    """Round values that cover the scale."""
    scale = raster.scale
    if not scale.log:
        return np.array(MaxNLocator(_LEVELS).tick_values(scale.low, scale.high), dtype=float)
    steps = np.geomspace(scale.low / 1.06, scale.high * 1.06, _LEVELS + 1)
    return np.unique([float(f"{step:.2g}") for step in steps])
