"""How many bodies the data need, how curved a regional field, and what noise.

Every model is scored with the noise that suits it best, white or correlated. So a body must
explain its anomaly better than noise that wanders does, and not only better than white noise.
"""

from dataclasses import dataclass, replace

import numpy as np

from fieldapp.methods.bodies.noise import ProfileNoise
from fieldapp.methods.bodies.trend import likeliest_breaks
from fieldapp.methods.gravmag.background import likeliest_background
from fieldapp.methods.gravmag.library import best_matches, bodies_under_peaks
from fieldapp.methods.gravmag.problem import (
    SIZE,
    TOP,
    WIDTH,
    FieldKind,
    FitTarget,
    X,
    nothing_held,
    refine_starts,
    with_weak_priors,
)
from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.averaging import local_anomaly, polynomials
from fieldapp.physics.scatter import bends, neighbour_correlation, rms

_MOST_CHOSEN, _STIFF_DEGREE, _HIGHEST_DEGREE = 6, 2, 8
_FIRST_STEPS, _LATER_STEPS = 12, (40, 20)
_POINTS_PER_DEGREE, _POINTS_PER_BODY = 4, 10
# The regional field hides a broad anomaly if it bends by this many times the local one's range.
_BROAD_RATIO, _GENTLE_DEGREE = 2.0, 4
# What a degree of the regional field must gain in chi-squared, were the noise white.
_DEGREE_PRICE = 7.0
# What a body must gain in deviance, as it was chosen among many places and forms.
_BODY_PRICE = 16.0
# The same for a step or a kink in the regional field; and a change too small to fit again for.
_BREAK_PRICE, _SETTLED = 12.0, 5.0
# A narrow body within a step of the surface looks like a run of a few bad readings. Field noise has
# long tails, so it must gain this much more.
_BURST_POINTS, _BURST_PRICE = 6, 50.0
# Residuals of so many times the noise from point to point may be the anomalies of several bodies.
_CROWDED_RATIO = 2.5
# Bodies whose field far exceeds the readings' only cancel against the regional field.
_CANCELLING_RATIO, _CANCELLING_PRICE = 1.5, 200.0
# However alike neighbouring residuals are, their correlation counts up to this.
_MOST_SHARED = 0.7
# No real body is a parallelogram to better than this share of its anomaly.
_NEGLIGIBLE_SHARE = 0.03
# Data without noise are given this share of their local anomaly, and of their size for rounding.
_NOISE_FLOOR, _ROUNDING = 2e-4, 1e-11


@dataclass(frozen=True, eq=False)
class ScoredModel:
    """Bodies on a regional field, with their misfit and the price of their complexity."""

    target: FitTarget
    """With the chosen regional field, and the noise that the bodies leave."""
    bodies: Floats
    degree: int
    score: float
    """Minus twice the logarithm of the likelihood, plus the price."""


