"""The tables of RMT."""

from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import found_in
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.records import read_table
from fieldapp.methods.exporting import MethodWriters
from fieldapp.methods.files import MethodFiles
from fieldapp.methods.rmt.formats.plans import bands_in_json, read_bands
from fieldapp.methods.rmt.formats.soundings import is_rmt_table, read_soundings
from fieldapp.methods.rmt.formats.unstated_units import with_settled_units
from fieldapp.methods.rmt.formats.vocabulary import VOCABULARY

_COLUMN_NAMES = (
    *("frequency_hz", "frequency_khz", "period_s", "component", "rhoa_ohmm", "phase"),
    *("phase_deg", "phase_mrad", "phase_rad", "phase_error"),
    *("rhoa_xy_ohmm", "phase_xy", "rhoa_yx_ohmm", "phase_yx", "error_pct", "coherence"),
    *("tipper_abs", "tipper_phase", "source_length_m", "along_m", "offset_m", "permittivity"),
    *("station", "line", "x_m", "y_m", "elevation_m", "latitude", "longitude", "notes"),
)


def _read_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    table = read_table(grid, VOCABULARY, options.columns, options.decimal_sign)
    table = with_settled_units(table)
    return found_in(table, *read_soundings(table, file, stem))


def _writers() -> MethodWriters:
    from fieldapp.methods.rmt.formats.exported import WRITERS

    return WRITERS


FILES = MethodFiles(
    VOCABULARY,
    _COLUMN_NAMES,
    is_rmt_table,
    _read_grid,
    lambda grid, _setup: read_bands(grid),
    design_grid=lambda design: bands_in_json(design["positions"]),
    writers=_writers,
)
