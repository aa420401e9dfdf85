"""The corrections of a station's points for latitude and terrain, and what they leave unknown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.records import Place
from fieldapp.methods.bodies.profile import is_area
from fieldapp.methods.grav import limits
from fieldapp.methods.places import east_north_m
from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.corrections import (
    elevation_correction_mgal,
    normal_gravity_mgal,
    terrain_correction_mgal,
)
from fieldapp.physics.scatter import rms

_M_PER_DEGREE = 111_200.0
_FEWEST_ON_A_LINE = 3
# The terrain's cost grows as the square of its corners. A longer profile is thinned to so many.
_MOST_CORNERS = 500
# An end's slope is taken over so many steps, and carried on for these shares of the profile.
_END_STEPS, _BEYOND_IN_LENGTHS = 3, (0.02, 0.08, 0.3, 1.5)


@dataclass(frozen=True)
class Correction:
    """What is added to each point's value, by the point's name, or else why nothing is."""

    added_mgal: Mapping[str, float] = field(default_factory=dict)
    reason: str | None = None


def latitude_correction(
    places: Mapping[str, Place], pickets_m: Mapping[str, float], site_latitude: float | None
) -> Correction:
    """Normal gravity at the first point, less that at each point."""
    latitudes = np.array([place.latitude for place in places.values()], dtype=float)
    longitudes = np.array([place.longitude for place in places.values()], dtype=float)
    north_m = np.array([place.y_m for place in places.values()], dtype=float)
    x_m = np.array([pickets_m.get(name) for name in places], dtype=float)
    # A meter writes the site's place on every row, and a receiver that stays behind nearly does.
    if max(_spread(latitudes), _spread(longitudes)) * _M_PER_DEGREE > limits.SAME_PLACE_M:
        latitudes = _along_line(x_m, latitudes)
    elif np.isfinite(north_m).sum() < 2:
        return Correction(reason=_("the points have no coordinates of their own"))
    elif site_latitude is None:
        return Correction(reason=_("the site's latitude is not set"))
    else:
        latitudes = _filled(x_m, site_latitude + (north_m - np.nanmean(north_m)) / _M_PER_DEGREE)
    if np.isnan(latitudes).any():
        return Correction(reason=_("some points have no coordinates"))
    normal_mgal = normal_gravity_mgal(latitudes)
    return Correction(dict(zip(places, (normal_mgal[0] - normal_mgal).tolist(), strict=True)))


def _spread(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if len(known) else 0.0


def _along_line(x_m: Floats, latitudes: Floats) -> Floats:
    """On a straight line the pickets are better than scattered or rounded latitudes.

    A latitude with three decimals would put steps of 0.09 mGal into the profile.
    """
    known = np.isfinite(x_m + latitudes)
    if np.isnan(x_m).any() or len(np.unique(x_m[known])) < 2:
        return latitudes
    straight: Floats = np.polynomial.Polynomial.fit(x_m[known], latitudes[known], 1)(x_m)
    written = latitudes[known]
    decimals = next((n for n in range(2, 6) if abs(written - written.round(n)).max() < 1e-9), 6)
    allowed = max(limits.GNSS_SCATTER_M / _M_PER_DEGREE, 10.0**-decimals / 3)
    return straight if rms(straight[known] - written) <= allowed else _filled(x_m, latitudes)


def _filled(x_m: Floats, values: Floats) -> Floats:
    """A picket that has no value takes it from its neighbours."""
    known = np.isfinite(x_m + values)
    if known.sum() < 2:
        return values
    order = np.argsort(x_m[known])
    between = np.interp(x_m, x_m[known][order], values[known][order])
    return np.where(np.isnan(values), between, values)


def terrain_correction(
    heights_m: Mapping[str, float],
    pickets_m: Mapping[str, float],
    places: Sequence[Place],
    density_gcm3: float,
) -> Correction:
    """For every point on a picket, from the ground through those that `heights_m` has."""
    ground = np.array(
        [(pickets_m[name], heights_m[name]) for name in heights_m if name in pickets_m]
    )
    map_m = east_north_m(places)
    if is_area(map_m[np.isfinite(map_m).all(axis=1)]):
        return Correction(reason=_("the points cover an area"))
    if len(ground) < max(len(heights_m), _FEWEST_ON_A_LINE):
        return Correction(reason=_("the points lie on no profile"))
    added_mgal = _terrain_mgal(*_corners(ground), np.array([*pickets_m.values()])) * density_gcm3
    return Correction(dict(zip(pickets_m, added_mgal.tolist(), strict=True)))


def _corners(ground: Floats) -> tuple[Floats, Floats]:
    """Rows of x and elevation, as rising x and the mean elevation at each."""
    x_m, which = np.unique(ground[:, 0].round(3), return_inverse=True)
    return x_m, np.bincount(which, ground[:, 1]) / np.bincount(which)


def _terrain_mgal(x_m: Floats, elevation_m: Floats, at_m: Floats) -> Floats:
    """For a density of 1 g/cm3."""
    kept = np.unique(np.linspace(0, len(x_m) - 1, _MOST_CORNERS).round().astype(int))
    return np.interp(at_m, x_m[kept], terrain_correction_mgal(x_m[kept], elevation_m[kept], 1.0))


def topographic_errors_mgal(x_m: Floats, ground: Floats, density_gcm3: float) -> list[Floats]:
    """What the relief may leave in a corrected profile: a curve for each cause, at its usual size.

    The density may be wrong, a hill may end beside the line, and a slope may go on past an end.
    `ground` has rows of x and elevation.
    """
    if len(x_m) <= _END_STEPS:
        return []
    elevation_m = np.interp(x_m, *_corners(ground))
    terrain = _terrain_mgal(x_m, elevation_m, x_m)
    slab = elevation_correction_mgal(1, 1) - elevation_correction_mgal(1, 0)
    errors = [
        limits.DENSITY_ERROR_GCM3 * (slab * elevation_m + terrain),
        limits.TERRAIN_ERROR_SHARE * density_gcm3 * terrain,
    ]
    for end, inner, sign in ((0, _END_STEPS, -1), (-1, -1 - _END_STEPS, 1)):
        slope = (elevation_m[end] - elevation_m[inner]) / (x_m[end] - x_m[inner])
        before = terrain
        for beyond_m in sign * np.ptp(x_m) * np.array(_BEYOND_IN_LENGTHS):
            at = len(x_m) if end else 0
            longer_m = np.insert(x_m, at, x_m[end] + beyond_m)
            ground_m = np.insert(elevation_m, at, elevation_m[end] + slope * beyond_m)
            after = _terrain_mgal(longer_m, ground_m, x_m)
            errors.append(density_gcm3 * (after - before))
            before = after
    return errors
