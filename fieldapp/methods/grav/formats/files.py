"""The files of gravity surveys."""

from dataclasses import replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.core.text import printable
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import parsed_stations
from fieldapp.formats.table.grid import Grid, Row
from fieldapp.formats.table.messages import NoReadings, at_row
from fieldapp.formats.table.records import read_table
from fieldapp.methods.files import MethodFiles, titled_keys
from fieldapp.methods.grav.formats.networks import NetworkReader
from fieldapp.methods.grav.formats.vocabulary import READING_KEYS, VOCABULARY
from fieldapp.methods.grav.values import point_name
from fieldapp.methods.walk.formats import points
from fieldapp.methods.walk.formats.points import read_pickets

_COLUMN_NAMES = (
    *("gravity_mgal", "gravity_ugal", "bouguer_mgal", "date", "time", "deviation_mgal"),
    *("tilt_x", "tilt_y", "meter_tide_mgal", *points.COLUMN_NAMES),
)


def _claims(grid: Grid, options: ReadOptions) -> bool:
    return not titled_keys(grid, VOCABULARY, options).isdisjoint(READING_KEYS)


def _read_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    table = read_table(grid, VOCABULARY, options.columns, options.decimal_sign)
    if all(part.columns.keys().isdisjoint(READING_KEYS) for part in table.parts):
        raise NoReadings(
            _("no column holds gravity. Name it gravity_mgal, or use {option.columns}.")
        )
    networks = NetworkReader(table, file, options)
    stations = networks.stations(stem)
    table = replace(table, read_notes=(*table.read_notes, *dict.fromkeys(networks.read_notes)))
    return parsed_stations(table, stations, networks.warnings)


def _read_plan(grid: Grid, _setup: Json) -> list[Json]:
    """Pickets, or named points. A return to the base is written as one more row.

    The table reader takes a row with no number for a note, so names are read from the cells.
    """
    for start, header in enumerate(grid.rows, 1):
        meanings = enumerate(map(VOCABULARY.meaning, header.cells))
        columns = {meaning.quantity.key: index for index, meaning in meanings if meaning}
        has_pickets = not columns.keys().isdisjoint(("x", "picket")) and "y" not in columns
        if (named := columns.get("point", columns.get("station"))) is not None:
            rows = [row for row in grid.rows[start:] if row.filled]
            points = [_planned(row, named) for row in rows]
            if not points:
                raise UserError(at_row(header.number, _("it has no point.")))
            if not has_pickets:
                return points
            pickets = read_pickets(grid)
            if len(pickets) != len(points):
                raise UserError(_("Give every point of the plan a picket, or none."))
            return [{**point, **picket} for point, picket in zip(points, pickets, strict=True)]
    return read_pickets(grid)


def _planned(row: Row, column: int) -> Json:
    if not (name := point_name(printable(row.cell(column)))):
        raise UserError(at_row(row.number, _("it has no point.")))
    return {"point": name}


FILES = MethodFiles(VOCABULARY, _COLUMN_NAMES, _claims, _read_grid, _read_plan)
