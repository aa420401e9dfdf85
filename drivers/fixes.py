"""Positions out of NMEA 0183 sentences and gpsd reports."""

import json
import logging
import math
import re
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import reduce
from operator import xor
from typing import Any

_logger = logging.getLogger(__name__)

# Found anywhere in a line, since receivers mix binary messages in with their sentences.
_SENTENCE = re.compile(rb"\$([A-Z][A-Z0-9]{2,},[^$*\x00-\x1f\x7f-\xff]*)\*([0-9A-Fa-f]{2})")
_USED_SENTENCE = re.compile(rb"[A-OQ-Z][A-Z](GGA|RMC|GST),")
# The fields that are read, counted from the sentence's name.
_USED_FIELDS = {
    b"GGA": (0, 1, 2, 3, 4, 5, 6, 8, 9),
    b"RMC": (0, 1, 2, 3, 4, 5, 6, 9, 12),
    b"GST": (0, 1, 6, 7),
}
# Of those, the ones that hold a dilution, a height or an error.
_OPTIONAL_NUMBERS = {b"GGA": (8, 9), b"RMC": (), b"GST": (6, 7)}
_DECIMAL = re.compile(rb" *[-+]?(\d+\.?\d*|\.\d+) *")
_COORDINATES = re.compile(rb",\d\d[0-5]\d\.\d+,[NS],\d\d\d[0-5]\d\.\d+,[EW],")
# The GGA qualities that are measured positions, each with a typical range error, which HDOP
# scales to an accuracy. Dead reckoning (6), manual input (7) and simulation (8) are left out.
_RANGE_ERROR_M = {1: 4.0, 2: 2.0, 3: 4.0, 4: 0.05, 5: 0.5, 9: 2.0}
# Some receivers send GST only every few epochs; an older one describes another sky.
_GST_LIFE_S = 10.0
_DAY_S = 86400
# No height, error or dilution comes near this.
_LARGEST = 1e9


@dataclass(frozen=True)
class Fix:
    """A GNSS position in WGS 84 degrees, with height above sea level and horizontal accuracy."""

    latitude: float
    longitude: float
    elevation_m: float | None = None
    accuracy_m: float | None = None
    utc: datetime | None = None


class NmeaDecoder:
    """Turns NMEA sentences into a `Fix`.

    It joins GGA's position, RMC's date and GST's errors, in whatever order they come.
    """

    def __init__(self) -> None:
        self._position: Fix | None = None
        self._time: time | None = None
        self._dated: datetime | None = None
        self._error: tuple[time, float] | None = None
        self._sends_gga = False

    @property
    def fix(self) -> Fix | None:
        fix = self._position
        if fix is None or self._time is None:
            return fix
        if self._dated:
            since_s = _seconds_between(self._dated.time(), self._time)
            fix = replace(fix, utc=self._dated + timedelta(seconds=since_s))
        if self._error and abs(_seconds_between(self._error[0], self._time)) <= _GST_LIFE_S:
            fix = replace(fix, accuracy_m=self._error[1])
        return fix

    def feed(self, line: bytes) -> bool:
        """Take in a line, and say whether it renewed the position or withdrew it."""
        renewed = False
        for sentence in sentences_in(line):
            if message := _parse_sentence(sentence):
                renewed |= self._take(message, bool(_COORDINATES.search(sentence)))
        return renewed

    def _take(self, message: Any, has_coordinates: bool) -> bool:
        def field(name: str) -> Any:
            return getattr(message, name, None)

        clock = field("time") if isinstance(field("time"), time) else None
        if message.msgID == "GST":
            north_m, east_m = _plausible(field("stdLat")), _plausible(field("stdLong"))
            if clock and north_m and east_m:
                self._error = (clock, math.hypot(north_m, east_m))
            return False
        place = _place(field("lat"), field("lon")) if has_coordinates else None
        if message.msgID == "RMC":
            valid = field("status") == "A" and field("posMode") not in ("E", "M", "S", "N")
            # Until it has a fix, a receiver's date may be its factory default.
            if valid and clock and isinstance(field("date"), date):
                self._dated = datetime.combine(field("date"), clock, UTC)
            if self._sends_gga:
                return False
            self._position = place if valid else None
        else:
            self._sends_gga = True
            range_error_m = _RANGE_ERROR_M.get(field("quality"))
            dilution = _plausible(field("HDOP"))
            self._position = None
            if place and range_error_m:
                accuracy_m = dilution * range_error_m if dilution and dilution > 0 else None
                self._position = replace(
                    place, elevation_m=_plausible(field("alt")), accuracy_m=accuracy_m
                )
        self._time = clock
        return True


class GpsdDecoder:
    """Turns gpsd's TPV reports into a `Fix`."""

    def __init__(self) -> None:
        self.fix: Fix | None = None

    def feed(self, line: bytes) -> bool:
        """Take in a line, and say whether it renewed the position or withdrew it."""
        try:
            report = json.loads(line, parse_int=float)
        except (ValueError, RecursionError):
            return False
        if not isinstance(report, dict) or report.get("class") != "TPV":
            return False
        place = _place(report.get("lat"), report.get("lon"))
        self.fix = None
        if place and report.get("mode") in (2, 3):
            self.fix = replace(
                place,
                elevation_m=_plausible(report.get("altMSL")) if report["mode"] == 3 else None,
                accuracy_m=_plausible(report.get("eph")),
                utc=_iso_time(report.get("time")),
            )
        return True


def sentences_in(line: bytes) -> list[bytes]:
    """The NMEA sentences of any kind whose checksum is right, without `$` and the checksum."""
    found = _SENTENCE.findall(line)
    return [body for body, checksum in found if reduce(xor, body) == int(checksum, 16)]


def _parse_sentence(sentence: bytes) -> Any:
    """pynmeagps's message, or None for another kind of sentence or a wrong field.

    It would refuse a whole sentence over any one field, so those that we don't need are emptied.
    """
    from pynmeagps import VALNONE, NMEAMessageError, NMEAParseError, NMEAReader, NMEATypeError

    if not (kind := _USED_SENTENCE.match(sentence)):
        return None
    used, numbers = _USED_FIELDS[kind[1]], _OPTIONAL_NUMBERS[kind[1]]
    fields = [
        field if index in used and (index not in numbers or _DECIMAL.fullmatch(field)) else b""
        for index, field in enumerate(sentence.split(b","))
    ]
    try:
        return NMEAReader.parse(b"$%s*00\r\n" % b",".join(fields), validate=VALNONE)
    except (NMEAMessageError, NMEAParseError, NMEATypeError, ValueError) as error:
        _logger.debug("The sentence %r is ignored: %s", sentence, error)
        return None


def _plausible(value: object) -> float | None:
    return float(value) if isinstance(value, int | float) and abs(value) < _LARGEST else None


def _place(latitude: object, longitude: object) -> Fix | None:
    north, east = _plausible(latitude), _plausible(longitude)
    if north is None or east is None or abs(north) > 90 or abs(east) > 180:
        return None
    return Fix(north, east)


def _iso_time(text: object) -> datetime | None:
    try:
        moment = datetime.fromisoformat(str(text))
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None


def _seconds_between(earlier: time, later: time) -> float:
    """The shorter way round the clock, so that midnight is crossed correctly."""
    apart = datetime.combine(date.min, later) - datetime.combine(date.min, earlier)
    return (apart.total_seconds() + _DAY_S / 2) % _DAY_S - _DAY_S / 2
