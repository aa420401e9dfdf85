"""The forward problem of VES: a model's response at given electrodes."""

from collections import defaultdict
from typing import Annotated

from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json
from fieldapp.methods.layers.batches import batches
from fieldapp.methods.layers.models import DcModel
from fieldapp.physics.dc import layered as dc

_Place = Annotated[float, Field(ge=-1e7, le=1e7)] | None


class _Case(FrozenModel):
    model: DcModel
    electrodes_m: tuple[tuple[_Place, _Place, _Place, _Place], ...] = Field(min_length=1)


def checked_model(written: Json) -> DcModel:
    return DcModel.checked(written)


def forward(case: Json) -> Json:
    """The apparent resistivity of a case's `model` at each of its `electrodes_m`."""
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
