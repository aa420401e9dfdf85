"""The tables of magnetics."""

from fieldapp.core.records import Json
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.records import read_table
from fieldapp.methods.files import MethodFiles, titled_keys
from fieldapp.methods.mag.formats.readings import read_stations
from fieldapp.methods.mag.formats.vocabulary import VOCABULARY
from fieldapp.methods.walk.formats.points import COLUMN_NAMES, read_pickets, with_headings_as_fields

_COLUMN_NAMES = (
    *("field_nt", "date", "time", "quality", "error_nt", "gradient_ntm", "base_nt"),
    *("inclination_deg", "azimuth_deg", *COLUMN_NAMES),
)


def _claims(grid: Grid, options: ReadOptions) -> bool:
    return "field" in titled_keys(grid, VOCABULARY, options)


def _read_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    headed = with_headings_as_fields(grid, VOCABULARY)
    table = read_table(headed, VOCABULARY, options.columns, options.decimal_sign)
    return read_stations(table, file, stem, options)


def _read_plan(grid: Grid, setup: Json) -> list[Json]:
    return read_pickets(grid)


FILES = MethodFiles(VOCABULARY, _COLUMN_NAMES, _claims, _read_grid, _read_plan)
