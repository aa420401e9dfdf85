"""The models around a fitted one that the data allow: their ranges, their band, and open ends."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fieldapp.methods.layers.automatic import LayeredFit
from fieldapp.methods.layers.fitting import (
    PRIOR_DEVIATION,
    UNRESOLVED_FACTOR,
    rounded_exp,
)
from fieldapp.methods.layers.results import Range, ResistivityBand
from fieldapp.physics.arrays import Floats
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve

RANGE_SHARES = (0.05, 0.95)

_REFITTING = FitLimits(steps=14, gain=0.005, cost_floor=1.0)
# Ground that is uneven along the line is also graded and bedded, which moves every depth by what no
# curve can show. Its deviation in ln is so many times the shared noise, up to this much.
_STRETCH_PER_NOISE, _MOST_STRETCH = 2.0, 0.1
# A range may pass the limits that the shown model keeps: by a half in ln, at one deviation.
_SOFT_LIMITS = 2.0
# For a clean curve, or layers that the user chose, the prior is this many times as wide.
_LOOSE_PRIOR = 2.0
_BAND_DEPTHS = 64
# A bound must hold whatever the number of layers, so it takes the rise in chi-squared that noise
# passes once in a hundred times.
_BOUND_ALLOWANCE = 6.6
# A bound that is further than this from a plausible value is too weak to be shown.
_TELLING_FACTOR = 4.0
# A value is tried at these distances from the fitted one, in ln, to see where the data object.
_TRIED = np.array([0.25, 0.55, 0.9, 1.4, 2.1, 3.0, 4.5])
_TRYING = FitLimits(steps=7, gain=0.01, cost_floor=3.0)


def refitted_models(
    fit: LayeredFit, count: int = 400, constrain: Callable[[Problem], Problem] | None = None
) -> Floats:
    """Samples of the posterior with the fit's number of layers, a row of parameters for each.

    Each is fitted anew to the data and the prior, after both were disturbed by their own errors.
    This is the randomised maximum likelihood method. It follows curved ridges of equivalence.
    `constrain` adds rows that hold depths, which then get no allowance for grading.
    """
    whitened, layers = fit.whitened(), fit.layers
    problem = fit.prior.constrain(whitened, layers, min(fit.firmness, _SOFT_LIMITS))
    if constrain:
        problem = constrain(problem)
    rows, own = len(whitened.observed), 2 * layers - 1
    rng = np.random.default_rng(0)
    errors = np.zeros((count // 2, len(problem.observed)))
    errors[:, :rows] = rng.standard_normal((count // 2, rows))
    errors[:, rows : rows + own] = rng.standard_normal((count // 2, own))
    looseness = 1 if fit.firmness else _LOOSE_PRIOR
    errors[:, rows : rows + own] *= looseness * fit.prior.normal_form(layers)[1]
    weights = problem.weights.copy()
    weights[rows : rows + own] /= looseness
    if len(deviation := fit.prior.further_form(layers)[1]):
        errors[:, -len(deviation) :] = deviation * rng.standard_normal((count // 2, len(deviation)))
    observed = problem.observed + np.vstack([errors, -errors])
    disturbed = replace(problem, observed=observed, weights=weights)
    starts = np.tile(fit.parameters, (len(disturbed.observed), 1))
    models = solve(disturbed, starts, _REFITTING).parameters
    stretch = min(_STRETCH_PER_NOISE * fit.noise.shared, 0 if constrain else _MOST_STRETCH)
    is_free = fit.problem.free[layers:own]
    models[:, layers:own] += stretch * rng.standard_normal((len(models), 1)) * is_free
    return models


def model_ranges(
    models: Floats,
    fit: LayeredFit,
    bounds: Mapping[int, Range],
    products: bool = False,
    permittivity: bool = False,
) -> dict[str, list[Range]]:
    """The 90 % range of each value, by the keys of a model, and with `products` of S and T too.

    A range takes in the fitted value. `bounds`, by the parameter's index, open its ends. With
    `permittivity`, each layer's follows the vertical resistivities.
    """
    layers = fit.layers

    def by_key(parameters: Floats) -> dict[str, Floats]:
        ends = [layers, 2 * layers - 1, 3 * layers - 1]
        rho, thickness, vertical, further = np.split(parameters, ends, axis=1)
        depth = np.log(np.exp(thickness).cumsum(axis=1))
        values = {"rho_ohmm": rho, "thickness_m": thickness, "depth_m": depth}
        if products:
            values["conductance_s"] = thickness - rho[:, :-1]
            values["transverse_ohmm2"] = thickness + rho[:, :-1]
        if permittivity:
            values["permittivity"] = further[:, :layers]
        return values | ({"rho_vertical_ohmm": vertical} if vertical.size else {})

    fitted, ranges = by_key(fit.parameters[None]), dict[str, list[Range]]()
    for key, values in by_key(models).items():
        low, high = np.quantile(values, RANGE_SHARES, axis=0) if values.size else (values[0],) * 2
        ends = np.minimum(low, fitted[key][0]), np.maximum(high, fitted[key][0])
        ranges[key] = list(zip(*map(rounded_exp, ends), strict=True))
    counts = {"rho_ohmm": layers, "thickness_m": layers - 1, "rho_vertical_ohmm": layers}
    counts["permittivity"] = layers
    places = [(key, layer) for key, count in counts.items() for layer in range(count)]
    for index, ends_of_data in bounds.items():
        key, layer = places[index]
        ranges[key][layer] = ends_of_data
    return ranges


def resistivity_band(log_rho: Floats, depth_m: Floats, seen_m: Sequence[float]) -> ResistivityBand:
    """The band of these equally probable earths, between the least and the greatest depth seen."""
    at_m = np.geomspace(seen_m[0], seen_m[1], _BAND_DEPTHS)
    layer = (depth_m[:, :, None] < at_m).sum(axis=1)
    low, high = np.quantile(np.take_along_axis(log_rho, layer, axis=1), RANGE_SHARES, axis=0)
    return ResistivityBand(
        depth_m=tuple(at_m.tolist()), low_ohmm=rounded_exp(low), high_ohmm=rounded_exp(high)
    )


def open_parameters(fit: LayeredFit, among: Collection[int] | None = None) -> dict[int, Range]:
    """The parameters that the data leave open at one end or both, by index, with what is closed.

    A value is moved step by step, with all the others fitted again, until chi-squared has risen by
    a set amount. Only the data count, and for a plausible model the limit on thin layers.
    """
    whitened, free = fit.whitened(), fit.problem.free
    slopes = fit.noise.whitening @ fit.response[1] * free
    covariance = np.linalg.inv(slopes.T @ slopes + np.eye(len(free)) / PRIOR_DEVIATION**2)
    deviation = np.sqrt(np.abs(np.diag(covariance))) * free
    doubtful = np.flatnonzero(deviation > math.log(UNRESOLVED_FACTOR) / 2).tolist()
    problem = whitened
    if fit.firmness:
        problem = fit.prior.constrain(whitened, fit.layers, fit.firmness, only_thinness=True)

    found: dict[int, Range] = {}
    for index in doubtful if among is None else (index for index in doubtful if index in among):
        fitted = fit.parameters[index]
        # A least-squares value may lie far out on the open side, so the way back is tried in full.
        far = max(_TRIED[-1], abs(fitted - fit.prior.log_mean) * (index < fit.layers))
        offsets = np.r_[-_TRIED[::-1], 0, _TRIED] * far / _TRIED[-1]
        along = np.clip(covariance[index] / covariance[index, index], -1, 1) * free
        starts = fit.parameters + offsets[:, None] * along
        held = replace(problem, held=np.arange(len(free)) == index)
        starts[:, index] = np.clip(starts[:, index], problem.lower[index], problem.upper[index])
        tried = solve(held, starts, _TRYING)
        cost = tried.cost
        # A value that runs another into the search's own limits has met no limit of the data.
        at_limit = (
            (tried.parameters <= problem.lower) | (tried.parameters >= problem.upper)
        ) & free
        at_limit[:, index] = False
        at_limit[:, 3 * fit.layers - 1 :] = False  # A permittivity's limits are nature's own.
        # The root of a rise in chi-squared grows about evenly with the distance.
        rise = np.sqrt((cost - cost.min()) / _BOUND_ALLOWANCE)
        allowed = np.flatnonzero(rise <= 1)
        ends: list[float | None] = []
        for inner, outer in ((allowed[0], allowed[0] - 1), (allowed[-1], allowed[-1] + 1)):
            pair = [inner, outer]
            is_closed = (
                0 <= outer < len(rise) and not (at_limit[outer] > at_limit[len(_TRIED)]).any()
            )
            ends.append(float(np.interp(1, rise[pair], starts[pair, index])) if is_closed else None)
        low, high = ends
        if low is None or high is None:
            found[index] = (
                None if low is None else math.exp(min(low, fitted)),
                None if high is None else math.exp(max(high, fitted)),
            )
    return found


def is_telling(fit: LayeredFit, index: int, ends: Range) -> bool:
    """Whether a parameter's bound says more than its value with a question mark would.

    It doesn't where a plausible layer within the model might just as well be nearly anything.
    """
    if (end := ends[0] or ends[1]) is None:
        return False
    is_near = abs(math.log(end) - fit.parameters[index]) < math.log(_TELLING_FACTOR)
    return bool(is_near) or index == fit.layers - 1 or not fit.firmness
