"""Draws a section or a map as text, for the UI and the command line, and finds an axis's ticks."""

import math
from collections.abc import Collection, Sequence

from rich.cells import cell_len
from rich.text import Text

from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, Raster, SeriesRole, Shading
from fieldapp.core.text import printable, rounded

# Cells that a tick needs to itself, along the bottom and up the side.
TICK_WIDTH, TICK_HEIGHT = 6, 2


def ticks(axis: Axis, most: int) -> list[float]:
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


def labelled_ticks(axis: Axis, most: int) -> dict[float, str]:
    """An axis's ticks, each with its label.

    Large values are shortened to thousands only if all can be, or 52k would stand by 52002.
    """
    values = [tick for tick in ticks(axis, most) if not axis.counts or tick == round(tick)]
    large = {value for value in values if 1e4 <= abs(value) < 1e8}
    short = large if all(value % 1000 == 0 for value in large) else set()
    return {value: f"{value / 1000:g}k" if value in short else f"{value:.8g}" for value in values}


# From cold to hot, and far enough apart to survive a console's sixteen colours.
_RISING = ("#0000af", "#0087ff", "#00d7d7", "#00af00", "#ffff00", "#ff8700", "#d70000")
_SIGNED = ("#0000af", "#0087ff", "#87d7ff", "#d0d0d0", "#ffd787", "#ff8700", "#d70000")
# The same steps where there is no colour.
_SHADES = ".:-=+#@"
# What stands for ground that the data don't see, with colour and without, and below which opacity.
_FADED, _FADED_PLAIN, _FADED_BELOW = "░", "?", 0.5
_LEFT = 7
# Where names of this length would run together, only some stations are named.
_LONGEST_NAME = 10

_Cell = tuple[int, int]
"""A row and a column."""

BAR_ROLES = {SeriesRole.INTERVAL, SeriesRole.RULED_OUT}


def bar_letters(cells: Sequence[_Cell], is_upright: bool) -> dict[_Cell, str]:
    """The letters of a bar through these cells: three of an interval, or else two."""
    (top, left), (bottom, right) = min(cells), max(cells)
    start, line, end = "┬│┴" if is_upright else "├─┤"
    along = [(row, column) for row in range(top, bottom + 1) for column in range(left, right + 1)]
    if len(cells) == 2:
        return dict.fromkeys(along, line if is_upright else "·") | {along[-1]: end}
    return dict.fromkeys(along, line) | {along[0]: start, along[-1]: end, cells[1]: "♦"}


