"""The tables of self-potential."""

from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import parsed_stations
from fieldapp.formats.table.blocks import blocks_in
from fieldapp.formats.table.columns import Column
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.numbers import is_number
from fieldapp.formats.table.records import read_table
from fieldapp.formats.table.units import folded, spellings
from fieldapp.methods.files import MethodFiles, get_files, titled_keys
from fieldapp.methods.sp.formats.readings import read_profiles
from fieldapp.methods.sp.formats.vocabulary import READINGS, VOCABULARY
from fieldapp.methods.sp.setup import SpSetup, legs_along
from fieldapp.methods.walk.formats import points
from fieldapp.methods.walk.formats.points import read_pickets, with_headings_as_fields

_COLUMN_NAMES = ("sp_mv", "gradient_mv", "from_m", "base", "time", "date", *points.COLUMN_NAMES)
_OF_RESISTIVITY = ("ab2", "ab", "current", "rhoa")
# Folding leaves nothing of № and #.
_COUNTERS = {"", *spellings("no|n|id|index|п/п|номер")}
_HEADERLESS = {
    2: "x_m,sp_mv",
    3: "easting_m,northing_m,sp_mv",
    4: "easting_m,northing_m,elevation_m,sp_mv",
}


def _titled(grid: Grid, options: ReadOptions) -> list[Column]:
    blocks = blocks_in(grid, VOCABULARY, options.columns)
    return [
        column for block in blocks for column in block.columns if column.title or column.quantity
    ]


def _claims(grid: Grid, options: ReadOptions) -> bool:
    """Other methods read voltages too, so a plain one counts only with nothing strange by it."""
    columns = _titled(grid, options)
    if any(column.key == "sp" for column in columns):
        # A resistivity meter lists the potential that it has compensated.
        of_resistivity = get_files("ves").vocabulary
        return titled_keys(grid, of_resistivity, options).isdisjoint(_OF_RESISTIVITY)
    has_voltage = any(
        column.key in READINGS and (column.unit or column.key == "raw") for column in columns
    )
    return has_voltage and all(
        column.quantity or folded(column.title) in _COUNTERS for column in columns
    )


def _read_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    guessed = None if options.columns else _headerless(grid)
    headed = with_headings_as_fields(grid, VOCABULARY)
    table = read_table(headed, VOCABULARY, options.columns or guessed, options.decimal_sign)
    stations, warnings = read_profiles(grid, table, file, stem, options)
    if guessed:
        text = _(
            "it has no header, and is read as {columns}. If that is wrong, give {option.columns}.",
            columns=guessed,
        )
        warnings.append(text)
    return parsed_stations(table, stations, warnings)


def _headerless(grid: Grid) -> str | None:
    rows = [row for row in grid.rows if row.filled]
    numeric = [row for row in rows if all(map(is_number, row.filled))]
    if not numeric or _titled(grid, ReadOptions()):
        return None
    width = max(len(row.filled) for row in numeric)
    before = rows[: rows.index(numeric[0])][-1:]
    return None if any(len(row.filled) == width for row in before) else _HEADERLESS.get(width)


def _read_plan(grid: Grid, setup: Json) -> list[Json]:
    pickets_m = [position["x_m"] for position in read_pickets(grid)]
    return [leg.brief() for leg in legs_along(pickets_m, SpSetup.checked(setup))]


FILES = MethodFiles(VOCABULARY, _COLUMN_NAMES, _claims, _read_grid, _read_plan)
