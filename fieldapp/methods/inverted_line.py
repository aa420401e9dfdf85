"""Whether stations make a line that can be inverted in 2D, and where they stand on it."""

from collections.abc import Sequence

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.methods.interface import PictureOptions
from fieldapp.methods.places import has_coordinates, map_points_m

# Stations may lie this share of the line's length to its side, or as far as GNSS scatters.
_MOST_ASIDE, _GNSS_SCATTER_M = 0.15, 10.0


def check_line(stations: Sequence[Station], options: PictureOptions) -> None:
    """Refuse stations whose places would be a guess, and those that cover an area."""
    if options.positions in {"names", "order"}:
        return
    if not has_coordinates(stations):
        if options.step_m:
            return
        raise UserError(
            _(
                "A 2D inversion needs each station's place on the line. Give the stations x_m or "
                "coordinates, or use {option.positions} with {option.step}."
            )
        )
    points_m = map_points_m(stations)
    points_m = points_m[np.isfinite(points_m).all(axis=1)]
    if len(points_m) < 3:
        return
    points_m -= points_m.mean(axis=0)
    along_m, aside_m = np.linalg.svd(points_m, full_matrices=False).Vh @ points_m.T
    order = np.argsort(along_m, kind="stable")
    scatter_m = _GNSS_SCATTER_M if any(station.place.y_m is None for station in stations) else 0
    is_bent = np.abs(aside_m).max() > max(_MOST_ASIDE * np.ptp(along_m), scatter_m)
    # On parallel lines the next station along is mostly one on another line.
    zigzag_m = np.abs(np.diff(aside_m[order])).mean()
    if is_bent or zigzag_m > max(2 * np.diff(along_m[order]).mean(), scatter_m):
        raise UserError(
            _(
                "These stations are no straight line: they lie up to {aside:.0f} m to the side of "
                "one that is {length:.0f} m long. Give each straight line a name of its own.",
                aside=np.abs(aside_m).max(),
                length=np.ptp(along_m),
            )
        )
