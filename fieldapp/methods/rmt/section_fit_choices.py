"""What can be chosen for the 2D inversion of an RMT line, and what is reported of it."""

from typing import Literal

from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.forms import parse_form
from fieldapp.methods.results import Result, SectionResult
from fieldapp.methods.rmt.fit_choices import fit_settings


class SectionChoices(FrozenModel):
    """The settings that only the 2D inversion has. Its fields are their keys."""

    strike: Literal["x", "y"] = "x"
    """The stations' axis that lies along the strike, across the line."""
    topography: Literal["yes", "no"] = "yes"


def _own_settings() -> list[Setting]:
    return [
        Setting("strike", _("Axis along the strike"), "x", (("x", "x"), ("y", "y"))),
        Setting("topography", _("Topography"), "yes", ((_("yes"), "yes"), (_("no"), "no"))),
    ]


def inversion_settings() -> list[Setting]:
    """The inversion also heeds what a layered fit does."""
    return [*_own_settings(), *fit_settings()]


def section_choices(options: FitOptions) -> SectionChoices:
    return parse_form(SectionChoices, _own_settings(), options.choices)


class SectionStationResult(Result):
    """How a section explains one station. A misfit is None unless data of its kind were fitted."""

    name: str
    x_m: float
    misfit_pct: float | None
    phase_misfit_deg: float | None
    tipper_misfit: float | None
    shift_xy: float | None
    """The static shift: the measured apparent resistivity over the section's."""
    shift_yx: float | None


class PipeResult(Result):
    """A pipe or a cable that runs along the strike."""

    x_m: float
    depth_m: float


class RmtSectionResult(SectionResult):
    """The section under a line of RMT stations."""

    phase_misfit_deg: float | None
    tipper_misfit: float | None
    misfit_in_errors: float
    """The RMS of all residuals over their errors, in which large ones count for less."""
    strike: str
    permittivity: float
    is_tipper_reversed: bool
    readings_not_far: int
    """How many usable readings were left out, being too near their cable."""
    pipes: list[PipeResult]
    stations: list[SectionStationResult]
