"""The text of a GEM GSM-19: the dump of its memory, or its lines as a terminal has captured them.

A dump has a header for each of its files, with the date and mostly with a legend.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from statistics import median

from fieldapp.core.i18n import _
from fieldapp.core.records import Reading
from fieldapp.core.text import WrittenNumber, printable
from fieldapp.formats.instrument_rows import (
    BadRow,
    LeftOutRows,
    check_undamaged,
    mismatched_cells,
    number_in,
    part_of,
    table_of,
)
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.table.decoding import DAMAGE
from fieldapp.formats.table.messages import quoted
from fieldapp.formats.table.records import Record
from fieldapp.formats.table.times import is_moment
from fieldapp.methods.mag import limits
from fieldapp.methods.mag.formats.readings import read_stations
from fieldapp.methods.mag.formats.vocabulary import VOCABULARY
from fieldapp.methods.mag.setup import BASE, ROVER
from fieldapp.methods.walk.pickets import FARTHEST_M
from fieldapp.storage.survey import utc_text

_BANNER = re.compile(r"\W*+Gem Systems +(GSM-?19\w*)(?: +(\d+))?", re.IGNORECASE)
_MONTHS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_FILE = re.compile(r"\bfile +([^.]{1,20})\.([a-z]+) *(\d\d?) *([IVX]+) *(\d\d|\d{4})\s*$")
_ZONE = re.compile(r"\W*+UTC *([+-]\d\d?)\s*$")
_LINE_MARK = re.compile(r"\s*+line +(\S+)\s*$", re.IGNORECASE)
# With no legend: the time and the field, a gradiometer's gradient, and the quality if it is new.
_PLAIN_TITLES = ("time", "nt", "nt/m", "sq")
_PLAIN_ROW = re.compile(
    r"\s*+(\d{5,6}\.\d|\d\d:\d\d:\d\d\.\d)\s++(\d{1,6}\.\d+)(?:\s++(-?\d+\.\d+))?(?:\s++(\d\d))?\s*+"
)
# Before a whole time and after a whole quality, they can't have replaced a digit.
_STRAY_BYTES = re.compile(rf"^{DAMAGE}(?= *\d{{6}}\.)|(?<= \d\d){DAMAGE}$", re.MULTILINE)
_FORMS = {
    "time": re.compile(r"\d\d?:?\d\d:?\d\d(?:\.\d+)?"),
    "nt": re.compile(r"\d{1,6}\.\d+"),
    "sq": re.compile(r"\d\d|\**"),
}
_SYNONYMS = {"rawmag": "nt", "field": "nt", "elev": "elevation", "sats": "sat"}
_NUMBERS = {"nt": "field", "nt/m": "gradient", "sq": "quality", "elevation": "elevation"}
_READ = {*_NUMBERS, "time", "x", "y", "line", "station", "sat"}
_DEGREES = re.compile(r"-?\d{1,3}\.\d{6,}")


@dataclass
class _File:
    """One of the instrument's own files, of which a dump may hold several."""

    name: str = ""
    texts: dict[str, str] = field(default_factory=dict)
    titles: Sequence[str] = ()
    ahead_of_utc_h: int | None = None
    records: list[Record] = field(default_factory=list)


def read_gem(text: str, file: str, stem: str, options: ReadOptions) -> ParsedStations | None:
    """Read a GSM-19's dump or capture. None if the text is neither."""
    if options.columns or options.method not in {None, "mag"}:
        return None
    text = _STRAY_BYTES.sub("", text) if DAMAGE in text else text
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    if not (_is_dump(list(lines.values())) or _is_capture(list(lines.values()))):
        return None
    bad = LeftOutRows()
    files = [meter_file for meter_file in _files(lines, bad) if meter_file.records]
    parts = [
        part_of(
            _without_blank_places(meter_file.records),
            VOCABULARY,
            meter_file.name if files[1:] else "",
        )
        for meter_file in files
    ]
    table = table_of(parts, [_("The readings of a GEM GSM-19.")])
    found = read_stations(table, file, stem, options, bad)
    zones_h = {
        record.row: meter_file.ahead_of_utc_h
        for meter_file in files
        for record in meter_file.records
    }
    stations = [
        replace(
            station, readings=tuple(_with_utc(reading, zones_h) for reading in station.readings)
        )
        for station in found.stations
    ]
    return replace(found, stations=stations)


def _is_dump(lines: Sequence[str]) -> bool:
    """A table that was made from a dump may keep its first line as a title."""
    has_rows = any(_titles(line) or _PLAIN_ROW.fullmatch(line) for line in lines)
    return any(map(_BANNER.match, lines)) and has_rows


def _is_capture(lines: Sequence[str]) -> bool:
    """Two bare columns may as well be an easting and a value, unless the clock has six digits."""
    matches = list(map(_PLAIN_ROW.fullmatch, lines))
    rows = [match for match in matches if match]
    sure = sum(len(row[1]) >= len("101503.0") or bool(row[4]) for row in rows)
    if 2 * len(rows) <= len(lines) or sure < 0.9 * len(rows):
        return False
    words = " ".join(lines[: matches.index(rows[0])]).split()
    is_field = median(float(row[2]) for row in rows) > limits.LOWEST_NT
    return not any(map(VOCABULARY.meaning, words)) and (
        is_field or not any(map(str.isalpha, words))
    )


