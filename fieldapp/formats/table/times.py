"""A table's dates and times as moments. What one cell leaves open, its whole column settles."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.formats.table.dates import SERIAL_ZERO, SERIALS, dates_of
from fieldapp.formats.table.messages import at_row, quoted
from fieldapp.formats.table.records import Record, TablePart
from fieldapp.formats.table.units import words_of
from fieldapp.formats.table.vocabulary import Quantity

QUANTITIES = (
    Quantity("date", "date|day|fecha|día|jour|дата|день", in_form=True),
    Quantity(
        "time",
        "time|local time|time local|time utc|utc time|gps time|clock|hhmmss|time hhmmss|datetime|"
        "timestamp|time s|time sec|time min|time h|t s|t min|hour|hours|hora|fecha hora|"
        "fecha y hora|tiempo|heure|date heure|date et heure|temps|время|дата время|дата и время|"
        "час|дата і час",
    ),
    Quantity("half_day", "AM/PM"),
)
NO_DATE = date(2000, 1, 1)
"""The first day of a table that has times alone."""

_DAY_S, _HOUR_S = 86400.0, 3600.0
_UNITS_S = {"s": 1.0, "sec": 1.0, "min": 60.0, "h": _HOUR_S}
# A logger that runs through a night counts its hours on.
_MOST_HOURS = 72
_UNIX_ZERO, _UNIX_S = date(1970, 1, 1), (1e8, 5e9)
_NUMBER = re.compile(r"\d{1,10}(?:[.,]\d+)?(?:e-\d\d)?")
_CLOCK = (
    r"(?P<h>\d{1,2})[:hч] ?(?P<m>\d\d?)(?:[:mм] ?(?P<s>\d\d?(?:[.,]\d+)?)?[sс]?)?"
    r" ?(?P<half>[ap])?(?:\.? ?m\.?)? ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?"
)
_WITH_CLOCK = re.compile(rf"(?:(?P<days>\d) days?, |(?P<date>.+?)(?:,? |t|_))??{_CLOCK}")
# A logger's date and time. A day has 86 400 of them, which are spared the search for other forms.
_PLAIN = re.compile(r"(?:\d{4}-\d\d-\d\d)? ([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_DOTTED_CLOCK = re.compile(r"(\d{1,2})[.-](\d\d)[.-](\d\d)")


@dataclass(frozen=True)
class RowTimes:
    """The date and time of each record in a part of a table."""

    at: Sequence[datetime | None]
    """One for each record, with no zone: by the table's own clock, or in UTC where it names one."""
    has_dates: bool
    """Without them, the first day is `NO_DATE`."""
    read_notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class _Cells:
    """One row's cells of date and time."""

    row: int
    day: str
    clock: str
    """As written, where it is a bare number."""
    seconds: float | None


def row_times(part: TablePart) -> RowTimes:
    """Read each record's time from the columns of `QUANTITIES`, or else from an export's `utc`."""
    cells = [
        _cells(record.row, record.texts.get("date", ""), _clock_of(record))
        for record in part.records
    ]
    title = part.columns["time"].title if "time" in part.columns else ""
    to_seconds, read_notes = _number_reading([entry.clock for entry in cells if entry.clock], title)
    seconds = [
        to_seconds(_number(entry.clock)) if entry.clock else entry.seconds for entry in cells
    ]
    for entry, read in zip(cells, seconds, strict=True):
        if entry.clock and read is None:
            raise _not_a_time(entry.row, entry.clock)
    if all(second is None for second in seconds):
        return RowTimes([None] * len(cells), False)
    days, warnings = _days(cells)
    counts_days = any(abs(second or 0) > _UNIX_S[0] / 10 for second in seconds)
    return RowTimes(_joined(days, seconds), any(days) or counts_days, read_notes, warnings)


def _clock_of(record: Record) -> str | None:
    """AM and PM may stand in a column of their own."""
    clock, half = record.texts.get("time"), record.texts.get("half_day")
    return f"{clock} {half}" if clock and half else clock or record.texts.get("utc")


def is_moment(day: str, clock: str) -> bool:
    """Whether `row_times` would take a row with these cells."""
    try:
        cells = _cells(0, day, clock)
        if day:
            _days([cells])
    except UserError:
        return False
    return not cells.clock or _packed(_number(cells.clock)) is not None or "." in cells.clock


def _cells(row: int, day: str, clock: str | None) -> _Cells:
    """Either column may hold both the date and the time."""
    if plain := _PLAIN.fullmatch(f"{day} {clock}"):
        hours, minutes, past_s = map(float, plain.groups())
        return _Cells(row, day, "", _HOUR_S * hours + 60 * minutes + past_s)
    day, clock = (
        text.casefold().strip("' ") if re.search(r"\d", text) else "" for text in (day, clock or "")
    )
    seconds = None
    if (both := _WITH_CLOCK.fullmatch(day)) and both["date"]:
        day, seconds = both["date"], _clock_seconds(row, both)
    elif not clock and _NUMBER.fullmatch(day) and _number(day) % 1:
        day, clock = "", day
    if re.fullmatch(r"\d{1,3}\s\d{3}(?:[.,]\d+)?", clock):
        clock = "".join(clock.split())
    if dotted := _DOTTED_CLOCK.fullmatch(clock):
        clock = ":".join(dotted.groups())
    if not clock or _NUMBER.fullmatch(clock):
        return _Cells(row, day, clock, seconds)
    if match := _WITH_CLOCK.fullmatch(clock):
        return _Cells(row, day or match["date"] or "", "", _clock_seconds(row, match))
    if re.fullmatch(r"\d{4}-\d\d-\d\d", clock):  # So a spreadsheet gives the stroke of midnight.
        return _Cells(row, clock, "", 0.0)
    written_day, _space, number = clock.rpartition(" ")
    if written_day and _NUMBER.fullmatch(number):
        return _Cells(row, written_day, number, None)
    raise _not_a_time(row, clock)


