"""From a loop's measured impedance to the ground's apparent resistivity.

The loop is a resistance and an inductance in series, with a capacitance across them both.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from fieldapp.physics.arrays import Complexes, Floats
from fieldapp.physics.em.layered import MU0
from fieldapp.physics.em.loop import Loop, flux_response

# The ln of w mu0 a^2 / rho, from a small coil on granite to a large loop on sea water.
_LOG_INDUCTION = np.arange(-26, 14, 0.1)


def wire_impedance_ohm(
    frequency_hz: float, impedance_ohm: complex, capacitance_f: float
) -> complex:
    """The impedance of the wire alone, with the capacitance across it taken away."""
    susceptance = 2 * math.pi * frequency_hz * capacitance_f
    return impedance_ohm / (1 - 1j * susceptance * impedance_ohm)


def fit_capacitance(omega: Floats, admittance: Complexes) -> tuple[float, float, float]:
    """Find the capacitance with which 1/L is level, but for the skin effect.

    Return the misfit as a share, the capacitance in farads and the inductance in henries. `omega`
    rises, and has at least three values.
    """
    share = omega / omega[-1]
    shapes = np.array([-(share**2), np.ones_like(share), share**-0.5][: max(2, len(omega) - 2)]).T
    # Without losses, -w Im Y = 1/L - w^2 C, which is near enough to begin with.
    lossless = np.linalg.lstsq(shapes[-2:, :2], -(omega * admittance.imag)[-2:], rcond=None)[0]
    capacitance_f = max(float(lossless[0] / omega[-1] ** 2), 0.0)
    for _step in range(4):
        inverse = omega / (1 / (admittance - 1j * omega * capacitance_f)).imag
        terms = np.linalg.lstsq(shapes, inverse, rcond=None)[0]
        capacitance_f = max(capacitance_f + float(terms[0] / omega[-1] ** 2), 0.0)
    return float(np.abs(shapes @ terms / inverse - 1).max()), capacitance_f, 1 / float(inverse[-1])


def interpolate_impedance_ohm(known_ohm: Mapping[float, complex], frequency_hz: float) -> complex:
    """A wire's impedance between the frequencies at which it is known.

    R and L follow Lagrange's polynomial in the root of f, in which the skin effect is even.
    """
    root, impedance_ohm = math.sqrt(frequency_hz), 0j
    for node_hz, ohm in known_ohm.items():
        others = (math.sqrt(other_hz) for other_hz in known_ohm if other_hz != node_hz)
        weight = math.prod((root - other) / (math.sqrt(node_hz) - other) for other in others)
        impedance_ohm += weight * complex(ohm.real, ohm.imag * frequency_hz / node_hz)
    return impedance_ohm


def half_space_ohmm(
    frequency_hz: float, parts_ohm: Mapping[int, float], loop: Loop
) -> float | None:
    """The resistivity of the half-space that adds as much to the loop, or None if none does.

    `parts_ohm` has dR under 0, -w dL under 1, or both, and then abs(dR + i w dL) is matched. Under
    a raised loop two half-spaces give one dR, and dR alone is given the more resistive.
    """
    omega = 2 * math.pi * frequency_hz
    levels = _half_spaces(loop.height_m / loop.radius_m)[tuple(parts_ohm)]
    level = math.log(math.hypot(*parts_ohm.values())) - math.log(omega * loop.scale_h)
    if not levels[0] <= level <= levels[-1]:
        return None
    log_induction = np.interp(level, levels, _LOG_INDUCTION[: len(levels)])
    return omega * MU0 * loop.radius_m**2 / math.exp(log_induction)


@lru_cache(maxsize=32)
def _half_spaces(height_in_radii: float) -> dict[tuple[int, ...], Floats]:
    """For each choice of parts, the ln of their size in a unit loop, for as long as it rises."""
    unit, hz = Loop(1, 1, height_in_radii), np.exp(_LOG_INDUCTION) / (2 * math.pi * MU0)
    flux = flux_response(np.ones((1, 1)), np.ones((1, 0)), hz, unit)[0][0] / unit.scale_h
    sizes = {(0,): np.abs(flux.imag), (1,): np.abs(flux.real), (0, 1): np.abs(flux)}
    return {parts: np.log(size[: size.argmax() + 1]) for parts, size in sizes.items()}
