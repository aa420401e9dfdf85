"""A soil table to stations, one for each point."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time
from statistics import fmean, median
from typing import Any

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Reading, Station
from fieldapp.formats.stations import StationRows, is_yes, reading_of, station_of
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.records import Record, RecordTable, TablePart, in_range
from fieldapp.formats.table.times import NO_DATE, row_times
from fieldapp.formats.table.units import folded, spellings
from fieldapp.methods.soil.drift import MeterReading, air_at, nearest_air_readings
from fieldapp.methods.soil.setup import SoilSetup
from fieldapp.methods.soil.values import SHOWN_SI, SoilPosition, SoilValues

_TARGETS = {
    **dict.fromkeys(spellings("air|blank|воздух|повітря|aire"), "air"),
    **dict.fromkeys(spellings("zero|ноль|нуль|cero"), "zero"),
}
# The MS2B sensor works at 0.465 and 4.65 kHz.
_FREQUENCIES = {
    **dict.fromkeys(spellings("low|lf|l|нч|низкая|465|465 Hz|0.465|0.465 kHz|0.46|0.47"), "low"),
    **dict.fromkeys(spellings("high|hf|h|вч|высокая|4650|4650 Hz|4.65 kHz|4.6|4.7"), "high"),
}
_AS_WRITTEN = {
    "density_kgm3": "density",
    "spread_si": "spread",
    "air_before_si": "air_before",
    "air_after_si": "air_after",
    "air_share": "air_share",
}


def says_air(text: str) -> bool:
    """Whether a cell marks a reading of the air, or the zeroing of the meter."""
    return folded(text) in _TARGETS


def position_of(record: Record) -> SoilPosition:
    """What a row measured, and at which depth and frequency."""
    texts = record.texts
    said = (folded(texts.get(key, "")) for key in ("target", "horizon", "sample", "point"))
    target = next((_TARGETS[word] for word in said if word in _TARGETS), "sample")
    fields: dict[str, Any] = {"frequency": _frequency(record)}
    if target != "sample" and texts.get("target") != "sample":
        return SoilPosition(**fields, target=target)
    ends_m = [depth for key in ("top", "bottom") if (depth := record.value(key)) is not None]
    depth_m = record.value("depth")
    fields |= {
        "horizon": texts.get("horizon", ""),
        "sample": texts.get("sample", ""),
        "depth_m": fmean(ends_m) if depth_m is None and ends_m else depth_m,
        "mass_kg": record.value("mass") or None,
        "remanence_am": record.value("remanence"),
    }
    with in_range(record):
        return SoilPosition.model_validate(fields)


def moment_of(record: Record, is_raw: bool, clock_s: float | None) -> MeterReading | None:
    """A row's position and values.

    None if it holds no reading. `is_raw` prefers a `reading` to what was worked out from it.
    """
    lows = ("reading", "low", "mass_low") if is_raw else ("low", "mass_low", "reading")
    key = next((key for key in (*lows, "high", "mass_high") if key in record.stacks), None)
    if key is None:
        return None
    position, stack = position_of(record), [number.value for number in record.stacks[key]]
    fields: dict[str, Any] = {
        name: record.value(column_key) for name, column_key in _AS_WRITTEN.items()
    }
    fields |= {name: is_yes(record, name) for name in ("overflow", "corrected", "per_mass")}
    fields["per_mass"] |= key.startswith("mass")
    fields["reading_si"] = fmean(stack)
    fields["step_si"] = record.value("step_si") or min(number.step for number in record.stacks[key])
    fields["clock_s"] = clock_s
    if len(stack) > 1:
        fields["spread_si"] = max(stack) - min(stack)
    if key.endswith("high"):
        position = position.model_copy(update={"frequency": "high"})
    else:
        high = _mean(record, "mass_high" if key == "mass_low" else "high")
        fields["high_reading_si"] = record.value("high_reading") if high is None else high
    per_mass = _mean(record, "mass_low")
    if key == "low" and per_mass and not (fields["density_kgm3"] or position.mass_kg):
        fields["density_kgm3"] = abs(fields["reading_si"] / per_mass)
    fields["density_kgm3"] = fields["density_kgm3"] or None
    with in_range(record):
        values = SoilValues.model_validate(fields)
    return MeterReading(position, values, record.texts.get("utc"), is_yes(record, "struck"))


def _mean(record: Record, key: str) -> float | None:
    return fmean(number.value for number in record.stacks[key]) if key in record.stacks else None


def _frequency(record: Record) -> str:
    text = record.texts.get("frequency", "low")
    if folded(text) not in _FREQUENCIES:
        cause = _(
            "the frequency {cell} is neither LF nor HF. Write one of those.", cell=quoted(text)
        )
        raise UserError(at_row(record.row, cause))
    return _FREQUENCIES[folded(text)]


_Key = tuple[str, ...]
_MEASURED = ("reading", "low", "high", "mass_low", "mass_high")
_AIRS = ("air_before", "air_after")
# No pit is sampled in fractions of a centimetre, and only down to this.
_SHALLOWEST_PIT_M = 0.03


def read_points(table: RecordTable, file: str, stem: str) -> tuple[list[Station], list[str]]:
    """Return the stations, and a warning for all that is left out or assumed."""
    warnings: list[str] = []
    groups: dict[_Key, StationRows] = {}
    rows: list[tuple[_Key, Record, MeterReading]] = []
    for part in table.parts:
        warnings += _checked_columns(part)
        is_raw = _has_raw_readings(part)
        named = _named(_with_air_units(part), stem)
        for (key, record), clock_s in zip(named, _clocks_s(part), strict=True):
            if moment := moment_of(record, is_raw, clock_s):
                rows.append((key, record, moment))
                groups.setdefault(key, StationRows(key[3], key[2], part, True)).records.append(
                    record
                )
            else:
                warnings.append(at_row(record.row, _("it has no susceptibility, and is left out.")))
    moments = [moment for _key, _record, moment in rows]
    if not any(part.is_exported for part in table.parts):
        moments = list(_with_shared_air(moments, [key for key, _record, _moment in rows]))
    readings: dict[_Key, list[Reading]] = {}
    for (key, record, _moment), moment in zip(rows, moments, strict=True):
        reading = reading_of(record, moment.position.as_json(), moment.values.as_json(), file)
        readings.setdefault(key, []).append(reading)
    if moments and all(moment.values.corrected for moment in moments):
        warnings.append(_("there are no air readings, so the values are taken as free of drift."))
    has_sites = len({key[0] for key in groups}) > 1
    stations = []
    for key, group in groups.items():
        group.line = group.line or " ".join(filter(None, key[:2] if has_sites else key[1:2]))
        stations.append(station_of(group, "soil", _setup(key, group), readings[key], walks=False))
    return stations, list(dict.fromkeys(warnings))


def _clocks_s(part: TablePart) -> list[float | None]:
    if "time" not in part.columns:
        return [record.value("clock_s") for record in part.records]
    start = datetime.combine(NO_DATE, time())
    return [(moment - start).total_seconds() if moment else None for moment in row_times(part).at]


def _has_raw_readings(part: TablePart) -> bool:
    """A bare `reading` may as well count the rows."""
    if part.units.get("reading"):
        return True
    stacks = (record.stacks.get("reading", ()) for record in part.records)
    read = [round(number.value / SHOWN_SI, 6) for stack in stacks for number in stack]
    counts = read == list(range(1, len(read) + 1))
    return not counts and any(key in part.columns for key in _AIRS)


def _named(part: TablePart, stem: str) -> Iterator[tuple[_Key, Record]]:
    """The site, plot, line, point and number. A name written once holds for the rows under it."""
    columns = ("site", "plot", "line", "station" if "station" in part.columns else "point")
    names = dict.fromkeys(columns, "")
    keys: list[_Key | None] = []
    for record in part.records:
        row_names = {key: record.texts.get(key, "") for key in columns}
        row_names[columns[-1]] = row_names[columns[-1]] or record.texts.get("station", "")
        if part.is_exported:
            names = row_names
        elif not says_air(row_names[columns[-1]]):
            names |= {key: text for key, text in row_names.items() if text}
        *where, point = names.values()
        point = point or ("" if columns[-1] in part.columns else record.texts.get("profile", stem))
        keys.append((*where, point, record.texts.get("station_number", "")) if point else None)
    # The air that opens a table belongs to its first point.
    first = next(filter(None, keys), ("", "", "", stem, ""))
    return zip((key or first for key in keys), part.records, strict=True)


def _with_shared_air(
    moments: Sequence[MeterReading], keys: Sequence[_Key]
) -> Iterator[MeterReading]:
    """A sample keeps the air that was read under another point's name."""
    has_air = any(
        moment.position.is_air
        or (moment.values.air_before_si, moment.values.air_after_si) != (None, None)
        for moment in moments
    )
    for index, (moment, around) in enumerate(
        zip(moments, nearest_air_readings(moments), strict=True)
    ):
        update: Json = {} if has_air else {"corrected": True}
        if not moment.position.is_air and any(
            n is not None and keys[n] != keys[index] for n in around
        ):
            air = air_at(moments, index, *around)
            update = {"air_before_si": air.before_si, "air_after_si": air.after_si}
            update = {**update, "air_share": air.share}
        yield replace(moment, values=moment.values.model_copy(update=update))


