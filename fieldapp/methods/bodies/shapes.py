"""The kinds of body that a method knows, and the form of a model that is made of them.

A model is `{"bodies": [{"shape": NAME, KEY: VALUE, ...}], "fixed": [NAME, ...]}`. Every body has
`x_m` and `top_m`.
"""

from collections.abc import Callable
from dataclasses import dataclass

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
    made: Callable[[float, float], Json]
    """A usual body of this shape, given its `x_m` and `top_m`."""


def fix_name(key: str, number: int) -> str:
    """The name by which a value is fixed, such as `top1` for the first body's `top_m`."""
    unit = next((unit for unit in _UNITS if key.endswith(unit)), "")
    return f"{key.removesuffix(unit)}{number}"
