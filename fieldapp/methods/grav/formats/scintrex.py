"""The text files of Scintrex CG-5 and CG-6 gravimeters.

Lines that begin with `/` hold settings, notes and the legend, and may recur among the data.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import WrittenNumber, parse_number, printable
from fieldapp.formats.instrument_rows import (
    BadRow,
    LeftOutRows,
    cells_of,
    check_undamaged,
    delimiter_of,
    mismatched_cells,
    number_in,
    table_of,
)
from fieldapp.formats.names import name_key
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import NOTE_SEPARATOR
from fieldapp.formats.table.dates import days_by_row
from fieldapp.formats.table.decoding import DAMAGE
from fieldapp.formats.table.messages import NoReadings, quoted
from fieldapp.formats.table.records import Record, TablePart
from fieldapp.formats.table.times import is_moment
from fieldapp.methods.grav.formats.networks import NetworkReader, values_of
from fieldapp.methods.grav.values import point_name
from fieldapp.physics.potential.corrections import FREE_AIR_MGAL_M

# Two readings in a row on one point agree within this.
_STAYS_MGAL = 0.03
# About 50 m, which is more than a receiver scatters.
_STAYS_DEG = 5e-4
# Notes name the points if one stands at this share of the moves that the coordinates show.
_NOTED_SHARE = 0.6
_MEASURE = re.compile(r"-?\d+[.,]\d+")


def named_by_notes(records: Sequence[Record], has_numbers: bool) -> list[Record] | None:
    """Name the points by what the crew typed as a CG-5's notes. None if those are only remarks."""
    if has_numbers and len({record.texts.get("point") for record in records}) > 1:
        return None
    moves = [after for before, after in pairwise(records) if _has_moved(before, after)]
    if sum("notes" in record.texts for record in moves) < _NOTED_SHARE * len(moves):
        return None
    named: list[Record] = []
    name, known = "", set[str]()
    for before, record in zip([None, *records], records, strict=False):
        noted = _name_among(record.texts.get("notes", ""), known)
        if noted and (before is None or _is_label(noted, known) or _is_elsewhere(before, record)):
            name = noted
            known.add(name_key(name))
        elif before and _has_moved(before, record):
            name = ""  # The note was forgotten, so the coordinates name this point.
        texts = {**record.texts, "point": name} if name else dict(record.texts)
        if texts.get("notes") == name:
            del texts["notes"]
        named.append(replace(record, texts=texts))
    has_several = len({record.texts.get("point") for record in named}) > 1
    return named if known and has_several else None


def _name_among(notes: str, known: Collection[str]) -> str:
    """A lone decimal is a height or the air's pressure, and a label beats a remark."""
    names = [_name_in(note) for note in notes.split(NOTE_SEPARATOR) if not _MEASURE.fullmatch(note)]
    labels = [name for name in names if _is_label(name, known) and not name.isdigit()]
    return (labels or names or [""])[-1]


def _name_in(note: str) -> str:
    """The name may be followed by the meter's height or a remark, as in `P1 46.5 windy`."""
    words: list[str] = []
    for word in note.split():
        if words and (_MEASURE.match(word) or "=" in word):
            break
        words.append(word.rstrip(",;"))
        if re.search(r"\d|[,;]$", word):
            break
    return " ".join(words)


def _is_label(name: str, known: Collection[str]) -> bool:
    return name_key(name) in known or (len(name.split()) <= 2 and bool(re.search(r"\d", name)))


def _has_moved(before: Record, after: Record) -> bool:
    return before.texts.get("point") != after.texts.get("point") and _is_elsewhere(before, after)


def _is_elsewhere(before: Record, after: Record) -> bool:
    def change(key: str) -> float:
        return (after.value(key) or 0) - (before.value(key) or 0)

    has_fixes = all(record.value("latitude") for record in (before, after))
    is_far = has_fixes and math.hypot(change("latitude"), change("longitude")) > _STAYS_DEG
    return is_far or abs(change("gravity")) > _STAYS_MGAL


