"""How a loop station is set up, and the frequencies of its sweep."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Station
from fieldapp.core.settings import MANUAL
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.forms import parse_form
from fieldapp.methods.loop.values import Frequency
from fieldapp.physics.em.loop import Loop

Size = Annotated[float, Field(ge=0.01, le=1e4)]
Turns = Annotated[int, Field(ge=1, le=10_000)]
Height = Annotated[float, Field(ge=0, le=1e3)]

_USUAL_RADIUS_M = 20.0


class Setup(FrozenModel):
    """How a station is set up: the loop, the sweep and the meter.

    Its fields are the form's keys.
    """

    radius_m: Size | None = None
    side_m: Size | None = None
    """Of a square loop. It stands in for the radius."""
    turns: Turns = 1
    height_m: Height = 0.0
    ground: Literal["survey", "baseline"] = "survey"
    low_hz: Frequency = 1e3
    high_hz: Frequency = 1e5
    frequencies: int = Field(default=13, ge=1, le=200)
    averages: int = Field(default=4, ge=1, le=256)
    accuracy_pct: float = Field(default=0.05, gt=0, le=20)
    """The meter's, as a share of the whole impedance."""

    @property
    def loop(self) -> Loop:
        """The circular loop. A square is taken as the circle of equal area."""
        of_square_m = self.side_m and self.side_m / math.sqrt(math.pi)
        return Loop(of_square_m or self.radius_m or _USUAL_RADIUS_M, self.turns, self.height_m)

    @property
    def square_note(self) -> str:
        if not self.side_m:
            return ""
        return _(
            "The {side:g} m square is taken as the circle of equal area, of radius {radius:.4g} m.",
            side=self.side_m,
            radius=self.loop.radius_m,
        )

    @property
    def is_baseline(self) -> bool:
        return self.ground == "baseline"

    @property
    def sweep_hz(self) -> list[float]:
        """The frequencies to read: even in the logarithm, and short enough to dial."""
        spread = np.geomspace(self.low_hz, self.high_hz, self.frequencies)
        return list(dict.fromkeys(float(f"{hz:.4g}") for hz in spread))


def is_baseline(station: Station) -> bool:
    """Whether the station is a baseline sweep.

    The whole set-up isn't checked, since every station of a season is asked.
    """
    return station.setup.get("ground") == "baseline"


def settings(instrument: str) -> list[Setting]:
    """The rows of the set-up form for this instrument."""
    usual = Setup()
    grounds = (_("sounding"), "survey"), (_("baseline sweep"), "baseline")
    form = [
        Setting("ground", _("Purpose"), usual.ground, grounds),
        Setting("radius_m", _("Loop radius, m"), f"{_USUAL_RADIUS_M:g}"),
        Setting("side_m", _("  or square's side, m")),
        Setting("turns", _("Turns"), str(usual.turns)),
        Setting("height_m", _("Height, m"), "0"),
        Setting("low_hz", _("From, Hz"), f"{usual.low_hz:g}", shapes_plan=True),
        Setting("high_hz", _("To, Hz"), f"{usual.high_hz:g}", shapes_plan=True),
        Setting(
            "frequencies", _("Number of frequencies"), str(usual.frequencies), shapes_plan=True
        ),
        Setting("accuracy_pct", _("Meter accuracy, %"), f"{usual.accuracy_pct:g}"),
    ]
    if instrument != MANUAL:
        form.append(Setting("averages", _("Averages"), str(usual.averages)))
    return form


def checked_setup(instrument: str, texts: Mapping[str, str]) -> Setup:
    """The set-up that the form's texts describe."""
    setup = parse_form(Setup, settings(instrument), texts)
    if setup.low_hz > setup.high_hz:
        raise UserError(_("The sweep's first frequency must not be above its last."))
    # The radius has a default and the side has none, so a side is always meant.
    return setup.model_copy(update={"radius_m": None}) if setup.side_m else setup
