"""The tables of long-cable profiling."""

from fieldapp.core.records import Json
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import parsed_stations
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.numbers import is_number
from fieldapp.formats.table.records import read_table
from fieldapp.methods.cable.formats.readings import is_long_form, read_profiles
from fieldapp.methods.cable.formats.vocabulary import LONG_FORM, VOCABULARY, component_named
from fieldapp.methods.files import MethodFiles, get_files, titled_keys
from fieldapp.methods.walk.formats.points import read_pickets, with_headings_as_fields

_COLUMN_NAMES = (
    *("offset_m", "x_m", "hy", "hz", "ex", "cable", "profile", "cable_at_m", "along_m"),
    *("frequency_hz", "source_length_m", "current_a", "mn_m", "coil_mv_per_nt", "station", "notes"),
    *("component", "amplitude", "elevation_m"),
)


def _claims(grid: Grid, options: ReadOptions) -> bool:
    """An RMT table may list amplitudes too, beside its phases or tippers."""
    keys = titled_keys(grid, VOCABULARY, options)
    is_wide = "hy" in keys or ({"hz", "ex"} & keys and {"cable", "cable_at"} & keys)
    if not is_wide and not (
        _is_long_form(grid, options) and ({"offset", "cable"} & keys or _names_hy(grid))
    ):
        return False
    of_rmt = titled_keys(grid, get_files("rmt").vocabulary, options)
    return "cable" in keys or not any(key.startswith(("phase", "tipper_phase")) for key in of_rmt)


def _is_long_form(grid: Grid, options: ReadOptions) -> bool:
    return is_long_form(titled_keys(grid.head, LONG_FORM, options))


def _names_hy(grid: Grid) -> bool:
    texts = {cell for row in grid.rows for cell in row.cells if not is_number(cell)}
    return any(component_named(text) == "hy" for text in texts)


def _read_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    vocabulary = LONG_FORM if _is_long_form(grid, options) else VOCABULARY
    headed = with_headings_as_fields(grid, vocabulary)
    table = read_table(headed, vocabulary, options.columns, options.decimal_sign)
    return parsed_stations(table, *read_profiles(table, file, stem))


def _read_plan(grid: Grid, setup: Json) -> list[Json]:
    return read_pickets(grid, setup.get("cable_at_m", 0.0))


FILES = MethodFiles(VOCABULARY, _COLUMN_NAMES, _claims, _read_grid, _read_plan)
