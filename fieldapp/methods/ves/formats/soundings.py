"""A table's records to soundings, or to a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.formats.options import ReadOptions
from fieldapp.formats.stations import StationRows, groups_of, number_unnamed, reading_of, station_of
from fieldapp.formats.table.messages import at_row, quoted, row_ranges
from fieldapp.formats.table.records import Record, RecordTable
from fieldapp.methods.ves.formats.distances import with_positions
from fieldapp.methods.ves.formats.geometry import SpacingReader, as_wenner
from fieldapp.methods.ves.formats.profiles import (
    is_profile,
    split_by_place,
    spots_of,
    with_distances,
)
from fieldapp.methods.ves.formats.rows import check_columns, is_logged, skip_reason, values_of
from fieldapp.methods.ves.formats.vocabulary import array_named
from fieldapp.methods.ves.spacing import Array, Spacing

# A gate steps back by a spacing or two. A fall by this factor is a new start.
_RESTART_FACTOR = 4.0


def read_soundings(
    table: RecordTable, file: str, stem: str, options: ReadOptions
) -> tuple[list[Station], list[str]]:
    """Return the stations, and a warning for each row that is left out or filled in."""
    chosen = array_named(options.array) if options.array else None
    for part in table.parts:
        check_columns(part)
    warnings: list[str] = []
    parts = [with_positions(part, chosen, options.columns) for part in table.parts]
    parts = [with_distances(part, options.spacing_m, warnings) for part in parts]
    groups = [at_place for group in groups_of(parts, stem) for at_place in split_by_place(group)]
    groups = _regrouped(groups, chosen, warnings)
    stations = [_sounding(group, file, chosen, warnings) for group in groups]
    return [station for station in stations if station], warnings


def read_spacings(table: RecordTable, setup: Json) -> list[Json]:
    """Return a plan's positions. A row that can't be followed is refused, never skipped."""
    positions: list[Json] = []
    array = array_named(setup.get("array") or Array.SCHLUMBERGER)
    for part in (with_distances(part, None, []) for part in table.parts):
        spots = spots_of(part.records) if is_profile(part.records) else {}
        geometry = SpacingReader(replace(part, heading=(array.value,)), part.records, None)
        for record in part.records:
            if geometry.length_m(record) is None:
                raise UserError(at_row(record.row, _("it has no spacing. Fill that in.")))
            spacing = geometry.spacing(record, geometry.half_mn_m(record), None)
            if not spacing.is_complete:
                cause = _("this array needs MN/2. Give it in a column mn2_m.")
                raise UserError(at_row(record.row, cause))
            positions.append({**spacing.as_json(), **spots.get(record.row, {})})
    return positions


def _regrouped(
    groups: list[StationRows], chosen: Array | None, warnings: list[str]
) -> list[StationRows]:
    """Where no column names the stations, let the spacings tell where each one starts."""
    result: list[StationRows] = []
    for group in groups:
        if group.named:
            result.append(group)
            continue
        if is_profile(group.records):
            last = result[-1] if result else None
            if last and _same_table(last, group) and _goes_on(last.records, group.records):
                last.records += group.records
            else:
                result.append(group)
            continue
        geometry = SpacingReader(group.part, group.records, chosen)
        before = result[-1] if result else None
        current = replace(group, records=[])
        # A header that is repeated on a new page continues the sounding.
        if before and _same_table(before, group):
            current = before
        else:
            result.append(current)
        for record in group.records:
            if _restarts(geometry, current.records, record):
                moved = any(record.value(key) != current.records[-1].value(key) for key in "xy")
                if record.after_gap or record is group.records[0] or moved:
                    current = replace(group, records=[])
                    result.append(current)
                    cause = _("the spacings start again, so a new sounding starts here.")
                else:
                    cause = _(
                        "the spacings start again, and are read as repeats. If this is another "
                        "sounding, add a station column."
                    )
                warnings.append(at_row(record.row, cause))
            current.records.append(record)
    return number_unnamed(result)


def _same_table(first: StationRows, other: StationRows) -> bool:
    same_columns = first.part.columns.keys() == other.part.columns.keys()
    return same_columns and (first.name, first.line) == (other.name, other.line)


def _goes_on(earlier: Sequence[Record], later: Sequence[Record]) -> bool:
    """Whether a profile continues under a repeated header, and doesn't start anew."""
    last_m, next_m = earlier[-1].value("x"), later[0].value("x")
    return is_profile(earlier) and last_m is not None and next_m is not None and next_m > last_m


def _restarts(geometry: SpacingReader, earlier: Sequence[Record], record: Record) -> bool:
    if not earlier or geometry.by_electrodes:
        return False
    first_m, last_m, now_m = map(geometry.length_m, (earlier[0], earlier[-1], record))
    if not (first_m and last_m and now_m):
        return False
    return _RESTART_FACTOR * now_m <= last_m and (record.after_gap or now_m <= first_m)


