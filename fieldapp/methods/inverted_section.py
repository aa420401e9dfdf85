"""A line's 2D inversion as every method reports it: its cells, its misfits and its picture."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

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
    log_axis,
)
from fieldapp.core.text import rounded
from fieldapp.methods.interface import Picture
from fieldapp.methods.results import SectionResult, StationResult
from fieldapp.physics.arrays import Floats

_COLUMNS, _ROWS = 400, 240
# From this visibility on, a cell counts as seen.
_SEEN = 0.5
# The picture goes this much deeper than the data see under the middle one of its columns.
_PAST_SEEN = 1.25
# A label stands this share of the picture's height below its body.
_LABEL_GAP = 0.08
# A conductor is named if the usual resistivity is this many times its own.
_LEAST_CONTRAST = 2.5
# The colours span this factor at least, so that noise doesn't look like a body, and reach at most
# this factor from the usual resistivity, so that a pipe doesn't take them all.
_LEAST_SPAN, _WIDEST_REACH = 4.0, 100.0


def distance_text(x_m: float) -> str:
    """To a tenth of a metre, however far along the line it is."""
    return f"{round(x_m, 1) + 0.0:.10g}"


@dataclass(frozen=True)
class SectionCells:
    """The cells under a line. Their arrays are [column, row], and the rows follow the ground."""

    edges_x_m: Floats
    edges_depth_m: Floats
    rho_ohmm: Floats
    visibility: Floats
    ground: tuple[Floats, Floats] | None
    """Rising places and their elevations, or None for level ground."""

    @property
    def centres_m(self) -> tuple[Floats, Floats]:
        """Each cell's place, and its depth."""
        x_m, depth_m = ((at[1:] + at[:-1]) / 2 for at in (self.edges_x_m, self.edges_depth_m))
        across_m, down_m = np.meshgrid(x_m, depth_m, indexing="ij")
        return across_m, down_m

    def ground_m(self, x_m: Floats) -> Floats:
        return np.interp(x_m, *self.ground) if self.ground else np.zeros_like(x_m)

    @property
    def seen_depth_m(self) -> float:
        """How deep the data see under the middle one of the columns."""
        return float(np.median(self.edges_depth_m[(self.visibility >= _SEEN).sum(axis=1)]))

    @property
    def is_seen(self) -> NDArray[np.bool_]:
        """Where the data see the ground, or else where they come nearest to it."""
        return self.visibility >= min(_SEEN, float(self.visibility.max()))


