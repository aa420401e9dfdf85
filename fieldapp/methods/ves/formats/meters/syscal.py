"""IRIS Syscal readings, as Prosys II and III export them."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import median_low

from fieldapp.formats.instrument_rows import cells_of, delimiter_of, mismatched_cells
from fieldapp.formats.table.units import folded
from fieldapp.methods.ves.formats.meters.download import (
    BadRows,
    Download,
    Line,
    Measurement,
    most_cells,
    sections,
    with_remote,
)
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
_DATE_OR_TIME = re.compile(r"\d+[./:-]\d+[./:-]\d")
# A sounding's two lengths are believed if they give the meter's resistivity this closely.
_SOUNDING_TOLERANCE = 0.05


def is_header(line: str) -> bool:
    titles = set(map(folded, cells_of(line, delimiter_of(line))))
    return any(titles.issuperset(map(folded, marks)) for marks in _MARKS)


def read(lines: Sequence[str], header: int) -> Download:
    measurements, bad_rows = [], BadRows()
    for heading, rows in sections(lines, header, is_header):
        delimiter = delimiter_of(heading)
        titles = [folded(title) for title in cells_of(heading, delimiter)]
        while not titles[-1]:
            titles.pop()
        split = [cells_of(text, delimiter) for _row, text in rows]
        if delimiter is None:
            titles, split, sound = _between_spaces(titles, split)
        else:
            most = most_cells(titles, split, delimiter)
            sound = [not any(cells[most:]) for cells in split]
        for (row, text), cells, is_sound in zip(rows, split, sound, strict=True):
            with bad_rows.catching(row, text):
                if len(cells) < len(titles) or not is_sound:
                    raise mismatched_cells()
                line = Line(row, dict(zip(titles, cells, strict=False)))
                dates = filter(_DATE_OR_TIME.match, cells[len(titles) :])
                measurements.append(_measurement(line, line.text("Date") or next(dates, "")))
    return Download("Syscal", _WEAK_V, measurements, bad_rows)


def _between_spaces(
    titles: Sequence[str], rows: Sequence[list[str]]
) -> tuple[list[str], list[list[str]], list[bool]]:
    """The titles and cells that can be placed, and whether each row's stand in their columns."""
    titles = [title for title in titles if title not in {"elarray", ""}]
    end = next((at for at, title in enumerate(titles) if title in _TEXTS), len(titles))
    # The array's name comes first, in any number of words. A spoilt number is none of them.
    rows = [
        cells[next((at for at, cell in enumerate(cells) if _FIGURES.search(cell)), 0) :]
        for cells in rows
    ]
    # Nothing marks a lost or a gained cell, but the date or the row's end then moves.
    widths = [
        next((at for at, cell in enumerate(cells) if _DATE_OR_TIME.match(cell)), len(cells))
        for cells in rows
    ]
    usual = {end, median_low([width for width in widths if width >= end] or [end])}
    has_name = titles[end : end + 1] not in ([], ["date"])
    # A row that has run into the next is twice as long.
    longest = 1.5 * median_low([len(cells) for cells in rows if len(cells) >= end] or [end])
    sound = [
        (has_name or width in usual) and len(cells) < longest
        for width, cells in zip(widths, rows, strict=True)
    ]
    return titles[:end], rows, sound


def _measurement(line: Line, date: str) -> Measurement:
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
        date,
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
