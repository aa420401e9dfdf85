"""A line of soundings fitted together, so that neighbours have like layers."""

import statistics
from collections.abc import Sequence

import numpy as np

from fieldapp.physics.arrays import Floats
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve

# How far ln rho and ln h of a layer usually differ between neighbouring soundings. Beds change
# their thickness more readily than their rock.
TIED_RHO, TIED_THICKNESS = 0.15, 0.4

_SWEEPS = 40
# The sweeps end once no value moves by more than this, in ln.
_SETTLED = 0.005
_EFFORT = FitLimits(steps=10)


def common_layers(own_layers: Sequence[int], value_counts: Sequence[int]) -> int:
    """A number of layers that is enough for most soundings, and that their values can settle.

    Where a layer is absent, it can grow thin or like the next.
    """
    enough = max(2, sorted(own_layers)[len(own_layers) * 3 // 4])
    return min(enough, statistics.median_low((count + 1) // 2 for count in value_counts))


def tied_parameters(
    problems: Sequence[Problem], starts: Sequence[Floats], layers: int, strength: float
) -> list[Floats]:
    """The parameters of a line's soundings, with each one's layers near those of its neighbours.

    The cost is that of all the soundings, plus the differences between neighbours in ln rho and
    ln h. It is lowered one sounding at a time, there and back, so the work grows only as the line.
    Any parameters after those are each sounding's own.
    """
    weights = strength / np.repeat([TIED_RHO, TIED_THICKNESS], [layers, layers - 1])
    parameters, order = list(starts), list(range(len(starts)))
    shared = np.array([row[: len(weights)] for row in starts])
    for _sweep in range(_SWEEPS if len(order) > 1 else 0):
        before = shared.copy()
        for index in order:
            own = parameters[index]
            near = shared[[n for n in (index - 1, index + 1) if 0 <= n < len(order)]]
            problem = problems[index].with_priors(
                np.eye(len(weights), len(own)), near.mean(axis=0), weights * len(near) ** 0.5
            )
            # A neighbour's model is a start too, in case this one's layers mean other things.
            trials = np.tile(own, (1 + len(near), 1))
            trials[1:, : len(weights)] = near
            solutions = solve(problem, trials, _EFFORT)
            parameters[index] = solutions.parameters[solutions.best]
            shared[index] = parameters[index][: len(weights)]
        order.reverse()
        if np.abs(shared - before).max() < _SETTLED:
            break
    return parameters
