"""What a profile would read with no anomaly under it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldapp.methods.cable import limits
from fieldapp.methods.cable.values import ReducedProfile
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.cable_ratio import half_space_fields
from fieldapp.physics.em.line_currents import AmplitudeProfile, LineCurrentFit, fit_line_currents

# The step in ln rho over which the field's change with resistivity is taken.
_RHO_STEP = 0.3
# Layers bend the field smoothly, and alike on both sides. A cubic in the distance follows that.
_TREND_DEGREE = 3
# Another profile is interpolated over a gap of no more than this many of its usual steps.
_WIDEST_GAP_STEPS = 2.5
# The field's change with ln rho is taken as straight up to this far. Beyond, it is computed anew.
_STRAIGHT_LN_RHO = 0.25
# And one restart moves ln rho by no more than this.
_LONGEST_SHIFT, _MOST_RESTARTS = 1.5, 1
_MOST_CURRENTS = 4
# Nor is it computed anew for a misfit beyond so many noises and this share, which that can't cure.
_HOPELESS_NOISES, _STRAIGHT_MISFIT = 1.5, 0.005
_HOST_RANGE_OHMM = (0.1, 1e5)
_TRIAL_OHMM, _TRIAL_PICKETS = np.geomspace(0.3, 3e4, 31), 16


def usable_amplitudes(profile: ReducedProfile) -> tuple[Floats, Floats]:
    """Distinct offsets, and rows of Hy and Hz there, with NaN for what is missing or zero."""
    amplitude = np.array([profile.hy, profile.hz], dtype=float)
    amplitude[~(np.isfinite(amplitude) & (amplitude > 0))] = np.nan
    kept = np.isfinite(amplitude).any(axis=0) & (np.abs(profile.offset_m) >= limits.ON_CABLE_M)
    offset_m, first = np.unique(profile.offset_m[kept], return_index=True)
    return offset_m, amplitude[:, kept][:, first]


def host_ohmm(profiles: Sequence[ReducedProfile]) -> float:
    """The host rock's resistivity: the median of all effective resistivities, if there are any."""
    values = np.concatenate([profile.rho_eff_ohmm for profile in profiles])
    values = values[np.isfinite(values) & (values > 0)]
    if values.size:
        return float(np.median(values))
    return best_half_space_ohmm(profile_cable(profiles[0]), *usable_amplitudes(profiles[0]))


def profile_cable(profile: ReducedProfile) -> tuple[float, float, float]:
    """The frequency, the cable's length and the profile's place along it."""
    return profile.frequency_hz, profile.source_length_m, profile.along_m


