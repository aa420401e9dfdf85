"""The smooth model: many thin layers, each held near the next."""

import math

import numpy as np

from fieldapp.methods.rmt.fit.layers import LayeredFit, Request
from fieldapp.methods.rmt.fit.problem import Sounding, split, untied
from fieldapp.physics.inversion.fit import Effort, solve

_LAYERS_PER_DECADE, _MOST_BOUNDARIES = 8, 40
# The boundaries reach this factor beyond the least and the greatest depth seen.
_MARGIN = 2.5
# Neighbouring layers differ by about this in ln rho, and a layer's rho_v from its rho_h by that.
_ROUGHNESS, _ANISOTROPY = 0.4, 1.0
_EFFORT = Effort(steps=30, gain=0.005, cost_floor=1.0)


def smooth_fit(sounding: Sounding, anisotropic: bool) -> LayeredFit:
    log_depth, log_rhoa = sounding.curve
    top, bottom = log_depth[0] - math.log(_MARGIN), log_depth[-1] + math.log(_MARGIN)
    count = min(1 + math.ceil((bottom - top) / math.log(10) * _LAYERS_PER_DECADE), _MOST_BOUNDARIES)
    thickness_m = np.diff(np.exp(np.linspace(top, bottom, count)), prepend=0)
    fixed = {f"h{number}": float(value) for number, value in enumerate(thickness_m, 1)}
    request = Request(sounding, fixed, anisotropic)
    tied = request.tied(count + 1)

    rho, _thickness, vertical = (part.T for part in split(np.eye(3 * count + 2)))
    priors = np.diff(rho, axis=0) / _ROUGHNESS
    if not tied.all():
        ratio = vertical - rho
        priors = np.r_[priors, np.diff(ratio, axis=0) / _ROUGHNESS, ratio / _ANISOTROPY]
    start = np.full((1, 3 * count + 2), np.median(log_rhoa))
    found = solve(request.problem(tied).with_priors(priors), start, _EFFORT)
    return LayeredFit(request, tied, untied(found.parameters[0], tied))
