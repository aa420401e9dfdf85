"""Direct current in a horizontally layered earth, for electrodes on a line on its surface."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fieldapp.physics.arrays import Floats
from fieldapp.physics.dc.hankel import interpolation, j0_transform
from fieldapp.physics.validation import check_layers

Electrodes = tuple[float | None, float | None, float | None, float | None]
"""A, B, M and N in metres along the line. None is a remote electrode."""

# The kernel is flat at both ends of the grid, so wavenumbers there that weigh less than this are
# folded into the nearest one that is kept.
_NEGLIGIBLE_WEIGHT = 1e-11
# A wave that decays this many times over in the top layer tells nothing of what lies below.
_OPAQUE = 8.0
# Nor does one whose wavenumber is this small against the array's length.
_UNSEEN = 3e-3
# The kernel is smooth enough to be sampled at this step in ln wavenumber.
_COARSE_STEP = 0.3
# A base this many times the best conductor is an insulator to within 1e-4. Beyond it the filter's
# own error would grow larger than that.
_INSULATOR = 1e8


@dataclass(frozen=True)
class Earth:
    """A horizontally layered earth for direct current, from the top down.

    The last layer has no thickness. Impossible layers raise `ModelError`.
    """

    rho_ohmm: tuple[float, ...]
    thickness_m: tuple[float, ...]

    def __post_init__(self) -> None:
        check_layers(self.rho_ohmm, self.thickness_m)

    @property
    def depth_m(self) -> tuple[float, ...]:
        """The depth of each boundary."""
        return tuple(np.cumsum(self.thickness_m).tolist())

    @property
    def conductance_s(self) -> tuple[float, ...]:
        """S = h / rho of each layer but the last. It is all that is known of a thin conductor."""
        return tuple(h / rho for h, rho in zip(self.thickness_m, self.rho_ohmm, strict=False))

    @property
    def transverse_ohmm2(self) -> tuple[float, ...]:
        """T = h rho, which is all that is known of a thin resistor."""
        return tuple(h * rho for h, rho in zip(self.thickness_m, self.rho_ohmm, strict=False))

    @property
    def rises(self) -> list[bool]:
        """Whether the resistivity rises across each boundary."""
        return [upper < lower for upper, lower in pairwise(self.rho_ohmm)]

    @property
    def curve_type(self) -> str:
        """A letter for each three layers in a row. Fewer than three have none."""
        return "".join("QHKA"[2 * first + second] for first, second in pairwise(self.rises))


def geometric_factor_m(electrodes: Electrodes) -> float:
    """Return K = 2 pi / (1/AM - 1/AN - 1/BM + 1/BN), in which a remote electrode's terms vanish.

    Raises ValueError where there is no K: two electrodes coincide, or M and N are at one potential.
    """
    pairs = list(_pole_pairs(electrodes))
    if any(distance == 0 for distance, _sign in pairs):
        raise ValueError("a current and a potential electrode coincide")
    total = math.fsum(sign / distance for distance, sign in pairs)
    if abs(total) <= 1e-12 * sum(1 / distance for distance, _sign in pairs):
        raise ValueError("M and N are at the same potential")
    return 2 * math.pi / total


def apparent_resistivity_ohmm(earth: Earth, electrodes: Sequence[Electrodes]) -> Floats:
    """Return K U/I for each set of electrodes."""
    rhoa, _derivatives = forward_operator(tuple(electrodes), exact=True).forward(*_as_batch(earth))
    return rhoa.ravel()


def sheet_length_m(electrodes: Electrodes) -> float:
    """Return rho_a times S over a thin cover of conductance S on an insulator.

    The current then spreads in two dimensions. For a Schlumberger array this is AB/2. With two
    remote electrodes there is no such limit.
    """
    total = -math.fsum(sign * math.log(distance) for distance, sign in _pole_pairs(electrodes))
    return geometric_factor_m(electrodes) * total / (2 * math.pi)


def apparent_chargeability(
    earth: Earth, chargeability: Sequence[float], electrodes: Sequence[Electrodes]
) -> Floats:
    """Return Seigel's sum of each layer's chargeability times d ln rho_a / d ln rho.

    The result is in the unit of the input, and holds for small chargeabilities.
    """
    rhoa, derivatives = forward_operator(tuple(electrodes), exact=True).forward(*_as_batch(earth))
    apparent: Floats = derivatives[0, :, : len(earth.rho_ohmm)] @ np.array(chargeability) / rhoa[0]
    return apparent


@dataclass(frozen=True)
class ForwardOperator:
    """Computes a sounding's apparent resistivities for any layers.

    Its geometry is folded into one matrix, which maps the kernel to resistivities.
    """

    wavenumbers: Floats
    matrix: Floats

    def forward(self, rho_ohmm: Floats, thickness_m: Floats) -> tuple[Floats, Floats]:
        """Return the apparent resistivities of several earths, and their derivatives.

        Each input has a row per earth. The derivatives are indexed by earth, reading and
        parameter, and are taken by the logarithms of the resistivities, then of the thicknesses.
        """
        earths, layers = rho_ohmm.shape
        rho = rho_ohmm.T[:, :, None]
        phase = thickness_m.T[:, :, None] * self.wavenumbers
        tanh = np.tanh(phase)
        rho_tanh, tanh_per_rho = rho[:-1] * tanh, tanh / rho[:-1]

        kernel = np.empty((layers, earths, len(self.wavenumbers)))
        kernel[-1] = rho[-1]
        for layer in range(layers - 2, -1, -1):
            below = kernel[layer + 1]
            kernel[layer] = (below + rho_tanh[layer]) / (1 + below * tanh_per_rho[layer])

        # reach[n] is the derivative of the surface kernel by the kernel on top of layer n + 1.
        below = kernel[1:]
        reach = np.cumprod((1 - tanh * tanh) / (1 + below * tanh_per_rho) ** 2, axis=0)
        # The recursion is homogeneous in rho and the kernel below, so the derivative by ln rho is
        # what is left of a layer's kernel once the share of the layers below is taken away.
        terms = np.empty((2 * layers, *kernel.shape[1:]))
        terms[0] = terms[1] = kernel[0]
        terms[2 : layers + 1] = reach * below
        terms[1:layers] -= reach * below
        terms[layers + 1 :] = reach * phase * (rho[:-1] - below * below / rho[:-1])

        mapped = (terms.reshape(-1, terms.shape[2]) @ self.matrix).reshape(2 * layers, earths, -1)
        return mapped[0], mapped[1:].transpose(1, 2, 0)

    respond = forward  # The name in release 0.1.

    def rough_forward(self, rho_ohmm: Floats, thickness_m: Floats) -> Floats:
        """Return the apparent resistivities [reading, earth] of inputs [layer, earth], quickly.

        It works in single precision, which is good to 0.1 % over a contrast of 1000.
        """
        wavenumbers, matrix = self._single
        contrast = (rho_ohmm[1:] / rho_ohmm[:-1]).astype(np.float32)
        # The kernel over the resistivity of the layer that it is in.
        kernel = np.ones((len(wavenumbers), rho_ohmm.shape[1]), dtype=np.float32)
        tanh, divisor = np.empty_like(kernel), np.empty_like(kernel)
        for ratio, height in zip(contrast[::-1], thickness_m[::-1].astype(np.float32), strict=True):
            np.tanh(np.multiply(wavenumbers, height, out=tanh), out=tanh)
            kernel *= ratio
            np.multiply(kernel, tanh, out=divisor)
            divisor += 1
            kernel += tanh
            kernel /= divisor
        rhoa: Floats = matrix @ kernel * rho_ohmm[0]
        return rhoa

    @cached_property
    def _single(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        return self.wavenumbers.astype(np.float32)[:, None], self.matrix.T.astype(np.float32)

    def coarse(self, thinnest_m: float, longest_m: float) -> "ForwardOperator":
        """An operator on a quarter of the wavenumbers, good to 0.1 % over a contrast of 1000.

        That holds where the top layer is no thinner, and no electrodes are further apart.
        """
        first, last = math.log(_UNSEEN / longest_m), math.log(_OPAQUE / thinnest_m)
        nodes = np.arange(first, max(last, first + 1) + _COARSE_STEP, _COARSE_STEP)
        spread = interpolation((np.log(self.wavenumbers) - first) / _COARSE_STEP, len(nodes))
        return ForwardOperator(np.exp(nodes), spread.T @ self.matrix)


@lru_cache(maxsize=64)
def forward_operator(electrodes: tuple[Electrodes, ...], exact: bool = False) -> ForwardOperator:
    """Fold the Hankel filter and the geometry of these readings into a `ForwardOperator`.

    Without `exact` its grid is half as dense, which is faster, and good enough to fit with: it is
    within 2e-5 over a contrast of 100, and 2e-3 over one of 10 000.
    """
    distances = sorted({distance for four in electrodes for distance, _sign in _pole_pairs(four)})
    column = {distance: index for index, distance in enumerate(distances)}
    poles = np.zeros((len(electrodes), len(distances)))
    for row, four in zip(poles, electrodes, strict=True):
        scale = geometric_factor_m(four) / (2 * math.pi)
        for distance, sign in _pole_pairs(four):
            row[column[distance]] += sign * scale
    wavenumbers, transform = j0_transform(np.array(distances), density=1 + exact)
    matrix = (poles @ transform).T
    first, last = np.flatnonzero(np.abs(matrix).max(axis=1) > _NEGLIGIBLE_WEIGHT)[[0, -1]]
    matrix[first] += matrix[:first].sum(axis=0)
    matrix[last] += matrix[last + 1 :].sum(axis=0)
    return ForwardOperator(
        wavenumbers[first : last + 1], np.ascontiguousarray(matrix[first : last + 1])
    )


def _pole_pairs(electrodes: Electrodes) -> Iterator[tuple[float, int]]:
    """Yield the distance and sign of AM, AN, BM and BN, leaving out remote electrodes."""
    a, b, m, n = electrodes
    for source, receiver, sign in ((a, m, 1), (a, n, -1), (b, m, -1), (b, n, 1)):
        if source is not None and receiver is not None:
            yield abs(source - receiver), sign


def _as_batch(earth: Earth) -> tuple[Floats, Floats]:
    rho_ohmm = np.array([earth.rho_ohmm], dtype=float)
    rho_ohmm[0, -1] = min(rho_ohmm[0, -1], _INSULATOR * rho_ohmm.min())
    return rho_ohmm, np.array([earth.thickness_m], dtype=float)


# The names in release 0.1.
Spread = ForwardOperator
spread_of = forward_operator