_CG5 = {
    "grav": "gravity",
    "sd": "deviation",
    "tiltx": "tilt_x",
    "tilty": "tilt_y",
    "tide": "meter_tide",
    "dur": "duration",
    "alt": "elevation",
    "lat": "latitude",
    "long": "longitude",
}
_CG6 = {
    "corrgrav": "gravity",
    "stddev": "deviation",
    "x": "tilt_x",
    "y": "tilt_y",
    "tidecorr": "meter_tide",
    "measurdur": "duration",
    "elevuser": "elevation",
    "latuser": "latitude",
    "lonuser": "longitude",
}
# The meters' own orders, for a file with no legend. A CG-5's first two columns vary.
_CG5_TITLES = (
    *("alt", "grav", "sd", "tiltx", "tilty", "temp", "tide", "dur", "rej", "time"),
    *("dec.time+date", "terrain", "date"),
)
_CG6_TITLES = (
    *("station", "date", "time", "corrgrav", "line", "stddev", "stderr", "rawgrav", "x", "y"),
    *("sensortemp", "tidecorr", "tiltcorr", "tempcorr", "driftcorr", "measurdur", "instrheight"),
    *("latuser", "lonuser", "elevuser", "latgps", "longps", "elevgps"),
    "corrections[drift-temp-na-tide-tilt]",
)
_CG5_ROW = re.compile(
    r"\s*+(?:-?[\d.,]++[NSEW]?\s++){11}\d\d?:\d\d:\d\d(?:\s++-?[\d.,]++){2}\s++[\d/ .-]{8,}+\s*+$"
)
_CG6_ROW = re.compile(r"[^\t/#]++\t\d{4}-\d\d-\d\d\t\d\d:\d\d:\d\d(?:\t[^\t]++){20}\t[01]{5}\s*+$")
_LEGEND = re.compile(
    r'[\s"]*+/(?![\s"]*+note\b)(?=.*\b(?:station|lat)\b)(?=.*\b(?:corr)?grav\b)(?=.*\btime\b)',
    re.IGNORECASE,
)
_SETTING = re.compile(r'[\s"]*+/[\s",;]*+([^:]{1,40}):(.*)')
_LINE_MARK = re.compile(r"Line\W+[\d.,]+[NSEW]?$")
_CLOCK = re.compile(r"\d:\d\d:\d\d")
_DEGREES = re.compile(r"(-?\d{1,3}(?:[.,]\d+)?) *([NSEW]?)", re.IGNORECASE)
# Visits to one point agree within this, whatever the drift and tide of a day.
_SAME_POINT_MGAL = 0.3
# So much height is 0.01 mGal.
_SAME_HEIGHT_M = 0.03
# The header's place serves for the tide, so it is typed within this of the points.
_NEAR_HEADER_DEG = 2.0


@dataclass
class _Dump:
    """The file as far as it has been read. The latest settings and legend hold."""

    settings: dict[str, str] = field(default_factory=dict)
    titles: Sequence[str] = ()
    delimiter: str | None = None
    has_line_marks: bool = False
    new_notes: list[str] = field(default_factory=list)
    """Those since the last reading. A note goes with the reading that follows it."""
    records: list[Record] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    """The survey line of each record."""
    behind_utc_h: dict[int, float] = field(default_factory=dict)
    """By the row."""
    meter_heights_m: set[float] = field(default_factory=set)
    bad: LeftOutRows = field(default_factory=LeftOutRows)
    read_notes: list[str] = field(default_factory=list)

    @property
    def meter(self) -> str:
        return "CG-6" if "corrgrav" in self.titles else "CG-5"


def read_scintrex(text: str, file: str, stem: str, options: ReadOptions) -> ParsedStations | None:
    """Read a CG-5 or CG-6 file. None if the text is neither."""
    lines = text.split("\n")
    marks = (_LEGEND,) if options.columns else (_LEGEND, _CG5_ROW, _CG6_ROW)
    if not any(mark.match(line) for mark in marks for line in lines):
        return None
    dump = _read(lines)
    if not (dump.records or dump.bad.rows):
        raise NoReadings(_("the gravimeter's file holds no reading."))
    read_notes = [_("A Scintrex {meter} file.", meter=dump.meter), *dump.read_notes]
    records = _without_blank_heights(dump.records)
    if named := named_by_notes(records, has_numbers="station" in dump.titles):
        read_notes.append(_("The points are named by the notes that stand before their readings."))
        records = named
    elif _lines_reuse_names(records, dump.lines):
        read_notes.append(_("The lines number their points anew, so each is named line/point."))
        records = [
            replace(record, texts={**record.texts, "point": f"{line}/{record.texts['point']}"})
            for record, line in zip(records, dump.lines, strict=True)
        ]
    table = table_of([TablePart("", (), 0, {}, {}, tuple(records))], read_notes)
    networks = NetworkReader(table, file, options, dump.behind_utc_h)
    stations = networks.stations(stem)
    table = replace(table, read_notes=(*read_notes, *dict.fromkeys(networks.read_notes)))
    return dump.bad.parsed(table, stations, [*networks.warnings, *_height_warning(dump)])


