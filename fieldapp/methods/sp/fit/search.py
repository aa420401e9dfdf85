"""Finding polarised bodies with no starting model: their places, shapes and number."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fieldapp.methods.sp.fit.problem import CurveFit, ObservedCurve, TrialBody, fit_bodies, whiten
from fieldapp.methods.sp.shapes import KEYS, as_oblique, default_body, impossibility
from fieldapp.physics.inversion.fit import FitLimits
from fieldapp.physics.potential.polarised import potential_mv

POINTS_PER_BODY, SPARE_POINTS = 6, 3
MOST_BODIES, HIGHEST_DEGREE = 60, 5

# Prices are in -2 ln likelihood. A body costs this many times ln(points), so that the best of all
# the places and depths in pure noise doesn't pay for one.
_BODY_PRICE = 3.5
_BEND_PRICE, _POINTS_PER_DEGREE = 4.0, 15
# A freer or rarer shape must win clearly, since its top is less well known.
_SHAPE_PRICES = {"octagon": 0.0, "bed": 1.0, "oblique": 5.0, "anticline": 9.0, "syncline": 9.0}
# Cleaner data pin an oblique body's two further angles closer, and each costs 2 ln of that.
_USUAL_NOISE, _FURTHER_ANGLES = 0.008, 2
# Ore bodies are negative on top.
_REVERSED_PRICE = 4.0
# No body is a perfect polygon, so a misfit below this share of the range buys nothing.
_MODEL_ERROR = 1e-3
_LEAST_NOISE = 1e-5
# While others are still unexplained a true body gains little, so the search goes on past so many
# that don't pay.
_PATIENCE, _ROUNDS = 3, 3
# Up to so many bodies, each new one gets its shape and the background before the next is sought.
_CAREFUL_BODIES = 3
_SEED_DEPTHS, _MOST_SAMPLES = 12, 10_000
# A new body is first fitted within so many depths of its top, clear of most of its neighbours.
_WINDOW_TOPS, _WINDOW_POINTS = 7.0, 20
# Another shape that comes this close when fitted alone is tried with all the bodies free.
_PROMISING = 12.0
# The last fit is repeated, with the noise that it left, while that falls under this share.
_POLISHINGS, _WORTH_POLISHING = 4, 0.9
# However alike its neighbours are, a residual counts for this much.
_LEAST_INDEPENDENCE = 0.1
_ROUGH, _USUAL, _FINE = FitLimits(12, gain=2e-3), FitLimits(20, gain=5e-4), FitLimits(40, gain=1e-4)


def find_bodies(curve: ObservedCurve, count: int | None = None) -> CurveFit:
    """Search for the bodies, and give them by rising x. Their number is chosen unless given."""
    bare = CurveFit((), curve, curve.residual_mv([]))
    best = _best_background(bare)
    if count != 0:
        grown = _add_bodies(bare, _PATIENCE)
        for _round in range(_ROUNDS):
            if len(grown.bodies) > _CAREFUL_BODIES:
                grown = _choose_shapes(_best_background(grown))
            pruned = _prune(grown)
            best = min(best, pruned, key=_score)
            if len(pruned.bodies) <= _CAREFUL_BODIES or (grown := _add_bodies(pruned, 1)) is pruned:
                break
    if count is not None and count != len(best.bodies):
        best = _choose_shapes(_with_count(best, count))
    best = polish(best.curve, best.bodies)
    return replace(best, bodies=tuple(sorted(best.bodies, key=lambda body: body.values["x_m"])))


def polish(curve: ObservedCurve, bodies: Sequence[TrialBody]) -> CurveFit:
    """Keep the shapes, choose the background, and fit by plain least squares to the end."""
    best = CurveFit(tuple(bodies), curve, curve.residual_mv(bodies))
    best = _best_background(_fit_like(best, curve, [bodies], _FINE))
    curve = replace(best.curve, correlation=0.0)
    for _round in range(_POLISHINGS):
        # Residuals that follow each other say less, which leaves more to the priors.
        noise_mv = _noise_mv(best) / max(1 - best.correlation, _LEAST_INDEPENDENCE)
        before, best = best, fit_bodies(curve, [best.bodies], noise_mv, _FINE)
        if best.rms_mv > _WORTH_POLISHING * before.rms_mv:
            break
    return best


def with_shape_having(fitted: CurveFit, index: int, values: dict[str, float]) -> TrialBody | None:
    """The best fitting form of one body that has these values, and holds them."""
    old = fitted.bodies[index]
    rest = _rest(fitted, index)
    trials = [
        _fit_like(fitted, rest, starts, _FINE)
        for shape in _SHAPE_PRICES
        if values.keys() <= set(KEYS[shape])
        for starts in [
            [[TrialBody({**form, **values}, frozenset(values))] for form in _forms(old, shape)]
        ]
    ]
    return min(trials, key=_score).bodies[0] if trials else None


def _score(fitted: CurveFit) -> float:
    """Fit against complexity; the lower the better.

    Each residual may follow from the one before it. Wandering noise is thus cheap to leave, and
    only what stands out of it pays for a body.
    """
    if any(impossibility(body.values) for body in fitted.bodies):
        return np.inf
    curve, points = fitted.curve, len(fitted.residual_mv)
    floor_mv = _MODEL_ERROR * max(float(np.ptp(curve.values_mv)), 1.0)
    # Few points are soon fitted exactly, which proves nothing.
    spare = max(points - 2 - POINTS_PER_BODY * len(fitted.bodies), 0.5)
    price = _BEND_PRICE * curve.degree + sum(
        _BODY_PRICE * np.log(points)
        + _SHAPE_PRICES.get(body.shape, 0.0)
        + _REVERSED_PRICE * (body.values["potential_mv"] < 0)
        for body in fitted.bodies
    )
    cleaner = max(1.0, _USUAL_NOISE * curve.range_mv / np.hypot(fitted.whitened_rms_mv, floor_mv))
    obliques = sum(body.shape == "oblique" for body in fitted.bodies)
    price += 2 * _FURTHER_ANGLES * obliques * np.log(cleaner)
    variance = (fitted.whitened_rms_mv**2 + floor_mv**2) * points / spare
    return float(points * np.log(variance) + fitted.prior_penalty + price)


def _noise_mv(fitted: CurveFit) -> float:
    return max(fitted.whitened_rms_mv, _LEAST_NOISE * fitted.curve.range_mv)


def _fit_like(
    known: CurveFit,
    curve: ObservedCurve,
    starts: Sequence[Sequence[TrialBody]],
    effort: FitLimits = _ROUGH,
) -> CurveFit:
    """Take the noise to be like a known fit's residual.

    While anomalies are left in that, slopes are fitted rather than levels, so that no body is bent
    to explain another's anomaly.
    """
    return fit_bodies(
        replace(curve, correlation=known.correlation), starts, _noise_mv(known), effort
    )


def _best_background(fitted: CurveFit) -> CurveFit:
    """A straight one, unless a bend pays for itself."""
    curve = fitted.curve
    spare = len(curve.x_m) - POINTS_PER_BODY * len(fitted.bodies)
    others = [
        _fit_like(fitted, replace(curve, degree=degree), [fitted.bodies])
        for degree in range(1, min(HIGHEST_DEGREE, spare // _POINTS_PER_DEGREE) + 1)
    ]
    return min([fitted, *others], key=_score)


def _add_bodies(fitted: CurveFit, patience: int) -> CurveFit:
    best, misses = fitted, 0
    most = min(MOST_BODIES, (len(fitted.curve.x_m) - SPARE_POINTS) // POINTS_PER_BODY)
    while len(fitted.bodies) < most and misses < patience:
        before, fitted = fitted, _with_another(fitted)
        if not _stands_out(fitted, before):
            break
        if len(fitted.bodies) <= _CAREFUL_BODIES:
            fitted = _best_background(_choose_shapes(_best_background(fitted)))
        if _score(fitted) < _score(best):
            best, misses = fitted, 0
        elif _score(fitted) > _score(before):
            misses += 1
    return best


def _stands_out(fitted: CurveFit, before: CurveFit) -> bool:
    """Whether the new body gains enough to be worth a closer look."""
    points, floor_mv = len(fitted.residual_mv), _MODEL_ERROR * fitted.curve.range_mv
    share = min(
        np.hypot(fitted.rms_mv, floor_mv) / np.hypot(before.rms_mv, floor_mv),
        np.hypot(fitted.whitened_rms_mv, floor_mv) / np.hypot(before.whitened_rms_mv, floor_mv),
    )
    return bool(-2 * points * np.log(share) > _BODY_PRICE * np.log(points))


def _with_another(fitted: CurveFit) -> CurveFit:
    curve = fitted.curve
    trials = [_alone(fitted, seed) for seed in _seeds(fitted)]
    new = min(trials, key=_score)
    return _fit_like(new, curve, [new.bodies])


def _alone(fitted: CurveFit, seed: TrialBody) -> CurveFit:
    """With one more body, fitted near its own place while the others stay."""
    curve = fitted.curve
    away_m = abs(curve.x_m - seed.values["x_m"])
    reach_m = max(_WINDOW_TOPS * seed.values["top_m"], np.sort(away_m)[:_WINDOW_POINTS][-1])
    window = ObservedCurve(curve.x_m[away_m <= reach_m], fitted.residual_mv[away_m <= reach_m])
    new = _fit_like(fitted, window, [[TrialBody(form)] for form in _forms(seed, "bed")])
    residual_mv = replace(curve, values_mv=fitted.residual_mv).residual_mv(new.bodies)
    return CurveFit(
        (*fitted.bodies, *new.bodies), curve, residual_mv, fitted.prior_penalty + new.prior_penalty
    )


def _seeds(fitted: CurveFit) -> list[TrialBody]:
    """Of upright beds at all places and depths, the best match to the residual of each polarity."""
    curve = fitted.curve
    steps = min(round(curve.span_m / curve.step_m), _MOST_SAMPLES)
    even_m, step_m = np.linspace(curve.x_m[0], curve.x_m[-1], steps + 1), curve.span_m / steps
    even_mv = whiten(np.interp(even_m, curve.x_m, fitted.residual_mv), fitted.correlation)
    found: dict[int, list[tuple[float, TrialBody]]] = {1: [], -1: []}
    for top_m in np.geomspace(
        step_m, max(curve.top_limits_m[1] / 2, step_m), _SEED_DEPTHS
    ).tolist():
        reach, body = round(4 * top_m / step_m), default_body("bed", 0.0, top_m)
        wavelet = potential_mv([body], np.arange(-reach - 1, reach + 1) * step_m)
        wavelet = whiten(wavelet, fitted.correlation)[1:]
        wavelet -= wavelet.mean()
        energy = wavelet @ wavelet
        shares = np.correlate(np.pad(even_mv, reach), wavelet, mode="valid") / energy
        for sign, candidates in found.items():
            place = np.argmax(sign * shares)
            share = max(sign * float(shares[place]), 1e-9)
            size_mv = sign * share * body["potential_mv"]
            seed = TrialBody({**body, "x_m": float(even_m[place]), "potential_mv": size_mv})
            candidates.append((share**2 * float(energy), seed))
    return [max(candidates, key=lambda pair: pair[0])[1] for candidates in found.values()]


def _forms(body: TrialBody, shape: str) -> Iterator[dict[str, Any]]:
    """Starts for a body of this shape in another's place."""
    old = body.values
    x_m, top_m, size_mv = old["x_m"], old["top_m"], old["potential_mv"]
    if shape == body.shape:
        yield dict(old)
    if shape == "oblique" and body.shape == "bed":
        yield as_oblique(old)
    variants: dict[str, list[tuple[float, dict[str, float]]]] = {
        "bed": [(1, {"dip_deg": 60}), (1, {"dip_deg": 120}), (0.7, {"width_m": 3 * top_m})],
        "oblique": [(1, {"left_dip_deg": 105.0, "right_dip_deg": 75.0})],
        "octagon": [(1, {}), (0.7, {"radius_m": 3 * top_m})],
    }
    for share, changes in variants.get(shape, [(0.8, {"width_m": 3 * top_m})]):
        yield {**default_body(shape, x_m, share * top_m), "potential_mv": size_mv, **changes}


