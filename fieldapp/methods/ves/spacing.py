"""Electrode arrays, and where a reading's electrodes stand."""

from enum import StrEnum
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, model_validator

from fieldapp.core.errors import UserError, first_problem
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json
from fieldapp.physics.dc.layered import Electrodes, geometric_factor_m

# From a core sample to the longest line ever laid. Outside it, a number is a mistake.
SHORTEST_M, LONGEST_M = 1e-3, 1e6
# Where MN wasn't written down, the curve stands for a vanishing MN. This share of the spacing is
# within 0.1 % of that.
_VANISHING_MN = 0.01

Length = Annotated[float, Field(ge=SHORTEST_M, le=LONGEST_M)]


class Array(StrEnum):
    """The arrangement of the electrodes A, B, M and N."""

    SCHLUMBERGER = "schlumberger"
    WENNER = "wenner"
    THREE_ELECTRODE = "three-electrode"
    POLE_POLE = "pole-pole"
    DIPOLE = "dipole"
    WENNER_BETA = "wenner-beta"

    @property
    def label(self) -> str:
        return {
            Array.SCHLUMBERGER: _("Schlumberger"),
            Array.WENNER: _("Wenner"),
            Array.THREE_ELECTRODE: _("Three-electrode"),
            Array.POLE_POLE: _("Pole-pole"),
            Array.DIPOLE: _("Axial dipole"),
            Array.WENNER_BETA: _("Wenner beta"),
        }[self]

    @property
    def spacing_name(self) -> str:
        """What crews call the length that every array keeps in `ab2_m`."""
        return {
            Array.THREE_ELECTRODE: "AO",
            Array.POLE_POLE: "AM",
            Array.DIPOLE: "r/2",
            Array.WENNER_BETA: "a",
        }.get(self, "AB/2")

    @property
    def chooses_mn(self) -> bool:
        """Whether MN is the crew's choice. In the other arrays the spacing settles it."""
        return self in {Array.SCHLUMBERGER, Array.THREE_ELECTRODE, Array.DIPOLE}

    @property
    def is_dipole(self) -> bool:
        return self in {Array.DIPOLE, Array.WENNER_BETA}


class Spacing(FrozenModel):
    """A reading's position: the array and its lengths.

    `ab2_m` is half of AB in the symmetric arrays, A to the middle of MN with three electrodes, AM
    for pole-pole, and half the distance between the centres of two dipoles of equal length.
    """

    array: Array = Array.SCHLUMBERGER
    ab2_m: Length
    mn2_m: Length | None = None
    electrodes_m: Electrodes | None = None
    """A, B, M and N where a file gives them. They then count, and the lengths only label."""
    segment: int | None = None
    """Tells the MN segments apart, from 0, in a file that has gates but doesn't give MN."""
    x_m: float | None = None
    """In profiling, where the array's middle stands. A sounding's readings have none."""
    y_m: float | None = None

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        if self.electrodes_m is None and self.mn2_m is not None and self.mn2_m >= self.ab2_m:
            raise ValueError(
                _(
                    "MN/2 of {mn2:g} m must be less than {name} of {ab2:g} m",
                    mn2=self.mn2_m,
                    name=self.array.spacing_name,
                    ab2=self.ab2_m,
                )
            )
        try:
            self.factor_m  # noqa: B018
        except ValueError:
            raise ValueError(_("these electrode positions give no geometric factor")) from None
        return self

    @property
    def half_mn_m(self) -> float | None:
        """MN/2 as it was written down, or as the array settles it."""
        settled = {Array.WENNER: self.ab2_m / 3, Array.WENNER_BETA: self.ab2_m / 2}
        return self.mn2_m or settled.get(self.array)

    @property
    def is_complete(self) -> bool:
        """Whether the geometry is known well enough to turn a resistance into a resistivity."""
        return not self.array.chooses_mn or (self.mn2_m or self.electrodes_m) is not None

    @cached_property
    def electrodes(self) -> Electrodes:
        """A, B, M and N, in metres from the station, or from a profile's start."""
        if self.electrodes_m is not None:
            return self.electrodes_m
        a, b, m, n = (
            None if place is None else place + (self.x_m or 0) for place in self._about_middle()
        )
        return a, b, m, n

    def _about_middle(self) -> Electrodes:
        far, near = self.ab2_m, self.half_mn_m or self.ab2_m * _VANISHING_MN
        if self.array is Array.POLE_POLE:
            return (-far / 2, None, far / 2, None)
        if self.array.is_dipole:
            return (near - far, -near - far, far - near, far + near)
        return (-far, None if self.array is Array.THREE_ELECTRODE else far, -near, near)

    @cached_property
    def factor_m(self) -> float:
        """The geometric factor K."""
        return geometric_factor_m(self.electrodes)

    def as_json(self) -> dict[str, Any]:
        """The fields, and K beside them for the survey's plain view. K is never read back."""
        return super().as_json() | ({"factor_m": self.factor_m} if self.is_complete else {})

    def moved(self, ab2_m: float, mn2_m: float | None) -> "Spacing":
        """The same array at other lengths."""
        return Spacing(array=self.array, ab2_m=ab2_m, mn2_m=mn2_m)

    def describe(self) -> str:
        place = (
            "" if self.x_m is None else _("{name} {length:g} m", name="x", length=self.x_m) + "  "
        )
        return place + self.describe_lengths()

    def describe_lengths(self) -> str:
        text = _("{name} {length:g} m", name=self.array.spacing_name, length=self.ab2_m)
        if self.half_mn_m is None:
            return text
        return text + "  " + _("{name} {length:g} m", name="MN/2", length=round(self.half_mn_m, 3))


def typed_spacing(array: Array, fields: Json) -> Spacing:
    """The spacing with the lengths that a user typed, or a `UserError` that says what is wrong."""
    try:
        return Spacing.model_validate({**fields, "array": array})
    except ValidationError as error:
        raise UserError(first_problem(error) + ".") from None
