"""AGI Sting and SuperSting .stg files."""

import re
from collections.abc import Sequence

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.formats.meters.download import (
    Download,
    Line,
    Measurement,
    body_rows,
    cells_of,
    cut_short,
    delimiter_of,
    with_remote,
)
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.units import LENGTH, folded

# As for other meters of its class: the file doesn't give the receiver's floor.
_WEAK_V = 1e-4
_TITLES = [
    folded(title)
    for title in (
        *("number", "user", "date", "time", "resistance", "error", "current", "rho", "name"),
        *(axis + letter for letter in "ABMN" for axis in "xyz"),
    )
]
_RECORD = re.compile(r'[\s"]*\d+[\s"]*[,;\t][\s"]*[A-Za-z]')


def is_header(line: str) -> bool:
    return "advanced geosciences" in line.lower() and "sting" in line.lower()


def read(lines: Sequence[str], header: int) -> Download:
    start = next((at for at in range(header, len(lines)) if _RECORD.match(lines[at])), len(lines))
    heading = "\n".join(lines[header:start])
    scale = _metres_per_unit(lines[:start])
    measurements = []
    for row, text in body_rows(lines, start):
        cells = cells_of(text, delimiter_of(text))
        if len(cells) < len(_TITLES):
            raise cut_short(row)
        line = Line(row, dict(zip(_TITLES, cells, strict=False)))
        measurements.append(_measurement(line, scale))
    warnings = []
    announced = re.search(r"Records: *(\d{1,9})", heading)
    if announced and int(announced[1]) > len(measurements):
        warnings.append(
            _(
                "it announces {announced} readings, and holds {count}. Is the file complete?",
                announced=announced[1],
                count=len(measurements),
            )
        )
    if any("IP:" in line for line in lines[start:]):
        warnings.append(_("its chargeabilities are not read."))
    serial = re.search(r"S/N: *(\w+)", heading)
    return Download("SuperSting", _WEAK_V, measurements, serial[1] if serial else "", warnings)


def _metres_per_unit(heading: Sequence[str]) -> float:
    for row, line in enumerate(heading, 1):
        if match := re.search(r"Units?: *(\w+)", line):
            if unit := LENGTH.unit(match[1]):
                return unit.scale
            cause = _("{unit} is no known unit. Write meter or feet.", unit=quoted(match[1]))
            raise Refusal(at_row(row, cause))
    return 1


def _measurement(line: Line, scale: float) -> Measurement:
    points = []
    for letter in "ABMN":
        x_m, y_m, z_m = (round(line.needed(axis + letter) * scale, 9) for axis in "xyz")
        points.append((x_m, y_m, z_m))
    resistance, current_a = line.number("resistance"), line.value("current", scale=1e-3)
    return Measurement(
        line.row,
        with_remote(points),
        None if resistance is None or current_a is None else resistance.value * current_a,
        current_a,
        resistance.rounding_pct if resistance else 0,
        line.number("rho"),
        {"deviation_pct": line.value("error", scale=0.1)},
    )
