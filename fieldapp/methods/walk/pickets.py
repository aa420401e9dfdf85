"""The pickets of a profile, as they are laid out once."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.forms import parse_form

FARTHEST_M = 1e7
# A day's walk is a few hundred.
_MOST_PICKETS = 2000


Distance = Annotated[float, Field(gt=-FARTHEST_M, lt=FARTHEST_M)]


class Pickets(FrozenModel):
    """The evenly spaced pickets of a profile. A method's set-up derives from this."""

    first_m: Distance = 0.0
    step_m: float = Field(default=10.0, ge=1e-3, le=1e4)
    pickets: int = Field(default=51, ge=1, le=_MOST_PICKETS)
    direction: Literal["forward", "back"] = "forward"

    @property
    def walked_m(self) -> list[float]:
        """The pickets in the order of work."""
        x_m = [round(self.first_m + n * self.step_m, 6) for n in range(self.pickets)]
        return x_m if self.direction == "forward" else x_m[::-1]

    @property
    def way_back(self) -> str:
        return "back" if self.direction == "forward" else "forward"


def picket_settings(usual: Pickets) -> list[Setting]:
    """The form's settings for the pickets, with the defaults of `usual`."""
    ways = ((_("forward"), "forward"), (_("back, from the far end"), "back"))
    return [
        Setting("first_m", _("First picket, m"), f"{usual.first_m:g}", shapes_plan=True),
        Setting("step_m", _("Picket step, m"), f"{usual.step_m:g}", shapes_plan=True),
        Setting("pickets", _("Pickets"), str(usual.pickets), shapes_plan=True),
        Setting("direction", _("Walk"), usual.direction, ways, shapes_plan=True),
    ]


_Setup = TypeVar("_Setup", bound=Pickets)


def checked_picket_setup(
    model: type[_Setup], settings: Sequence[Setting], texts: Mapping[str, str]
) -> _Setup:
    """The set-up from a form's texts, checked so that every picket has a place."""
    setup = parse_form(model, settings, texts)
    if max(map(abs, setup.walked_m)) >= FARTHEST_M:
        raise UserError(_("The last picket is too far away. Check the step and the count."))
    return setup
