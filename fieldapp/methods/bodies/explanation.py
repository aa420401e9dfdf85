"""A model of bodies that explains a profile: its typed result, and how it is shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Series, Table
from fieldapp.core.records import Json
from fieldapp.core.verdict import Flag
from fieldapp.methods.results import Result
from fieldapp.physics.arrays import Floats

Range = list[float | None]
"""The low and the high limit of a fitted value. An open end is None."""


class BodyResult(Result):
    """A fitted body. Each method adds the values of its own shapes."""

    shape: str
    x_m: float
    """The middle of its top, along the profile."""
    top_m: float


class BodyFit(Result):
    """What a fit of bodies adds to a station's result. Without a fit, every field is None."""

    bodies: Sequence[BodyResult] | None = None
    misfit_pct: float | None = None
    fixed: list[str] | None = None
    """The names of the values that the fit left alone, such as `top1`."""
    unresolved: list[str] | None = None
    """The names of the values that the readings do not determine."""
    passed_over_x_m: list[float] | None = None
    """The pickets of lone spikes, which were left out of the fit."""

    def given_fields(self) -> dict[str, Any]:
        """The fields that were given, as keywords for a result that derives from this one."""
        return {name: getattr(self, name) for name in self.model_fields_set}


@dataclass(frozen=True, eq=False)
class Outline:
    """A body's polygon, as a section draws it."""

    corners_m: Floats
    """A row of x and depth for each."""
    label: str
    """Of its kind, for the legend."""
    is_opposite: bool = False
    """Such as a light body among dense ones."""


@dataclass(frozen=True, eq=False)
class Explanation:
    """The bodies that were fitted to a profile, with the curves, tables and flags to show."""

    summary: str
    result: BodyFit
    """Its bodies are in the order of `outlines`."""
    model: Json | None = None
    """In the form of `StartingModel.given`. With no body it still has an empty list."""
    curves: Sequence[Series] = ()
    """What was observed and what was fitted. With none, the profile itself is drawn."""
    curve_label: str = ""
    outlines: Sequence[Outline] = ()
    table: Table | None = None
    further_tables: Sequence[Table] = ()
    further_plots: Sequence[Plot] = ()
    flags: Sequence[Flag] = ()

    @property
    def bodies(self) -> Sequence[BodyResult]:
        return self.result.bodies or ()


def too_short(count: int, empty: BodyFit) -> Explanation:
    """For a profile with fewer than `count` points. `empty` is the method's fit of no bodies."""
    return Explanation(_("Bodies need {count} points along a line.", count=count), empty)
