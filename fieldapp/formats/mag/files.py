"""The tables of magnetics."""

import re
from dataclasses import replace

from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.formats.mag.readings import read_stations
from fieldapp.formats.mag.vocabulary import VOCABULARY
from fieldapp.formats.method_files import MethodFiles, titled_keys
from fieldapp.formats.options import Found, ReadOptions
from fieldapp.formats.table.grid import Grid, Row
from fieldapp.formats.table.messages import at_row
from fieldapp.formats.table.records import read_table
from fieldapp.formats.walk.headings import with_headings_as_fields
from fieldapp.formats.walk.plans import read_pickets
from fieldapp.formats.walk.points import COLUMN_NAMES

_COLUMN_NAMES = (
    *("field_nt", "date", "time", "quality", "error_nt", "gradient_ntm", "base_nt"),
    *("inclination_deg", "azimuth_deg", *COLUMN_NAMES),
)
# The time and the field, then a gradiometer's gradient, then the quality. Old units omit that.
_GSM19_LINE = re.compile(r"\s*(\d{5,6}\.\d) +(\d{1,6}\.\d+)(?: +(-?\d+\.\d+))?(?: +(\d\d))?\s*")
_GSM19_TITLES = ("time", "field_nt", "gradient_ntm", "quality")
_GSM19_SHARE = 0.9


def _claims(grid: Grid, options: ReadOptions) -> bool:
    return "field" in titled_keys(grid, VOCABULARY, options)


def _read_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> Found:
    headed = with_headings_as_fields(grid, VOCABULARY)
    table = read_table(headed, VOCABULARY, options.columns, options.decimal_sign)
    return read_stations(table, file, stem, options)


def _read_gsm19(text: str, file: str, stem: str, options: ReadOptions) -> Found | None:
    """The lines of a GSM-19, as a terminal program has captured them. They have no header."""
    if options.columns or options.method not in {None, "mag"}:
        return None
    lines = {number: line for number, line in enumerate(text.splitlines(), 1) if line.strip()}
    matches = {number: _GSM19_LINE.fullmatch(line) for number, line in lines.items()}
    rows = [Row(number, match.groups("")) for number, match in matches.items() if match]
    # Two bare columns may as well be an easting and a field, unless the clock has six digits.
    is_sure = all(len(row.cells[0]) == len("101503.0") or row.cells[3] for row in rows)
    has_words = any(re.search(r"[^\W\d]{2}", line) for line in list(lines.values())[:3])
    if len(rows) <= _GSM19_SHARE * len(lines) or not is_sure or has_words:
        return None
    found = _read_grid(Grid((Row(0, _GSM19_TITLES), *rows), "\t"), file, stem, options)
    cause = _("it is not a line of a GSM-19, and is left out.")
    damaged = [at_row(number, cause) for number, match in matches.items() if not match]
    return replace(found, warnings=(*found.warnings, *damaged))


def _read_plan(grid: Grid, setup: Json) -> list[Json]:
    return read_pickets(grid)


FILES = MethodFiles(VOCABULARY, _COLUMN_NAMES, _claims, _read_grid, _read_plan, _read_gsm19)
