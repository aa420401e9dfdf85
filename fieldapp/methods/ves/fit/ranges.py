"""The ranges of a VES model's values."""

from dataclasses import replace

import numpy as np

from fieldapp.methods.layers.ranges import layer_ranges
from fieldapp.methods.layers.results import Range
from fieldapp.methods.ves.fit.layers import VesFit
from fieldapp.physics.arrays import Floats


def ranges_of(fit: VesFit) -> dict[str, list[Range]]:
    """A range for each layer, by the keys of a model. The last has only its resistivity."""
    whitened = fit.observations.whitened

    def forward(parameters: Floats) -> tuple[Floats, Floats]:
        predicted, jacobian = fit.problem.respond(parameters)
        return whitened(predicted.T).T, whitened(jacobian)

    # With the steps free to give, as they would under other noise.
    observed = whitened(np.c_[fit.problem.observed]).ravel()
    problem = replace(
        fit.problem, respond=forward, observed=observed, weights=np.ones(len(observed))
    )
    ranges = layer_ranges(problem, fit.parameters, fit.layers, products=True)
    for key, name in (("rho_ohmm", "rho"), ("thickness_m", "h")):
        for index in range(len(ranges[key])):
            if value := fit.fixed.get(f"{name}{index + 1}"):
                ranges[key][index] = (value, value)  # To its last digit, as the model has it.
    return ranges
