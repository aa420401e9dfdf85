"""Rows of gravity readings to stations, a day each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Place, Reading, Station, new_id
from fieldapp.formats.names import name_key
from fieldapp.formats.options import ReadOptions
from fieldapp.formats.stations import is_yes
from fieldapp.formats.table.messages import at_row, naming_row, out_of_range
from fieldapp.formats.table.records import Record, RecordTable
from fieldapp.formats.table.times import row_times
from fieldapp.methods.grav.formats.vocabulary import READING_KEYS
from fieldapp.methods.grav.occupations import day_numbers, hours_of, local_h
from fieldapp.methods.grav.setup import GravitySetup
from fieldapp.methods.grav.values import GravityValues, point_name, point_of
from fieldapp.methods.walk.formats.points import PointRow, ProfileRows, profile_rows
from fieldapp.storage.survey import utc_text

_VALUES = {
    "elevation_m": "elevation",
    "deviation_mgal": "deviation",
    "duration_s": "duration",
    "tilt_x_arcsec": "tilt_x",
    "tilt_y_arcsec": "tilt_y",
    "meter_tide_mgal": "meter_tide",
}
_SETUP = {
    "density_gcm3": "density",
    "closure_mgal": "closure",
    "latitude": "site_latitude",
    "longitude": "site_longitude",
}
_COORDINATES = ("x", "y", "easting", "northing", "latitude", "longitude")
_RELATIVE_KEYS = ("gravity", "meter_gravity")
# The earth's gravity is over this everywhere, and a relative meter's scale ends far below it.
_LEAST_ABSOLUTE_MGAL = 9e5
_YEARS = range(1900, 2200)


class NetworkReader:
    """Makes a table's rows into stations, a day each.

    `behind_utc_h` is how far each row's clock is behind UTC, where that is known.
    """

    def __init__(
        self,
        table: RecordTable,
        file: str,
        options: ReadOptions,
        behind_utc_h: Mapping[int, float] | None = None,
    ) -> None:
        self._table, self._file, self._options = table, file, options
        self._knows_zone = behind_utc_h is not None
        self.warnings: list[str] = []
        self.read_notes: list[str] = []
        self._utc: dict[int, str] = {}
        self._undated: set[int] = set()
        for part in table.parts:
            moments = row_times(part)
            self.read_notes += moments.read_notes
            self.warnings += moments.warnings
            for record, moment in zip(part.records, moments.at, strict=True):
                if moment is not None:
                    behind_h = behind_utc_h[record.row] if behind_utc_h else 0.0
                    self._utc[record.row] = _utc(record, moment, behind_h)
                    self._undated |= set() if moments.has_dates else {record.row}

    def stations(self, stem: str) -> list[Station]:
        # A network's points are numbered in any order, so a number is no distance.
        walks = profile_rows(self._table, stem, self._options, [])
        of_meters = (part for walk in walks for part in self._by_meter(walk))
        return [station for walk in of_meters for station in self._days(walk)]

    def _by_meter(self, walk: ProfileRows) -> list[ProfileRows]:
        """Each relative meter has its own zero, so the readings of two make two networks."""
        meters: dict[str, list[PointRow]] = {}
        meter = ""
        for point in walk.points:
            texts = point.record.texts
            meter = texts.get("serial_number") or texts.get("instrument") or meter
            meters.setdefault(name_key(meter), []).append(point)
        values = [point.record.value(key) for point in walk.points for key in _RELATIVE_KEYS]
        is_relative = any(value and value < _LEAST_ABSOLUTE_MGAL for value in values)
        if len(meters) < 2 or not is_relative or walk.group.records[0].is_exported:
            return [walk]
        self.warnings.append(_("the readings are of several meters, so each has its own station."))
        return [_of_one_meter(walk, points) for points in meters.values()]

    def _days(self, walk: ProfileRows) -> Iterator[Station]:
        readings = list(self._readings(walk))
        first = walk.group.records[0]
        whole = walk.station("grav", _setup(first), readings)
        days = [readings] if first.is_exported else _by_day(readings, whole.place)
        names: list[str] = []
        for day_readings in filter(None, days):
            name = whole.name
            if len(days) > 1:
                name = f"{name} {_local_date(day_readings, whole.place)}"
                names.append(name)
                name += f" ({names.count(name)})" if names.count(name) > 1 else ""
            yield replace(whole, name=name, readings=tuple(day_readings), id=new_id())
        if not first.is_exported:
            self._tell_assumptions(readings, whole.place)

    def _tell_assumptions(self, readings: Sequence[Reading], place: Place) -> None:
        raw = [reading for reading in readings if not reading.values.get("reduced")]
        tidal = [
            reading for reading in raw if reading.utc and not reading.values.get("tide_applied")
        ]
        if tidal and place.latitude is not None and not self._knows_zone:
            text = _("For the tide, times with no zone are taken as UTC. Else set clock_h.")
            self.read_notes.append(text)
        if any("elevation_m" in reading.values for reading in raw):
            text = _("The values are corrected for height. If they were, set heights=applied.")
            self.read_notes.append(text)

    def _readings(self, walk: ProfileRows) -> Iterator[Reading]:
        keys = {key for point in walk.points for key in point.record.numbers}
        key = next((name for name in READING_KEYS if name in keys), READING_KEYS[0])
        has_pickets = "picket" in keys or ("x" in keys and keys.isdisjoint(("y", "northing")))
        # One place on every row is the site's, as a meter writes it for the tide.
        places = {(*map(point.record.value, _COORDINATES),) for point in walk.points}
        is_placed = has_pickets or len(places) > 1 or self._options.spacing_m is not None
        positions: dict[str, Json] = {}
        for point in walk.points:
            position = _position(point, is_placed, walk)
            if position is None or key not in point.record.numbers:
                cause = _("it has no point.") if position is None else _("it has no gravity value.")
                self.warnings.append(at_row(point.record.row, cause))
                continue
            # A receiver places every visit a little differently, and a written picket doesn't.
            known = positions.setdefault(point_of(position), position)
            if has_pickets and known.get("x_m", point.x_m) != point.x_m and "x_m" in position:
                cause = _("its point was on another picket before. Give each its own name.")
                raise UserError(at_row(point.record.row, cause))
            reading = point.reading(known, self._values(point.record, key), self._file)
            yield replace(reading, utc=self._utc.get(point.record.row))

    def _values(self, record: Record, key: str) -> Json:
        states = _states(record, key)
        states["undated"] |= record.row in self._undated
        with naming_row(record.row):
            return values_of(record, key, **states)


def values_of(record: Record, key: str, **states: bool) -> Json:
    """A row's checked values. `key` names the column that holds its gravity."""
    values = {name: record.value(column) for name, column in _VALUES.items()}
    checked = GravityValues.checked({"gravity_mgal": record.value(key), **values, **states})
    return checked.model_dump(exclude_defaults=True)


