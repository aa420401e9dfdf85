"""Draws a `Plot` with matplotlib, and turns a figure into a PNG."""

import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator
from PIL import Image

from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, PlotLabel, Raster, Series, SeriesRole, Shading
from fieldapp.core.text import printable

# A4 on its side within the margins, sharp enough to print.
SIZE_IN, _DOTS_PER_IN = (10.5, 6.2), 140
_RIM_PX, _NEARLY_WHITE = 8, 250
INK, MUTED, ALARM = "#1a1a1a", "#666666", "#c1121f"
# Okabe and Ito's colours, with shapes that tell the series apart in black and white too.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d31")
_SHAPES = "os^Dv<>"
_STYLES: dict[SeriesRole, dict[str, Any]] = {
    SeriesRole.MODEL: {"color": "#7a7a7a", "linewidth": 1.8, "zorder": 2},
    SeriesRole.SMOOTH: {"color": "#9467bd", "linewidth": 1.0, "zorder": 2},
    SeriesRole.GROUND: {"color": INK, "linewidth": 1.2, "zorder": 4, "clip_on": False},
    SeriesRole.CURVE: {"color": INK, "linewidth": 1.0, "linestyle": "--", "zorder": 4},
    SeriesRole.FIT: {"color": "#d55e00", "linewidth": 2.0, "zorder": 3},
    SeriesRole.REJECTED: {"color": ALARM, "linestyle": "", "marker": "x", "mew": 1.8, "zorder": 6},
    SeriesRole.RAYS: {"color": "#9a9a9a", "linewidth": 0.5, "zorder": 2},
    SeriesRole.DOTS: {"color": INK, "linestyle": "", "marker": ".", "markersize": 2, "zorder": 5},
    SeriesRole.DRILLED: {"color": INK, "linewidth": 2.2, "marker": "_", "zorder": 6},
    SeriesRole.PROPOSED: {"color": "#009e73", "linewidth": 2.0, "linestyle": "--", "zorder": 6},
    SeriesRole.RULED_OUT: {"color": INK, "linewidth": 1.6, "linestyle": ":", "zorder": 6},
    SeriesRole.INTERVAL: {
        "color": INK,
        "linewidth": 1.6,
        "marker": "D",
        "markevery": [1],
        "mfc": "white",
        "zorder": 6,
    },
}
# As on the colour bars, blue is conductive and red is resistive.
_FILLS: dict[SeriesRole, dict[str, Any]] = {
    SeriesRole.BAND: {"facecolor": "#56b4e94d", "linewidth": 0, "zorder": 1},
    SeriesRole.BODY: {"facecolor": "#0b3d9166", "edgecolor": "#0b3d91", "zorder": 4},
    SeriesRole.OPPOSITE: {
        "facecolor": ALARM + "33",
        "edgecolor": ALARM,
        "hatch": "//",
        "zorder": 4,
    },
}
_HALO = [withStroke(linewidth=3.2, foreground="white")]
_BARS = {SeriesRole.INTERVAL, SeriesRole.RULED_OUT}
# A label within this share of the plot's width from the frame would cross it.
_NEAR_FRAME = 0.12
# Of a plot's height, what a panel above it takes, and the gap between the two.
_ABOVE, _BETWEEN = 0.42, 0.05
# Full-size markers on more points than this would hide the line.
_MOST_MARKED = 45
_LONGEST_LABEL = 30
# The steps of a colour bar.
_LEVELS = 16
# What the data don't see is this near to white.
_MOST_FADED = 0.9
# More names than this would run into each other.
MOST_NAMES, _MOST_LABELLED, MOST_LEVEL = 40, 20, 12
# An axis of fewer decades gets labels at 2 and 5 as well.
_FEW_DECADES, _MOST_TICKS = 3, 11
# A map's frame: the letters that fit across it, and its width over its height.
_LETTERS_ACROSS, _MAP_SHAPE, _LONGEST_NAME = 110, 1.7, 14


@dataclass(frozen=True)
class Png:
    """A PNG file's bytes, with the size of its image."""

    content: bytes
    width_px: int
    height_px: int


class RenderedFigure:
    """A figure as pixels. `plot_box` is the plot's left, bottom, right and top, as shares."""

    def __init__(self, figure: Figure, plot_box: tuple[float, float, float, float]) -> None:
        figure.set_dpi(_DOTS_PER_IN)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        self._image, self._plot_box = _with_palette(Image.fromarray(pixels)), plot_box

    def png(self, whole: bool) -> Png:
        """The whole figure, or else only its plot."""
        image, content = self._image if whole else self._plot_alone(), io.BytesIO()
        image.save(content, "png", compress_level=4, dpi=(_DOTS_PER_IN, _DOTS_PER_IN))
        return Png(content.getvalue(), *image.size)

    def _plot_alone(self) -> Image.Image:
        """The plot, without the blank paper above and below it."""
        (width, height), (left, bottom, right, top) = self._image.size, self._plot_box
        box = left * width, (1 - top) * height, right * width, (1 - bottom) * height
        image = self._image.crop(box)
        pixels = np.asarray(image)
        inked = np.flatnonzero(pixels.min(axis=1) != pixels.max(axis=1))
        return image.crop(
            (0, max(0, inked[0] - _RIM_PX), image.width, min(image.height, inked[-1] + _RIM_PX))
        )


