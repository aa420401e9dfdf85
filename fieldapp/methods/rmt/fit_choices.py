"""What the interpreter may choose for an RMT fit, with `--set`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from pydantic import Field

from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel
from fieldapp.methods.fieldwork import Setting
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.forms import parse_form
from fieldapp.methods.layers.models import MOST_PERMITTIVITY
from fieldapp.methods.rmt.values import LineReading

_FITTED = "fitted"


class RmtChoices(FrozenModel):
    """The choices for a layered fit, checked."""

    data: Literal["all", "tipper", "impedance", "tipper-first"] = "all"
    shift: Literal["automatic", "off"] = "automatic"
    permittivity: float | None = Field(default=None, ge=1, le=MOST_PERMITTIVITY)
    """That of every layer, in place of the station's and the model's."""
    fits_permittivity: bool = False
    """Each layer's is fitted, whether the data need it or not."""


def fit_settings() -> list[Setting]:
    data = (
        (_("all"), "all"),
        (_("tipper only"), "tipper"),
        (_("impedance only"), "impedance"),
        (_("tipper first"), "tipper-first"),
    )
    shifts = (_("automatic"), "automatic"), (_("off"), "off")
    return [
        Setting("data", _("Data to fit"), "all", data),
        Setting("shift", _("Static shift"), "automatic", shifts),
        Setting("permittivity", _("Permittivity")),
    ]


def choices_of(options: FitOptions) -> RmtChoices:
    """`permittivity` is a number, or the word `fitted`."""
    if options.choices.get("permittivity", "").strip().lower() != _FITTED:
        return parse_form(RmtChoices, fit_settings(), options.choices)
    others = parse_form(RmtChoices, fit_settings(), {**options.choices, "permittivity": ""})
    return others.model_copy(update={"fits_permittivity": True})


def asks_for_another_fit(options: FitOptions) -> bool:
    """Whether something is chosen that a saved model should give way to."""
    return choices_of(options) != RmtChoices()


def tippers_of(data: Sequence[LineReading]) -> list[LineReading]:
    """The readings that have a cable's tipper, with nothing else."""
    without = {"rhoa_ohmm": None, "phase_deg": None}
    return [
        replace(datum, values=datum.values.model_copy(update=without))
        for datum in data
        if datum.tipper is not None
    ]


def impedances_of(data: Sequence[LineReading]) -> list[LineReading]:
    """The readings without their tippers."""
    return [
        replace(datum, values=datum.values.model_copy(update={"tipper": None})) for datum in data
    ]
