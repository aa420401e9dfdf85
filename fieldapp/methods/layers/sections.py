"""What the sections of every method share: the line, curves side by side, and layers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.plot import (
    Axis,
    Plot,
    PlotLabel,
    Raster,
    Series,
    SeriesRole,
    Shading,
    Table,
    linear_axis,
    log_axis,
)
from fieldapp.core.records import distinct_names
from fieldapp.core.text import rounded
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.interface import Picture, PictureOptions
from fieldapp.methods.layers.bounds import bound_text, drawn_values, marked_text
from fieldapp.methods.layers.interpretation import LayeredInterpretation
from fieldapp.methods.layers.plots import base_bar, base_depth_text, doubt_text, target_depths_m
from fieldapp.methods.layers.results import Range, TargetResult
from fieldapp.methods.places import positions_along_line
from fieldapp.physics.arrays import Floats, Indices
from fieldapp.physics.dc.layered import Earth

# A layer that isn't resolved must not take a plot's whole scale for itself, so the scale reaches at
# most this factor past the measured values.
SHOWN_REACH = 4.0
_COLUMNS, _ROWS, _LINES_OF_TEXT = 400, 240, 40
# Edges are drawn in by this share, so that rounding can't leave the first and last rows blank.
_HAIR = 1e-9
# A lone reading is drawn over this much of ln y either way, and a level is bridged across so many
# soundings that lack it.
_LONE_READING, _WIDEST_GAP = 0.35, 3
# A geoelectric section goes this much deeper than its deepest boundary.
_BELOW_LAST_BOUNDARY = 1.4
# And this much deeper than the range of any base.
_BELOW_BASE = 1.1
# Below this many times the depth that a sounding sees, the ground is left blank.
_PAST_SEEN = 2.0

_Sounding = TypeVar("_Sounding", bound=Assessment, covariant=True)
_Part = TypeVar("_Part")

SectionPlot = tuple[Plot, list[dict[str, object]]]
"""A plot, and the JSON of what it shows at each sounding."""


@dataclass(frozen=True)
class LayerColumn:
    """What a geoelectric section shows under one station."""

    earth: Earth
    bounds: Mapping[str, Range] = field(default_factory=dict)
    target: TargetResult | None = None
    name: str = "rho"
    """Which resistivity the earth holds, as the bounds name it."""

    @classmethod
    def of(cls, model: LayeredInterpretation[Any], vertical: bool = False) -> "LayerColumn":
        rho_ohmm = model.earth.vertical_ohmm if vertical else model.earth.rho_ohmm
        earth = Earth(rho_ohmm, model.earth.thickness_m)
        return cls(earth, model.shown_bounds, model.target, "rhov" if vertical else "rho")

    @property
    def drawn(self) -> Earth:
        """The earth with each bounded resistivity at its bound."""
        rho_ohmm = drawn_values(self.name, self.earth.rho_ohmm, self.bounds)
        return Earth(tuple(rho_ohmm), self.earth.thickness_m)

    @property
    def bounds_text(self) -> str:
        """The bounds of its resistivities and thicknesses, as `rho3 over 2000`."""
        return ", ".join(
            f"{name} {bound_text(bound)}"
            for name, bound in self.bounds.items()
            if name.rstrip("0123456789") in {self.name, "h"}
        )

    def report(self) -> dict[str, object]:
        return {
            "rho_vertical_ohmm" if self.name == "rhov" else "rho_ohmm": list(self.earth.rho_ohmm),
            "depth_m": list(self.earth.depth_m),
            "bounds": dict(self.bounds),
            **({"target": self.target.to_dict()} if self.target else {}),
        }


@dataclass(frozen=True)
class Traverse(Generic[_Sounding]):
    """Soundings in their order along a line."""

    soundings: Sequence[_Sounding]
    x_m: Floats
    elevation_m: Floats | None
    notes: tuple[str, ...]
    options: PictureOptions

    @property
    def axis(self) -> Axis:
        """The distance axis. It reaches past the end stations, which stand for some ground too."""
        return linear_axis(_("Distance, m"), self.x_m.tolist(), 0.3 / max(len(self.x_m) - 1, 1))

    @property
    def across_m(self) -> Floats:
        """The distance of each column of a raster."""
        return np.linspace(self.axis.low, self.axis.high, _COLUMNS)

    @property
    def names(self) -> list[str]:
        names = distinct_names(sounding.station for sounding in self.soundings)
        return [names[sounding.station.id] for sounding in self.soundings]

    def marks(self, y: Sequence[float]) -> tuple[PlotLabel, ...]:
        """Each sounding's name, placed at its distance and at its `y`."""
        places = zip(self.x_m.tolist(), y, self.names, strict=True)
        return tuple(PlotLabel(*place) for place in places)

    def between(self) -> tuple[Indices, Floats]:
        """For each column, the sounding on its left, and how far it lies towards the next."""
        place = np.interp(self.across_m, self.x_m, np.arange(len(self.x_m)))
        left = np.minimum(place.astype(np.intp), len(self.x_m) - 2)
        return left, place - left

    def resistivity_plot(self, label: str, rhoa_ohmm: Sequence[float | None]) -> Plot:
        """Plot one value at each sounding that has it, as profiling would have measured them."""
        points = [(x, rhoa) for x, rhoa in zip(self.x_m.tolist(), rhoa_ohmm, strict=True) if rhoa]
        series = Series(SeriesRole.WALKED, label, *zip(*points, strict=True))
        return Plot(self.axis, log_axis(_("Resistivity, ohm m"), series.y, least=3), (series,))

    def picture(
        self, title: str, shown: SectionPlot, columns: Mapping[str, Sequence[str]]
    ) -> Picture:
        """The section with its table and JSON. `columns` are the method's own, by their titles."""
        plot, values = shown
        elevations = [None] * len(values) if self.elevation_m is None else self.elevation_m.tolist()
        rows = list(zip(self.soundings, self.x_m.tolist(), elevations, strict=True))
        table = Table(
            (_("Station"), _("Distance, m"), _("Elevation, m"), *columns, _("Model")),
            tuple(
                (name, f"{round(x, 1):.10g}", rounded(z, 4), *cells, sounding.summary())
                for name, (sounding, x, z), *cells in zip(
                    self.names, rows, *columns.values(), strict=True
                )
            ),
        )
        stations = [
            {"name": sounding.station.name, "x_m": x, "elevation_m": z, **shown_here}
            for (sounding, x, z), shown_here in zip(rows, values, strict=True)
        ]
        return Picture(title, plot, table, self.notes, {"stations": stations})


