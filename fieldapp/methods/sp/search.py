"""Finding polarised bodies with no starting model: their places, shapes and number."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fieldapp.methods.sp.body_fit import Body, Curve, Fitted, fit_bodies
from fieldapp.methods.sp.shapes import KEYS, as_oblique, impossibility, usual
from fieldapp.physics.arrays import Floats
from fieldapp.physics.fit import Effort
from fieldapp.physics.polarised import potential_mv

POINTS_PER_BODY, SPARE_POINTS = 6, 3
MOST_BODIES, HIGHEST_DEGREE = 60, 4

# Prices are in -2 ln likelihood. A body costs this many times ln(points), so that the best of all
# the places and depths in pure noise doesn't pay for one.
_BODY_PRICE = 4.5
# About 2 for each parameter, and more for the rarer shapes.
_SHAPE_PRICES = {"octagon": 0.0, "bed": 1.0, "oblique": 5.0, "anticline": 7.0, "syncline": 7.0}
# Ore bodies are negative on top.
_REVERSED_PRICE = 4.0
# No body is a perfect polygon, so a misfit below this share of the range buys nothing.
_MODEL_ERROR = 1e-3
_LEAST_NOISE = 1e-5
# While others are still unexplained a true body gains little, so the search goes on past so many
# that don't pay.
_PATIENCE = 2
_MOST_CANDIDATES = 400
# A new body is first fitted within so many depths of its top, clear of most of its neighbours.
_WINDOW_TOPS, _WINDOW_POINTS = 7.0, 20
# Another shape that comes this close when fitted alone is tried with all the bodies free.
_PROMISING = 12.0
_ROUGH, _FINE = Effort(steps=12, gain=5e-3), Effort(steps=40, gain=2e-4)


def found_bodies(curve: Curve, count: int | None = None) -> Fitted:
    """The bodies by rising x. Their number is chosen too, unless it is given."""
    best = _best_background(_refitted(curve, ()))
    if count != 0:
        best = _reshaped(_grown(best))
        for _round in range(3):
            pruned = _best_background(_pruned(best))
            grown = _grown(pruned, patience=1) if pruned.bodies else pruned
            if grown is best:
                break
            best = _reshaped(grown)
        best = _pruned(best)
    if count is not None and count != len(best.bodies):
        best = _reshaped(_with_count(best, count))
    best = polished(best.curve, best.bodies)
    return replace(best, bodies=tuple(sorted(best.bodies, key=lambda body: body.values["x_m"])))


def polished(curve: Curve, bodies: Sequence[Body]) -> Fitted:
    """Keep the shapes, choose the background, and fit to the end."""
    best = _best_background(_refitted(curve, bodies, _FINE))
    for _round in range(4):
        again = _refitted(best.curve, best.bodies, _FINE)
        best, is_settled = again, again.rms_mv > 0.9 * best.rms_mv
        if is_settled:
            break
    return best


def with_shape_having(fitted: Fitted, index: int, values: dict[str, float]) -> Body | None:
    """The best fitting form of one body that has these values, and holds them."""
    old = fitted.bodies[index]
    rest = _rest(fitted, index)
    trials = [
        fit_bodies(rest, starts, _noise_mv(fitted), _FINE)
        for shape in _SHAPE_PRICES
        if values.keys() <= set(KEYS[shape])
        for starts in [[[Body({**one, **values}, frozenset(values))] for one in _forms(old, shape)]]
    ]
    return min(trials, key=_score).bodies[0] if trials else None


def correlation(residual_mv: Floats) -> float:
    """Between neighbouring residuals."""
    return max(0.0, float(residual_mv[1:] @ residual_mv[:-1] / (residual_mv @ residual_mv + 1e-30)))


def _score(fitted: Fitted) -> float:
    """Fit against complexity; the lower the better.

    Each residual may follow from the one before it. Wandering noise is thus cheap to leave, and
    only what stands out of it pays for a body.
    """
    if any(impossibility(body.values) for body in fitted.bodies):
        return np.inf
    curve, residual_mv = fitted.curve, fitted.residual_mv
    points, follows = len(residual_mv), correlation(residual_mv)
    fresh_mv = residual_mv[1:] - follows * residual_mv[:-1]
    squares = fresh_mv @ fresh_mv + (1 - follows**2) * residual_mv[0] ** 2
    floor_mv = _MODEL_ERROR * max(float(np.ptp(curve.values_mv)), 1.0)
    # Few points are soon fitted exactly, which proves nothing.
    spare = max(points - curve.degree - 1 - POINTS_PER_BODY * len(fitted.bodies), 1)
    price = np.log(points) * (_BODY_PRICE * len(fitted.bodies) + curve.degree) + sum(
        _SHAPE_PRICES.get(body.shape, 0.0) + _REVERSED_PRICE * (body.values["potential_mv"] < 0)
        for body in fitted.bodies
    )
    variance = squares / np.sqrt(points * spare) + floor_mv**2
    return float(points * np.log(variance) + fitted.oddness + price)


def _noise_mv(fitted: Fitted) -> float:
    return max(fitted.rms_mv, _LEAST_NOISE * fitted.curve.range_mv)


def _refitted(
    curve: Curve, bodies: Sequence[Body], effort: Effort = _ROUGH, noise_mv: float | None = None
) -> Fitted:
    noise_mv = noise_mv or _noise_mv(Fitted(tuple(bodies), curve, curve.residual_mv(bodies)))
    return fit_bodies(curve, [bodies], noise_mv, effort)


def _best_background(fitted: Fitted) -> Fitted:
    """A straight one, unless a bend pays for itself."""
    curve = fitted.curve
    spare = len(curve.x_m) - POINTS_PER_BODY * len(fitted.bodies)
    others = [
        _refitted(replace(curve, degree=degree), fitted.bodies, noise_mv=_noise_mv(fitted))
        for degree in range(1, min(HIGHEST_DEGREE, spare // POINTS_PER_BODY) + 1)
        if degree != curve.degree
    ]
    return min([fitted, *others], key=_score)


def _grown(fitted: Fitted, patience: int = _PATIENCE) -> Fitted:
    best, misses = fitted, 0
    most = min(MOST_BODIES, (len(fitted.curve.x_m) - SPARE_POINTS) // POINTS_PER_BODY)
    while len(fitted.bodies) < most and misses < patience:
        before, fitted = fitted, _with_another(fitted)
        if _score(fitted) < _score(best):
            best, misses = fitted, 0
        elif not _stands_out(fitted, before):
            break
        # An anomaly may be one of many, none of which pays alone.
        elif _score(fitted) > _score(before) + _BODY_PRICE * np.log(len(fitted.residual_mv)) / 2:
            misses += 1
    return best


def _stands_out(fitted: Fitted, before: Fitted) -> bool:
    """Whether the new body would pay if the noise were white."""
    points = len(fitted.residual_mv)
    floor_mv = _MODEL_ERROR * fitted.curve.range_mv
    gain = 2 * points * np.log((before.rms_mv + floor_mv) / (fitted.rms_mv + floor_mv))
    return bool(gain > _BODY_PRICE * np.log(points))


def _with_another(fitted: Fitted) -> Fitted:
    curve = fitted.curve
    seed = _strongest(curve, fitted.residual_mv)
    away_m = abs(curve.x_m - seed.values["x_m"])
    reach_m = max(_WINDOW_TOPS * seed.values["top_m"], np.sort(away_m)[:_WINDOW_POINTS][-1])
    window = Curve(curve.x_m[away_m <= reach_m], fitted.residual_mv[away_m <= reach_m])
    starts = [[Body(one)] for one in _forms(seed, "bed")]
    alone = fit_bodies(window, starts, window.range_mv / 30, _ROUGH)
    return _refitted(curve, [*fitted.bodies, *alone.bodies], noise_mv=_noise_mv(fitted) / 2)


def _strongest(curve: Curve, residual_mv: Floats) -> Body:
    """The upright bed whose slopes best match the residual's, of all places and depths.

    Slopes, because an anomaly's long tails would blend it with its neighbours.
    """
    best_gain, best = -1.0, usual("bed", float(curve.x_m[0]), curve.step_m)
    even_m = np.linspace(
        curve.x_m[0], curve.x_m[-1], min(round(curve.span_m / curve.step_m), 20_000) + 1
    )
    even_mv, step_m = np.interp(even_m, curve.x_m, residual_mv), even_m[1] - even_m[0]
    top_m = step_m
    while top_m <= max(curve.top_limits_m[1] / 2, step_m):
        reach = round(4 * top_m / step_m)
        body = usual("bed", 0.0, float(top_m))
        wavelet = potential_mv([body], np.arange(-reach, reach + 1) * step_m)
        wavelet -= wavelet.mean()
        match = np.convolve(np.pad(even_mv, reach, mode="edge"), wavelet, mode="valid")
        energy, place = wavelet @ wavelet, int(np.argmax(abs(match)))
        # Broad features are favoured less than in white noise: they are often several bodies.
        if (gain := match[place] ** 2 / energy / np.sqrt(top_m)) > best_gain:
            size_mv = body["potential_mv"] * float(match[place] / energy)
            best_gain, best = gain, {**body, "x_m": float(even_m[place]), "potential_mv": size_mv}
        top_m *= 1.5
    return Body(best)


def _forms(body: Body, shape: str) -> Iterator[dict[str, float]]:
    """Starts for a body of this shape in another's place."""
    old = body.values
    x_m, top_m, size_mv = old["x_m"], old["top_m"], old["potential_mv"]
    if shape == body.shape:
        yield dict(old)
    if shape == "oblique" and body.shape == "bed":
        yield as_oblique(old)
    variants: Sequence[tuple[float, dict[str, float]]] = {
        "bed": [(1, {"dip_deg": 60}), (1, {"dip_deg": 120}), (0.7, {"width_m": 3 * top_m})],
        "oblique": [(1, {"left_dip_deg": 105.0, "right_dip_deg": 75.0})],
        "octagon": [(1, {}), (0.7, {"radius_m": 3 * top_m})],
    }.get(shape, [(0.8, {"width_m": 3 * top_m})])
    for share, changes in variants:
        yield {**usual(shape, x_m, share * top_m), "potential_mv": size_mv, **changes}


