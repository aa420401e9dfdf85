"""What every multi-electrode meter's download comes down to.

Here its lines are read, its clipped readings are found, and its electrodes are placed on a line.
"""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import accumulate, pairwise
from statistics import median_low

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import WrittenNumber
from fieldapp.formats.instrument_rows import BadRow, mismatched_cells, number_in
from fieldapp.formats.table.decoding import DAMAGE
from fieldapp.formats.table.messages import at_row
from fieldapp.formats.table.units import folded
from fieldapp.physics.dc.layered import Electrodes, geometric_factor_m

ElectrodePoint = tuple[float, float, float]
"""x, y and z in metres."""

# Meters put a remote electrode at a row of nines, or further. Real coordinates may be as large,
# but no other electrode of the same reading is then this far away.
_REMOTE_M = 9e4
_FIGURES_ALONE = re.compile(r"[\s,;|]\d+[\s,;|.]")


class BadRows(dict[int, str]):
    """Why each row is left out, by its number. One bad row never refuses a download."""

    @contextmanager
    def catching(self, row: int, text: str = "") -> Iterator[None]:
        """Note a fault in this row, and go on to the next. `text` is the row as written."""
        try:
            yield
        except BadRow as fault:
            self[row] = _("it has bytes that are not text") if DAMAGE in text else str(fault)


@dataclass(frozen=True)
class MeterReading:
    """One row of a download, in SI units."""

    row: int
    points: tuple[ElectrodePoint | None, ...]
    """A, B, M and N. None is a remote electrode."""
    voltage_v: float | None
    current_a: float | None
    rounding_pct: float = 0.0
    rhoa_ohmm: WrittenNumber | None = None
    """The meter's own."""
    details: Mapping[str, float | None] = field(default_factory=dict)
    """Further fields of `Values`."""
    date: str = ""
    """As written, perhaps with the time."""


@dataclass(frozen=True)
class MeterDownload:
    """A meter's file as its maker's reader hands it on."""

    instrument: str
    weak_v: float
    measurements: Sequence[MeterReading]
    bad_rows: BadRows
    serial_number: str = ""
    warnings: Sequence[str] = ()
    voltage_ceiling_v: tuple[float, float] | None = None
    """The least and the most that the meter shows for a voltage past its range, where known."""
    current_ceiling_a: tuple[float, float] | None = None


@dataclass(frozen=True)
class MeterRow:
    """A row's cells under their folded titles."""

    row: int
    cells: Mapping[str, str]

    def __post_init__(self) -> None:
        # What was lost there may have held any number of cells, or the end of the row.
        if any(DAMAGE in cell for cell in self.cells.values()):
            raise mismatched_cells()

    def number(self, *titles: str) -> WrittenNumber | None:
        """From the first of these columns that the file has. A blank, dash or word gives None."""
        for title in _folded_titles(titles):
            if title in self.cells:
                return number_in(self.cells[title])
        return None

    def value(self, *titles: str, scale: float = 1) -> float | None:
        number = self.number(*titles)
        return None if number is None else float(f"{number.value * scale:.15g}")

    def text(self, title: str) -> str:
        return self.cells.get(folded(title), "")

    def needed(self, *titles: str) -> float:
        if (value := self.value(*titles)) is None:
            raise BadRow(_("it lacks the position of an electrode"))
        return value


@cache
def _folded_titles(titles: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(folded, titles))


def body_rows(lines: Sequence[str], start: int) -> Iterator[tuple[int, str]]:
    """Each line from this index on that is no blank or rule, with its number from 1."""
    for row, line in enumerate(lines[start:], start + 1):
        if re.search(rf"[^\W_]|{DAMAGE}", line):
            yield row, line


