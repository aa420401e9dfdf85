"""A meter's download as soundings: the readings of one array about one midpoint."""

import re
import statistics
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath

import numpy as np
from pydantic import ValidationError

from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _
from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.formats.instrument_rows import BadRow
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.table.blocks import SUMMARIES
from fieldapp.formats.table.dates import days_by_row
from fieldapp.formats.table.messages import at_row, rows_summary
from fieldapp.formats.table.units import folded
from fieldapp.methods.ves.formats.geometry import as_wenner, spacing_of
from fieldapp.methods.ves.formats.meter_download import (
    ElectrodePoint,
    MeterDownload,
    MeterReading,
    distances_m,
    electrodes_of,
    stray_rows,
    with_clipping,
)
from fieldapp.methods.ves.formats.meter_makers import (
    is_lippmann_header,
    is_ohmpi_header,
    is_supersting_header,
    is_syscal_header,
    read_lippmann,
    read_ohmpi,
    read_supersting,
    read_syscal,
)
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.methods.ves.values import VesValues
from fieldapp.physics.arrays import Floats

# A title or two may stand above a header. Lippmann's follows its list of electrodes.
_HEADER_WITHIN = 12
_MIDPOINT_DECIMALS = 3
_HEADER_TESTS = (is_syscal_header, is_supersting_header, is_ohmpi_header)

_Placed = tuple[MeterReading, Spacing]


def is_download(text: str) -> bool:
    return _header(text) is not None


def read_download(text: str, file: str, options: ReadOptions) -> ParsedStations:
    """Read a download of any known maker. Bad rows are left out, with a warning each."""
    lines, header = text.replace("\N{NO-BREAK SPACE}", " ").split("\n"), _header(text) or 0
    sums = [row for row, line in enumerate(lines, 1) if row > header + 1 and _sums_up(line)]
    for row in sums:
        lines[row - 1] = ""
    if is_ohmpi_header(lines[header]):
        download = read_ohmpi(lines, header, options.spacing_m)
    elif is_lippmann_header(lines[header]):
        download = read_lippmann(lines, header)
    elif is_syscal_header(lines[header]):
        download = read_syscal(lines, header)
    else:
        download = read_supersting(lines, header)
    left_out = download.bad_rows
    usable = _usable_measurements(download)
    days, date_warnings = days_by_row({measurement.row: measurement.date for measurement in usable})
    stations = list(_stations(download, usable, file, days)) if usable else []
    if not stations:
        raise _no_readings(download, header + 1)
    read_notes = [_("A download from {instrument}.", instrument=download.instrument)]
    if len({station.place.x_m for station in stations}) > 1:
        read_notes.append(
            _(
                "This is a multi-electrode line. Its rows are grouped into soundings by their "
                "midpoint and array, and each is taken as layered ground."
            )
        )
    used = {measurement.row for measurement in usable} - left_out.keys()
    read_notes.append(rows_summary(used, left_out.keys()))
    warnings = [
        at_row(row, _("{why}, so it is left out.", why=why))
        for row, why in sorted(left_out.items())
    ]
    warnings += [at_row(row, _("it sums up the table, and is left out.")) for row in sums]
    return ParsedStations(stations, read_notes, [*download.warnings, *warnings, *date_warnings])


def _sums_up(line: str) -> bool:
    """A download that has been through a spreadsheet may have gained a row of totals."""
    words = re.match(r"\W*([^\W\d]+(?: [^\W\d]+)?)", line)
    return words is not None and folded(words[1]) in SUMMARIES


def _header(text: str) -> int | None:
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    for index, line in enumerate(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN]):
        if any(is_header(line) for is_header in _HEADER_TESTS):
            return index
    for match in re.finditer(r"^ *\*.*", text, re.MULTILINE) if "*" in text else ():
        if is_lippmann_header(match[0]):
            return text.count("\n", 0, match.start())
    return None


def _usable_measurements(download: MeterDownload) -> list[MeterReading]:
    """The rows with a reading on the line. The others join the download's bad rows."""
    left_out = download.bad_rows
    for measurement in download.measurements:
        if why := _skip_reason(measurement):
            left_out[measurement.row] = why
        elif not (any(measurement.points[:2]) and any(measurement.points[2:])):
            left_out[measurement.row] = _("it lacks the position of an electrode")
    usable = [
        measurement for measurement in download.measurements if measurement.row not in left_out
    ]
    left_out |= dict.fromkeys(stray_rows(usable), _("an electrode stands off the line"))
    return [measurement for measurement in usable if measurement.row not in left_out]


def _no_readings(download: MeterDownload, header_row: int) -> UserError:
    unread = {measurement.row for measurement in download.measurements if _skip_reason(measurement)}
    if faulty := download.bad_rows.keys() - unread:
        row = min(faulty)
        cause = _(
            "{why}, and no other row holds a reading. Mend the file, or download it again.",
            why=download.bad_rows[row],
        )
        return UserError(at_row(row, cause))
    cause = _("no row has both a voltage and a current. Export the file again with them.")
    return UserError(at_row(header_row, cause))


