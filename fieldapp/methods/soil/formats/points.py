"""A soil table to stations, one for each point."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, time
from statistics import median

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Reading, Station
from fieldapp.formats.stations import Group, reading_of, station_of
from fieldapp.formats.table.messages import at_row
from fieldapp.formats.table.records import Part, Record, Table, in_range
from fieldapp.formats.table.times import NO_DATE, moments_of
from fieldapp.methods.soil.drift import Moment, air_at, neighbours
from fieldapp.methods.soil.formats.rows import moment_of, says_air
from fieldapp.methods.soil.setup import Setup
from fieldapp.methods.soil.values import SHOWN_SI

_Key = tuple[str, ...]
_MEASURED = ("reading", "low", "high", "mass_low", "mass_high")
_AIRS = ("air_before", "air_after")
# No pit is sampled in fractions of a centimetre, and only down to this.
_SHALLOWEST_PIT_M = 0.03


def read_points(table: Table, file: str, stem: str) -> tuple[list[Station], list[str]]:
    """Return the stations, and a warning for all that is left out or assumed."""
    warnings: list[str] = []
    groups: dict[_Key, Group] = {}
    rows: list[tuple[_Key, Record, Moment]] = []
    for part in table.parts:
        warnings += _checked_columns(part)
        is_raw = _has_raw_readings(part)
        named = _named(_with_air_units(part), stem)
        for (key, record), clock_s in zip(named, _clocks_s(part), strict=True):
            if moment := moment_of(record, is_raw, clock_s):
                rows.append((key, record, moment))
                groups.setdefault(key, Group(key[3], key[2], part, True)).records.append(record)
            else:
                warnings.append(at_row(record.row, _("it has no susceptibility, and is left out.")))
    moments = [moment for _key, _record, moment in rows]
    if not any(part.is_exported for part in table.parts):
        moments = list(_with_shared_air(moments, [key for key, _record, _moment in rows]))
    readings: dict[_Key, list[Reading]] = {}
    for (key, record, _moment), one in zip(rows, moments, strict=True):
        reading = reading_of(record, one.position.as_json(), one.values.as_json(), file)
        readings.setdefault(key, []).append(reading)
    if moments and all(one.values.corrected for one in moments):
        warnings.append(_("there are no air readings, so the values are taken as free of drift."))
    has_sites = len({key[0] for key in groups}) > 1
    stations = []
    for key, group in groups.items():
        group.line = group.line or " ".join(filter(None, key[:2] if has_sites else key[1:2]))
        stations.append(station_of(group, "soil", _setup(key, group), readings[key], walks=False))
    return stations, list(dict.fromkeys(warnings))


def _clocks_s(part: Part) -> list[float | None]:
    if "time" not in part.columns:
        return [record.value("clock_s") for record in part.records]
    start = datetime.combine(NO_DATE, time())
    return [(one - start).total_seconds() if one else None for one in moments_of(part).at]


def _has_raw_readings(part: Part) -> bool:
    """A bare `reading` may as well count the rows."""
    if part.units.get("reading"):
        return True
    stacks = (record.stacks.get("reading", ()) for record in part.records)
    read = [round(one.value / SHOWN_SI, 6) for stack in stacks for one in stack]
    counts = read == list(range(1, len(read) + 1))
    return not counts and any(key in part.columns for key in _AIRS)


def _named(part: Part, stem: str) -> Iterator[tuple[_Key, Record]]:
    """The site, plot, line, point and number. A name written once holds for the rows under it."""
    columns = ("site", "plot", "line", "station" if "station" in part.columns else "point")
    names = dict.fromkeys(columns, "")
    keys: list[_Key | None] = []
    for record in part.records:
        own = {key: record.texts.get(key, "") for key in columns}
        own[columns[-1]] = own[columns[-1]] or record.texts.get("station", "")
        if part.is_exported:
            names = own
        elif not says_air(own[columns[-1]]):
            names |= {key: text for key, text in own.items() if text}
        *where, point = names.values()
        point = point or ("" if columns[-1] in part.columns else record.texts.get("profile", stem))
        keys.append((*where, point, record.texts.get("station_number", "")) if point else None)
    # The air that opens a table belongs to its first point.
    first = next(filter(None, keys), ("", "", "", stem, ""))
    return zip((key or first for key in keys), part.records, strict=True)


def _with_shared_air(moments: Sequence[Moment], keys: Sequence[_Key]) -> Iterator[Moment]:
    """A sample keeps the air that was read under another point's name."""
    has_air = any(
        one.position.is_air or (one.values.air_before_si, one.values.air_after_si) != (None, None)
        for one in moments
    )
    for index, (one, around) in enumerate(zip(moments, neighbours(moments), strict=True)):
        update: Json = {} if has_air else {"corrected": True}
        if not one.position.is_air and any(
            n is not None and keys[n] != keys[index] for n in around
        ):
            air = air_at(moments, index, *around)
            update = {"air_before_si": air.before_si, "air_after_si": air.after_si}
            update = {**update, "air_share": air.share}
        yield replace(one, values=one.values.model_copy(update=update))


def _with_air_units(part: Part) -> Part:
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
                key: replace(one, value=one.value * scales.get(key, 1))
                for key, one in record.numbers.items()
            },
        )
        for record in part.records
    )
    return replace(part, records=tuple(records))


def _checked_columns(part: Part) -> Iterator[str]:
    """Warn of a unit that is assumed, and refuse where the numbers speak against it."""
    for key, column in part.columns.items():
        dimension = column.quantity.dimension if column.quantity else None
        if column.label:
            cause = _("points side by side aren't read. Put them under one another, by a column.")
            raise UserError(at_row(part.header_row, cause))
        if not dimension or part.units[key] or key not in (*_MEASURED, "depth", "remanence"):
            continue
        sizes = [abs(one.value) for record in part.records for one in record.stacks.get(key, ())]
        depths_m = [one for record in part.records if key == "depth" and (one := record.value(key))]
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


def _setup(key: _Key, group: Group) -> Json:
    def first(name: str) -> float | None:
        return next(filter(None, (one.value(name) for one in group.records)), None)

    landscapes = (one.texts.get("landscape") for one in group.records)
    given = {"site": key[0], "plot": key[1], "landscape": next(filter(None, landscapes), "")}
    numbers = {"volume_cm3": first("volume"), "field_nt": first("field")}
    with in_range(group.records[0]):
        setup = Setup.model_validate({key: one for key, one in (given | numbers).items() if one})
    return setup.model_dump(mode="json", exclude_unset=True)