def _titles(line: str) -> list[str]:
    """Empty unless the line is a legend."""
    titles = [_SYNONYMS.get(word, word) for word in line.strip().removeprefix("/").lower().split()]
    return titles if {"time", "nt"} <= set(titles) else []


def _files(lines: Mapping[int, str], bad: LeftOutRows) -> list[_File]:
    files, in_header = [_File()], False
    for row, line in lines.items():
        if banner := _BANNER.match(line):
            texts = {"instrument": banner[1], "serial_number": banner[2] or ""}
            files.append(_File(texts=texts))
            in_header = True
        meter_file = files[-1]
        if named := _FILE.search(line):
            _take_name(meter_file, *named.groups())
        elif zone := _ZONE.match(line):
            meter_file.ahead_of_utc_h = int(zone[1])
        elif mark := _LINE_MARK.match(line):
            meter_file.texts["line"] = _unpadded(mark[1])
        elif titles := _titles(line):
            meter_file.titles = titles
        elif not line.lstrip().startswith("/") and (
            not in_header or line.lstrip()[0] in "-0123456789"
        ):
            in_header = False
            with bad.catching(row):
                meter_file.records.append(
                    _record(row, _cells(line, meter_file.titles), meter_file.texts)
                )
    return files


def _take_name(meter_file: _File, name: str, mode: str, day: str, month: str, year: str) -> None:
    """The name's ending is the survey's mode, and the month is a Roman number."""
    meter_file.name = printable(f"{name.strip()}.{mode}")
    meter_file.texts["role"] = BASE if mode == "b" else ROVER
    if month in _MONTHS:
        century = "" if len(year) == 4 else "20" if year < "70" else "19"
        date = f"{century}{year}-{_MONTHS.index(month) + 1:02d}-{int(day):02d}"
        meter_file.texts |= {"date": date} if is_moment(date, "0:00") else {}


def _unpadded(name: str) -> str:
    return printable(re.sub(r"^(-?)0+(?=\d)", r"\1", name))


def _cells(line: str, titles: Sequence[str]) -> dict[str, str]:
    """Columns that we don't read, such as those of VLF, may follow in any number."""
    check_undamaged(line)
    if not titles:
        if match := _PLAIN_ROW.fullmatch(line):
            return dict(zip(_PLAIN_TITLES, match.groups(""), strict=True))
        raise BadRow(_("it is not a line of a GSM-19"))
    cells = dict(zip(titles, line.split(), strict=False))
    if any(title not in cells for title in _READ.intersection(titles)):
        raise mismatched_cells()
    return cells


def _record(row: int, cells: Mapping[str, str], header: Mapping[str, str]) -> Record:
    for title, form in _FORMS.items():
        if title in cells and not form.fullmatch(cells[title]):
            raise mismatched_cells()
    time = _clock(cells["time"])
    if not is_moment("", time):
        raise BadRow(_("{cell} is not a time", cell=quoted(cells["time"])))
    numbers = {
        key: number
        for title, key in _NUMBERS.items()
        if cells.get(title) and (number := number_in(cells[title]))
    }
    # With no satellites in view, the receiver repeats the last place that it had.
    if cells.keys() & {"x", "y", "station"} and cells.get("sat", "1").strip("0"):
        numbers |= _place(cells)
    texts = {**header, "time": time} | (
        {"line": _unpadded(cells["line"])} if "line" in cells else {}
    )
    filled = {key: text for key, text in texts.items() if text}
    return Record(row, numbers, {}, filled, False, header.get("date"))


def _clock(cell: str) -> str:
    """The time is written as 101503.0, or with colons."""
    whole, point, fraction = cell.replace(":", "").partition(".")
    return f"{whole[:-4]}:{whole[-4:-2]}:{whole[-2:]}{point}{fraction}"


def _place(cells: Mapping[str, str]) -> Iterator[tuple[str, WrittenNumber]]:
    """X and Y are the latitude and longitude, or metres. Those may end in N, S, E or W."""
    keys = {"x": "easting", "y": "northing", "station": "picket"}
    if all(_DEGREES.fullmatch(cells.get(axis, "")) for axis in "xy"):
        keys |= {"x": "latitude", "y": "longitude"}
    elif cells.get("x", "").endswith(("N", "S")) and cells.get("y", "").endswith(("E", "W")):
        keys |= {"x": "northing", "y": "easting"}
    for title, key in keys.items():
        cell = cells.get(title, "")
        if number := number_in(cell.rstrip("NSEW")):
            if abs(number.value) >= FARTHEST_M:
                raise BadRow(_("{cell} is not a coordinate", cell=quoted(cell)))
            yield key, replace(number, value=-number.value) if cell.endswith(("S", "W")) else number


def _without_blank_places(records: Sequence[Record]) -> Sequence[Record]:
    """A unit with no receiver writes 0 for X and Y in every row."""
    keys = {"easting", "northing"}
    if any(record.value(key) for record in records for key in keys):
        return records
    return [
        replace(record, numbers={k: n for k, n in record.numbers.items() if k not in keys})
        for record in records
    ]


def _with_utc(reading: Reading, zones_h: Mapping[int, int | None]) -> Reading:
    """A header that names the clock's zone lets the readings meet an observatory's."""
    ahead_h, written = zones_h.get(reading.origin.row or 0), reading.values.get("time", "")
    if ahead_h is None or "T" not in written:
        return reading
    moment = datetime.fromisoformat(written).replace(tzinfo=UTC) - timedelta(hours=ahead_h)
    return replace(reading, utc=utc_text(moment))
