"""Decides whether a sounding's data need a permittivity or a static shift, and fits them if so.

The plain fit comes first. Its slopes tell at little cost whether either could help, and only then
is the search run again with them. In resistive ground a permittivity changes the curve too much for
that, so there the search with it comes first.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from fieldapp.methods.rmt.fit import (
    FitRequest,
    RmtFit,
    fit_again,
    refine_fit,
    with_closest_layers_joined,
)
from fieldapp.methods.rmt.parameters import (
    SHIFT_DEVIATION,
    USUAL_PERMITTIVITY,
    FurtherParameters,
)
from fieldapp.methods.rmt.static_shift import fitted_shift
from fieldapp.methods.rmt.values import Component
from fieldapp.physics.inversion.fit import FitLimits

Search = Callable[[FitRequest, Callable[[RmtFit], bool]], RmtFit]
"""Fits as requested. It may show its simpler models to a function that can tell it to stop."""

# As a layer must, each of them must make the data so much more probable, in ln, and cut the misfit
# to this share.
_COST, _CLOSER = 1.5, 0.87
# A misfit that is cut to this share has been explained, whatever shared noise might have done.
_DECISIVE = 0.55
# In errors: a misfit that noise may leave, and the rounding of a computed curve.
_NOISE, _EXACT = 1.3, 0.13
_NEARLY_FITTED = 3.0
# Two layers within this factor in resistivity may be one.
_ALIKE = 1.4
# Ground is that resistive if displacement currents would be this share of the others.
_STRONG = 0.2
# No ground has a lesser permittivity, so a fit that goes under it is heading for none.
_LEAST_REAL = 2.0
# A linear forecast of a permittivity is free by about this much, and counts from that one up.
_PERMITTIVITY_REACH, _LEAST_RISE = 20.0, 0.5
# It is rough, so it may fall short of the best plain model by this factor.
_FORECAST_MARGIN = 1.2
# A part of it that takes less than this share off the squared misfit is left out.
_LEAST_PART = 0.1
_TRYING = FitLimits(steps=8, gain=0.03, cost_floor=1.0)


@dataclass(frozen=True)
class _Forecast:
    """What further parameters would do for a plain fit, if the response were linear."""

    fit: RmtFit
    further: FurtherParameters
    scatter: float
    """The plain fit's misfit, in errors."""
    share: float
    """How much of it would be left."""


def fit_as_needed(
    request: FitRequest, search: Search, permittivity: bool, shifts: Collection[Component]
) -> RmtFit:
    """Search, and free the `permittivity` and the `shifts` only if the data need them."""
    if permittivity and request.sounding.displacement_share(USUAL_PERMITTIVITY) > _STRONG:
        return _permittivity_first(request, search, shifts)
    return _plain_first(request, search, permittivity, shifts)


def _permittivity_first(
    request: FitRequest, search: Search, shifts: Collection[Component]
) -> RmtFit:
    further = replace(request.further, permittivity=USUAL_PERMITTIVITY)
    simpler: list[RmtFit] = []

    def search_while_real(request: FitRequest, should_stop: Callable[[RmtFit], bool]) -> RmtFit:
        def watch(fit: RmtFit) -> bool:
            simpler.append(fit)
            return _is_heading_for_none(fit) or should_stop(fit)

        return search(request, watch)

    richer = _plain_first(request.with_further(further), search_while_real, False, shifts)
    if richer.leading_permittivity < _LEAST_REAL:
        return _plain_first(request, search, True, shifts)
    richer = _without_spare_layers(richer)
    without = refine_fit(_without_permittivity(richer), _TRYING)
    if richer.scatter < _DECISIVE * without.scatter:
        return richer
    plain = _plain_first(request, search, False, shifts)
    # Spare layers that the user has asked for can mimic a permittivity, so fewer have a say too.
    return richer if max(map(_support, [richer, *simpler])) > _support(plain) else plain


def _is_heading_for_none(fit: RmtFit) -> bool:
    return fit.scatter < _NEARLY_FITTED and fit.leading_permittivity < _LEAST_REAL


