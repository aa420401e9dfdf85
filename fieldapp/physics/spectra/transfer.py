"""Transfer functions and polarisation from the cross-spectra of lines.

A line's products are the Hermitian matrix of X_i conj(X_j) over its channels.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.spectra.lines import DETECTION_RATIO

# Products are summed in single precision, so a smaller share of a power is rounding.
_ROUNDING = 1e-7
# A part whose residual is this many times the median one is disturbed.
_DISTURBED = 4.0
# A second polarisation at one frequency counts from this share of the first one's power.
_SECOND_SHARE = 0.01
# Two sources of equal weight have this ratio of eigenvalues when they are 20 degrees apart.
_LEAST_SPREAD = 0.03
# How much a response may change with ln f, its square and its cube, as shares of itself. Layered
# ground keeps Z / sqrt(f) within these.
_BENDS = np.array([0.3, 0.15, 0.05])
# No line is trusted beyond this share, so that a strong one doesn't silence the rest.
_ERROR_FLOOR = 0.002


@dataclass(frozen=True)
class Estimate:
    """A complex transfer function at one frequency, with its error."""

    value: complex
    error: float
    """The standard error of the real part, and of the imaginary one."""


@dataclass(frozen=True)
class PolarisationResponse:
    """What one polarisation of two inputs gives in every channel."""

    inputs: Complexes
    """A unit vector."""
    outputs: Complexes
    errors: Floats


def coherence(products: Complexes, output: int, source: int) -> float:
    """The share of the output's power that the source explains."""
    powers = products[output, output].real * products[source, source].real
    return min(float(abs(products[output, source]) ** 2 / powers), 1.0) if powers > 0 else 0.0


def ratio(
    products: Complexes, output: int, source: int, noise: float, count: float
) -> Estimate | None:
    """Output over source, from `count` independent estimates. None if either is silent.

    Noise in the source would bias the ratio down, so its known power is taken off, as far as the
    coherence leaves room for it.
    """
    if not (shared := coherence(products, output, source)):
        return None
    power = products[source, source].real
    signal = power - min(noise, power * min(1 - shared, 0.5))
    value = complex(products[output, source] / signal)
    return Estimate(value, abs(value) * math.sqrt(max(1 - shared, _ROUNDING) / shared / count / 2))


def subtract_source(products: Complexes, output: int, source: int, factor: complex) -> Complexes:
    """The products once `factor` times the source is taken from the output."""
    change = np.eye(len(products), dtype=complex)
    change[output, source] = -factor
    return np.asarray(change @ products @ change.conj().T)


def steady_weights(means: Complexes, output: int, source: int, noise: float) -> Floats:
    """Weights for a line's products by time, which fall where the output strays from the source."""
    power, cross = means[:, source, source].real, means[:, output, source]
    is_detected = power > DETECTION_RATIO * noise
    if is_detected.sum() < 3:
        return np.ones(len(means))
    ratios = cross[is_detected] / power[is_detected]
    usual = complex(np.median(ratios.real), np.median(ratios.imag))
    total = means[:, output, output].real
    residual = total - 2 * (usual.conjugate() * cross).real + abs(usual) ** 2 * power
    limit = _DISTURBED * max(
        np.median(residual[is_detected]), 10 * _ROUNDING * np.median(total[is_detected])
    )
    if limit <= 0:
        return np.ones(len(means))
    return np.asarray((limit / np.maximum(residual, limit)) ** 2)


def ellipse(products: Complexes) -> tuple[float, float]:
    """The polarisation ellipse of two channels.

    Returns its long axis in degrees from the first channel, and the ratio of short to long axis.
    """
    along, across, cross = products[0, 0].real, products[1, 1].real, complex(products[0, 1])
    linear = math.hypot(along - across, 2 * cross.real)
    azimuth_deg = math.degrees(math.atan2(2 * cross.real, along - across)) / 2
    return azimuth_deg % 180, math.tan(math.atan2(2 * abs(cross.imag), linear) / 2)


def responses(
    products: Complexes, inputs: list[int], noise: float, count: float
) -> list[PolarisationResponse]:
    """Return a response for each polarisation of the two inputs that stands above their noise."""
    powers, vectors = np.linalg.eigh(products[np.ix_(inputs, inputs)])
    is_detected = powers > max(DETECTION_RATIO * noise, _SECOND_SHARE * powers[-1])
    powers, vectors = powers[is_detected], vectors[:, is_detected]
    outputs = products[:, inputs] @ vectors / powers
    total = products.diagonal().real
    residual = np.maximum(total - abs(outputs) ** 2 @ powers, _ROUNDING * total)
    return [
        PolarisationResponse(
            vectors[:, index], outputs[:, index], np.sqrt(residual / power / count / 2)
        )
        for index, power in enumerate(powers)
    ]


def transfer_pair(
    nearby: Sequence[tuple[float, PolarisationResponse]], output: int, exponent: float
) -> tuple[Estimate, Estimate] | None:
    """The two factors of output = a input_0 + b input_1 at one frequency, from lines around it.

    Each response comes with the logarithm of its frequency over the wanted one. The factors go as
    f^exponent, times a cubic in that logarithm which is held to likely bends. So the errors grow
    where a change with frequency can't be told from one with polarisation. With one polarisation
    there is no answer.
    """
    if len(nearby) < 2:
        return None
    logs = np.array([log for log, _response in nearby])
    inputs = np.array([response.inputs for _log, response in nearby])
    weak, strong = np.linalg.eigvalsh(inputs.conj().T @ inputs)
    trend = np.exp(exponent * logs)
    seen = np.array([response.outputs[output] for _log, response in nearby]) / trend
    size = float(np.sqrt(np.mean(abs(seen) ** 2)))
    if weak < _LEAST_SPREAD * strong or not size:
        return None
    errors = np.array([response.errors[output] for _log, response in nearby]) / trend
    errors = np.hypot(errors / size, _ERROR_FLOOR)
    terms = len(_BENDS) + 1
    design = (inputs[:, :, None] * np.vander(logs, terms, True)[:, None]).reshape(len(logs), -1)
    design, observed = design / errors[:, None], seen / size / errors
    factors = np.ones(2)
    for _round in range(3):
        # A factor's bends scale with the factor, which is known only from the round before.
        spreads = np.outer(factors + 0.02, np.r_[0, _BENDS])
        spreads[:, 0] = 100
        prior = spreads.ravel() ** -2.0
        covariance = np.linalg.inv(design.conj().T @ design + np.diag(prior))
        solution = covariance @ design.conj().T @ observed
        factors = abs(solution[::terms])
    misfit = np.sum(abs(design @ solution - observed) ** 2) + prior @ abs(solution) ** 2
    variances = covariance.diagonal().real * max(misfit / (2 * max(len(logs) - 2, 1)), 1)
    first, second = (
        Estimate(complex(solution[index]) * size, math.sqrt(variances[index]) * size)
        for index in (0, terms)
    )
    return first, second


# The names in release 0.1.
Response = PolarisationResponse
without = subtract_source
