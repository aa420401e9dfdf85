"""Join the MN segments into one curve."""

from dataclasses import dataclass

import numpy as np

from fieldapp.methods.ves.observations import Observations
from fieldapp.methods.ves.screening import Screening
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.physics.arrays import Mask


@dataclass(frozen=True)
class Curve:
    """One value for each AB/2, rising. Each spacing is that of the narrowest MN read there."""

    spacings: tuple[Spacing, ...] = ()
    rhoa_ohmm: tuple[float, ...] = ()

    @property
    def ab2_m(self) -> tuple[float, ...]:
        return tuple(spacing.ab2_m for spacing in self.spacings)


def stitched_curve(observations: Observations, screening: Screening, used: Mask) -> Curve:
    """Scale each segment to the last one's level, and average what shares an AB/2.

    Only the part of a step that comes from the ground near M and N is scaled away. The rest is
    real, since a long MN sees another resistivity, so inside a gate the wide MN's reading is
    carried over to the narrow one through the smooth earth.
    """
    off = observations.log_rhoa - screening.log_expected
    at_spacing: dict[float, list[int]] = {}
    for row in np.flatnonzero(used).tolist():
        at_spacing.setdefault(observations.spacings[row].ab2_m, []).append(row)
    spacings, rhoa_ohmm = [], []
    for _ab2_m, rows in sorted(at_spacing.items()):
        narrowest = min(rows, key=lambda row: observations.segment[row])
        weights = observations.error[rows] ** -2.0
        mean_off = off[rows] @ weights / weights.sum()
        spacings.append(observations.spacings[narrowest])
        # Twelve digits shed the round trip through logarithms, so that 104 stays 104.
        rhoa_ohmm.append(float(f"{np.exp(screening.log_smooth[narrowest] + mean_off):.12g}"))
    return Curve(tuple(spacings), tuple(rhoa_ohmm))