def traverse_of(soundings: Sequence[_Sounding], options: PictureOptions) -> Traverse[_Sounding]:
    """Place the soundings along their line, and put them in that order."""
    if not soundings:
        return Traverse([], np.empty(0), None, (), options)
    places = positions_along_line([sounding.station for sounding in soundings], options)
    order = np.argsort(places.x_m, kind="stable")
    elevation_m = None if places.elevation_m is None else places.elevation_m[order]
    return Traverse(
        [soundings[n] for n in order], places.x_m[order], elevation_m, places.notes, options
    )


def keep_stations_with(
    line: Traverse[Assessment],
    part_of: Callable[[Assessment], _Part | None],
    too_few_message: str,
    least: int = 2,
) -> tuple[Traverse[Assessment], list[_Part]]:
    """Leave out the stations for which `part_of` gives None. Return the line and its parts."""
    parts = [part_of(sounding) for sounding in line.soundings]
    kept = [n for n, part in enumerate(parts) if part is not None]
    if len(kept) < least:
        raise UserError(too_few_message)
    notes = line.notes
    if left_out := [name for n, name in enumerate(line.names) if parts[n] is None]:
        notes += (
            _("These have nothing to show, and are left out: {names}.", names=", ".join(left_out)),
        )
    elevation_m = None if line.elevation_m is None else line.elevation_m[kept]
    soundings = [line.soundings[n] for n in kept]
    shorter = Traverse(soundings, line.x_m[kept], elevation_m, notes, line.options)
    return shorter, [part for part in parts if part is not None]


