"""The tables of long-cable profiling."""

from fieldapp.core.records import Json
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import parsed_stations
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.records import read_table
from fieldapp.methods.cable.formats.readings import read_profiles
from fieldapp.methods.cable.formats.vocabulary import VOCABULARY
from fieldapp.methods.files import MethodFiles, get_files, titled_keys
from fieldapp.methods.walk.formats.points import read_pickets, with_headings_as_fields

_COLUMN_NAMES = (
    *("offset_m", "x_m", "hy", "hz", "ex", "cable", "profile", "cable_at_m", "along_m"),
    *("frequency_hz", "source_length_m", "current_a", "mn_m", "coil_mv_per_nt", "station", "notes"),
)


def _claims(grid: Grid, options: ReadOptions) -> bool:
    """An RMT table may list amplitudes too, beside its phases or tippers."""
    keys = titled_keys(grid, VOCABULARY, options)
    if "hy" not in keys and not ({"hz", "ex"} & keys and {"cable", "cable_at"} & keys):
        return False
    of_rmt = titled_keys(grid, get_files("rmt").vocabulary, options)
    return "cable" in keys or not any(key.startswith(("phase", "tipper_phase")) for key in of_rmt)


def _read_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    headed = with_headings_as_fields(grid, VOCABULARY)
    table = read_table(headed, VOCABULARY, options.columns, options.decimal_sign)
    return parsed_stations(table, *read_profiles(table, file, stem))


def _read_plan(grid: Grid, setup: Json) -> list[Json]:
    return read_pickets(grid, setup.get("cable_at_m", 0.0))


FILES = MethodFiles(VOCABULARY, _COLUMN_NAMES, _claims, _read_grid, _read_plan)