def _rest(fitted: Fitted, index: int) -> Curve:
    """What the other bodies leave to this one."""
    curve = fitted.curve
    own_mv = potential_mv([fitted.bodies[index].values], curve.x_m)
    return replace(curve, values_mv=fitted.residual_mv + own_mv)


def _reshaped(fitted: Fitted) -> Fitted:
    for index in range(len(fitted.bodies)):
        rest, noise_mv, old = _rest(fitted, index), _noise_mv(fitted), fitted.bodies[index]
        trials = [
            fit_bodies(rest, [[Body(one)] for one in _forms(old, shape)], noise_mv, _ALONE)
            for shape in _SHAPE_PRICES
        ]
        trials.sort(key=_score)
        for trial in trials[:2]:
            if _score(trial) <= _score(trials[0]) + _PROMISING:
                bodies = [*fitted.bodies[:index], *trial.bodies, *fitted.bodies[index + 1 :]]
                fitted = min(fitted, _refitted(fitted.curve, bodies, _ROUGH, noise_mv), key=_score)
    return fitted


_ALONE = Effort(steps=20, gain=1e-3)


def _without_one(fitted: Fitted) -> Fitted:
    """The best model with a body less. Only the likeliest to go are tried."""
    curve, bodies = fitted.curve, fitted.bodies
    own_mv = np.array([potential_mv([body.values], curve.x_m) for body in bodies])
    weakest = np.argsort((np.diff(own_mv) ** 2).sum(axis=1))[:3].tolist()
    x_m, top_m = (np.array([body.values[key] for body in bodies]) for key in ("x_m", "top_m"))
    # Two bodies under one anomaly may both be strong.
    apart = abs(x_m - x_m[:, None]) / (top_m + top_m[:, None]) + np.diag(np.full(len(x_m), np.inf))
    closest = np.argsort(apart.min(axis=1))[:2].tolist()
    trials = [
        _refitted(curve, [*bodies[:index], *bodies[index + 1 :]], _ALONE, _noise_mv(fitted))
        for index in dict.fromkeys([*weakest, *closest])
    ]
    return _best_background(min(trials, key=_score))


def _pruned(fitted: Fitted) -> Fitted:
    while fitted.bodies and _score(fewer := _without_one(fitted)) < _score(fitted):
        fitted = fewer
    return fitted


def _with_count(fitted: Fitted, count: int) -> Fitted:
    while len(fitted.bodies) > count:
        fitted = _without_one(fitted)
    while len(fitted.bodies) < count:
        fitted = _with_another(fitted)
    return fitted