def _sounding(
    group: StationRows, file: str, chosen: Array | None, warnings: list[str]
) -> Station | None:
    geometry = SpacingReader(group.part, group.records, chosen)
    records, spacings, carried = [], [], []
    walks = is_profile(group.records)
    for record, mn2_m, segment in (_along_profile if walks else _with_segments)(
        geometry, group.records
    ):
        why = skip_reason(record)
        if why is None and geometry.length_m(record) is None:
            why = _("it has no spacing")
        if why:
            text = _("{why}, so it is left out of {station}.", why=why, station=quoted(group.name))
            warnings.append(at_row(record.row, text))
            continue
        if mn2_m != geometry.half_mn_m(record):
            carried.append(record.row)
        spacing = geometry.spacing(record, mn2_m, segment)
        if segment is not None and not spacing.array.chooses_mn:
            spacing = geometry.spacing(record, mn2_m, None)
        records.append(record)
        spacings.append(spacing)
    if not records:
        return None
    if carried:
        rows = row_ranges(carried)
        warnings.append(_("rows {rows}: MN is blank, and is taken from above.", rows=rows))
    bare = [
        record.row
        for record, row_spacing in zip(records, spacings, strict=True)
        if not row_spacing.is_complete
    ]
    if 0 < len(bare) < len(records):
        warnings.append(
            _("rows {rows}: MN is blank, and is taken as very short.", rows=row_ranges(bare))
        )
    if geometry.by_electrodes:
        if not walks:
            _check_one_centre(records, spacings)
        spacings = list(spacings if chosen else as_wenner(spacings))
    readings = [
        reading_of(
            record, _position(spacing), values_of(record, spacing, group.part).as_json(), file
        )
        for record, spacing in zip(records, spacings, strict=True)
    ]
    if walks:
        spots = spots_of(group.records)
        readings = [
            replace(reading, position={**reading.position, **spots[record.row]})
            for record, reading in zip(records, readings, strict=True)
        ]
    return station_of(group, "ves", {"array": spacings[0].array.value}, readings, walks)


@lru_cache(maxsize=4096)
def _position(spacing: Spacing) -> Json:
    return spacing.as_json()


def _along_profile(
    geometry: SpacingReader, records: Sequence[Record]
) -> Iterator[tuple[Record, float | None, int | None]]:
    """A profile has no gates, and a blank MN is the one last used at the same spacing."""
    last_m: dict[float | None, float | None] = {}
    for record in records:
        length_m, mn2_m = geometry.length_m(record), geometry.half_mn_m(record)
        last_m[length_m] = mn2_m if mn2_m or is_logged(record) else last_m.get(length_m)
        yield record, last_m[length_m], None


def _with_segments(
    geometry: SpacingReader, records: Sequence[Record]
) -> Iterator[tuple[Record, float | None, int | None]]:
    """Give each row its MN/2, which is often written only where it changes, or else its segment."""
    lengths = [geometry.length_m(record) for record in records]
    placed = [length for length in lengths if length]
    gated = len(set(placed)) < len(placed) and not any(map(geometry.half_mn_m, records))
    mn2_m, segment = None, 0
    seen: set[float | None] = set()
    for record, length_m in zip(records, lengths, strict=True):
        written = record.value("segment")
        if is_logged(record) or written is not None:
            yield record, geometry.half_mn_m(record), None if written is None else int(written)
            continue
        mn2_m = geometry.half_mn_m(record) or mn2_m
        if length_m and length_m in seen:
            segment, seen = segment + 1, set()
        seen.add(length_m)
        yield record, mn2_m, segment if gated and not geometry.by_electrodes else None


def _check_one_centre(records: Sequence[Record], spacings: Sequence[Spacing]) -> None:
    """A sounding keeps its middle, or one pair of electrodes, in place. A profile doesn't."""
    anchors = [_anchors(spacing) for spacing in spacings]
    leeway_m = min(spacing.ab2_m for spacing in spacings) / 4
    stays = [True] * len(anchors[0])
    for record, anchor in zip(records, anchors, strict=True):
        moved = (abs(now - first) > leeway_m for now, first in zip(anchor, anchors[0], strict=True))
        stays = [stayed and not move for stayed, move in zip(stays, moved, strict=True)]
        if not any(stays):
            cause = _(
                "the whole array has moved, as along a multi-electrode line. Add a station column "
                "that tells the soundings apart."
            )
            raise UserError(at_row(record.row, cause))


def _anchors(spacing: Spacing) -> tuple[float, float, float]:
    pairs = (spacing.electrodes[:2], spacing.electrodes[2:])
    present = [[spacing for spacing in pair if spacing is not None] for pair in pairs]
    current_m, potential_m = (sum(pair) / len(pair) for pair in present)
    return current_m, potential_m, (current_m + potential_m) / 2
