"""A table of bands and base frequencies to a station's plan."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.formats.table.grid import Grid, Row
from fieldapp.formats.table.messages import NoReadings, at_row, out_of_range
from fieldapp.formats.table.records import Record, in_range, read_plan_table
from fieldapp.methods.rmt.formats.rows import cable_of
from fieldapp.methods.rmt.formats.vocabulary import PLAN_VOCABULARY
from fieldapp.methods.rmt.setup import Take

_BANDS = (1, 2, 3, 4)
_BAND = re.compile(r"^[DД] ?(?=\d+$)", re.I)
_SETTINGS = {"base_hz": "base", "current_a": "current", "seconds": "seconds"}
_TITLES = ("band", *_SETTINGS, "source_length_m", "along_m", "offset_m", "source_azimuth_deg")


def read_bands(grid: Grid) -> list[Json]:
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
    cells = [
        tuple("" if one.get(title) is None else str(one[title]) for title in _TITLES)
        for one in positions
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
        Take.model_validate(position)
    return position
