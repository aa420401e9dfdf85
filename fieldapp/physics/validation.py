"""The checks that a model makes of itself when it is built, so that the kernels can trust it."""

import math
from collections.abc import Sequence

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.physics.arrays import Floats

Numbers = Sequence[float] | Floats


class ModelError(UserError, ValueError):
    """A model that can't exist, such as one with a negative resistivity."""


def check_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise ModelError(
            _("{name} must be positive and finite, but is {value:g}.", name=name, value=value)
        )


def check_not_negative(name: str, value: float) -> None:
    if not 0 <= value < math.inf:
        raise ModelError(
            _("{name} must be finite and not negative, but is {value:g}.", name=name, value=value)
        )


def check_layers(
    rho_ohmm: Numbers, thickness_m: Numbers, rho_vertical_ohmm: Numbers | None = None
) -> None:
    """Raise `ModelError` unless these describe layers over a half-space.

    Under a cover, the half-space may be an insulator, with an infinite resistivity.
    """
    layers = len(rho_ohmm)
    if not layers:
        raise ModelError(_("rho_ohmm must have at least one value."))
    _check_count("thickness_m", thickness_m, layers, layers - 1)
    _check_each("rho_ohmm", rho_ohmm, may_end_infinite=layers > 1)
    _check_each("thickness_m", thickness_m)
    if rho_vertical_ohmm is not None and len(rho_vertical_ohmm):
        _check_count("rho_vertical_ohmm", rho_vertical_ohmm, layers, layers)
        _check_each("rho_vertical_ohmm", rho_vertical_ohmm, may_end_infinite=layers > 1)


def check_permittivity(permittivity: float | Numbers, layers: int) -> None:
    """Raise `ModelError` unless this is one permittivity, or one for each layer."""
    values = np.ravel(permittivity)
    if np.ndim(permittivity):
        _check_count("permittivity", values, layers, layers)
    for value in values:
        check_not_negative("permittivity", value)


def _check_count(name: str, values: Numbers, layers: int, needed: int) -> None:
    if len(values) != needed:
        raise ModelError(
            _(
                "rho_ohmm has length {layers}, so {name} must have length {needed}, not {given}.",
                layers=layers,
                name=name,
                needed=needed,
                given=len(values),
            )
        )


def _check_each(name: str, values: Numbers, may_end_infinite: bool = False) -> None:
    is_last_exempt = may_end_infinite and values[-1] == math.inf
    for index, value in enumerate(values[:-1] if is_last_exempt else values):
        if not 0 < value < math.inf:  # Tested here too, to spare a good value its name.
            check_positive(f"{name}[{index}]", value)
