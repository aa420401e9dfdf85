"""The choice among bodies that fit equally well, and the ranges that they span.

A small strong body and a large weak one around it have nearly the same field, so the best fit's
top follows the noise. Each body is therefore fitted again under many narrow priors that together
cover the likely forms. Each fit is weighted by its evidence (Laplace's approximation), and the
top is the median of the mixture, which has the least expected error. The ranges also allow for
a body that is no parallelogram.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from fieldapp.core.records import Json
from fieldapp.methods.gravmag.problem import (
    DEEPEST_TOP,
    DIRECTION,
    HEIGHT,
    OPEN,
    SIZE,
    SLANT,
    STRENGTH,
    TOP,
    WIDTH,
    FitTarget,
    FittedBodies,
    StartingBodies,
    X,
    refine_starts,
    to_logarithms,
)
from fieldapp.physics.arrays import Floats

Limits = dict[str, list[float | None]]
RANGE_SHARES = (0.05, 0.95)
"""The quantiles of the bodies that fit, which are the ends of a range."""

# A size or strength is unresolved where its limits differ by this factor; an angle, by so much.
_UNRESOLVED_FACTOR, _UNRESOLVED_DEG = 1.5, 30.0
# The unknown shape alone spreads every top by that factor, so the readings may add it once more.
_UNRESOLVED_TOP_FACTOR = _UNRESOLVED_FACTOR**2
# A profile can't tell sizes apart below this share of its step, or beyond its own length.
_LEAST_IN_STEPS = 0.06
_SIZES = ("top_m", "bottom_m", "width_m")


def limits_of(body: Json, drawn: Mapping[str, Sequence[float]], x_m: Floats) -> Limits:
    """The limits of a body's values, from the quantiles of the bodies that fit.

    They always hold the body's own value. An open end is None.
    """
    return {key: _ends(key, body[key], low, high, x_m) for key, (low, high) in drawn.items()}


def _ends(key: str, value: float, low: float, high: float, x_m: Floats) -> list[float | None]:
    if np.isclose(low, high, rtol=1e-12, atol=0):
        return [value, value]
    if key == "magnetisation_dip_deg":
        if high - low >= 360:
            return [None, None]
        turns_deg = 360 * round((value - (low + high) / 2) / 360)
        low, high = low + turns_deg, high + turns_deg
    low, high = min(low, value), max(high, value)
    if key not in _SIZES:
        return [low, high]
    least_m = _LEAST_IN_STEPS * np.median(np.diff(x_m))
    return [low if low > least_m else None, high if high < np.ptp(x_m) else None]


def is_unresolved(key: str, body: Json, limits: Limits) -> bool:
    """Whether a value's limits are open, or too far apart to mean much."""
    low, high = limits[key]
    if low is None or high is None:
        return True
    if key == "x_m":
        return bool(high - low > max(body["width_m"], body["top_m"]))
    if key.endswith("_deg"):
        return high - low > _UNRESOLVED_DEG
    factor = _UNRESOLVED_TOP_FACTOR if key == "top_m" else _UNRESOLVED_FACTOR
    return max(abs(low), abs(high)) > factor * min(abs(low), abs(high))


# The spread of the slant of an upright body, and of a dipping one.
_UPRIGHT, _DIPPING = 0.02, 0.8
# The odds and the spread, in radians, of a magnetisation: along the field, or with remanence.
_DIRECTIONS = ((0.6, 0.02), (0.4, 1.0))
# Each family: its odds, the odds that it dips, widths and heights in tops, the aspect's spread.
_FAMILIES = (
    (0.25, 0.1, tuple(product((0.5, 0.8, 1.3), (2.3, 3.6, 5.5))), 0.4),  # stocks
    (0.08, 0.1, ((0.6, 1.2), (0.85, 1.6), (1.2, 2.2)), 0.3),  # short stocks
    (0.18, 0.0, tuple(product((2.0, 3.5, 6.0), (0.15, 0.3, 0.55))), 0.4),  # level beds
    (0.12, 0.9, tuple(product((0.15, 0.35), (2.0, 5.0))), 0.5),  # dipping beds
    (0.30, 0.05, tuple((side, side) for side in (0.6, 0.8, 1.05, 1.35, 1.7, 2.2)), 0.2),  # equant
    (0.07, 0.5, tuple(product((0.4, 2.0, 10.0), (0.4, 2.0, 10.0))), 1.1),  # anything else
)
_SIZE_SPREAD_OF_ASPECT = 0.65
# After a few steps, only so many of the fits go on.
_FIRST_STEPS, _KEPT, _LAST_STEPS = 7, 40, 25
_DRAWS = 4000
# The odds that a body's edges are as sharp and straight as the fit's.
_SHARP_ODDS = 0.4
# In tops: how far they reach otherwise, and the scatter that a wrong outline adds either way. A
# magnetic fit leans more on the corners. With these, nine ranges in ten hold the top of the shapes
# that the benchmark tunes on.
_GRAVITY_SHAPE_ERROR, _MAGNETIC_SHAPE_ERROR = (0.37, 0.0), (0.42, 0.08)
# The likeliest form is chosen among this share of the draws, those nearest to the median top.
_NEAR_SHARE = 0.2
# The chosen top is a tight prior and not a bound, so that very exact data still prevail.
_TOP_SPREAD = 0.003