class BodySearch:
    """The search for bodies under one profile, at one averaging radius.

    `errors` are as in `FitTarget`.
    """

    def __init__(
        self, physics: FieldKind, x_m: Floats, values: Floats, radius_m: float, errors: Floats
    ) -> None:
        self.radius_m = radius_m
        # The regional field may bend only as fast as the averaging would let through.
        highest = min(2 * np.ptp(x_m) / radius_m - 2, len(x_m) / _POINTS_PER_DEGREE)
        self.degree = int(np.clip(highest, 1, _HIGHEST_DEGREE))
        self.basis = polynomials(x_m, self.degree)
        self.amplitude = float(np.ptp(local_anomaly(x_m, values, radius_m)))
        self.floor = max(_NOISE_FLOOR * self.amplitude, _ROUNDING * abs(values).max(), 1e-12)
        noise = _white(max(float(np.median(bends(x_m, values))), self.floor), len(x_m))
        self.target = FitTarget(physics, x_m, values - values.mean(), noise, self.basis, errors)

    def evaluate(self, bodies: Floats, *, may_move: bool = False) -> ScoredModel:
        """The bodies, with the regional field and the noise that suit them.

        If they `may_move`, the score and the noise allow for their having been fitted.
        """
        return self._with_break(self._scored(self.target, bodies, may_move), may_move)

    def improve(self, starts: Floats, held: Floats, near: FitTarget | None = None) -> ScoredModel:
        """The best of the starts, refined in turn with its regional field and noise.

        `near` is the target of a similar model, if there is one.
        """
        # A flexible regional field can hide a broad body, and a stiff one can bend it.
        stiff = self._white_target(starts, min(_STIFF_DEGREE, self.degree))
        tried = [
            self._refined(target, starts, held, _FIRST_STEPS)
            for target in (near or self._white_target(starts, self.degree), stiff)
        ]
        scored = min((self._scored(self.target, bodies, True) for bodies in tried), key=_score)
        scored = self._with_break(scored, True)
        for steps in _LATER_STEPS:
            bodies = self._refined(scored.target, scored.bodies[None], held, steps)
            before, scored = scored, self.evaluate(bodies, may_move=True)
            if abs(before.score - scored.score) < _SETTLED:
                break
        return scored

    def automatic(self, count: int | None) -> ScoredModel:
        """Add bodies while each pays its price, or up to a given count. They go by rising x."""
        most = min(_MOST_CHOSEN, max(1, len(self.target.x_m) // _POINTS_PER_BODY))
        scored = self._grown(self.evaluate(np.zeros((0, SIZE))), count, most)
        # Among several bodies the first gain nothing, since the rest still pass for noise. Or the
        # gap between two is taken for a body of the opposite sign. So all are also tried at once.
        if count not in (0, 1) and self._is_crowded(scored):
            starts = bodies_under_peaks(self.target, count or most)
            if (found := starts.shape[1]) > 1:
                several = self.improve(starts, nothing_held(found))
                if count or several.score < scored.score + _BODY_PRICE * found:
                    several = self._grown(several, count, most)
                    tried = [scored, several]
                    return _by_x(min(tried if count else map(self._prune, tried), key=_score))
        return _by_x(self._prune(scored) if count is None else scored)

    def hides_broad_anomaly(self, bodies: Floats) -> bool:
        """Whether the regional field bends so much that it holds an anomaly of its own."""
        target = self.target
        rest = target.values - target.field(bodies)
        terms = (rest - target.error_multiples(rest) @ target.errors) @ self.basis
        sharp = terms[_GENTLE_DEGREE + 1 :]
        variance = max(rms(target.project(rest)), self.floor) ** 2
        is_sharp = sharp @ sharp > _DEGREE_PRICE * len(sharp) * variance
        bend = np.ptp(self.basis[:, 2:] @ terms[2:])
        return bool(is_sharp and bend > _BROAD_RATIO * self.amplitude)

    def _prune(self, scored: ScoredModel) -> ScoredModel:
        """An early body may have stood in for later ones, and be needless now."""
        while (count := len(scored.bodies)) > 1:
            starts = np.array([np.delete(scored.bodies, index, axis=0) for index in range(count)])
            fewer = self.improve(starts, nothing_held(count - 1))
            if scored.score < fewer.score:
                break
            scored = fewer
        return scored

    def _grown(self, scored: ScoredModel, count: int | None, most: int) -> ScoredModel:
        for number in range(len(scored.bodies) + 1, (most if count is None else count) + 1):
            if count is None and self._is_spent(scored.bodies):
                break
            matches = best_matches(self.target, self.target.residuals(scored.bodies), self.radius_m)
            starts = np.array([np.vstack([scored.bodies, match]) for match in matches])
            more = self.improve(starts, nothing_held(number), scored.target)
            if count is None and more.score > scored.score:
                break
            scored = more
        return scored

    def _is_crowded(self, scored: ScoredModel) -> bool:
        """Whether what passes for noise may be the anomalies of further bodies."""
        left = rms(self.target.residuals(scored.bodies))
        is_smooth = left > _CROWDED_RATIO * scored.target.noise.point_deviation
        return len(scored.bodies) > 1 or (is_smooth and not self._is_spent(scored.bodies))

    def _is_spent(self, bodies: Floats) -> bool:
        left = np.ptp(self.target.residuals(bodies))
        return bool(left < max(_NEGLIGIBLE_SHARE * self.amplitude, 4 * self.floor))

    def _white_target(self, starts: Floats, degree: int) -> FitTarget:
        """With the white noise that the best of the starts leaves."""
        target = replace(self.target, ignored=self.basis[:, : degree + 1])
        least = min(rms(target.residuals(bodies)) for bodies in starts)
        return replace(target, noise=_white(max(least, self.floor), len(target.x_m)))

    def _refined(self, target: FitTarget, starts: Floats, held: Floats, steps: int) -> Floats:
        fits = refine_starts(target, with_weak_priors(starts, target.physics), held, steps)
        prices = [self._cancelling_price(bodies) for bodies in fits.bodies]
        best: Floats = fits.bodies[np.argmin(fits.cost + prices)]
        return best

    def _burst_price(self, bodies: Floats) -> float:
        x_m = self.target.x_m
        # Readings in close pairs, as from a corridor, are no denser than their mean step.
        step_m = max(np.median(np.diff(x_m)), np.ptp(x_m) / len(x_m))
        is_narrow = bodies[:, WIDTH] < _BURST_POINTS * step_m
        return _BURST_PRICE * float((is_narrow & (bodies[:, TOP] < step_m)).sum())

    def _cancelling_price(self, bodies: Floats) -> float:
        line = self.basis[:, :2]
        modelled, whole = (
            np.ptp(curve - line @ (curve @ line))
            for curve in (self.target.field(bodies), self.target.values)
        )
        return float(
            _CANCELLING_PRICE * max(modelled / max(whole, self.floor) - _CANCELLING_RATIO, 0)
        )

    def _scored(self, target: FitTarget, bodies: Floats, may_move: bool) -> ScoredModel:
        fields, slopes = target.response(bodies)
        # A body may move by about its top, and its other values by about a factor of e.
        slopes[:, X] *= bodies[:, TOP, None]
        moves = slopes.reshape(-1, len(target.x_m))[: slopes.size * may_move]
        found = likeliest_background(target, target.values - fields.sum(axis=0), moves, self.floor)
        price = (
            _BODY_PRICE * len(bodies) + self._burst_price(bodies) + self._cancelling_price(bodies)
        )
        return ScoredModel(found.target, bodies, found.degree, found.deviance + price)

    def _with_break(self, scored: ScoredModel, may_move: bool) -> ScoredModel:
        """With a step or a kink in the regional field, if that pays its price."""
        target, tried = scored.target, [scored]
        rest = target.values - target.field(scored.bodies)
        for place in likeliest_breaks(target.x_m, rest, self.basis.T, target.noise):
            curve = place.curve(target.x_m)
            curve *= self.amplitude / np.ptp(local_anomaly(target.x_m, curve, self.radius_m))
            if target.deviance(rest) - _with_error(target, curve).deviance(rest) > _BREAK_PRICE / 2:
                broken = self._scored(_with_error(self.target, curve), scored.bodies, may_move)
                tried.append(replace(broken, score=broken.score + _BREAK_PRICE))
        return min(tried, key=_score)


def _by_x(scored: ScoredModel) -> ScoredModel:
    return replace(scored, bodies=scored.bodies[np.argsort(scored.bodies[:, X])])


def _with_error(target: FitTarget, curve: Floats) -> FitTarget:
    return replace(target, errors=np.vstack([target.errors, curve]))


def _score(scored: ScoredModel) -> float:
    return scored.score


def _white(deviation: float, count: int) -> ProfileNoise:
    return ProfileNoise(np.full(count, deviation**2))


def independence(residuals: Floats) -> float:
    """What a point counts for. Real ground leaves residuals that neighbours share."""
    shared = neighbour_correlation(residuals)
    shared = min(shared, _MOST_SHARED) if shared > 2 / np.sqrt(len(residuals)) else 0.0
    return float((1 - shared) / (1 + shared))
