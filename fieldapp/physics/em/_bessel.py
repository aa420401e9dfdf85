"""Bessel and Hankel functions of orders 0 and 1, for many complex arguments at once.

A cable's weights need thousands of them. SciPy works out each value alone. Here one matrix product
sums the series of both orders at all the arguments, which is several times quicker. The formulae
are 9.1.10, 9.1.11 and 9.2.7 to 9.2.10 of Abramowitz and Stegun.
"""

import math
from functools import cache

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats

# At this size of the argument, the rounding of the ascending series and the least term of the
# asymptotic one are both about 1e-11.
_LARGE = 12.0
_ASCENDING_TERMS, _ASYMPTOTIC_TERMS = 28, 12
# A Hankel function that has decayed by the exponential of this is taken as zero.
_DECAYED = 60.0


def cylinder_functions(argument: Complexes, kind: Floats) -> Complexes:
    """J + i `kind` Y, with the orders 0 and 1 along a new first axis.

    So a `kind` of 0 gives J, and 1 and -1 give the first and the second Hankel function. It is
    broadcast to the arguments, whose real parts must be positive. The error is about 1e-11 of
    abs(J) + abs(Y).
    """
    z, kinds = argument.ravel(), (kind + np.zeros(argument.shape)).ravel()
    is_small = np.abs(z) < _LARGE
    (small,), (large,) = is_small.nonzero(), (~is_small & (kinds * z.imag < _DECAYED)).nonzero()
    values = np.zeros((2, len(z)), dtype=np.complex128)
    zeroth, first = values
    zeroth[small], first[small] = _ascending(z[small], kinds[small])
    zeroth[large], first[large] = _asymptotic(z[large], kinds[large])
    return values.reshape(2, *argument.shape)


def _ascending(z: Complexes, kind: Floats) -> tuple[Complexes, Complexes]:
    half = z / 2
    j0, j1, y0, y1 = _polynomials(_ascending_coefficients(), half * half)
    # Real logarithms and angles are several times quicker than a complex logarithm.
    logarithm = np.log(np.abs(half)) + 1j * np.angle(half)
    of_y = kind * (2j / math.pi)
    return j0 + of_y * (logarithm * j0 - y0), half * (j1 + of_y * (logarithm * j1 - y1)) - of_y / z


def _asymptotic(z: Complexes, kind: Floats) -> tuple[Complexes, Complexes]:
    inverse = 1 / z
    p0, p1, q0, q1 = _polynomials(_asymptotic_coefficients(), inverse * inverse)
    # J is the mean of the two Hankel functions.
    outgoing = np.exp(1j * (z - math.pi / 4) * np.where(kind < 0, -1, 1))
    incoming = np.divide(1, outgoing, out=outgoing.copy(), where=kind == 0)
    cosine = (outgoing + incoming) / 2
    sine = -1j * (kind * outgoing + (outgoing - incoming) / 2)
    size = np.sqrt(inverse * (2 / math.pi))
    return size * (p0 * cosine - q0 * inverse * sine), size * (p1 * sine + q1 * inverse * cosine)


def _polynomials(coefficients: Floats, x: Complexes) -> Complexes:
    """A row of values for each row of coefficients, which start with the constant."""
    terms = coefficients.shape[1]
    powers = np.empty((terms, len(x)), dtype=np.complex128)
    powers[0] = 1
    for term in range(1, terms):
        np.multiply(powers[term - 1], x, out=powers[term])
    return (coefficients @ powers.view(np.float64)).view(np.complex128)


@cache
def _ascending_coefficients() -> Floats:
    """In (z/2)^2: J0, J1 over z/2, and the sums with the digamma function in Y0 and Y1."""
    counts = np.arange(1.0, _ASCENDING_TERMS + 1)
    digamma = np.r_[0, np.cumsum(1 / counts)] - np.euler_gamma
    j0 = np.r_[1, np.cumprod(-1 / counts[:-1] ** 2)]
    j1 = j0 / counts
    return np.array([j0, j1, j0 * digamma[:-1], j1 * (digamma[:-1] + digamma[1:]) / 2])


@cache
def _asymptotic_coefficients() -> Floats:
    """In 1/z^2: Hankel's P of both orders, and then z times his Q."""
    counts = np.arange(1.0, 2 * _ASYMPTOTIC_TERMS)
    ratios = (np.array([[0], [4]]) - (2 * counts - 1) ** 2) / (8 * counts)
    terms = np.c_[[1, 1], np.cumprod(ratios, axis=1)]
    coefficients: Floats = np.r_[terms[:, ::2], terms[:, 1::2]] * (-1) ** np.arange(
        _ASYMPTOTIC_TERMS
    )
    return coefficients
