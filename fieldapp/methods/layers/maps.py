"""What the maps of soundings share: the stations' places, and the picture with its table."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.text import rounded
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.gridding import interpolate_map
from fieldapp.methods.interface import Picture
from fieldapp.methods.layers.bounds import bound_text, bound_value, marked_text
from fieldapp.methods.layers.results import Range
from fieldapp.methods.places import map_points_m
from fieldapp.physics.arrays import Floats

FEWEST_SOUNDINGS = 3


@dataclass
class MapValues:
    """What a map shows: a value at each point, or None."""

    title: str
    unit: str
    key: str
    names: list[str]
    points_m: Floats
    values: Sequence[float | str | None]
    further_columns: dict[tuple[str, str], Sequence[float]] = field(default_factory=dict)
    """The table's further columns, by their JSON key and their title."""
    notes: list[str] = field(default_factory=list)
    bounds: Sequence[Range | None] = ()
    """Of each value that the data only bound. The map is coloured by the bound."""


def placed_soundings(soundings: Sequence[Assessment]) -> tuple[list[int], Floats, list[str]]:
    """The indices of the soundings that have a position, their points, and a note on the rest."""
    points_m = map_points_m([sounding.station for sounding in soundings])
    is_placed = np.isfinite(points_m.sum(axis=1))
    if is_placed.sum() < FEWEST_SOUNDINGS:
        raise UserError(_("A map needs three soundings with x and y, or with GNSS positions."))
    lost = ", ".join(soundings[n].station.name for n in np.flatnonzero(~is_placed).tolist())
    notes = [_("These have no position, and are left out: {names}.", names=lost)] if lost else []
    return np.flatnonzero(is_placed).tolist(), points_m[is_placed], notes


def map_picture(layer: MapValues, log: bool) -> Picture:
    """Grid the values, and return the map with its table and its JSON."""
    bounds = layer.bounds or [None] * len(layer.names)
    stations = list(zip(layer.names, layer.values, bounds, strict=True))
    drawn = [bound_value(bound) or value for _name, value, bound in stations]
    labels = [
        f"{name} {text}" if (text := bound_text(bound, short=True)) else name
        for name, _value, bound in stations
    ]
    plot = interpolate_map(layer.points_m, drawn, labels, layer.unit, log=log)
    columns = {(layer.key, layer.unit): layer.values, **layer.further_columns}
    points = [
        {"name": name, "x_m": x_m, "y_m": y_m}
        | {key: column[row] for (key, _title), column in columns.items()}
        | ({"bound": bounds[row]} if layer.bounds else {})
        for row, (name, (x_m, y_m)) in enumerate(
            zip(layer.names, layer.points_m.tolist(), strict=True)
        )
    ]
    rows = tuple(
        (
            name,
            f"{x_m:.0f}",
            f"{y_m:.0f}",
            value if isinstance(value, str) else marked_text(value, bound),
            *map(rounded, cells),
        )
        for (name, value, bound), (x_m, y_m), *cells in zip(
            stations, layer.points_m, *layer.further_columns.values(), strict=True
        )
    )
    table = Table((_("Station"), "x", "y", *(title for _key, title in columns)), rows)
    return Picture(layer.title, plot, table, tuple(layer.notes), {"stations": points})
