"""The noise of a sounding on real ground, whose size is estimated from the sounding itself.

One part is each reading's own. Another is shared by neighbouring readings, since they cross the
same uneven ground, and by readings with the same electrodes. No layered earth explains either.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldapp.physics.arrays import Floats, Indices
from fieldapp.physics.inversion.sampling import log_sum_exp

# The sizes of a reading's own noise that are thought of, in ln. The least is a table's rounding.
_OWN = np.geomspace(0.003, 0.3, 12)
# The shared noise over that, and how probable each ratio is before any data.
_SHARED_RATIOS, _RATIO_CHANCES = np.array([0, 1, 2.5, 6]), np.array([0.15, 0.3, 0.35, 0.2])
# Shared noise beyond this size is ever less probable, or it would explain any missing layer.
_USUAL_SHARED, _SHARED_DEVIATION = 0.06, 0.4
# Readings share their noise over this distance, in the ln of the spacing or of the skin depth.
_CORRELATION_LENGTH = 0.55
# The variance that the readings of one segment share, against that shared by neighbours.
_SEGMENT_SHARE = 0.3
# A range allows for at least this share of the stated errors, or for this much in ln.
_LEAST_SHARE, _LEAST_FOR_RANGES = 1 / 3, 0.01


@dataclass(frozen=True)
class NoiseModel:
    """Every size of the noise that is thought possible, with its prior probability.

    `rotation` turns residuals into independent ones. Their variances have a row for each size.
    """

    rotation: Floats
    precisions: Floats
    """One over each variance."""
    log_weights: Floats
    """The ln of each size's prior probability, times its normal density at zero."""
    sizes: Floats
    """For each size, the deviation in ln of a usual reading, of its shared part, and of its own."""
    stated: float
    """The stated error of a usual reading."""

    @classmethod
    def of(
        cls,
        error: Floats,
        log_position: Floats,
        segment: Indices | None = None,
        series: Indices | None = None,
        unit: Floats | float = 1.0,
    ) -> "NoiseModel":
        """The noise of rows with these stated errors, of which only the proportions count.

        Rows of one `segment` share a step. Rows of different `series`, such as an amplitude and a
        phase, share nothing. `unit` is how far a row moves when the resistivity is off by 1 in ln.
        """
        distance = math.sqrt(3) * np.abs(log_position[:, None] - log_position) / _CORRELATION_LENGTH
        shared = (1 + distance) * np.exp(-distance)  # Matern's function of order 3/2.
        if segment is not None:
            shared += _SEGMENT_SHARE * ((segment[:, None] == segment) - shared)
        if series is not None:
            shared *= series[:, None] == series
        stated = float(np.median(error / unit))
        relative = error / stated
        strengths, directions = np.linalg.eigh(shared * np.outer(unit / relative, unit / relative))

        own, together = np.repeat(_OWN, len(_SHARED_RATIOS)), np.outer(_OWN, _SHARED_RATIOS).ravel()
        excess = np.log(np.maximum(together / _USUAL_SHARED, 1)) / _SHARED_DEVIATION
        log_prior = np.log(np.tile(_RATIO_CHANCES, len(_OWN))) - excess**2 / 2
        variances = own[:, None] ** 2 + together[:, None] ** 2 * np.maximum(strengths, 0)
        log_weights = log_prior - np.log(variances).sum(axis=1) / 2 - np.log(relative).sum()
        kept = excess < 4
        sizes = np.column_stack([np.hypot(own, together), together, own])
        return cls(
            directions.T / relative, 1 / variances[kept], log_weights[kept], sizes[kept], stated
        )

    @cached_property
    def cautious(self) -> "NoiseModel":
        """The model for ranges, in which a curve far better than its errors has been lucky."""
        kept = self.sizes[:, 2] >= min(_LEAST_SHARE * self.stated, _LEAST_FOR_RANGES)
        return NoiseModel(
            self.rotation,
            self.precisions[kept],
            self.log_weights[kept],
            self.sizes[kept],
            self.stated,
        )

    def log_likelihood(self, residuals: Floats) -> Floats:
        """The ln likelihood of each column of residuals, whatever the noise's size."""
        return log_sum_exp(self._by_size(residuals))

    def mean_size(self, residuals: Floats) -> float:
        """The standard deviation of a usual reading that these columns of residuals suggest."""
        by_size = self._by_size(residuals)
        return float((self.sizes[:, 0] @ np.exp(by_size - log_sum_exp(by_size))).mean())

    def _by_size(self, residuals: Floats) -> Floats:
        independent = self.rotation @ residuals
        return self.log_weights[:, None] + self.precisions @ (-0.5 * independent * independent)

    def estimate(
        self, residuals: Floats, jacobian: Floats, prior_rows: Floats, prior_residuals: Floats
    ) -> "NoiseEstimate":
        """Integrate over the models near a fitted one, in which the response is taken as linear.

        The prior is given as further rows of the Jacobian and of the residuals, with unit errors.
        """
        misfit, slopes = self.rotation @ residuals, self.rotation @ jacobian
        weighted = slopes.T * self.precisions[:, None, :]
        normal = weighted @ slopes + prior_rows.T @ prior_rows
        gradient = weighted @ misfit + prior_residuals @ prior_rows
        gain = (gradient * np.linalg.solve(normal, gradient[:, :, None])[:, :, 0]).sum(axis=1)
        cost = self.precisions @ misfit**2 + prior_residuals @ prior_residuals - gain
        by_size = self.log_weights - (cost + np.linalg.slogdet(normal).logabsdet) / 2
        log_evidence = float(log_sum_exp(by_size))
        chances = np.exp(by_size - log_evidence)
        whitening = self.rotation / np.sqrt(chances @ (1 / self.precisions))[:, None]
        size, shared, own = (chances @ self.sizes).tolist()
        return NoiseEstimate(log_evidence, size, shared, own, whitening)


@dataclass(frozen=True)
class NoiseEstimate:
    """What a fit's residuals say of the noise, and of the fit."""

    log_evidence: float
    """How probable the data are with this number of layers, up to a constant."""
    size: float
    """The standard deviation of a usual reading, in ln."""
    shared: float
    """The same of the part that it shares with its neighbours."""
    own: float
    whitening: Floats
    """The matrix that turns residuals into independent ones of unit error."""
