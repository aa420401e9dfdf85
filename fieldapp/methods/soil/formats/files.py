"""The tables of soil susceptibility, and its plans."""

import re
from dataclasses import replace

from fieldapp.core.records import Json
from fieldapp.formats.options import ParsedStations, ReadOptions
from fieldapp.formats.stations import parsed_stations
from fieldapp.formats.table.blocks import blocks_in
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.numbers import StoredNumber
from fieldapp.formats.table.records import read_plan_table, read_table
from fieldapp.methods.files import MethodFiles, titled_keys
from fieldapp.methods.soil.formats.points import position_of, read_points
from fieldapp.methods.soil.formats.vocabulary import PLAN_VOCABULARY, VOCABULARY
from fieldapp.methods.soil.values import SoilPosition

_COLUMN_NAMES = (
    *("site", "plot", "point", "landscape", "horizon", "depth_cm", "depth_m", "sample"),
    *("kappa_1e-5_si", "kappa_1e-3_si", "kappa_si", "kappa_hf_1e-5_si", "chi_1e-8_m3kg"),
    *("air_before", "air_after", "frequency", "time", "mass_g", "density_gcm3"),
    *("remanence_mam", "notes"),
)
_INTERVAL = re.compile(
    r"(\d+(?:[.,]\d+)?) ?(?:[-\N{EN DASH}\N{EM DASH}…]|\.{2,3}) ?(\d+(?:[.,]\d+)?) ?(\w*)"
)


def _claims(grid: Grid, options: ReadOptions) -> bool:
    """A bare K or `reading` may be of any method."""
    keys = titled_keys(grid, VOCABULARY, options)
    is_of_soil = bool(keys & {"horizon", "air_before", "air_after"})
    return bool(keys & {"low", "mass_low"}) or (is_of_soil and "reading" in keys)


def _read_grid(grid: Grid, file: str, stem: str, options: ReadOptions) -> ParsedStations:
    grid = _with_mid_depths(grid, options.columns)
    table = read_table(grid, VOCABULARY, options.columns, options.decimal_sign)
    return parsed_stations(table, *read_points(table, file, stem))


def _with_mid_depths(grid: Grid, columns: str | None) -> Grid:
    """A sample from 0-10 cm lies at 5 cm."""
    depths = {
        (row.number, column.index)
        for block in blocks_in(grid, VOCABULARY, columns)
        for column in block.columns
        if column.key == "depth"
        for row in block.rows
    }
    rows = [
        replace(
            row,
            cells=tuple(
                _middle(cell) if (row.number, index) in depths else cell
                for index, cell in enumerate(row.cells)
            ),
        )
        for row in grid.rows
    ]
    return replace(grid, rows=tuple(rows))


def _middle(cell: str) -> str:
    if not (match := _INTERVAL.fullmatch(cell)):
        return cell
    middle = sum(float(end.replace(",", ".")) for end in match.groups()[:2]) / 2
    return f"{middle:e} {match[3]}" if match[3] else StoredNumber(f"{middle:g}")


def _read_plan(grid: Grid, _setup: Json) -> list[Json]:
    """The meter is zeroed before the first sample, and wherever the frequency changes."""
    table = read_plan_table(grid, PLAN_VOCABULARY)
    plan: list[SoilPosition] = []
    for position in map(position_of, table.records):
        if not position.is_air and (not plan or plan[-1].frequency != position.frequency):
            plan.append(SoilPosition(target="zero", frequency=position.frequency))
        plan.append(position)
    return [position.as_json() for position in plan]


FILES = MethodFiles(VOCABULARY, _COLUMN_NAMES, _claims, _read_grid, _read_plan)
