"""What is believed of layered ground before it is measured.

The parameters are each ln rho, and then each ln h. Any that follow those are left alone.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.physics.arrays import Floats
from fieldapp.physics.inversion.fit import Problem

# The standard deviations of a layer's ln rho about the curve's mean, and of its ln h.
_RHO_DEVIATION, _THICKNESS_DEVIATION = 1.6, 1.5
# The last layer may be as good as an insulator, so its ln rho has Student's long tails.
_BASE_FREEDOM = 5
# A boundary lies at least this factor deeper than the one above. A thinner layer shows only its S
# or its T, which this one has too.
_LEAST_DEPTH_RATIO = 1.4
# A layer is usually within this factor of the curve's extremes, give or take so much in ln. A curve
# can't rise more steeply than 45 degrees, so a resistor hides from it better than a conductor.
_USUAL_BEYOND, _UNDER_DEVIATION, _OVER_DEVIATION = 1.4, 0.7, 1.15
# How softly the limits on the boundaries hold in the posterior, in ln.
_SOFTNESS = 0.1
# A fitted resistivity stays within these factors of the curve's highest and lowest values, where
# the curve hardly tells it from infinity or from zero.
_OVER_HIGHEST, _UNDER_LOWEST = 25.0, 6.0


@dataclass(frozen=True)
class LayerPrior:
    """Resistivities that are log-normal about the curve, and boundaries that are log-uniform."""

    log_mean: float
    log_lowest: float
    log_highest: float
    log_top: float
    """The ln of the least depth of a boundary."""
    log_bottom: float

    @classmethod
    def of(cls, log_rhoa: Floats, top_m: float, bottom_m: float) -> "LayerPrior":
        """The prior for this curve, which can place boundaries between these two depths."""
        log_top = math.log(top_m)
        return cls(
            float(log_rhoa.mean()),
            float(log_rhoa.min()),
            float(log_rhoa.max()),
            log_top,
            max(math.log(bottom_m), log_top + 1),
        )

    @property
    def most_layers(self) -> int:
        """The most layers that there is room for."""
        return 1 + math.ceil((self.log_bottom - self.log_top) / math.log(_LEAST_DEPTH_RATIO) / 1.5)

    def draw(self, layers: int, count: int, rng: np.random.Generator) -> Floats:
        """The parameters of so many random earths."""
        log_rho = self.log_mean + _RHO_DEVIATION * rng.standard_normal((count, layers))
        log_rho[:, -1] = self.log_mean + _RHO_DEVIATION * rng.standard_t(_BASE_FREEDOM, count)
        spread = np.sort(rng.random((count, layers - 1)), axis=1) * self._room(layers)
        log_depth = self.log_top + spread + math.log(_LEAST_DEPTH_RATIO) * np.arange(layers - 1)
        return np.hstack([log_rho, np.log(np.diff(np.exp(log_depth), axis=1, prepend=0))])

    def log_density(self, log_rho: Floats, log_thickness: Floats) -> Floats:
        """The ln of the prior's density. The inputs are indexed by layer, and then by earth."""
        layers = len(log_rho)
        squares = ((log_rho - self.log_mean) / _RHO_DEVIATION) ** 2
        of_last = (_BASE_FREEDOM + 1) * np.log1p(squares[-1] / _BASE_FREEDOM)
        density: Floats = (squares[:-1].sum(axis=0) + of_last) / -2
        if layers == 1:
            return density
        log_depth = np.log(np.tri(layers - 1) @ np.exp(log_thickness))
        beyond = np.empty_like(log_rho)
        beyond[0], beyond[-1] = self.log_top - log_depth[0], log_depth[-1] - self.log_bottom
        beyond[1:-1] = math.log(_LEAST_DEPTH_RATIO) + log_depth[:-1] - log_depth[1:]
        density -= (np.maximum(beyond, 0) ** 2).sum(axis=0) / (2 * _SOFTNESS**2)
        density += (log_thickness - log_depth).sum(axis=0)
        return density - (layers - 1) * math.log(self._room(layers))

    def log_unusual(self, log_rho: Floats) -> Floats:
        """The ln of a factor against layers, other than the last, that lie far beyond the curve.

        Equivalence allows any layer to be thin and extreme, but few are. `draw` leaves this out.
        """
        beyond = self._unusual(log_rho[:-1])
        penalty: Floats = (beyond * beyond).sum(axis=0) / -2
        return penalty

    def _unusual(self, log_rho: Floats) -> Floats:
        """By how many deviations each lies above what is usual, or below it."""
        reach = math.log(_USUAL_BEYOND)
        usual = np.minimum(np.maximum(log_rho, self.log_lowest - reach), self.log_highest + reach)
        return (log_rho - usual) / np.where(log_rho > usual, _OVER_DEVIATION, _UNDER_DEVIATION)

    def _room(self, layers: int) -> float:
        gaps = max(layers - 2, 0) * math.log(_LEAST_DEPTH_RATIO)
        return max(self.log_bottom - self.log_top - gaps, _SOFTNESS)

    def normal_form(self, layers: int) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each parameter, for a least-squares fit."""
        shares = np.arange(1, layers) / layers
        depth_m = np.exp(self.log_top + (self.log_bottom - self.log_top) * shares)
        thickness_m = depth_m - np.concatenate([[0], depth_m])[:-1]
        mean = np.concatenate([[self.log_mean] * layers, np.log(thickness_m)])
        return mean, np.array([_RHO_DEVIATION] * layers + [_THICKNESS_DEVIATION] * (layers - 1))

    def further_form(self, layers: int) -> tuple[Floats, Floats]:
        """The same of the last parameters, if a method has some whose rows end `constrain`'s."""
        return np.empty(0), np.empty(0)

    def constrain(
        self, problem: Problem, layers: int, firmness: float, *, only_thinness: bool = False
    ) -> Problem:
        """The problem with further rows: the normal form, what is usual, and what is plausible.

        A model that passes a limit by 1 / `firmness` in ln pays as for one standard error. With
        `only_thinness`, nothing counts but the limit on thin layers. A fixed value has no limit.
        """
        count, size = 2 * layers - 1, len(problem.lower)
        free, unit = problem.free[:count], np.eye(count, size)
        mean, deviation = self.normal_form(layers)
        limited = free & ((np.arange(count) >= layers) | (not only_thinness))
        lowest = self.log_lowest - math.log(_UNDER_LOWEST)
        highest = self.log_highest + math.log(_OVER_HIGHEST)
        lower = np.array([lowest] * layers + [self.log_top] * (layers - 1))
        upper = np.array([highest] * layers + [math.inf] * (layers - 1))
        units = np.concatenate([unit, unit[: layers - 1], unit])
        weights = np.concatenate(
            [
                free * (not only_thinness) / deviation,
                limited[: layers - 1] * bool(firmness),
                limited * firmness,
            ]
        )
        above = np.tri(max(layers - 2, 0))
        log_least_share = math.log(_LEAST_DEPTH_RATIO - 1)

        def respond(parameters: Floats) -> tuple[Floats, Floats]:
            predicted, jacobian = problem.respond(parameters)
            rows = predicted.shape[1]
            slopes = np.empty((len(parameters), rows + len(units), size))
            slopes[:, :rows], slopes[:, rows:] = jacobian, units
            own = parameters[:, :count]
            beyond = own - np.minimum(np.maximum(own, lower), upper)
            if layers > 2:
                thickness_m = np.exp(own[:, layers:-1])
                top_m = thickness_m @ above.T
                thinness = own[:, layers + 1 :] - np.log(top_m) - log_least_share
                beyond[:, layers + 1 :] = np.minimum(thinness, 0)
                shares = above * thickness_m[:, None, :] / top_m[:, :, None]
                slopes[:, 2 - layers :, layers : count - 1] -= shares
            unusual = self._unusual(own[:, : layers - 1])
            by_rho = (unusual > 0) / _OVER_DEVIATION + (unusual < 0) / _UNDER_DEVIATION
            slopes[:, rows + count :] *= np.concatenate([by_rho, beyond != 0], axis=1)[:, :, None]
            return np.concatenate([predicted, own, unusual, beyond], axis=1), slopes

        return replace(
            problem,
            respond=respond,
            observed=np.concatenate([problem.observed, mean, np.zeros(count + layers - 1)]),
            weights=np.concatenate([problem.weights, weights]),
        )
