"""How RMT reads its tables, and its plans of bands and base frequencies."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import parsed_stations
from fieldapp.formats.table.grid import Grid, Row
from fieldapp.formats.table.messages import NoReadings, at_row, out_of_range
from fieldapp.formats.table.records import Record, in_range, read_plan_table, read_table
from fieldapp.methods.exporting import MethodWriters
from fieldapp.methods.files import MethodFiles
from fieldapp.methods.rmt.formats.rows import cable_of, with_settled_units
from fieldapp.methods.rmt.formats.soundings import is_rmt_table, read_soundings
from fieldapp.methods.rmt.formats.vocabulary import PLAN_VOCABULARY, VOCABULARY
from fieldapp.methods.rmt.setup import RecordPosition

_BANDS = (1, 2, 3, 4)
_BAND = re.compile(r"^[DД] ?(?=\d+$)", re.I)
_SETTINGS = {"base_hz": "base", "current_a": "current", "seconds": "seconds"}
_TITLES = ("band", *_SETTINGS, "source_length_m", "along_m", "offset_m", "source_azimuth_deg")


def read_bands(grid: Grid) -> list[Json]:
    """Read a plan, which has a row for each record to be taken."""
    # The table reader knows a row by a number in it, so a band goes by its number.
    rows = [
        Row(
            row.number,
            tuple(_BAND.sub("", cell) if _BAND.match(cell) else cell for cell in row.cells),
        )
        for row in grid.rows
    ]
    try:
        table = read_plan_table(replace(grid, rows=tuple(rows)), PLAN_VOCABULARY)
    except NoReadings:
        raise UserError(
            _("a plan needs a column named band, with D1 to D4 in it. Add one.")
        ) from None
    return [_position(record) for record in table.records]


def bands_in_json(positions: Sequence[Json]) -> Grid:
    """Turn the positions of a survey design into a table for `read_bands`."""
    cells = [
        tuple("" if position.get(title) is None else str(position[title]) for title in _TITLES)
        for position in positions
    ]
    return Grid(tuple(Row(number, row) for number, row in enumerate([_TITLES, *cells])), ",")


def _position(record: Record) -> Json:
    band = record.value("band")
    if band not in _BANDS:
        raise UserError(at_row(record.row, _("its band is not one of D1 to D4. Mend it.")))
    position: dict[str, Any] = {"band": f"D{band:g}"}
    for name, key in _SETTINGS.items():
        if value := record.value(key):
            if value < 0:
                raise out_of_range(record.row, name)
            position[name] = value
    if cable := cable_of(record):
        position["cable"] = cable.as_json()
    with in_range(record):
        RecordPosition.model_validate(position)
    return position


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
    return parsed_stations(table, *read_soundings(table, file, stem))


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
