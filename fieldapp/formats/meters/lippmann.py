"""Lippmann 4point light .tx0 files, as GeoTest writes them."""

import re
from collections.abc import Mapping, Sequence

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.formats.meters.download import (
    Download,
    Line,
    Measurement,
    Point,
    body_rows,
    cut_short,
    number_in,
)
from fieldapp.formats.table.messages import at_row
from fieldapp.formats.table.units import folded
from fieldapp.methods.ves import limits

_HEADER = re.compile(r"\s*\*\s*num\s+A\s+B\s+M\s+N\s", re.IGNORECASE)
_ELECTRODE = re.compile(r"\s*\*\s*Electrode\s*\[\s*(\d{1,6})\s*\][^=]*=\s*(\S+)\s+(\S+)\s+(\S+)")


def is_header(line: str) -> bool:
    return _HEADER.match(line) is not None


def read(lines: Sequence[str], header: int) -> Download:
    # Electrode 0 is the remote one.
    electrodes: dict[float, Point | None] = {0: None}
    for row, text in enumerate(lines[:header], 1):
        if match := _ELECTRODE.match(text):
            x, y, z = (number_in(cell, row) for cell in match.groups()[1:])
            if x and y and z:
                electrodes[int(match[1])] = x.value, y.value, z.value
    # Folding would make the frequency's neighbour `n` the electrode N, so the first one counts.
    titles = [folded(title) for title in lines[header].replace("*", " ").split()]
    measurements = []
    for row, text in body_rows(lines, header + 1):
        if text.lstrip().startswith("*"):
            continue
        cells = text.split()
        if len(cells) < len(titles):
            raise cut_short(row)
        line = Line(row, dict(reversed(list(zip(titles, cells, strict=False)))))
        measurements.append(_measurement(line, electrodes))
    return Download("Lippmann", limits.WEAK_V_BY_METER["lippmann"], measurements)


def _measurement(line: Line, electrodes: Mapping[float, Point | None]) -> Measurement:
    numbers = [line.needed(letter) for letter in "ABMN"]
    for number in numbers:
        if number not in electrodes:
            cause = _(
                "the header gives no position for electrode {number:g}. Export the file again "
                "with the electrodes' positions.",
                number=number,
            )
            raise Refusal(at_row(line.row, cause))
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
    )
