"""The section under a profile: normals, their intersections, zones and boreholes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.plot import Axis, Plot, PlotLabel, Series, SeriesRole, linear_axis
from fieldapp.core.text import parse_number
from fieldapp.methods.cable.fit.targets import DrillTarget, ZoneCrossing
from fieldapp.methods.cable.fit.zones import ZoneConstruction
from fieldapp.methods.cable.values import ReducedProfile
from fieldapp.methods.walk.plots import series_of
from fieldapp.physics.arrays import Floats

# The section goes this much deeper than its deepest zone, and is no shallower than this.
_DEPTH_ROOM = 1.5
_LEAST_DEPTH_M = 50.0
_MARGIN = 0.03


def boreholes_m(text: str | None) -> list[tuple[float, float]]:
    """The pickets and depths in "picket depth; picket depth". Anything else is passed over."""
    holes = []
    for part in (text or "").split(";"):
        numbers = [parse_number(word.rstrip(",")) for word in part.split()]
        if len(numbers) == 2 and numbers[0] and numbers[1] and numbers[1].value > 0:
            holes.append((numbers[0].value, numbers[1].value))
    return holes


def section_plot(
    parts: Sequence[tuple[ReducedProfile, ZoneConstruction]],
    crossings: Sequence[tuple[ZoneCrossing, DrillTarget]],
    above: Plot | None,
) -> Plot:
    """Draw the normals, zones and boreholes under a profile.

    The parts are one profile's cable positions, which share its picket scale.
    """
    targets = [target for crossing, target in crossings if target.best is crossing]
    drilled = sorted(
        {hole for profile, _built in parts for hole in boreholes_m(profile.setup.boreholes)}
    )
    pickets_m = [x_m for profile, _built in parts for x_m in profile.x_m.tolist()]
    x = above.x if above else linear_axis(_("Distance, m"), pickets_m, _MARGIN)
    bottom_m = max(
        [_LEAST_DEPTH_M]
        + [
            _DEPTH_ROOM * zone.outline_m[:, 1].max()
            for _one, construction in parts
            for zone in construction.zones
        ]
        + [(1 + _MARGIN) * depth_m for _x_m, depth_m in drilled]
    )
    y = Axis(_("Depth, m"), 0.0, float(bottom_m), down=True)

    rays, dots, bodies = [], [], []
    for profile, construction in parts:
        shift_m = np.array([profile.setup.cable_at_m, 0.0])
        rays.append(_clip_normals(construction.normals_m + shift_m, x, y).reshape(-1, 2))
        dots.append(construction.intersections_m + shift_m)
        bodies += [
            series_of(SeriesRole.BODY, _("conductive zone"), *(zone.outline_m + shift_m).T)
            if zone.conductive
            else series_of(SeriesRole.OPPOSITE, _("resistive zone"), *(zone.outline_m + shift_m).T)
            for zone in construction.zones
        ]
    points_m = np.concatenate(dots)
    inside = (points_m[:, 1] <= y.high) & (x.low <= points_m[:, 0]) & (points_m[:, 0] <= x.high)
    series = [
        series_of(SeriesRole.RAYS, _("normals"), *np.concatenate(rays).T),
        series_of(SeriesRole.DOTS, _("intersections"), *points_m[inside].T),
        *bodies,
        *(_hole(SeriesRole.DRILLED, _("drilled hole"), *hole) for hole in drilled),
        *(
            _hole(SeriesRole.PROPOSED, _("proposed hole"), target.best.x_m, target.hole_m)
            for target in targets
            if target.hole_m is not None
        ),
    ]
    marks = tuple(PlotLabel(crossing.x_m, 0.0, target.label) for crossing, target in crossings)
    upper = replace(above, above=None) if above else None
    drawn = tuple(curve for curve in series if curve.x)
    # An empty section would only take half of the curve's room.
    return upper if upper and not drawn else Plot(x, y, drawn, marks=marks, above=upper)


def _clip_normals(normals_m: Floats, x: Axis, y: Axis) -> Floats:
    """Each normal ends where it leaves the section."""
    starts, runs = normals_m[:, 0], normals_m[:, 1] - normals_m[:, 0]
    room_m = np.where(runs > 0, [x.high, y.high] - starts, starts - [x.low, y.low])
    share = np.divide(room_m, np.abs(runs), out=np.ones_like(runs), where=runs != 0)
    return np.stack([starts, starts + runs * share.min(axis=1).clip(0, 1)[:, None]], 1)


def _hole(role: SeriesRole, label: str, x_m: float, depth_m: float) -> Series:
    return Series(role, label, (x_m, x_m), (0.0, depth_m))
