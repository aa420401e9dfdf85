"""The kinds of body that a method knows, and the form of a model that is made of them.

A model is `{"bodies": [{"shape": NAME, KEY: VALUE, ...}], "fixed": [NAME, ...]}`. Every body has
`x_m` and `top_m`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json

_UNITS = ("_m", "_mv", "_deg", "_am", "_kgm3")


@dataclass(frozen=True)
class Parameter:
    """One value of a shape, with the limits that it may be set within."""

    key: str
    label: str
    """With its unit, in at most 20 letters."""
    low: float
    high: float


@dataclass(frozen=True)
class Shape:
    """A kind of body, such as a bed, with the values that describe it."""

    name: str
    label: str
    parameters: tuple[Parameter, ...]
    make_default: Callable[[float, float], Json]
    """A usual body of this shape, given its `x_m` and `top_m`."""


def fix_name(key: str, number: int) -> str:
    """The name by which a value is fixed, such as `top1` for the first body's `top_m`."""
    unit = next((unit for unit in _UNITS if key.endswith(unit)), "")
    return f"{key.removesuffix(unit)}{number}"


def checked_body_list(bodies: object) -> Sequence[Any]:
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