def sections(
    lines: Sequence[str], header: int, is_header: Callable[[str], bool]
) -> list[tuple[str, list[tuple[int, str]]]]:
    """Each header with its rows. Downloads that were joined end to end may differ in columns."""
    found: list[tuple[str, list[tuple[int, str]]]] = []
    for row, text in body_rows(lines, header):
        # Only a header has no cell of digits alone, and most rows are passed on that.
        if not found or (not _FIGURES_ALONE.search(text) and is_header(text)):
            found.append((text, []))
        else:
            found[-1][1].append((row, text))
    return found


def most_cells(titles: Sequence[str], rows: Sequence[Sequence[str]], delimiter: str | None) -> int:
    """How many cells a sound row may fill. One with more has slipped, or run into the next.

    Some programs write more cells than titles. Among commas, those may come of decimal commas.
    """
    if delimiter == "," or not rows:
        return len(titles)
    filled = (max((at for at, cell in enumerate(cells, 1) if cell), default=0) for cells in rows)
    return max(len(titles), median_low(filled))


def with_remote(points: Sequence[ElectrodePoint]) -> tuple[ElectrodePoint | None, ...]:
    """Replace the points that stand for remote electrodes by None."""
    nearest_m = min(max(map(abs, point)) for point in points)
    return tuple(
        None if max(map(abs, point)) - nearest_m > _REMOTE_M else point for point in points
    )


# The largest value of a file is a ceiling if so many different readings have exactly that value.
_FEWEST_ON_A_PLATEAU = 3
# One value past a known ceiling may be a bad row. So many show that this unit's range is wider.
_FEWEST_BEYOND = 2


def with_clipping(
    download: MeterDownload, measurements: Sequence[MeterReading]
) -> list[MeterReading]:
    """Mark each reading whose voltage or current was cut off, and so is false."""
    voltages_v = [abs(measurement.voltage_v or 0) for measurement in measurements]
    currents_a = [abs(measurement.current_a or 0) for measurement in measurements]
    clipped = _at_known_ceiling(voltages_v, download.voltage_ceiling_v)
    clipped |= _on_plateau(voltages_v, currents_a)
    # Other meters regulate their current, so that it rightly stays at one value.
    if download.current_ceiling_a:
        clipped |= _at_known_ceiling(currents_a, download.current_ceiling_a)
        # The channels of one injection share its current.
        clipped |= _on_plateau(currents_a, [measurement.points[:2] for measurement in measurements])
    return [
        replace(measurement, details={**measurement.details, "clipped": True})
        if index in clipped
        else measurement
        for index, measurement in enumerate(measurements)
    ]


def _at_known_ceiling(values: Sequence[float], ceiling: tuple[float, float] | None) -> set[int]:
    if ceiling is None or sum(value > ceiling[1] for value in values) >= _FEWEST_BEYOND:
        return set()
    return {index for index, value in enumerate(values) if ceiling[0] <= value <= ceiling[1]}


def _on_plateau(values: Sequence[float], conditions: Sequence[object]) -> set[int]:
    """The largest value comes back under different conditions, while the lower ones vary."""
    highest = max(values)
    on_top = {index for index, value in enumerate(values) if value == highest}
    lower = {pair for pair in zip(values, conditions, strict=True) if pair[0] < highest}
    distinct = len({value for value, _condition in lower})
    varies = distinct > 1 and 2 * distinct > len(lower)
    is_flat = len({conditions[index] for index in on_top}) >= _FEWEST_ON_A_PLATEAU
    return on_top if varies and is_flat else set()


# A cable that strays by this share of its length is laid over an area, and not along a line.
_WIDEST_STRAY = 0.05
# One row, or this share of them, may be off the line by mistake. More are a survey of an area.
_MOST_STRAY_ROWS = 0.1
# The line is drawn through each of so many samples of the rows, so that some have no stray.
_SAMPLES = 8