def raster_lines(plot: Plot, width: int, height: int, colour: bool = True) -> list[Text]:
    """Draw a plot's raster as lines of text.

    The stations' names on top, then the picture, its x axis, and the scale.
    """
    assert plot.raster is not None
    columns, rows = max(width - _LEFT, 8), max(height - 3, 3)
    if plot.is_map:  # A cell is twice as high as it is wide.
        shape = 2 * (plot.x.high - plot.x.low) / (plot.y.high - plot.y.low)
        columns = max(8, min(columns, round(rows * shape)))
        rows = max(3, min(rows, round(columns / shape)))

    def column_of(x: float) -> int:
        return min(max(int(plot.x.share(x) * columns), 0), columns - 1)

    def row_of(y: float) -> int:
        share = plot.y.share(y) if plot.y.down else 1 - plot.y.share(y)
        return min(max(int(share * rows), 0), rows - 1)

    longest = min(max((len(mark.text) for mark in plot.marks), default=0), _LONGEST_NAME)
    named = plot.marks[:: 1 + len(plot.marks) * (longest + 1) // (columns + longest + 2)]
    labels = {row_of(tick): text for tick, text in labelled_ticks(plot.y, rows // 2).items()}
    places = {(row_of(m.y), column_of(m.x)): m.text for m in plot.marks if plot.is_map and m.text}
    letters = _place_letters(places, columns)
    bars = [series for series in plot.series if series.role in BAR_ROLES]
    for bar in bars:
        cells = [(row_of(y), column_of(x)) for x, y in zip(bar.x, bar.y, strict=True)]
        letters |= bar_letters(cells, is_upright=True)
    for label in plot.labels:
        if label.is_needed:
            letters |= _label_letters(
                (row_of(label.y), column_of(label.x)), label.text, letters, columns
            )
    lines = [_label_line([] if plot.is_map else [(column_of(m.x), m.text) for m in named], columns)]
    for row in range(rows):
        line = Text((labels[row] + "-" if row in labels else "").rjust(_LEFT)[-_LEFT:])
        for column in range(columns):
            across = (column + 0.5) / columns
            halves = [_step(plot, across, (row + half) / rows) for half in (0.25, 0.75)]
            is_faded = _is_faded(plot, across, (row + 0.5) / rows)
            line.append(
                *_cell(plot.raster, halves, letters.get((row, column), ""), colour, is_faded)
            )
        lines.append(line)
    ticks = labelled_ticks(plot.x, columns // TICK_WIDTH)
    along = [(column_of(tick), text) for tick, text in ticks.items()]
    along = [(column, label) for column, label in along if column + len(label) < columns]
    legend = dict.fromkeys(f"  {'♦' if len(bar.x) > 2 else '┴'} {bar.label}" for bar in bars)
    return [*lines, _label_line(along, columns), _scale(plot.raster, colour) + "".join(legend)]


def _label_letters(
    cell: _Cell, text: str, taken: Collection[_Cell], columns: int
) -> dict[_Cell, str]:
    """A value's letters on its cell, or else beside it. None if there is no room.

    A blank on each side sets it off from the shades, which are signs too.
    """
    (row, column), text = cell, f" {text} "
    for first in (column - len(text) // 2, column + 1, column - len(text)):
        cells = [(row, at) for at in range(first, first + len(text))]
        if 0 <= first <= columns - len(text) and set(cells).isdisjoint(taken):
            return dict(zip(cells, text, strict=True))
    return {}


def _place_letters(places: dict[_Cell, str], columns: int) -> dict[_Cell, str]:
    """A ring at each place, and its name on whichever side has room."""
    letters = dict.fromkeys(places, "o")
    for (row, column), text in places.items():
        name = "".join(letter if cell_len(letter) == 1 else "?" for letter in printable(text))
        for first in (column + 1, column - len(name)):
            cells = [(row, at) for at in range(first, first + len(name))]
            around = {(row, first - 1), *cells, (row, first + len(name))} - {(row, column)}
            if 0 <= first <= columns - len(name) and around.isdisjoint(letters):
                letters.update(zip(cells, name, strict=True))
                break
    return letters


def _step(plot: Plot, across: float, down: float) -> int | None:
    """The step of the scale at this share of the picture's width and height."""
    raster = plot.raster
    assert raster is not None
    value = _sample(plot, raster.values, across, down)
    if math.isnan(value):
        return None
    if raster.shading is Shading.CLASSES:
        return _class_step(int(value))
    return min(max(int(raster.scale.share(value) * len(_RISING)), 0), len(_RISING) - 1)


def _is_faded(plot: Plot, across: float, down: float) -> bool:
    opacity = plot.raster.opacity if plot.raster else ()
    return bool(opacity) and _sample(plot, opacity, across, down) < _FADED_BELOW


def _sample(plot: Plot, rows: Sequence[Sequence[float]], across: float, down: float) -> float:
    row = rows[round((down if plot.y.down else 1 - down) * (len(rows) - 1))]
    return row[round(across * (len(row) - 1))]


def _class_step(index: int) -> int:
    """Classes have no order, so neighbours in the list get steps that lie far apart."""
    return index * 4 % len(_RISING)


def _cell(
    raster: Raster, halves: list[int | None], letter: str, colour: bool, is_faded: bool = False
) -> tuple[str, str]:
    upper, lower = halves
    either = upper if upper is not None else lower
    if either is None:
        return letter or " ", ""
    if not colour:
        return letter or (_FADED_PLAIN if is_faded else _SHADES[either]), ""
    palette = _SIGNED if raster.shading is Shading.SIGNED else _RISING
    if letter:
        return letter, "#000000 on #ffffff"
    if is_faded:
        return _FADED, palette[either]
    if upper is None or lower is None:
        return "▄" if upper is None else "▀", palette[either]
    return "▀", f"{palette[upper]} on {palette[lower]}"


def _label_line(labels: list[tuple[int, str]], columns: int) -> Text:
    """Each label after a bar at its column. One that has no room keeps its end, or only its bar."""
    line, labels = "", sorted(labels)
    for (column, text), end in zip(
        labels, [*(at for at, _text in labels[1:]), columns], strict=False
    ):
        room = max(end - column - 1, 0)
        line = line[:column].ljust(column) + "|" + (printable(text)[-room:] if room else "")
    return Text(" " * _LEFT + line)


def _scale(raster: Raster, colour: bool) -> Text:
    def swatch(step: int) -> tuple[str, str]:
        letter, style = _cell(raster, [step, step], "", colour)
        return letter * 2, style

    line = Text(f"{raster.scale.label} ")
    if raster.shading is Shading.CLASSES:
        for index, name in enumerate(raster.classes):
            line.append(*swatch(_class_step(index))).append(f" {name} ")
        return line
    for step in range(len(_RISING)):
        if step:
            line.append(rounded(raster.scale.at(step / len(_RISING)), 2))
        line.append(*swatch(step))
    if raster.opacity:
        line.append(f"  {_FADED if colour else _FADED_PLAIN} " + _("unseen"))
    return line
