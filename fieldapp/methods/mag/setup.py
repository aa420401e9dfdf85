"""What is set once for a rover's profile or for a base station."""

from typing import Literal

from pydantic import Field

from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Station
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.walk.pickets import Pickets, picket_settings

ROVER, BASE = "rover", "base"


class MagneticSetup(Pickets):
    """The set-up of a rover's profile or of a base station. Its fields are the form's keys."""

    role: Literal["rover", "base"] = "rover"
    interval_s: float = Field(default=10.0, ge=0.1, le=3600)
    """Between a base's readings."""
    range_nt: float | None = Field(default=None, ge=20_000, le=100_000)
    """The field that a POS-1 is tuned to."""
    inclination_deg: float | None = Field(default=None, ge=-90, le=90)
    azimuth_deg: float | None = Field(default=None, ge=-360, le=360)
    """Of rising x, clockwise from magnetic north."""


class RoverClock(FrozenModel):
    """The interpreter's correction of a rover's clock."""

    clock_h: float = Field(default=0.0, ge=-14, le=14)
    """How far the times in a rover's file are ahead of the base's."""


def clock_settings() -> list[Setting]:
    return [Setting("clock_h", _("Clock ahead of base, h"))]


def is_base(station: Station) -> bool:
    return station.setup.get("role") == BASE


def settings(instrument: str) -> list[Setting]:
    usual = MagneticSetup()
    roles = ((_("rover, along a profile"), ROVER), (_("base station, unattended"), BASE))
    tuning = [Setting("range_nt", _("Tune to, nT"))] if instrument == "pos1" else []
    return [
        Setting("role", _("Role"), usual.role, roles, shapes_plan=True),
        *picket_settings(usual),
        Setting("interval_s", _("Base interval, s"), f"{usual.interval_s:g}"),
        *tuning,
        Setting("inclination_deg", _("Inclination, deg")),
        Setting("azimuth_deg", _("Magn. azimuth, deg")),
    ]