def _without_spare_layers(fit: RmtFit) -> RmtFit:
    """Waves in the ground give a cable's fit false minima, which it may leave by way of a layer."""
    while fit.request.is_plausible and fit.layers > 1 and not fit.request.fixed:
        if np.abs(np.diff(fit.parameters[: fit.layers])).min() > math.log(_ALIKE):
            break
        joined = fit_again(with_closest_layers_joined(fit))
        if _is_better(fit, joined):
            break
        fit = joined
    return fit


def _plain_first(
    request: FitRequest, search: Search, permittivity: bool, shifts: Collection[Component]
) -> RmtFit:
    if not (permittivity or shifts):
        return search(request, _never)
    waiting: list[_Forecast] = []
    trials: list[RmtFit] = []
    has_stopped = False

    def should_stop(fit: RmtFit) -> bool:
        nonlocal has_stopped
        forecast = _forecast(fit, permittivity, shifts)
        if forecast.share > _DECISIVE:
            waiting.append(forecast)
        else:
            trials.append(_trial(forecast))
            has_stopped = trials[-1].scatter < min(_NOISE, _DECISIVE * forecast.scatter)
        return has_stopped

    plain = search(request, should_stop)
    if not has_stopped:
        if plain.scatter < _EXACT and not trials:
            return plain
        if all(forecast.fit.layers != plain.layers for forecast in waiting):
            waiting.append(_forecast(plain, permittivity, shifts))
        trials += [
            _trial(forecast)
            for forecast in waiting
            if forecast.share < _CLOSER
            and forecast.share * forecast.scatter < _FORECAST_MARGIN * plain.scatter
        ]
        if shifts and request.sounding.ves and plain.scatter > _NOISE:
            # A large shift leaves a model that is too far from the truth for any forecast.
            freed = replace(request.further, fitted_shifts=tuple(shifts))
            trials.append(search(request.with_further(freed), _never))
        trials = [trial for trial in trials if _is_better(trial, plain)]
        if not trials:
            return plain

    trial = trials[-1] if has_stopped else max(trials, key=_support)
    further = replace(trial.request.further, log_shifts=trial.log_shifts)
    if further.has_permittivity:
        further = replace(further, permittivity=USUAL_PERMITTIVITY)
    richer = search(request.with_further(further), _never)
    if richer.request.is_plausible and _support(trial) > _support(richer) + _COST:
        richer = fit_again(RmtFit(richer.request, trial.tied, trial.parameters))
    needed = _without_needless(richer, trial, permittivity)
    if needed.names == request.further.names(needed.layers):
        return search(request, _never) if has_stopped else plain
    if needed is not richer:
        needed = max(needed, search(needed.request, _never), key=_support)
    return needed


def _never(_fit: RmtFit) -> bool:
    return False


def _forecast(fit: RmtFit, permittivity: bool, shifts: Collection[Component]) -> _Forecast:
    """From a permittivity of 1, at which a derivative by its ln is also one by itself."""
    own, layers = fit.request.further, fit.layers
    widest = replace(own, fitted_shifts=tuple(shifts))
    wide = fit.with_further(replace(widest, permittivity=1.0) if permittivity else widest)
    noise = max(wide.scatter, _EXACT)
    misses = -wide.residuals * wide.request.sounding.weights / noise
    slopes = wide.weighted_slopes(fit.tied) / noise
    of_plain = slopes[:, : len(fit.parameters)][:, fit.free]
    places = wide.request.further.permittivities(layers)
    columns = dict[str, np.ndarray](
        zip(shifts, SHIFT_DEVIATION * slopes.T[places.stop :], strict=True)
    )
    if permittivity:
        columns["eps"] = _PERMITTIVITY_REACH * slopes[:, places].sum(axis=1)

    def solved(keys: Collection[str]) -> tuple[float, dict[str, float]]:
        design = np.column_stack([*(columns[key] for key in keys), of_plain])
        gradient = misses @ design
        step = np.linalg.solve(design.T @ design + np.eye(len(gradient)), gradient)
        cost = max(float(misses @ misses - gradient @ step), 1e-9)
        return cost, dict(zip(keys, step.tolist(), strict=False))

    cost, steps = solved(columns)
    if permittivity and steps["eps"] * _PERMITTIVITY_REACH < _LEAST_RISE:
        cost, steps = solved(shifts)
    for key in list(steps):
        fewer = solved([other for other in steps if other != key])
        if (1 - _LEAST_PART) * fewer[0] < cost:
            cost, steps = fewer
    moved = {name: steps[name] * SHIFT_DEVIATION for name in shifts if name in steps}
    further = replace(own, log_shifts={**own.log_shifts, **moved}, fitted_shifts=tuple(moved))
    if "eps" in steps:
        start = min(max(1 + steps["eps"] * _PERMITTIVITY_REACH, 1), 2 * USUAL_PERMITTIVITY)
        further = replace(further, permittivity=start)
    return _Forecast(fit, further, wide.scatter, math.sqrt(cost / solved(())[0]))


