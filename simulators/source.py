"""What the crew tells a simulated receiver of the transmitter, which may be kilometres away."""

import math
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from simulators.checked import CheckedModel

# Beyond any survey, and within what the fields can be computed for.
_Number = Annotated[float, Field(gt=-1e7, lt=1e7)]


class Cable(CheckedModel):
    """The transmitter's grounded cable.

    The receiver stands at `along_m` and `offset_m` from its middle, in the cable's own axes.
    """

    model_config = ConfigDict(extra="forbid")

    length_m: _Number = Field(ge=0.01)
    along_m: _Number
    offset_m: _Number
    azimuth_deg: _Number = 0.0
    """The turn from the receiver's x to the cable, towards y."""

    @model_validator(mode="after")
    def _beside_the_receiver(self) -> Self:
        if math.hypot(max(abs(self.along_m) - self.length_m / 2, 0), self.offset_m) == 0:
            raise ValueError("the receiver can't stand on the cable")
        return self


class Source(CheckedModel):
    """The transmitter of a controlled-source survey.

    With no `base_hz` the transmitter is off. With no cable its field is a plane wave.
    """

    model_config = ConfigDict(extra="forbid")

    base_hz: _Number | None = Field(default=None, ge=0.01)
    current_a: _Number = Field(default=0.0, ge=0)
    duty: float = Field(default=1.0, gt=0, le=1)
    cable: Cable | None = None
    x_m: _Number | None = None
    """Where the receiver stands on rough ground. By default, at the model's `station_m`."""