def _with_palette(image: Image.Image) -> Image.Image:
    """A plot has few colours, and with a palette its file is smaller and quicker to write."""
    image = image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
    palette = np.reshape(image.getpalette() or [], (-1, 3))
    # Averaging with the letters' edges leaves the paper a shade off white.
    palette[palette.min(axis=1) >= _NEARLY_WHITE] = 255
    image.putpalette(palette.ravel().tolist())
    return image


def add_panels(
    figure: Figure, box: tuple[float, float, float, float], plot: Plot, size_pt: float = 10
) -> Axes:
    """Draw the panel above a plot, if it has one, and return the axes for the plot itself."""
    if plot.above is None:
        return figure.add_axes(box)
    left, bottom, width, height = box
    above = figure.add_axes((left, bottom + height * (1 - _ABOVE), width, height * _ABOVE))
    draw_plot(above, replace(plot.above, x=replace(plot.x, label="")), size_pt=size_pt)
    above.tick_params(which="both", bottom=False, labelbottom=False)
    return figure.add_axes((left, bottom, width, height * (1 - _ABOVE - _BETWEEN)))


def legend_entries(panels: Iterable[Axes]) -> dict[str, Artist]:
    """The legend's symbols by their labels, with each label once."""
    pairs = (axes.get_legend_handles_labels() for axes in panels)
    return {label: handle for pair in pairs for handle, label in zip(*pair, strict=True)}


def draw_plot_on(axes: Axes, plot: Plot) -> None:
    """Draw a plot on somebody else's axes, as in a notebook, with its legend and colour bar.

    The panel `plot.above` needs axes of its own, and is left out.
    """
    if plot.raster:
        colours = draw_raster(axes, plot, plot.raster)
        draw_colour_bar(axes.inset_axes((1.03, 0, 0.03, 1)), colours, plot.raster)
    draw_plot(axes, plot, grid=plot.raster is None)
    entries = legend_entries([axes])
    if 0 < len(entries) <= MOST_NAMES:
        axes.legend(list(entries.values()), list(entries), fontsize="small")


def draw_plot(axes: Axes, plot: Plot, grid: bool = True, size_pt: float = 10) -> None:
    """Draw a plot's series, axes and marks. Its raster and its legend are the caller's."""
    styles = zip(cycle(_COLOURS), cycle(_SHAPES))
    for series in plot.series:
        label = escape_math(
            series.label if series.role in _BARS else shorten(series.label, _LONGEST_LABEL)
        )
        if series.role in _FILLS:
            axes.fill(series.x, series.y, label=label, **_FILLS[series.role])
            continue
        style = _STYLES.get(series.role)
        if style is None:
            colour, shape = next(styles)
            line = "-" if series.role in {SeriesRole.COMPARED, SeriesRole.WALKED} else ""
            style = {
                "color": colour,
                "marker": shape,
                "markersize": 6 if len(series.x) <= _MOST_MARKED else 3,
                "linestyle": line,
                "mec": "white",
                "mew": 0.5,
                "zorder": 5,
            }
        if any(series.error):
            axes.errorbar(
                series.x, series.y, series.error, fmt="none", ecolor=style["color"], lw=0.7
            )
        if series.role is SeriesRole.RAYS and series.x:
            axes.plot(_in_pairs(series.x), _in_pairs(series.y), label=label, **style)
        elif series.x:
            axes.plot(series.x, series.y, label=label, **style)
        if series.role is SeriesRole.REJECTED:
            _draw_off_scale(axes, series, plot.y)
        elif series.role in _BARS:
            _draw_bar_ends(axes, series)
    axes.set(xscale="log" if plot.x.log else "linear", yscale="log" if plot.y.log else "linear")
    axes.set(xlim=(plot.x.low, plot.x.high), ylim=(plot.y.low, plot.y.high))
    axes.tick_params(labelsize=size_pt)
    # A title's place is otherwise found by laying out every tick once more.
    axes.set_title("", y=1)
    for drawn_axis, axis in ((axes.xaxis, plot.x), (axes.yaxis, plot.y)):
        drawn_axis.set_label_text(mark_missing_letters(axis.label), parse_math=False, size=size_pt)
        if axis.log:
            drawn_axis.set_major_locator(FixedLocator(_labelled_steps(axis)))
            drawn_axis.set_minor_locator(NullLocator())
        elif axis.counts:
            drawn_axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        drawn_axis.set_major_formatter(FuncFormatter(lambda value, _place: _tick_text(value)))
    axes.yaxis.set_inverted(plot.y.down)
    if plot.is_map:
        axes.set_aspect("equal")
    _draw_marks(axes, plot)
    _draw_labels(axes, plot)
    if grid:
        axes.grid(which="major", color="#d0d0d0", linewidth=0.7)
        _draw_fine_grid(axes, plot)
        axes.set_axisbelow(True)


