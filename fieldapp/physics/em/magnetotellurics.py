"""What follows from a surface impedance Z = E/H: apparent resistivity, depth and rotated axes.

x and y are horizontal, and z is down. Impedances are in ohms.
"""

import math
from collections.abc import Mapping

from fieldapp.physics.em.layered import MU0, skin_depth_m


def apparent_resistivity_ohmm(frequency_hz: float, impedance_ohm: complex) -> float:
    """Cagniard's resistivity, abs(Z)^2 / (w mu0)."""
    return abs(impedance_ohm) ** 2 / (2 * math.pi * frequency_hz * MU0)


def impedance_magnitude_ohm(frequency_hz: float, rhoa_ohmm: float) -> float:
    """The abs(Z) that gives this apparent resistivity."""
    return math.sqrt(rhoa_ohmm * 2 * math.pi * frequency_hz * MU0)


def bostick_depth_m(frequency_hz: float, rhoa_ohmm: float) -> float:
    """The depth that a plane wave sees, sqrt(rho_a / (w mu0))."""
    return skin_depth_m(frequency_hz, rhoa_ohmm) / math.sqrt(2)


def niblett_bostick(
    frequency_hz: float, rhoa_ohmm: float | None, phase_deg: float | None
) -> tuple[float, float] | None:
    """A depth in metres and the resistivity there. It holds only in the far zone."""
    if rhoa_ohmm is None or phase_deg is None or rhoa_ohmm <= 0 or not 0 < phase_deg < 90:
        return None
    return bostick_depth_m(frequency_hz, rhoa_ohmm), rhoa_ohmm * (90 / phase_deg - 1)


def rotated_element(
    axes: str, elements: Mapping[str, tuple[complex, float | None]], degrees: float
) -> tuple[complex, float | None]:
    """The value and the error of one element of a tensor or a vector, in rotated axes.

    `elements` holds every old value and error, by axes such as "xy" for an impedance or "x" for a
    tipper. New axes lie clockwise of the old ones, seen from above. With
    R = [[cos, sin], [-sin, cos]], Z' = R Z R^T and T' = R T. Errors are taken as independent, and
    the result has none if any element lacks one.
    """
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    matrix = {("x", "x"): cos, ("x", "y"): sin, ("y", "x"): -sin, ("y", "y"): cos}
    terms = [
        (math.prod(matrix[pair] for pair in zip(axes, old_axes, strict=True)), value, error)
        for old_axes, (value, error) in elements.items()
    ]
    errors = [weight * error for weight, _value, error in terms if error is not None]
    total = sum(weight * value for weight, value, _error in terms)
    return total, math.hypot(*errors) if len(errors) == len(terms) else None
