"""An observatory's record in IAGA-2002, as a base station of the total field.

A day has up to 86 400 rows of one fixed form, so they are read directly, and not as a table.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from statistics import median

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Origin, Place, Reading, Station
from fieldapp.core.text import parse_number, printable
from fieldapp.formats.instrument_rows import LeftOutRows
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import on_earth
from fieldapp.formats.table.coordinates import at_rows
from fieldapp.formats.table.messages import rows_summary
from fieldapp.methods.mag import limits
from fieldapp.methods.mag.setup import BASE

_FORMAT = re.compile(r"\W*+Format\W++IAGA-?2002", re.I)
_LEGEND = re.compile(r"^[^\w\n]*+DATE\W++TIME\W++DOY\b(.*)", re.M)
_HEADER = re.compile(
    r"^[^\w\n]*+(IAGA Code|Geodetic Latitude|Geodetic Longitude|Elevation)[ \t]++([^\s|]+)",
    re.M | re.I,
)
# 99999 is a missing value, and 88888 one that the observatory doesn't record.
_LEAST_GAP = 88888
# The components in nT that make up the field. D and I are angles, and so are never among them.
_VECTORS = ("XYZ", "HEZ", "UVZ", "HZ")


@dataclass(frozen=True, slots=True)
class _Row:
    """One sample of the record."""

    number: int
    utc: str
    components: dict[str, float]
    """By their letters. Those that are gaps are absent."""


def read_iaga(text: str, file: str, stem: str, options: ReadOptions) -> ParsedStations | None:
    """Read an IAGA-2002 record. None if the text isn't one."""
    if options.columns:
        return None
    legend = _LEGEND.search(text)
    if not (legend and (letters := _letters(legend[1]))):
        if _FORMAT.match(text):
            raise UserError(_("this IAGA-2002 record lacks its line of titles. Download it again."))
        return None
    bad = LeftOutRows()
    if not (rows := _rows(text, bad)) and bad.rows:
        raise UserError(_("no row holds a reading. The first is {row}", row=bad.warnings[0]))
    fields_nt, source = _total_field(rows, letters)
    readings = tuple(
        Reading(
            {}, {"field_nt": nt, "time": row.utc}, Origin(file=file, row=row.number), utc=row.utc
        )
        for row, nt in zip(rows, fields_nt, strict=True)
        if nt is not None
    )
    warnings = bad.warnings
    if gaps := [row.number for row, nt in zip(rows, fields_nt, strict=True) if nt is None]:
        warnings.append(at_rows(gaps, _("the record has a gap there.")))
    header = {name.lower(): value for name, value in _HEADER.findall(text[: legend.start()])}
    name = printable(header.get("iaga code", stem))
    read_notes = (
        _("An observatory's record in IAGA-2002. The field is {source}.", source=source),
        _(
            "Its times are in UTC. If the rover's clock was 3 hours ahead of that, give "
            "{option.set} clock_h=3, or write its times as 13:05:00+03:00."
        ),
        rows_summary(range(len(readings)), [*gaps, *bad.rows]),
    )
    station = Station("mag", name, "", _place(header), {"role": BASE}, readings=readings)
    return ParsedStations([station], read_notes, warnings)


def _letters(titles: str) -> str:
    """Each title is the observatory's code and a component's letter. Empty for any other titles."""
    words = re.findall(r"\w+", titles.upper())
    is_legend = len(words) == len("XYZF") and len({word[:-1] for word in words}) == 1
    return "".join(word[-1] for word in words) if is_legend else ""


def _rows(text: str, bad: LeftOutRows) -> list[_Row]:
    """Days that were joined end to end each have their own header."""
    rows, letters = [], ""
    # A spreadsheet saves the record with commas, or with semicolons and decimal commas.
    lines = text.replace(",", "." if text.count(";") > text.count("\n") else " ").split("\n")
    for number, line in enumerate(lines, 1):
        if not line.lstrip()[:1].isdigit():
            legend = _LEGEND.match(line)
            letters = _letters(legend[1]) if legend else letters
            continue
        try:
            day, clock, _day_of_year, *cells = line.replace(";", " ").split()
            moment = datetime.fromisoformat(f"{day}T{clock}Z")
            values = zip(letters, map(float, cells), strict=True)
            components = {letter: value for letter, value in values if abs(value) < _LEAST_GAP}
        except ValueError:
            bad.add(number, _("it is not a date, a time, a day of the year and four numbers"))
            continue
        # A last value with no decimals and no line end is what a cut has left of it.
        if number < len(lines) or "." in cells[-1] or "." not in cells[0]:
            rows.append(_Row(number, moment.isoformat(), components))
        else:
            bad.add(number, _("the file breaks off in it"))
    return rows


def _total_field(rows: Sequence[_Row], letters: str) -> tuple[list[float | None], str]:
    """The scalar sensor's, unless it is mostly missing. Their levels differ, so none are mixed."""
    vector = next((names for names in _VECTORS if set(names) <= set(letters)), "XYZ")
    sizes_nt = [_size_nt(row, vector) for row in rows]
    size_text = _("the size of the vector {letters}", letters=vector)
    if "G" in letters:
        scalar_nt, source = list(map(_less_g, rows, sizes_nt)), _("{size}, less G", size=size_text)
    else:
        scalar_nt, source = [row.components.get("F") for row in rows], "F"
    has_scalar = 2 * sum(map(bool, scalar_nt)) >= max(1, sum(map(bool, sizes_nt)))
    fields_nt, source = (scalar_nt, source) if has_scalar else (sizes_nt, size_text)
    if not (known_nt := [nt for nt in fields_nt if nt is not None]):
        raise UserError(
            _("this IAGA-2002 record has no total field, only gaps. Get another day's.")
        )
    if source != "F" and median(known_nt) < limits.LOWEST_NT:
        raise UserError(
            _(
                "this IAGA-2002 record has only the components' variations, which don't give the "
                "total field. Get one with F, or with absolute values."
            )
        )
    return fields_nt, source


def _size_nt(row: _Row, vector: str) -> float | None:
    parts = [row.components[letter] for letter in vector if letter in row.components]
    return round(math.hypot(*parts), 3) if len(parts) == len(vector) else None


def _less_g(row: _Row, size_nt: float | None) -> float | None:
    """G is the vector's size less the scalar F. Where the vector is missing, it is minus F."""
    if (difference_nt := row.components.get("G")) is None:
        return None
    if size_nt is None:
        return -difference_nt if -difference_nt > limits.LOWEST_NT else None
    return round(size_nt - difference_nt, 3)


def _place(header: dict[str, str]) -> Place:
    """Longitudes are written from 0 to 360."""
    latitude, longitude, elevation_m = (
        number.value if (number := parse_number(header.get(key, ""))) else None
        for key in ("geodetic latitude", "geodetic longitude", "elevation")
    )
    east_deg = longitude and round(math.remainder(longitude, 360), 9)
    return Place(**on_earth(latitude, east_deg), elevation_m=elevation_m)