def _with_air_units(part: TablePart) -> TablePart:
    """Air with no unit of its own is in that of the samples, as one meter read both."""
    column = next((part.columns[key] for key in _MEASURED if key in part.columns), None)
    if not (column and column.unit):
        return part
    scales = {
        key: column.unit.scale / air.quantity.dimension.usual.scale
        for key, air in part.columns.items()
        if key in _AIRS and not part.units[key] and air.quantity and air.quantity.dimension
    }
    records = (
        replace(
            record,
            numbers={
                key: replace(number, value=number.value * scales.get(key, 1))
                for key, number in record.numbers.items()
            },
        )
        for record in part.records
    )
    return replace(part, records=tuple(records))


def _checked_columns(part: TablePart) -> Iterator[str]:
    """Warn of a unit that is assumed, and refuse where the numbers speak against it."""
    for key, column in part.columns.items():
        dimension = column.quantity.dimension if column.quantity else None
        if column.label:
            cause = _("points side by side aren't read. Put them under one another, by a column.")
            raise UserError(at_row(part.header_row, cause))
        if not dimension or part.units[key] or key not in (*_MEASURED, "depth", "remanence"):
            continue
        sizes = [
            abs(number.value) for record in part.records for number in record.stacks.get(key, ())
        ]
        depths_m = [
            depth for record in part.records if key == "depth" and (depth := record.value(key))
        ]
        is_small = bool(sizes) and 0 < median(sizes) < dimension.usual.scale
        if is_small or (len(set(depths_m)) > 1 and max(depths_m) < _SHALLOWEST_PIT_M):
            cause = _(
                "column {column} has no unit, and is too small to be in {unit}. Write its "
                "unit in the title, or name it with {option.columns}.",
                column=column.name,
                unit=dimension.usual.symbol,
            )
            raise UserError(at_row(part.header_row, cause))
        cause = _(
            "column {column} has no unit, and is taken to be in {unit}.",
            column=column.name,
            unit=dimension.usual.symbol,
        )
        yield at_row(part.header_row, cause)


def _setup(key: _Key, group: StationRows) -> Json:
    def first(name: str) -> float | None:
        return next(filter(None, (record.value(name) for record in group.records)), None)

    landscapes = (record.texts.get("landscape") for record in group.records)
    given = {"site": key[0], "plot": key[1], "landscape": next(filter(None, landscapes), "")}
    numbers = {"volume_cm3": first("volume"), "field_nt": first("field")}
    with in_range(group.records[0]):
        setup = SoilSetup.model_validate(
            {key: number for key, number in (given | numbers).items() if number}
        )
    return setup.model_dump(mode="json", exclude_unset=True)
