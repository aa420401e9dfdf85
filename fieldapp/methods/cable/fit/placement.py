"""The coil's tilt and height and the cable's true place, from the pickets near the cable.

There the cable's own field is many times the ground's, and falls as one over the distance. A tilt
leaks Hz into Hy with opposite signs on the two sides, a raised coil does so with the same sign,
and a shifted cable makes Hz lopsided. The ground is allowed any smooth field of its own.
"""

import math
from dataclasses import dataclass

import numpy as np

from fieldapp.methods.cable.fit.normal_field import best_half_space_ohmm, usable_amplitudes
from fieldapp.methods.cable.values import ReducedProfile
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.cable_ratio import half_space_fields

_LEAST_PICKETS, _MOST_PICKETS = 5, 16
# What is expected before any reading: ln gain, ln rho, tilt in radians, shift and height in metres.
_DEVIATIONS = np.array([10.0, 1.0, math.radians(4), 20.0, 1.0])
_NOISE = 0.012
# The ground's own field: shares of the normal Hy that change over so many metres.
_GROUND = ((0.3, 150.0), (0.06, 40.0))
# A picket is out of place by about this much, sideways and in height.
_PICKET_M, _LEVEL_M = 0.2, 0.04
_TRIAL_SHIFTS_M = np.arange(-60, 60.1, 0.5)
_TRIAL_TILTS = np.radians(np.arange(-12, 12.1, 0.5))
_TRIAL_HEIGHTS_M = np.arange(-1, 2.1, 0.25)
# Nearer to the wire than this, a reading depends on just how the coil was held.
NEAREST_M = 4.0
_ITERATIONS, _STEP = 6, 1e-4


@dataclass(frozen=True)
class Placement:
    """How the coil and the cable really lay, each with its standard error."""

    tilt_deg: float
    """Positive raises the amplitude of Hy at negative offsets."""
    tilt_error_deg: float
    shift_m: float
    """The cable's true picket less the stated one."""
    shift_error_m: float
    height_m: float
    """Of the coil above the cable, beyond what the elevations say."""
    height_error_m: float


def wire_field(across_m: Floats, above_m: Floats | float) -> Floats:
    """Rows of Hy and Hz in A/m around one ampere in free space."""
    squared = 2 * math.pi * np.maximum(across_m**2 + above_m**2, 1e-2)
    return np.array([above_m / squared, across_m / squared])


def tilted(field: Complexes, tilt: Floats | float) -> Complexes:
    """Rows of Hy and Hz as a coil reads them that is tilted by so many radians."""
    cosine, sine = np.cos(tilt), np.sin(tilt)
    return np.array([field[0] * cosine + field[1] * sine, field[1] * cosine - field[0] * sine])


def fit_placement(profile: ReducedProfile) -> Placement | None:
    """Estimate the placement in a few milliseconds. None with under five whole pickets."""
    offset_m, amplitude = usable_amplitudes(profile)
    above_m = np.zeros(len(offset_m))
    if (known := np.isfinite(profile.elevation_m)).any():
        ground = profile.offset_m[known], profile.elevation_m[known]
        above_m = np.interp(offset_m, *ground) - np.interp(0, *ground)
    cable = profile.frequency_hz, profile.source_length_m, profile.along_m
    return placement_of(cable, offset_m, amplitude, above_m)


