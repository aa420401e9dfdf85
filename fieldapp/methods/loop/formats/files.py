"""The tables of loop soundings."""

from fieldapp.core.records import Json
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import parsed_stations
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.records import read_plan_table, read_table
from fieldapp.methods.files import MethodFiles, titled_keys
from fieldapp.methods.loop.formats.sweeps import frequency_position, read_sweeps
from fieldapp.methods.loop.formats.vocabulary import PLAN_VOCABULARY, VOCABULARY

_COLUMN_NAMES = (
    *("frequency_hz", "frequency_khz", "delta_r_ohm", "delta_l_h", "delta_l_uh"),
    *("resistance_ohm", "inductance_h", "inductance_uh", "radius_m", "side_m", "turns"),
    *("height_m", "baseline", "status", "station", "line", "x_m", "y_m", "notes"),
    *("baseline_r_ohm", "baseline_l_h", "baseline_l_uh"),
)


def _claims(grid: Grid, options: ReadOptions) -> bool:
    """A lone R or L may as well be a resistivity or a length in an RMT table."""
    keys = titled_keys(grid, VOCABULARY, options)
    signs = keys & {"resistance", "inductance", "radius", "diameter", "side", "turns"}
    return bool(keys & {"delta_r", "delta_l"}) or len(signs) > 1


def _read_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    table = read_table(grid, VOCABULARY, options.columns, options.decimal_sign)
    return parsed_stations(table, *read_sweeps(table, file, stem))


def _read_plan(grid: Grid, _setup: Json) -> list[Json]:
    table = read_plan_table(grid, PLAN_VOCABULARY)
    return [frequency_position(record) for record in table.records]


FILES = MethodFiles(VOCABULARY, _COLUMN_NAMES, _claims, _read_grid, _read_plan)
