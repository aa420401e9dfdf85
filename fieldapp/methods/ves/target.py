"""The base that a client asks about: whether there is one, and how deep it lies."""

import logging
import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.methods.fit_options import TargetKind
from fieldapp.methods.layers.posterior import RANGE_SHARES
from fieldapp.methods.layers.results import TargetResult
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.ensemble import Ensemble, log_response
from fieldapp.methods.ves.inversion import Beliefs, VesFit, holding
from fieldapp.methods.ves.observations import LEAST_RESPONSE_OHMM
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.physics.arrays import Floats, Indices, Mask
from fieldapp.physics.dc.layered import forward_operator

_log = logging.getLogger(__name__)

SIGNS: dict[TargetKind, int] = {"resistive": 1, "conductive": -1}

# A base differs from the layer above it by at least this factor.
_CONTRAST = 2.5
# The first of several steps that add up to that must be at least this.
_STEP = 1.4
# Dry soil is often ten times as resistive as the ground under it, and wet soil a few times
# less. So within this depth, or that share of the greatest AB/2, a base needs a greater contrast.
_SOIL_M, _SOIL_SHARE = 2.5, 1 / 30
_SOIL_CONTRAST = {"resistive": 4.0, "conductive": 12.0}
# A water table is a fall by up to this factor, and usually lies within so many times that depth.
_WATER_CONTRAST, _WATER_SOILS = 4.5, 2.5
# A resistive layer over a more resistive one is part of the base, if its share of the conductance
# is under so many times the noise, or at most this. The curve then says nothing of its bottom.
_LOST_PER_NOISE, _MOST_LOST = 3.3, 0.2
# A boundary is within reach if the curve would differ by this much without it, in ln.
_VISIBLE = 0.2
# A sharp boundary between uniform layers is itself an assumption. Grading puts the middle of the
# change deeper than a fit has it, and thin beds make it shallower. No curve shows either. This is
# the mean and the deviation of the true depth over the fitted one, in ln.
_GRADING = {"resistive": (0.04, 0.09), "conductive": (0.07, 0.095)}
# Ground whose curve has less noise than this in ln is nearer to flat, sharp layers in proportion.
_ROUGH_NOISE = 0.025
# The contrast of a base that is said to be absent down to some depth.
_ABSENT_CONTRAST = 5.0
# A curve bears a depth if holding it there leaves the misfit within the standard, or within this
# factor of what it was.
_WORSE_MISFIT = 1.6
# A start with one more layer must come this much nearer to the wanted depth, in ln.
_PER_LAYER = 0.1


