"""Fits an RMT sounding: with a given number of layers, as the evidence supports, or smoothly."""

import math
from collections.abc import Callable, Iterator, Mapping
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
    rounded_exp,
    with_fixed,
    with_vertical,
)
from fieldapp.methods.layers.ranges import parameter_variance
from fieldapp.methods.rmt.fit_problem import RmtObservations
from fieldapp.methods.rmt.parameters import (
    FurtherParameters,
    expand_tied,
    split_parameters,
    tie_slopes,
)
from fieldapp.methods.rmt.values import Component
from fieldapp.physics.arrays import Floats, Mask
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.inversion.fit import FitLimits, Problem, solve

# A layer whose vertical resistivity has less than this on the resolution's diagonal is isotropic.
LEAST_RESOLUTION = 0.1
# Three decades of frequency resolve no more by themselves.
MOST_AUTOMATIC_LAYERS = 7
# This stands for a permittivity of 0, which has no logarithm.
LEAST_PERMITTIVITY = 1e-12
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
    set_permittivity: float | None = None
    """That of every layer whose own isn't fixed, if the user has given one."""

    @property
    def further(self) -> FurtherParameters:
        return self.sounding.further

    def with_further(self, further: FurtherParameters) -> "FitRequest":
        return replace(self, sounding=self.sounding.with_further(further))

    def tied(self, layers: int) -> Mask:
        """The layers that are isotropic before any fit."""
        is_free = self.anisotropic and self.sounding.senses_vertical
        return np.array([not is_free and f"rhov{n + 1}" not in self.fixed for n in range(layers)])

    def problem(self, tied: Mask) -> Problem:
        return with_fixed(
            self.sounding.problem(tied), self.further.names(len(tied)), self.held(len(tied))
        )

    def held(self, layers: int) -> dict[str, float]:
        """The fixed values, and the permittivities that are set."""
        if self.set_permittivity is None:
            return dict(self.fixed)
        held = max(self.set_permittivity, LEAST_PERMITTIVITY)
        return {**{f"eps{n + 1}": held for n in range(layers)}, **self.fixed}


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
        return self.request.further.names(self.layers)

    @property
    def log_permittivities(self) -> Floats:
        """Empty unless each layer has its own."""
        return self.parameters[self.request.further.permittivities(self.layers)]

    @property
    def leading_permittivity(self) -> float:
        """That of the layer in which the data feel it most."""
        if not self.request.further.has_permittivity:
            return self.earth.permittivities[0]
        slopes = self.weighted_slopes(self.tied)[
            :, self.request.further.permittivities(self.layers)
        ]
        felt = np.linalg.norm(slopes, axis=0) / np.exp(self.log_permittivities)
        return self.earth.permittivities[int(felt.argmax())]

    @property
    def log_shifts(self) -> dict[Component, float]:
        """The static shifts, held or fitted."""
        further = self.request.further
        fitted = self.parameters[further.permittivities(self.layers).stop :].tolist()
        return {**further.log_shifts, **dict(zip(further.fitted_shifts, fitted, strict=True))}

    def with_further(self, further: FurtherParameters) -> "RmtFit":
        """The same layers with other further parameters. Those that it had keep their values."""
        had = dict(zip(self.names, self.parameters, strict=True))
        starts = further.appended_to(self.parameters[: 3 * self.layers - 1])
        pairs = zip(further.names(self.layers), starts, strict=True)
        parameters = np.array([had.get(name, start) for name, start in pairs])
        return RmtFit(self.request.with_further(further), self.tied, parameters)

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
            tuple(values.tolist()) for values in split_parameters(all_values, self.layers)
        )
        own = tuple(round(value, 10) for value in rounded_exp(self.log_permittivities))
        permittivity = own or self.request.sounding.permittivity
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
        held = self.request.held(self.layers)
        known = np.array([name in held for name in self.names])
        return np.clip(1 - parameter_variance(self.weighted_slopes(tied) * ~known, 1.0), 0, 1)

    @cached_property
    def uncertainty(self) -> Floats:
        """The standard deviation of each parameter, from the fit's slope at its minimum."""
        weighted = self.weighted_slopes(self.tied) * self.free / max(1.0, self.scatter)
        return np.sqrt(parameter_variance(weighted, PRIOR_DEVIATION) * self.free)

    def weighted_slopes(self, tied: Mask) -> Floats:
        """The Jacobian over the errors, with rho_v following rho_h in these layers."""
        return tie_slopes(self._response[1] * self.request.sounding.weights[:, None], tied)


