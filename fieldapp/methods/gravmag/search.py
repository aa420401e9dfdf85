"""How many bodies the data need, and how curved a regional field."""

from dataclasses import dataclass, replace

import numpy as np

from fieldapp.methods.gravmag.library import best_matches
from fieldapp.methods.gravmag.problem import (
    SIZE,
    FieldKind,
    FitTarget,
    X,
    nothing_held,
    refine_starts,
    with_weak_priors,
)
from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.averaging import local_anomaly, polynomials
from fieldapp.physics.scatter import neighbour_correlation

_MOST_CHOSEN = 6
_DEGREES = (1, 2, 3, 4, 6, 8)
_POINTS_PER_DEGREE, _POINTS_PER_BODY = 4, 10
# The regional field hides a broad anomaly if it bends by this many times the local one's range.
_BROAD_RATIO, _GENTLE_DEGREE = 2.0, 4
# In chi-squared: what a degree of the regional field and a body must each gain. The best body
# in pure noise gains up to about 25.
_DEGREE_PRICE, _BODY_PRICE = 7.0, 35.0
# The sizes of the regional field's quadratic term, in noises, and of each next in the one before.
_CURVATURES, _DECAYS = np.geomspace(1, 1e6, 37), np.geomspace(0.02, 1, 14)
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
    misfit: float
    """Minus twice the logarithm of the likelihood, were the residuals independent."""
    price: float

    @property
    def degree(self) -> int:
        return int(self.target.ignored.shape[1]) - 1

    def hides_broad_anomaly(self, radius_m: float) -> bool:
        """Whether the regional field bends so much that it holds an anomaly of its own."""
        target, line = self.target, self.target.ignored[:, :2]
        regional = target.values - target.residuals(self.bodies) - target.field(self.bodies)
        bend = np.ptp(regional - line @ (regional @ line))
        local = local_anomaly(target.x_m, target.values, radius_m)
        return bool(self.degree > _GENTLE_DEGREE and bend > _BROAD_RATIO * np.ptp(local))