@dataclass(frozen=True)
class Bases:
    """The base in each earth of an ensemble, and each earth's weight."""

    ensemble: Ensemble
    kind: TargetKind
    boundary: Indices
    """Counted from 0, or -1 where the earth has no such base."""
    log_depth: Floats
    log_cover: Floats
    """The ln of the resistivity of the cover's lower half, weighted by each layer's S or T."""
    weights: Floats

    @classmethod
    def of(cls, ensemble: Ensemble, kind: TargetKind, is_graded: bool = True) -> "Bases":
        """`is_graded` allows for ground that isn't sharply layered."""
        log_rho, thickness_m, sign = ensemble.log_rho, ensemble.thickness_m, SIGNS[kind]
        count = len(log_rho)
        boundary = _base_boundaries(ensemble.beliefs, log_rho, thickness_m, kind, ensemble.noise)
        mean, deviation = _GRADING[kind]
        share = is_graded * min(ensemble.noise / _ROUGH_NOISE, 1)
        stretch = share * np.random.default_rng(0).normal(mean, deviation, count)
        is_cover = np.arange(thickness_m.shape[1]) <= np.maximum(boundary, 0)[:, None]
        depth_m = np.maximum((thickness_m * is_cover).sum(axis=1), 1e-9)
        # Over a resistive base the curve gives the cover's S, and over a conductive one its T.
        under_half_m = thickness_m.cumsum(axis=1) - depth_m[:, None] / 2
        felt = np.clip(under_half_m, 0, thickness_m) * is_cover * np.exp(-sign * log_rho[:, :-1])
        log_cover = (felt * log_rho[:, :-1]).sum(axis=1) / np.maximum(felt.sum(axis=1), 1e-300)
        log_depth, weights = np.log(depth_m) + stretch, np.full(count, 1 / count)
        return cls(ensemble, kind, boundary, log_depth, log_cover + sign * stretch, weights)

    @property
    def is_found(self) -> Mask:
        return self.boundary >= 0

    @property
    def probability(self) -> float:
        return min(float(self.weights[self.is_found].sum()), 1.0)

    def reweighted(self, factors: Floats) -> "Bases":
        weights = self.weights * factors
        return replace(self, weights=weights / weights.sum())

    def depths_m(self, shares: Floats) -> Floats:
        """These quantiles of the base's depth, among the earths that have one."""
        rows = np.flatnonzero(self.is_found)
        rows = rows[np.argsort(self.log_depth[rows], kind="stable")]
        below = np.cumsum(self.weights[rows]) - self.weights[rows] / 2
        return np.exp(np.interp(shares * self.probability, below, self.log_depth[rows]))

    def result(self) -> TargetResult:
        probability = round(self.probability, 3)
        if probability < 0.5:
            depths = {"depth_m": None, "low_m": self._absent_to_m(), "high_m": None}
        else:
            quantiles = self.depths_m(np.array([0.5, *RANGE_SHARES])).tolist()
            depths = dict(zip(("depth_m", "low_m", "high_m"), quantiles, strict=True))
        return TargetResult(kind=self.kind, probability=probability, **depths)

    def _absent_to_m(self) -> float:
        """The depth down to which a base would have shown, and few of the earths have one."""
        ensemble, step = self.ensemble, len(self.weights) // 32
        beliefs, greatest_m = ensemble.beliefs, ensemble.beliefs.observations.ab2_m.max()
        log_rho, depth_m = ensemble.log_rho[::step], ensemble.depth_m[::step]
        plain = log_response(beliefs, log_rho.T, ensemble.thickness_m[::step].T)
        tops_m = np.pad(depth_m, ((0, 0), (1, 0)))
        for trial_m in limits.DEPTH_PER_AB2 * greatest_m / 1.15 ** np.arange(60):
            above = np.take_along_axis(log_rho, (depth_m < trial_m).sum(axis=1)[:, None], axis=1)
            base = above + SIGNS[self.kind] * math.log(_ABSENT_CONTRAST)
            cut_m = np.diff(np.minimum(tops_m, trial_m), axis=1, append=trial_m)
            change = log_response(beliefs, np.hstack([log_rho, base]).T, cut_m.T) - plain
            if np.median(np.abs(change).max(axis=0)) > _VISIBLE + 2 * ensemble.noise:
                break
        # A spade settles what lies within the soil.
        in_soil = self.weights @ (self.is_found & (self.log_depth < math.log(_soil_m(beliefs))))
        if (chance := in_soil + 2 * RANGE_SHARES[0]) < self.probability:
            return float(min(trial_m, self.depths_m(np.array([chance / self.probability]))[0]))
        return float(trial_m)

    def stretched_depths_m(self) -> Floats:
        """Every earth's boundaries, stretched so that its base lies where it is taken to be."""
        depth_m = self.ensemble.depth_m
        if not self.probability:
            return depth_m
        own_m = np.take_along_axis(depth_m, self.boundary[:, None], axis=1)[:, 0]
        return depth_m * np.where(self.is_found, np.exp(self.log_depth) / own_m, 1)[:, None]

    def imposed_on(self, models: Floats, boundary: int) -> Floats:
        """Rows of parameters, changed so that the depths of this boundary spread as the bases do.

        The layer above it takes up the change, and keeps its S or its T.
        """
        layers = (models.shape[1] + 1) // 2
        thickness_m = np.exp(models[:, layers : layers + boundary + 1])
        depth_m = thickness_m.sum(axis=1)
        wanted_m = self.depths_m((depth_m.argsort().argsort() + 0.5) / len(models))
        change = np.log(np.maximum(1 + (wanted_m - depth_m) / thickness_m[:, -1], 0.2))
        changed = models.copy()
        changed[:, boundary] += SIGNS[self.kind] * change
        changed[:, layers + boundary] += change
        return changed

    def narrowing(self, spacing: Spacing) -> float:
        """The share of the range's ln(high / low) that one more reading is expected to take off.

        Each of some earths is taken for the truth in turn, and the rest are weighted by how near
        their response comes to its own.
        """
        ensemble, rows = self.ensemble, np.flatnonzero(self.is_found)
        rows = rows[np.argsort(self.log_depth[rows], kind="stable")]
        rhoa = forward_operator((spacing.electrodes,)).rough_forward(
            np.exp(ensemble.log_rho[rows].T), ensemble.thickness_m[rows].T
        )
        predicted = np.log(np.maximum(rhoa[0], LEAST_RESPONSE_OHMM))
        rng, weights = np.random.default_rng(0), self.weights[rows] / self.weights[rows].sum()
        outcomes = rng.choice(predicted, 64, p=weights) + ensemble.noise * rng.standard_normal(64)
        off = (predicted - outcomes[:, None]) / ensemble.noise
        below = np.cumsum(weights * np.exp(-off * off / 2), axis=1)
        low, high = ((below < share * below[:, -1:]).sum(axis=1) for share in RANGE_SHARES)
        now = np.ptp(np.log(self.depths_m(np.array(RANGE_SHARES))))
        after = (self.log_depth[rows[high]] - self.log_depth[rows[low]]).mean()
        return max(float(1 - after / now), 0.0) if now else 0.0


