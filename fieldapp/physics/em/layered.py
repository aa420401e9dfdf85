"""Plane waves and a grounded cable over anisotropic layers, with displacement currents.

x is along the cable, y across it and z down. Time goes as exp(+iwt). Source and receiver lie on
the surface, and the magnetic field is that just above it.
"""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats, Indices
from fieldapp.physics.em.cable_weights import CableWeights, cable_weights, distances_m
from fieldapp.physics.validation import check_layers, check_permittivity, check_positive

MU0 = 4e-7 * math.pi
LIGHT_M_PER_S = 299_792_458.0
EPSILON0 = 1 / (MU0 * LIGHT_M_PER_S**2)

# The path grows with the radians of a wave between cable and receiver. This many is 10 km at
# 1 MHz over water. The points on the cable grow likewise, and that many is 3 km.
_MOST_RADIANS, _MOST_CABLE_RADIANS = 2000.0, 600.0
# So frequencies share a path only within this ratio, unless it is about as short as any.
_BAND_RATIO, _FEW_RADIANS = 4.0, 15.0
# With displacement currents under this share of its conduction, a layer carries no wave that the
# path must pass.
_LOSSY = 0.1
# Through this many skin depths a layer passes nothing within the precision of a float.
_OPAQUE = 20.0
# Half of the angle by which a square is turned before its root is taken.
_TURN = cmath.rect(1, math.radians(30))

Frequencies = Sequence[float] | Floats
Permittivity = float | tuple[float, ...]
"""A relative permittivity: one for all layers, or one for each."""


@dataclass(frozen=True)
class EmEarth:
    """A horizontally layered earth for alternating fields, from the top down.

    The last layer has no thickness. The permittivity is relative: one value, or one for each layer.
    0 leaves out the ground's displacement currents. Impossible values raise `ModelError`.
    """

    rho_ohmm: tuple[float, ...]
    thickness_m: tuple[float, ...]
    rho_vertical_ohmm: tuple[float, ...] | None = None
    permittivity: Permittivity = 1.0

    def __post_init__(self) -> None:
        check_layers(self.rho_ohmm, self.thickness_m, self.rho_vertical_ohmm)
        check_permittivity(self.permittivity, len(self.rho_ohmm))

    @property
    def depth_m(self) -> tuple[float, ...]:
        """The depth of each boundary."""
        return tuple(np.cumsum(self.thickness_m).tolist())

    @property
    def vertical_ohmm(self) -> tuple[float, ...]:
        """The vertical resistivities, also of an isotropic earth."""
        return self.rho_vertical_ohmm or self.rho_ohmm

    @property
    def permittivities(self) -> tuple[float, ...]:
        """The permittivity of each layer, also where all have the same."""
        each = np.broadcast_to(np.asarray(self.permittivity, dtype=float), len(self.rho_ohmm))
        return tuple(each.tolist())

    @property
    def anisotropy(self) -> tuple[float, ...]:
        """sqrt(rho_v / rho_h) of each layer."""
        pairs = zip(self.vertical_ohmm, self.rho_ohmm, strict=True)
        return tuple(math.sqrt(vertical / horizontal) for vertical, horizontal in pairs)


class TrialEarth(EmEarth):
    """An earth that a fit tries, which is not checked.

    A step that fails may give NaN. The fit then rejects the step, and no user is at fault.
    """

    def __post_init__(self) -> None:
        pass


class Fields(NamedTuple):
    """A cable's electric and magnetic fields, in V/m and A/m for one ampere, by frequency."""

    ex: Complexes
    ey: Complexes
    hx: Complexes
    hy: Complexes
    hz: Complexes


def skin_depth_m(frequency_hz: float, rho_ohmm: float) -> float:
    """sqrt(2 rho / (w mu0)), which leaves out displacement currents."""
    return math.sqrt(rho_ohmm / (math.pi * frequency_hz * MU0))


def plane_wave_impedance_ohm(earth: EmEarth, frequency_hz: Frequencies) -> Complexes:
    """Ex/Hy at normal incidence, which doesn't sense the vertical resistivities."""
    rho_ohmm, thickness_m = np.array([earth.rho_ohmm]), np.array([earth.thickness_m])
    found = plane_wave_response(rho_ohmm, thickness_m, earth.permittivity, frequency_hz)
    impedance: Complexes = found[0][0]
    return impedance


