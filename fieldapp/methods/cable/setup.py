"""How cables, profiles and pickets are laid out, once for a survey."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.methods.cable import limits
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.walk.pickets import Distance, Pickets, checked_picket_setup, picket_settings
from fieldapp.physics.em.effective_resistivity import PicketGeometry

HIGHEST_HZ = 1e6
Frequency = Annotated[float, Field(ge=1e-3, le=HIGHEST_HZ)]
Length = Annotated[float, Field(ge=1, le=1e5)]


class CableSetup(Pickets):
    """The layout of a cable and a profile across it. Its fields are the form's keys."""

    first_m: Distance = -500.0
    step_m: float = Field(default=20.0, ge=1e-3, le=1e4)
    cable: str = "A1B1"
    cable_at_m: Distance = 0.0
    """Where the cable crosses the profile's picket scale."""
    along_m: Distance = 0.0
    """The profile's distance from the cable's middle."""
    source_length_m: Length = 3000.0
    frequency_hz: Frequency = 312.5
    sensor: Literal["coil", "mn"] = "coil"
    """What gives a picket's second reading: the upright coil, or a line along the cable."""
    mn_m: float | None = Field(default=None, ge=1e-2, le=1e4)
    coil_mv_per_nt: float | None = Field(default=None, ge=1e-6, le=1e9)
    weak: float | None = Field(default=None, ge=0)
    """The least usable amplitude. A table's units are unknown, so it has none."""
    boreholes: str | None = None
    """Those drilled on this profile, as "picket depth; picket depth"."""
    profiles: int = Field(default=11, ge=1, le=1000)
    profile_step_m: Distance = 50.0
    cable_step_m: Distance = 1000.0

    @property
    def second(self) -> str:
        """The component that is read after Hy."""
        return "hz" if self.sensor == "coil" else "ex"

    def geometry(
        self, x_m: float, along_m: float | None, frequency_hz: float | None, length_m: float | None
    ) -> PicketGeometry:
        """A picket's geometry. What it doesn't have of its own is the profile's."""
        return PicketGeometry(
            frequency_hz or self.frequency_hz,
            length_m or self.source_length_m,
            self.along_m if along_m is None else along_m,
            round(x_m - self.cable_at_m, 6),
        )


def settings() -> list[Setting]:
    """The fields of the set-up form."""
    usual = CableSetup()

    def number(key: str, label: str) -> Setting:
        return Setting(key, label, f"{getattr(usual, key):g}")

    sensors = (_("upright coil, Hz"), "coil"), (_("MN line, Ex"), "mn")
    return [
        Setting("cable", _("Cable"), usual.cable),
        number("cable_at_m", _("Cable at picket, m")),
        number("source_length_m", _("Cable length, m")),
        number("frequency_hz", _("Frequency, Hz")),
        number("along_m", _("Along the cable, m")),
        *picket_settings(usual),
        number("profiles", _("Profiles")),
        number("profile_step_m", _("Profile step, m")),
        number("cable_step_m", _("Cable step, m")),
        Setting("sensor", _("After Hy"), usual.sensor, sensors, shapes_plan=True),
        Setting("mn_m", _("MN length, m")),
        Setting("coil_mv_per_nt", _("Coil, mV/nT")),
        Setting("weak", _("Weakest signal, mV"), f"{limits.WEAK_MV:g}"),
        Setting("boreholes", _("Boreholes: x depth;")),
    ]


def checked_setup(texts: Mapping[str, str]) -> CableSetup:
    setup = checked_picket_setup(CableSetup, settings(), texts)
    if setup.sensor == "mn" and None in (setup.mn_m, setup.coil_mv_per_nt):
        raise UserError(
            _("An MN line needs its length (mn_m) and the coil's sensitivity (coil_mv_per_nt).")
        )
    return setup