def _clock_seconds(row: int, match: re.Match[str]) -> float:
    hours, minutes, seconds = int(match["h"]), int(match["m"]), _number(match["s"] or "0")
    if hours > _MOST_HOURS or minutes > 59 or seconds > 60:
        raise _not_a_time(row, match[0])
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"] == "p")
    zone = (match["zone"] or "").replace(":", "")
    ahead_min = (
        int(f"{zone[0]}1") * (60 * int(zone[1:3]) + int(zone[3:] or 0))
        if zone[1:2].isdigit()
        else 0
    )
    return _DAY_S * int(match["days"] or 0) + _HOUR_S * hours + 60 * (minutes - ahead_min) + seconds


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _packed(number: float) -> float | None:
    """110822 is 11:08:22."""
    hours, minutes, seconds = number // 10000, number // 100 % 100, number % 100
    is_time = hours <= _MOST_HOURS and minutes < 60 and seconds <= 60
    return _HOUR_S * hours + 60 * minutes + seconds if is_time else None


def _number_reading(
    texts: Sequence[str], title: str
) -> tuple[Callable[[float], float | None], list[str]]:
    """How a column of bare numbers tells the time, and that in words."""
    numbers = [_number(text) for text in texts] or [0.0]
    low, high = min(numbers), max(numbers)
    decimals = max((len(re.split("[.,]", f"{text}.")[1]) for text in texts), default=0)

    def mostly_packed(scale: float) -> bool:
        """One slip of the pen is to be named, and must not change how the rest are read."""
        return (
            sum(_packed(round(number * scale, 3)) is None for number in numbers)
            <= len(numbers) // 10
        )

    def counted(unit_s: float, zero: date = NO_DATE) -> Callable[[float], float]:
        return lambda number: round(number * unit_s + (zero - NO_DATE).total_seconds(), 2)

    def packed(scale: float) -> Callable[[float], float | None]:
        return lambda number: _packed(round(number * scale, 3))

    unit_s = _UNITS_S.get((words_of(title) or ("",))[-1])
    reading: Callable[[float], float | None]
    if _UNIX_S[0] < low <= high < _UNIX_S[1]:
        reading, form = counted(1, _UNIX_ZERO), _("seconds since 1970")
    elif unit_s and high * unit_s < _UNIX_S[0]:
        reading, form = counted(unit_s), title
    elif SERIALS[0] < low <= high < SERIALS[1] and decimals > 2:
        reading, form = counted(_DAY_S, SERIAL_ZERO), _("a spreadsheet's days")
    elif high < 2 and decimals > 2:
        reading, form = counted(_DAY_S), _("a spreadsheet's days")
    elif high <= _MOST_HOURS and decimals == 2 and mostly_packed(10000):
        reading, form = packed(10000), "hh.mm"
    elif high <= _MOST_HOURS and decimals:
        reading, form = counted(_HOUR_S), _("hours")
    elif (
        high < 1000
        and all(re.fullmatch(r"\d+[.,]\d{3}", text) for text in texts)
        and mostly_packed(1000)
    ):
        reading, form = packed(1000), "hhmmss"  # A spreadsheet has grouped the thousands.
    elif 100 <= low <= high < 2400 and max(map(len, texts)) <= 4 and mostly_packed(100):
        reading, form = packed(100), "hhmm"
    elif mostly_packed(1) or high > _MOST_HOURS * _HOUR_S:
        reading, form = packed(1), "hhmmss"
    else:
        reading, form = counted(1), _("seconds")
    return reading, [_("The times are read as {form}.", form=form)] if texts else []


def _days(cells: Sequence[_Cells]) -> tuple[list[date | None], list[str]]:
    return dates_of([(entry.row, entry.day) for entry in cells])


def _joined(days: Sequence[date | None], seconds: Sequence[float | None]) -> list[datetime | None]:
    day = next(filter(None, days), NO_DATE)
    # Where the dates change, each is the writer's word. A single one only starts the table.
    is_dated = len(set(filter(None, days))) > 1
    moments: list[datetime | None] = []
    before_s, passed_s = None, 0.0
    for written, clock_s in zip(days, seconds, strict=True):
        if written and is_dated:
            day, before_s, passed_s = written, None, 0.0
        if clock_s is None:
            moments.append(None)
            continue
        if before_s is not None and _DAY_S / 2 < before_s - clock_s < _DAY_S:
            passed_s += _DAY_S
        before_s = clock_s
        start = day if abs(clock_s) <= _MOST_HOURS * _HOUR_S else NO_DATE
        moments.append(datetime.combine(start, time()) + timedelta(seconds=clock_s + passed_s))
    return moments


def _not_a_time(row: int, text: str) -> UserError:
    return UserError(
        at_row(row, _("{cell} is not a time. Write it as 11:08:22.", cell=quoted(text)))
    )
