"""What a self-potential profile holds. A voltage is the front electrode's, less the rear one's."""

from typing import Annotated

from pydantic import Field

from fieldapp.core.records import FrozenModel
from fieldapp.methods.walk.pickets import Distance

Millivolts = Annotated[float, Field(gt=-1e7, lt=1e7)]
Node = float | str
"""A place of an electrode: a picket, or the name of a base off the line."""


class SpPosition(FrozenModel):
    """Where the two electrodes stand. In one place, they give the pair's own voltage."""

    x_m: Distance | None = None
    """The front, or roving, electrode's picket."""
    tie: str | None = None
    """Or the other base that it stands on."""
    from_m: Distance | None = None
    """The rear, or base, electrode's picket."""
    base: str | None = None
    """Or its base. With neither, it is on the profile's first base."""
    swapped: bool = False
    """The electrodes have changed places at the meter, so their own voltage has changed sign."""
    near_m: Distance | None = None
    """Where in the walk a check of the pair belongs."""

    @property
    def rear(self) -> Node:
        return (self.base or "") if self.from_m is None else self.from_m

    @property
    def front(self) -> Node:
        return (self.tie or self.rear) if self.x_m is None else self.x_m

    @property
    def is_pair(self) -> bool:
        return self.front == self.rear

    def brief(self) -> dict[str, float | str | bool]:
        """The position as it is stored, without its defaults."""
        return self.model_dump(exclude_defaults=True)


class SpValues(FrozenModel):
    """What is measured at one position."""

    raw_mv: Millivolts
    deviation_mv: float | None = Field(default=None, ge=0)
    """The standard deviation of its samples."""
    time_s: float | None = None
    """By a table's own clock."""