def draw_raster(axes: Axes, plot: Plot, raster: Raster) -> ScalarMappable:
    """Draw a section's or a map's colours, and return their scale for `draw_colour_bar`."""
    values, scale = np.ma.masked_invalid(raster.values), raster.scale
    x, y = (
        [axis.at(share) for share in np.linspace(0, 1, count)]
        for axis, count in ((plot.x, values.shape[1]), (plot.y, values.shape[0]))
    )
    levels = _levels(raster)
    if raster.shading is Shading.CLASSES:
        colours = colormaps["Set3"](np.arange(len(raster.classes)) % 12)
    else:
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
    if raster.opacity:
        veil = np.ones((*values.shape, 4))
        veil[..., 3] = _MOST_FADED * (1 - np.array(raster.opacity))
        extent = plot.x.low, plot.x.high, plot.y.low, plot.y.high
        axes.imshow(veil, origin="lower", extent=extent, aspect="auto", zorder=2.5)
    return ScalarMappable(norm, colour_map)


def draw_colour_bar(bar_axes: Axes, colours: ScalarMappable, raster: Raster) -> None:
    bar = bar_axes.figure.colorbar(colours, bar_axes, format="%g")
    bar.set_ticks(_levels(raster).tolist())
    if raster.classes:
        bar.set_ticks(range(len(raster.classes)), labels=list(map(escape_math, raster.classes)))
    bar.set_label(escape_math(raster.scale.label))
    bar.ax.tick_params(labelsize=8)
    bar.minorticks_off()


def _levels(raster: Raster) -> np.typing.NDArray[np.float64]:
    """The bounds of the colours: round values that cover the scale, or one step to a class."""
    if raster.shading is Shading.CLASSES:
        return np.arange(len(raster.classes) + 1, dtype=float) - 0.5
    scale = raster.scale
    if not scale.log:
        return np.array(MaxNLocator(_LEVELS).tick_values(scale.low, scale.high), dtype=float)
    steps = np.geomspace(scale.low / 1.06, scale.high * 1.06, _LEVELS + 1)
    return np.unique([float(f"{step:.2g}") for step in steps])


def _draw_off_scale(axes: Axes, series: Series, axis: Axis) -> None:
    """An arrowhead on the frame points to each reading beyond it."""
    points = list(zip(series.x, series.y, strict=True))
    above = [x for x, y in points if y > axis.high]
    below = [x for x, y in points if y < axis.low]
    for places, edge, shape in ((above, axis.high, "^"), (below, axis.low, "v")):
        if places:
            label = _("not used, off the scale")
            axes.plot(places, [edge] * len(places), shape, color=ALARM, clip_on=False, label=label)


def _draw_bar_ends(axes: Axes, bar: Series) -> None:
    """Draw a bar's ends, and the white edge that sets it off from a section's dark colours."""
    ends = [0, -1] if bar.role is SeriesRole.INTERVAL else [-1]
    shape = "|" if bar.y[0] == bar.y[-1] else "_"
    x, y = np.take(bar.x, ends), np.take(bar.y, ends)
    axes.plot(x, y, shape, color=INK, markersize=9, mew=1.6, zorder=5, path_effects=_HALO)
    axes.plot(bar.x, bar.y, color="white", linewidth=3.2, zorder=4.8)


def _in_pairs(values: Sequence[float]) -> list[float]:
    """Put a NaN after each pair of values, so that each pair is drawn as a line of its own."""
    pairs = zip(values[::2], values[1::2], strict=True)
    return [value for pair in pairs for value in (*pair, math.nan)]


def _draw_marks(axes: Axes, plot: Plot) -> None:
    if not plot.marks:
        return
    x, y = [mark.x for mark in plot.marks], [mark.y for mark in plot.marks]
    if plot.raster:
        shape = "o" if plot.is_map else "v"
        axes.plot(x, y, shape, color=INK, markersize=4, clip_on=False, zorder=7)
    for mark in _marks_with_room(plot):
        axes.annotate(
            mark_missing_letters(shorten(mark.text, _LONGEST_NAME)),
            (mark.x, mark.y),
            (0, 5),
            textcoords="offset points",
            ha="center",
            va="bottom",
            size=8,
            rotation=0 if plot.is_map or len(plot.marks) <= MOST_LEVEL else 90,
            parse_math=False,
            annotation_clip=False,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
            zorder=7,
        )


