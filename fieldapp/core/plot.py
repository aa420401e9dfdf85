"""Plots and tables as data. A method describes each once, and every display draws it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto


class SeriesRole(Enum):
    """What a series is. Each display chooses its own look for it."""

    READINGS = auto()
    REJECTED = auto()
    CURVE = auto()
    FIT = auto()
    MODEL = auto()
    SMOOTH = auto()
    """A model of many thin layers."""
    WALKED = auto()
    """Readings along a profile, joined by a line."""
    GROUND = auto()
    """The surface, or a boundary, over a raster."""
    COMPARED = auto()
    """One of several curves of equal weight."""
    RAYS = auto()
    """Thin construction lines, each from one point to the next, in pairs."""
    DOTS = auto()
    """Many small points."""
    BODY = auto()
    """The corners of a closed outline in a section."""
    OPPOSITE = auto()
    """A body of the other kind, such as a resistive zone among conductive ones."""
    DRILLED = auto()
    """A borehole, from its mouth to its bottom."""
    PROPOSED = auto()
    """A borehole that is yet to be drilled."""
    BAND = auto()
    """The outline of a range: along its lower edge, and back along its upper one at the same x."""
    INTERVAL = auto()
    """A bar of three points: one end of a range, the estimate, and the other end."""
    RULED_OUT = auto()
    """The two ends of a stretch that doesn't hold what was sought."""


@dataclass(frozen=True)
class Series:
    """One set of points or one curve on a plot."""

    role: SeriesRole
    label: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    error: tuple[float, ...] = ()
    """Of each y, where it is known."""


@dataclass(frozen=True)
class Axis:
    """A plot's axis or colour scale: its label and range."""

    label: str
    low: float
    high: float
    log: bool = False
    down: bool = False
    """It grows downwards, as depth does."""
    counts: bool = False
    """Only whole numbers mean anything on it."""

    def share(self, value: float) -> float:
        """How far from `low` to `high` a value lies."""
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def at(self, share: float) -> float:
        if self.log:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + share * (self.high - self.low)


def log_axis(label: str, values: Sequence[float], margin: float = 1.3, least: float = 10) -> Axis:
    """A logarithmic axis around these values.

    It spans at least the factor `least`, so that noise doesn't look like a feature.
    """
    low, high = min(values) / margin, max(values) * margin
    stretch = max(1.0, math.sqrt(least * low / high))
    return Axis(label, low / stretch, high * stretch, log=True)


def linear_axis(label: str, values: Sequence[float], margin: float = 0.0) -> Axis:
    low, high = min(values), max(values)
    room = (high - low) * margin if high > low else abs(high) / 10 or 1.0
    return Axis(label, low - room, high + room)


def staircase(
    role: SeriesRole, label: str, values: Sequence[float], depth_m: Sequence[float], axis: Axis
) -> Series:
    """A layered model as a step curve of value against depth.

    Boundaries beyond the axis stay at its ends, so the layers keep their order.
    """
    edges = [axis.low, *(min(max(depth, axis.low), axis.high) for depth in depth_m), axis.high]
    x = tuple(edge for layer in range(len(values)) for edge in edges[layer : layer + 2])
    return Series(role, label, x, tuple(twice for value in values for twice in (value, value)))


class Shading(Enum):
    """How a raster's values are coloured."""

    CONTOURS = auto()
    BLOCKS = auto()
    """Bodies with sharp edges."""
    SIGNED = auto()
    """Contours on either side of zero."""
    CLASSES = auto()
    """Each value is an index into `classes`."""


@dataclass(frozen=True)
class Raster:
    """Samples evenly spread over a plot's axes, ends included, in rows from `y.low`."""

    values: Sequence[Sequence[float]]
    """NaN is blank."""
    scale: Axis
    shading: Shading = Shading.CONTOURS
    classes: tuple[str, ...] = ()
    opacity: Sequence[Sequence[float]] = ()
    """For each sample, from 0 where the data don't see it to 1. Left empty, nothing is faded."""


@dataclass(frozen=True)
class PlotLabel:
    """A named place on a plot, such as a station."""

    x: float
    y: float
    text: str
    is_needed: bool = False
    """The plot would mislead without it, as it would without a bound. Others yield to it."""


@dataclass(frozen=True)
class Plot:
    """A description of one plot, which the terminal, the page and the report each draw."""

    x: Axis
    y: Axis
    series: tuple[Series, ...] = ()
    raster: Raster | None = None
    marks: tuple[PlotLabel, ...] = ()
    labels: tuple[PlotLabel, ...] = ()
    """Values written on the plot, where there is room."""
    is_map: bool = False
    """Both axes have the same scale."""
    above: "Plot | None" = None
    """A panel over this one that shares its x, such as a curve over a section."""
    name: str = ""
    """An English word that tells a station's further plots apart in file names."""


@dataclass(frozen=True)
class Table:
    """A table of texts, ready to show."""

    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    legend: str = ""
    """What the marks in its cells mean."""
