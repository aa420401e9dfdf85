"""Fits an RMT sounding: with a given number of layers, as the evidence supports, or smoothly."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldapp.methods.layers import fitting as layer_starts
from fieldapp.methods.layers.automatic import LayeredFit, best_supported, most_probable
from fieldapp.methods.layers.fitting import (
    NOISE_MISFIT,
    PRIOR_DEVIATION,
    check_names,
    check_unknowns,
    distinct_finalists,
    fewest_layers,
    is_promising,
    parameter_names,
    rounded_exp,
    with_fixed,
    with_vertical,
)
from fieldapp.methods.layers.ranges import parameter_variance
from fieldapp.methods.rmt.fit_problem import (
    RmtObservations,
    expand_tied,
    split_parameters,
    with_anisotropy_prior,
)
from fieldapp.physics.arrays import Floats, Mask
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve

# A layer whose vertical resistivity has less than this on the resolution's diagonal is isotropic.
LEAST_RESOLUTION = 0.1
# Three decades of frequency resolve no more by themselves.
MOST_AUTOMATIC_LAYERS = 7
# A misfit of this share of the errors is the rounding of a clean curve.
_EXACT = 0.1
# Bedded ground has rho_v above rho_h, commonly by about these ratios.
_VERTICAL_RATIOS = (2.5, 7.0)

# Every start gets a few steps, and only the most promising go on to the end.
_SCOUTING, _FINISHING = FitLimits(steps=7, gain=0.02), FitLimits(steps=40, gain=2e-3)
_POLISHING = FitLimits(steps=60, gain=1e-4, cost_floor=1e-7)

# The rest are for the smooth model.
_LAYERS_PER_DECADE, _MOST_BOUNDARIES = 8, 40
# The boundaries reach this factor beyond the least and the greatest depth seen.
_DEPTH_MARGIN = 2.5
# Neighbouring layers differ by about this in ln rho, and a layer's rho_v from its rho_h by that.
_ROUGHNESS, _SMOOTH_ANISOTROPY = 0.4, 1.0
_SMOOTHING = FitLimits(steps=30, gain=0.005, cost_floor=1.0)


@dataclass(frozen=True)
class FitRequest:
    """What is to be fitted: the data, the fixed values, and whether rho_v is free."""

    sounding: RmtObservations
    fixed: Mapping[str, float]
    anisotropic: bool
    is_plausible: bool = False
    """The prior counts, as it does in the automatic model."""

    def tied(self, layers: int) -> Mask:
        """The layers that are isotropic before any fit."""
        is_free = self.anisotropic and self.sounding.senses_vertical
        return np.array([not is_free and f"rhov{n + 1}" not in self.fixed for n in range(layers)])

    def problem(self, tied: Mask) -> Problem:
        names = parameter_names(len(tied), vertical=True)
        return with_fixed(self.sounding.problem(tied), names, self.fixed)


@dataclass(frozen=True)
class RmtFit:
    """A layered model with its residuals and resolution. A `tied` layer has rho_v = rho_h."""

    request: FitRequest
    tied: Mask
    parameters: Floats
    """With the tied rho_v written out."""

    @property
    def layers(self) -> int:
        return len(self.tied)

    @property
    def names(self) -> list[str]:
        return parameter_names(self.layers, vertical=True)

    @cached_property
    def problem(self) -> Problem:
        """Its bounds take in the model, which may be someone's own."""
        return self.request.problem(self.tied).including(self.parameters)

    @cached_property
    def layered(self) -> LayeredFit:
        """The same model, with the prior and the noise."""
        sounding = self.request.sounding.thinned
        problem = replace(self.request, sounding=sounding).problem(self.tied)
        return LayeredFit(
            problem.including(self.parameters),
            sounding.prior,
            sounding.noise,
            self.layers,
            self.parameters,
            self.request.is_plausible,
        )

    @cached_property
    def free(self) -> Mask:
        return self.problem.free

    @cached_property
    def earth(self) -> EmEarth:
        all_values = np.array(rounded_exp(self.parameters))
        rho, thickness, vertical = (
            tuple(values.tolist()) for values in split_parameters(all_values)
        )
        permittivity = self.request.sounding.permittivity
        return EmEarth(rho, thickness, vertical if self.request.anisotropic else None, permittivity)

    @cached_property
    def _response(self) -> tuple[Floats, Floats]:
        predicted, jacobian = self.request.sounding.forward(self.parameters[None])
        return predicted[0], jacobian[0]

    @property
    def residuals(self) -> Floats:
        return self._response[0] - self.request.sounding.observed

    @cached_property
    def cost(self) -> float:
        return float(((self.residuals * self.request.sounding.weights) ** 2).sum())

    @property
    def scatter(self) -> float:
        """The RMS misfit, in errors."""
        return math.sqrt(self.cost / len(self.residuals))

    @cached_property
    def resolution(self) -> Floats:
        """The diagonal of (J'J + I)^-1 J'J, with every rho_v free if the fit is anisotropic."""
        tied = self.tied & (not self.request.anisotropic)
        known = np.array([name in self.request.fixed for name in self.names])
        return np.clip(1 - parameter_variance(self._weighted(tied) * ~known, 1.0), 0, 1)

    @cached_property
    def uncertainty(self) -> Floats:
        """The standard deviation of each parameter, from the fit's slope at its minimum."""
        weighted = self._weighted(self.tied) * self.free / max(1.0, self.scatter)
        return np.sqrt(parameter_variance(weighted, PRIOR_DEVIATION) * self.free)

    def _weighted(self, tied: Mask) -> Floats:
        weighted = self._response[1] * self.request.sounding.weights[:, None]
        by_rho, _by_thickness, by_vertical = split_parameters(weighted)
        by_rho += by_vertical * tied
        by_vertical *= ~tied
        return weighted


