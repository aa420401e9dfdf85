"""The files of gravity surveys."""

from dataclasses import replace

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.formats.grav.networks import Networks
from fieldapp.formats.grav.scintrex import read_scintrex
from fieldapp.formats.grav.vocabulary import READING_KEYS, VOCABULARY
from fieldapp.formats.method_files import MethodFiles, titled_keys
from fieldapp.formats.options import Found, ReadOptions
from fieldapp.formats.stations import found_in
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.messages import NoReadings, at_row
from fieldapp.formats.table.records import Record, read_table
from fieldapp.formats.walk import points
from fieldapp.formats.walk.plans import read_pickets
from fieldapp.methods.grav.values import point_name

_COLUMN_NAMES = (
    *("gravity_mgal", "gravity_ugal", "bouguer_mgal", "date", "time", "deviation_mgal"),
    *("tilt_x", "tilt_y", "meter_tide_mgal", *points.COLUMN_NAMES),
)


def _claims(grid: Grid, options: ReadOptions) -> bool:
    return not titled_keys(grid, VOCABULARY, options).isdisjoint(READING_KEYS)


def _read_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> Found:
    table = read_table(grid, VOCABULARY, options.columns, options.decimal_sign)
    if all(part.columns.keys().isdisjoint(READING_KEYS) for part in table.parts):
        raise NoReadings(_("no column holds gravity. Name it gravity_mgal, or use --columns."))
    networks = Networks(table, file, options)
    stations = networks.stations(stem)
    table = replace(table, understood=(*table.understood, *dict.fromkeys(networks.understood)))
    return found_in(table, stations, networks.warnings)


def _read_plan(grid: Grid, _setup: Json) -> list[Json]:
    """Pickets, or named points. A return to the base is written as one more row."""
    if titled_keys(grid, VOCABULARY, ReadOptions()).isdisjoint(("point", "station")):
        return read_pickets(grid)
    table = read_table(grid, VOCABULARY)
    if table.warnings:
        raise Refusal(_("{problem} Mend or delete it.", problem=table.warnings[0]))
    return [_planned(record) for part in table.parts for record in part.records]


def _planned(record: Record) -> Json:
    if not (name := point_name(record.texts.get("point") or record.texts.get("station", ""))):
        raise Refusal(at_row(record.row, _("it has no point.")))
    picket = record.numbers.get("picket") or record.numbers.get("x")
    return {"point": name, **({"x_m": picket.value} if picket else {})}


FILES = MethodFiles(VOCABULARY, _COLUMN_NAMES, _claims, _read_grid, _read_plan, read_scintrex)
