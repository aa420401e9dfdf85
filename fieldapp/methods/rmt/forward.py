"""The `forward` command's case for RMT."""

import cmath
import math
from typing import Annotated

import numpy as np
from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json
from fieldapp.methods.layers.models import EmModel, batches
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import Component, Frequency, SourceCable, SpectralLine
from fieldapp.physics.em.cable_weights import NEAREST_M, distances_m
from fieldapp.physics.em.layered import Fields, cable_fields, is_within_reach

_Place = Annotated[float, Field(ge=-1e6, le=1e6)]


class _ForwardCase(FrozenModel):
    model: EmModel
    frequency_hz: tuple[Frequency, ...] = Field(min_length=1)
    component: Component = "xy"
    source_length_m: Annotated[float, Field(ge=1e-3, le=1e5)] | None = None
    receiver_m: tuple[_Place, _Place] | None = None
    fields: bool = False
    current_a: Annotated[float, Field(gt=0, le=1e6)] = 1.0


def forward(case: Json) -> Json:
    """A model's apparent resistivities and phases, and a cable's tippers and fields."""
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
    return {**response, **_fields(checked, cable)} if checked.fields else response


def _fields(case: _ForwardCase, cable: SourceCable | None) -> Json:
    """Each field's amplitude, and its phase against the cable's current."""
    if cable is None:
        raise UserError(_("The fields are those of a cable. Give source_length_m and receiver_m."))
    parts = [
        cable_fields(case.model.earth, batch, cable.length_m, (cable.along_m, cable.offset_m))
        for batch in batches(case.frequency_hz, len(case.model.rho_ohmm))
    ]
    keys = {}
    for name, values in zip(Fields._fields, case.current_a * np.hstack(parts), strict=True):
        keys[name + ("_v_per_m" if name[0] == "e" else "_a_per_m")] = np.abs(values).tolist()
        keys[f"{name}_phase_deg"] = np.degrees(np.angle(values)).tolist()
    return keys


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
