"""Buried line currents, found in the amplitudes of Hy and Hz along a profile.

With z down, a current against the cable's at (y0, z0) adds Hy = -a z0 / r^2 and
Hz = -a (y - y0) / r^2, where a is the current over 2 pi. Currents are added one at a time for as
long as each explains more than noise, a lone spike or a step in the cable's current would.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats, Mask
from fieldapp.physics.scatter import robust_deviation

# No reading is trusted to better than this share of itself.
_LEAST_NOISE = 0.001
# A feature must lower chi-squared by this much. The best of all trials on pure noise gives 10-20.
_SIGNIFICANT = 36.0
# A smooth term of the normal field is expected to stay within about this share.
_TREND = 0.05
# A current's phase is drawn towards the cable's, as if by a reading this many radians uncertain.
_PHASE_RADIANS = 0.5
# Shallower than this share of a picket step, a current is seen at one picket only.
_SHALLOWEST_STEPS = 0.3
# Deeper than this share of the profile's length, it can't be told from the normal field.
_DEEPEST_SHARE = 0.4
# Two currents that are nearer than this share of their depth are one body.
_RESOLVED_DEPTHS = 0.8
# A current within this share of its depth from the cable looks like the host's own return current.
_UNDER_CABLE_DEPTHS = 0.4
# A feature is fitted only if its first guess already gains this share of what is significant.
_PROMISING = 0.6
# With this share of the field unexplained, an anomaly may have turned Hz over.
_STRONG_MISFIT = 0.1
# Second differences beyond this many deviations are spikes, and no noise.
_CALM_DEVIATIONS = 3.5
_MISFIT_PER_NOISE = 3
# A further current takes four readings, and as many must be left to judge it by.
_SPARE_READINGS = 8
_MOST_FEATURES = 8
_MOST_TRIAL_PLACES = 120
_TRIAL_DEPTHS = 7
_MOST_ITERATIONS = 30


@dataclass(frozen=True)
class AmplitudeProfile:
    """The amplitudes that were read along a profile, with the normal field that is expected.

    Rows are Hy and Hz, and columns are pickets in rising order.
    """

    offset_m: Floats
    amplitude: Floats
    """NaN where it is missing."""
    normal: Complexes
    """The expected field, at about the readings' gain."""
    freedoms: Floats
    """Ways in which the logarithm of the normal amplitude may change, along the first axis."""
    trends: Floats
    """More such ways, each of which stays small."""

    @cached_property
    def step_m(self) -> float:
        return float(np.median(np.diff(self.offset_m)))

    @cached_property
    def depths_m(self) -> tuple[float, float]:
        """The range in which a current is sought."""
        least_m = _SHALLOWEST_STEPS * self.step_m
        return least_m, max(_DEEPEST_SHARE * float(np.ptp(self.offset_m)), 2 * least_m)

    @cached_property
    def weight(self) -> Floats:
        """The weight of each reading in the fit, and zero for a missing one.

        Noise is a share of a reading, except where an anomaly all but cancels the field.
        """
        return np.nan_to_num(1 / np.maximum(self.amplitude, np.abs(self.normal) / 2))

    @cached_property
    def weighted(self) -> Floats:
        return np.nan_to_num(self.amplitude) * self.weight

    @cached_property
    def signs(self) -> Floats:
        """The cable's Hy is negative on both sides, and its Hz has the sign of the offset."""
        return np.array([-np.ones_like(self.offset_m), np.where(self.offset_m < 0, -1.0, 1.0)])


