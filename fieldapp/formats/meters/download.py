"""What every meter's download comes down to, and the reading of its lines."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.text import Written
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.numbers import numeral
from fieldapp.formats.table.units import folded

Point = tuple[float, float, float]
"""x, y and z in metres."""

# Meters put a remote electrode at a row of nines, or further. Real coordinates may be as large,
# but no other electrode of the same reading is then this far away.
_REMOTE_M = 9e4


@dataclass(frozen=True)
class Measurement:
    row: int
    points: tuple[Point | None, ...]
    """A, B, M and N. None is a remote electrode."""
    voltage_v: float | None
    current_a: float | None
    rounding_pct: float = 0.0
    rhoa_ohmm: Written | None = None
    """The meter's own."""
    details: Mapping[str, float | None] = field(default_factory=dict)
    """Further fields of `Values`."""


@dataclass(frozen=True)
class Download:
    instrument: str
    weak_v: float
    measurements: Sequence[Measurement]
    serial_number: str = ""
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Line:
    """A row's cells under their folded titles."""

    row: int
    cells: Mapping[str, str]

    def number(self, *titles: str) -> Written | None:
        """From the first of these columns that the file has. A blank, dash or word gives None."""
        cell = next((self.cells[one] for one in map(folded, titles) if one in self.cells), "")
        return number_in(cell, self.row)

    def value(self, *titles: str, scale: float = 1) -> float | None:
        number = self.number(*titles)
        return None if number is None else float(f"{number.value * scale:.15g}")

    def needed(self, *titles: str) -> float:
        if (value := self.value(*titles)) is None:
            raise Refusal(
                at_row(self.row, _("it lacks the position of an electrode. Fill that in."))
            )
        return value


def number_in(cell: str, row: int) -> Written | None:
    """Meters write no thousands separators, so a comma is a decimal sign."""
    if cell.startswith("#") or not re.search(r"\d", cell):
        return None
    found = numeral(cell)
    if found and not found.unit and (number := found.written()):
        return number
    raise Refusal(at_row(row, _("{cell} is not a number. Mend or clear it.", cell=quoted(cell))))


def delimiter_of(header: str) -> str | None:
    """None stands for runs of spaces."""
    return next((one for one in "\t;|," if one in header), None)


def cells_of(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return re.findall(r"\S+(?: [(\[][^)\]]{0,120}[)\]])?", line)
    cells = re.findall(rf'(?:^|[{delimiter}]) *("[^"]*"|[^{delimiter}]*)', " " + line)
    return [cell.strip().strip('"').strip() for cell in cells]


def body_rows(lines: Sequence[str], start: int) -> Iterator[tuple[int, str]]:
    """Each line from this index on that has a digit, with its number from 1."""
    for row, line in enumerate(lines[start:], start + 1):
        if re.search(r"\d", line):
            yield row, line


def cut_short(row: int) -> Refusal:
    cause = _(
        "its cells don't match the meter's columns. Mend or delete the row, or download the file "
        "again."
    )
    return Refusal(at_row(row, cause))


def with_remote(points: Sequence[Point]) -> tuple[Point | None, ...]:
    nearest_m = min(max(map(abs, point)) for point in points)
    return tuple(None if max(map(abs, one)) - nearest_m > _REMOTE_M else one for one in points)