def _states(record: Record, key: str) -> dict[str, bool]:
    """A tide that stands beside a reading has been applied to it, as a meter writes them."""
    states = {name: is_yes(record, name) for name in ("tide_applied", "reduced", "undated")}
    if "tide_applied" not in record.texts:
        states["tide_applied"] = key == "meter_gravity" or "meter_tide" in record.numbers
    states["reduced"] |= key == "bouguer"
    return states


def _of_one_meter(walk: ProfileRows, points: Sequence[PointRow]) -> ProfileRows:
    records = [point.record for point in points]
    meter = records[0].texts.get("serial_number") or records[0].texts.get("instrument", "")
    name = f"{walk.group.name} {meter}".strip()
    return ProfileRows(replace(walk.group, name=name, records=records), tuple(points))


def _utc(record: Record, moment: datetime, behind_h: float) -> str:
    if moment.year not in _YEARS:
        raise out_of_range(record.row, "date")
    return utc_text(moment.replace(tzinfo=UTC) + timedelta(hours=behind_h))


def _position(point: PointRow, is_placed: bool, walk: ProfileRows) -> Json | None:
    """With nothing else to go by, a station's name is that of its only point."""
    picket = {"x_m": point.x_m} if is_placed and point.x_m is not None else {}
    name = point_name(point.name or (walk.group.name if walk.group.named and not is_placed else ""))
    if not name or (picket and name == point_of(picket)):
        return picket or None
    return {"point": name, **picket}


def _setup(record: Record) -> Json:
    stated = {name: record.value(key) for name, key in _SETUP.items() if key in record.numbers}
    heights = record.texts.get("heights", "correct").casefold()
    with naming_row(record.row):
        return GravitySetup.checked({**stated, "heights": heights}).as_json()


def _by_day(readings: Sequence[Reading], place: Place) -> list[list[Reading]]:
    """In the file's order. A reading with no time stays with the one before it."""
    hours = [hours_of(reading.utc) for reading in readings]
    rising = sorted(hour for hour in hours if hour is not None)
    numbers = dict(zip(rising, day_numbers(rising, place.longitude), strict=True))
    days: dict[int, list[Reading]] = {}
    day = next((numbers[hour] for hour in hours if hour is not None), 0)
    for reading, at_h in zip(readings, hours, strict=True):
        day = day if at_h is None else numbers[at_h]
        days.setdefault(day, []).append(reading)
    return list(days.values())


def _local_date(readings: Sequence[Reading], place: Place) -> str:
    began_h = min(filter(None, (hours_of(reading.utc) for reading in readings)), default=0.0)
    began = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(hours=local_h(began_h, place.longitude))
    return began.date().isoformat()
