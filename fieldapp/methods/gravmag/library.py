"""The search among stocks, beds and equant bodies, each averaged as the profile was."""

from itertools import combinations

import numpy as np

from fieldapp.methods.gravmag.problem import (
    DIRECTION,
    HEIGHT,
    SIZE,
    STRENGTH,
    TOP,
    WIDTH,
    FitTarget,
    X,
)
from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.averaging import local_anomaly
from fieldapp.physics.potential.slabs import slab_integral

# Width and height in tops, and slant: two stocks, two level beds, two dipping ones, two equant.
_FORMS = (
    *((0.6, 4.0, 0.0), (2.0, 6.0, 0.0), (3.0, 0.3, 0.0), (10.0, 1.0, 0.0)),
    *((0.3, 3.0, 1.0), (0.3, 3.0, -1.0), (0.8, 0.8, 0.0), (2.5, 2.5, 0.0)),
)
_TOPS, _DEEPEST_OF_LENGTH = 9, 0.2
# Wide blocks run between any two of so many places, with these tops and heights.
_EDGES, _BLOCKS_IN_LENGTHS = 10, ((0.005, 0.03), (0.01, 0.1))
# An inclined magnetisation puts the peak beside the body, by up to about its top.
_OFFSETS_IN_TOPS = (-1.0, -0.5, 0.0, 0.5, 1.0)
# Peaks are looked for at this height, and count from this share of the highest.
_PEAK_HEIGHT_IN_LENGTHS, _LEAST_PEAK_SHARE = 0.015, 0.3
_PEAK_TOPS_IN_LENGTHS = (0.01, 0.02, 0.04)


def best_matches(target: FitTarget, residuals: Floats, radius_m: float) -> Floats:
    """Of each form, the body whose local anomaly is nearest by RMS to that of the residuals."""
    x_m = target.x_m
    regional = np.linalg.qr(local_anomaly(x_m, target.ignored.T[2:], radius_m).T).Q

    def averaged(values: Floats) -> Floats:
        local = local_anomaly(x_m, values, radius_m)
        rest: Floats = local - local @ regional @ regional.T
        return rest

    local = averaged(residuals)
    places = _places(x_m, local, radius_m)
    geometries = [
        np.c_[places, places[:, 1:] * [width, height], np.full(len(places), slant)]
        for width, height, slant in _FORMS
    ]
    matches = np.zeros((len(geometries) + 1, SIZE))
    for match, geometry in zip(matches, [*geometries, _blocks(x_m, residuals)], strict=True):
        unit = target.physics.factor * slab_integral(geometry, x_m, target.physics.is_magnetic)
        # The two parts of a magnetisation are both linear, which covers every direction.
        parts = [unit.real, -unit.imag] if target.physics.is_magnetic else [unit.real]
        curves = averaged(np.stack(parts, axis=1))
        overlaps = curves @ local
        strengths = (np.linalg.pinv(curves @ curves.transpose(0, 2, 1)) @ overlaps[..., None])[
            ..., 0
        ]
        best = np.argmax((strengths * overlaps).sum(axis=1))
        strength = complex(*strengths[best])
        match[:STRENGTH] = geometry[best]
        match[STRENGTH], match[DIRECTION] = abs(strength), np.angle(strength)
    return matches


def bodies_under_peaks(target: FitTarget, most: int) -> Floats:
    """Starts [start, body, value] that have an equant body under each peak, at several depths."""
    x_m, physics = target.x_m, target.physics
    peaks_m = _peaks_m(x_m, target.values)[:most]
    starts = np.zeros((len(_PEAK_TOPS_IN_LENGTHS), len(peaks_m), SIZE))
    for bodies, share in zip(starts, _PEAK_TOPS_IN_LENGTHS, strict=True):
        bodies[:, X], bodies[:, [TOP, WIDTH, HEIGHT]] = peaks_m, share * np.ptp(x_m)
        unit = physics.factor * slab_integral(bodies[:, :STRENGTH], x_m, physics.is_magnetic)
        parts = np.vstack([unit.real, -unit.imag * physics.is_magnetic, target.ignored.T[:4]])
        along, across = np.linalg.lstsq(parts.T, target.values)[0][: 2 * len(unit)].reshape(2, -1)
        across *= physics.is_magnetic
        bodies[:, STRENGTH], bodies[:, DIRECTION] = (
            np.hypot(along, across),
            np.arctan2(across, along),
        )
    return starts


def _peaks_m(x_m: Floats, values: Floats) -> Floats:
    """The peaks of the analytic signal, the highest first.

    That is the size of the field's gradient. It peaks over a body of any sign or magnetisation.
    """
    even_m, step_m = np.linspace(x_m[0], x_m[-1], len(x_m), retstep=True)
    gradient = np.gradient(np.interp(even_m, x_m, values))
    waves = np.fft.rfft(np.pad(gradient - np.median(gradient), len(x_m)))
    # Seen from a little higher up, the noise is gone and a body's two edges are one.
    height_m = max(step_m, _PEAK_HEIGHT_IN_LENGTHS * np.ptp(x_m))
    waves *= np.exp(-2 * np.pi * np.fft.rfftfreq(3 * len(x_m), step_m) * height_m)
    signal = abs(np.fft.ifft(waves, 3 * len(x_m)))[len(x_m) : 2 * len(x_m)]
    reach = int(np.ceil(2 * height_m / step_m))
    around = np.lib.stride_tricks.sliding_window_view(np.pad(signal, reach), 2 * reach + 1)
    is_peak = (signal == around.max(axis=1)) & (signal > _LEAST_PEAK_SHARE * signal.max())
    peaks_m: Floats = even_m[is_peak][np.argsort(-signal[is_peak])]
    return peaks_m


def _blocks(x_m: Floats, residuals: Floats) -> Floats:
    """Bodies so wide, such as a basin, that the anomaly is a step at each edge and has no peak."""
    length_m = np.ptp(x_m)
    steepest_m = x_m[np.argmax(abs(np.gradient(residuals, x_m)))]
    edges_m = np.unique([*np.linspace(x_m[0], x_m[-1], _EDGES), steepest_m])
    return np.array(
        [
            ((left_m + right_m) / 2, top * length_m, right_m - left_m, height * length_m, 0.0)
            for left_m, right_m in combinations(edges_m, 2)
            for top, height in _BLOCKS_IN_LENGTHS
        ]
    )


def _places(x_m: Floats, local: Floats, radius_m: float) -> Floats:
    """Rows of x and top, around the sharpest extreme and the one that is broadly strongest."""
    broad = local - local_anomaly(x_m, local, radius_m / 4)
    peaks_m = x_m[np.unique([np.argmax(abs(local)), np.argmax(broad), np.argmin(broad)])]
    tops_m = np.geomspace(np.median(np.diff(x_m)) / 2, _DEEPEST_OF_LENGTH * np.ptp(x_m), _TOPS)
    return np.array(
        [
            (peak_m + offset * top_m, top_m)
            for peak_m in peaks_m
            for top_m in tops_m
            for offset in _OFFSETS_IN_TOPS
        ]
    )