class BodySearch:
    """The search for bodies under one profile, at one averaging radius."""

    def __init__(self, physics: FieldKind, x_m: Floats, values: Floats, radius_m: float) -> None:
        self.radius_m = radius_m
        # The regional field may bend only as fast as the averaging would let through.
        highest = min(2 * np.ptp(x_m) / radius_m - 2, len(x_m) / _POINTS_PER_DEGREE)
        self.degrees = [degree for degree in _DEGREES if degree <= max(highest, 1)]
        self.basis = polynomials(x_m, self.degrees[-1])
        self.amplitude = float(np.ptp(local_anomaly(x_m, values, radius_m)))
        self.floor = max(_NOISE_FLOOR * self.amplitude, _ROUNDING * abs(values).max(), 1e-12)
        self.target = FitTarget(physics, x_m, values - values.mean(), self.floor, self.basis)

    def evaluate(self, bodies: Floats) -> ScoredModel:
        """The bodies as they are, on the regional field that suits them."""
        return min((self._score_bodies(bodies, degree) for degree in self.degrees), key=_score)

    def improve(self, starts: Floats, held: Floats) -> ScoredModel:
        """The best of the starts, refined on each regional field in turn."""
        scored: list[ScoredModel] = []
        for degree in reversed(self.degrees):
            # A flexible regional field can hide a broad body, so the starts get a second chance.
            tried = starts if degree in (self.degrees[-1], 2) else starts[:0]
            if scored:
                tried = np.concatenate([tried, scored[-1].bodies[None]])
            target = min(
                (self._score_bodies(bodies, degree) for bodies in tried), key=_score
            ).target
            for steps in (12, 40):
                fits = refine_starts(target, with_weak_priors(tried, target.physics), held, steps)
                best = min(
                    (self._score_bodies(bodies, degree) for bodies in fits.bodies), key=_score
                )
                target, tried = best.target, best.bodies[None]
            scored.append(best)
        return min(scored, key=_score)

    def automatic(self, count: int | None) -> ScoredModel:
        """Add bodies while each pays its price, or up to a given count. They go by rising x."""
        scored = self.evaluate(np.zeros((0, SIZE)))
        tried = [scored]
        most = min(_MOST_CHOSEN, max(1, len(self.target.x_m) // _POINTS_PER_BODY))
        for number in range(1, (most if count is None else count) + 1):
            residuals = scored.target.residuals(scored.bodies)
            if count is None and self._is_spent(residuals):
                break
            matches = best_matches(scored.target, residuals, self.radius_m)
            starts = np.array([np.vstack([scored.bodies, match]) for match in matches])
            more = self.improve(starts, nothing_held(number))
            # One of two bodies gains little alone, so smooth residuals get one more try.
            is_last_try = independence(residuals) == 1 or scored is not min(tried, key=_score)
            if count is None and is_last_try and _score(more) > min(map(_score, tried)):
                break
            scored = more
            tried.append(scored)
        if count is None:
            scored = self._prune(_worth_their_price(tried))
        return replace(scored, bodies=scored.bodies[np.argsort(scored.bodies[:, X])])

    def smoothed(self, scored: ScoredModel) -> FitTarget:
        """With a regional field whose terms die away with degree, at the likeliest size and rate.

        A free term takes up a body's flanks, and a missing one bends them. Here each column is
        ignored only as far as its term is expected to stand above the noise.
        """
        target = scored.target
        if scored.degree == 1:
            return target
        terms = (target.values - target.field(scored.bodies)) @ self.basis[:, 2:] / target.noise
        decays = np.power.outer(_DECAYS, np.arange(len(terms)))
        variances = 1 + np.multiply.outer(_CURVATURES, decays).reshape(-1, len(terms)) ** 2
        likeliest = variances[np.argmin((terms**2 / variances + np.log(variances)).sum(axis=1))]
        shares = np.r_[1.0, 1.0, 1 - likeliest**-0.5]
        return replace(target, ignored=self.basis * np.sqrt(shares))

    def _prune(self, scored: ScoredModel) -> ScoredModel:
        """An early body may have stood in for later ones, and be needless now."""
        while (count := len(scored.bodies)) > 1:
            starts = np.array([np.delete(scored.bodies, index, axis=0) for index in range(count)])
            fewer = self.improve(starts, nothing_held(count - 1))
            if _worth_their_price([fewer, scored]) is scored:
                break
            scored = fewer
        return scored

    def _is_spent(self, residuals: Floats) -> bool:
        return bool(np.ptp(residuals) < max(_NEGLIGIBLE_SHARE * self.amplitude, 4 * self.floor))

    def _score_bodies(self, bodies: Floats, degree: int) -> ScoredModel:
        target = replace(self.target, ignored=self.basis[:, : degree + 1])
        residuals = target.residuals(bodies)
        squares = residuals**2
        freedom = max(len(squares) - degree - 1 - (SIZE - 1) * len(bodies), 1)
        noise = max(float(np.sqrt(squares.sum() / freedom / independence(residuals))), self.floor)
        # The worst point is left out, so that one spike earns no body.
        variance = max((squares.sum() - squares.max()) / len(squares), self.floor**2)
        # With few points to spare, a close fit proves less.
        scarcity = len(squares) / freedom
        price = _DEGREE_PRICE * degree + _BODY_PRICE * len(bodies) * np.sqrt(scarcity)
        line = replace(target, ignored=self.basis[:, :2])
        modelled, whole = (
            np.ptp(line.project(curve)) for curve in (target.field(bodies), target.values)
        )
        price += _CANCELLING_PRICE * max(modelled / max(whole, self.floor) - _CANCELLING_RATIO, 0)
        return ScoredModel(
            replace(target, noise=noise), bodies, len(squares) * np.log(variance), price
        )


def _score(scored: ScoredModel) -> float:
    return scored.misfit + scored.price


def independence(residuals: Floats) -> float:
    """What a point counts for. Real ground leaves residuals that neighbours share."""
    shared = neighbour_correlation(residuals)
    shared = min(shared, _MOST_SHARED) if shared > 2 / np.sqrt(len(residuals)) else 0.0
    return float((1 - shared) / (1 + shared))


def _worth_their_price(tried: list[ScoredModel]) -> ScoredModel:
    share = independence(tried[-1].target.residuals(tried[-1].bodies))
    return min(tried, key=lambda model: model.misfit * share + model.price)
