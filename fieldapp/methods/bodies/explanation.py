"""What an interpreter makes of a profile."""

from collections.abc import Sequence
from dataclasses import dataclass

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Series, Table
from fieldapp.core.records import Json
from fieldapp.core.verdict import Flag
from fieldapp.physics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Outline:
    corners_m: Floats
    """A row of x and depth for each."""
    label: str
    """Of its kind, for the legend."""
    is_opposite: bool = False
    """Such as a light body among dense ones."""


@dataclass(frozen=True, eq=False)
class Explanation:
    summary: str
    keys: Json
    """The station's JSON keys. `bodies` is among them, in the order of `outlines`."""
    model: Json | None = None
    """In the form of `FitOptions.given`. With no body it still has an empty list."""
    curves: Sequence[Series] = ()
    """What was observed and what was fitted. With none, the profile itself is drawn."""
    curve_label: str = ""
    outlines: Sequence[Outline] = ()
    table: Table | None = None
    further_tables: Sequence[Table] = ()
    further_plots: Sequence[Plot] = ()
    flags: Sequence[Flag] = ()


def too_short(count: int, **keys: None) -> Explanation:
    """`keys` are the method's own, all unknown."""
    summary = _("Bodies need {count} points along a line.", count=count)
    return Explanation(summary, {"bodies": [], "misfit_pct": None, **keys})