def _draw_labels(axes: Axes, plot: Plot) -> None:
    """Write the values. They keep inside the frame, and clear of a station's bar."""
    backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
    barred = {series.x[0] for series in plot.series if series.role in _BARS}
    is_faded = bool(plot.raster and plot.raster.opacity)  # An inversion, which has few labels.
    for label in plot.labels if is_faded or len(plot.marks) <= _MOST_LABELLED else ():
        share, side, gap_pt = plot.x.share(label.x), "center", 0
        if plot.raster and label.x in barred:
            side, gap_pt = ("left", 7) if share < 1 - _NEAR_FRAME else ("right", -7)
        elif not plot.raster and not _NEAR_FRAME < share < 1 - _NEAR_FRAME:
            side, gap_pt, share = ("left", 4, 0) if share < 0.5 else ("right", -4, 1)
        axes.annotate(
            escape_math(label.text),
            (share, label.y),
            (gap_pt, 0),
            xycoords=("axes fraction", "data"),
            textcoords="offset points",
            ha=side,
            va="center",
            size=7 if plot.raster else 10,
            bbox=backing,
            zorder=4.5,
        )


def _steps(axis: Axis, digits: Iterable[int]) -> list[float]:
    decades = range(math.floor(math.log10(axis.low)), math.floor(math.log10(axis.high)) + 1)
    steps = sorted(digit * 10.0**decade for digit in digits for decade in decades)
    return [step for step in steps if axis.low <= step <= axis.high]


def _labelled_steps(axis: Axis) -> list[float]:
    steps = _steps(axis, (1, 2, 5) if axis.high / axis.low < 10**_FEW_DECADES else (1,))
    if len(steps) < 2:
        return list(map(float, MaxNLocator(5).tick_values(axis.low, axis.high)))
    return steps[:: 1 + len(steps) // _MOST_TICKS]


def _tick_text(value: float) -> str:
    """Map coordinates are written in full."""
    return f"{value + 0.0:.9g}".replace("-", "\N{MINUS SIGN}")


def _draw_fine_grid(axes: Axes, plot: Plot) -> None:
    """Draw the minor grid of logarithmic axes.

    As one line: matplotlib's minor ticks would take a third of the figure's time.
    """
    x, y = plot.x, plot.y
    ends = [((at, y.low), (at, y.high)) for at in (_steps(x, range(1, 10)) if x.log else ())]
    ends += [((x.low, at), (x.high, at)) for at in (_steps(y, range(1, 10)) if y.log else ())]
    across, up = (_in_pairs([end[n] for line in ends for end in line]) for n in (0, 1))
    axes.add_artist(Line2D(across, up, color="#e6e6e6", linewidth=0.5, zorder=0))


def _marks_with_room(plot: Plot) -> list[PlotLabel]:
    """The marks whose names have room. On a map, the first to take a spot keeps it."""
    if not plot.is_map:
        return list(plot.marks[:: 1 + (len(plot.marks) - 1) // MOST_NAMES])
    span = max(plot.x.high - plot.x.low, _MAP_SHAPE * (plot.y.high - plot.y.low))
    letter = span / _LETTERS_ACROSS
    kept: list[tuple[PlotLabel, float]] = []
    for mark in plot.marks:
        half = letter * (min(len(mark.text), _LONGEST_NAME) + 1) / 2
        if mark.text and not any(
            abs(mark.x - other.x) < half + its_half and abs(mark.y - other.y) < 2 * letter
            for other, its_half in kept
        ):
            kept.append((mark, half))
    return [mark for mark, _half in kept]


def write_text(figure: Figure, x: float, y: float, text: str, **style: Any) -> None:
    """Write text on a figure, at shares of its width and height."""
    lines = "\n".join(map(mark_missing_letters, text.split("\n")))
    figure.text(x, y, lines, parse_math=False, **{"va": "top", "size": 9, "color": INK, **style})


def shorten(text: str, longest: int) -> str:
    """Cut a text to so many letters, with an ellipsis at its end."""
    text = printable(text)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def escape_math(text: str) -> str:
    """Escape dollar signs, for where matplotlib can't be told that they start no formula."""
    return mark_missing_letters(text).replace("$", r"\$")


def mark_missing_letters(text: str) -> str:
    """Mark the letters that the font lacks, which matplotlib would warn of on the terminal."""
    font = get_font(findfont(FontProperties()))
    return "".join(letter if font.get_char_index(ord(letter)) else "?" for letter in text)
