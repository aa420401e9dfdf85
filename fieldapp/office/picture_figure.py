"""A section or a map as a report figure."""

import textwrap

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Raster, Shading
from fieldapp.methods.lines import Drawn
from fieldapp.office.drawing import ALARM, INK, MUTED, SIZE_IN, cut, draw_plot, drawable, write

_LEVELS = 16
# More names than this would run into each other.
_MOST_NAMES, _MOST_LABELLED, _MOST_LEVEL = 40, 20, 12
_NOTE_WIDTH, _NOTE_HEIGHT, _MOST_NOTE_LINES = 150, 0.024, 7


def picture_figure(drawn: Drawn) -> Figure:
    figure, plot = Figure(figsize=SIZE_IN), drawn.picture.plot
    notes = [
        line
        for note in drawn.picture.notes
        for line in textwrap.wrap(note, _NOTE_WIDTH, max_lines=2)
    ]
    notes = notes[:_MOST_NOTE_LINES]
    bottom = 0.1 + _NOTE_HEIGHT * len(notes)
    axes = figure.add_axes(
        (
            0.075,
            bottom,
            0.8,
            (0.9 if plot.is_map else 0.84 if len(plot.marks) <= _MOST_LEVEL else 0.78) - bottom,
        )
    )
    if plot.raster:
        _draw_raster(figure, axes, plot, plot.raster)
    draw_plot(axes, plot, grid=plot.raster is None)
    if any(series.label for series in plot.series) and len(plot.series) <= _MOST_NAMES:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    _draw_marks(axes, plot)
    write(figure, 0.075, 0.97, cut(drawn.title, 70), size=14, weight="bold")
    if drawn.simulated:
        write(figure, 0.985, 0.97, _("SIMULATED"), size=14, weight="bold", color=ALARM, ha="right")
    write(figure, 0.075, 0.015, "\n".join(notes), color=MUTED, va="bottom", size=8)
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
    box = axes.get_position()
    bar = figure.colorbar(
        ScalarMappable(norm, colour_map),
        figure.add_axes((0.89, box.y0, 0.02, box.height)),
        format="%g",
    )
    bar.set_ticks(levels.tolist())
    if raster.classes:
        bar.set_ticks(range(len(raster.classes)), labels=raster.classes)
    bar.set_label(scale.label)
    bar.ax.tick_params(labelsize=8)
    bar.minorticks_off()


def _levels(raster: Raster) -> np.typing.NDArray[np.float64]:
    """Round values that cover the scale."""
    scale = raster.scale
    if not scale.log:
        return np.array(MaxNLocator(_LEVELS).tick_values(scale.low, scale.high), dtype=float)
    steps = np.geomspace(scale.low / 1.06, scale.high * 1.06, _LEVELS + 1)
    return np.unique([float(f"{step:.2g}") for step in steps])


def _draw_marks(axes: Axes, plot: Plot) -> None:
    if not plot.marks:
        return
    x, y = [mark.x for mark in plot.marks], [mark.y for mark in plot.marks]
    if plot.raster:
        axes.plot(x, y, "o" if plot.is_map else "v", color=INK, markersize=4, clip_on=False)
    most = _MOST_NAMES * (3 if plot.is_map else 1)
    for mark in plot.marks[:: 1 + (len(plot.marks) - 1) // most]:
        axes.annotate(
            drawable(cut(mark.text, 14)),
            (mark.x, mark.y),
            (0, 5),
            textcoords="offset points",
            ha="center",
            va="bottom",
            size=8,
            rotation=0 if plot.is_map or len(plot.marks) <= _MOST_LEVEL else 90,
            parse_math=False,
            annotation_clip=False,
        )
    backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
    for label in plot.labels if len(plot.marks) <= _MOST_LABELLED else ():
        axes.text(label.x, label.y, label.text, ha="center", va="center", size=7, bbox=backing)
    if plot.is_map:
        axes.set_aspect("equal")