@dataclass(frozen=True)
class LineCurrentFit:
    """A model of a profile, as the normal field and buried currents, with its misfit."""

    profile: AmplitudeProfile
    carrier: Complexes
    """The normal field, with its phases or with its signs alone."""
    terms: Floats
    """The profile's freedoms and trends, then the spikes and steps that were found."""
    factors: Floats
    currents: Floats
    """A row for each: offset, ln depth, and the real and imaginary parts of `a` over depth."""

    @cached_property
    def _parts(self) -> tuple[Complexes, Complexes, Floats]:
        offset_m, depth_m = self.currents[:, :1], np.exp(self.currents[:, 1:2])
        shapes = 1 / (1 - 1j * (self.profile.offset_m - offset_m) / depth_m)
        peaks = self.currents[:, 2] + 1j * self.currents[:, 3]
        field = self.carrier - np.array([peaks @ shapes.real, peaks @ shapes.imag])
        logs = (self.factors @ self.terms.reshape(len(self.terms), -1)).reshape(field.shape)
        return shapes, field, np.exp(np.minimum(logs, 20))

    @property
    def normal_amplitude(self) -> Floats:
        return np.abs(self.carrier) * self._parts[2]

    def amplitude_without(self, index: int) -> Floats:
        """What would be read if one of the currents weren't there."""
        rest = replace(self, currents=np.delete(self.currents, index, axis=0))
        return np.abs(rest._parts[1]) * self._parts[2]

    @cached_property
    def residual(self) -> Floats:
        _shapes, field, scale = self._parts
        return self.profile.weighted - np.abs(field) * scale * self.profile.weight

    @cached_property
    def noise(self) -> float:
        """The noise as a share of a reading, from second differences.

        They are blind to what is left of an anomaly.
        """
        known = np.where(self.profile.weight > 0, self.residual, np.nan)
        rough = np.abs(np.diff(known, 2)).ravel()
        rough = rough[np.isfinite(rough)]
        if not rough.size:
            return max(_LEAST_NOISE, float(np.abs(self.residual).max()))
        typical = robust_deviation(rough)
        calm = rough[rough <= _CALM_DEVIATIONS * typical]
        # A second difference has 1 + 4 + 1 times the variance of a reading.
        return max(_LEAST_NOISE, math.sqrt(float(calm @ calm) / len(calm) / 6))

    @property
    def misfit(self) -> float:
        """The RMS residual for each degree of freedom, as a share of a reading."""
        free = int(np.count_nonzero(self.profile.weight)) - len(self.factors) - self.currents.size
        return math.sqrt(float((self.residual**2).sum()) / max(free, 1))

    @property
    def working_noise(self) -> float:
        """The noise that the next fit assumes.

        While much is unexplained, the trends are held as firmly as if some of it were noise.
        """
        return max(self.noise, self.misfit / _MISFIT_PER_NOISE)

    @cached_property
    def sensitivity(self) -> Complexes:
        """How each weighted amplitude responds to an added field.

        A small added field changes the weighted amplitude by the real part of its product.
        """
        _shapes, field, scale = self._parts
        return np.asarray(field.conj() / (np.abs(field) + 1e-30) * scale * self.profile.weight)

    @property
    def values(self) -> Floats:
        """The parameters of the fit: the factors, and then the currents."""
        return np.concatenate([self.factors, self.currents.ravel()])

    def slopes(self) -> Floats:
        """The derivatives of the weighted amplitudes, a row for each of `values`."""
        shapes, _field, _scale = self._parts
        rows = [self.terms * (self.profile.weighted - self.residual)]
        for shape, (_offset_m, ln_depth, real, imaginary) in zip(
            shapes, self.currents.tolist(), strict=True
        ):
            moved = np.array([-1j * shape**2 / math.exp(ln_depth), shape - shape**2, shape, shape])
            by = np.array([*[real + 1j * imaginary] * 2, 1, 1j])[:, None, None]
            rows.append(-np.stack([moved.real, moved.imag], 1) * (by * self.sensitivity).real)
        return np.concatenate(rows).reshape(-1, self.residual.size)

    def stiffness(self, noise: float) -> Floats:
        """How strongly each of `values` is drawn to zero."""
        weights, first = np.zeros(len(self.values)), len(self.profile.freedoms)
        weights[first : first + len(self.profile.trends)] = noise / _TREND
        peaks = np.hypot(self.currents[:, 2], self.currents[:, 3]) + 1e-30
        weights[len(self.factors) + 3 :: 4] = noise / _PHASE_RADIANS / peaks
        return weights**2

    def cost(self, stiffness: Floats) -> float:
        return float((self.residual**2).sum() + stiffness @ self.values**2)

    def moved(self, change: Floats) -> "LineCurrentFit":
        """The fit with `change` added to its `values`, and its currents kept within bounds."""
        values, count, profile = self.values + change, len(self.factors), self.profile
        currents, reach_m = values[count:].reshape(-1, 4), profile.depths_m[1]
        ends_m = profile.offset_m[0] - reach_m, profile.offset_m[-1] + reach_m
        currents[:, 0] = currents[:, 0].clip(*ends_m)
        currents[:, 1] = currents[:, 1].clip(*np.log(profile.depths_m))
        return LineCurrentFit(profile, self.carrier, self.terms, values[:count], currents)


