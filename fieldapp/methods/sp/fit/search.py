"""Finding polarised bodies with no starting model: their places, shapes and number."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fieldapp.methods.bodies.noise import ProfileNoise, estimate_noise
from fieldapp.methods.sp.fit.background import likeliest_background, price_of_breaks
from fieldapp.methods.sp.fit.problem import (
    MODEL_ERROR,
    CurveFit,
    ObservedCurve,
    TrialBody,
    fit_bodies,
    main_derivatives,
    whiten,
)
from fieldapp.methods.sp.shapes import KEYS, as_oblique, default_body, impossibility
from fieldapp.physics.inversion.fit import FitLimits
from fieldapp.physics.potential.polarised import potential_mv
from fieldapp.physics.scatter import rms

POINTS_PER_BODY, SPARE_POINTS = 6, 3
MOST_BODIES = 60

# Prices are in -2 ln likelihood. On top of what the marginal likelihood charges, a body costs this
# many times ln(points), so that the best of all the places and depths in noise doesn't pay for one.
_BODY_PRICE = 2.5
# The quick score has no marginal likelihood, and charges so much for a term of the background
# and so many times ln(points) more for a body.
_QUICK_TERM_PRICE, _QUICK_BODY_PRICE = 4.0, 1.0
# A freer or rarer shape must win clearly, since its top is less well known.
_SHAPE_PRICES = {"octagon": 0.0, "bed": 1.0, "oblique": 5.0, "anticline": 9.0, "syncline": 9.0}
# Cleaner data pin an oblique body's two further angles closer, and each costs 2 ln of that.
_USUAL_NOISE, _FURTHER_ANGLES = 0.008, 2
# Ore bodies are negative on top.
_REVERSED_PRICE = 4.0
_LEAST_NOISE = 1e-5
# While others are still unexplained a true body gains little, so the search goes on past so many
# that don't pay.
_PATIENCE, _ROUNDS = 3, 3
# Up to so many bodies, each new one gets its shape and the background before the next is sought.
_CAREFUL_BODIES = 3
_SEED_DEPTHS, _MOST_SAMPLES = 12, 10_000
# A seed is fitted if it gains so many times ln(points), and this share of what the best seed does.
_LEAST_SEED_GAIN, _RIVAL_SEED = 1.8, 0.4
# A new body is first fitted within so many depths of its top, clear of most of its neighbours.
_WINDOW_TOPS, _WINDOW_POINTS = 7.0, 20
# Another shape that comes this close when fitted alone is tried with all the bodies free.
_PROMISING = 12.0
# The last fit is repeated, with the noise that it left, while that falls under this share.
_POLISHINGS, _PLAIN_POLISHINGS, _WORTH_POLISHING = 4, 2, 0.9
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
    best = _finished(_best_background(best) if len(best.bodies) > 1 else best)
    return replace(best, bodies=tuple(sorted(best.bodies, key=lambda body: body.values["x_m"])))


def polish(curve: ObservedCurve, bodies: Sequence[TrialBody]) -> CurveFit:
    """Keep the shapes, choose the background, and fit to the end.

    What a wrongly held value leaves is neither noise nor background. So with held values the
    background keeps its form, and the fit is by plain least squares.
    """
    best = CurveFit(tuple(bodies), curve, curve.residual_mv(bodies))
    best = _fit_like(best, curve, [bodies], _FINE)
    if not any(body.held for body in bodies):
        return _finished(_best_background(best))
    plain = replace(best.curve, correlation=0.0)
    for _round in range(_PLAIN_POLISHINGS):
        best = fit_bodies(plain, [best.bodies], max(best.rms_mv, _noise_mv(best)), _FINE)
    return best


def _finished(best: CurveFit) -> CurveFit:
    """Fitted to the end, weighted for the noise."""
    for _round in range(_POLISHINGS):
        # Exact data are fitted exactly, though no body is chosen for so small a gain.
        least_mv = _LEAST_NOISE * best.curve.range_mv
        free = np.vstack([best.curve.trend, main_derivatives(best)])
        noise = estimate_noise(best.residual_mv, free, least_mv, restricted=True)
        before, best = best, _weighted_fit(best.curve, [best.bodies], noise, _FINE)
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
    return min(trials, key=_quick_score).bodies[0] if trials else None


def _score(fitted: CurveFit) -> float:
    """Fit against complexity; the lower the better. It settles the number of bodies.

    Each model is judged with the noise that suits it best. Noise that wanders is thus cheap to
    leave, and only what stands out of it pays for a body.
    """
    return fitted.noise.deviance + _price(fitted)


def _quick_score(fitted: CurveFit) -> float:
    """The score if each residual follows only from the one before it. It guides the search.

    Smooth noise could stand in for a whole row of anomalies, and the first body would never pay.
    """
    price = _QUICK_TERM_PRICE * len(fitted.curve.trend)
    price += _QUICK_BODY_PRICE * math.log(len(fitted.residual_mv)) * len(fitted.bodies)
    return _score_of(fitted, fitted.whitened_rms_mv) + price


def _score_of(fitted: CurveFit, whitened_rms_mv: float) -> float:
    variance = whitened_rms_mv**2 + fitted.curve.least_noise_mv**2
    return float(len(fitted.residual_mv) * np.log(variance) + _price(fitted))


def _price(fitted: CurveFit) -> float:
    if any(impossibility(body.values) for body in fitted.bodies):
        return np.inf
    curve, points = fitted.curve, len(fitted.residual_mv)
    # Few points are soon fitted exactly, which proves nothing.
    spare = max(points - 2 - POINTS_PER_BODY * len(fitted.bodies), 0.5)
    price = price_of_breaks(curve) + sum(
        _BODY_PRICE * np.log(points)
        + _SHAPE_PRICES.get(body.shape, 0.0)
        + _REVERSED_PRICE * (body.values["potential_mv"] < 0)
        for body in fitted.bodies
    )
    noise_mv = np.hypot(fitted.whitened_rms_mv, curve.least_noise_mv)
    cleaner = max(1.0, _USUAL_NOISE * curve.range_mv / noise_mv)
    obliques = sum(body.shape == "oblique" for body in fitted.bodies)
    price += 2 * _FURTHER_ANGLES * obliques * np.log(cleaner)
    return float(points * np.log(points / spare) + fitted.prior_penalty + price)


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
        replace(curve, correlation=known.correlation, noise=None), starts, _noise_mv(known), effort
    )


def _weighted_fit(
    curve: ObservedCurve,
    starts: Sequence[Sequence[TrialBody]],
    noise: ProfileNoise,
    effort: FitLimits,
) -> CurveFit:
    return fit_bodies(replace(curve, noise=noise), starts, noise.point_deviation, effort)


def _best_background(fitted: CurveFit) -> CurveFit:
    """A straight one, unless a bend or a break pays for itself."""
    spare = len(fitted.curve.x_m) - POINTS_PER_BODY * len(fitted.bodies)
    curve, noise = likeliest_background(fitted, spare)
    return min(fitted, _weighted_fit(curve, [fitted.bodies], noise, _ROUGH), key=_score)


def _add_bodies(fitted: CurveFit, patience: int) -> CurveFit:
    best, misses = fitted, 0
    most = min(MOST_BODIES, (len(fitted.curve.x_m) - SPARE_POINTS) // POINTS_PER_BODY)
    while len(fitted.bodies) < most and misses < patience:
        gain, seeds = _seeds(fitted)
        if gain < _LEAST_SEED_GAIN * math.log(len(fitted.residual_mv)):
            break
        before, fitted = fitted, _with_another(fitted, seeds)
        if not _stands_out(fitted, before):
            break
        if len(fitted.bodies) <= _CAREFUL_BODIES:
            fitted = _choose_shapes(_best_background(fitted) if before.bodies else fitted)
        if _quick_score(fitted) < _quick_score(best):
            best, misses = fitted, 0
        elif _quick_score(fitted) > _quick_score(before):
            misses += 1
    return best


def _stands_out(fitted: CurveFit, before: CurveFit) -> bool:
    """Whether the new body gains enough to be worth a closer look."""
    points, floor_mv = len(fitted.residual_mv), MODEL_ERROR * fitted.curve.range_mv
    share = min(
        np.hypot(fitted.rms_mv, floor_mv) / np.hypot(before.rms_mv, floor_mv),
        np.hypot(fitted.whitened_rms_mv, floor_mv) / np.hypot(before.whitened_rms_mv, floor_mv),
    )
    return bool(-2 * points * np.log(share) > (_BODY_PRICE + _QUICK_BODY_PRICE) * np.log(points))


def _with_another(fitted: CurveFit, seeds: Sequence[TrialBody]) -> CurveFit:
    curve = fitted.curve
    trials = [_alone(fitted, seed) for seed in seeds]
    new = min(trials, key=_quick_score)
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


def _seeds(fitted: CurveFit) -> tuple[float, list[TrialBody]]:
    """Of upright beds at all places and depths, the best match to the residual of each polarity.

    First comes what the better of them gains, in chi-squared.
    """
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
    best = [max(candidates, key=lambda pair: pair[0]) for candidates in found.values()]
    most = max(gain for gain, _seed in best)
    seeds = [seed for gain, seed in best if gain >= _RIVAL_SEED * most]
    return most / _noise_mv(fitted) ** 2, seeds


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
    noise = fitted.noise

    def score(trial: CurveFit) -> float:
        residual_mv = replace(trial.curve, noise=noise).to_fit(trial.residual_mv)
        return _score_of(trial, rms(residual_mv))

    for index in range(len(fitted.bodies)):
        rest, old = _rest(fitted, index), fitted.bodies[index]
        trials = [
            _weighted_fit(rest, [[TrialBody(form)] for form in _forms(old, shape)], noise, _USUAL)
            for shape in _SHAPE_PRICES
        ]
        trials.sort(key=score)
        close = [trial for trial in trials[:2] if score(trial) <= score(trials[0]) + _PROMISING]
        if len(fitted.bodies) == 1:
            # A bend can stand in for a shape's flanks, so each shape gets its own background.
            whole = [replace(trial, curve=fitted.curve) for trial in close]
            return min(map(_best_background, whole), key=_score)
        for trial in close:
            bodies = [*fitted.bodies[:index], *trial.bodies, *fitted.bodies[index + 1 :]]
            fitted = min(fitted, _weighted_fit(fitted.curve, [bodies], noise, _ROUGH), key=score)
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
    if 0 < len(fewer.bodies) < _CAREFUL_BODIES:
        return min(fewer, _choose_shapes(fewer), key=_score)
    return fewer


def _prune(fitted: CurveFit) -> CurveFit:
    """Drop the bodies that don't pay, down to one."""
    while len(fitted.bodies) > 1 and _score(fewer := _without_one(fitted)) < _score(fitted):
        fitted = fewer
    return fitted


def _with_count(fitted: CurveFit, count: int) -> CurveFit:
    while len(fitted.bodies) > count:
        fitted = _without_one(fitted)
    while len(fitted.bodies) < count:
        fitted = _with_another(fitted, _seeds(fitted)[1])
    return fitted
