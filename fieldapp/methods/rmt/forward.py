"""The `forward` command's case for RMT."""

import cmath
import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from fieldapp.core.errors import Refusal
from fieldapp.core.i18n import _
from fieldapp.core.records import Frozen, Json
from fieldapp.methods.rmt.responses import responses
from fieldapp.methods.rmt.values import Cable, Component, Frequency, Line
from fieldapp.physics.em.cable_weights import NEAREST_M, distances_m
from fieldapp.physics.em.layered import EmEarth, is_within_reach

_Positive = Annotated[float, Field(gt=1e-9, lt=1e15)]
_Place = Annotated[float, Field(ge=-1e6, le=1e6)]


class Model(Frozen):
    """A layered earth, as people write it in JSON."""

    rho_ohmm: tuple[_Positive, ...] = Field(min_length=1)
    thickness_m: tuple[_Positive, ...] = ()
    rho_vertical_ohmm: tuple[_Positive, ...] | None = None
    permittivity: float = Field(default=EmEarth.permittivity, ge=0, le=1e4)

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if len(self.thickness_m) != len(self.rho_ohmm) - 1:
            raise ValueError(_("thickness_m must have one value fewer than rho_ohmm"))
        if self.rho_vertical_ohmm and len(self.rho_vertical_ohmm) != len(self.rho_ohmm):
            raise ValueError(_("rho_vertical_ohmm must have as many values as rho_ohmm"))
        return self

    @property
    def earth(self) -> EmEarth:
        vertical_ohmm = self.rho_vertical_ohmm or None
        return EmEarth(self.rho_ohmm, self.thickness_m, vertical_ohmm, self.permittivity)


class _Case(Frozen):
    model: Model
    frequency_hz: tuple[Frequency, ...] = Field(min_length=1)
    component: Component = "xy"
    source_length_m: Annotated[float, Field(ge=1e-3, le=1e5)] | None = None
    receiver_m: tuple[_Place, _Place] | None = None


def checked_model(written: Json) -> Model:
    return Model.checked(written)


def forward(case: Json) -> Json:
    checked = _Case.checked(case)
    cable = _cable(checked)
    lines = [
        Line(frequency_hz=frequency_hz, component=checked.component, cable=cable)
        for frequency_hz in checked.frequency_hz
    ]
    rhoa_ohmm, phase_deg, tippers = zip(*responses(checked.model.earth, lines), strict=True)
    response = {"rhoa_ohmm": list(rhoa_ohmm), "phase_deg": list(phase_deg)}
    if cable:
        response["tipper_abs"] = list(map(abs, tippers))
        response["tipper_phase_deg"] = [math.degrees(cmath.phase(one)) for one in tippers]
    return response


def _cable(case: _Case) -> Cable | None:
    length_m, receiver_m = case.source_length_m, case.receiver_m
    if length_m is None and receiver_m is None:
        return None
    if length_m is None or receiver_m is None:
        raise Refusal(_("A cable needs both source_length_m and receiver_m."))
    if distances_m(length_m, receiver_m)[0] < NEAREST_M:
        raise Refusal(_("receiver_m lies on the cable. Move it aside."))
    if not is_within_reach(max(case.frequency_hz), case.model.permittivity, length_m, receiver_m):
        raise Refusal(
            _(
                "At {frequency:g} Hz the receiver is too many wavelengths from the cable. "
                "Leave the cable out, for a plane wave.",
                frequency=max(case.frequency_hz),
            )
        )
    return Cable(length_m=length_m, along_m=receiver_m[0], offset_m=receiver_m[1])