def _height_warning(dump: _Dump) -> Iterator[str]:
    heights_m = dump.meter_heights_m
    if heights_m and (range_m := max(heights_m) - min(heights_m)) > _SAME_HEIGHT_M:
        yield _(
            "InstrHeight varies by {metres:.2f} m, and is not corrected for. That leaves errors of "
            "up to {size:.3f} mGal between the points.",
            metres=range_m,
            size=range_m * FREE_AIR_MGAL_M,
        )


def _read(lines: Sequence[str]) -> _Dump:
    dump = _Dump()
    for row, line in enumerate(lines, 1):
        bare = line.strip(' \t",;')
        if _LEGEND.match(line):
            _take_legend(dump, line.replace(DAMAGE, ""))
        elif bare.startswith(("#", "/")) and _CLOCK.search(bare) and bare.count(".") > 4:
            dump.bad.add(row, _("it is commented out"))
        elif setting := _SETTING.fullmatch(line.replace(DAMAGE, "")):
            _take_setting(dump, setting[1].strip().lower(), setting[2])
        elif _LINE_MARK.match(bare):
            dump.has_line_marks = True
        elif re.search(r"\d", bare) and not bare.startswith(("#", "/")):
            if not dump.titles:
                _assume_legend(dump, line, lines)
            if dump.titles or _CLOCK.search(bare):
                dump.behind_utc_h[row] = _behind_utc_h(dump.settings)
                with dump.bad.catching(row):
                    _take_row(dump, row, _titled_cells(dump, line, is_last=row == len(lines)))
    return dump


def _take_setting(dump: _Dump, name: str, text: str) -> None:
    value = text.strip(' \t\N{NO-BREAK SPACE}",;')
    if name != "note":
        dump.settings[name] = value
    elif value:
        dump.new_notes.append(printable(" ".join(value.split())))


def _take_legend(dump: _Dump, line: str) -> None:
    """A CG-5 joins its titles with dashes, and its rows with spaces."""
    is_dashed = "--" in line
    dump.delimiter = None if is_dashed else delimiter_of(line)
    if is_dashed:
        cells = re.findall(r"[A-Za-z][A-Za-z.+]*", line)
    else:
        cells = line.split() if dump.delimiter is None else cells_of(line, dump.delimiter)
    dump.titles = list(filter(None, (cell.replace(" ", "").strip("/.").lower() for cell in cells)))


def _assume_legend(dump: _Dump, line: str, lines: Sequence[str]) -> None:
    if _CG6_ROW.match(line):
        dump.titles, dump.delimiter = _CG6_TITLES, "\t"
    elif _CG5_ROW.match(line):
        starts = (row.split()[:2] for row in lines if _CG5_ROW.match(row))
        is_placed = not dump.has_line_marks and any(
            _are_degrees(cells, dump.settings) for cells in starts
        )
        dump.titles = (*(("lat", "long") if is_placed else ("line", "station")), *_CG5_TITLES)
    else:
        return
    text = _(
        "It has no legend, so its columns are taken in the meter's order: {titles} and so on.",
        titles=", ".join(dump.titles[:4]).upper(),
    )
    dump.read_notes.append(text)


def _are_degrees(cells: Sequence[str], settings: Mapping[str, str]) -> bool:
    """They are near the header's place, or else have more decimals than a point's number has."""
    header = [number.value for _key, number in _header_place(settings)]
    numbers = [number.value for number in map(parse_number, cells) if number]
    if len(numbers) < 2 or abs(numbers[0]) > 90 or abs(numbers[1]) > 360:
        return False
    is_near = any(header) and all(
        abs(own - stated) < _NEAR_HEADER_DEG for own, stated in zip(numbers, header, strict=False)
    )
    return is_near or any(number != round(number, 2) for number in numbers)


def _titled_cells(dump: _Dump, line: str, is_last: bool) -> dict[str, str]:
    """`is_last` says that no line end follows, so that the row may have been cut."""
    check_undamaged(line)
    if dump.delimiter:
        cells = cells_of(line, dump.delimiter)
    else:
        # A date may be padded with spaces, and a wide negative number touches the one before.
        cells = re.sub(r"(\.\d++)-", r"\1 -", re.sub(r"/ +", "/", line)).split()
    if not dump.titles or len(cells) < len(dump.titles) or any(cells[len(dump.titles) :]):
        raise mismatched_cells()
    titled = dict(zip(dump.titles, cells, strict=False))
    dates = [record.texts.get("date", "") for record in dump.records[-1:]]
    if is_last and dates and "date" in titled and len(titled["date"]) < len(dates[0]):
        raise BadRow(_("the file breaks off in it"))
    return titled


