"""Find the coordinates in a table that are impossible or missing, and say which rows have them."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import TYPE_CHECKING

from fieldapp.core.i18n import _
from fieldapp.formats.table.messages import at_row, row_ranges
from fieldapp.formats.table.vocabulary import ColumnRole

if TYPE_CHECKING:
    from fieldapp.formats.table.records import Record, RecordTable, TablePart

_DEGREES = ("latitude", "longitude")
_GRIDS = (("easting", "northing"), ("x", "y"))
# Each coordinate's column of hemispheres, and the first letters of its negative one.
_HEMISPHERES = {"latitude": ("north_south", "SЮ"), "longitude": ("east_west", "WOЗ")}
# A place is a slip if it lies this far from the rest, and so many times their own spread.
_FAR_DEG, _FAR_M, _FAR_SPREADS = 1.0, 1e4, 20
_FEWEST_PLACES = 3

_Pair = tuple[float, float]


def with_checked_coordinates(table: "RecordTable") -> "RecordTable":
    """Remove the coordinates that can't be right, with a warning that names their rows.

    The rows keep their readings. Latitudes and longitudes change places if only that makes
    them all possible.
    """
    warnings: list[str] = []
    parts = [
        part if part.is_exported else _checked(_unswapped(_signed(part), warnings), warnings)
        for part in table.parts
    ]
    return replace(table, parts=tuple(parts), warnings=(*table.warnings, *dict.fromkeys(warnings)))


def at_rows(rows: Sequence[int], text: str) -> str:
    """Put the numbers of the rows in front of a message."""
    if len(rows) == 1:
        return at_row(rows[0], text)
    return _("rows {rows}: {text}", rows=row_ranges(rows), text=text)


def _pairs(records: Sequence["Record"], keys: tuple[str, str]) -> dict[int, _Pair]:
    """By the row, where it has both."""
    first, second = keys
    return {
        record.row: (record.numbers[first].value, record.numbers[second].value)
        for record in records
        if first in record.numbers and second in record.numbers
    }


def _is_possible(latitude: float, longitude: float) -> bool:
    return abs(latitude) <= 90 and -180 <= longitude <= 360


def _signed(part: "TablePart") -> "TablePart":
    """A receiver's log has the hemisphere in a column beside each coordinate."""

    def signed(record: "Record") -> "Record":
        negative = {
            key: replace(number, value=-abs(number.value))
            for key, (side, letters) in _HEMISPHERES.items()
            if (number := record.numbers.get(key))
            and record.texts.get(side, "?")[0].upper() in letters
        }
        return replace(record, numbers={**record.numbers, **negative})

    if all(side not in part.columns for side, _letters in _HEMISPHERES.values()):
        return part
    return replace(part, records=tuple(map(signed, part.records)))


def _unswapped(part: "TablePart", warnings: list[str]) -> "TablePart":
    pairs = {row: pair for row, pair in _pairs(part.records, _DEGREES).items() if any(pair)}
    mended = [
        row for row, pair in pairs.items() if not _is_possible(*pair) and _is_possible(*pair[::-1])
    ]
    if 2 * len(mended) <= len(pairs):
        return part
    cause = _(
        "latitude {latitude:.10g} is impossible, and the columns of latitude and longitude look "
        "swapped. They are read the other way round. Check the places, and mend the header.",
        latitude=pairs[mended[0]][0],
    )
    warnings.append(at_row(mended[0], cause))
    other = dict(zip(_DEGREES, reversed(_DEGREES), strict=True))
    records = (
        replace(record, numbers={other.get(key, key): n for key, n in record.numbers.items()})
        for record in part.records
    )
    return replace(part, records=tuple(records))


def _checked(part: "TablePart", warnings: list[str]) -> "TablePart":
    warnings += _missing(part)
    for keys in (_DEGREES, *_GRIDS):
        pairs = _pairs(part.records, keys)
        for rows, cause in (_bad_degrees if keys == _DEGREES else _bad_metres)(pairs):
            if rows:
                warnings.append(at_rows(rows, cause))
                part = _without(part, set(rows), keys)
    return part


