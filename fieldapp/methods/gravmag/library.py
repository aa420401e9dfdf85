"""The search among stocks, beds and equant bodies, each averaged as the profile was."""

from itertools import combinations

import numpy as np

from fieldapp.methods.gravmag.problem import DIRECTION, SIZE, STRENGTH, FitTarget
from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.averaging import local_anomaly
from fieldapp.physics.potential.slabs import slab_integrals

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
        unit = target.physics.factor * slab_integrals(geometry, x_m, target.physics.is_magnetic)[0]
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
