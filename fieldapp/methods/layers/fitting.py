"""What every layered fit shares: thresholds, starts and parameters.

The parameters, and so a start, are each ln rho, then each ln h, and with `vertical` each ln rho_v.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.layers.draft import MOST_LAYERS
from fieldapp.physics.arrays import Floats, Mask
from fieldapp.physics.inversion.fit import Problem

# A value that isn't known within this factor, at one standard deviation, is called unresolved.
UNRESOLVED_FACTOR = 2.0
# The standard deviation, in ln, of a parameter of which the data say nothing.
PRIOR_DEVIATION = 5.0
# A start that costs this many times the best one after scouting doesn't catch up.
HOPELESS_COST_FACTOR = 3.0
# Noise alone seldom leaves an RMS misfit of more than this many errors.
NOISE_MISFIT = 1.15
# A layer may be this many times thinner than the least depth seen, or thicker than the greatest.
THINNEST, THICKEST = 30.0, 5.0

_MOST_STARTS = 10
# More layers than this are only spread evenly: the ways to place them are too many to try.
MOST_PLACED = 8
# The halves of a split layer start this far to either side of it, in ln rho.
_CONTRAST = 0.4
# The top layer is split this factor above its bottom, and the base at least that below its top.
_TOP_SPLIT, _BASE_SPLIT = 3, 2
_FINALISTS = 3
# Starts whose parameters all lie this close, in ln, lead to one model.
_ALIKE = 0.3

DepthCurve = tuple[Floats, Floats]
"""Rising ln depths, and the ln rho_a that is seen down to each."""


def even_start(curve: DepthCurve, layers: int) -> Floats:
    """One start with the mean rho_a in every layer.

    Its boundaries are spread between half the least and the greatest skin depth.
    """
    top, span = _depths(curve)
    log_depth = top + span * np.linspace(0, 1, layers - 1) - math.log(2) / 2
    return _start(np.full(layers, curve[1].mean()), np.exp(log_depth))[None]


def curve_starts(curve: DepthCurve, layers: int) -> Floats:
    """Starts with their boundaries spread over the sounding, and resistivities off the curve."""
    if not 1 < layers <= MOST_PLACED:
        return even_start(curve, layers)
    top, span = _depths(curve)
    ways = list(combinations(top + span * np.linspace(-0.1, 0.9, layers + 2), layers - 1))
    starts = []
    for way in ways[:: math.ceil(len(ways) / _MOST_STARTS)]:
        middles = [(upper + lower) / 2 for upper, lower in pairwise(way)]
        log_rho = np.interp([top, *middles, top + span], *curve)
        # A curve always understates its layers' contrasts.
        log_rho[1:] += np.diff(log_rho) / 2
        starts.append(_start(log_rho, np.exp(way)))
    return np.array(starts)


def split_starts(curve: DepthCurve, simpler: Floats) -> Floats:
    """Starts made from the parameters of a fit with one layer fewer."""
    log_rho, log_thickness = np.split(simpler, [(len(simpler) + 1) // 2])
    top, span = _depths(curve)
    seen_m = math.exp(top), math.exp(top + span)
    return split_layers(log_rho, np.exp(log_thickness).cumsum(), seen_m, _CONTRAST)


def split_layers(
    log_rho: Floats, depth_m: Floats, seen_m: tuple[float, float], contrast: float
) -> Floats:
    """Starts that split each layer in two, one way up and the other, at its middle on a log axis.

    `seen_m` are the least and the greatest depth that the sounding sees.
    """
    first_m = depth_m[0] / _TOP_SPLIT**2 if len(depth_m) else seen_m[0]
    last_m = max(seen_m[1], _BASE_SPLIT**2 * depth_m.max(initial=0))
    starts = []
    for layer, (upper_m, lower_m) in enumerate(pairwise((first_m, *depth_m, last_m))):
        boundaries_m = np.insert(depth_m, layer, math.sqrt(upper_m * lower_m))
        for step in (-contrast, contrast):
            halves = np.insert(log_rho, layer, log_rho[layer] + step)
            halves[layer + 1] -= step
            starts.append(_start(halves, boundaries_m))
    return np.array(starts)


def distinct_finalists(parameters: Floats, cost: Floats) -> Floats:
    """The parameters of the best few models that differ from each other."""
    kept: list[Floats] = []
    for row in parameters[np.argsort(cost)]:
        if len(kept) < _FINALISTS and all(np.abs(row - other).max() > _ALIKE for other in kept):
            kept.append(row)
    return np.array(kept)


def _depths(curve: DepthCurve) -> tuple[float, float]:
    """The ln of the least depth seen, and the span to the greatest: some even for one line."""
    log_depth = curve[0]
    return float(log_depth[0]), max(float(np.ptp(log_depth)), 1.0)


def _start(log_rho: Floats, depth_m: Floats) -> Floats:
    return np.concatenate([log_rho, np.log(np.diff(depth_m, prepend=0))])


def parameter_names(
    layers: int, vertical: bool = False, depths: bool = False, permittivity: bool = False
) -> list[str]:
    """The names by which values are fixed, such as `rho2` and `h1`, in the parameters' order.

    With `depths`, those of the boundaries follow, such as `depth2`. A `permittivity` is `eps2`.
    """
    counts = {
        "rho": layers,
        "h": layers - 1,
        "rhov": layers * vertical,
        "eps": layers * permittivity,
        "depth": (layers - 1) * depths,
    }
    return [f"{key}{n + 1}" for key, count in counts.items() for n in range(count)]


def rounded_exp(logarithms: Floats) -> tuple[float, ...]:
    """The values behind logarithms, rounded to twelve digits so that a typed 25 stays 25."""
    return tuple(float(f"{value:.12g}") for value in np.exp(logarithms))


def fixed_values(
    options: FitOptions, names: Sequence[str], given: Sequence[float]
) -> dict[str, float]:
    """The values to hold, by name: those that a given model marks, and then the options' own."""
    marked = (options.start.given or {}).get("fixed") or ()
    of_model = {name: value for name, value in zip(names, given, strict=True) if name in marked}
    return {**of_model, **options.fixed}