def fit_layers(request: FitRequest, layers: int) -> RmtFit:
    """The best model with this many layers."""
    _check_request(request, layers)
    return _finish_fit(_search(request, layers, _simpler_fit(request, layers)))


def fit_from(request: FitRequest, earth: EmEarth, refine: bool) -> RmtFit:
    """Take someone's model as it is, or with `refine` as the start of a fit."""
    layers = len(earth.rho_ohmm)
    check_names(request.fixed, layers, vertical=True)
    given = zip(
        parameter_names(layers, vertical=True),
        earth.rho_ohmm + earth.thickness_m + earth.vertical_ohmm,
        strict=True,
    )
    start = np.log([request.fixed.get(name, value) for name, value in given])
    tied = request.tied(layers) & (refine or earth.vertical_ohmm == earth.rho_ohmm)
    fit = RmtFit(request, tied, expand_tied(start, tied))
    return _finish_fit(_refine(fit, _FINISHING)) if refine else fit


def fit_automatically(request: FitRequest) -> RmtFit:
    """A plausible model, with as many layers as the evidence supports."""
    fewest = fewest_layers(request.fixed, vertical=True)
    _check_request(request, fewest)
    quick = replace(request, sounding=request.sounding.thinned, is_plausible=True)

    def as_fit(request: FitRequest, found: LayeredFit) -> RmtFit:
        tied = request.tied(found.layers)
        return RmtFit(request, tied, expand_tied(found.parameters, tied))

    best = best_supported(
        _search(quick, fewest, _simpler_fit(quick, fewest)).layered,
        min(MOST_AUTOMATIC_LAYERS, len(request.sounding.observed) // 2),
        lambda simpler: _search(quick, simpler.layers + 1, as_fit(quick, simpler)).layered,
    )
    return _finish_fit(as_fit(replace(request, is_plausible=True), best))


def _simpler_fit(request: FitRequest, layers: int) -> RmtFit | None:
    """A free, isotropic fit with fewer layers, built up from a half-space."""
    fit = None
    for count in range(1, min(layers, MOST_AUTOMATIC_LAYERS + 1)):
        fit = _search(replace(request, fixed={}, anisotropic=False), count, fit)
    return fit


def _search(request: FitRequest, layers: int, simpler: RmtFit | None) -> RmtFit:
    """The best of many starts. A cable is slow, so a plane wave picks which of them it tries."""
    sounding, tied = request.sounding, request.tied(layers)
    starts = _curve_starts(sounding, layers)
    if simpler is not None:
        plane = sounding.as_plane_wave(simpler.parameters) if sounding.has_cable else None
        starts = _curve_starts(plane or sounding, layers)
        if simpler.layers == layers - 1:
            starts = np.r_[starts, _split_starts(plane or sounding, simpler.parameters)]
        if plane:
            quick = FitRequest(plane, request.fixed, anisotropic=False)
            problem = quick.problem(quick.tied(layers))
            if request.is_plausible:
                problem = sounding.prior.constrain(problem, layers, firmness=1.0)
            scouts = solve(problem, starts, _SCOUTING)
            starts = distinct_finalists(
                expand_tied(scouts.parameters, quick.tied(layers)), scouts.cost
            )
        starts = np.r_[starts, _even_start(plane or sounding, layers)]

    if tied.all() or not sounding.has_cable:
        return _best_from(request, starts)
    # A cable's response is far from monotonic in rho_v, so that is searched once the rest is near.
    isotropic = _best_from(replace(request, anisotropic=False), starts)
    origins = isotropic.parameters[None]
    if isotropic.scatter > NOISE_MISFIT:
        origins = distinct_finalists(np.r_[origins, starts[:1]], np.arange(2.0))
        return _best_from(request, np.r_[starts, _vertical_starts(origins)])
    return _best_from(request, _vertical_starts(origins))


def _best_from(request: FitRequest, starts: Floats) -> RmtFit:
    tied = request.tied(split_parameters(starts)[0].shape[1])
    if request.is_plausible:
        sounding = request.sounding
        best = most_probable(
            request.problem(tied), sounding.prior, sounding.noise, len(tied), starts
        )
        return RmtFit(request, tied, expand_tied(best.parameters, tied))
    problem = with_anisotropy_prior(request.problem(tied))
    scouts = solve(problem, starts, _SCOUTING)
    hopeful = is_promising(scouts.cost)
    done = solve(
        problem, distinct_finalists(scouts.parameters[hopeful], scouts.cost[hopeful]), _FINISHING
    )
    return RmtFit(request, tied, expand_tied(done.parameters[done.best], tied))


def _finish_fit(fit: RmtFit) -> RmtFit:
    """Make isotropic the layers whose rho_v isn't resolved, and fit to the end."""
    if not fit.tied.all():
        fit = _refine(fit, _FINISHING)
        unseen = split_parameters(fit.resolution)[2] < LEAST_RESOLUTION
        tied = fit.tied | (unseen & fit.free[-fit.layers :])
        fit = _refine(RmtFit(fit.request, tied, expand_tied(fit.parameters, tied)), _FINISHING)
    return _refine(fit, _POLISHING if fit.scatter < _EXACT else _FINISHING)


def _refine(fit: RmtFit, effort: FitLimits) -> RmtFit:
    if fit.request.is_plausible and fit.scatter > _EXACT:
        problem = fit.layered.penalised(fit.layered.firmness)
    else:
        problem = with_anisotropy_prior(fit.problem, min(fit.scatter, 1.0))
    found = solve(problem, fit.parameters[None], effort).parameters[0]
    return replace(fit, parameters=expand_tied(found, fit.tied))


def _check_request(request: FitRequest, layers: int) -> None:
    check_unknowns(request.fixed, layers, len(request.sounding.observed), vertical=True)


# --- Where the search begins, with a rho_v for every layer


def _even_start(sounding: RmtObservations, layers: int) -> Floats:
    return with_vertical(layer_starts.even_start(sounding.curve, layers))


def _curve_starts(sounding: RmtObservations, layers: int) -> Floats:
    return with_vertical(layer_starts.curve_starts(sounding.curve, layers))


def _split_starts(sounding: RmtObservations, simpler: Floats) -> Floats:
    horizontal = np.concatenate(split_parameters(simpler)[:2])
    return with_vertical(layer_starts.split_starts(sounding.curve, horizontal))


def _vertical_starts(models: Floats) -> Floats:
    """Each model as it is, and then with one layer at a time made anisotropic."""
    by_layer = split_parameters(np.eye(models.shape[1]))[2].T[: layer_starts.MOST_PLACED]
    raised = [math.log(ratio) * by_layer for ratio in _VERTICAL_RATIOS]
    changes = np.concatenate([np.zeros_like(models[:1]), *raised])
    return np.concatenate([model + changes for model in models])


# --- The smooth model


def smooth_fit(sounding: RmtObservations, anisotropic: bool) -> RmtFit:
    """The smooth model: many thin layers, each held near the next."""
    log_depth, log_rhoa = sounding.curve
    top, bottom = log_depth[0] - math.log(_DEPTH_MARGIN), log_depth[-1] + math.log(_DEPTH_MARGIN)
    count = min(1 + math.ceil((bottom - top) / math.log(10) * _LAYERS_PER_DECADE), _MOST_BOUNDARIES)
    thickness_m = np.diff(np.exp(np.linspace(top, bottom, count)), prepend=0)
    fixed = {f"h{number}": float(value) for number, value in enumerate(thickness_m, 1)}
    request = FitRequest(sounding, fixed, anisotropic)
    tied = request.tied(count + 1)

    rho, _thickness, vertical = (part.T for part in split_parameters(np.eye(3 * count + 2)))
    priors = np.diff(rho, axis=0) / _ROUGHNESS
    if not tied.all():
        ratio = vertical - rho
        priors = np.r_[priors, np.diff(ratio, axis=0) / _ROUGHNESS, ratio / _SMOOTH_ANISOTROPY]
    start = np.full((1, 3 * count + 2), np.median(log_rhoa))
    found = solve(request.problem(tied).with_priors(priors), start, _SMOOTHING)
    return RmtFit(request, tied, expand_tied(found.parameters[0], tied))