def stray_rows(measurements: Sequence[MeterReading]) -> set[int]:
    """The few rows that have an electrode off the line on which all the others stand."""
    points = {
        measurement.row: set(filter(None, measurement.points)) for measurement in measurements
    }
    everywhere = set().union(*points.values())
    if any(len({point[axis] for point in everywhere}) < 2 for axis in (0, 1)):
        return set()
    by_row = list(points.values())
    samples = (set().union(*by_row[start::_SAMPLES]) for start in range(_SAMPLES))
    lines = [_ends(sample) for sample in samples if len({point[:2] for point in sample}) > 1]
    if not lines:
        return set()
    widest_m = _WIDEST_STRAY * median_low(math.dist(first[:2], last[:2]) for first, last in lines)
    off_each = (
        {point for point in everywhere if abs(_along_and_across_m(point, *line)[1]) > widest_m}
        for line in lines
    )
    strays = min(
        ({row for row, row_points in points.items() if row_points & off} for off in off_each),
        key=len,
    )
    is_few = len(strays) <= max(1, _MOST_STRAY_ROWS * len(points)) and 2 * len(strays) < len(points)
    return strays if is_few else set()


def distances_m(measurements: Sequence[MeterReading]) -> Mapping[ElectrodePoint, float]:
    """Each electrode's distance along the line.

    On a slope they are measured on the level or along the ground, whichever the meter did.
    """
    rows = {
        point: measurement.row
        for measurement in reversed(measurements)
        for point in measurement.points
        if point
    }
    level = _level_distances_m(rows)
    if len({z_m for _x_m, _y_m, z_m in rows}) < 2:
        return level
    ordered = sorted(level, key=level.__getitem__)
    steps_m = (math.dist(*pair) for pair in pairwise(ordered))
    sloping = dict(zip(ordered, accumulate(steps_m, initial=level[ordered[0]]), strict=True))
    return min(level, sloping, key=lambda places: _disagreement(measurements, places))


def electrodes_of(
    measurement: MeterReading, places_m: Mapping[ElectrodePoint, float]
) -> Electrodes:
    """The places of A, B, M and N along the line."""
    a, b, m, n = (places_m[point] if point else None for point in measurement.points)
    return a, b, m, n


def _level_distances_m(rows: Mapping[ElectrodePoint, int]) -> dict[ElectrodePoint, float]:
    for axis in (0, 1):
        if len({point[1 - axis] for point in rows}) < 2:
            return {point: point[axis] for point in rows}
    first, last = _ends(rows)
    places = {}
    for point, row in rows.items():
        along_m, across_m = _along_and_across_m(point, first, last)
        if abs(across_m) > _WIDEST_STRAY * math.dist(first[:2], last[:2]):
            cause = _("the electrodes don't stand on one line. Export each line by itself.")
            raise UserError(at_row(row, cause))
        places[point] = round(along_m, 6)
    return places


def _ends(points: Collection[ElectrodePoint]) -> tuple[ElectrodePoint, ElectrodePoint]:
    least = min(points)
    first = max(points, key=lambda point: math.dist(point[:2], least[:2]))
    last = max(points, key=lambda point: math.dist(point[:2], first[:2]))
    return min(first, last), max(first, last)


def _along_and_across_m(
    point: ElectrodePoint, first: ElectrodePoint, last: ElectrodePoint
) -> tuple[float, float]:
    length_m = math.dist(first[:2], last[:2])
    east, north = ((last[axis] - first[axis]) / length_m for axis in (0, 1))
    x_m, y_m = point[0] - first[0], point[1] - first[1]
    return x_m * east + y_m * north, y_m * east - x_m * north


def _disagreement(
    measurements: Sequence[MeterReading], places_m: Mapping[ElectrodePoint, float]
) -> float:
    total = 0.0
    for measurement in measurements:
        if (
            measurement.voltage_v
            and measurement.current_a
            and measurement.rhoa_ohmm
            and measurement.rhoa_ohmm.value
        ):
            try:
                factor_m = geometric_factor_m(electrodes_of(measurement, places_m))
            except ValueError:
                continue
            ratio = (
                factor_m
                * measurement.voltage_v
                / measurement.current_a
                / measurement.rhoa_ohmm.value
            )
            total += min(abs(abs(ratio) - 1), 1)
    return total
