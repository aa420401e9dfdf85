"""Damped least squares with bounds, fixed parameters and priors, from many starts at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.physics.arrays import Floats, Mask
from fieldapp.physics.interruption import allow_interruption

ForwardFunction = Callable[[Floats], tuple[Floats, Floats]]
"""Maps parameters [start, parameter] to predictions [start, row] and their Jacobian."""

# The parameters are logarithms, and steps beyond a factor of e^1.5 leave the linear range.
_LONGEST_STEP = 1.5
# The damping's factors after a step that gains over half of its promise, less, and nothing.
_AFTER_GOOD, _AFTER_FAIR, _AFTER_BAD = 0.2, 0.7, 6.0


@dataclass(frozen=True)
class Problem:
    """A least-squares problem: minimise the sum of (weights * (predicted - observed))^2.

    `respond` is the forward model, which gives the predictions and their Jacobian. The parameters
    stay between `lower` and `upper`, and one whose bounds are equal is fixed. A prior is a row like
    any other. `observed` may have a row for each start, which then solves a problem of its own.
    """

    respond: ForwardFunction
    observed: Floats
    weights: Floats
    lower: Floats
    upper: Floats
    held: Mask | None = None
    """Parameters that stay where each start has them."""

    @property
    def free(self) -> Mask:
        return self.lower < self.upper

    def including(self, parameters: Floats) -> "Problem":
        """The problem with bounds widened to take in these parameters. What is fixed stays so."""
        included = np.where(self.free, parameters, self.lower)
        return replace(
            self, lower=np.minimum(self.lower, included), upper=np.maximum(self.upper, included)
        )

    def with_priors(
        self, rows: Floats, centre: Floats | float = 0.0, weights: Floats | float = 1.0
    ) -> "Problem":
        """With further rows, which hold these combinations of the parameters near `centre`."""

        def respond(parameters: Floats) -> tuple[Floats, Floats]:
            predicted, jacobian = self.respond(parameters)
            tiled = np.broadcast_to(rows, (len(parameters), *rows.shape))
            return np.hstack([predicted, parameters @ rows.T]), np.hstack([jacobian, tiled])

        return replace(
            self,
            respond=respond,
            observed=np.r_[self.observed, np.full(len(rows), centre)],
            weights=np.r_[self.weights, np.full(len(rows), weights)],
        )


@dataclass(frozen=True)
class FitLimits:
    """When a fit stops: after `steps`, or once a step gains under the share `gain` of the cost."""

    steps: int = 40
    gain: float = 1e-3
    # Gains are measured against the cost plus this, so that an exact fit also comes to an end.
    cost_floor: float = 1e-2


@dataclass(frozen=True)
class Solutions:
    """Where each start ended, a row per start."""

    parameters: Floats
    cost: Floats
    predicted: Floats
    jacobian: Floats

    @property
    def best(self) -> int:
        """The row with the lowest cost."""
        return int(np.argmin(self.cost))


def solve(problem: Problem, starts: Floats, effort: FitLimits) -> Solutions:
    """Run Levenberg-Marquardt from every row of `starts`.

    The starts advance together, because at these sizes a numpy call costs more than its work.
    """
    parameters = np.clip(starts, problem.lower, problem.upper)
    predicted, jacobian = problem.respond(parameters)
    observed = np.broadcast_to(problem.observed, predicted.shape)
    cost = _cost(problem, observed - predicted)
    damping = np.full(len(starts), 1e-3 * float(problem.weights @ problem.weights))
    active = np.arange(len(starts))

    for _ in range(effort.steps):
        allow_interruption()
        here, before = parameters[active], cost[active]
        wanted = observed[active]
        missing = wanted - predicted[active]
        step, promised = _step(problem, here, missing, jacobian[active], damping[active])
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trial = np.minimum(np.maximum(here + step, problem.lower), problem.upper)
        trial_predicted, trial_jacobian = problem.respond(trial)
        after = _cost(problem, wanted - trial_predicted)

        better = after < before
        moved = active[better]
        parameters[moved], cost[moved] = trial[better], after[better]
        predicted[moved], jacobian[moved] = trial_predicted[better], trial_jacobian[better]
        eased = np.where(before - after > promised / 2, _AFTER_GOOD, _AFTER_FAIR)
        damping[active] *= np.where(better, eased, _AFTER_BAD)
        active = active[promised > effort.gain * (before + effort.cost_floor)]
        if not len(active):
            break
    return Solutions(parameters, cost, predicted, jacobian)


def cauchy_weights(residuals: Floats, scale: float) -> Floats:
    """Return factors for the weights that lessen the pull of large residuals on the fit."""
    weights: Floats = 1 / np.sqrt(1 + (residuals / scale) ** 2)
    return weights


def _cost(problem: Problem, missing: Floats) -> Floats:
    residuals = missing * problem.weights
    cost: Floats = (residuals * residuals).sum(axis=1)
    return cost


def _step(
    problem: Problem, parameters: Floats, missing: Floats, jacobian: Floats, damping: Floats
) -> tuple[Floats, Floats]:
    """Return the damped Gauss-Newton step of each start, and the gain that it promises."""
    weighted = jacobian * problem.weights[:, None]
    residuals = missing * problem.weights
    downhill = (residuals[:, None, :] @ weighted)[:, 0]
    # A parameter that presses against its bound takes no part, so the rest can slide along it.
    free = np.where(downhill > 0, parameters < problem.upper, parameters > problem.lower)
    if problem.held is not None:
        free &= ~problem.held
    weighted *= free[:, None, :]
    downhill *= free
    normal = weighted.transpose(0, 2, 1) @ weighted
    diagonal = np.arange(parameters.shape[1])
    # Damping alone may be lost in the rounding of a large diagonal, and leave it singular.
    normal[:, diagonal, diagonal] = normal[:, diagonal, diagonal] * (1 + 1e-10) + damping[:, None]
    step = np.linalg.solve(normal, downhill[:, :, None])[:, :, 0].astype(np.float64, copy=False)
    return step, (step * (downhill + damping[:, None] * step)).sum(axis=1)


# The names in release 0.1.
Effort = FitLimits
Response = ForwardFunction
