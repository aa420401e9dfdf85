"""Bodies that are short along the cable, as line currents of any phase.

Such a body draws in current from the host at its ends, so Ohm's law for endless ground doesn't fix
its phase. The fit is scored as a `GroundModel` is, so that the two can be compared.
"""

from dataclasses import dataclass

import numpy as np

from fieldapp.methods.cable.fit.normal_field import currents_over_half_space
from fieldapp.methods.cable.fit.search import ARTEFACT_CHOICE
from fieldapp.methods.cable.fit.section import GroundSection, Readings
from fieldapp.methods.cable.fit.zones import FoundBody, bodies_of
from fieldapp.physics.arrays import Floats

# The misfit's variance is within this factor of the errors', or the currents explain too little.
_WORST_EXCESS = 1.6
# The deviations of the priors of ln gain and ln rho, of a trend, and of ln depth.
_FREEDOMS, _TREND, _LN_DEPTH = (2.0, 1.0), 0.05, 0.7


@dataclass(frozen=True, eq=False)
class ShortBodies:
    """Line currents that explain a section's readings to their noise."""

    bodies: list[FoundBody]
    amplitude: Floats
    """Rows of Hy and Hz that they give."""
    score: float


def fit_short_bodies(section: GroundSection, readings: Readings) -> ShortBodies | None:
    """None unless the currents fit the readings, and every one of them stands for a body."""
    band = section.bands[0]
    if not np.array_equal(readings.offset_m, band.offset_m):
        return None
    fit = currents_over_half_space(
        readings.cable, readings.offset_m, readings.amplitude, section.host_ohmm
    )
    profile, bodies = fit.profile, bodies_of(fit)
    scale = 1 / (profile.weight.ravel()[band.known] * band.error * band.gain)
    residual = fit.residual.ravel()[band.known] * scale
    if len(bodies) != len(fit.currents) or residual @ residual > _WORST_EXCESS * len(residual):
        return None
    peaks, terms = np.hypot(*fit.currents[:, 2:].T), fit.factors[len(_FREEDOMS) :]
    of_currents = ([section.span_m / 2, _LN_DEPTH, 3 * peak, peak / 2] for peak in peaks)
    deviations = np.concatenate([_FREEDOMS, np.full(len(terms), _TREND), *of_currents])
    slopes = fit.slopes()[:, band.known] * scale * deviations[:, None]
    trends = terms[: len(profile.trends)] / _TREND
    score = residual @ residual + trends @ trends + ARTEFACT_CHOICE * (len(terms) - len(trends))
    score += np.linalg.slogdet(slopes @ slopes.T + np.eye(len(slopes)))[1]
    weight = np.where(profile.weight > 0, profile.weight, np.nan)
    return ShortBodies(bodies, (profile.weighted - fit.residual) / weight, float(score))
