"""The `forward` command's case for RMT."""

import cmath
import math
from typing import Annotated

from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json
from fieldapp.methods.layers.models import EmModel, batches
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import Component, Frequency, SourceCable, SpectralLine
from fieldapp.physics.em.cable_weights import NEAREST_M, distances_m
from fieldapp.physics.em.layered import is_within_reach

_Place = Annotated[float, Field(ge=-1e6, le=1e6)]


class _ForwardCase(FrozenModel):
    model: EmModel
    frequency_hz: tuple[Frequency, ...] = Field(min_length=1)
    component: Component = "xy"
    source_length_m: Annotated[float, Field(ge=1e-3, le=1e5)] | None = None
    receiver_m: tuple[_Place, _Place] | None = None


def forward(case: Json) -> Json:
    """A model's apparent resistivities and phases, and its tippers if there is a cable."""
    checked = _ForwardCase.checked(case)
    cable = _cable(checked)
    lines = [
        SpectralLine(frequency_hz=frequency_hz, component=checked.component, cable=cable)
        for frequency_hz in checked.frequency_hz
    ]
    parts = batches(lines, len(checked.model.rho_ohmm))
    found = (response for batch in parts for response in responses(checked.model.earth, batch))
    rhoa_ohmm, phase_deg, tippers = zip(*found, strict=True)
    response = {"rhoa_ohmm": list(rhoa_ohmm), "phase_deg": list(phase_deg)}
    if cable:
        response["tipper_abs"] = list(map(abs, tippers))
        response["tipper_phase_deg"] = [math.degrees(cmath.phase(tipper)) for tipper in tippers]
    return response


def _cable(case: _ForwardCase) -> SourceCable | None:
    length_m, receiver_m = case.source_length_m, case.receiver_m
    if length_m is None and receiver_m is None:
        return None
    if length_m is None or receiver_m is None:
        raise UserError(_("A cable needs both source_length_m and receiver_m."))
    if distances_m(length_m, receiver_m)[0] < NEAREST_M:
        raise UserError(_("receiver_m lies on the cable. Move it aside."))
    if not is_within_reach(max(case.frequency_hz), case.model.permittivity, length_m, receiver_m):
        raise UserError(
            _(
                "At {frequency:g} Hz the receiver is too many wavelengths from the cable. "
                "Leave the cable out, for a plane wave.",
                frequency=max(case.frequency_hz),
            )
        )
    return SourceCable(length_m=length_m, along_m=receiver_m[0], offset_m=receiver_m[1])
