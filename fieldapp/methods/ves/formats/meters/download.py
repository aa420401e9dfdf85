"""What every meter's download comes down to, and the reading of its lines."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from statistics import median_low

from fieldapp.core.i18n import _
from fieldapp.core.text import WrittenNumber
from fieldapp.formats.instrument_rows import BadRow, mismatched_cells, number_in
from fieldapp.formats.table.decoding import DAMAGE
from fieldapp.formats.table.units import folded

Point = tuple[float, float, float]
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
class Measurement:
    row: int
    points: tuple[Point | None, ...]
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
class Download:
    instrument: str
    weak_v: float
    measurements: Sequence[Measurement]
    bad_rows: BadRows
    serial_number: str = ""
    warnings: Sequence[str] = ()
    voltage_ceiling_v: tuple[float, float] | None = None
    """The least and the most that the meter shows for a voltage past its range, where known."""
    current_ceiling_a: tuple[float, float] | None = None


@dataclass(frozen=True)
class Line:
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


def with_remote(points: Sequence[Point]) -> tuple[Point | None, ...]:
    nearest_m = min(max(map(abs, point)) for point in points)
    return tuple(None if max(map(abs, one)) - nearest_m > _REMOTE_M else one for one in points)
