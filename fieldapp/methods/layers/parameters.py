"""The parameters of a layered fit: their names, their bounds, and which are fixed.

They are each ln rho, then each ln h, and with `vertical` each ln rho_v.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.layers.draft import MOST_LAYERS
from fieldapp.methods.layers.limits import THICKEST, THINNEST
from fieldapp.methods.layers.starts import Curve
from fieldapp.physics.arrays import Floats
from fieldapp.physics.inversion.fit import Problem


def parameter_names(layers: int, vertical: bool = False) -> list[str]:
    """The names by which values are fixed, such as `rho2` and `h1`, in the parameters' order."""
    counts = {"rho": layers, "h": layers - 1, "rhov": layers if vertical else 0}
    return [f"{key}{n + 1}" for key, count in counts.items() for n in range(count)]


def values_of(logarithms: Floats) -> tuple[float, ...]:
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


def bounds_of(curve: Curve, layers: int, rho_reach: float) -> tuple[Floats, Floats]:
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


def fewest_layers(fixed: Collection[str], vertical: bool = False) -> int:
    """The least number of layers that has all of the fixed parameters."""
    counts = (n for n in range(1, MOST_LAYERS) if set(fixed) <= set(parameter_names(n, vertical)))
    return next(counts, MOST_LAYERS)


def check_names(fixed: Collection[str], layers: int, vertical: bool = False) -> None:
    """Raise a `UserError` if a fixed parameter doesn't exist with so many layers."""
    unknown = [name for name in fixed if name not in parameter_names(layers, vertical)]
    if not unknown:
        return
    if vertical:
        raise UserError(
            _(
                "{name} can't be fixed: with {layers} layers there are rho1 to rho{layers}, "
                "rhov1 to rhov{layers}, and a thickness h1, h2... for all but the last.",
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


def check_request(fixed: Collection[str], layers: int, values: int, vertical: bool = False) -> None:
    """Raise a `UserError` for a wrong name, or for more unknowns than measured values.

    A vertical resistivity is no unknown, since a prior holds it where the data don't.
    """
    check_names(fixed, layers, vertical)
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