def fit_layers(
    request: FitRequest, layers: int, should_stop: Callable[[RmtFit], bool] = lambda _fit: False
) -> RmtFit:
    """The best model with this many layers, or a simpler one at which it `should_stop`."""
    _check_request(request, layers)
    simpler = None
    for simpler in _simpler_fits(request, layers):
        if should_stop(simpler):
            return simpler
    return _finish_fit(_search(request, layers, simpler))


def fit_from(request: FitRequest, earth: EmEarth, refine: bool) -> RmtFit:
    """Take someone's model as it is, or with `refine` as the start of a fit."""
    layers, further = len(earth.rho_ohmm), request.further
    check_names(request.fixed, layers, vertical=True)
    values = earth.rho_ohmm + earth.thickness_m + earth.vertical_ohmm
    start, names = further.appended_to(np.log(values)), further.names(layers)
    if further.has_permittivity:
        permittivities = np.maximum(earth.permittivities, LEAST_PERMITTIVITY)
        start[further.permittivities(layers)] = np.log(permittivities)
    for name, value in request.held(layers).items():
        if name in names:
            start[names.index(name)] = math.log(value)
    tied = request.tied(layers) & (refine or earth.vertical_ohmm == earth.rho_ohmm)
    fit = RmtFit(request, tied, expand_tied(start, tied))
    return fit_again(fit) if refine else fit


def fit_again(fit: RmtFit) -> RmtFit:
    """Fit to the end from this model."""
    return _finish_fit(refine_fit(fit, _FINISHING))


def with_closest_layers_joined(fit: RmtFit) -> RmtFit:
    """The model without its least boundary, of whose two layers the upper one stays."""
    layers = fit.layers
    log_rho, log_thickness, log_vertical = split_parameters(fit.parameters, layers)
    lower = int(np.abs(np.diff(log_rho)).argmin()) + 1
    depth_m = np.delete(np.exp(log_thickness).cumsum(), lower - 1)
    own = fit.log_permittivities
    parts = (
        np.delete(log_rho, lower),
        np.log(np.diff(depth_m, prepend=0)),
        np.delete(log_vertical, lower),
        np.delete(own, lower) if len(own) else own,
        fit.parameters[fit.request.further.permittivities(layers).stop :],
    )
    return RmtFit(fit.request, fit.request.tied(layers - 1), np.concatenate(parts))


def fit_after(request: FitRequest, earlier: RmtFit) -> RmtFit:
    """Fit from the horizontal resistivities and the thicknesses that other data have given."""
    of_layers = with_vertical(earlier.parameters[: 2 * earlier.layers - 1])[None]
    is_isotropic = request.tied(earlier.layers).all()
    return _best_from(request, of_layers if is_isotropic else _vertical_starts(of_layers))


