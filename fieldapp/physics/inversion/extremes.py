"""How far a measure of the parameters can go among the models that fit as well."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fieldapp.physics.arrays import Floats, Indices, Mask
from fieldapp.physics.inversion.fit import Problem

Measures = Callable[[Floats], tuple[Floats, Floats]]
"""Maps parameters [model, parameter] to measures [model, measure] and their gradients."""

_STEPS = 60
_LONGEST_STEP = 1.0
# Each step aims this far inside the allowance, so that curvature seldom carries it outside.
_AIM = 0.98
# A search has arrived once it can't gain this much more, in the measure's own (ln) unit.
_ARRIVED = 2e-3
# An end is open if, but for the bounds, this much more could still be gained.
_OPEN = 0.3


@dataclass(frozen=True)
class Extremes:
    """The range of each measure: a row with its low end and its high end.

    An end is open if only the parameters' bounds stop it.
    """

    values: Floats
    is_open: Mask


def extremes(problem: Problem, best: Floats, measures: Measures, most_cost: float) -> Extremes:
    """Push each measure both ways from `best`, while the cost stays under `most_cost`.

    This is the profile likelihood, followed by "most squares": each step goes to where the
    linearised cost is at the limit and the measure furthest out. Unlike a covariance, it follows
    the long curved valleys of equivalent models, and tells where they never close.
    """
    count = measures(best[None])[0].shape[1]
    which, signs = np.repeat(np.arange(count), 2), np.tile([-1.0, 1.0], count)
    fixed = problem.lower == problem.upper

    def evaluate(parameters: Floats, rows: Indices) -> _Searches:
        predicted, jacobian = problem.respond(parameters)
        values, gradients = measures(parameters)
        measure = np.arange(len(rows)), which[rows]
        return _Searches(
            (problem.observed - predicted) * problem.weights,
            jacobian * problem.weights[:, None] * ~fixed,
            values[measure] * signs[rows],
            gradients[measure] * signs[rows, None] * ~fixed,
        )

    active = np.arange(2 * count)
    parameters = np.tile(best, (2 * count, 1))
    state = evaluate(parameters, active)
    least_cost = float(state.residuals[0] @ state.residuals[0])
    aim = least_cost + _AIM * (most_cost - least_cost)
    furthest, gain_left = state.reached.copy(), np.zeros(2 * count)
    damping = np.full(2 * count, 0.1)

    for _ in range(_STEPS):
        here = parameters[active]
        wish = state.step(np.ones(here.shape, dtype=bool), aim, damping[active])
        free = np.where(wish > 0, here < problem.upper, here > problem.lower)
        step = state.step(free, aim, damping[active])
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trial = np.clip(here + step, problem.lower, problem.upper)
        after = evaluate(trial, active)

        cost = (after.residuals**2).sum(axis=1)
        fits = cost <= most_cost
        # A step may stray a little past the limit, since the next one comes back to it.
        taken = cost <= most_cost + (most_cost - least_cost)
        gained = np.where(fits, after.reached - furthest[active], np.inf)
        further = fits & (gained > 0)
        furthest[active[further]] = after.reached[further]
        parameters[active[taken]] = trial[taken]
        state = state.replaced(taken, after)
        damping[active] *= np.where(fits, 0.4, np.where(taken, 2.0, 8.0))

        unbounded = state.step(np.ones(here.shape, dtype=bool), aim, np.full(len(active), 1e-2))
        at_bound = ((trial <= problem.lower) | (trial >= problem.upper)) & ~fixed
        gain_left[active] = (unbounded * state.gradient).sum(axis=1) * at_bound.any(axis=1)
        going = np.abs(gained) > _ARRIVED
        active, state = active[going], state.only(going)
        if not len(active):
            break
    return Extremes((furthest * signs).reshape(-1, 2), (gain_left > _OPEN).reshape(-1, 2))


@dataclass(frozen=True)
class _Searches:
    """The searches that are still going, a row each. A measure is signed so more is further."""

    residuals: Floats
    jacobian: Floats
    reached: Floats
    gradient: Floats

    def step(self, free: Mask, cost: float, damping: Floats) -> Floats:
        """The step that goes furthest while the linearised, damped cost stays at `cost`."""
        jacobian, gradient = self.jacobian * free[:, None, :], self.gradient * free
        downhill = (self.residuals[:, None, :] @ jacobian)[:, 0]
        normal = jacobian.transpose(0, 2, 1) @ jacobian
        normal += (normal * 1e-10 + damping[:, None, None] + 1e-6) * np.eye(free.shape[1])
        solved = np.linalg.solve(normal, np.stack([downhill, gradient], axis=2))
        to_best, outward = solved[:, :, 0], solved[:, :, 1]
        room = cost - (self.residuals**2).sum(axis=1) + (downhill * to_best).sum(axis=1)
        length = np.sqrt(np.maximum(room, 0) / np.maximum((gradient * outward).sum(axis=1), 1e-30))
        step: Floats = to_best + length[:, None] * outward
        return step

    def only(self, rows: Mask) -> "_Searches":
        return _Searches(*(array[rows] for array in vars(self).values()))

    def replaced(self, rows: Mask, other: "_Searches") -> "_Searches":
        arrays = [array.copy() for array in vars(self).values()]
        for array, new in zip(arrays, vars(other).values(), strict=True):
            array[rows] = new[rows]
        return _Searches(*arrays)