def _fit_normal_field(profile: AmplitudeProfile) -> LineCurrentFit:
    """Fit the profile with no currents."""
    terms = np.concatenate([profile.freedoms, profile.trends])
    start = LineCurrentFit(profile, profile.normal, terms, np.zeros(len(terms)), np.empty((0, 4)))
    return _refine_fit(start, start.working_noise)


def fit_line_currents(profile: AmplitudeProfile, most: int = _MOST_FEATURES) -> LineCurrentFit:
    """Find the buried currents that explain a profile, with at most `most` features.

    A feature that is lost in the misfit of the next one is kept until that has been tried.
    """
    best = last = _fit_normal_field(profile)
    for _feature in range(most):
        if np.count_nonzero(profile.weight) < len(last.values) + _SPARE_READINGS:
            break
        noise = last.working_noise
        trials = [_refine_fit(start, noise) for start in _starts(last)]
        trials = [candidate for candidate in trials if _are_resolved(candidate)]
        if not trials:
            break
        trial = min(trials, key=lambda candidate: candidate.cost(candidate.stiffness(noise)))
        gain = last.cost(last.stiffness(noise)) - trial.cost(trial.stiffness(noise))
        if gain >= _SIGNIFICANT * max(trial.noise, min(trial.misfit, 2 * trial.noise)) ** 2:
            best = trial
        elif last is not best or gain < _SIGNIFICANT * trial.noise**2:
            break
        last = trial
    return _prune_currents(_refine_fit(best, best.noise)) if len(best.currents) else best


def _prune_currents(fit: LineCurrentFit) -> LineCurrentFit:
    """Remove any current that was needed only until the later ones were found."""
    if len(fit.currents) < 2:
        return fit
    noise = fit.noise
    trials = [
        _refine_fit(start, noise)
        for index in range(len(fit.currents))
        for start in _with_carriers(fit, np.delete(fit.currents, index, axis=0))
    ]
    costs = {
        candidate.cost(candidate.stiffness(noise)): candidate
        for candidate in trials
        if _are_resolved(candidate)
    }
    allowed = fit.cost(fit.stiffness(noise)) + _SIGNIFICANT * noise**2
    return _prune_currents(costs[min(costs)]) if costs and min(costs) < allowed else fit


def _with_carriers(fit: LineCurrentFit, currents: Floats) -> Iterator[LineCurrentFit]:
    """The earth's return current may keep its own phase, or follow that of the field around it."""
    profile = fit.profile
    yield replace(fit, carrier=profile.normal, currents=currents)
    signed = (np.abs(profile.normal) * profile.signs).astype(complex)
    yield replace(fit, carrier=signed, currents=currents * [1, 1, 1, 0])


def _are_resolved(fit: LineCurrentFit) -> bool:
    """Whether the currents can be told from one another, and from the host."""
    places = fit.currents[:, 0] + 1j * np.exp(fit.currents[:, 1])
    apart = np.abs(places[:, None] - places) / np.maximum(places.imag[:, None], places.imag)
    return bool(
        (apart + np.eye(len(places)) >= _RESOLVED_DEPTHS).all()
        and _is_aside(fit.profile, places.real, places.imag).all()
    )


def _is_aside(profile: AmplitudeProfile, offset_m: Floats, depth_m: Floats) -> Mask:
    """Neither under the cable, nor nearer to it than to the first picket."""
    gap_m = np.abs(profile.offset_m).min() / 2
    return np.asarray(np.abs(offset_m) >= np.maximum(_UNDER_CABLE_DEPTHS * depth_m, gap_m))


def _refine_fit(fit: LineCurrentFit, noise: float) -> LineCurrentFit:
    """Levenberg-Marquardt, written out since scipy's overhead is several times the work here."""
    damping = 1e-4
    for _iteration in range(_MOST_ITERATIONS):
        slopes, stiffness = fit.slopes(), fit.stiffness(noise)
        curvature = slopes @ slopes.T + np.diag(stiffness)
        downhill = slopes @ fit.residual.ravel() - stiffness * fit.values
        cost, diagonal = fit.cost(stiffness), np.diag(curvature.diagonal() + 1e-20)
        while True:
            change = np.linalg.solve(curvature + damping * diagonal, downhill)
            trial = fit.moved(np.asarray(change, dtype=float))
            if (gain := cost - trial.cost(stiffness)) >= 0:
                break
            if (damping := damping * 10) > 1e3:
                return fit
        fit, damping = trial, max(damping / 10, 1e-7)
        if gain < 2e-3 * cost + 0.05 * _LEAST_NOISE**2:
            break
    return fit