@dataclass(frozen=True)
class InvertedSection:
    """The result of a line's 2D inversion."""

    first_station_id: str
    cells: SectionCells
    misfit_pct: float | None
    misfit_all_pct: float | None
    marks: tuple[tuple[float, str], ...]
    """The place and the name of each station."""
    labels: tuple[PlotLabel, ...]
    """What the method has recognised, each at its place and its depth."""
    table: Table
    """A row per station."""
    method_notes: tuple[str, ...]
    result_type: type[SectionResult]
    method_values: Mapping[str, object]
    """The fields that the method's `result_type` adds."""

    @property
    def notes(self) -> tuple[str, ...]:
        seen = _(
            "The data see to about {depth} m, and what they don't see is faded.",
            depth=rounded(self.cells.seen_depth_m, 2),
        )
        conductor = "" if self.labels else _conductor_text(self.cells)
        return (*self.method_notes, *filter(None, (conductor, seen)))

    def result(self) -> SectionResult:
        cells = self.cells
        x_m, depth_m = cells.centres_m
        width_m, height_m = np.meshgrid(
            np.diff(cells.edges_x_m), np.diff(cells.edges_depth_m), indexing="ij"
        )
        columns = {
            "x_m": x_m,
            "depth_m": depth_m,
            "elevation_m": cells.ground_m(x_m) - depth_m if cells.ground else None,
            "width_m": width_m,
            "height_m": height_m,
            "visibility": cells.visibility,
        }
        lists = {
            key: None if values is None else values.ravel().round(4).tolist()
            for key, values in columns.items()
        }
        rho_ohmm = [float(f"{value:.5g}") for value in cells.rho_ohmm.ravel()]
        return self.result_type.model_validate(
            {**lists, "rho_ohmm": rho_ohmm, "notes": self.notes, **self.method_values}
        )

    def added_to(self, station: StationResult) -> StationResult:
        """A station's result with the section, whose misfits take the place of its layers'."""
        fields = {
            "section": self.result(),
            "misfit_pct": self.misfit_pct,
            "misfit_all_pct": self.misfit_all_pct,
        }
        if (own_pct := getattr(station, "misfit_pct", None)) is not None:
            fields["model_misfit_pct"] = own_pct
        return station.model_copy(update=fields)

    def picture(self) -> Picture:
        report = {
            "section": self.result().to_dict(),
            "misfit_pct": self.misfit_pct,
            "misfit_all_pct": self.misfit_all_pct,
        }
        return Picture(_("2D inversion"), self.plot(), self.table, self.notes, report)

    def plot(self) -> Plot:
        cells = self.cells
        x = Axis(_("Distance, m"), float(cells.edges_x_m[0]), float(cells.edges_x_m[-1]))
        deepest_m = float(cells.edges_depth_m[-1])
        depth_m = min(_PAST_SEEN * cells.seen_depth_m or deepest_m, deepest_m)
        across_m = np.linspace(x.low, x.high, _COLUMNS)
        ground_m = cells.ground_m(across_m)
        if cells.ground:
            y = Axis(_("Elevation, m"), float(ground_m.min() - depth_m), float(ground_m.max()))
            below_m = ground_m - np.linspace(y.low, y.high, _ROWS)[:, None]
        else:
            y = Axis(_("Depth, m"), 0, depth_m, down=True)
            below_m = ground_m + np.linspace(0, depth_m, _ROWS)[:, None]
        rho_ohmm = np.exp(self._sampled(np.log(cells.rho_ohmm), across_m, below_m))
        rho_ohmm[(below_m < 0) | (below_m > deepest_m)] = np.nan
        opacity = self._sampled(cells.visibility, across_m, below_m)

        seen_ohmm = cells.rho_ohmm[cells.is_seen]
        usual_ohmm = float(np.median(seen_ohmm))
        lower = min(usual_ohmm / seen_ohmm.min(), _WIDEST_REACH)
        higher = min(seen_ohmm.max() / usual_ohmm, _WIDEST_REACH)
        # The usual resistivity keeps away from the ends, where the colours are dark.
        ends_ohmm = [usual_ohmm / max(lower, higher**0.5), usual_ohmm * max(higher, lower**0.5)]
        scale = log_axis(_("ohm m"), ends_ohmm, 1, _LEAST_SPAN)
        raster = Raster(rho_ohmm.tolist(), scale, Shading.BLOCKS, opacity=opacity.tolist())
        ground = Series(SeriesRole.GROUND, "", tuple(across_m.tolist()), tuple(ground_m.tolist()))
        marks = (
            PlotLabel(x_m, float(np.interp(x_m, across_m, ground_m)), name)
            for x_m, name in self.marks
        )
        # A label stands below its body, which it would hide.
        downwards, gap_m = 1 if y.down else -1, _LABEL_GAP * (y.high - y.low)
        labels = (
            replace(
                label,
                y=float(np.interp(label.x, across_m, ground_m)) + downwards * (label.y + gap_m),
            )
            for label in self.labels
        )
        return Plot(x, y, (ground,), raster, tuple(marks), tuple(labels))

    def _sampled(self, values: Floats, across_m: Floats, below_m: Floats) -> Floats:
        """The cells' values, joined by straight lines between their centres, as [row, column]."""
        x_m, depth_m = self.cells.centres_m
        columns = np.array([np.interp(across_m, x_m[:, 0], row) for row in values.T]).T
        pairs = zip(below_m.T, columns, strict=True)
        return np.array([np.interp(at_m, depth_m[0], column) for at_m, column in pairs]).T


def _conductor_text(cells: SectionCells) -> str:
    """The extent of the best conductor that is seen, or nothing if none stands out.

    Its lowest cell would mislead, since that is usually a corner.
    """
    from scipy import ndimage

    log_rho = np.where(cells.is_seen, np.log(cells.rho_ohmm), np.inf)
    lowest, usual = log_rho.min(), np.median(log_rho[cells.is_seen])
    if usual - lowest < np.log(_LEAST_CONTRAST):
        return ""
    bodies = ndimage.label(log_rho < (lowest + usual) / 2)[0]
    columns, rows = np.nonzero(bodies == bodies.flat[log_rho.argmin()])
    return _(
        "The best conductor has about {value} ohm m. It lies from {left} to {right} m along the "
        "line, and {top} to {bottom} m deep.",
        value=rounded(np.exp(log_rho[columns, rows].mean()), 2),
        left=distance_text(cells.edges_x_m[columns.min()]),
        right=distance_text(cells.edges_x_m[columns.max() + 1]),
        top=rounded(cells.edges_depth_m[rows.min()], 2),
        bottom=rounded(cells.edges_depth_m[rows.max() + 1], 2),
    )
