"""A station's figure for the client, drawn from its method's description of the plot."""

import textwrap
from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Table
from fieldapp.core.text import printable
from fieldapp.formats.documents import Output
from fieldapp.methods.interface import Assessment
from fieldapp.office.drawing import (
    ALARM,
    INK,
    MUTED,
    SIZE_IN,
    Sheet,
    add_panels,
    cut,
    draw_plot,
    drawable,
    legend_entries,
    write,
)
from fieldapp.office.file_names import file_safe
from fieldapp.office.sketches import station_sketches

_PLOT_BOX, _SIDE_LEFT, _SIDE_WIDTH = (0.075, 0.09, 0.55, 0.77), 0.645, 0.345
_TOP, _ROW_HEIGHT, _TALLEST_TABLE = 0.86, 0.036, 0.4


def png_files(assessments: Sequence[Assessment], stem: str) -> Output:
    documents, notes = [], []
    names = file_safe([assessment.station.name for assessment in assessments])
    for assessment, name in zip(assessments, names, strict=True):
        own, file = printable(assessment.station.name), f"{stem}_{name}.png"
        if not (sketches := station_sketches(assessment)):
            notes.append(_("'{name}' has no usable reading, and is left out.", name=own))
            continue
        kinds = file_safe([plot.name or "plot" for plot, _sketch in sketches[1:]])
        files = [file, *(f"{stem}_{name}.{kind}.png" for kind in kinds)]
        documents += [one.document(to) for to, (_plot, one) in zip(files, sketches, strict=True)]
        if name != assessment.station.name:
            notes.append(_("'{name}' is written as {new}.", name=own, new=file))
        if drawable(own) != own:
            notes.append(_("The figure's font lacks some letters of '{name}'.", name=own))
    return Output(tuple(documents), tuple(f"png: {note}" for note in notes))


def station_sheet(assessment: Assessment, plot: Plot) -> Sheet:
    return Sheet(station_figure(assessment, plot), (0, 0, 0.64, 0.88))


def station_figure(assessment: Assessment, plot: Plot) -> Figure:
    figure = Figure(figsize=SIZE_IN)
    draw_plot(add_panels(figure, _PLOT_BOX, plot), plot)
    entries = legend_entries(figure)
    left = _PLOT_BOX[0]
    write(figure, left, 0.965, cut(assessment.station.name, 52), size=16, weight="bold")
    write(figure, left, 0.91, cut("   ".join(_particulars(assessment)), 130), color=MUTED)
    if assessment.station.simulated:
        write(figure, 0.985, 0.965, _("SIMULATED"), size=16, weight="bold", color=ALARM, ha="right")
    top = _TOP
    if summary := assessment.summary():
        lines = textwrap.wrap(summary, 42)
        write(figure, _SIDE_LEFT, top, "\n".join(lines), size=10, weight="bold")
        top -= 0.015 + 0.03 * len(lines)
    if table := assessment.model_table():
        top = _draw_table(figure, table, top)
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="upper left",
        bbox_to_anchor=(_SIDE_LEFT - 0.01, top),
        frameon=False,
        fontsize=9,
        ncols=1 + (len(entries) > 6),
        columnspacing=1.0,
    )
    causes = [line for flag in assessment.flags for line in textwrap.wrap(flag.cause, 54)]
    write(figure, _SIDE_LEFT, _PLOT_BOX[1], "\n".join(causes), color=ALARM, va="bottom")
    return figure


def _particulars(assessment: Assessment) -> Iterator[str]:
    station, place = assessment.station, assessment.station.place
    if station.line:
        yield _("Line {line}", line=cut(station.line, 30))
    if place.latitude is not None and place.longitude is not None:
        yield f"{place.latitude:.5f}°, {place.longitude:.5f}°"
    for name, length_m in (("x", place.x_m), ("y", place.y_m), (_("elevation"), place.elevation_m)):
        if length_m is not None:
            yield _("{name} {length:.10g} m", name=name, length=round(length_m, 1))
    if utc := next((reading.utc for reading in station.readings if reading.utc), None):
        yield utc[:10]
    used = sum(judged.used for judged in assessment.judged)
    yield _("Readings used: {used} of {all}", used=used, all=len(assessment.judged))


def _draw_table(figure: Figure, table: Table, top: float) -> float:
    """Return the height at which it ends."""
    rows = (table.columns, *table.rows)
    height = min(_ROW_HEIGHT, _TALLEST_TABLE / len(rows))
    size = min(9.0 if len(table.columns) < 7 else 8.0, 9 * 1.6 * height / _ROW_HEIGHT)
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    axes = figure.add_axes((_SIDE_LEFT, top - height * len(rows), _SIDE_WIDTH, height * len(rows)))
    axes.set(xlim=(0, sum(widths)), ylim=(len(rows), 0))
    axes.set_axis_off()
    axes.hlines([0, 1, len(rows)], 0, sum(widths), color=INK, linewidth=0.7, clip_on=False)
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            right = sum(widths[: column + 1]) - 0.5
            axes.text(
                right, number + 0.55, cell, ha="right", va="center", size=size, parse_math=False
            )
    bottom = top - height * len(rows) - 0.012
    for line in textwrap.wrap(table.legend, 56):
        write(figure, _SIDE_LEFT, bottom, line, color=MUTED)
        bottom -= 0.03
    return bottom
