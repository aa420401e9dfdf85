"""The downloads of multi-electrode resistivity meters: Syscal, SuperSting, OhmPi and Lippmann."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median_low

from drivers.lippmann import FULL_SCALE_MV, RAIL_TOLERANCE
from drivers.ohmpi_replies import SATURATED_MA
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.instrument_rows import (
    BadRow,
    cells_of,
    delimiter_of,
    mismatched_cells,
    number_in,
)
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.units import LENGTH, folded, spellings
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.formats.meter_download import (
    BadRows,
    ElectrodePoint,
    MeterDownload,
    MeterReading,
    MeterRow,
    body_rows,
    most_cells,
    sections,
    with_remote,
)
from fieldapp.methods.ves.values import rounding_pct

# It shows microvolts, so rounding alone is half a percent here.
_SYSCAL_WEAK_V = 1e-4
_SYSCAL_VOLTAGE = ("Vp", "VMN (mV)", "Vp (mV)", "VMN")
_SYSCAL_CURRENT = ("In", "IAB (mA)", "In (mA)", "IAB")
_SYSCAL_RESISTIVITY = ("Rho", "Rho (Ohm.m)")
_SYSCAL_MARKS = (
    ("Spa.1", "Spa.2"),
    ("El-array", "xA(m)"),
    ("xA(m)", "VMN (mV)", "IAB (mA)", "Dev."),
)
# These may hold spaces, so where spaces part the cells, those after them can't be placed.
_SYSCAL_TEXTS = frozenset({"date", "name", "cole"})
_SYSCAL_FIGURES = re.compile(r"\d[.,]|[.,]\d|^[+-]?\d+$")
_SYSCAL_DATE_OR_TIME = re.compile(r"\d+[./:-]\d+[./:-]\d")
# A sounding's two lengths are believed if they give the meter's resistivity this closely.
_SYSCAL_SOUNDING_TOLERANCE = 0.05


def is_syscal_header(line: str) -> bool:
    titles = set(map(folded, cells_of(line, delimiter_of(line))))
    return any(titles.issuperset(map(folded, marks)) for marks in _SYSCAL_MARKS)


def read_syscal(lines: Sequence[str], header: int) -> MeterDownload:
    """Read IRIS Syscal readings, as Prosys II and III export them."""
    measurements, bad_rows = [], BadRows()
    for heading, rows in sections(lines, header, is_syscal_header):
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
                line = MeterRow(row, dict(zip(titles, cells, strict=False)))
                dates = filter(_SYSCAL_DATE_OR_TIME.match, cells[len(titles) :])
                measurements.append(_syscal_measurement(line, line.text("Date") or next(dates, "")))
    return MeterDownload("Syscal", _SYSCAL_WEAK_V, measurements, bad_rows)


def _between_spaces(
    titles: Sequence[str], rows: Sequence[list[str]]
) -> tuple[list[str], list[list[str]], list[bool]]:
    """The titles and cells that can be placed, and whether each row's stand in their columns."""
    titles = [title for title in titles if title not in {"elarray", ""}]
    end = next((at for at, title in enumerate(titles) if title in _SYSCAL_TEXTS), len(titles))
    # The array's name comes first, in any number of words. A spoilt number is none of them.
    rows = [
        cells[next((at for at, cell in enumerate(cells) if _SYSCAL_FIGURES.search(cell)), 0) :]
        for cells in rows
    ]
    # Nothing marks a lost or a gained cell, but the date or the row's end then moves.
    widths = [
        next((at for at, cell in enumerate(cells) if _SYSCAL_DATE_OR_TIME.match(cell)), len(cells))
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


def _syscal_measurement(line: MeterRow, date: str) -> MeterReading:
    points = [
        (
            line.needed(f"Spa.{number}", f"x{letter}(m)"),
            line.value(f"Spa.{number + 4}", f"y{letter}(m)") or 0,
            line.value(f"Spa.{number + 8}", f"z{letter}(m)") or 0,
        )
        for number, letter in enumerate("ABMN", 1)
    ]
    voltage, current = line.number(*_SYSCAL_VOLTAGE), line.number(*_SYSCAL_CURRENT)
    measurement = MeterReading(
        line.row,
        with_remote(points),
        line.value(*_SYSCAL_VOLTAGE, scale=1e-3),
        line.value(*_SYSCAL_CURRENT, scale=1e-3),
        rounding_pct(voltage, current) if voltage and current else 0,
        line.number(*_SYSCAL_RESISTIVITY),
        {
            "deviation_pct": line.value("Dev.", "Dev. (%)", "Dev. Rho (%)"),
            "chargeability_mvv": line.value("M", "M (mV/V)"),
            "sp_v": line.value("Sp", "SP (mV)", scale=1e-3),
        },
        date,
    )
    return _as_sounding(measurement) if points[2] == points[3] else measurement


def _as_sounding(measurement: MeterReading) -> MeterReading:
    """With M and N in one place, the first two lengths may be AB/2 and MN/2."""
    ab2_m, mn2_m = (point[0] if point else 0 for point in measurement.points[:2])
    if not (
        0 < mn2_m < ab2_m
        and measurement.voltage_v
        and measurement.current_a
        and measurement.rhoa_ohmm
    ):
        return measurement
    rhoa_ohmm = (
        math.pi
        * (ab2_m**2 - mn2_m**2)
        / (2 * mn2_m)
        * measurement.voltage_v
        / measurement.current_a
    )
    if not math.isclose(rhoa_ohmm, measurement.rhoa_ohmm.value, rel_tol=_SYSCAL_SOUNDING_TOLERANCE):
        return measurement
    return replace(measurement, points=tuple((x_m, 0, 0) for x_m in (-ab2_m, ab2_m, -mn2_m, mn2_m)))


# As for other meters of its class: the file doesn't give the receiver's floor.
_SUPERSTING_WEAK_V = 1e-4
_SUPERSTING_TITLES = [
    folded(title)
    for title in (
        *("number", "user", "date", "time", "resistance", "error", "current", "rho", "name"),
        *(axis + letter for letter in "ABMN" for axis in "xyz"),
    )
]
_SUPERSTING_RECORD = re.compile(r'[\s"]*\d+[\s"]*[,;\t][\s"]*[A-Za-z]')
_SUPERSTING_TIME = re.compile(r"\d\d?:\d\d:\d\d")
_SUPERSTING_UNIT = re.compile(r"Units?: *(\w+)")
_SUPERSTING_COUNT = re.compile(r"Records: *(\d{1,9})")


def is_supersting_header(line: str) -> bool:
    return "advanced geosciences" in line.lower() and "sting" in line.lower()


def read_supersting(lines: Sequence[str], header: int) -> MeterDownload:
    """Read AGI Sting and SuperSting .stg files."""
    measurements, bad_rows = [], BadRows()
    scale, announced, in_heading = 1.0, 0, True
    # Downloads that were joined end to end each have a heading, with a unit of their own.
    for row, text in body_rows(lines, header):
        cells = cells_of(text, delimiter_of(text))
        is_record = (
            _SUPERSTING_RECORD.match(text) or sum(map(bool, cells)) > len(_SUPERSTING_TITLES) / 2
        )
        in_heading = is_supersting_header(text) or (in_heading and not is_record)
        if count := _SUPERSTING_COUNT.search(text):
            announced += int(count[1])
        elif not (in_heading or _SUPERSTING_UNIT.search(text)):
            with bad_rows.catching(row, text):
                # Two times show a row that has run into the next.
                if len(cells) < len(_SUPERSTING_TITLES) or len(_SUPERSTING_TIME.findall(text)) > 1:
                    raise mismatched_cells()
                line = MeterRow(row, dict(zip(_SUPERSTING_TITLES, cells, strict=False)))
                measurements.append(_supersting_measurement(line, scale))
        if unit := _SUPERSTING_UNIT.search(text):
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
    return MeterDownload(
        "SuperSting",
        _SUPERSTING_WEAK_V,
        measurements,
        bad_rows,
        serial[1] if serial else "",
        warnings,
    )


def _metres_per_unit(name: str, row: int) -> float:
    if unit := LENGTH.unit(name):
        return unit.scale
    cause = _("{unit} is no known unit. Write meter or feet.", unit=quoted(name))
    raise UserError(at_row(row, cause))


def _supersting_measurement(line: MeterRow, scale: float) -> MeterReading:
    points = []
    for letter in "ABMN":
        x_m, y_m, z_m = (round(line.needed(axis + letter) * scale, 9) for axis in "xyz")
        points.append((x_m, y_m, z_m))
    resistance, current_a = line.number("resistance"), line.value("current", scale=1e-3)
    return MeterReading(
        line.row,
        with_remote(points),
        None if resistance is None or current_a is None else resistance.value * current_a,
        current_a,
        resistance.rounding_pct if resistance else 0,
        line.number("rho"),
        {"deviation_pct": line.value("error", scale=0.1)},
        line.text("date"),
    )


_OHMPI_NEEDED = spellings("a|b|m|n|vmn [mV]")
_OHMPI_OWN = spellings("nb_stack|injection_duration [ms]|inj time [ms]|cmd_id|rab [kOhm]")
_OHMPI_CURRENT = ("iab [mA]", "I [mA]")
# Blank cells at the end of a row may be dropped, but a row that lacks one of these is cut short.
_OHMPI_NEVER_BLANK = _OHMPI_NEEDED | spellings("iab [mA]|I [mA]|nb_stack")
# Its converter saturates near 48 mA, give or take the tolerance of the shunt.
_OHMPI_CEILING_A = (SATURATED_MA / 1e3, 0.0495)


def _ohmpi_titles(line: str) -> list[str]:
    return [folded(title) for title in cells_of(line, delimiter_of(line))]


def is_ohmpi_header(line: str) -> bool:
    titles = set(_ohmpi_titles(line))
    return titles >= _OHMPI_NEEDED and not titles.isdisjoint(_OHMPI_OWN)


def read_ohmpi(lines: Sequence[str], header: int, spacing_m: float | None) -> MeterDownload:
    """Read OhmPi's CSV files, which number the electrodes and don't give their spacing."""
    if spacing_m is None:
        cause = _(
            "OhmPi numbers its electrodes, and doesn't say how far apart they stood. "
            "Give that in metres, as in {option.spacing} 2."
        )
        raise UserError(at_row(header + 1, cause))
    measurements, bad_rows = [], BadRows()
    for heading, rows in sections(lines, header, is_ohmpi_header):
        delimiter, titles = delimiter_of(heading), _ohmpi_titles(heading)
        fewest = 1 + max(at for at, title in enumerate(titles) if title in _OHMPI_NEVER_BLANK)
        split = [cells_of(text, delimiter) for _row, text in rows]
        most = most_cells(titles, split, delimiter)
        for (row, text), cells in zip(rows, split, strict=True):
            with bad_rows.catching(row, text):
                if len(cells) < fewest or any(cells[most:]):
                    raise mismatched_cells()
                line = MeterRow(row, dict(zip(titles, cells, strict=False)))
                measurements.append(_ohmpi_measurement(line, spacing_m))
    return MeterDownload(
        "OhmPi", limits.WEAK_V, measurements, bad_rows, current_ceiling_a=_OHMPI_CEILING_A
    )


def _ohmpi_measurement(line: MeterRow, spacing_m: float) -> MeterReading:
    # Electrode 1 stands at 0 m, and electrode 0 is the remote one.
    numbers = [line.needed(letter) for letter in "abmn"]
    if not all(number >= 0 and number.is_integer() for number in numbers):
        raise BadRow(_("an electrode's number is negative or not whole"))
    voltage, current = line.number("vmn [mV]"), line.number(*_OHMPI_CURRENT)
    return MeterReading(
        line.row,
        tuple((round((number - 1) * spacing_m, 9), 0, 0) if number else None for number in numbers),
        line.value("vmn [mV]", scale=1e-3),
        line.value(*_OHMPI_CURRENT, scale=1e-3),
        rounding_pct(voltage, current) if voltage and current else 0,
        details={
            "deviation_pct": line.value("r_std [%]"),
            "sp_v": line.value("sp [mV]", "Ps [mV]", scale=1e-3),
            "stacks": line.value("nb_stack"),
        },
        date=line.text("time"),
    )


_LIPPMANN_CEILING_V = (
    FULL_SCALE_MV * (1 - RAIL_TOLERANCE) / 1e3,
    FULL_SCALE_MV * (1 + RAIL_TOLERANCE) / 1e3,
)
_LIPPMANN_HEADER = re.compile(r"\s*\*\s*num\s+A\s+B\s+M\s+N\s", re.IGNORECASE)
_LIPPMANN_ELECTRODE = re.compile(
    r"\s*\*\s*Electrode\s*\[\s*(\d{1,6})\s*\][^=]*=\s*(\S+)\s+(\S+)\s+(\S+)"
)


def is_lippmann_header(line: str) -> bool:
    return _LIPPMANN_HEADER.match(line) is not None


def read_lippmann(lines: Sequence[str], header: int) -> MeterDownload:
    """Read Lippmann 4point light .tx0 files, as GeoTest writes them."""
    # Electrode 0 is the remote one.
    electrodes: dict[float, ElectrodePoint | None] = {0: None}
    measurements, bad_rows = [], BadRows()
    titles: list[str] = []
    widths = [len(text.split()) for text in lines[header:] if text.lstrip()[:1].isdigit()]
    usual_width = median_low(widths or [0])
    for row, text in body_rows(lines, 0):
        with bad_rows.catching(row, text):
            if match := _LIPPMANN_ELECTRODE.match(text):
                x, y, z = map(number_in, match.groups()[1:])
                if x and y and z:
                    electrodes[int(match[1])] = x.value, y.value, z.value
            elif is_lippmann_header(text):
                titles = [folded(title) for title in text.replace("*", " ").split()]
            elif titles and not text.lstrip().startswith("*"):
                cells = text.split()
                if len(cells) not in {len(titles), max(len(titles), usual_width)}:
                    raise mismatched_cells()
                # Folding makes the frequency's neighbour `n` the electrode N. The first counts.
                line = MeterRow(row, dict(reversed(list(zip(titles, cells, strict=False)))))
                measurements.append(_lippmann_measurement(line, electrodes))
    weak_v = limits.WEAK_V_BY_METER["lippmann"]
    return MeterDownload(
        "Lippmann", weak_v, measurements, bad_rows, voltage_ceiling_v=_LIPPMANN_CEILING_V
    )


def _lippmann_measurement(
    line: MeterRow, electrodes: Mapping[float, ElectrodePoint | None]
) -> MeterReading:
    numbers = [line.needed(letter) for letter in "ABMN"]
    for number in numbers:
        if number not in electrodes:
            raise BadRow(_("the header gives no position for electrode {number:g}", number=number))
    voltage = line.number("U")
    return MeterReading(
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