def _skip_reason(measurement: MeterReading) -> str | None:
    if measurement.voltage_v is None or measurement.current_a is None:
        return _("it has no reading")
    if not measurement.current_a:
        return _("the current is zero")
    return None if measurement.voltage_v else _("the voltage is zero")


def _stations(
    download: MeterDownload, usable: Sequence[MeterReading], file: str, days: Mapping[int, str]
) -> Iterator[Station]:
    places_m = distances_m(usable)
    # Out of its IP mode a meter still fills that column, with zeros.
    with_ip = any(measurement.details.get("chargeability_mvv") for measurement in usable)
    placed: list[_Placed] = []
    values: dict[int, VesValues] = {}
    for measurement in with_clipping(download, usable):
        with download.bad_rows.catching(measurement.row):
            values[measurement.row] = _values(download, measurement, with_ip)
            placed.append((measurement, _spacing(measurement, places_m)))
    groups: dict[tuple[float, Array], list[_Placed]] = {}
    for measurement, spacing in _with_wenner(placed):
        groups.setdefault((_midpoint_m(spacing), spacing.array), []).append((measurement, spacing))
    several_arrays = len({array for _x_m, array in groups}) > 1
    stem, relief = PurePath(file).stem, _relief(places_m)
    for (x_m, array), members in sorted(groups.items(), key=lambda item: item[0][::-1]):
        elevation_m = round(float(np.interp(x_m, *relief)), _MIDPOINT_DECIMALS) if relief else None
        place = Place(x_m=x_m, elevation_m=elevation_m)
        # A line is interpreted as a whole, so each array makes one of its own.
        line = f"{stem} {array.value}" if several_arrays else stem
        name = f"x={x_m:.10g}" + f" {array.value}" * several_arrays
        if len(groups) == 1:
            name, line = stem, ""
        readings = tuple(
            Reading(
                spacing.as_json(),
                values[measurement.row].as_json(),
                _origin(download, file, measurement.row, days),
            )
            for measurement, spacing in members
        )
        yield Station("ves", name, line, place, {"array": array.value}, readings=readings)


def _spacing(measurement: MeterReading, places_m: Mapping[ElectrodePoint, float]) -> Spacing:
    try:
        return spacing_of(electrodes_of(measurement, places_m), None)
    except ValidationError as error:
        raise BadRow(first_problem(error)) from None


def _with_wenner(placed: Sequence[_Placed]) -> list[_Placed]:
    """The whole line decides, since a Schlumberger line has a Wenner spread for its first level."""
    nested = {
        measurement.row: spacing
        for measurement, spacing in placed
        if spacing.array is Array.SCHLUMBERGER
    }
    renamed = dict(zip(nested, as_wenner(list(nested.values())), strict=True))
    return [(measurement, renamed.get(measurement.row, spacing)) for measurement, spacing in placed]


def _midpoint_m(spacing: Spacing) -> float:
    """Halfway between the pairs' centres. With three electrodes it is the middle of the pair."""
    pairs = [
        [x_m for x_m in pair if x_m is not None]
        for pair in (spacing.electrodes[:2], spacing.electrodes[2:])
    ]
    whole = [pair for pair in pairs if len(pair) == 2] or pairs
    return round(statistics.fmean(map(statistics.fmean, whole)), _MIDPOINT_DECIMALS) + 0.0


def _relief(places_m: Mapping[ElectrodePoint, float]) -> tuple[Floats, Floats] | None:
    """Distances along the line, and their heights. A file with no topography has zeros."""
    along_m, heights_m = np.array(
        sorted((at_m, point[2]) for point, at_m in places_m.items())
    ).T.copy()
    return (along_m, heights_m) if heights_m.any() else None


def _values(download: MeterDownload, measurement: MeterReading, with_ip: bool) -> VesValues:
    fields = {
        **measurement.details,
        "voltage_v": measurement.voltage_v,
        "current_a": measurement.current_a,
        "rounding_pct": measurement.rounding_pct,
        "weak_v": download.weak_v,
    }
    if deviation_pct := fields.get("deviation_pct"):
        # OhmPi gives it the sign of the voltage.
        fields["deviation_pct"] = abs(deviation_pct)
    if not with_ip:
        fields["chargeability_mvv"] = None
    if measurement.rhoa_ohmm:
        fields["written_rhoa_ohmm"] = measurement.rhoa_ohmm.value
        fields["written_rounding_pct"] = measurement.rhoa_ohmm.rounding_pct
    try:
        return VesValues.model_validate(fields)
    except ValidationError as error:
        raise BadRow(first_problem(error)) from None


def _origin(download: MeterDownload, file: str, row: int, days: Mapping[int, str]) -> Origin:
    return Origin(
        instrument=download.instrument,
        serial_number=download.serial_number,
        file=file,
        row=row,
        day=days.get(row),
    )