@dataclass(frozen=True, eq=False)
class EquivalentBodies:
    """What the equivalent bodies have in common."""

    body: Floats
    centre: Floats
    spread: Floats
    """With `centre`, the prior of the likeliest form that has the chosen top."""
    ranges: dict[str, list[float]]


def fit_likeliest(
    target: FitTarget, bodies: Floats, held: Floats
) -> tuple[Floats, list[EquivalentBodies]]:
    """The bodies with the likeliest tops, fitted together once more."""
    spreads = [equivalent_bodies(target, bodies, held, index) for index in range(len(bodies))]
    parts = np.array([(spread.body, spread.centre, spread.spread) for spread in spreads])
    starts = StartingBodies(
        np.array([parts[:, 0], bodies]), np.array([parts[:, 1]] * 2), np.array([parts[:, 2]] * 2)
    )
    fits = refine_starts(target, starts, held)
    return fits.bodies[np.argmin(fits.cost)], spreads


def equivalent_bodies(
    target: FitTarget, bodies: Floats, held: Floats, index: int
) -> EquivalentBodies:
    """The bodies that are equivalent to the one at `index`."""
    target, body_held = _alone(target, bodies, index), held[index : index + 1]
    starts, log_odds = _starts(target, bodies[index])
    fits = refine_starts(target, starts, body_held, _FIRST_STEPS)
    kept = np.argsort(fits.cost - 2 * log_odds)[:_KEPT]
    starts = StartingBodies(fits.bodies[kept], starts.centres[kept], starts.spreads[kept])
    fits = refine_starts(target, starts, body_held, _LAST_STEPS)
    covariance, weights = _evidence(fits, starts, log_odds[kept])
    which, top_m, ranges = _draw_bodies(
        fits, covariance, weights, body_held[0], target.physics.is_magnetic
    )
    centre, spread = starts.centres[which, 0].copy(), starts.spreads[which, 0].copy()
    centre[TOP], spread[TOP] = np.log(top_m), _TOP_SPREAD
    return EquivalentBodies(fits.bodies[which, 0], centre, spread, ranges)


def _alone(target: FitTarget, bodies: Floats, index: int) -> FitTarget:
    """Without the other bodies, which may still shift and change their strength."""
    if not len(others := np.delete(bodies, index, axis=0)):
        return target
    moves = [X, TOP, STRENGTH, DIRECTION] if target.physics.is_magnetic else [X, TOP, STRENGTH]
    slopes = target.response(others)[1][:, moves].reshape(-1, len(target.x_m))
    ignored = np.linalg.qr(np.c_[target.ignored, slopes.T]).Q
    return replace(target, values=target.values - target.field(others), ignored=ignored)


@cache
def _priors(is_magnetic: bool) -> Floats:
    """Rows of odds, width, height, and the spreads of aspect, slant and direction."""
    directions = _DIRECTIONS if is_magnetic else ((1.0, OPEN),)
    return np.array(
        [
            (odds * slant_odds * direction_odds / len(forms), *form, aspect, slant, direction)
            for odds, dips, forms, aspect in _FAMILIES
            for form in forms
            for slant_odds, slant in ((1 - dips, _UPRIGHT), (dips, _DIPPING))
            for direction_odds, direction in directions
            if slant_odds
        ]
    )


def _starts(target: FitTarget, body: Floats) -> tuple[StartingBodies, Floats]:
    physics = target.physics
    odds, width, height, aspect, slant, direction = _priors(physics.is_magnetic).T
    bodies, centres = np.tile(body, (len(odds), 1)), np.zeros((len(odds), SIZE))
    # Bodies with the same geometric mean of top and bottom have anomalies about as wide.
    top_m = np.sqrt(body[TOP] * (body[TOP] + body[HEIGHT]) / (1 + height))
    bodies[:, TOP], bodies[:, WIDTH], bodies[:, HEIGHT] = top_m, top_m * width, top_m * height
    bodies[:, SLANT] *= slant > _UPRIGHT
    unit = target.whiten(target.response(bodies)[0])
    scale = abs(unit @ target.whiten(target.values)) / np.maximum((unit * unit).sum(axis=1), 1e-300)
    bodies[:, STRENGTH] *= np.clip(scale, 1e-3, 1e3)
    centres[:, WIDTH], centres[:, HEIGHT] = np.log(width * height) / 2, np.log(width / height)
    centres[:, STRENGTH] = np.log(physics.usual_strength)
    turns = np.round((body[DIRECTION] - physics.induced) / (2 * np.pi))
    centres[:, DIRECTION] = physics.induced + 2 * np.pi * turns
    spreads = np.full_like(centres, OPEN)
    spreads[:, WIDTH], spreads[:, HEIGHT] = _SIZE_SPREAD_OF_ASPECT * aspect, aspect
    spreads[:, SLANT], spreads[:, DIRECTION] = slant, direction
    spreads[:, STRENGTH] = physics.strength_spread
    return StartingBodies(bodies[:, None], centres[:, None], spreads[:, None]), np.log(odds)


