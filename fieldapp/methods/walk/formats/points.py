"""What every table of profile points shares: which rows make a profile, and where each lies."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Place, Reading, Station
from fieldapp.core.text import parse_number
from fieldapp.formats import stations
from fieldapp.formats.options import ReadOptions
from fieldapp.formats.stations import StationRows, on_earth, reading_of, station_of, whole_name
from fieldapp.formats.table.grid import Grid, Row
from fieldapp.formats.table.messages import out_of_range
from fieldapp.formats.table.numbers import is_number
from fieldapp.formats.table.records import Record, RecordTable, TablePart, read_plan_table
from fieldapp.formats.table.units import LENGTH
from fieldapp.formats.table.vocabulary import ColumnRole, Quantity, Vocabulary, is_station_heading
from fieldapp.methods.bodies.profile import is_area
from fieldapp.methods.places import east_north_m
from fieldapp.methods.walk.pickets import FARTHEST_M
from fieldapp.physics.arrays import Floats

PICKET_NAMES = (
    "x|picket|distance|chainage|position|distancia|piquet|"
    "пикет|пк|пікет|расстояние|дистанция|відстань"
)
_VOCABULARY = Vocabulary(
    (
        Quantity("x", PICKET_NAMES, LENGTH, ColumnRole.POSITION),
        Quantity("offset", "offset|удаление|вынос", LENGTH, ColumnRole.POSITION),
    ),
    "x",
    ("x",),
    "x_m",
)


def read_pickets(grid: Grid, origin_m: float = 0.0) -> list[Json]:
    """A column of offsets counts from `origin_m`. A row that can't be followed is refused."""
    table = read_plan_table(grid, _VOCABULARY)
    positions: list[Json] = []
    for record in table.records:
        x_m, offset_m = record.value("x"), record.value("offset")
        x_m = origin_m + offset_m if x_m is None and offset_m is not None else x_m
        if x_m is None or abs(x_m) >= FARTHEST_M:
            raise out_of_range(record.row, "x_m")
        positions.append({"x_m": x_m})
    return positions


_SHARED = {quantity.key: quantity for quantity in stations.QUANTITIES}
_OWN = (
    # Beside a `y` it is a coordinate, and alone a picket.
    Quantity("x", "x", LENGTH, ColumnRole.POSITION),
    Quantity("y", "y", LENGTH),
    Quantity(
        "picket", f"{PICKET_NAMES.removeprefix('x|')}|piquete|dist", LENGTH, ColumnRole.POSITION
    ),
    Quantity(
        "easting", "easting|east|utm x|utm e|x utm|este|восток|схід", LENGTH, ColumnRole.POSITION
    ),
    Quantity("northing", "northing|north|utm y|utm n|y utm|norte|nord|север|північ", LENGTH),
    replace(
        _SHARED["latitude"], names="latitude|lat|gps lat|latitud|широта", role=ColumnRole.POSITION
    ),
    replace(_SHARED["longitude"], names=f"{_SHARED['longitude'].names}|gps lon|gps long|lng"),
    Quantity(
        "station",
        "station|station name|station id|station no|sta|stn|name|estación|nombre|nom|"
        "станция|станція",
        role=ColumnRole.POSITION,
        in_form=True,
    ),
    Quantity(
        "point",
        f"{_SHARED['point'].names}|point no|point id|номер точки|номер пункта|номер пикета",
        role=ColumnRole.POSITION,
    ),
    Quantity("north_south", "N/S|lat dir|lat ref|lat hemisphere|latitude hemisphere|hemisphere"),
    Quantity("east_west", "E/W|lon dir|lon ref|lon hemisphere|longitude hemisphere"),
    Quantity("unused", ""),
)
QUANTITIES = (
    *(
        quantity
        for quantity in _SHARED.values()
        if quantity.key not in {"distance", *(other.key for other in _OWN)}
    ),
    *_OWN,
)
"""A method's vocabulary is these and its own, with `unused` for the unnamed."""
COLUMN_NAMES = (
    *("x_m", "y_m", "picket_m", "easting_m", "northing_m", "latitude", "longitude"),
    *("elevation_m", "point", "profile", "station", "notes"),
)

# A name is a profile's if it has so many places. Repeats at one point scatter on a receiver.
_PICKETS_PER_PROFILE, _FIXES_PER_PROFILE = 2, 6
_PLACE_KEYS = ("y", "northing", "latitude", "elevation", "accuracy")
_NUMBERED = re.compile(r"[^\W\d]*[ ._№#-]*(\d+)")


