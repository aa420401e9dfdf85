"""AGI Sting and SuperSting .stg files."""

import re
from collections.abc import Sequence

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.instrument_rows import cells_of, delimiter_of, mismatched_cells
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.units import LENGTH, folded
from fieldapp.methods.ves.formats.meters.download import (
    BadRows,
    Download,
    Line,
    Measurement,
    body_rows,
    with_remote,
)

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
_TIME = re.compile(r"\d\d?:\d\d:\d\d")
_UNIT = re.compile(r"Units?: *(\w+)")
_COUNT = re.compile(r"Records: *(\d{1,9})")


def is_header(line: str) -> bool:
    return "advanced geosciences" in line.lower() and "sting" in line.lower()


def read(lines: Sequence[str], header: int) -> Download:
    measurements, bad_rows = [], BadRows()
    scale, announced, in_heading = 1.0, 0, True
    # Downloads that were joined end to end each have a heading, with a unit of their own.
    for row, text in body_rows(lines, header):
        cells = cells_of(text, delimiter_of(text))
        is_record = _RECORD.match(text) or sum(map(bool, cells)) > len(_TITLES) / 2
        in_heading = is_header(text) or (in_heading and not is_record)
        if count := _COUNT.search(text):
            announced += int(count[1])
        elif not (in_heading or _UNIT.search(text)):
            with bad_rows.catching(row, text):
                # Two times show a row that has run into the next.
                if len(cells) < len(_TITLES) or len(_TIME.findall(text)) > 1:
                    raise mismatched_cells()
                line = Line(row, dict(zip(_TITLES, cells, strict=False)))
                measurements.append(_measurement(line, scale))
        if unit := _UNIT.search(text):
            scale, in_heading = _metres_per_unit(unit[1], row), False
    warnings = []
    if announced > (held := len(measurements) + len(bad_rows)):
        warnings.append(
            _(
                "it announces {announced} readings, and holds {count}. Is the file complete?",
                announced=announced,
                count=held,
            )
        )
    if any("IP:" in line for line in lines[header:]):
        warnings.append(_("its chargeabilities are not read."))
    serial = re.search(r"S/N: *(\w+)", "\n".join(lines[header : header + 3]))
    return Download(
        "SuperSting", _WEAK_V, measurements, bad_rows, serial[1] if serial else "", warnings
    )


def _metres_per_unit(name: str, row: int) -> float:
    if unit := LENGTH.unit(name):
        return unit.scale
    cause = _("{unit} is no known unit. Write meter or feet.", unit=quoted(name))
    raise UserError(at_row(row, cause))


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
        line.text("date"),
    )