def fit_automatically(
    request: FitRequest,
    earlier: RmtFit | None = None,
    should_stop: Callable[[RmtFit], bool] = lambda _fit: False,
) -> RmtFit:
    """A plausible model, with as many layers as the evidence supports.

    It may start from an `earlier` fit to other data. `should_stop` is shown each model that is
    about to get a further layer.
    """
    fewest = fewest_layers(request.fixed, vertical=True)
    _check_request(request, fewest)
    quick = replace(request, sounding=request.sounding.thinned, is_plausible=True)

    def as_fit(request: FitRequest, found: LayeredFit) -> RmtFit:
        tied = request.tied(found.layers)
        return RmtFit(request, tied, expand_tied(found.parameters, tied))

    if earlier:
        first = fit_after(quick, earlier)
    else:
        first = _search(quick, fewest, [None, *_simpler_fits(quick, fewest)][-1])
    best = best_supported(
        first.layered,
        min(MOST_AUTOMATIC_LAYERS, len(request.sounding.observed) // 2),
        lambda simpler: _search(quick, simpler.layers + 1, as_fit(quick, simpler)).layered,
        lambda latest: should_stop(as_fit(quick, latest)),
    )
    return _finish_fit(as_fit(replace(request, is_plausible=True), best))


def _simpler_fits(request: FitRequest, layers: int) -> Iterator[RmtFit]:
    """Free, isotropic fits with fewer layers, built up from a half-space."""
    fit = None
    for count in range(1, min(layers, MOST_AUTOMATIC_LAYERS + 1)):
        fit = _search(replace(request, fixed={}, anisotropic=False), count, fit)
        yield fit


def _search(request: FitRequest, layers: int, simpler: RmtFit | None) -> RmtFit:
    """The best of many starts. A cable is slow, so a plane wave picks which of them it tries."""
    sounding, tied = request.sounding, request.tied(layers)
    starts = _curve_starts(sounding, layers)
    if simpler is not None:
        plane = sounding.as_plane_wave(simpler.parameters) if sounding.has_cable else None
        starts = _curve_starts(plane or sounding, layers)
        if simpler.layers == layers - 1:
            starts = np.r_[starts, _split_starts(plane or sounding, simpler)]
        if plane:
            quick = replace(request, sounding=plane, anisotropic=False)
            problem = quick.problem(quick.tied(layers))
            if request.is_plausible:
                problem = replace(sounding.prior, further=plane.further).constrain(
                    problem, layers, firmness=1.0
                )
            scouts = solve(problem, plane.further.appended_to(starts), _SCOUTING)
            scouted = expand_tied(scouts.parameters, quick.tied(layers))
            starts = distinct_finalists(scouted[:, : 3 * layers - 1], scouts.cost)
        starts = np.r_[starts, _even_start(plane or sounding, layers)]

    if tied.all() or not sounding.has_cable:
        return _best_from(request, starts)
    # A cable's response is far from monotonic in rho_v, so that is searched once the rest is near.
    isotropic = _best_from(replace(request, anisotropic=False), starts)
    origins = isotropic.parameters[None, : 3 * layers - 1]
    if isotropic.scatter > NOISE_MISFIT:
        origins = distinct_finalists(np.r_[origins, starts[:1]], np.arange(2.0))
        return _best_from(request, np.r_[starts, _vertical_starts(origins)])
    return _best_from(request, _vertical_starts(origins))


def _best_from(request: FitRequest, starts: Floats) -> RmtFit:
    """`starts` have only the layers' resistivities and thicknesses."""
    tied = request.tied((starts.shape[1] + 1) // 3)
    starts = request.further.appended_to(starts)
    if request.is_plausible:
        sounding = request.sounding
        best = most_probable(
            request.problem(tied), sounding.prior, sounding.noise, len(tied), starts
        )
        return RmtFit(request, tied, expand_tied(best.parameters, tied))
    problem = request.further.with_priors(request.problem(tied))
    scouts = solve(problem, starts, _SCOUTING)
    hopeful = is_promising(scouts.cost)
    done = solve(
        problem, distinct_finalists(scouts.parameters[hopeful], scouts.cost[hopeful]), _FINISHING
    )
    return RmtFit(request, tied, expand_tied(done.parameters[done.best], tied))


def _finish_fit(fit: RmtFit) -> RmtFit:
    """Make isotropic the layers whose rho_v isn't resolved, and fit to the end."""
    if not fit.tied.all():
        fit = refine_fit(fit, _FINISHING)
        unseen = (fit.resolution < LEAST_RESOLUTION) & fit.free
        tied = fit.tied | unseen[2 * fit.layers - 1 : 3 * fit.layers - 1]
        fit = refine_fit(RmtFit(fit.request, tied, expand_tied(fit.parameters, tied)), _FINISHING)
    return refine_fit(fit, _POLISHING if fit.scatter < _EXACT else _FINISHING)


def refine_fit(fit: RmtFit, effort: FitLimits) -> RmtFit:
    """Improve a model from where it is, with no other start."""
    if fit.request.is_plausible and fit.scatter > _EXACT:
        problem = fit.layered.penalised(fit.layered.firmness)
    else:
        problem = fit.request.further.with_priors(fit.problem, min(fit.scatter, 1.0))
    found = solve(problem, fit.parameters[None], effort).parameters[0]
    return replace(fit, parameters=expand_tied(found, fit.tied))


def _check_request(request: FitRequest, layers: int) -> None:
    check_unknowns(request.fixed, layers, len(request.sounding.observed), vertical=True)


# --- Where the search begins, with a rho_v for every layer


def _even_start(sounding: RmtObservations, layers: int) -> Floats:
    return with_vertical(layer_starts.even_start(sounding.curve, layers))


def _curve_starts(sounding: RmtObservations, layers: int) -> Floats:
    return with_vertical(layer_starts.curve_starts(sounding.curve, layers))


def _split_starts(sounding: RmtObservations, simpler: RmtFit) -> Floats:
    horizontal = simpler.parameters[: 2 * simpler.layers - 1]
    return with_vertical(layer_starts.split_starts(sounding.curve, horizontal))


def _vertical_starts(models: Floats) -> Floats:
    """Each model as it is, and then with one layer at a time made anisotropic."""
    by_layer = np.eye(models.shape[1])[-((models.shape[1] + 1) // 3) :][: layer_starts.MOST_PLACED]
    raised = [math.log(ratio) * by_layer for ratio in _VERTICAL_RATIOS]
    changes = np.concatenate([np.zeros_like(models[:1]), *raised])
    return np.concatenate([model + changes for model in models])


# --- The smooth model


def smooth_fit(layered: RmtFit) -> RmtFit:
    """The smooth model: many thin layers, each held near the next.

    It takes its permittivities and static shifts from the layered model.
    """
    further = FurtherParameters(layered.request.further.permittivity, layered.log_shifts)
    sounding = layered.request.sounding.with_further(further)
    log_depth, log_rhoa = sounding.curve
    top, bottom = log_depth[0] - math.log(_DEPTH_MARGIN), log_depth[-1] + math.log(_DEPTH_MARGIN)
    count = min(1 + math.ceil((bottom - top) / math.log(10) * _LAYERS_PER_DECADE), _MOST_BOUNDARIES)
    thickness_m = np.diff(np.exp(np.linspace(top, bottom, count)), prepend=0)
    fixed = {f"h{number}": float(value) for number, value in enumerate(thickness_m, 1)}
    if further.has_permittivity:
        top_m = np.r_[0, thickness_m.cumsum()]
        within = np.searchsorted(layered.earth.depth_m, top_m, side="right")
        by_depth = np.exp(layered.log_permittivities[within]).tolist()
        fixed |= {f"eps{number}": value for number, value in enumerate(by_depth, 1)}
    request = FitRequest(sounding, fixed, layered.request.anisotropic)
    tied = request.tied(count + 1)

    start = further.appended_to(np.full((1, 3 * count + 2), np.median(log_rhoa)))
    unit = np.eye(start.shape[1])
    rho, _thickness, vertical = (part.T for part in split_parameters(unit, count + 1))
    priors = np.diff(rho, axis=0) / _ROUGHNESS
    if not tied.all():
        ratio = vertical - rho
        priors = np.r_[priors, np.diff(ratio, axis=0) / _ROUGHNESS, ratio / _SMOOTH_ANISOTROPY]
    found = solve(request.problem(tied).with_priors(priors), start, _SMOOTHING)
    return RmtFit(request, tied, expand_tied(found.parameters[0], tied))