def _trial(forecast: _Forecast) -> RmtFit:
    """A few steps from the plain model, in two rounds, since the prior fades with the misfit."""
    fit = refine_fit(forecast.fit.with_further(forecast.further), _TRYING)
    return refine_fit(fit, _TRYING) if fit.scatter < _DECISIVE * forecast.scatter else fit


def _kinds(fit: RmtFit) -> int:
    """How many things a model has: layers, shifts, and a permittivity."""
    further = fit.request.further
    return fit.layers + len(further.fitted_shifts) + further.has_permittivity


def _support(fit: RmtFit) -> float:
    return fit.layered.evidence.log_evidence - _COST * _kinds(fit)


def _is_better(richer: RmtFit, plain: RmtFit) -> bool:
    """A model that is no simpler must also be closer, since the evidence flatters it."""
    added = _kinds(richer) - _kinds(plain)
    if plain.scatter > _EXACT and richer.scatter < _DECISIVE ** max(added, 1) * plain.scatter:
        return True
    is_closer = added <= 0 or richer.scatter < _CLOSER**added * plain.scatter
    return is_closer and _support(richer) > _support(plain)


def _without_needless(fit: RmtFit, trial: RmtFit, permittivity: bool) -> RmtFit:
    """Take back each shift that is small or has no hold, and whatever the data can do without.

    Spare layers that the user has asked for can mimic either, so the simpler `trial` has a say.
    """

    def is_needed(without: RmtFit) -> bool:
        is_simpler = trial.layers < fit.layers and fit.scatter < without.scatter / _CLOSER
        return _is_better(fit, without) or (is_simpler and _is_better(trial, without))

    for component in fit.request.further.fitted_shifts:
        further = fit.request.further
        others = tuple(name for name in further.fitted_shifts if name != component)
        starts = {name: shift for name, shift in fit.log_shifts.items() if name != component}
        without = fit_again(
            fit.with_further(replace(further, log_shifts=starts, fitted_shifts=others))
        )
        shift = fitted_shift(fit, component)
        is_real = shift.is_held and not shift.is_slight
        if not (is_real and is_needed(without)) or _is_anisotropy(fit, without):
            fit = without
    if permittivity and fit.request.further.has_permittivity:
        without = fit_again(_without_permittivity(fit))
        if not is_needed(without):
            return without
    return fit


def _without_permittivity(fit: RmtFit) -> RmtFit:
    return fit.with_further(replace(fit.request.further, permittivity=None))


def _is_anisotropy(shifted: RmtFit, without: RmtFit) -> bool:
    """Whether bedded ground, which also parts the impedance from the rest, fits clearly better."""
    if without.request.anisotropic:
        return False
    request = replace(without.request, anisotropic=True)
    bedded = refine_fit(RmtFit(request, request.tied(without.layers), without.parameters), _TRYING)
    return bedded.scatter < _DECISIVE * shifted.scatter
