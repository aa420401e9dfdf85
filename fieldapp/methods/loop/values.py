"""What is read at one frequency, and the increments that the ground adds to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from fieldapp.core.records import FrozenModel
from fieldapp.methods.loop import limits
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.em.loop import Loop, increments
from fieldapp.physics.em.loop_reduction import half_space_ohmm

LOWEST_HZ, HIGHEST_HZ = 1.0, 3e7

Frequency = Annotated[float, Field(ge=LOWEST_HZ, le=HIGHEST_HZ)]
# It takes in the 9.9e37 that a meter gives for an overload.
_Number = Annotated[float, Field(gt=-1e40, lt=1e40)]


class Position(FrozenModel):
    """A loop reading's position, which is its frequency."""

    frequency_hz: Frequency


class LoopValues(FrozenModel):
    """The loop as the meter read it, or from a table what the ground added to it."""

    resistance_ohm: _Number | None = None
    inductance_h: _Number | None = None
    status: int | None = None
    """The meter's, where 0 is good. With any other, the numbers may be absent."""
    delta_r_ohm: _Number | None = None
    delta_l_h: _Number | None = None

    @property
    def has_increments(self) -> bool:
        return self.delta_r_ohm is not None or self.delta_l_h is not None


@dataclass(frozen=True)
class Increment:
    """What the ground adds to the loop's resistance and inductance at one frequency."""

    frequency_hz: float
    delta_r_ohm: float | None
    delta_l_h: float | None
    accuracy_ohm: float
    """The meter's accuracy for the resistance, and for the reactance."""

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
    """The increments that an earth gives at these frequencies."""
    added = increments(earth.rho_ohmm, earth.thickness_m, frequency_hz, **vars(loop))
    return [
        Increment(hz, float(delta_r_ohm), float(delta_l_h), 0)
        for hz, delta_r_ohm, delta_l_h in zip(frequency_hz, *added, strict=True)
    ]


def apparent_ohmm(increment: Increment, loop: Loop) -> float | None:
    """The apparent resistivity from the parts that are clear of the accuracy, if any are."""
    clear_ohm = increment.clear_ohm
    return half_space_ohmm(increment.frequency_hz, clear_ohm, loop) if clear_ohm else None
