"""The way of a receiver that records on the move: how far along its line it was at each moment."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from drivers.fixes import NmeaDecoder, sentences_in
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Place
from fieldapp.core.text import parse_number
from fieldapp.formats.table.decoding import decode
from fieldapp.formats.table.grid import grid_of
from fieldapp.methods.rmt.geometry import east_north_from
from fieldapp.physics.arrays import Floats

# A small GNSS receiver wanders by less than this, so more is a real turn.
_SCATTER_M = 15.0
# A line that bends by more than this share of its length is shorter on a section than on foot.
_MOST_BEND = 0.1
# In a longer gap between fixes, the walker may well have stopped.
_LONGEST_GAP_S = 30.0
_LIMITS = {"time_s": 1e7, "latitude": 90.0, "longitude": 180.0, "elevation_m": 1e5}


@dataclass(frozen=True)
class Track:
    """Distances that never fall, at rising times from the record's start."""

    time_s: Floats
    distance_m: Floats
    fixes: Floats | None = None
    """A row of latitude, longitude and elevation for each time. An elevation may be NaN."""
    bearing_deg: float | None = None
    warnings: tuple[str, ...] = ()

    def place_at(self, distance_m: float) -> Place:
        if self.fixes is None:
            return Place()
        latitude, longitude, elevation_m = (
            float(np.interp(distance_m, self.distance_m, column)) for column in self.fixes.T
        )
        return Place(
            latitude=round(latitude, 7),
            longitude=round(math.remainder(longitude, 360), 7),
            elevation_m=None if math.isnan(elevation_m) else round(elevation_m, 1),
        )


def read_track(content: bytes, start_utc: datetime | None, length_s: float) -> Track:
    """Read an NMEA log or a table of fixes, as far as it goes with a record of this length."""
    is_nmea = bool(sentences_in(content[:10_000]))
    rows = _nmea_rows(content, start_utc) if is_nmea else _table_rows(content, start_utc)
    fixes = np.array(rows, dtype=float).reshape(-1, 4)
    fixes = fixes[np.unique(fixes[:, 0], return_index=True)[1]]
    # The fixes just outside the record place its ends.
    first = max(int(np.searchsorted(fixes[:, 0], 0, "right")) - 1, 0)
    fixes = fixes[first : np.searchsorted(fixes[:, 0], length_s) + 1]
    if len(fixes) < 2:
        raise UserError(_("the track has fewer than two fixes during the record. Check its times."))
    origin = (fixes[0, 1], fixes[0, 2])
    points = np.array([east_north_from(origin, (row[1], row[2])) for row in fixes])
    # Summing the steps would add the fixes' scatter to the length, so they go onto a straight line.
    along, across = np.linalg.svd(points - points.mean(axis=0), full_matrices=False).Vh
    along *= np.sign(points[-1] @ along) or 1
    distance_m = points @ along
    ahead_m = np.maximum.accumulate(distance_m)
    if (ahead_m - distance_m).max() > _SCATTER_M:
        raise UserError(_("the track turns back. Give each pass a record of its own."))
    distance_m = (ahead_m + np.minimum.accumulate(distance_m[::-1])[::-1]) / 2
    warnings = []
    if np.ptp(points @ across) > max(2 * _SCATTER_M, _MOST_BEND * np.ptp(distance_m)):
        warnings.append(_("the track bends, but x is counted along a straight line."))
    if (gap_s := np.diff(fixes[:, 0]).max()) > _LONGEST_GAP_S:
        warnings.append(_("the track has a gap of {s:.0f} s, taken at a steady pace.", s=gap_s))
    fixes[:, 2] = np.unwrap(fixes[:, 2], period=360)
    bearing_deg = math.degrees(math.atan2(*along)) % 360
    return Track(fixes[:, 0], distance_m, fixes[:, 1:], bearing_deg, tuple(warnings))


def _seconds(moment: datetime, start_utc: datetime | None) -> float:
    if start_utc is None:
        raise UserError(_("the track goes by the clock, so the TOML needs the record's start_utc."))
    first, second = (at if at.tzinfo else at.replace(tzinfo=UTC) for at in (start_utc, moment))
    return (second - first).total_seconds()


def _nmea_rows(content: bytes, start_utc: datetime | None) -> list[list[float | None]]:
    decoder = NmeaDecoder()
    fixes = [decoder.fix for line in content.splitlines() if decoder.feed(line)]
    rows = [
        [_seconds(fix.utc, start_utc), fix.latitude, fix.longitude, fix.elevation_m]
        for fix in fixes
        if fix and fix.utc
    ]
    if not rows:
        raise UserError(_("the track has no fix with a date. Log RMC sentences too."))
    return rows


def _table_rows(content: bytes, start_utc: datetime | None) -> list[list[float | None]]:
    rows = [row for row in grid_of(decode(content, None)[0]).rows if any(row.cells)]
    titles = [cell.strip().lower() for cell in rows[0].cells] if rows else []
    if not ({"latitude", "longitude"} <= {*titles} and {"time_s", "utc"} & {*titles}):
        raise UserError(_("a track needs the columns latitude, longitude, and time_s or utc."))
    fixes = []
    for row in rows[1:]:
        cells = dict(zip(titles, row.cells, strict=False))
        fix = [_number(cells.get(title, ""), most) for title, most in _LIMITS.items()]
        if "time_s" not in titles and (moment := _moment(cells.get("utc", ""))):
            fix[0] = _seconds(moment, start_utc)
        if None in fix[:3]:
            raise UserError(_("row {row} of the track has no time or no place.", row=row.number))
        fixes.append(fix)
    return fixes


def _number(text: str, most: float) -> float | None:
    number = parse_number(text)
    return number.value if number and abs(number.value) <= most else None


def _moment(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text.strip())
    except ValueError:
        return None