def with_fixed(problem: Problem, names: Sequence[str], fixed: Mapping[str, float]) -> Problem:
    """The problem with the bounds of each fixed parameter closed on its value."""
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for index, name in enumerate(names):
        if name in fixed:
            lower[index] = upper[index] = math.log(fixed[name])
    return replace(problem, lower=lower, upper=upper)


def bounds_of(curve: DepthCurve, layers: int, rho_reach: float) -> tuple[Floats, Floats]:
    """The lower and the upper bounds of each ln rho and ln h.

    `rho_reach` is the factor by which a resistivity may lie beyond the curve's extremes.
    """
    (log_depth, log_rhoa), reach, counts = curve, math.log(rho_reach), [layers, layers - 1]
    return (
        np.repeat([log_rhoa.min() - reach, log_depth[0] - math.log(THINNEST)], counts),
        np.repeat([log_rhoa.max() + reach, log_depth[-1] + math.log(THICKEST)], counts),
    )


def with_vertical(parameters: Floats) -> Floats:
    """Append an ln rho_v equal to each ln rho, along the last axis."""
    return np.concatenate([parameters, parameters[..., : (parameters.shape[-1] + 1) // 2]], axis=-1)


def _fixable(layers: int, vertical: bool, depths: bool) -> set[str]:
    """A method that has vertical resistivities has permittivities too."""
    return set(parameter_names(layers, vertical, depths, permittivity=vertical))


def fewest_layers(fixed: Collection[str], vertical: bool = False, depths: bool = False) -> int:
    """The least number of layers that has all of the fixed parameters."""
    counts = (n for n in range(1, MOST_LAYERS) if set(fixed) <= _fixable(n, vertical, depths))
    return next(counts, MOST_LAYERS)


def check_names(
    fixed: Collection[str], layers: int, vertical: bool = False, depths: bool = False
) -> None:
    """Raise a `UserError` if a fixed parameter doesn't exist with so many layers."""
    unknown = [name for name in fixed if name not in _fixable(layers, vertical, depths)]
    if not unknown:
        return
    if vertical:
        raise UserError(
            _(
                "{name} can't be fixed: with {layers} layers there are rho1 to rho{layers}, "
                "rhov1 to rhov{layers}, eps1 to eps{layers}, and a thickness h1, h2... for all "
                "but the last.",
                name=unknown[0],
                layers=layers,
            )
        )
    raise UserError(
        _(
            "{name} can't be fixed: with {layers} layers there are rho1 to rho{layers}, "
            "and a thickness h1, h2... for all but the last.",
            name=unknown[0],
            layers=layers,
        )
    )


def check_unknowns(
    fixed: Collection[str], layers: int, values: int, vertical: bool = False, depths: bool = False
) -> None:
    """Raise a `UserError` for a wrong name, or for more unknowns than measured values.

    A vertical resistivity is no unknown, since a prior holds it where the data don't.
    """
    check_names(fixed, layers, vertical, depths)
    unknowns = sum(name not in fixed for name in parameter_names(layers))
    if unknowns > values:
        raise UserError(
            _(
                "{layers} layers have {unknowns} unknowns, but the usable values number only "
                "{values}. Ask for fewer layers, or fix some values.",
                layers=layers,
                unknowns=unknowns,
                values=values,
            )
        )


def is_promising(cost: Floats) -> Mask:
    """Whether each start is worth finishing, judged by its cost after a few steps."""
    hopeful: Mask = cost <= HOPELESS_COST_FACTOR * (cost.min() + 1)
    return hopeful
