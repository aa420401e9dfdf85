"""How a gravity survey is walked and reduced."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.forms import parse_form
from fieldapp.methods.grav import limits
from fieldapp.methods.walk.pickets import Pickets, checked_picket_setup, picket_settings


class GravitySetup(Pickets):
    """The set-up of a gravity survey. Its fields are the form's keys."""

    base_every: int = Field(default=10, ge=1, le=2000)
    tide: Literal["compute", "applied"] = "compute"
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=360)
    clock_h: float = Field(default=0.0, ge=-14, le=14)
    """How far the readings' times are ahead of UTC, where a table gives local time."""
    heights: Literal["correct", "applied"] = "correct"
    density_gcm3: float = Field(default=2.67, ge=0, le=6)
    closure_mgal: float = Field(default=limits.CLOSURE_MGAL, ge=1e-3, le=100)


class CorrectionChoices(FrozenModel):
    """The interpreter's choices. Without one, all values but an anomaly are corrected."""

    latitude_correction: Literal["on", "off"] | None = None
    terrain_correction: Literal["on", "off"] | None = None


def correction_settings() -> list[Setting]:
    choices = (_("unless an anomaly"), ""), (_("apply it"), "on"), (_("leave it out"), "off")
    return [
        Setting("latitude_correction", _("Latitude correction"), "", choices),
        Setting("terrain_correction", _("Terrain correction"), "", choices),
    ]


def chosen_corrections(choices: Mapping[str, str]) -> CorrectionChoices:
    return parse_form(CorrectionChoices, correction_settings(), choices)


def settings() -> list[Setting]:
    usual = GravitySetup()
    every = Setting("base_every", _("Base after, pickets"), str(usual.base_every), shapes_plan=True)
    return [*picket_settings(usual), every, *_reduction_settings(usual)]


def override_settings() -> list[Setting]:
    """The settings by which an interpreter overrides the set-up.

    Left blank, each stays as the station has it.
    """
    overridable = [
        *_reduction_settings(GravitySetup()),
        Setting("clock_h", _("Clock ahead of UTC, h")),
    ]
    return [
        Setting(
            setting.key,
            setting.label,
            "",
            setting.choices and ((_("as set up"), ""), *setting.choices),
        )
        for setting in overridable
    ]


def _reduction_settings(usual: GravitySetup) -> list[Setting]:
    tides = (_("compute it"), "compute"), (_("already applied"), "applied")
    heights = (_("correct for them"), "correct"), (_("already applied"), "applied")
    return [
        Setting("tide", _("Earth tide"), usual.tide, tides),
        Setting("latitude", _("Latitude, degrees")),
        Setting("longitude", _("Longitude, degrees")),
        Setting("heights", _("Heights"), usual.heights, heights),
        Setting("density_gcm3", _("Density, g/cm3"), f"{usual.density_gcm3:g}"),
        Setting("closure_mgal", _("Closure limit, mGal"), f"{usual.closure_mgal:g}"),
    ]


def checked_setup(texts: Mapping[str, str]) -> GravitySetup:
    return _with_whole_place(checked_picket_setup(GravitySetup, settings(), texts))


def chosen_setup(setup: Json, choices: Mapping[str, str]) -> GravitySetup:
    """A station's set-up, with what the interpreter has chosen otherwise."""
    chosen = parse_form(GravitySetup, override_settings(), choices).model_dump(exclude_unset=True)
    return _with_whole_place(GravitySetup.checked({**setup, **chosen}))


def _with_whole_place(setup: GravitySetup) -> GravitySetup:
    if (setup.latitude is None) != (setup.longitude is None):
        raise UserError(_("The tide needs both latitude and longitude. Give both, or neither."))
    return setup