def _take_row(dump: _Dump, row: int, cells: Mapping[str, str]) -> None:
    columns = _CG6 if dump.meter == "CG-6" else _CG5
    numbers = dict(_header_place(dump.settings))
    for title, key in columns.items():
        if (number := number_in(cells.get(title, ""))) is not None:
            numbers[key] = number
    # A CG-5 that is set to label points by their coordinates has no column of names.
    name = cells.get("station") or f"{cells.get('lat', '')} {cells.get('long', '')}"
    settings = dump.settings
    texts = {
        "point": point_name(printable(name)),
        "date": cells.get("date") or settings.get("date", "").replace(" ", ""),
        "time": cells.get("time", ""),
        "tide_applied": "yes" if _is_tide_applied(cells, settings) else "no",
        "instrument": dump.meter,
        "operator": printable(settings.get("operator", "")),
        "serial_number": printable(
            settings.get("instrument s/n") or settings.get("instrument serial number", "")
        ),
        "notes": NOTE_SEPARATOR.join(dump.new_notes),
    }
    if not is_moment(texts["date"], texts["time"]):
        moment = quoted(f"{texts['date']} {texts['time']}")
        raise BadRow(_("{cell} is not a date and time", cell=moment))
    filled = {key: text for key, text in texts.items() if text}
    record = Record(row, numbers, {}, filled, False, days_by_row({row: texts["date"]})[0].get(row))
    if "gravity" not in numbers:
        raise BadRow(_("it has no gravity value"))
    values_of(record, "gravity")
    dump.records.append(record)
    dump.lines.append(point_name(printable(cells.get("line", ""))))
    dump.new_notes.clear()
    if height := parse_number(cells.get("instrheight", "")):
        dump.meter_heights_m.add(height.value)


def _behind_utc_h(settings: Mapping[str, str]) -> float:
    if not (written := settings.get("gmt diff.")):
        return 0.0
    if (zone := parse_number(written)) is None or abs(zone.value) > 24:
        raise UserError(_("{name} is out of all range. Mend it.", name="GMT DIFF."))
    return zone.value


def _is_tide_applied(cells: Mapping[str, str], settings: Mapping[str, str]) -> bool:
    """A CG-6 marks each row, with a digit for each correction that its legend lists."""
    for title, digits in cells.items():
        names = re.findall(r"[a-z]+", title.partition("]")[0])
        if names[:1] == ["corrections"] and "tide" in names and digits.isdigit():
            return digits.zfill(len(names) - 1)[names.index("tide") - 1] == "1"
    return settings.get("tide correction", "yes").lower() != "no"


def _header_place(settings: Mapping[str, str]) -> Iterator[tuple[str, WrittenNumber]]:
    for name, key in (("lat", "latitude"), ("long", "longitude")):
        if match := _DEGREES.fullmatch(settings.get(name, "")):
            sign = -1 if match[2].upper() in {"S", "W"} else 1
            yield key, WrittenNumber(sign * float(match[1].replace(",", ".")), 0.0)


def _without_blank_heights(records: Sequence[Record]) -> list[Record]:
    """One height on every row is the meter's default, and was never levelled."""
    if len({record.value("elevation") for record in records}) > 1:
        return list(records)
    return [
        replace(
            record,
            numbers={key: value for key, value in record.numbers.items() if key != "elevation"},
        )
        for record in records
    ]


def _lines_reuse_names(records: Sequence[Record], lines: Sequence[str]) -> bool:
    """Some crews count loops by the line, and others number each line's points from 1."""
    readings: dict[tuple[str, str], dict[str, list[float]]] = {}
    for record, line in zip(records, lines, strict=True):
        if "point" in record.texts and (value := record.value("gravity")) is not None:
            key = record.texts["point"], record.texts.get("date", "")
            readings.setdefault(key, {}).setdefault(line, []).append(value)
    levels = [
        [median(line_values) for line_values in values.values()]
        for values in readings.values()
        if len(values) > 1
    ]
    differing = sum(max(level) - min(level) > _SAME_POINT_MGAL for level in levels)
    return differing > max(1, len(levels) / 3)