def pseudosection(
    line: Traverse[Assessment], curves: Sequence[tuple[Floats, Floats]], y: Axis, scale: Axis
) -> Plot:
    """Plot the soundings' curves side by side as one coloured field.

    `curves` hold rising logarithms of y, and values, which on a log `scale` are logarithms.
    """
    rows = np.linspace(np.log(y.low) + _HAIR, np.log(y.high) - _HAIR, _ROWS)
    columns = np.array([np.interp(rows, *curve, np.nan, np.nan) for curve in curves])
    _fill_gaps(columns, curves, rows, line.x_m)
    left, share = line.between()
    blended = columns[left] * (1 - share[:, None]) + columns[left + 1] * share[:, None]
    # Where only one of two neighbours reaches, it holds for half of the way.
    values = np.where(np.isnan(blended), columns[left + (share > 0.5)], blended).T
    shading = Shading.SIGNED if scale.low == -scale.high else Shading.CONTOURS
    raster = Raster((np.exp(values) if scale.log else values).tolist(), scale, shading)
    top = y.low if y.down else y.high
    return Plot(line.axis, y, raster=raster, marks=line.marks([top] * len(curves)))


def _fill_gaps(
    columns: Floats, curves: Sequence[tuple[Floats, Floats]], rows: Floats, x_m: Floats
) -> None:
    """Widen lone readings, and bridge a level across a few soundings that lack it.

    On a multi-electrode line the midpoints take turns in which spacings they have.
    """
    for column, (at, values) in zip(columns, curves, strict=True):
        if len(at) == 1:
            column[np.abs(rows - at[0]) < _LONE_READING] = values[0]
    for level in columns.T:
        known = np.flatnonzero(np.isfinite(level))
        for left, right in pairwise(known):
            if 1 < right - left <= _WIDEST_GAP + 1:
                between = slice(left + 1, right)
                level[between] = np.interp(x_m[between], x_m[[left, right]], level[[left, right]])


def geoelectric(
    line: Traverse[Assessment],
    layers: Sequence[LayerColumn],
    seen_m: Sequence[float],
    measured_ohmm: Sequence[float],
    smooth: bool,
) -> SectionPlot:
    """The layers under the topography, of soundings that each see to their `seen_m`.

    Neighbours with one curve type share their boundaries. Others each hold for half the way,
    stretched so that a base which both have found runs on without a step.
    """
    earths = [column.drawn for column in layers]
    deepest_m = max(max(earth.depth_m, default=0) for earth in earths) * _BELOW_LAST_BOUNDARY
    depth_m = max(seen_m) if smooth or not deepest_m else min(deepest_m, _PAST_SEEN * max(seen_m))
    bases_m = [end_m for column in layers for end_m in target_depths_m(column.target)]
    depth_m = max(depth_m, max(bases_m, default=0) * _BELOW_BASE)
    tops_m = np.zeros(len(earths)) if line.elevation_m is None else line.elevation_m
    heights_m = np.linspace(tops_m.min() - depth_m, tops_m.max(), _ROWS)
    ground_m = np.interp(line.across_m, line.x_m, tops_m)
    below_m = ground_m[:, None] - heights_m
    found_m = [column.target.depth_m if column.target else None for column in layers]
    values = np.array(
        [
            _smooth_column(earths[n], earths[n + 1], share, at_m)
            if smooth
            else _layered_column(earths[n : n + 2], found_m[n : n + 2], share, at_m)
            for n, share, at_m in zip(*line.between(), below_m, strict=True)
        ]
    )
    reach_m = _PAST_SEEN * np.interp(line.across_m, line.x_m, seen_m) * (1 + _HAIR)
    values[(below_m < 0) | (below_m > reach_m[:, None])] = np.nan

    if line.elevation_m is None:
        y, rows = Axis(_("Depth, m"), 0, depth_m, down=True), values.T[::-1]
    else:
        y, rows = Axis(_("Elevation, m"), heights_m[0], heights_m[-1]), values.T
    shading = Shading.CONTOURS if smooth else Shading.BLOCKS
    raster = Raster(rows.tolist(), _layers_scale(values, measured_ohmm), shading)
    ground = Series(SeriesRole.GROUND, "", tuple(line.across_m.tolist()), tuple(ground_m.tolist()))
    series, labels, downwards = [ground], [], 1 if y.down else -1
    for x_m, top_m, column in zip(line.x_m.tolist(), tops_m.tolist(), layers, strict=True):
        for text, middle_m, is_bound in () if smooth else _layer_texts(column, depth_m):
            labels.append(PlotLabel(x_m, top_m + downwards * middle_m, text, is_bound))
        if column.target:
            role, bar_m = base_bar(column.target, 0, depth_m)
            label = _("base, 90 % range") if role is SeriesRole.INTERVAL else _("no base")
            levels_m = tuple(top_m + downwards * at_m for at_m in bar_m)
            series.append(Series(role, label, (x_m,) * len(bar_m), levels_m))
            if doubt := doubt_text(column.target):
                labels.append(PlotLabel(x_m, levels_m[1], doubt, is_needed=True))
    plot = Plot(line.axis, y, tuple(series), raster, line.marks(tops_m.tolist()), tuple(labels))
    return plot, [column.report() for column in layers]


