"""The noise along a profile, with its size and correlation estimated from a fit's residual.

The noise is a white part plus a part that wanders, whose spectrum is level for long waves and
falls as a power for short ones. That covers smooth geological noise, first-order autoregression
and the random walk of a leapfrogged line. The cosine waves of such noise are nearly independent,
so a cosine transform whitens it. Distance is counted in points, as errors add up by the reading.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fieldapp.physics.arrays import Floats

# The wandering part: the powers by which its spectrum falls, from rough to smooth, its lengths in
# points, and its variance at the longest waves over that of the white part.
_POWERS = (1, 2, 6)
_LENGTHS = (0.5, 1.0, 2.0, 4.0, 8.0, 20.0, 60.0, 300.0)
_STRENGTHS = np.geomspace(2, 2e8, 13)
_WHITE_ODDS, _NEGLIGIBLE, _ROUNDING = 0.3, 1e-4, 1e-11
# A white part under this share of the shortest waves no longer shows.
_LEAST_WHITE = 0.02
# With many fitted columns, only the likeliest spectra are tried, within so many multiplications.
_MOST_WORK, _FEWEST_SPECTRA = 3e7, 8
# Up to so many points, a matrix transforms as fast as scipy, and saves its import.
_MOST_BY_MATRIX = 400


@dataclass(frozen=True, eq=False)
class ProfileNoise:
    """The noise of a profile's points, in the order of their places."""

    spectrum: Floats
    """The variance of each cosine wave, from the longest."""
    deviance: float = 0.0
    """-2 ln likelihood of the residual, less a constant. Of two fits the lower is the likelier."""
    is_white: bool = False
    """The residual gives no reason to doubt that the noise is white."""

    @cached_property
    def point_deviation(self) -> float:
        """The standard deviation of the part of a point's error that no neighbour shares."""
        return float(np.mean(1 / self.spectrum) ** -0.5)

    def whiten(self, rows: Floats) -> Floats:
        """Rows [..., point] in a form in which their noise is independent, with a variance of 1."""
        whitened: Floats = cosine_waves(rows) / np.sqrt(self.spectrum)
        return whitened


def cosine_waves(rows: Floats) -> Floats:
    """The orthonormal cosine transform of rows [..., point]."""
    if rows.shape[-1] <= _MOST_BY_MATRIX:
        return rows @ _cosines(rows.shape[-1])
    from scipy.fft import dct

    waves: Floats = dct(rows, norm="ortho")
    return waves


@lru_cache(maxsize=4)
def _cosines(points: int) -> Floats:
    angles = np.pi * np.outer(np.arange(points) + 0.5, np.arange(points)) / points
    cosines: Floats = np.cos(angles) * np.sqrt(2 / points)
    cosines[:, 0] /= np.sqrt(2)
    return cosines


def estimate_noise(
    residual: Floats, fitted: Floats, least: float, *, restricted: bool = False, spread: float = 0.0
) -> ProfileNoise:
    """The noise that a residual shows: the mean of all spectra, weighted by their likelihood.

    `fitted` has a row [point] for each curve that may still be taken off the residual, such as the
    powers of the trend. `least` is the smallest standard deviation that is believed, and is over 0.

    A fit absorbs some of the noise, above all at the wavelengths of its bodies. For ranges, put the
    bodies' derivatives among `fitted` and set `restricted`, which allows for that (restricted
    maximum likelihood). Its `deviance` doesn't compare between different `fitted`.

    With a `spread`, the usual norm of a fitted curve, it is restricted and does compare: it is the
    marginal likelihood, in which each curve costs more the better the data determine it.
    """
    points = len(residual)
    waves, basis = cosine_waves(residual), _orthonormal(cosine_waves(fitted))
    waves = waves - basis.T @ (basis @ waves)
    shapes, log_sizes, prices = _spectra(points)
    if (most := int(_MOST_WORK / (points * (len(basis) + 1) ** 2))) < len(shapes):
        rough = points * np.log(waves**2 @ (1 / shapes.T) + least**2) + log_sizes + prices
        kept = np.argsort(rough)[: max(most, _FEWEST_SPECTRA)]
        shapes, log_sizes, prices = shapes[kept], log_sizes[kept], prices[kept]
    # With the residual as the last row, the last pivot is what the fitted rows leave of it.
    size = max(float(np.linalg.norm(waves)), _ROUNDING * least)
    normal = _normal_matrices(np.vstack([basis, waves / size]), 1 / shapes)
    diagonal = np.arange(len(basis) + 1)
    normal[:, diagonal, diagonal] = normal[:, diagonal, diagonal] * (1 + _ROUNDING) + _ROUNDING**2
    pivots = np.linalg.cholesky(normal)[:, diagonal, diagonal] ** 2
    squares, pivots = pivots[:, -1] * size**2, pivots[:, :-1]
    count = max(points - len(basis), 1) if restricted or spread else points
    variances = np.maximum(squares / count, least**2)
    deviances = count * np.log(variances) + squares / variances + log_sizes + prices
    if spread:
        deviances += np.log(variances[:, None] + spread**2 * pivots).sum(axis=1)
    elif restricted:
        deviances += np.log(pivots).sum(axis=1)
    weights = np.exp((deviances.min() - deviances) / 2)
    likely = weights > _NEGLIGIBLE
    logs = np.log(variances[likely, None] * shapes[likely])
    spectrum = np.exp(weights[likely] @ logs / weights[likely].sum())
    is_white = bool(weights[log_sizes == 0].sum() > _WHITE_ODDS * weights.sum())
    return ProfileNoise(spectrum, float(deviances.min() - 2 * np.log(weights.sum())), is_white)


def _normal_matrices(basis: Floats, weights: Floats) -> Floats:
    """The products [weighting, row, row] of the basis with itself, in the quicker order."""
    if len(basis) > len(weights):
        return (basis * weights[:, None, :]) @ basis.T
    products = (basis[:, None, :] * basis).reshape(-1, basis.shape[1])
    return (weights @ products.T).reshape(len(weights), len(basis), len(basis))


def _orthonormal(rows: Floats) -> Floats:
    """Orthonormal rows with the same span. A row that the others repeat adds none."""
    sizes = np.linalg.norm(rows, axis=1, keepdims=True)
    _left, strengths, basis = np.linalg.svd(rows / np.maximum(sizes, 1e-300), full_matrices=False)
    independent: Floats = basis[strengths > 1e-8]
    return independent


@lru_cache(maxsize=4)
def _spectra(points: int) -> tuple[Floats, Floats, Floats]:
    """The spectra [spectrum, wave] that end at 1, their ln determinants, and their -2 ln odds."""
    squared = (2 * np.sin(np.pi * np.arange(points) / (2 * points))) ** 2
    wandering = [
        1 + strength / (1 + length**2 * squared) ** power
        for power in _POWERS
        for length in _LENGTHS
        for strength in _STRENGTHS
        if strength * _LEAST_WHITE < (1 + 4 * length**2) ** power
    ]
    shapes = np.array([np.ones(points), *wandering])
    shapes /= shapes[:, -1:]
    odds = np.r_[_WHITE_ODDS, np.full(len(wandering), (1 - _WHITE_ODDS) / len(wandering))]
    return shapes, np.log(shapes).sum(axis=1), -2 * np.log(odds)
