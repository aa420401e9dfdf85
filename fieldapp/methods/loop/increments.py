"""What the ground adds at one frequency, and the half-space that would add as much."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fieldapp.methods.loop import limits
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import MU0, EmEarth
from fieldapp.physics.em.loop import Loop, flux_response, increments

# The ln of w mu0 a^2 / rho, from a small coil on granite to a large loop on sea water.
_LOG_INDUCTION = np.arange(-26, 14, 0.1)


@dataclass(frozen=True)
class Increment:
    frequency_hz: float
    delta_r_ohm: float | None
    delta_l_h: float | None
    accuracy_ohm: float
    """Of the resistance, and of the reactance."""

    @property
    def parts_ohm(self) -> tuple[float | None, float | None]:
        """dR and -w dL, which any ground makes positive."""
        omega = 2 * math.pi * self.frequency_hz
        return self.delta_r_ohm, None if self.delta_l_h is None else -omega * self.delta_l_h

    @property
    def clear_ohm(self) -> dict[int, float]:
        """The parts that stand clear of the accuracy, by their place in `parts_ohm`."""
        parts = enumerate(self.parts_ohm)
        return {part: ohm for part, ohm in parts if ohm is not None and ohm > self.accuracy_ohm}

    def error(self, ohm: float) -> float:
        """The standard error of a part's logarithm."""
        return math.hypot(limits.ERROR_FLOOR, self.accuracy_ohm / limits.ERRORS_PER_ACCURACY / ohm)


def increments_over(earth: EmEarth, frequency_hz: Sequence[float], loop: Loop) -> list[Increment]:
    found = increments(earth.rho_ohmm, earth.thickness_m, frequency_hz, **vars(loop))
    return [
        Increment(hz, float(delta_r_ohm), float(delta_l_h), 0)
        for hz, delta_r_ohm, delta_l_h in zip(frequency_hz, *found, strict=True)
    ]


def apparent_ohmm(increment: Increment, loop: Loop) -> float | None:
    """The half-space with the same abs(dR + i w dL), or with the one part that is clear.

    Under a raised loop two half-spaces give one dR, and dR alone is given the more resistive.
    """
    clear, omega = increment.clear_ohm, 2 * math.pi * increment.frequency_hz
    if not clear:
        return None
    levels = _half_spaces(loop.height_m / loop.radius_m)[tuple(clear)]
    level = math.log(math.hypot(*clear.values())) - math.log(omega * loop.scale_h)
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
