"""A station's figure for the client, drawn from its method's description of the plot."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, Role, Table
from fieldapp.core.text import printable
from fieldapp.formats.documents import Document, Output
from fieldapp.methods.interface import Assessment
from fieldapp.office.file_names import file_safe

# A4 on its side within the margins, sharp enough to print.
_SIZE_IN, _DOTS_PER_IN = (10.5, 6.8), 140
_PLOT_BOX, _SIDE_LEFT, _SIDE_WIDTH = (0.075, 0.09, 0.61, 0.77), 0.71, 0.275
_TOP, _ROW_HEIGHT, _TALLEST_TABLE = 0.86, 0.036, 0.4
_INK, _MUTED, _ALARM = "#1a1a1a", "#666666", "#c1121f"
# Okabe and Ito's colours, with shapes that tell the series apart in black and white too.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d31")
_SHAPES = "os^Dv<>"
_LOOKS: dict[Role, dict[str, Any]] = {
    Role.MODEL: {"color": "#7a7a7a", "linewidth": 1.8, "zorder": 2},
    Role.CURVE: {"color": _INK, "linewidth": 1.0, "linestyle": "--", "zorder": 4},
    Role.FIT: {"color": "#d55e00", "linewidth": 2.0, "zorder": 3},
    Role.REJECTED: {"color": _ALARM, "linestyle": "", "marker": "x", "mew": 1.8, "zorder": 6},
}
# An axis of fewer decades gets labels at 2 and 5 as well.
_FEW_DECADES = 3


def png_files(assessments: Sequence[Assessment], stem: str) -> Output:
    documents, notes = [], []
    names = file_safe([assessment.station.name for assessment in assessments])
    for assessment, name in zip(assessments, names, strict=True):
        own, file = printable(assessment.station.name), f"{stem}_{name}.png"
        if (plot := assessment.plot()) is None:
            notes.append(_("'{name}' has no usable reading, and is left out.", name=own))
            continue
        documents.append(Document(file, partial(_png, assessment, plot)))
        if name != assessment.station.name:
            notes.append(_("'{name}' is written as {new}.", name=own, new=file))
        if _drawable(own) != own:
            notes.append(_("The figure's font lacks some letters of '{name}'.", name=own))
    return Output(tuple(documents), tuple(f"png: {note}" for note in notes))


def _png(assessment: Assessment, plot: Plot) -> bytes:
    content = io.BytesIO()
    station_figure(assessment, plot).savefig(content, format="png", dpi=_DOTS_PER_IN)
    return content.getvalue()


def station_figure(assessment: Assessment, plot: Plot) -> Figure:
    figure = Figure(figsize=_SIZE_IN)
    axes = figure.add_axes(_PLOT_BOX)
    _draw_plot(axes, plot)
    left = _PLOT_BOX[0]
    _write(figure, left, 0.965, _cut(assessment.station.name, 52), size=16, weight="bold")
    _write(figure, left, 0.91, _cut("   ".join(_particulars(assessment)), 130), color=_MUTED)
    if assessment.station.simulated:
        _write(
            figure, 0.985, 0.965, _("SIMULATED"), size=16, weight="bold", color=_ALARM, ha="right"
        )
    top = _TOP
    if summary := assessment.summary():
        lines = textwrap.wrap(summary, 34)
        _write(figure, _SIDE_LEFT, top, "\n".join(lines), size=10, weight="bold")
        top -= 0.015 + 0.03 * len(lines)
    if table := assessment.model_table():
        top = _draw_table(figure, table, top)
    figure.legend(
        loc="upper left",
        bbox_to_anchor=(_SIDE_LEFT - 0.01, top),
        frameon=False,
        fontsize=9,
        ncols=1 + (len(plot.series) > 6),
        columnspacing=1.0,
    )
    causes = [line for flag in assessment.flags for line in textwrap.wrap(flag.cause, 42)]
    _write(figure, _SIDE_LEFT, _PLOT_BOX[1], "\n".join(causes), color=_ALARM, va="bottom")
    return figure


def _particulars(assessment: Assessment) -> Iterator[str]:
    station, place = assessment.station, assessment.station.place
    if station.line:
        yield _("Line {line}", line=_cut(station.line, 30))
    if place.latitude is not None and place.longitude is not None:
        yield f"{place.latitude:.5f}°, {place.longitude:.5f}°"
    for name, length_m in (("x", place.x_m), ("y", place.y_m), (_("elevation"), place.elevation_m)):
        if length_m is not None:
            yield _("{name} {length:.10g} m", name=name, length=round(length_m, 1))
    if utc := next((reading.utc for reading in station.readings if reading.utc), None):
        yield utc[:10]
    used = sum(judged.used for judged in assessment.judged)
    yield _("Readings used: {used} of {all}", used=used, all=len(assessment.judged))


def _draw_plot(axes: Axes, plot: Plot) -> None:
    looks = zip(cycle(_COLOURS), cycle(_SHAPES))
    for series in plot.series:
        look = _LOOKS.get(series.role)
        if look is None:
            colour, shape = next(looks)
            line = "-" if series.role is Role.COMPARED else ""
            look = {
                "color": colour,
                "marker": shape,
                "linestyle": line,
                "mec": "white",
                "mew": 0.5,
                "zorder": 5,
            }
        if series.x:
            # A dollar sign in a label would start a formula.
            axes.plot(series.x, series.y, label=_drawable(series.label).replace("$", r"\$"), **look)
    axes.set(xscale="log" if plot.x.log else "linear", yscale="log" if plot.y.log else "linear")
    axes.set(xlim=(plot.x.low, plot.x.high), ylim=(plot.y.low, plot.y.high))
    for drawn, axis in ((axes.xaxis, plot.x), (axes.yaxis, plot.y)):
        drawn.set_label_text(axis.label, parse_math=False)
        if axis.log:
            drawn.set_major_locator(LogLocator(subs=_labelled_steps(axis)))
            drawn.set_major_formatter(FuncFormatter(lambda value, _place: f"{value:g}"))
            drawn.set_minor_formatter(NullFormatter())
    axes.grid(which="major", color="#d0d0d0", linewidth=0.7)
    axes.grid(which="minor", color="#ececec", linewidth=0.5)
    axes.set_axisbelow(True)


def _labelled_steps(axis: Axis) -> tuple[float, ...]:
    return (1, 2, 5) if axis.high / axis.low < 10**_FEW_DECADES else (1,)


def _draw_table(figure: Figure, table: Table, top: float) -> float:
    """Return the height at which it ends."""
    rows = (table.columns, *table.rows)
    height = min(_ROW_HEIGHT, _TALLEST_TABLE / len(rows))
    size = min(9.0, 9 * 1.6 * height / _ROW_HEIGHT)
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    axes = figure.add_axes((_SIDE_LEFT, top - height * len(rows), _SIDE_WIDTH, height * len(rows)))
    axes.set(xlim=(0, sum(widths)), ylim=(len(rows), 0))
    axes.set_axis_off()
    axes.hlines([0, 1, len(rows)], 0, sum(widths), color=_INK, linewidth=0.7, clip_on=False)
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            right = sum(widths[: column + 1]) - 0.5
            axes.text(
                right, number + 0.55, cell, ha="right", va="center", size=size, parse_math=False
            )
    bottom = top - height * len(rows) - 0.012
    for line in textwrap.wrap(table.legend, 44):
        _write(figure, _SIDE_LEFT, bottom, line, color=_MUTED)
        bottom -= 0.03
    return bottom


def _write(figure: Figure, x: float, y: float, text: str, **look: Any) -> None:
    lines = "\n".join(map(_drawable, text.split("\n")))
    figure.text(x, y, lines, parse_math=False, **{"va": "top", "size": 9, "color": _INK, **look})


def _cut(text: str, longest: int) -> str:
    text = printable(text)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _drawable(text: str) -> str:
    """Mark the letters that the font lacks, which matplotlib would warn of on the terminal."""
    font = get_font(findfont(FontProperties()))
    return "".join(letter if font.get_char_index(ord(letter)) else "?" for letter in text)