@dataclass(frozen=True)
class PointRow:
    """One row of a profile's table, and where it was measured."""

    record: Record
    name: str
    """What the table calls it, if anything."""
    x_m: float | None
    place: Place | None

    def reading(self, position: Json, values: Json, file: str) -> Reading:
        reading = reading_of(self.record, position, values, file)
        if self.place is None:
            return reading
        return replace(reading, origin=reading.origin.model_copy(update={"place": self.place}))


@dataclass(frozen=True)
class ProfileRows:
    """The points of one profile, in the table's order."""

    group: StationRows
    points: tuple[PointRow, ...]

    def station(self, method: str, setup: Json, readings: Sequence[Reading]) -> Station:
        station = station_of(self.group, method, setup, readings, walks=True)
        first = next((point.place for point in self.points if point.place), Place())
        grid = {"x_m": first.x_m, "y_m": first.y_m}
        return replace(station, place=station.place.model_copy(update=grid))


def profile_rows(
    table: RecordTable, stem: str, options: ReadOptions, warnings: list[str]
) -> list[ProfileRows]:
    """Group a table's rows into profiles.

    `stem` names a nameless profile. What is assumed is added to `warnings`.
    """
    groups: dict[tuple[object, ...], StationRows] = {}
    for part in table.parts:
        for record, (name, line) in zip(part.records, _names(part, table), strict=True):
            key = (name, line, record.texts.get("station_number"))
            group = groups.setdefault(
                key, StationRows(name or line or stem, line, part, bool(name))
            )
            group.records.append(record)
    return [ProfileRows(group, _points_of(group, options, warnings)) for group in groups.values()]


def _points_of(
    group: StationRows, options: ReadOptions, warnings: list[str]
) -> tuple[PointRow, ...]:
    records = group.records
    names = [
        whole_name(
            record.texts.get("point") or ("" if group.named else record.texts.get("station", ""))
        )
        for record in records
    ]
    is_grid = any("y" in record.numbers and not record.is_exported for record in records)
    places = [_place(record, is_grid) for record in records]
    x_m = _pickets_m(group, is_grid, options.spacing_m)
    if x_m is None and (options.spacing_m is None or not any(names)):
        x_m = _from_places_m(places)
    if x_m is None:
        x_m = _from_numbers_m(names, options.spacing_m, warnings)
    for record, one_m in zip(records, x_m, strict=True):
        if abs(one_m) >= FARTHEST_M:
            raise out_of_range(record.row, "x_m")
    pickets_m = [None if np.isnan(one_m) else one_m for one_m in x_m.round(6).tolist()]
    return tuple(map(PointRow, records, names, pickets_m, places))


def _names(part: TablePart, table: RecordTable) -> Iterator[tuple[str, str]]:
    """Each row's station and line. A name that is written once holds for the rows under it."""
    names_profiles = _names_profiles(part)
    headings = [row for row in part.heading if is_station_heading(row) and len(table.parts) > 1]
    label = part.label or "".join(headings[-1:])
    name = line = ""
    for record in part.records:
        texts = record.texts
        if record.is_exported:
            yield texts.get("station", ""), texts.get("line", "")
            continue
        own_line = whole_name(texts.get("profile") or texts.get("line") or line)
        name, line = name if own_line == line else "", own_line
        name = whole_name(texts.get("station", name)) if names_profiles else ""
        yield (" ".join(filter(None, (name or line, label))) if name or label else ""), line


def _names_profiles(part: TablePart) -> bool:
    """Whether `station` names profiles, and not points."""
    if "station" not in part.columns:
        return True
    names = {record.texts.get("station") for record in part.records} - {None}
    fewest = _FIXES_PER_PROFILE if "latitude" in part.columns else _PICKETS_PER_PROFILE
    keys = ("picket", "x", "y", "easting", "northing", "latitude", "longitude")
    places = {
        (*map(record.value, keys), *map(record.texts.get, ("station", "point")))
        for record in part.records
    }
    return len(names) <= 1 or len(places) >= fewest * len(names)


