"""How a self-potential profile is laid out, and the plan that follows from that."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.sp.values import Millivolts, SpPosition
from fieldapp.methods.walk.pickets import Pickets, checked_picket_setup, picket_settings


class SpSetup(Pickets):
    """The set-up of a self-potential profile. Its fields are the form's keys.

    A count of 0 means never.
    """

    survey: Literal["fixed", "leapfrog"] = "fixed"
    check_every: int = Field(default=0, ge=0)
    move_base_every: int = Field(default=0, ge=0)
    closure: Literal["no", "yes"] = "no"
    base_mv: Millivolts = 0.0
    """The potential of the profile's first base, against the survey's main one."""
    samples: int = Field(default=4, ge=2, le=100)


def settings(has_instrument: bool) -> list[Setting]:
    usual = SpSetup()
    surveys = (_("fixed base"), "fixed"), (_("leapfrog"), "leapfrog")
    closures = (_("no"), "no"), (_("yes"), "yes")
    return [
        Setting("survey", _("Technique"), usual.survey, surveys, shapes_plan=True),
        *picket_settings(usual),
        Setting("check_every", _("Check the pair every"), "0", shapes_plan=True),
        Setting("move_base_every", _("Move the base every"), "0", shapes_plan=True),
        Setting("closure", _("Close the loop"), usual.closure, closures, shapes_plan=True),
        Setting("base_mv", _("Base's potential, mV"), "0"),
        *([Setting("samples", _("Samples"), str(usual.samples))] if has_instrument else []),
    ]


def checked_setup(texts: Mapping[str, str]) -> SpSetup:
    setup = checked_picket_setup(SpSetup, settings(True), texts)
    if setup.survey == "leapfrog" and setup.pickets < 2:
        raise UserError(_("Leapfrogging needs two pickets or more."))
    return setup


def plan_positions(setup: SpSetup) -> Iterator[SpPosition]:
    """The positions in the order of work.

    The pair is checked before the first reading, after the last, and as often as is asked.
    """
    legs = list(legs_along(setup.walked_m, setup))
    for count, leg in enumerate(legs):
        if setup.check_every and count % setup.check_every == 0:
            yield SpPosition(near_m=leg.x_m)
        yield leg
    if setup.check_every:
        yield SpPosition(near_m=setup.walked_m[-1])


def legs_along(pickets_m: Sequence[float], setup: SpSetup) -> Iterator[SpPosition]:
    """The electrodes' positions for these pickets, without the checks of the pair."""
    rear_m = None
    for count, x_m in enumerate(pickets_m):
        if setup.survey == "fixed":
            if count and setup.move_base_every and count % setup.move_base_every == 0:
                rear_m = pickets_m[count - 1]
            yield SpPosition(x_m=x_m, from_m=rear_m)
        elif count:
            yield SpPosition(x_m=x_m, from_m=pickets_m[count - 1], swapped=count % 2 == 0)
    if setup.closure == "yes" and len(pickets_m) > 1:
        is_swapped = setup.survey == "leapfrog" and len(pickets_m) % 2 == 0
        yield SpPosition(x_m=pickets_m[0], from_m=pickets_m[-1], swapped=is_swapped)
