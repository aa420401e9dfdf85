"""A method's plot as a native Excel chart, whose numbers lie on a sheet of their own."""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

from fieldapp.core.plot import Axis, Plot, PlotLabel, Series, SeriesRole
from fieldapp.reports.journal.book import MOST_ROWS, Book, Sheet

WIDTH_PX, HEIGHT_PX = 640, 420

_MOST_SERIES = 255
_PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#7A5195")
_COLOURS = {
    SeriesRole.REJECTED: "#C00000",
    SeriesRole.CURVE: "#7F7F7F",
    SeriesRole.FIT: "#D55E00",
    SeriesRole.MODEL: "#000000",
    SeriesRole.GROUND: "#000000",
    SeriesRole.BAND: "#A9D3EE",
    SeriesRole.INTERVAL: "#000000",
    SeriesRole.RULED_OUT: "#7F7F7F",
}
_MARKERS = {
    SeriesRole.READINGS: "circle",
    SeriesRole.REJECTED: "x",
    SeriesRole.DOTS: "circle",
    SeriesRole.WALKED: "circle",
    SeriesRole.INTERVAL: "diamond",
}
_GRID = {"visible": True, "line": {"color": "#D0D0D0", "width": 0.5}}
_FINE_GRID = {"visible": True, "line": {"color": "#EEEEEE", "width": 0.25}}
_Cell = list[object]


def panels(plot: Plot | None) -> Iterator[Plot]:
    """A plot's panels from the top down, if they have something to chart. Excel has no raster."""
    if plot:
        yield from panels(plot.above)
        if any(_points(series, plot) for series in plot.series):
            yield plot


class Charts:
    """Makes Excel charts, and writes their numbers on the sheet that it is given."""

    def __init__(self, book: Book, sheet: Sheet) -> None:
        self._book, self._sheet, self._row, self._column = book, sheet, 0, 0

    def chart(self, plot: Plot, title: str) -> Any:
        chart = self._book.workbook.add_chart({"type": "scatter"})
        # A title given as a string could be taken for a formula, and one in a cell can't.
        chart.set_title({"name": self._label(title), "name_font": {"size": 11}})
        colours, labels, unlisted = cycle(_PALETTE), {""}, []
        drawn = [(series, points) for series in plot.series if (points := _points(series, plot))]
        for number, (series, points) in enumerate(drawn[:_MOST_SERIES]):
            style = _series_style(series.role, _COLOURS.get(series.role) or next(colours))
            chart.add_series({"name": self._label(series.label), **self._ranges(points), **style})
            if series.label in labels:
                unlisted.append(number)
            labels.add(series.label)
        if needed := [label for label in plot.labels if label.is_needed and not plot.raster]:
            unlisted.append(len(chart.series))
            chart.add_series(self._label_series(needed))
        chart.set_x_axis(_axis(plot.x))
        chart.set_y_axis(_axis(plot.y))
        chart.set_legend({"position": "bottom", "delete_series": unlisted})
        chart.set_size({"width": WIDTH_PX, "height": HEIGHT_PX})
        return chart

    def _label_series(self, labels: list[PlotLabel]) -> dict[str, object]:
        """Excel writes on a chart only at a series's points, so this one is otherwise unseen."""
        texts = [{"value": label.text} for label in labels]
        return {
            **self._ranges([(label.x, label.y) for label in labels]),
            "marker": {"type": "none"},
            "data_labels": {"value": True, "position": "center", "custom": texts},
        }

    def _label(self, text: str) -> _Cell:
        row = self._reserve_rows(1)
        self._book.write(self._sheet, row, self._column, text or " ", "bold")
        return [self._sheet.name, row, self._column]

    def _ranges(self, points: list[tuple[float, float]]) -> dict[str, _Cell]:
        top = self._reserve_rows(len(points))
        for row, point in enumerate(points, top):
            for column, value in enumerate(point, self._column):
                self._sheet.write_number(row, column, value)
        return {
            key: [self._sheet.name, top, column, self._row - 1, column]
            for column, key in enumerate(("categories", "values"), self._column)
        }

    def _reserve_rows(self, rows: int) -> int:
        if self._row + rows > MOST_ROWS:
            self._row, self._column = 0, self._column + 3
        self._row += rows
        return self._row - rows


def _points(series: Series, plot: Plot) -> list[tuple[float, float]]:
    if series.role is SeriesRole.RAYS:
        return []
    points = [
        (x, y)
        for x, y in zip(series.x, series.y, strict=True)
        if _fits(x, plot.x) and _fits(y, plot.y)
    ]
    return points + points[:1] if series.role in {SeriesRole.BODY, SeriesRole.OPPOSITE} else points


def _fits(value: float, axis: Axis) -> bool:
    return math.isfinite(value) and (value > 0 or not axis.log)


def _series_style(role: SeriesRole, colour: str) -> dict[str, object]:
    has_line = role not in _MARKERS or role in {SeriesRole.WALKED, SeriesRole.INTERVAL}
    marker = {
        "type": _MARKERS.get(role, "none"),
        "size": 3 if role in {SeriesRole.DOTS, SeriesRole.WALKED} else 6,
        "border": {"color": colour},
        "fill": {"none": True} if role is SeriesRole.REJECTED else {"color": colour},
    }
    line = {"color": colour, "width": 1.5} if has_line else {"none": True}
    return {"marker": marker, "line": line}


def _axis(axis: Axis) -> dict[str, object]:
    """An axis in xlsxwriter's terms.

    Excel counts its ticks from the axis's end, so the ends are round.
    """
    shared = {
        "name": axis.label,
        "name_font": {"bold": False},
        "reverse": axis.down,
        "major_gridlines": _GRID,
        "label_position": "low",
        "crossing": "max" if axis.down else "min",
        "num_format": "General",
    }
    if axis.log:
        low, high = math.floor(math.log10(axis.low)), math.ceil(math.log10(axis.high))
        ends = {"min": 10.0**low, "max": 10.0**high}
        return {**shared, **ends, "log_base": 10, "minor_gridlines": _FINE_GRID}
    step = 10.0 ** math.floor(math.log10(abs(axis.high - axis.low) / 2 or 1))
    low_end, high_end = math.floor(axis.low / step) * step, math.ceil(axis.high / step) * step
    return {**shared, "min": low_end, "max": high_end}
