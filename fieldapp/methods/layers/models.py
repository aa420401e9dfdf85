"""A layered earth as people write it in JSON, for a forward case or as a starting model."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from fieldapp.core import limits
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.layered import EmEarth

# Past this, a resistive cover drowns what lies under it in the error of the Hankel filter.
_MOST_CONTRAST = 1e6

_Positive = Annotated[float, Field(gt=1e-9, lt=1e15)]

MOST_PERMITTIVITY = 1e4
_Permittivity = Annotated[float, Field(ge=0, le=MOST_PERMITTIVITY)]

SAVED_PERMITTIVITIES = "permittivity_by_layer"
"""Their key in a saved model, whose `permittivity` stays the one number that release 0.1 reads."""

Item = TypeVar("Item")

# The kernels hold every layer at every position and wavenumber at once.
_LAYERS_BY_POSITIONS = 2000


class LayeredModel(FrozenModel):
    """A layered earth as it is written in JSON, with the fields that every method shares."""

    rho_ohmm: tuple[_Positive, ...] = Field(min_length=1, max_length=limits.LAYERS)
    thickness_m: tuple[_Positive, ...] = ()

    @model_validator(mode="after")
    def _check_thicknesses(self) -> Self:
        if len(self.thickness_m) != len(self.rho_ohmm) - 1:
            raise ValueError(_("thickness_m must have one value fewer than rho_ohmm"))
        return self


class DcModel(LayeredModel):
    """A layered earth for direct current, perhaps with a chargeability for each layer."""

    chargeability_mvv: tuple[Annotated[float, Field(ge=0, lt=1000)], ...] = ()

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if max(self.rho_ohmm[:-1], default=0) > _MOST_CONTRAST * min(self.rho_ohmm):
            raise ValueError(
                _("only the last layer may be over a million times the least resistivity")
            )
        if self.chargeability_mvv and len(self.chargeability_mvv) != len(self.rho_ohmm):
            raise ValueError(_("chargeability_mvv must have as many values as rho_ohmm"))
        return self

    @property
    def earth(self) -> Earth:
        return Earth(self.rho_ohmm, self.thickness_m)


class EmModel(LayeredModel):
    """A layered earth for the methods with alternating fields, perhaps anisotropic."""

    rho_vertical_ohmm: tuple[_Positive, ...] | None = None
    permittivity: _Permittivity | tuple[_Permittivity, ...] = EmEarth.permittivity
    """One for all layers, or one for each."""

    @model_validator(mode="before")
    @classmethod
    def _take_saved_permittivities(cls, written: Any) -> Any:
        if isinstance(written, Mapping) and written.get(SAVED_PERMITTIVITIES):
            return {**written, "permittivity": written[SAVED_PERMITTIVITIES]}
        return written

    @field_validator("permittivity", mode="wrap")
    @classmethod
    def _check_permittivity(cls, written: Any, check: ValidatorFunctionWrapHandler) -> Any:
        try:
            return check(written)
        except ValidationError:  # It would name the branches of the union.
            raise ValueError(
                _("give a number from 0 to {most:g}, or one for each layer", most=MOST_PERMITTIVITY)
            ) from None

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if self.rho_vertical_ohmm and len(self.rho_vertical_ohmm) != len(self.rho_ohmm):
            raise ValueError(_("rho_vertical_ohmm must have as many values as rho_ohmm"))
        if isinstance(self.permittivity, tuple) and len(self.permittivity) != len(self.rho_ohmm):
            raise ValueError(_("permittivity must be one number, or as many as rho_ohmm has"))
        return self

    @property
    def earth(self) -> EmEarth:
        vertical_ohmm = self.rho_vertical_ohmm or None
        return EmEarth(self.rho_ohmm, self.thickness_m, vertical_ohmm, self.permittivity)


def batches(positions: Sequence[Item], layers: int) -> Iterator[Sequence[Item]]:
    """Split the positions of a long forward case into parts, so that its memory is bounded."""
    size = max(1, _LAYERS_BY_POSITIONS // layers)
    return (positions[start : start + size] for start in range(0, len(positions), size))
