"""A table of pickets to a profile's plan."""

from fieldapp.core.records import Json
from fieldapp.formats.table.grid import Grid
from fieldapp.formats.table.messages import out_of_range
from fieldapp.formats.table.records import read_plan_table
from fieldapp.formats.table.units import LENGTH
from fieldapp.formats.table.vocabulary import ColumnRole, Quantity, Vocabulary
from fieldapp.methods.walk.pickets import FARTHEST_M

PICKET_NAMES = (
    "x|picket|distance|chainage|position|distancia|piquet|"
    "пикет|пк|пікет|расстояние|дистанция|відстань"
)
_VOCABULARY = Vocabulary(
    (
        Quantity("x", PICKET_NAMES, LENGTH, ColumnRole.POSITION),
        Quantity("offset", "offset|удаление|вынос", LENGTH, ColumnRole.POSITION),
    ),
    "x",
    ("x",),
    "x_m",
)


def read_pickets(grid: Grid, origin_m: float = 0.0) -> list[Json]:
    """A column of offsets counts from `origin_m`. A row that can't be followed is refused."""
    table = read_plan_table(grid, _VOCABULARY)
    positions: list[Json] = []
    for record in table.records:
        x_m, offset_m = record.value("x"), record.value("offset")
        x_m = origin_m + offset_m if x_m is None and offset_m is not None else x_m
        if x_m is None or abs(x_m) >= FARTHEST_M:
            raise out_of_range(record.row, "x_m")
        positions.append({"x_m": x_m})
    return positions
