"""What is read at one frequency, and the increments that the ground adds to it."""

from typing import Annotated

from pydantic import Field

from fieldapp.core.records import FrozenModel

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