def plane_wave_response(
    rho_ohmm: Floats,
    thickness_m: Floats,
    permittivity: Permittivity | Floats,
    frequency_hz: Frequencies,
) -> tuple[Complexes, Complexes]:
    """The impedances of several earths, a row each, and the derivatives of their logarithms.

    These are indexed by earth, frequency and parameter: each ln rho, then each ln h.
    `permittivity` may have a row for each earth too.
    """
    omega = 2 * math.pi * np.atleast_1d(np.asarray(frequency_hz, dtype=float))
    induction, conductivity = 1j * omega * MU0, 1 / rho_ohmm.T[:, :, None]
    relative = np.atleast_2d(permittivity).T[:, :, None]
    admittivity = conductivity + 1j * omega * EPSILON0 * relative
    vertical = np.sqrt(induction * admittivity)
    phase = vertical[:-1] * thickness_m.T[:, :, None]
    stack = _Recursion(vertical, phase, _tanh(phase))
    by_intrinsic, by_phase = stack.slopes()
    by_rho = (by_intrinsic + by_phase) * conductivity / (2 * admittivity)
    slopes = np.concatenate([by_rho, -by_phase[:-1]]) / stack.surface
    return induction / stack.surface, slopes.transpose(1, 2, 0)


def permittivity_slopes(
    by_rho: Complexes, rho_ohmm: Floats, permittivity: Floats, frequency_hz: Floats
) -> Complexes:
    """Turn derivatives by ln rho into those by ln permittivity. The arguments are broadcast.

    A field depends on both only through 1/rho + i w eps. In an anisotropic layer, add what its
    horizontal and its vertical resistivity give.
    """
    slopes: Complexes = by_rho * (-2j * math.pi * EPSILON0 * frequency_hz * rho_ohmm * permittivity)
    return slopes


def is_within_reach(
    frequency_hz: float,
    permittivity: Permittivity,
    length_m: float,
    receiver_m: tuple[float, float],
) -> bool:
    """Whether the cable is few enough wavelengths away for its field to be computed."""
    wave, furthest_m = _wave(frequency_hz, permittivity), distances_m(length_m, receiver_m)[1]
    return wave * furthest_m <= _MOST_RADIANS and wave * length_m <= _MOST_CABLE_RADIANS


def cable_fields(
    earth: EmEarth, frequency_hz: Frequencies, length_m: float, receiver_m: tuple[float, float]
) -> Fields:
    """The fields at (along, offset) from the middle of a cable whose current flows towards +x.

    Raises ValueError unless the highest frequency `is_within_reach`.
    """
    check_positive("length_m", length_m)
    return Fields(*cable_response(earth, frequency_hz, length_m, receiver_m, slopes=False)[:, 0])


def cable_response(
    earth: EmEarth,
    frequency_hz: Frequencies,
    length_m: float,
    receiver_m: tuple[float, float],
    slopes: bool = True,
) -> Complexes:
    """The five `Fields`, each with a row of its values and then rows of its derivatives.

    Those are by each ln rho_h, each ln h and each ln rho_v, with the others held.
    """
    frequencies = np.atleast_1d(np.asarray(frequency_hz, dtype=float))
    receiver_m = float(receiver_m[0]), float(receiver_m[1])
    if not is_within_reach(frequencies.max(initial=0), earth.permittivity, length_m, receiver_m):
        raise ValueError("the receiver is too many wavelengths from the cable")
    keep_freed_memory()
    rows = 3 * len(earth.rho_ohmm) if slopes else 1
    fields = np.empty((5, rows, len(frequencies)), dtype=np.complex128)
    furthest_m = distances_m(length_m, receiver_m)[1]
    for band, radians in _bands(earth, frequencies, furthest_m):
        weights = cable_weights(length_m, receiver_m, radians / furthest_m)
        fields[:, :, band] = _fields(earth, frequencies[band], weights, slopes)
    return fields


