"""IRIS Syscal readings, as Prosys II and III export them."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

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
from fieldapp.formats.table.units import folded
from fieldapp.methods.ves.values import rounding_pct

# It shows microvolts, so rounding alone is half a percent here.
_WEAK_V = 1e-4
_VOLTAGE = ("Vp", "VMN (mV)", "Vp (mV)", "VMN")
_CURRENT = ("In", "IAB (mA)", "In (mA)", "IAB")
_RESISTIVITY = ("Rho", "Rho (Ohm.m)")
_MARKS = (("Spa.1", "Spa.2"), ("El-array", "xA(m)"), ("xA(m)", "VMN (mV)", "IAB (mA)", "Dev."))
# These may hold spaces, so where spaces part the cells, those after them can't be placed.
_TEXTS = frozenset({"date", "name", "cole"})
_FIGURES = re.compile(r"\d[.,]|[.,]\d|^[+-]?\d+$")
# A sounding's two lengths are believed if they give the meter's resistivity this closely.
_SOUNDING_TOLERANCE = 0.05


def is_header(line: str) -> bool:
    titles = set(map(folded, cells_of(line, delimiter_of(line))))
    return any(titles.issuperset(map(folded, marks)) for marks in _MARKS)


def read(lines: Sequence[str], header: int) -> Download:
    delimiter = delimiter_of(lines[header])
    titles = [folded(title) for title in cells_of(lines[header], delimiter)]
    while not titles[-1]:
        titles.pop()
    if delimiter is None:
        titles = [title for title in titles if title not in {"elarray", ""}]
        titles = titles[: next((at for at, one in enumerate(titles) if one in _TEXTS), None)]
    measurements = []
    for row, text in body_rows(lines, header + 1):
        if text == lines[header]:
            continue
        cells = cells_of(text, delimiter)
        if delimiter is None:
            # The array's name comes first, in any number of words. A spoilt number is none of them.
            cells = cells[next((at for at, one in enumerate(cells) if _FIGURES.search(one)), 0) :]
        if len(cells) < len(titles) or (delimiter == "," and any(cells[len(titles) :])):
            raise cut_short(row)
        measurements.append(_measurement(Line(row, dict(zip(titles, cells, strict=False)))))
    return Download("Syscal", _WEAK_V, measurements)


def _measurement(line: Line) -> Measurement:
    points = [
        (
            line.needed(f"Spa.{number}", f"x{letter}(m)"),
            line.value(f"Spa.{number + 4}", f"y{letter}(m)") or 0,
            line.value(f"Spa.{number + 8}", f"z{letter}(m)") or 0,
        )
        for number, letter in enumerate("ABMN", 1)
    ]
    voltage, current = line.number(*_VOLTAGE), line.number(*_CURRENT)
    measurement = Measurement(
        line.row,
        with_remote(points),
        line.value(*_VOLTAGE, scale=1e-3),
        line.value(*_CURRENT, scale=1e-3),
        rounding_pct(voltage, current) if voltage and current else 0,
        line.number(*_RESISTIVITY),
        {
            "deviation_pct": line.value("Dev.", "Dev. (%)", "Dev. Rho (%)"),
            "chargeability_mvv": line.value("M", "M (mV/V)"),
            "sp_v": line.value("Sp", "SP (mV)", scale=1e-3),
        },
    )
    return _as_sounding(measurement) if points[2] == points[3] else measurement


def _as_sounding(one: Measurement) -> Measurement:
    """With M and N in one place, the first two lengths may be AB/2 and MN/2."""
    ab2_m, mn2_m = (point[0] if point else 0 for point in one.points[:2])
    if not (0 < mn2_m < ab2_m and one.voltage_v and one.current_a and one.rhoa_ohmm):
        return one
    rhoa_ohmm = math.pi * (ab2_m**2 - mn2_m**2) / (2 * mn2_m) * one.voltage_v / one.current_a
    if not math.isclose(rhoa_ohmm, one.rhoa_ohmm.value, rel_tol=_SOUNDING_TOLERANCE):
        return one
    return replace(one, points=tuple((x_m, 0, 0) for x_m in (-ab2_m, ab2_m, -mn2_m, mn2_m)))