def _place(record: Record, is_grid: bool) -> Place | None:
    if record.numbers.keys().isdisjoint(_PLACE_KEYS):
        return None
    keys = ("x", "y") if is_grid and "easting" not in record.numbers else ("easting", "northing")
    east_m, north_m = map(record.value, keys)
    if "northing" in record.numbers and east_m is None:
        east_m = record.value("x")
    if east_m is None or north_m is None:
        east_m = north_m = None
    elif max(abs(east_m), abs(north_m)) >= 10 * FARTHEST_M:
        raise out_of_range(record.row, keys[0])
    place = Place(
        **on_earth(record.value("latitude"), record.value("longitude")),
        elevation_m=record.value("elevation"),
        accuracy_m=record.value("accuracy"),
        x_m=east_m,
        y_m=north_m,
    )
    return place if place.as_json() else None


def _pickets_m(group: StationRows, is_grid: bool, spacing_m: float | None) -> Floats | None:
    """As written. A given spacing says that those without a unit are only numbers."""
    columns = group.part.columns
    is_coordinate = (is_grid or "northing" in columns) and "easting" not in columns
    for key in ("picket",) if is_coordinate else ("picket", "x"):
        x_m = np.array([record.value(key) for record in group.records], dtype=float)
        if np.isfinite(x_m).any():
            return x_m if group.part.units.get(key) else x_m * (spacing_m or 1.0)
    return None


def _from_places_m(places: Sequence[Place | None]) -> Floats | None:
    """Along the line that the points lie near, or else along the track."""
    map_m = east_north_m([place or Place() for place in places])
    placed = np.isfinite(map_m).all(axis=1)
    if not len(known_m := map_m[placed]):
        return None
    spread_m = np.ptp(known_m, axis=0)
    x_m = np.full(len(places), np.nan)
    if not spread_m.all():
        # A line of a local grid keeps its own pickets.
        x_m[placed] = known_m[:, np.argmax(spread_m)]
    elif is_area(known_m):
        track_m = np.r_[0, np.cumsum(np.hypot(*np.diff(known_m, axis=0).T))].round(2)
        # A point that is visited again keeps its picket.
        _points_m, first, which = np.unique(known_m, True, True, axis=0)
        x_m[placed] = track_m[first][which.ravel()]
    else:
        direction = np.linalg.svd(known_m - known_m.mean(axis=0), full_matrices=False).Vh[0]
        along_m = (known_m - known_m[0]) @ direction
        along_m *= np.sign(along_m[np.argmax(abs(along_m))])
        x_m[placed] = (along_m - along_m.min()).round(2)
    return x_m


def _from_numbers_m(names: Sequence[str], spacing_m: float | None, warnings: list[str]) -> Floats:
    def number(name: str) -> float | None:
        if written := parse_number(name):
            return written.value
        return float(match[1]) if (match := _NUMBERED.fullmatch(name)) else None

    numbers = np.array([number(name) for name in names], dtype=float)
    # A number that long is a code, and no distance.
    numbers[abs(numbers) >= FARTHEST_M] = np.nan
    text = _(
        "the points are only numbered, and their numbers are taken as metres. Give "
        "{option.spacing}."
    )
    if spacing_m is None and np.isfinite(numbers).any() and text not in warnings:
        warnings.append(text)
    x_m: Floats = numbers * (spacing_m or 1.0)
    return x_m


_HEADING = re.compile(r"(?P<word>[^\W\d_]+)\.?(?: ?[:=№#] ?| )(?P<name>[^\s\d]*\d\S*)")


def with_headings_as_fields(grid: Grid, vocabulary: Vocabulary) -> Grid:
    """Let a line such as `Profile 3` open a table of its own, under the header before it."""
    rows: list[Row] = []
    header: Row | None = None
    is_open = True
    for row in grid.rows:
        if field := _as_field(row, vocabulary):
            row, is_open = field, False
        elif any(map(is_number, row.cells)):
            if header and not is_open and sum(map(is_number, row.cells)) > 1:
                rows.append(header)
                is_open = True
        elif len(row.filled) > 1 and any(_is_position(cell, vocabulary) for cell in row.filled):
            header, is_open = row, True
        rows.append(row)
    return replace(grid, rows=tuple(rows))


def _as_field(row: Row, vocabulary: Vocabulary) -> Row | None:
    match = _HEADING.fullmatch(" ".join(row.filled)) if len(row.filled) <= 2 else None
    meaning = vocabulary.meaning(match["word"]) if match else None
    if match and meaning and meaning.quantity.key in {"profile", "line", "cable"}:
        return Row(row.number, (f"{meaning.quantity.key}: {match['name']}",))
    return None


def _is_position(title: str, vocabulary: Vocabulary) -> bool:
    meaning = vocabulary.meaning(title)
    return meaning is not None and meaning.quantity.role is ColumnRole.POSITION
