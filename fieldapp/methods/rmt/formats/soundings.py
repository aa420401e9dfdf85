"""A table of frequencies to RMT stations."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.formats.options import ReadOptions
from fieldapp.formats.stations import (
    StationRows,
    groups_of,
    join_pages,
    number_unnamed,
    reading_of,
    station_of,
)
from fieldapp.formats.table.blocks import blocks_in
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.messages import NoReadings, at_row, out_of_range, quoted, row_ranges
from fieldapp.formats.table.records import Record, RecordTable, TablePart, in_range
from fieldapp.formats.table.vocabulary import ColumnRole
from fieldapp.methods.files import get_files
from fieldapp.methods.rmt.formats import rows
from fieldapp.methods.rmt.formats.edi import in_third_quadrant, opposite_deg
from fieldapp.methods.rmt.formats.vocabulary import COMPONENT_NAMES, VOCABULARY
from fieldapp.methods.rmt.values import SpectralLine

_TIPPER_KEYS = ("tipper_abs", "tipper_phase", "tipper_error")
_PLACE_KEYS = ("x", "y", "distance")
_LOGARITHM = re.compile(r"(?:log(?:10)?|lg|ln)[\W_]", re.IGNORECASE)
# Water has 81, and no ground has much more.
_HIGHEST_PERMITTIVITY = 100


def is_rmt_table(grid: Grid, options: ReadOptions) -> bool:
    """Whether a table is placed by frequencies or periods, with no spacings beside them."""
    blocks = blocks_in(grid, VOCABULARY, options.columns)
    titles = [column.title for block in blocks for column in block.columns if not column.assigned]
    of_ves = filter(None, map(get_files("ves").vocabulary.meaning, titles))
    is_named = any(options.columns or block.header for block in blocks)
    return is_named and not any(meaning.quantity.role is ColumnRole.POSITION for meaning in of_ves)


def read_soundings(table: RecordTable, file: str, stem: str) -> tuple[list[Station], list[str]]:
    """Return the stations, and a warning for each row that is left out or changed."""
    for part in table.parts:
        _check_columns(part)
    groups = number_unnamed(join_pages(groups_of(_by_component(table.parts), stem), _line_of))
    warnings: list[str] = []
    stations = [
        _sounding(at_place, file, warnings) for group in groups for at_place in _by_place(group)
    ]
    return [station for station in stations if station.readings], list(dict.fromkeys(warnings))


def _check_columns(part: TablePart) -> None:
    columns = part.columns.values()
    if not any(
        column.role is ColumnRole.READING or column.key == "tipper_abs" for column in columns
    ):
        cause = _(
            "no column is known to hold a resistivity, phase or tipper. Name the "
            "columns, as in {option.columns} {example}.",
            example=VOCABULARY.example,
        )
        raise NoReadings(at_row(part.header_row, cause))
    # Beside the resistivities themselves, their logarithms are only one more column.
    has_rhoa = any(key.startswith("rhoa") for key in part.columns)
    for column in (*columns, *(() if has_rhoa else part.unused_numbers)):
        if (
            _LOGARITHM.match(column.title)
            and not column.assigned
            and column.role is not ColumnRole.DETAIL
        ):
            cause = _(
                "column {column} holds logarithms. Give the values themselves.", column=column.name
            )
            raise UserError(at_row(part.header_row, cause))
    frequency = part.columns.get("frequency")
    # Units are read without their case, and here that is a factor of a billion.
    if frequency and not frequency.assigned and re.search(r"mHz|мГц", frequency.title):
        cause = _(
            "column {column} may be in millihertz or megahertz. Write MHz, or give it in Hz.",
            column=frequency.name,
        )
        raise UserError(at_row(part.header_row, cause))


def _by_component(parts: Sequence[TablePart]) -> list[TablePart]:
    """Give xy and yx a record each, where they stand side by side in one row."""
    result: list[TablePart] = []
    for before, part in zip([None, *parts], parts, strict=False):
        component = rows.component_named(part.label)
        if not component:
            records = [single for record in part.records for single in _split(record, part)]
        elif before and rows.component_named(before.label) and _same_rows(before, part):
            has_tipper = before.columns.get("tipper_abs") != part.columns.get("tipper_abs")
            component_records = [
                _as_component(record, part, component, has_tipper) for record in part.records
            ]
            records = sorted(
                [*result.pop().records, *component_records], key=lambda record: record.row
            )
        else:
            records = [_as_component(record, part, component, True) for record in part.records]
        result.append(replace(part, label="" if component else part.label, records=tuple(records)))
    return result


def _same_rows(first: TablePart, other: TablePart) -> bool:
    return first.records[0].row == other.records[0].row


def _split(record: Record, part: TablePart) -> Iterator[Record]:
    components = [
        name for name in COMPONENT_NAMES if {f"rhoa_{name}", f"phase_{name}"} & set(part.columns)
    ]
    if not components:
        yield record
    elif components == ["yx"] and {"rhoa", "phase"} <= set(part.columns):
        components = ["xy", "yx"]
    for component in components:
        yield _as_component(record, part, component, component == components[0])


def _as_component(record: Record, part: TablePart, component: str, has_tipper: bool) -> Record:
    """A column that names no component serves any that has none of its own."""
    suffix = f"_{component}"
    numbers = {
        key: number
        for key, number in record.numbers.items()
        if key + suffix not in part.columns and (has_tipper or key not in _TIPPER_KEYS)
    }
    numbers |= {
        key.removesuffix(suffix): number for key, number in numbers.items() if key.endswith(suffix)
    }
    return replace(record, numbers=numbers, texts={**record.texts, "component": component})


def _line_of(record: Record) -> tuple[float | None, str | None]:
    return rows.frequency_hz_of(record), record.texts.get("component")


def _by_place(group: StationRows) -> list[StationRows]:
    """Where no column names the stations, as along a profile, each place is one."""
    if not group.part.columns.keys().isdisjoint(("station", "station_number")):
        return [group]
    places: dict[str, list[Record]] = {}
    name = ""
    for record in group.records:
        given = [key for key in _PLACE_KEYS if key in record.numbers]
        name = " ".join(f"{key}={record.value(key):.10g}" for key in given) or name
        places.setdefault(name, []).append(record)
    if len(places) == 1:
        return [group]
    line = group.line or group.name
    return [
        replace(group, name=name or group.name, line=line, records=records)
        for name, records in places.items()
    ]


def _sounding(group: StationRows, file: str, warnings: list[str]) -> Station:
    records = []
    for record in _filled_down(group.records):
        if why := rows.skip_reason(record):
            name = " ".join(filter(None, (group.name, record.texts.get("component"))))
            text = _("{why}, so it is left out of {station}.", why=why, station=quoted(name))
            warnings.append(at_row(record.row, text))
        else:
            records.append(record)
    warnings += _half_given(records)
    of_yx = [
        record
        for record in records
        if rows.component_of(record) == "yx" and not rows.is_logged(record)
    ]
    is_opposite = in_third_quadrant(record.value("phase") for record in of_yx)
    if is_opposite:
        text = _(
            "the yx phases of {station} lie near -135 degrees, and are turned by 180.",
            station=quoted(group.name),
        )
        warnings.append(text)
    readings = []
    for record in records:
        position = {
            "frequency_hz": rows.frequency_hz_of(record),
            "component": rows.component_of(record),
            "cable": rows.cable_of(record),
        }
        with in_range(record):
            line = SpectralLine.model_validate(position)
        values = rows.values_of(record).as_json()
        if is_opposite and line.component == "yx" and "phase_deg" in values:
            values["phase_deg"] = opposite_deg(values["phase_deg"])
        readings.append(reading_of(record, line.as_json(), values, file))
    return station_of(group, "rmt", _setup(group.records), readings, walks=False)


def _filled_down(records: Sequence[Record]) -> Iterator[Record]:
    """A component holds for the rows under it, and so does a cable that is written just once."""
    with_cable = {
        record.row for record in records if not record.numbers.keys().isdisjoint(rows.CABLE_KEYS)
    }
    first = records[0]
    is_once = with_cable == {first.row} and not rows.is_logged(first)
    cable = {
        key: number for key, number in first.numbers.items() if is_once and key in rows.CABLE_KEYS
    }
    component: dict[str, str] = {}
    for record in records:
        if "component" in record.texts:
            component = {"component": record.texts["component"]}
        yield replace(
            record, numbers={**cable, **record.numbers}, texts={**record.texts, **component}
        )


def _half_given(records: Sequence[Record]) -> Iterator[str]:
    if bare := [
        record.row
        for record in records
        if ("tipper_abs" in record.numbers) != ("tipper_phase" in record.numbers)
    ]:
        yield _("rows {rows}: a tipper needs its size and its phase.", rows=row_ranges(bare))
    if bare := [
        record.row
        for record in records
        if record.value("offset") and not record.value("source_length")
    ]:
        yield _(
            "rows {rows}: with no source_length_m, the source is taken as a plane wave.",
            rows=row_ranges(bare),
        )


def _setup(records: Sequence[Record]) -> dict[str, float]:
    setup: dict[str, float] = {}
    for record in records:
        permittivity = record.value("permittivity")
        if permittivity is not None and not 1 <= permittivity <= _HIGHEST_PERMITTIVITY:
            raise out_of_range(record.row, "permittivity")
        for name, value in (
            ("permittivity", permittivity),
            ("azimuth_deg", record.value("azimuth")),
        ):
            if value is not None:
                setup.setdefault(name, value)
    return setup
