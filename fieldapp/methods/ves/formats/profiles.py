"""Tell a profile, walked along a line at a few fixed spacings, from soundings."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.core.text import WrittenNumber, parse_number
from fieldapp.formats.stations import StationRows, is_yes
from fieldapp.formats.table.messages import at_row, out_of_range
from fieldapp.formats.table.records import Record, TablePart
from fieldapp.formats.table.units import LENGTH, spellings, words_of

# With more spacings than this at each place, the rows are soundings.
_MOST_SPACINGS = 3
_PICKETS = spellings("picket|piquet|piquete|пикет|пк|пікет|pk")
# Surveyors write 150 m as 1+50.
_CHAINAGE = re.compile(r"(\d{1,4}) ?\+ ?(\d\d(?:[.,]\d+)?)")
_CHAIN_M = 100
# Past any grid, even one with its zone's number in front.
_FARTHEST_M = 1e8
_EARTH_RADIUS_M = 6_371_000

Spot = tuple[float, float | None]
"""x and y in metres."""


def with_distances(part: TablePart, step_m: float | None, warnings: list[str]) -> TablePart:
    """Where the rows are a profile, make its pickets, distances or coordinates their `x`."""
    if len(_spreads(part.records)) > _MOST_SPACINGS or part.is_exported:
        return part
    columns, records = dict(part.columns), part.records
    title = words_of(columns["station"].title) if "station" in columns else ()
    counter = "station" if has_pickets(part) else "point"
    if "x" in columns:
        distances = [record.value("x") for record in records]
    elif "distance" in columns:
        distances = [record.value("distance") for record in records]
    elif counter == "station":
        unit = LENGTH.unit(title[-1])
        scale = unit.scale if unit else step_m or 1
        distances = [_picket_m(record.texts.get(counter, ""), scale) for record in records]
        if any(
            counter in distance_m.texts and at is None
            for distance_m, at in zip(records, distances, strict=True)
        ):
            return part
    else:
        distances = list(_walked_m(records))
    placed = tuple(
        record
        if x_m is None
        else replace(record, numbers={**record.numbers, "x": WrittenNumber(x_m, 0)})
        for record, x_m in zip(records, distances, strict=True)
    )
    if not is_profile(placed):
        return part
    if columns.keys().isdisjoint({"x", "distance"}):
        if counter != "station" and "station" in columns:
            return part
        if counter == "station" and not (step_m or LENGTH.unit(title[-1])):
            cause = _(
                "pickets are taken as metres. If they are numbers, give {option.spacing} "
                "their step."
            )
            warnings.append(at_row(part.header_row, cause))
    if columns.pop(counter, None):
        placed = tuple(
            replace(
                record, texts={key: text for key, text in record.texts.items() if key != counter}
            )
            for record in placed
        )
    return replace(part, columns=columns, records=placed)


def has_pickets(part: TablePart) -> bool:
    """Whether the column that would name the stations is titled as pickets."""
    return "station" in part.columns and not _PICKETS.isdisjoint(
        words_of(part.columns["station"].title)
    )


def is_profile(records: Sequence[Record]) -> bool:
    """Whether one station's rows take the same few spacings from place to place."""
    if "profiling" in records[0].texts:
        return is_yes(records[0], "profiling")
    return _moves(records) and len(_spreads(records)) <= _MOST_SPACINGS


def split_by_place(group: StationRows) -> list[StationRows]:
    """Whole soundings at several places under one name, as that of their line, are told apart."""
    if not group.named or not _moves(group.records) or is_profile(group.records):
        return [group]
    by_spot: dict[Spot | None, list[Record]] = {}
    spot = None
    for record in group.records:
        spot = _spot(record) or spot
        by_spot.setdefault(spot, []).append(record)
    spreads = [_spreads(records) for records in by_spot.values()]
    if 2 * sum(len(at_spot) > _MOST_SPACINGS for at_spot in spreads) < len(spreads):
        # A spot for nearly every row is a profile at many spacings, or a receiver's scatter.
        walked = sum(map(len, spreads)) >= 2 * len(_spreads(group.records))
        if not walked:
            return [group]
    return [
        replace(
            group, name=f"{group.name} {number}", line=group.line or group.name, records=at_spot
        )
        for number, at_spot in enumerate(by_spot.values(), 1)
    ]


def spots_of(records: Sequence[Record]) -> dict[int, Json]:
    """Each row's `x_m` and `y_m`. A place may be written once for all its spacings."""
    spots: dict[int, Json] = {}
    spot, taken = None, set[tuple[float | None, ...]]()
    for record in records:
        spread = _spread(record)
        if row_spot := _spot(record):
            spot, taken = row_spot, set()
        if all(length is None for length in spread):
            continue
        if spot is None or spread in taken:
            raise UserError(at_row(record.row, _("it has no place on the profile. Fill that in.")))
        if max(abs(spot[0]), abs(spot[1] or 0)) >= _FARTHEST_M:
            raise out_of_range(record.row, "x_m")
        taken.add(spread)
        spots[record.row] = {"x_m": spot[0]} | ({} if spot[1] is None else {"y_m": spot[1]})
    return spots


def _moves(records: Sequence[Record]) -> bool:
    """Whether some spacing is taken at more than one place."""
    first: dict[tuple[float | None, ...], Spot] = {}
    spots = ((_spread(record), _spot(record)) for record in records if "x" in record.numbers)
    return any(spot and first.setdefault(spread, spot) != spot for spread, spot in spots)


def _spot(record: Record) -> Spot | None:
    x_m = record.value("x")
    return None if x_m is None else (x_m, record.value("y"))


def _spread(record: Record) -> tuple[float | None, ...]:
    return tuple(map(record.value, ("ab2", "ab", "ao", "am", "a", "n")))


def _spreads(records: Sequence[Record]) -> set[tuple[float | None, ...]]:
    return set(filter(any, map(_spread, records)))


def _picket_m(text: str, step_m: float) -> float | None:
    text = re.sub(r"^(?:пк|pk) ?", "", text, flags=re.IGNORECASE)
    if (chainage := _CHAINAGE.fullmatch(text)) and (metres := parse_number(chainage[2])):
        return int(chainage[1]) * _CHAIN_M + metres.value
    number = parse_number(text)
    return round(number.value * step_m, 9) if number else None


def _walked_m(records: Sequence[Record]) -> Iterator[float | None]:
    """The distance from the first point. Over a profile's length the earth is flat enough."""
    first = None
    for record in records:
        latitude, longitude = record.value("latitude"), record.value("longitude")
        if latitude is None or longitude is None or latitude == longitude == 0:
            yield None
            continue
        first = first or (latitude, longitude)
        east = (longitude - first[1]) * math.cos(math.radians(first[0]))
        yield round(_EARTH_RADIUS_M * math.radians(math.hypot(latitude - first[0], east)), 2)
