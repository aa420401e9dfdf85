"""The tide of the Moon and the Sun, by the formulas of Longman (1959)."""

import numpy as np

from fieldapp.physics.arrays import Floats
from fieldapp.physics.units import DAY_S, MGAL_PER_MS2

# Longman counts Julian centuries from Greenwich noon on 31 December 1899.
_EPOCH_S = -25567.5 * DAY_S
_CENTURY_S = 36525 * DAY_S
_MOON_GM, _SUN_GM = 4.9028e12, 1.32712e20
_MOON_DISTANCE_M, _SUN_DISTANCE_M = 3.84402e8, 1.495979e11
_MOON_ECCENTRICITY = 0.0549
_SUN_TO_MOON_MOTION = 0.074804
_MOON_INCLINATION, _OBLIQUITY = np.radians(5.145), np.radians(23.452)
_EQUATOR_M, _SECOND_ECCENTRICITY_SQUARED = 6.37827e6, 0.006738
# The earth yields, which adds to the pull: 1 + h - 3k/2 in Love's numbers.
_ELASTIC_FACTOR = 1.16


def tide_mgal(unix_s: Floats, latitude: Floats, longitude: Floats) -> Floats:
    """The upward tidal pull at sea level, which is the correction to add to a reading.

    Degrees are north and east. The ocean's load is left out, and may be 0.01 mGal on a coast.
    """
    centuries = (unix_s - _EPOCH_S) / _CENTURY_S
    north = np.radians(latitude)
    sun_mean = _angle(centuries, 279.696678, 36000.768925, 0.000303)
    # The right ascension of the meridian: the mean Sun's hour angle, and its longitude.
    meridian = np.radians(unix_s % DAY_S / (DAY_S / 360) - 180 + longitude) + sun_mean
    radius_m = _EQUATOR_M / np.sqrt(1 + _SECOND_ECCENTRICITY_SQUARED * np.sin(north) ** 2)

    cosine, distance_m = _moon(centuries, sun_mean, north, meridian)
    moon = _MOON_GM * radius_m / distance_m**3 * (3 * cosine**2 - 1)
    moon += 1.5 * _MOON_GM * radius_m**2 / distance_m**4 * (5 * cosine**3 - 3 * cosine)
    cosine, distance_m = _sun(centuries, sun_mean, north, meridian)
    sun = _SUN_GM * radius_m / distance_m**3 * (3 * cosine**2 - 1)
    pull_mgal: Floats = _ELASTIC_FACTOR * MGAL_PER_MS2 * (moon + sun)
    return pull_mgal


def _angle(centuries: Floats, *degrees: float) -> Floats:
    """In radians, from a polynomial in time with the constant first."""
    angle: Floats = np.radians(np.polyval(degrees[::-1], centuries))
    return angle


def _moon(
    centuries: Floats, sun_mean: Floats, north: Floats, meridian: Floats
) -> tuple[Floats, Floats]:
    """The cosine of its zenith angle, and its distance."""
    mean = _angle(centuries, 270.436589, 481267.890569, 0.00198)
    anomaly = mean - _angle(centuries, 334.329561, 4069.034031, -0.01032)
    node = _angle(centuries, 259.182533, -1934.142397, 0.002106)
    variation = 2 * (mean - sun_mean)
    evection = variation - anomaly
    e, m, i, w = _MOON_ECCENTRICITY, _SUN_TO_MOON_MOTION, _MOON_INCLINATION, _OBLIQUITY

    # The orbit's tilt to the equator, and where it crosses that, along the one and the other.
    tilt = np.arccos(np.cos(w) * np.cos(i) - np.sin(w) * np.sin(i) * np.cos(node))
    crossing = np.arcsin(np.sin(i) * np.sin(node) / np.sin(tilt))
    to_node = np.arctan2(
        np.sin(w) * np.sin(node) / np.sin(tilt),
        np.cos(node) * np.cos(crossing) + np.sin(node) * np.sin(crossing) * np.cos(w),
    )
    along = mean - node + to_node + 2 * e * np.sin(anomaly) + 5 / 4 * e**2 * np.sin(2 * anomaly)
    along += 15 / 4 * m * e * np.sin(evection) + 11 / 8 * m**2 * np.sin(variation)
    nearer = e * np.cos(anomaly) + e**2 * np.cos(2 * anomaly)
    nearer += 15 / 8 * m * e * np.cos(evection) + m**2 * np.cos(variation)
    distance_m = _MOON_DISTANCE_M / (1 + nearer / (1 - e**2))
    return _zenith_cosine(north, tilt, along, meridian - crossing), distance_m


def _sun(centuries: Floats, mean: Floats, north: Floats, meridian: Floats) -> tuple[Floats, Floats]:
    """The cosine of its zenith angle, and its distance."""
    anomaly = mean - _angle(centuries, 281.220833, 1.719175, 0.000453)
    e = 0.01675104 - 0.0000418 * centuries
    distance_m = _SUN_DISTANCE_M / (1 + e * np.cos(anomaly) / (1 - e**2))
    along = mean + 2 * e * np.sin(anomaly)
    return _zenith_cosine(north, _OBLIQUITY, along, meridian), distance_m


def _zenith_cosine(north: Floats, tilt: Floats | float, along: Floats, meridian: Floats) -> Floats:
    """`along` the orbit and `meridian` along the equator both count from where the two cross."""
    in_equator = np.cos(along) * np.cos(meridian) + np.cos(tilt) * np.sin(along) * np.sin(meridian)
    cosine: Floats = np.sin(north) * np.sin(tilt) * np.sin(along) + np.cos(north) * in_equator
    return cosine