def _rest(fitted: CurveFit, index: int) -> ObservedCurve:
    """What the other bodies leave to this one."""
    curve = fitted.curve
    own_mv = potential_mv([fitted.bodies[index].values], curve.x_m)
    return replace(curve, values_mv=fitted.residual_mv + own_mv)


def _choose_shapes(fitted: CurveFit) -> CurveFit:
    for index in range(len(fitted.bodies)):
        rest, old = _rest(fitted, index), fitted.bodies[index]
        trials = [
            _fit_like(fitted, rest, [[TrialBody(form)] for form in _forms(old, shape)], _USUAL)
            for shape in _SHAPE_PRICES
        ]
        trials.sort(key=_score)
        for trial in trials[:2]:
            if _score(trial) <= _score(trials[0]) + _PROMISING:
                bodies = [*fitted.bodies[:index], *trial.bodies, *fitted.bodies[index + 1 :]]
                fitted = min(fitted, _fit_like(trial, fitted.curve, [bodies]), key=_score)
    return fitted


def _without_one(fitted: CurveFit) -> CurveFit:
    """The best model with a body less. Only the likeliest to go are tried."""
    curve, bodies = fitted.curve, fitted.bodies
    own_mv = np.array([potential_mv([body.values], curve.x_m) for body in bodies])
    weakest = np.argsort((np.diff(own_mv) ** 2).sum(axis=1))[:3].tolist()
    x_m, top_m = (np.array([body.values[key] for body in bodies]) for key in ("x_m", "top_m"))
    # Two bodies under one anomaly may both be strong.
    apart = abs(x_m - x_m[:, None]) / (top_m + top_m[:, None]) + np.diag(np.full(len(x_m), np.inf))
    closest = np.argsort(apart.min(axis=1))[:2].tolist()
    trials = [
        _fit_like(fitted, curve, [[*bodies[:index], *bodies[index + 1 :]]], _USUAL)
        for index in dict.fromkeys([*weakest, *closest])
    ]
    fewer = _best_background(min(trials, key=_score))
    return _choose_shapes(fewer) if len(bodies) <= _CAREFUL_BODIES else fewer


def _prune(fitted: CurveFit) -> CurveFit:
    while fitted.bodies and _score(fewer := _without_one(fitted)) < _score(fitted):
        fitted = fewer
    return fitted


def _with_count(fitted: CurveFit, count: int) -> CurveFit:
    while len(fitted.bodies) > count:
        fitted = _without_one(fitted)
    while len(fitted.bodies) < count:
        fitted = _with_another(fitted)
    return fitted