def placement_of(
    cable: tuple[float, float, float], offset_m: Floats, amplitude: Floats, above_m: Floats
) -> Placement | None:
    """The same from arrays. `cable` is the frequency, the length and the place along it."""
    whole = np.flatnonzero(np.isfinite(amplitude).all(axis=0))
    near = whole[np.argsort(np.abs(offset_m[whole]), kind="stable")[:_MOST_PICKETS]]
    if len(near) < _LEAST_PICKETS:
        return None
    offset_m, amplitude, above_m = offset_m[near], amplitude[:, near], above_m[near]
    rho_ohmm = best_half_space_ohmm(cable, offset_m, amplitude)
    _ex, *normal = half_space_fields(rho_ohmm, *cable, offset_m)
    shift_m = _likeliest_shift_m(offset_m, amplitude[1], normal[1] - wire_field(offset_m, 0)[1])
    clear = np.abs(offset_m - shift_m) >= NEAREST_M
    if clear.sum() < _LEAST_PICKETS:
        return None
    across_m, amplitude, above_m = offset_m[clear] - shift_m, amplitude[:, clear], above_m[clear]
    fields = np.array(half_space_fields(rho_ohmm * np.exp([[0.0], [0.5]]), *cable, across_m)[1:])
    ground, by_rho = fields[:, 0] - wire_field(across_m, 0), 2 * (fields[:, 1] - fields[:, 0])
    amplitude = amplitude / np.median(amplitude[1] / np.abs(fields[1, 0]))
    whiten = np.linalg.inv(np.linalg.cholesky(_covariance(across_m, above_m, amplitude, ground)))

    def residuals(trials: Floats) -> Floats:
        """A row for each row of values, with their priors at its end."""
        gain, rho, tilt, shift, height = trials.T[..., None]
        field = ground[:, None] + rho * by_rho[:, None]
        field = tilted(field + wire_field(across_m - shift, above_m + height), tilt)
        misses = np.hstack(list(amplitude[:, None] - np.abs(field) * np.exp(gain.clip(-9, 9))))
        return np.hstack([misses @ whiten.T, trials / _DEVIATIONS])

    def best_of(trials: Floats) -> Floats:
        return np.asarray(trials[(residuals(trials) ** 2).sum(axis=1).argmin()])

    values = best_of(np.array([[0, 0, t, 0, h] for t in _TRIAL_TILTS for h in _TRIAL_HEIGHTS_M]))
    for _iteration in range(_ITERATIONS):
        here, *moved = residuals(np.vstack([values, values + _STEP * np.eye(len(values))]))
        slopes = (np.array(moved) - here) / _STEP
        covariance = np.linalg.inv(slopes @ slopes.T)
        values = best_of(values - np.outer([1, 0.5, 0.1, 0], covariance @ slopes @ here))
    # What the ground's smooth field can't explain, such as a pipe, widens the errors.
    errors = np.sqrt(covariance.diagonal() * max(1, here @ here / len(across_m)))
    tilt_deg, tilt_error_deg = math.degrees(values[2]), math.degrees(errors[2])
    rest = shift_m + values[3], errors[3], values[4], errors[4]
    return Placement(tilt_deg, tilt_error_deg, *map(float, rest))


def _likeliest_shift_m(offset_m: Floats, hz: Floats, ground_hz: Complexes) -> float:
    """The shift that leaves Hz over the normal field's the smoothest along the profile."""
    order = np.argsort(offset_m)
    normal = np.abs(ground_hz + wire_field(offset_m - _TRIAL_SHIFTS_M[:, None], 0)[1])
    steps = np.diff(np.log(hz / (normal + 1e-30))[:, order])
    cost = np.log1p((steps / (3 * _NOISE)) ** 2).sum(axis=1) + np.abs(_TRIAL_SHIFTS_M) / 10
    return float(_TRIAL_SHIFTS_M[cost.argmin()])


def _covariance(across_m: Floats, above_m: Floats, amplitude: Floats, ground: Complexes) -> Floats:
    """Of the amplitudes about the model: the ground's own field, noise, and misplaced pickets."""
    apart_m, size = across_m - across_m[:, None], np.abs(ground[0])
    smooth = sum(share**2 * np.exp(-((apart_m / span_m) ** 2) / 2) for share, span_m in _GROUND)
    smooth = smooth * np.outer(size, size)
    signs = np.outer(np.sign(across_m), np.sign(across_m))
    slope = amplitude[1] / np.abs(across_m)
    # Between the pickets the ground isn't known, and the less so the steeper it is.
    level_m = np.hypot(_LEVEL_M, 0.1 * above_m)
    white = (_NOISE * amplitude) ** 2 + np.array([level_m * slope, _PICKET_M * slope]) ** 2
    both = np.block([[smooth, 0 * smooth], [0 * smooth, smooth * signs]])
    return np.asarray(both + np.diag(white.ravel()))
