"""The text files of Scintrex CG-5 and CG-6 gravimeters.

Lines that begin with `/` hold settings and the legend, and may recur among the data.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import median

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.text import Written, printable
from fieldapp.formats.grav.networks import Networks
from fieldapp.formats.meters.download import cells_of, cut_short, delimiter_of, number_in
from fieldapp.formats.options import Found, ReadOptions
from fieldapp.formats.stations import found_in
from fieldapp.formats.table.messages import NoReadings, at_row
from fieldapp.formats.table.records import Part, Record, Table
from fieldapp.methods.grav.values import point_name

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
_LEGEND = re.compile(
    r'[\s"]*/(?=.*\b(?:station|lat)\b)(?=.*\b(?:corr)?grav\b)(?=.*\btime\b)', re.IGNORECASE
)
_SETTING = re.compile(r'[\s"]*/[\s",;]*+([^:]{1,40}):(.*)')
_DEGREES = re.compile(r"(-?\d{1,3}(?:[.,]\d+)?) *([NSEW]?)", re.IGNORECASE)
# Visits to one point agree within this, whatever the drift and tide of a day.
_SAME_POINT_MGAL = 0.3


@dataclass
class _Dump:
    """The file as far as it has been read. The latest settings and legend hold."""

    settings: dict[str, str] = field(default_factory=dict)
    titles: Sequence[str] = ()
    delimiter: str | None = None
    records: list[Record] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    """The survey line of each record."""
    zones_h: set[float] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    @property
    def meter(self) -> str:
        return "CG-6" if "corrgrav" in self.titles else "CG-5"


def read_scintrex(text: str, file: str, stem: str, options: ReadOptions) -> Found | None:
    lines = text.splitlines()
    if not any(map(_LEGEND.match, lines)):
        return None
    dump = _read(lines)
    if not dump.records:
        raise NoReadings(_("the gravimeter's file holds no reading."))
    if len(dump.zones_h) > 1:
        raise Refusal(_("GMT DIFF. changes within the file. Split it there."))
    understood = [_("A Scintrex {meter} file.", meter=dump.meter)]
    records = _without_blank_heights(dump.records)
    if _lines_reuse_names(records, dump.lines):
        understood.append(_("The lines number their points anew, so each is named line/point."))
        records = [
            replace(one, texts={**one.texts, "point": f"{line}/{one.texts['point']}"})
            for one, line in zip(records, dump.lines, strict=True)
        ]
    table = Table((Part("", (), 0, {}, {}, tuple(records)),), (), tuple(dump.warnings))
    networks = Networks(table, file, options, min(dump.zones_h))
    stations = networks.stations(stem)
    table = replace(table, understood=(*understood, *dict.fromkeys(networks.understood)))
    return found_in(table, stations, networks.warnings)


def _read(lines: Sequence[str]) -> _Dump:
    dump = _Dump()
    for row, line in enumerate(lines, 1):
        bare = line.strip(' \t",;')
        if _LEGEND.match(line):
            _take_legend(dump, line)
        elif setting := _SETTING.fullmatch(line):
            dump.settings[setting[1].strip().lower()] = setting[2].strip(' \t\N{NO-BREAK SPACE}",;')
        elif (
            dump.titles
            and re.search(r"\d", bare)
            and not re.match(r"/|Line\W+[\d.,]+[NSEW]?$", bare)
        ):
            cells = line.split() if dump.delimiter is None else cells_of(line, dump.delimiter)
            if len(cells) >= len(dump.titles) and not any(cells[len(dump.titles) :]):
                _take_row(dump, row, dict(zip(dump.titles, cells, strict=False)))
            elif row == len(lines) or not re.search(r"\d[.,]\d", line):
                dump.warnings.append(at_row(row, _("it is no whole reading, and is left out.")))
            else:
                raise cut_short(row)
    return dump


def _take_legend(dump: _Dump, line: str) -> None:
    """A CG-5 joins its titles with dashes, and its rows with spaces."""
    is_dashed = "--" in line
    dump.delimiter = None if is_dashed else delimiter_of(line)
    if is_dashed:
        cells = re.findall(r"[A-Za-z][A-Za-z.+]*", line)
    else:
        cells = line.split() if dump.delimiter is None else cells_of(line, dump.delimiter)
    dump.titles = list(filter(None, (cell.strip("/. ").lower() for cell in cells)))


def _take_row(dump: _Dump, row: int, cells: Mapping[str, str]) -> None:
    columns = _CG6 if dump.meter == "CG-6" else _CG5
    numbers = dict(_header_place(dump.settings))
    for title, key in columns.items():
        if (number := number_in(cells.get(title, ""), row)) is not None:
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
    }
    dump.records.append(Record(row, numbers, {}, {k: v for k, v in texts.items() if v}, False))
    dump.lines.append(point_name(printable(cells.get("line", ""))))
    zone = number_in(settings.get("gmt diff.", ""), row)
    if zone and abs(zone.value) > 24:
        raise Refusal(_("{name} is out of all range. Mend it.", name="GMT DIFF."))
    dump.zones_h.add(zone.value if zone else 0.0)


def _is_tide_applied(cells: Mapping[str, str], settings: Mapping[str, str]) -> bool:
    """A CG-6 marks each row, with a digit for each correction that its legend lists."""
    for title, digits in cells.items():
        names = re.findall(r"[a-z]+", title.partition("]")[0])
        if names[:1] == ["corrections"] and "tide" in names and digits.isdigit():
            return digits.zfill(len(names) - 1)[names.index("tide") - 1] == "1"
    return settings.get("tide correction", "yes").lower() != "no"


def _header_place(settings: Mapping[str, str]) -> Iterator[tuple[str, Written]]:
    for name, key in (("lat", "latitude"), ("long", "longitude")):
        if match := _DEGREES.fullmatch(settings.get(name, "")):
            sign = -1 if match[2].upper() in {"S", "W"} else 1
            yield key, Written(sign * float(match[1].replace(",", ".")), 0.0)


def _without_blank_heights(records: Sequence[Record]) -> list[Record]:
    """One height on every row is the meter's default, and was never levelled."""
    if len({one.value("elevation") for one in records}) > 1:
        return list(records)
    return [
        replace(
            one, numbers={key: value for key, value in one.numbers.items() if key != "elevation"}
        )
        for one in records
    ]


def _lines_reuse_names(records: Sequence[Record], lines: Sequence[str]) -> bool:
    """Some crews count loops by the line, and others number each line's points from 1."""
    readings: dict[tuple[str, str], dict[str, list[float]]] = {}
    for one, line in zip(records, lines, strict=True):
        if "point" in one.texts and (value := one.value("gravity")) is not None:
            key = one.texts["point"], one.texts.get("date", "")
            readings.setdefault(key, {}).setdefault(line, []).append(value)
    levels = [[median(own) for own in one.values()] for one in readings.values() if len(one) > 1]
    differing = sum(max(one) - min(one) > _SAME_POINT_MGAL for one in levels)
    return differing > max(1, len(levels) / 3)