def _starts(fit: LineCurrentFit) -> Iterator[LineCurrentFit]:
    """The fit with one more feature, in each of the ways that look promising."""
    profile = fit.profile
    at_m, depth_m = _trial_places_m(profile)
    if not len(at_m):
        return
    across = (profile.offset_m - at_m[:, None]) / depth_m[:, None]
    bell = -1 / (1 + across**2)
    effects = np.stack([bell, bell * across], 1) * fit.sensitivity.real
    absorbed, artefacts = _absorbed_space(fit), _spikes_and_steps(fit)
    index, peak, gain = _best_of(effects, fit, absorbed)
    which, _size, artefact_gain = _best_of(artefacts * (profile.weight > 0), fit, absorbed)
    if max(gain, artefact_gain) < _PROMISING * _SIGNIFICANT * fit.noise**2:
        return
    if artefact_gain > gain / 2:
        terms = np.concatenate([fit.terms, artefacts[which : which + 1]])
        yield replace(fit, terms=terms, factors=np.append(fit.factors, 0.0))
    guesses = [(at_m[index], depth_m[index], peak)]
    # A strong anomaly can turn Hz over, which misleads the search above. It seldom turns Hy.
    match, size = effects[:, 0] @ fit.residual[0], (effects[:, 0] ** 2).sum(axis=1) + 1e-30
    other = int(np.argmax(match**2 / size))
    if abs(at_m[other] - at_m[index]) > profile.step_m or fit.misfit > _STRONG_MISFIT:
        guesses.append((at_m[other], depth_m[other], match[other] / size[other]))
    for offset_m, guess_m, size_guess in guesses:
        added = [offset_m, math.log(guess_m), size_guess, 0]
        yield from _with_carriers(fit, np.vstack([fit.currents, added]))


def _trial_places_m(profile: AmplitudeProfile) -> tuple[Floats, Floats]:
    """The offsets and depths at which a new current is tried."""
    count = min(len(profile.offset_m), _MOST_TRIAL_PLACES)
    places_m = np.linspace(profile.offset_m[0], profile.offset_m[-1], count)
    depths_m = np.geomspace(2 * profile.depths_m[0], profile.depths_m[1] / 2, _TRIAL_DEPTHS)
    at_m, depth_m = np.tile(places_m, _TRIAL_DEPTHS), np.repeat(depths_m, count)
    aside = _is_aside(profile, at_m, 2 * depth_m)
    return at_m[aside], depth_m[aside]


def _absorbed_space(fit: LineCurrentFit) -> Floats:
    """Rows that span what the fit's own values can take up of any new effect."""
    slopes = fit.slopes()
    curvature = slopes @ slopes.T + np.diag(fit.stiffness(fit.noise))
    curvature += np.diag(1e-9 * curvature.diagonal() + 1e-20)
    return np.asarray(np.linalg.solve(np.linalg.cholesky(curvature), slopes), dtype=float)


def _best_of(effects: Floats, fit: LineCurrentFit, absorbed: Floats) -> tuple[int, float, float]:
    """Which effect lowers the cost most once all else has adjusted, its size, and the gain."""
    rows = effects.reshape(len(effects), -1)
    whole = np.einsum("ij,ij->i", rows, rows)
    unabsorbed = np.maximum(whole - ((rows @ absorbed.T) ** 2).sum(axis=1), 1e-6 * whole) + 1e-30
    match = rows @ fit.residual.ravel()
    index = int(np.argmax(match**2 / unabsorbed))
    return index, match[index] / unabsorbed[index], match[index] ** 2 / unabsorbed[index]


def _spikes_and_steps(fit: LineCurrentFit) -> Floats:
    """A spike in the worst reading or in both at its picket, and a step after any picket."""
    count = len(fit.profile.offset_m)
    artefacts = np.zeros((count + 1, 2, count))
    component, picket = divmod(int(np.argmax(np.abs(fit.residual))), count)
    artefacts[0, component, picket] = artefacts[1, :, picket] = 1
    artefacts[2:] = np.tri(count - 1, count)[:, None]
    return artefacts


# The names in release 0.1.
Profile = AmplitudeProfile
Fitted = LineCurrentFit
fitted_currents = fit_line_currents