def layer_columns(layers: Sequence[LayerColumn]) -> dict[str, list[str]]:
    """The columns that a section's table gets for the bases and the bounds, if there are any."""
    columns = {
        _("Base, m"): [
            base_depth_text(column.target) if column.target else "" for column in layers
        ],
        _("Bounds"): [column.bounds_text for column in layers],
    }
    return {title: cells for title, cells in columns.items() if any(cells)}


def _smooth_column(left: Earth, right: Earth, share: float, below_m: Floats) -> Floats:
    """The resistivities at these depths, `share` of the way from one sounding to the next."""
    logs = [
        np.interp(below_m, _middles_m(earth), np.log(earth.rho_ohmm)) for earth in (left, right)
    ]
    return np.exp(logs[0] * (1 - share) + logs[1] * share)


def _layered_column(
    earths: Sequence[Earth], bases_m: Sequence[float | None], share: float, below_m: Floats
) -> Floats:
    (left, right), (left_m, right_m) = earths, bases_m
    earth = right if share > 0.5 else left
    if left.rises == right.rises:
        earth = _blend(left, right, share)
    elif left_m and right_m:
        own_m = right_m if share > 0.5 else left_m
        below_m = below_m * own_m / (left_m + share * (right_m - left_m))
    return np.array(earth.rho_ohmm)[np.searchsorted(earth.depth_m, below_m)]


def _layers_scale(values: Floats, measured_ohmm: Sequence[float]) -> Axis:
    reach = min(measured_ohmm) / SHOWN_REACH, max(measured_ohmm) * SHOWN_REACH
    shown = np.clip([np.nanmin(values), np.nanmax(values)], *reach)
    return log_axis(_("ohm m"), shown.tolist(), 1, 2)


def _layer_texts(column: LayerColumn, bottom_m: float) -> Iterator[tuple[str, float, bool]]:
    """Of each layer that is thick enough to write in: its text, middle, and if it is a bound."""
    edges = np.minimum([0, *column.earth.depth_m, bottom_m], bottom_m).tolist()
    layers = zip(column.earth.rho_ohmm, pairwise(edges), strict=True)
    for number, (rho_ohmm, (top_m, base_m)) in enumerate(layers, 1):
        if base_m - top_m > bottom_m / _LINES_OF_TEXT:
            bound = column.bounds.get(f"{column.name}{number}")
            yield marked_text(rho_ohmm, bound, short=True), (top_m + base_m) / 2, bool(bound)


def _blend(left: Earth, right: Earth, share: float) -> Earth:
    rho = np.array(left.rho_ohmm) ** (1 - share) * np.array(right.rho_ohmm) ** share
    thickness = np.array(left.thickness_m) * (1 - share) + np.array(right.thickness_m) * share
    return Earth(tuple(rho), tuple(thickness))


def _middles_m(earth: Earth) -> Floats:
    """The base is taken to be as thick as the layer above it."""
    edges = np.cumsum([0, *earth.thickness_m, *(earth.thickness_m[-1:] or [0])])
    middles_m: Floats = (edges[:-1] + edges[1:]) / 2
    return middles_m
