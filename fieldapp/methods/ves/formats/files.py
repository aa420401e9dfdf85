"""The tables of VES."""

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.messages import at_row
from fieldapp.formats.table.records import read_plan_table
from fieldapp.methods.files import MethodFiles
from fieldapp.methods.ves.formats.grids import read_ves_grid
from fieldapp.methods.ves.formats.soundings import read_spacings
from fieldapp.methods.ves.formats.vocabulary import PLAN_VOCABULARY, VOCABULARY

_COLUMN_NAMES = (
    *("ab2_m", "ab_m", "mn2_m", "mn_m", "rhoa_ohmm", "resistance_ohm", "voltage_mv"),
    *("voltage_v", "current_ma", "current_a", "factor_m", "station", "line", "x_m", "y_m"),
    *("elevation_m", "borehole_m", "latitude", "longitude", "a_m", "b_m", "m_m", "n_m"),
    *("chargeability_mvv", "deviation_pct", "sp_mv", "notes"),
)


def _read_plan(grid: Grid, setup: Json) -> list[Json]:
    table = read_plan_table(grid, PLAN_VOCABULARY)
    if any(not column.title for part in table.parts for column in part.columns.values()):
        raise UserError(at_row(1, _("a plan needs a header, such as ab2_m,mn2_m. Add one.")))
    return read_spacings(table, setup)


# It needs no claim, since every table is first tried as VES.
FILES = MethodFiles(VOCABULARY, _COLUMN_NAMES, lambda *_table: False, read_ves_grid, _read_plan)
