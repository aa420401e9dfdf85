"""The `forward` command's case for a long cable."""

from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json
from fieldapp.methods.cable.setup import Frequency, Length
from fieldapp.methods.layers.models import EmModel
from fieldapp.methods.walk.pickets import Distance
from fieldapp.physics.em.cable_weights import NEAREST_M, distances_m
from fieldapp.physics.em.layered import cable_fields, is_within_reach


class _Case(FrozenModel):
    model: EmModel
    frequency_hz: Frequency
    source_length_m: Length
    receivers_m: tuple[tuple[Distance, Distance], ...] = Field(min_length=1)


def forward(case: Json) -> Json:
    checked = _Case.checked(case)
    ratios = [_ratios(checked, receiver_m) for receiver_m in checked.receivers_m]
    return {
        "hz_over_hy": [hz for hz, _ex in ratios],
        "ex_over_hy_ohm": [ex for _hz, ex in ratios],
    }


def _ratios(case: _Case, receiver_m: tuple[float, float]) -> tuple[float | None, float | None]:
    earth, length_m = case.model.earth, case.source_length_m
    place = "[{:g}, {:g}]".format(*receiver_m)
    if distances_m(length_m, receiver_m)[0] < NEAREST_M:
        raise UserError(_("The receiver at {place} lies on the cable. Move it aside.", place=place))
    if not is_within_reach(case.frequency_hz, earth.permittivity, length_m, receiver_m):
        text = _("The receiver at {place} is too many wavelengths from the cable.", place=place)
        raise UserError(text)
    fields = cable_fields(earth, [case.frequency_hz], length_m, receiver_m)
    hy, hz, ex = (float(abs(one[0])) for one in (fields.hy, fields.hz, fields.ex))
    return (hz / hy, ex / hy) if hy else (None, None)
