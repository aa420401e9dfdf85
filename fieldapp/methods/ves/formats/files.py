"""The tables of VES."""

from collections.abc import Iterator, Sequence

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json, Station
from fieldapp.formats.options import ReadOptions
from fieldapp.formats.table.grid import Grid, grid_of
from fieldapp.formats.table.messages import at_row
from fieldapp.formats.table.records import read_plan_table
from fieldapp.methods.exporting import MethodWriters
from fieldapp.methods.files import MethodFiles, titled_keys
from fieldapp.methods.ves.formats.soundings import read_spacings
from fieldapp.methods.ves.formats.tables import read_ves_grid
from fieldapp.methods.ves.formats.vocabulary import PLAN_VOCABULARY, VOCABULARY
from fieldapp.methods.ves.spacing import Array

_COLUMN_NAMES = (
    *("ab2_m", "ab_m", "mn2_m", "mn_m", "rhoa_ohmm", "resistance_ohm", "voltage_mv"),
    *("voltage_v", "current_ma", "current_a", "factor_m", "station", "line", "x_m", "y_m"),
    *("elevation_m", "borehole_m", "borehole_tolerance_m", "latitude", "longitude"),
    *("a_m", "b_m", "m_m", "n_m"),
    *("chargeability_mvv", "deviation_pct", "sp_mv", "notes"),
)


def _read_plan(grid: Grid, setup: Json) -> list[Json]:
    table = read_plan_table(grid, PLAN_VOCABULARY)
    if any(not column.title for part in table.parts for column in part.columns.values()):
        raise UserError(at_row(1, _("a plan needs a header, such as ab2_m,mn2_m. Add one.")))
    return read_spacings(table, setup)


def _claims(grid: Grid, options: ReadOptions) -> bool:
    return not titled_keys(grid, VOCABULARY, options).isdisjoint({"ab2", "ab"})


def _design_grid(design: Json) -> Grid:
    rows = [
        f"{position['ab2_m']},{position['mn2_m'] or ''},{design['gear']['array']}"
        for position in design["positions"]
    ]
    return grid_of("\n".join(["ab2_m,mn2_m,array", *rows]))


def _summary(stations: Sequence[Station]) -> Iterator[str]:
    arrays = ", ".join(dict.fromkeys(Array(station.setup["array"]).label for station in stations))
    profiles = sum("x_m" in station.readings[0].position for station in stations)
    if profiles:
        yield _("Profiles: {count}. Array: {arrays}.", count=profiles, arrays=arrays)
    if soundings := len(stations) - profiles:
        yield _("Soundings: {count}. Array: {arrays}.", count=soundings, arrays=arrays)


def _writers() -> MethodWriters:
    from fieldapp.methods.ves.formats.exported import WRITERS

    return WRITERS


FILES = MethodFiles(
    VOCABULARY,
    _COLUMN_NAMES,
    _claims,
    read_ves_grid,
    _read_plan,
    design_grid=_design_grid,
    summary=_summary,
    arrays=lambda: [(array.label, array.value) for array in Array],
    writers=_writers,
)
