"""How a soil station is set up. A station is one point, such as a pit or a core."""

import math
import re
from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Station
from fieldapp.core.settings import MANUAL
from fieldapp.core.text import parse_number
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.forms import parse_form
from fieldapp.methods.soil.typed_input import typed_position
from fieldapp.methods.soil.values import SoilPosition

CGS_SI = 4 * math.pi
_DISPLAY_SI = {"si": 1e-5, "cgs": 1e-6 * CGS_SI, "milli": 1e-3}
_RANGES = ("1.0", "1.0"), ("0.1", "0.1")


class SoilSetup(FrozenModel):
    """The set-up of one point. Its fields are the form's keys."""

    site: str = ""
    plot: str = ""
    landscape: str = ""
    horizons: str = "A 10; B 40; C 90"
    frequencies: Literal["low", "both"] = "low"
    range: Literal["1.0", "0.1"] = "1.0"
    units: Literal["si", "cgs", "milli"] = "si"
    volume_cm3: float = Field(default=10.0, ge=0.01, le=1e5)
    field_nt: float = Field(default=50_000.0, ge=1e3, le=1e6)

    @property
    def unit_si(self) -> float:
        """What 1 on the display stands for."""
        return _DISPLAY_SI[self.units]

    @property
    def plan(self) -> list[SoilPosition]:
        """The positions in the order of work, or none if `horizons` lists no samples.

        The meter is zeroed at each frequency. The air after a sample is part of its step.
        """
        listed = re.split(r";|,(?!\d)", self.horizons)
        samples = [typed_position(text) for text in listed if text.strip()]
        if not samples or any(position.is_air for position in samples):
            return []
        return [
            position.model_copy(update={"frequency": frequency})
            for frequency in (("low", "high") if self.frequencies == "both" else ("low",))
            for position in (SoilPosition(target="zero"), *samples)
        ]


def plot_of(station: Station) -> tuple[str, str]:
    """The site and the plot. A line stands in for a plot that isn't named."""
    return station.setup.get("site", ""), station.setup.get("plot") or station.line


def unit_labels() -> dict[str, str]:
    return {"si": _("SI, 1e-5"), "cgs": _("CGS, 1e-6"), "milli": _("SI, 1e-3")}


def settings(instrument: str) -> list[Setting]:
    """The fields of the set-up form."""
    usual, is_typed = SoilSetup(), instrument == MANUAL
    frequencies = (_("low only"), "low"), (_("low and high"), "both")
    units = tuple(
        (label, key) for key, label in unit_labels().items() if is_typed or key != "milli"
    )
    # What is typed shows its own decimal point.
    ranges = [] if is_typed else [Setting("range", _("Meter's range"), "1.0", _RANGES)]
    return [
        *ranges,
        Setting("units", _("Meter's units"), usual.units, units),
        Setting("site", _("Site")),
        Setting("plot", _("Plot")),
        Setting("landscape", _("Place in landscape")),
        Setting("horizons", _("Horizons, cm"), usual.horizons, shapes_plan=True),
        Setting("frequencies", _("Frequencies"), usual.frequencies, frequencies, shapes_plan=True),
        Setting("volume_cm3", _("Sample volume, cm3"), f"{usual.volume_cm3:g}"),
        Setting("field_nt", _("Earth's field, nT"), f"{usual.field_nt:g}"),
    ]


def checked_setup(instrument: str, texts: Mapping[str, str]) -> SoilSetup:
    """The set-up from the form's texts. Raises `UserError` for a wrong one."""
    if number := parse_number(texts.get("range", "")):
        texts = {**texts, "range": str(number.value)}
    setup = parse_form(SoilSetup, settings(instrument), texts)
    if not setup.plan:
        raise UserError(_("List the horizons with their depths in cm, as A 10; B 40."))
    return setup
