"""The `forward` command's case for self-potential."""

from typing import Annotated

from pydantic import Field

from fieldapp.core.records import FrozenModel, Json
from fieldapp.methods.sp.shapes import FARTHEST_M, checked_bodies
from fieldapp.physics.potential.polarised import potential_mv


class _Case(FrozenModel):
    x_m: tuple[Annotated[float, Field(ge=-FARTHEST_M, le=FARTHEST_M)], ...] = Field(min_length=1)


def forward(case: Json) -> Json:
    """The potential of a case's bodies at its points."""
    x_m = _Case.checked(case).x_m
    return {"sp_mv": potential_mv(checked_bodies(case.get("bodies")), x_m).tolist()}
