"""An electric line that acts as a filter, as dry electrodes or an ungrounded wire make it.

A filter keeps resistivity and phase consistent with each other, so each line looks sound. But over
any layers the admittance H/E is a constant plus a sum of a / (b + iw), with no a or b negative
(Parker, 1980). A curve that is no such sum, and becomes one once a filter is undone, is filtered.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fieldapp.methods.rmt.values import LineReading
from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import LIGHT_M_PER_S, MU0, skin_depth_m

_FEWEST_LINES = 4
# A low-pass filter that can be told from ground takes some phase under the first. A high-pass one
# looks just like a pipe until it takes one over the second.
_LOW_PHASE_DEG, _HIGH_PHASE_DEG = 38.0, 93.0
# Skin depths from a cable beyond which its field is near enough to a plane wave, and the share by
# which it may still differ at one skin depth.
_PLANE_SKIN_DEPTHS, _SOURCE_EFFECT = 10.0, 0.4
# Displacement currents may add this permittivity's worth to the admittance. That of water is 80,
# but wet ground conducts too well for it to matter.
_PERMITTIVITY = 20.0
# The share by which calibration may bend a curve. Its level doesn't matter here.
_ERROR_FLOOR = 0.005
# Misfits, as the root mean square in standard errors. Layers must miss by the first, and by so
# many times what is left once the filter is undone. Beyond the last, uneven ground is no rival.
_POOR_MISFIT, _GAIN, _SURE_MISFIT = 1.5, 2.5, 6.0
_POLES, _CORNERS = 40, 24
# A contact and a cable's capacitance make a filter of the first order, and a preamplifier may add
# to it. These are the denominators, in i f over the corner's frequency.
_FILTERS = ((1, 1), (1, math.sqrt(2), 1))


class RollOff(NamedTuple):
    """A filter in an electric line.

    Layers can mimic the rest of it, so its corner is not known, and it can't be corrected for.
    """

    is_sure: bool
    is_low_pass: bool


def find_roll_off(lines: Sequence[LineReading]) -> RollOff | None:
    """The filter that one component's curve needs, if it needs any."""
    rows = [
        (datum.line.frequency_hz, log_rhoa, phase_rad, datum.values.error_pct or 0, depths)
        for datum in lines
        if (log_rhoa := datum.log_rhoa) is not None
        and (phase_rad := datum.phase_rad) is not None
        and (depths := _skin_depths(datum)) > _PLANE_SKIN_DEPTHS
    ]
    if len(rows) < _FEWEST_LINES:
        return None
    frequency_hz, log_rhoa_ohmm, phases_rad, errors_pct, skin_depths = np.array(sorted(rows)).T
    phases_deg = np.degrees(phases_rad)
    is_low_pass = bool(phases_deg[-1] < _LOW_PHASE_DEG)
    if not is_low_pass and phases_deg[0] < _HIGH_PHASE_DEG:
        return None
    admittance = np.exp(-log_rhoa_ohmm / 2 - 1j * phases_rad) / np.sqrt(
        2 * np.pi * frequency_hz * MU0
    )
    errors = np.hypot(np.maximum(errors_pct / 100, _ERROR_FLOOR), _SOURCE_EFFECT / skin_depths)
    unfiltered = _layered_misfit(frequency_hz, admittance, errors)
    if unfiltered < _POOR_MISFIT:
        return None
    corners_hz = np.geomspace(frequency_hz[0] / 5, frequency_hz[-1] * 5, _CORNERS)
    ratios = (1j * frequency_hz / corners_hz[:, None]) ** (1 if is_low_pass else -1)
    is_explained = any(
        _layered_misfit(frequency_hz, admittance / np.polyval(terms, ratio), errors)
        < unfiltered / _GAIN
        for terms in _FILTERS
        for ratio in (ratios[::-1] if is_low_pass else ratios)
    )
    return RollOff(unfiltered > _SURE_MISFIT, is_low_pass) if is_explained else None


def _skin_depths(datum: LineReading) -> float:
    if datum.line.cable is None:
        return math.inf
    return datum.line.cable.nearest_m / skin_depth_m(
        datum.line.frequency_hz, datum.values.rhoa_ohmm or 0
    )


def _layered_misfit(frequency_hz: Floats, admittance: Complexes, errors: Floats) -> float:
    """How far the admittance is from the nearest that any layers give."""
    from scipy.optimize import nnls

    poles_hz = np.r_[0, np.geomspace(frequency_hz[0] / 30, frequency_hz[-1] * 30, _POLES)]
    terms = np.c_[1 / (poles_hz + 1j * frequency_hz[:, None]), np.ones(len(frequency_hz))]
    # A layer's capacitance is its permittivity times its thickness, which the waves must cross.
    omega = 2 * np.pi * frequency_hz
    depth_m = float(np.min(1 / abs(admittance) / omega / MU0))
    displaced = 1j * omega * _PERMITTIVITY * depth_m / (MU0 * LIGHT_M_PER_S**2)
    weights = 1 / admittance / errors
    design = terms * weights[:, None]
    design /= np.linalg.norm(design, axis=0)
    wanted = (admittance - np.outer([0, 0.25, 0.5, 1], displaced)) * weights
    stacked = np.vstack([design.real, design.imag])
    least = min(nnls(stacked, np.r_[each.real, each.imag], maxiter=5000)[1] for each in wanted)
    return float(least) / math.sqrt(len(stacked))
