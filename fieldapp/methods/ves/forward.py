"""The `forward` command's case for VES."""

from collections import defaultdict
from typing import Annotated, Self

from pydantic import Field, model_validator

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json
from fieldapp.methods.layers.batches import batches
from fieldapp.methods.layers.models import LayeredModel
from fieldapp.physics.dc import layered as dc

# Past this, a resistive cover drowns what lies under it in the error of the Hankel filter.
_MOST_CONTRAST = 1e6

_Place = Annotated[float, Field(ge=-1e7, le=1e7)] | None


class Model(LayeredModel):
    """For direct current."""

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
    def earth(self) -> dc.Earth:
        return dc.Earth(self.rho_ohmm, self.thickness_m)


class _Case(FrozenModel):
    model: Model
    electrodes_m: tuple[tuple[_Place, _Place, _Place, _Place], ...] = Field(min_length=1)


def checked_model(written: Json) -> Model:
    return Model.checked(written)


def forward(case: Json) -> Json:
    checked = _Case.checked(case)
    model, electrodes = checked.model, checked.electrodes_m
    for index, four in enumerate(electrodes):
        try:
            dc.geometric_factor_m(four)
        except ValueError:
            cause = _("these electrode positions give no geometric factor")
            raise UserError(f"electrodes_m[{index}]: {cause}") from None
    response: defaultdict[str, list[float]] = defaultdict(list)
    for some in batches(electrodes, len(model.rho_ohmm)):
        response["rhoa_ohmm"] += dc.apparent_resistivity_ohmm(model.earth, some).tolist()
        if model.chargeability_mvv:
            apparent = dc.apparent_chargeability(model.earth, model.chargeability_mvv, some)
            response["chargeability_mvv"] += apparent.tolist()
    return dict(response)