def base_boundary(fit: VesFit, kind: TargetKind) -> int | None:
    """Which boundary of a model is such a base, counted from 0."""
    log_rho, log_thickness = np.split(fit.parameters[None], [fit.layers], axis=1)
    noise = fit.layered.noise.size
    found = _base_boundaries(fit.beliefs, log_rho, np.exp(log_thickness), kind, noise)
    return int(found[0]) if found[0] >= 0 else None


def at_base(fit: VesFit, bases: Bases, depth_m: float) -> VesFit | None:
    """The model fitted again with its base at this depth. None if the curve doesn't bear that."""
    fits, bears = [], partial(_bears, fit, kind=bases.kind, depth_m=depth_m)
    if (boundary := base_boundary(fit, bases.kind)) is not None:
        start = _along_equivalence(fit, boundary, depth_m, bases.kind)
        try:
            fits.append(holding(fit, {boundary: depth_m}, start))
        except UserError as error:
            _log.debug("The fixed values leave no room for this base: %s", error)
    if fit.is_plausible and not fit.fixed and not any(map(bears, fits)):
        # Other layers may bear it, so the ensemble's earth with the nearest base is a start.
        off = np.abs(bases.log_depth - math.log(depth_m)) + _PER_LAYER * bases.ensemble.layers
        row = int(np.argmin(np.where(bases.is_found, off, np.inf)))
        other = replace(fit, parameters=bases.ensemble.parameters(row))
        fits = [holding(other, {int(bases.boundary[row]): depth_m})] if bases.is_found[row] else []
    return next(filter(bears, fits), None)


def _bears(free: VesFit, held: VesFit, kind: TargetKind, depth_m: float) -> bool:
    """A boundary that the curve doesn't see fits at any depth, so it must be the base itself."""
    boundary = base_boundary(held, kind)
    if boundary is None or not math.isclose(held.earth.depth_m[boundary], depth_m, rel_tol=1e-6):
        return False
    allowed_pct = min(_WORSE_MISFIT * free.misfit_pct, free.misfit_pct + limits.MISFIT_PCT)
    return held.misfit_pct <= max(limits.MISFIT_PCT, allowed_pct)


def _along_equivalence(fit: VesFit, boundary: int, depth_m: float, kind: TargetKind) -> Floats:
    """A start whose layer over the base reaches about that depth, with the same S or T."""
    start, earth = fit.parameters.copy(), fit.earth
    thickness_m = earth.thickness_m[boundary]
    change = math.log(max(1 + (depth_m - earth.depth_m[boundary]) / thickness_m, 0.2))
    start[[boundary, fit.layers + boundary]] += SIGNS[kind] * change, change
    return start[None]


def _soil_m(beliefs: Beliefs) -> float:
    return min(_SOIL_M, _SOIL_SHARE * float(beliefs.observations.ab2_m.max()))


def _base_boundaries(
    beliefs: Beliefs, log_rho: Floats, thickness_m: Floats, kind: TargetKind, noise: float
) -> Indices:
    """Each earth's deepest boundary within reach across which the resistivity rises, or falls.

    All that lies under it, as far as the curve sees, must be as different from the layer above.
    Failing that, the base is where the change begins that takes several steps to grow so large.
    """
    count, layers = log_rho.shape
    whole = log_response(beliefs, log_rho.T, thickness_m.T)
    soils = thickness_m.cumsum(axis=1) / _soil_m(beliefs)
    may_be_water = (soils < _WATER_SOILS) & (kind == "conductive")
    least = np.log(
        np.select([soils < 1, may_be_water], [_SOIL_CONTRAST[kind], _WATER_CONTRAST], _CONTRAST)
    )
    signed = SIGNS[kind] * log_rho
    sharp, gradual, is_seen = np.full(count, -1), np.full(count, -1), np.zeros(count, dtype=bool)
    conductance_s = (thickness_m * np.exp(-log_rho[:, :-1])).cumsum(axis=1)
    lost_share = min(_LOST_PER_NOISE * noise, _MOST_LOST) * (kind == "resistive")
    deepest = weakest = signed[:, -1]
    for boundary in range(layers - 2, -1, -1):
        without = log_response(beliefs, log_rho.T[: boundary + 1], thickness_m.T[:boundary])
        is_seen |= np.abs(whole - without).max(axis=0) > _VISIBLE
        above, needed = signed[:, boundary], least[:, boundary]
        of_deeper_s = conductance_s[np.arange(count), sharp]
        is_first = (sharp < 0) | (conductance_s[:, boundary] > (1 - lost_share) * of_deeper_s)
        sharp[is_seen & is_first & (weakest - above > needed)] = boundary
        is_step = (weakest - above > math.log(_STEP)) & (deepest - above > needed)
        gradual[is_seen & (gradual < 0) & is_step] = boundary
        deepest = np.where(is_seen, deepest, above)
        weakest = np.where(is_seen, np.minimum(weakest, above), above)
    return np.where(sharp < 0, gradual, sharp)
