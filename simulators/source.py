"""What the crew tells a simulated receiver of the transmitter, which may be kilometres away."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from simulators.errors import SimulatorError

# Beyond any survey, and within what the fields can be computed for.
_LARGEST = 1e7
_SHORTEST_CABLE_M = 0.01
_LOWEST_BASE_HZ = 0.01


@dataclass(frozen=True)
class Cable:
    """The receiver stands at `along_m` and `offset_m` from its middle, in its own axes."""

    length_m: float
    along_m: float
    offset_m: float
    azimuth_deg: float = 0.0
    """The turn from the receiver's x to the cable, towards y."""


@dataclass(frozen=True)
class Source:
    """With no `base_hz` the transmitter is off. With no cable its field is a plane wave."""

    base_hz: float | None = None
    current_a: float = 0.0
    duty: float = 1.0
    cable: Cable | None = None


def source_of(layout: Mapping[str, object]) -> Source:
    numbers = {name: value for name, value in layout.items() if name != "cable"}
    cable = layout.get("cable")
    try:
        source = Source(
            **_numbers(numbers), cable=None if cable is None else Cable(**_numbers(cable))
        )
    except TypeError:
        raise SimulatorError(
            "Give base_hz, current_a, and a cable with length_m, along_m and offset_m."
        ) from None
    too_low = source.base_hz is not None and source.base_hz < _LOWEST_BASE_HZ
    if too_low or source.current_a < 0 or not 0 < source.duty <= 1:
        raise SimulatorError("The frequency and current must be positive, and the duty up to 1.")
    if laid := source.cable:
        if laid.length_m < _SHORTEST_CABLE_M:
            raise SimulatorError("The cable must have a length.")
        if math.hypot(max(abs(laid.along_m) - laid.length_m / 2, 0), laid.offset_m) == 0:
            raise SimulatorError("The receiver can't stand on the cable.")
    return source


def _numbers(given: object) -> dict[str, float]:
    if not isinstance(given, dict):
        raise TypeError
    present = {name: value for name, value in given.items() if value is not None}
    if not all(
        isinstance(value, int | float) and abs(value) < _LARGEST for value in present.values()
    ):
        raise SimulatorError("The transmitter's settings and place must be finite numbers.")
    return {name: float(value) for name, value in present.items()}
