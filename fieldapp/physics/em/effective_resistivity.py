"""Effective resistivity beside a long cable: the half-space that gives a measured field ratio.

It is looked up in a table that is computed once for each geometry.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.cable_ratio import CablePath
from fieldapp.physics.em.layered import MU0

# The tables run from 0.01 to a million ohm m, evenly in ln rho.
_LN_RHO, _STEP = np.linspace(math.log(1e-2), math.log(1e6), 81, retstep=True)
_CUBIC = np.linalg.inv(np.vander(np.arange(4.0), increasing=True))
_NEWTON_STEPS = 3
# Geometries computed at a time, so that the work stays in the processor's cache.
_BATCH = 32
_MOST_TABLES = 20_000
_TINY = 1e-300

# Below this slope of ln ratio by ln rho, 1 % in the ratio is over 10 % in the resistivity.
_LEAST_SLOPE = 0.1
# A lower bound is the resistivity of a ratio this much smaller, as two amplitudes may err.
_RATIO_ERROR = 0.02
# A ratio this far over the ceiling is more than an error of reading.
_OVER_CEILING = 0.05


class PicketGeometry(NamedTuple):
    """A cable's frequency and length, and a receiver's place from the cable's middle."""

    frequency_hz: float
    length_m: float
    along_m: float
    offset_m: float


class InversionOutcome(Enum):
    """Whether a half-space gives the ratio, or the ratio is too high or too low for any."""

    EXACT = auto()
    AT_LEAST = auto()
    """The ratio has levelled off, and the resistivity is a lower bound."""
    TOO_HIGH = auto()
    TOO_LOW = auto()


class EffectiveResistivity(NamedTuple):
    """A half-space's resistivity, which is None if no half-space gives the ratio."""

    rho_ohmm: float | None
    outcome: InversionOutcome


_tables: dict[tuple[str, PicketGeometry], Floats] = {}


class HalfSpaceTables:
    """Hy and a `second` component, "hz" or "ex", at each of many places over every half-space."""

    def __init__(self, places: Sequence[PicketGeometry], second: str) -> None:
        # Amplitudes are alike in all four quadrants.
        folded = [PicketGeometry(hz, length, abs(x), abs(y)) for hz, length, x, y in places]
        known = {place: _tables.get((second, place)) for place in folded}
        missing = [place for place, table in known.items() if table is None]
        if len(_tables) > _MOST_TABLES:
            _tables.clear()
        for start in range(0, len(missing), _BATCH):
            batch = missing[start : start + _BATCH]
            for place, table in zip(batch, _tabulate(batch, second), strict=True):
                known[place] = _tables[second, place] = table
        self._ln = np.array([known[place] for place in folded]).reshape(-1, 2, len(_LN_RHO))

    def amplitudes(self, rho_ohmm: float) -> Floats:
        """A row per place of Hy and the second component, in SI for one ampere."""
        place = np.clip((math.log(rho_ohmm) - _LN_RHO[0]) / _STEP, 0, len(_LN_RHO) - 1)
        first = int(np.clip(place - 1, 0, len(_LN_RHO) - 4))
        weights = (place - first) ** np.arange(4) @ _CUBIC
        return np.asarray(np.exp(self._ln[:, :, first : first + 4] @ weights))

    def effective(self, rows: Sequence[int], ratios: Sequence[float]) -> list[EffectiveResistivity]:
        """The effective resistivity of each measured ratio.

        For abs(Hz/Hy), or abs(Ex/Hy) in ohms, measured at the places numbered `rows`.

        Where two half-spaces give a ratio, as beyond the cable's ends, it is the more conductive.
        """
        ln = self._ln[list(rows)]
        curves, measured = ln[:, 1] - ln[:, 0], np.log(np.array(ratios, dtype=float))
        ceiling = curves.max(axis=1)
        ln_rho, slope = _invert(curves, np.minimum(measured, ceiling))
        at_least, _slope = _invert(curves, np.minimum(measured, ceiling) - _RATIO_ERROR)
        is_level = (slope < _LEAST_SLOPE) | (measured >= ceiling)
        rho_ohmm = np.exp(np.where(is_level, at_least, ln_rho)).tolist()
        is_high, is_low = measured > ceiling + _OVER_CEILING, measured < curves[:, 0]
        return [
            EffectiveResistivity(
                None, InversionOutcome.TOO_HIGH if high else InversionOutcome.TOO_LOW
            )
            if high or low
            else EffectiveResistivity(
                rho, InversionOutcome.AT_LEAST if level else InversionOutcome.EXACT
            )
            for rho, level, high, low in zip(rho_ohmm, is_level, is_high, is_low, strict=True)
        ]


def _tabulate(places: Sequence[PicketGeometry], second: str) -> Floats:
    """The logarithms of the amplitudes, by place, component and resistivity."""
    frequency_hz, length_m, along_m, offset_m = np.array(places, dtype=float).T[:, :, None]
    log_per_m = (np.log(2 * math.pi * MU0 * frequency_hz) - _LN_RHO) / 2
    fields = CablePath(length_m, along_m, offset_m).fields(log_per_m, ("hy", second))
    ln: Floats = np.log(np.maximum(np.abs(np.stack(fields, axis=1)), _TINY))
    if second == "ex":
        ln[:, 1] += _LN_RHO
    return ln


def _invert(curves: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """The ln rho at which each curve first reaches its value, and its slope there, by a cubic."""
    after = np.maximum((curves >= targets[:, None]).argmax(axis=1), 1)
    first = np.clip(after - 2, 0, len(_LN_RHO) - 4)
    a, b, c, d = _CUBIC @ np.take_along_axis(curves, first[:, None] + np.arange(4), axis=1).T
    high = after - first
    at = high - 0.5
    for _step in range(_NEWTON_STEPS):
        slope = np.maximum(b + at * (2 * c + 3 * d * at), 1e-9)
        at = np.clip(at - (a + at * (b + at * (c + at * d)) - targets) / slope, high - 1, high)
    return _LN_RHO[first] + at * _STEP, slope / _STEP
