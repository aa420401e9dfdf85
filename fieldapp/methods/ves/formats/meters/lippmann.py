"""Lippmann 4point light .tx0 files, as GeoTest writes them."""

import re
from collections.abc import Mapping, Sequence
from statistics import median_low

from drivers.lippmann import FULL_SCALE_MV, RAIL_TOLERANCE
from fieldapp.core.i18n import _
from fieldapp.formats.instrument_rows import BadRow, mismatched_cells, number_in
from fieldapp.formats.table.units import folded
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.formats.meters.download import (
    BadRows,
    Download,
    Line,
    Measurement,
    Point,
    body_rows,
)

_CEILING_V = (
    FULL_SCALE_MV * (1 - RAIL_TOLERANCE) / 1e3,
    FULL_SCALE_MV * (1 + RAIL_TOLERANCE) / 1e3,
)
_HEADER = re.compile(r"\s*\*\s*num\s+A\s+B\s+M\s+N\s", re.IGNORECASE)
_ELECTRODE = re.compile(r"\s*\*\s*Electrode\s*\[\s*(\d{1,6})\s*\][^=]*=\s*(\S+)\s+(\S+)\s+(\S+)")


def is_header(line: str) -> bool:
    return _HEADER.match(line) is not None


def read(lines: Sequence[str], header: int) -> Download:
    # Electrode 0 is the remote one.
    electrodes: dict[float, Point | None] = {0: None}
    measurements, bad_rows = [], BadRows()
    titles: list[str] = []
    widths = [len(text.split()) for text in lines[header:] if text.lstrip()[:1].isdigit()]
    usual_width = median_low(widths or [0])
    for row, text in body_rows(lines, 0):
        with bad_rows.catching(row, text):
            if match := _ELECTRODE.match(text):
                x, y, z = map(number_in, match.groups()[1:])
                if x and y and z:
                    electrodes[int(match[1])] = x.value, y.value, z.value
            elif is_header(text):
                titles = [folded(title) for title in text.replace("*", " ").split()]
            elif titles and not text.lstrip().startswith("*"):
                cells = text.split()
                if len(cells) not in {len(titles), max(len(titles), usual_width)}:
                    raise mismatched_cells()
                # Folding makes the frequency's neighbour `n` the electrode N. The first counts.
                line = Line(row, dict(reversed(list(zip(titles, cells, strict=False)))))
                measurements.append(_measurement(line, electrodes))
    weak_v = limits.WEAK_V_BY_METER["lippmann"]
    return Download("Lippmann", weak_v, measurements, bad_rows, voltage_ceiling_v=_CEILING_V)


def _measurement(line: Line, electrodes: Mapping[float, Point | None]) -> Measurement:
    numbers = [line.needed(letter) for letter in "ABMN"]
    for number in numbers:
        if number not in electrodes:
            raise BadRow(_("the header gives no position for electrode {number:g}", number=number))
    voltage = line.number("U")
    return Measurement(
        line.row,
        tuple(electrodes[number] for number in numbers),
        line.value("U", scale=1e-3),
        line.value("I", scale=1e-3),
        # The current is a setting, and so exact.
        voltage.rounding_pct if voltage else 0,
        line.number("rho"),
        {"deviation_pct": line.value("dU"), "phase_mrad": line.value("phi")},
        line.text("Date"),
    )
