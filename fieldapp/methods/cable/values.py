"""What a cable profile holds. x is along the cable, y across it and z down.

Amplitudes are as the receiver shows them, in millivolts, and have lost their signs.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from fieldapp.core.records import FrozenModel, Station
from fieldapp.methods.cable.setup import CableSetup, Frequency, Length
from fieldapp.methods.walk.pickets import Distance
from fieldapp.physics.arrays import Floats

COMPONENTS = ("hy", "hz", "ex")
Amplitude = Annotated[float, Field(ge=-1e15, le=1e15)]


class CablePosition(FrozenModel):
    """A picket. A table's row may have a geometry of its own, in place of the set-up's."""

    x_m: Distance
    take: Literal["hz", "ex"] | None = None
    """Without it, this is the picket's first reading, Hy."""
    along_m: Distance | None = None
    frequency_hz: Frequency | None = None
    source_length_m: Length | None = None


class CableValues(FrozenModel):
    """The amplitudes of a reading.

    A key press gives one component, and a table's row gives a pair.
    """

    hy: Amplitude | None = None
    hz: Amplitude | None = None
    ex: Amplitude | None = None
    current_a: float | None = None
    overload: bool = False
    deviation_pct: float | None = None
    elevation_m: float | None = Field(default=None, gt=-12_000, lt=12_000)
    """Of the ground at the picket."""


@dataclass(frozen=True, eq=False)
class ReducedProfile:
    """A profile reduced to an item for each picket in use, by rising `x_m`. NaN is unknown."""

    station: Station
    setup: CableSetup
    x_m: Floats
    offset_m: Floats
    hy: Floats
    hz: Floats
    rho_eff_ohmm: Floats
    elevation_m: Floats
    frequency_hz: float
    must_be_redone: bool = False
    """A reading with the verdict `redo` has been neither repeated nor struck out."""
    other_frequencies: tuple["ReducedProfile", ...] = ()
    """The pickets of the same station that were read at each other frequency."""

    @property
    def along_m(self) -> float:
        return median_geometry(self.station, self.setup, "along_m")

    @property
    def source_length_m(self) -> float:
        return median_geometry(self.station, self.setup, "source_length_m")


def median_geometry(station: Station, setup: CableSetup, key: str) -> float:
    """The readings' median of a geometry key, which each may have in place of the set-up's."""
    default = getattr(setup, key)
    overrides = [reading.position.get(key) for reading in station.readings if not reading.struck]
    values = sorted(default if value is None else value for value in overrides) or [default]
    return float(values[len(values) // 2])