def _evidence(
    fits: FittedBodies, starts: StartingBodies, log_odds: Floats
) -> tuple[Floats, Floats]:
    """Each fit's covariance and weight."""
    # Nothing is less known than to a factor of e^2, which keeps held values from being singular.
    vague = np.diag([1 / np.median(fits.bodies[..., TOP]) ** 2, *[1.0] * (SIZE - 1)]) / 4
    information = fits.information * (1 + 1e-10 * np.eye(SIZE)) + vague
    log_volume = np.linalg.slogdet(information).logabsdet / 2 + np.log(starts.spreads).sum((1, 2))
    log_weights = log_odds - fits.cost / 2 - log_volume
    weights = np.exp(log_weights - log_weights.max())
    return np.linalg.inv(information).astype(np.float64), weights / weights.sum()


def _draw_bodies(
    fits: FittedBodies, covariance: Floats, weights: Floats, held: Floats, is_magnetic: bool
) -> tuple[int, float, dict[str, list[float]]]:
    """The commonest fit near the median top, that top, and the ranges. The draws are seeded."""
    random = np.random.default_rng(0)
    which = np.searchsorted(np.cumsum(weights), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    variances, axes = np.linalg.eigh(covariance)
    scatter = (axes * np.sqrt(abs(variances))[:, None])[which] @ random.normal(
        size=(_DRAWS, SIZE, 1)
    )
    draws = to_logarithms(fits.bodies[:, 0])[which] + scatter[..., 0] * np.isnan(held)
    top_m, width_m, height_m = np.exp(draws[:, [TOP, WIDTH, HEIGHT]]).T
    bottom_m = np.where(np.isnan(held[HEIGHT]), top_m + height_m, held[HEIGHT])
    values = {"x_m": draws[:, X], "top_m": top_m, "bottom_m": bottom_m, "width_m": width_m}
    values["dip_deg"] = np.degrees(np.arctan2(1, draws[:, SLANT]))
    strength, direction = np.exp(draws[:, STRENGTH]), draws[:, DIRECTION]
    if is_magnetic:
        values |= {"magnetisation_am": strength, "magnetisation_dip_deg": np.degrees(direction)}
    else:
        values["density_kgm3"] = strength * np.cos(fits.bodies[which, 0, DIRECTION])
    values = _with_vague_edges(values, held, is_magnetic, random)
    ranges = {key: np.quantile(samples, RANGE_SHARES).tolist() for key, samples in values.items()}
    median_m = float(np.median(top_m))
    is_near = abs(top_m - median_m) <= np.quantile(abs(top_m - median_m), _NEAR_SHARE)
    return int(np.bincount(which[is_near]).argmax()), median_m, ranges


def _with_vague_edges(
    values: dict[str, Floats], held: Floats, is_magnetic: bool, random: np.random.Generator
) -> dict[str, Floats]:
    """The drawn bodies, some with edges that reach further out than their parallelogram's.

    A uniform disc has the field of a line along its axis. So a body whose edges are smeared, by
    any distance short of its top, has exactly the field of the sharp one. No readings can tell
    them apart, and a rounded, tapering or weathered body differs from its fit in much that way.
    """
    farthest, scatter = _MAGNETIC_SHAPE_ERROR if is_magnetic else _GRAVITY_SHAPE_ERROR
    is_vague = random.random(_DRAWS) > _SHARP_ODDS
    reach_m = values["top_m"] * random.uniform(0, farthest, _DRAWS) * is_vague
    moves = {"top_m": (TOP, -1), "bottom_m": (HEIGHT, 1), "width_m": (WIDTH, 2)}
    vague = values | {
        key: values[key] + times * reach_m
        for key, (column, times) in moves.items()
        if np.isnan(held[column])
    }
    if np.isnan(held[TOP]):
        top_m = vague["top_m"] * np.exp(scatter * random.normal(size=_DRAWS))
        vague["top_m"] = np.fmin(top_m, DEEPEST_TOP * held[HEIGHT])
    return vague
