"""Join the MN segments into one curve."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.methods.layers.fitting import rounded_exp
from fieldapp.methods.ves.observations import Observations
from fieldapp.methods.ves.screening import Screening
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.physics.arrays import Floats, Mask

DEFAULT_STITCH = "last"
STITCHES = (DEFAULT_STITCH, "first", "average", "none")


@dataclass(frozen=True)
class StitchedCurve:
    """The sounding curve after stitching, with one value for each AB/2, rising.

    Each spacing is that of the narrowest MN read there.
    """

    spacings: tuple[Spacing, ...] = ()
    rhoa_ohmm: tuple[float, ...] = ()

    @property
    def ab2_m(self) -> tuple[float, ...]:
        return tuple(spacing.ab2_m for spacing in self.spacings)

    def at(self, ab2_m: float) -> float | None:
        """The value at this AB/2, interpolated on log-log axes. None beyond the curve's ends."""
        if not self.spacings or not self.ab2_m[0] <= ab2_m <= self.ab2_m[-1]:
            return None
        return float(np.exp(np.interp(np.log(ab2_m), np.log(self.ab2_m), np.log(self.rhoa_ohmm))))


def middle_spacing_m(curves: Sequence[StitchedCurve]) -> float:
    """The median AB/2 of all the curves."""
    return statistics.median_high(ab2_m for curve in curves for ab2_m in curve.ab2_m)


def log_shifts(observations: Observations, screening: Screening, stitch: str) -> Floats:
    """How far each reading is moved, in ln, by one of `STITCHES` or a segment's number from 1.

    Only the part of a step that comes from the ground near M and N is scaled away. The rest is
    real, since a long MN sees another resistivity.
    """
    levels = np.append(-screening.steps[::-1].cumsum()[::-1], 0.0)
    if stitch == "none":
        return np.zeros(len(observations.error))
    if stitch == "average":
        return screening.log_shift - float(levels.mean())
    if stitch not in STITCHES and not (stitch.isdecimal() and int(stitch) > 0):
        raise UserError(
            _("Stitch by a segment's number, or by one of: {names}.", names=", ".join(STITCHES))
        )
    number = {"first": 1, "last": len(levels)}.get(stitch) or min(int(stitch), len(levels))
    return screening.log_shift - float(levels[number - 1])


def stitched_curve(observations: Observations, screening: Screening, used: Mask) -> StitchedCurve:
    """Average the stitched readings that share an AB/2.

    Inside a gate, the wide MN's reading is carried over to the narrow one through the smooth earth.
    """
    off = observations.log_rhoa - screening.log_smooth
    at_spacing: dict[float, list[int]] = {}
    for row in np.flatnonzero(used).tolist():
        at_spacing.setdefault(observations.spacings[row].ab2_m, []).append(row)
    spacings, log_rhoa = [], []
    for _ab2_m, rows in sorted(at_spacing.items()):
        narrowest = min(rows, key=lambda row: observations.segment[row])
        weights = observations.error[rows] ** -2.0
        mean_off = off[rows] @ weights / weights.sum()
        spacings.append(observations.spacings[narrowest])
        log_rhoa.append(screening.log_smooth[narrowest] + mean_off)
    return StitchedCurve(tuple(spacings), rounded_exp(np.array(log_rhoa)))
