"""What a soil station holds: readings of the air and of samples."""

from typing import Annotated, Literal

from pydantic import Field

from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel
from fieldapp.core.text import rounded

# The units in which soil scientists speak.
SHOWN_SI, SHOWN_M3KG = 1e-5, 1e-8
CENTIMETRE_M, GRAM_KG, MILLI_AM = 0.01, 1e-3, 1e-3

# Magnetite itself is below 10 SI.
_Susceptibility = Annotated[float, Field(gt=-100, lt=100)]
_Mass = Annotated[float, Field(ge=1e-6, le=100)]
_Remanence = Annotated[float, Field(ge=0, le=1e6)]
SampleKey = tuple[str, float | None, str]


class SoilPosition(FrozenModel):
    """What is at the sensor for one reading: the air, or a sample with what is known of it."""

    target: Literal["sample", "air", "zero"] = "sample"
    """`zero` is an air reading for which the meter is zeroed first."""
    frequency: Literal["low", "high"] = "low"
    horizon: str = ""
    depth_m: float | None = Field(default=None, ge=0, le=1e3)
    sample: str = ""
    mass_kg: _Mass | None = None
    remanence_am: _Remanence | None = None

    @property
    def is_air(self) -> bool:
        return self.target != "sample"

    @property
    def key(self) -> SampleKey:
        """The same for every reading of one sample."""
        return self.horizon, self.depth_m, self.sample

    @property
    def name(self) -> str:
        if self.is_air:
            return _("zero") if self.target == "zero" else _("air")
        depth_cm = None if self.depth_m is None else self.depth_m / CENTIMETRE_M
        depth = "" if depth_cm is None else _("{depth:.4g} cm", depth=depth_cm)
        return " ".join(filter(None, (self.sample, self.horizon, depth))) or _("sample")

    @property
    def text(self) -> str:
        return _("{name}, HF", name=self.name) if self.frequency == "high" else self.name


class SoilValues(FrozenModel):
    """The meter's reading in SI, before the air is taken off. A table's row may hold the rest."""

    reading_si: _Susceptibility
    step_si: float = Field(default=0.0, ge=0)
    """The value of its last digit."""
    overflow: bool = False
    mass_kg: _Mass | None = None
    remanence_am: _Remanence | None = None
    density_kgm3: float | None = Field(default=None, gt=1e-3, le=1e8)
    high_reading_si: _Susceptibility | None = None
    spread_si: float | None = Field(default=None, ge=0)
    """From the least to the greatest of the repeats that the reading is the mean of."""
    air_before_si: _Susceptibility | None = None
    air_after_si: _Susceptibility | None = None
    air_share: float | None = Field(default=None, ge=0, le=1)
    """How much of the time between those two had passed."""
    clock_s: float | None = None
    """When it was read, by a table's own clock."""
    corrected: bool = False
    """The air has been taken off already."""
    per_mass: bool = False
    """Its susceptibilities are in m3/kg."""


def number_text(value: float | None, unit: float = SHOWN_SI) -> str:
    """A value in `unit`, to three digits and no finer than a thousandth of the unit."""
    if value is not None and abs(value) < unit:
        return f"{round(value / unit, 3) + 0.0:g}"
    return rounded(value and value / unit)


def with_unit(value: float, per_mass: bool = False) -> str:
    """A susceptibility as text, with its unit."""
    if per_mass:
        return _("{value}e-8 m3/kg", value=number_text(value, SHOWN_M3KG))
    return _("{value}e-5 SI", value=number_text(value))