def best_half_space_ohmm(
    cable: tuple[float, float, float], offset_m: Floats, amplitude: Floats
) -> float:
    """The half-space whose amplitudes are nearest to these at any gain, to about 20 %."""
    every = slice(None, None, len(offset_m) // _TRIAL_PICKETS + 1)
    _ex, hy, hz = half_space_fields(_TRIAL_OHMM[:, None], *cable, offset_m[every])
    levels = np.log(amplitude[:, every].ravel() / (np.abs(np.hstack([hy, hz])) + 1e-30)).T
    return float(_TRIAL_OHMM[np.nansum(np.abs(levels - median_of(levels)), axis=0).argmin()])


def over_half_space(
    cable: tuple[float, float, float], offset_m: Floats, amplitude: Floats, rho_ohmm: float
) -> AmplitudeProfile:
    """The profile with a half-space's field as its normal field.

    Its gain and resistivity are left free, and so is a smooth trend that stands for layers.
    """
    trial_ohmm = rho_ohmm * np.exp([[0.0], [_RHO_STEP]])
    _ex, hy, hz = half_space_fields(trial_ohmm, *cable, offset_m)
    normal: Complexes = np.array([hy[0], hz[0]])
    by_rho = np.log(np.abs(np.array([hy[1], hz[1]]) / normal)) / _RHO_STEP
    gain = math.exp(np.nanmedian(np.log(amplitude / np.abs(normal))))
    distance = np.sqrt(np.abs(offset_m) / np.abs(offset_m).max())
    curves = np.polynomial.legendre.legvander(2 * distance - 1, _TREND_DEGREE).T
    trends = np.zeros((2 * len(curves), *normal.shape))
    trends[: len(curves), 0] = trends[len(curves) :, 1] = curves
    return AmplitudeProfile(
        offset_m, amplitude, normal * gain, np.array([np.ones_like(by_rho), by_rho]), trends
    )


def currents_over_half_space(
    cable: tuple[float, float, float], offset_m: Floats, amplitude: Floats, rho_ohmm: float
) -> LineCurrentFit:
    """Fit line currents over a half-space of the readings' own, starting from this one."""
    for _restart in range(_MOST_RESTARTS + 1):
        fit = fit_line_currents(
            over_half_space(cable, offset_m, amplitude, rho_ohmm), _MOST_CURRENTS
        )
        if (
            abs(fit.factors[1]) < _STRAIGHT_LN_RHO
            or fit.misfit > _HOPELESS_NOISES * fit.noise + _STRAIGHT_MISFIT
        ):
            break
        rho_ohmm *= math.exp(np.clip(fit.factors[1], -_LONGEST_SHIFT, _LONGEST_SHIFT))
        rho_ohmm = float(np.clip(rho_ohmm, *_HOST_RANGE_OHMM))
    return fit


def over_others(
    profile: AmplitudeProfile, others: Sequence[AmplitudeProfile], mean: bool
) -> AmplitudeProfile | None:
    """The median or the mean of profiles that were all set over the same half-space.

    It is taken of their departures from that, so neither a profile's gain nor its place along the
    cable matters. None if the others cover too few of the pickets.
    """
    departures = np.array(
        [
            at_pickets(
                profile.offset_m, other.offset_m, np.log(other.amplitude / np.abs(other.normal))
            )
            for other in others
        ]
    )
    # An anomaly biases its profile's gain, so each is levelled against the rest once more.
    apart = (departures - median_of(departures)).reshape(len(others), -1)
    departures -= median_of(apart.T)[:, None, None]
    usual = np.log(mean_of(np.exp(departures))) if mean else median_of(departures)
    amplitude = np.where(np.isfinite(usual), profile.amplitude, np.nan)
    if 2 * np.isfinite(amplitude).sum() < np.isfinite(profile.amplitude).sum():
        return None
    normal = profile.normal * np.exp(np.nan_to_num(usual))
    return replace(profile, amplitude=amplitude, normal=normal, trends=profile.trends[:0])


def at_pickets(offset_m: Floats, known_m: Floats, rows: Floats) -> Floats:
    """Rows of values at other pickets. NaN beyond their ends, and in wide gaps."""
    if np.array_equal(offset_m, known_m):
        return rows
    found = np.full((len(rows), len(offset_m)), np.nan)
    for target, row in zip(found, rows, strict=True):
        at_m, values = known_m[np.isfinite(row)], row[np.isfinite(row)]
        if len(at_m) > 1:
            gaps_m = np.diff(at_m)
            gap_m = gaps_m[np.searchsorted(at_m, offset_m).clip(1, len(gaps_m)) - 1]
            near = (gap_m <= _WIDEST_GAP_STEPS * np.median(gaps_m)) | np.isin(offset_m, at_m)
            target[near] = np.interp(offset_m[near], at_m, values, np.nan, np.nan)
    return found


def mean_of(values: Floats) -> Floats:
    """The mean along the first axis, over what is known."""
    count = np.isfinite(values).sum(axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(count > 0, count, np.nan))


def median_of(values: Floats) -> Floats:
    """As numpy's nanmedian along the first axis, which is slow and warns where nothing is known."""
    ordered, count = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    middle = np.array([np.maximum(count - 1, 0) // 2, count // 2])
    return np.asarray(np.take_along_axis(ordered, middle, axis=0).mean(axis=0))
