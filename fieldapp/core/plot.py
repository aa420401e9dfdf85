"""Plots and tables as data. A method describes each once, and every display draws it."""

from dataclasses import dataclass
from enum import Enum, auto


class Role(Enum):
    """What a series is. Each display chooses its own look for it."""

    READINGS = auto()
    REJECTED = auto()
    CURVE = auto()
    FIT = auto()
    MODEL = auto()
    COMPARED = auto()
    """One of several curves of equal standing."""


@dataclass(frozen=True)
class Series:
    role: Role
    label: str
    x: tuple[float, ...]
    y: tuple[float, ...]


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    log: bool = False


@dataclass(frozen=True)
class Plot:
    x: Axis
    y: Axis
    series: tuple[Series, ...]


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    legend: str = ""
    """What the marks in its cells mean."""
