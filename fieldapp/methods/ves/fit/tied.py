"""A fit tied along the line: each sounding's layers are held near those of its neighbours."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fieldapp.methods.ves import limits
from fieldapp.methods.ves.fit.layers import VesFit, fit_layers
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.inversion.fit import Effort, solve

_SWEEPS = 40
# The sweeps end once no value moves by more than this, in ln.
_SETTLED = 0.005
_EFFORT = Effort(steps=10)


def tied_earths(
    fits: Sequence[VesFit], layers: int | None, fixed: Mapping[str, float], strength: float
) -> list[Earth]:
    """Fit a line of soundings together, holding each one's layers near those of its neighbours.

    `fits` are the soundings' separate fits, in their order along the line.

    The cost is that of all the soundings, plus the differences between neighbours in ln rho and
    ln h. It is lowered one sounding at a time, there and back, so the work grows only as the line.
    """
    if layers is None:
        # Enough for most of them. Where a layer is absent, it can grow thin or like the next.
        layers = max(2, sorted(fit.layers for fit in fits)[len(fits) * 3 // 4])
        layers = min(layers, statistics.median_low((len(fit.predicted) + 1) // 2 for fit in fits))
    separate = [fit_layers(fit.observations, layers, fixed) for fit in fits]
    parameters = np.array([fit.parameters for fit in separate])
    weights = strength / np.repeat([limits.TIED_RHO, limits.TIED_THICKNESS], [layers, layers - 1])

    order = list(range(len(separate)))
    for _sweep in range(_SWEEPS):
        before = parameters.copy()
        for index in order:
            near = parameters[[n for n in (index - 1, index + 1) if 0 <= n < len(separate)]]
            if len(near):
                problem = separate[index].problem.with_priors(
                    np.eye(len(weights)), near.mean(axis=0), weights * len(near) ** 0.5
                )
                # A neighbour's model is a start too, in case this one's layers mean other things.
                solutions = solve(problem, np.vstack([parameters[index], near]), _EFFORT)
                parameters[index] = solutions.parameters[solutions.best]
        order.reverse()
        if np.abs(parameters - before).max() < _SETTLED:
            break
    return [
        replace(fit, parameters=row).earth for fit, row in zip(separate, parameters, strict=True)
    ]
