"""Normal gravity, and the corrections for height and terrain, which are added to a reading."""

import numpy as np

from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.polygons import TWO_G_MGAL

FREE_AIR_MGAL_M = 0.3086
"""Normal gravity falls by this much for each metre of height."""
_SLAB_MGAL_M_PER_GCM3 = 0.0419
"""2 pi G: the pull of an endless slab that is 1 m thick and has a density of 1 g/cm3."""
_TWO_G_MGAL_M_PER_GCM3 = 1000 * TWO_G_MGAL
# GRS 80: gravity at the equator, Somigliana's constant, and the first eccentricity squared.
_EQUATOR_MGAL, _SOMIGLIANA, _ECCENTRICITY_SQUARED = 978_032.67715, 0.001931851353, 0.0066943800229


def normal_gravity_mgal(latitude_deg: Floats) -> Floats:
    """Gravity on the GRS 80 ellipsoid, by Somigliana's formula.

    It rises towards a pole by 0.81 sin(2 latitude) mGal for each kilometre.
    """
    squared_sine = np.sin(np.radians(latitude_deg)) ** 2
    rise = (1 + _SOMIGLIANA * squared_sine) / np.sqrt(1 - _ECCENTRICITY_SQUARED * squared_sine)
    normal_mgal: Floats = _EQUATOR_MGAL * rise
    return normal_mgal


def free_air_correction_mgal(height_m: float) -> float:
    """0.3086 h, for a point that is `height_m` above the reference level."""
    return FREE_AIR_MGAL_M * height_m


def elevation_correction_mgal(height_m: float, density_gcm3: float) -> float:
    """(0.3086 - 0.0419 density) h: the free-air correction, less the pull of the Bouguer slab.

    It gives the simple Bouguer anomaly. The slab is flat, so rough terrain is not accounted for.
    """
    if density_gcm3 < 0:
        raise ValueError("the slab's density must not be negative")
    return (FREE_AIR_MGAL_M - _SLAB_MGAL_M_PER_GCM3 * density_gcm3) * height_m


def terrain_correction_mgal(x_m: Floats, elevation_m: Floats, density_gcm3: float) -> Floats:
    """What each point of a profile needs besides the Bouguer slab. It is never negative.

    The ground is the broken line through the points, which go by strictly rising x. It is level
    beyond the ends, and endless across the profile. Ground that is z above or below a point, at
    a distance u, adds G density ln(1 + z^2 / u^2) for each metre of u.
    """
    offsets_m, rises_m = x_m - x_m[:, None], elevation_m - elevation_m[:, None]
    angles = np.arctan2(np.diff(elevation_m), np.diff(x_m))
    cosines, sines = np.cos(angles), np.sin(angles)
    across_m = abs(rises_m[:, 1:] * cosines - offsets_m[:, 1:] * sines)
    far, near = (
        _log_distance_integral(offsets_m[:, end] * cosines + rises_m[:, end] * sines, across_m)
        for end in (slice(1, None), slice(-1))
    )
    total_m = (far - near) @ cosines
    for end in (0, -1):
        # The level ground beyond this end, less the integral of ln u over all the ground.
        height_m = abs(rises_m[:, end])
        total_m += np.pi / 2 * height_m - _log_distance_integral(abs(offsets_m[:, end]), height_m)
    correction_mgal: Floats = _TWO_G_MGAL_M_PER_GCM3 * density_gcm3 * np.maximum(total_m, 0)
    return correction_mgal


def _log_distance_integral(along_m: Floats, across_m: Floats) -> Floats:
    """The integral of ln(distance) along a line, from its nearest point, `across_m` away."""
    logs = np.log(np.maximum(np.hypot(along_m, across_m), 1e-300))
    integral: Floats = along_m * (logs - 1) + across_m * np.arctan2(along_m, across_m)
    return integral