@cache
def keep_freed_memory() -> None:
    """Once it has freed a block this large, glibc keeps smaller ones for reuse.

    Otherwise it returns the kernels' arrays to the system after every response, and faulting
    them in again takes as long as the arithmetic.
    """
    np.empty(16 << 20, dtype=np.uint8)


def _wave(frequency_hz: float, permittivity: Permittivity) -> float:
    """The greatest wavenumber of a wave that travels without loss, in the air or in a layer."""
    greatest = float(np.fmax.reduce(permittivity, axis=None, initial=1))
    return 2 * math.pi * frequency_hz * math.sqrt(greatest) / LIGHT_M_PER_S


def _travelling_wave(earth: EmEarth, frequency_hz: float) -> float:
    """The greatest wavenumber of the air and of the layers that aren't lossy."""
    omega, each = 2 * math.pi * frequency_hz, earth.permittivity
    layers = zip(
        each if isinstance(each, Iterable) else repeat(each),
        map(max, earth.rho_ohmm, earth.vertical_ohmm),
        strict=False,
    )
    carrying = [eps for eps, rho_ohmm in layers if omega * EPSILON0 * eps * rho_ohmm > _LOSSY]
    return omega * math.sqrt(max([1, *carrying])) / LIGHT_M_PER_S


def _bands(
    earth: EmEarth, frequency_hz: Floats, furthest_m: float
) -> Iterator[tuple[Indices, float]]:
    """Which frequencies share a path, and its length, rounded up so that it is found cached."""
    left = np.arange(len(frequency_hz))
    while len(left):
        highest_hz = float(frequency_hz[left].max())
        most = 5 * math.ceil((_travelling_wave(earth, highest_hz) * furthest_m + 1) / 5) - 1
        if most <= _FEW_RADIANS:
            yield left, most
            return
        shares = frequency_hz[left] >= highest_hz / _BAND_RATIO
        yield left[shares], most
        left = left[~shares]


def _fields(earth: EmEarth, frequency_hz: Floats, weights: CableWeights, slopes: bool) -> Complexes:
    """The kernels are indexed by layer or parameter, frequency and wavenumber.

    Divisions are slow. So TE is carried up as an admittance times the induction, and TM as an
    impedance, neither of which needs one for each layer's own value.
    """
    omega, squared = 2 * math.pi * frequency_hz[:, None], weights.wavenumbers**2
    induction, of_air = 1j * MU0 * omega, 1j * EPSILON0 * omega
    sigma_h, sigma_v = 1 / np.array([earth.rho_ohmm, earth.vertical_ohmm])[:, :, None, None]
    displacement = of_air * np.array(earth.permittivity).reshape(-1, 1, 1)
    e_h, e_v = sigma_h + displacement, sigma_v + displacement
    thickness_m = np.array(earth.thickness_m)[:, None, None]

    roots = _root_of_sum(squared, induction * np.concatenate([of_air[None], e_h]))
    in_air, u = roots[0], roots[1:]
    te_phase = u[:-1] * thickness_m
    te = _Recursion(u, te_phase, tanh := _tanh(te_phase))
    impedance, tm_phase, tanh = u * (1 / e_h), te_phase.copy(), tanh.copy()
    for layer in (sigma_h != sigma_v).nonzero()[0].tolist():
        # As a product of roots, v crosses no branch cut along the path.
        v = np.sqrt(e_h[layer] / e_v[layer]) * _root_of_sum(squared, induction * e_v[layer])
        impedance[layer] = v * (1 / e_h[layer])
        if layer < len(tanh):
            tm_phase[layer] = v * thickness_m[layer]
            tanh[layer] = _tanh(tm_phase[layer])
    tm, tm_air = _Recursion(impedance, tm_phase, tanh), in_air * (1 / of_air)
    te_series, tm_series = np.reciprocal(in_air + te.surface), np.reciprocal(tm_air + tm.surface)

    # The TE rows are voltages and the TM rows currents, both without their minus sign.
    te_rows, tm_rows = te_series[None], (tm.surface * tm_series)[None]
    if slopes:
        by_intrinsic, by_phase = te.slopes(-(te_series**2))
        by_rho = (by_intrinsic + by_phase) * (-induction * sigma_h / 2) / (u * u)
        te_rows = np.concatenate([te_rows, by_rho, by_phase[:-1]])
        by_intrinsic, by_phase = tm.slopes(tm_air * tm_series**2)
        by_rho = (by_intrinsic - by_phase) * (sigma_h / (2 * e_h))
        by_vertical = (by_phase + by_intrinsic) * (sigma_v / (2 * e_v) * squared)
        by_vertical /= squared + induction * e_v
        tm_rows = np.concatenate([tm_rows, by_rho, by_phase[:-1], by_vertical])

    electric, magnetic = (tm_rows * tm_air) @ weights.tm, tm_rows @ weights.tm
    te_electric, shared = te_rows @ weights.te, len(te_rows)
    electric[:shared] += te_electric[:, :, :2] * induction
    magnetic[:shared] += (te_rows * in_air) @ weights.te[:, :2]
    fields = np.zeros((5, *electric.shape[:2]), dtype=np.complex128)
    fields[:2] = -electric.transpose(2, 0, 1)
    fields[2], fields[3] = -magnetic[:, :, 1], magnetic[:, :, 0]
    fields[4, :shared] = -te_electric[:, :, 2]
    return fields