def _without(part: "TablePart", rows: Collection[int], keys: Collection[str]) -> "TablePart":
    """A receiver that has no place has no height either, and writes 0 for it."""

    def cleared(record: "Record") -> "Record":
        lost = {*keys, "elevation"} if record.value("elevation") == 0 else keys
        return replace(record, numbers={k: n for k, n in record.numbers.items() if k not in lost})

    records = (cleared(record) if record.row in rows else record for record in part.records)
    return replace(part, records=tuple(records))


def _missing(part: "TablePart") -> Iterator[str]:
    """A sounding's place may be written once, so blanks count only where most rows have one."""
    for keys in (_DEGREES, _GRIDS[0]):
        counts = [(record.row, len(record.numbers.keys() & keys)) for record in part.records]
        has_both = sum(count == 2 for _row, count in counts)
        column = part.columns.get(keys[0])
        places_rows = column and column.role is ColumnRole.POSITION and 2 * has_both >= len(counts)
        # A lone easting is a picket, and a lone northing goes with an x.
        if (has_both or keys == _DEGREES) and (half := [row for row, n in counts if n == 1]):
            yield at_rows(half, _("one coordinate of the two is missing, so there is no place."))
        if places_rows and (blank := [row for row, count in counts if not count]):
            yield at_rows(blank, _("the coordinates are missing."))


def _no_fix() -> str:
    return _(
        "the coordinates are 0, 0, as from a receiver with no fix. The reading is kept with no "
        "place."
    )


def _bad_degrees(pairs: dict[int, _Pair]) -> Iterator[tuple[list[int], str]]:
    yield [row for row, pair in pairs.items() if not any(pair)], _no_fix()
    if impossible := [row for row, pair in pairs.items() if not _is_possible(*pair)]:
        latitude, longitude = pairs[impossible[0]]
        cause = _(
            "latitude {latitude:.10g} with longitude {longitude:.10g} is impossible, so the place "
            "is left out. Write decimal degrees, or name metres as easting and northing.",
            latitude=latitude,
            longitude=longitude,
        )
        yield impossible, cause
    possible = {row: pair for row, pair in pairs.items() if any(pair) and _is_possible(*pair)}
    slips = _slips(set(possible.values()))
    cause = _(
        "the place is far from all the others, as if a coordinate were zero, swapped or of the "
        "wrong sign. It is left out."
    )
    yield [row for row, pair in possible.items() if pair in slips], cause


def _slips(places: Collection[_Pair]) -> set[_Pair]:
    """A far place may be a real tie, so it counts only where a common slip explains it."""
    if len(places) < _FEWEST_PLACES:
        return set()
    middle = [median(axis) for axis in zip(*places, strict=True)]
    spread_deg = median(math.dist(place, middle) for place in places)
    reach_deg = max(_FAR_DEG, _FAR_SPREADS * spread_deg)

    def is_slip(latitude: float, longitude: float) -> bool:
        # Across the date line, a longitude changes its sign by right.
        across_deg = math.remainder(longitude - middle[1], 360)
        if math.hypot(latitude - middle[0], across_deg) <= 2 * reach_deg:
            return False
        meant = [(longitude, latitude), (-latitude, longitude), (latitude, -longitude)]
        meant += [(-latitude, -longitude), (latitude or middle[0], longitude or middle[1])]
        return any(math.dist(place, middle) <= reach_deg for place in meant)

    return {place for place in places if is_slip(*place)}


def _bad_metres(pairs: dict[int, _Pair]) -> Iterator[tuple[list[int], str]]:
    """On a local grid, 0, 0 is a place like any other."""
    if others := [pair for pair in pairs.values() if any(pair)]:
        spread_m = max(max(axis) - min(axis) for axis in zip(*others, strict=True))
        if min(map(abs, others[0])) > _FAR_M and math.hypot(*others[0]) > _FAR_SPREADS * spread_m:
            yield [row for row, pair in pairs.items() if not any(pair)], _no_fix()
