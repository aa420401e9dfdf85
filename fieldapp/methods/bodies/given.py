"""The parts of a model of bodies that someone has written, checked for their form."""

from collections.abc import Sequence
from typing import Any

from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json


def listed_bodies(bodies: object) -> Sequence[Any]:
    """A written model's `bodies`, checked to be a list that is not too long."""
    if not isinstance(bodies, list | tuple):
        raise UserError(_("Give bodies as a list."))
    if len(bodies) > limits.BODIES:
        raise UserError(_("Give at most {count} bodies.", count=limits.BODIES))
    return bodies


def fixed_names(model: Json) -> Sequence[str]:
    """A written model's `fixed`, checked to be a list of names."""
    names = model.get("fixed") or ()
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise UserError(_("Give fixed as a list of names, such as top1."))
    return names