def _root_of_sum(squared: Complexes, of_medium: Complexes) -> Complexes:
    """The root of a path's squared wavenumbers plus i w mu0 times a medium's admittivity.

    It is (z + abs(z)) / sqrt(2 abs(z) + 2 Re z), which is quicker than numpy's own, but loses
    digits near the negative axis. These sums lie between -54 and 180 degrees, so they are turned
    away from it first.
    """
    root: Complexes = squared * _TURN**-2 + of_medium * _TURN**-2
    size = np.abs(root)
    size += root.real
    root.real = size
    root *= _TURN / math.sqrt(2) * (1 / np.sqrt(size))
    return root


def _tanh(phase: Complexes) -> Complexes:
    """From the tangents of its parts, which is quicker than numpy's own, and can't overflow."""
    decay = np.exp(-2 * np.minimum(phase.real, _OPAQUE))
    real, imag = (1 - decay) / (1 + decay), np.tan(phase.imag)
    product = real * imag
    scale = 1 / (1 + product * product)
    tanh = np.empty_like(phase)
    np.multiply(real + product * imag, scale, out=tanh.real)
    np.multiply(imag - product * real, scale, out=tanh.imag)
    return tanh


class _Recursion:
    """A mode's admittance or impedance, carried up the layers, which are the first axis."""

    def __init__(self, intrinsic: Complexes, phase: Complexes, tanh: Complexes) -> None:
        """`intrinsic` is each layer's own value, and `phase` its vertical wavenumber times h."""
        self._intrinsic, self._phase, self._tanh = intrinsic, phase, tanh
        self._top, self._share = np.empty_like(intrinsic), np.empty_like(phase)
        below = self._top[-1] = intrinsic[-1]
        for layer in range(len(phase) - 1, -1, -1):
            own, of_layer = intrinsic[layer], tanh[layer]
            share = np.divide(own, own + below * of_layer, out=self._share[layer])
            below = np.multiply(share, below + own * of_layer, out=self._top[layer])
        self.surface: Complexes = self._top[0]

    def slopes(self, factor: Complexes | float = 1.0) -> tuple[Complexes, Complexes]:
        """`factor` times the surface's derivatives by each ln `intrinsic` and ln `phase`."""
        intrinsic, below = self._intrinsic[:-1], self._top[1:]
        reach = np.empty_like(self._intrinsic)
        reach[0] = factor
        for layer, passed in enumerate(self._share**2 * (1 - self._tanh**2)):
            reach[layer + 1] = reach[layer] * passed
        # The recursion is homogeneous in a layer's own value and the one below it.
        by_intrinsic = reach * self._top
        by_intrinsic[:-1] -= by_intrinsic[1:].copy()
        by_phase = np.zeros_like(by_intrinsic)
        by_phase[:-1] = reach[1:] * (intrinsic - below * below / intrinsic) * self._phase
        return by_intrinsic, by_phase
