"""The field of a long grounded cable over layers with buried conductors, or over rough ground.

x is along the cable, y across it and z down. The cable's current flows towards +x.
"""

import importlib
import math
from functools import lru_cache
from typing import Literal, NamedTuple

from pydantic import ConfigDict, Field

from fieldapp.physics.em.layered import EmEarth, cable_fields, is_within_reach
from simulators.checked import CheckedModel
from simulators.errors import SimulatorError
from simulators.grounds.cable_section import RoughSection
from simulators.scenario import Scenario

# Nearer than this, the coil lies on the cable.
_ON_THE_CABLE_M = 0.5
# How abruptly a conductor's current leaks away past its ends.
_TAPER_POWER = 8
_FARTHEST_M = 1e7


class CableLayout(CheckedModel):
    """Where the crew stands, and what it has turned the coil for."""

    shown_as = "Layout"

    x_m: float = Field(default=100.0, gt=-_FARTHEST_M, lt=_FARTHEST_M)
    take: Literal["hz", "ex"] | None = None
    cable_at_m: float = Field(default=0.0, gt=-_FARTHEST_M, lt=_FARTHEST_M)
    along_m: float = Field(default=0.0, gt=-_FARTHEST_M, lt=_FARTHEST_M)
    source_length_m: float = Field(default=3000.0, ge=1, le=1e5)
    frequency_hz: float = Field(default=312.5, gt=0)
    mn_m: float | None = Field(default=None, gt=0)
    coil_mv_per_nt: float | None = Field(default=None, gt=0)

    @property
    def receiver_m(self) -> tuple[float, float]:
        return self.along_m, self.x_m - self.cable_at_m


class Conductor(CheckedModel):
    """A buried conductor that lies along the cable, and gathers a `share` of the return current.

    A negative share is a resistive zone. With no length, it runs under every profile.
    """

    model_config = ConfigDict(extra="forbid")

    x_m: float = Field(gt=-_FARTHEST_M, lt=_FARTHEST_M)
    depth_m: float = Field(ge=0.1, lt=_FARTHEST_M)
    along_m: float = Field(default=0.0, gt=-_FARTHEST_M, lt=_FARTHEST_M)
    length_m: float | None = Field(default=None, ge=0.1)
    share: float = Field(default=0.04, ge=-1, le=1)

    def current_at(self, along_m: float) -> float:
        """Its current for one ampere in the cable, against which it flows."""
        beyond = 2 * (along_m - self.along_m) / self.length_m if self.length_m else 0.0
        return -self.share / (1 + beyond**_TAPER_POWER)


# Under only the second of the usual profiles.
USUAL_CONDUCTORS = ({"x_m": 200.0, "depth_m": 40.0, "along_m": 50.0, "length_m": 50.0},)


class _CrewErrors(CheckedModel):
    """What the crew does wrong at every picket, and doesn't know of."""

    shown_as = "Model"

    tilt_deg: float = Field(default=0.0, ge=-45, le=45)
    """Of the coil, about the cable's direction. Positive raises Hy at negative offsets."""
    cable_off_m: float = Field(default=0.0, ge=-1e4, le=1e4)
    """The cable's true picket less the one in the set-up."""


class Amplitudes(NamedTuple):
    """The amplitudes of the field, in A/m and V/m for one ampere."""

    hy: float
    hz: float
    ex: float


class CableGround:
    """The ground under a cable survey.

    A conductor is a line current in phase with the cable's, and leaves Ex as it is.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._earth = scenario.em_earth
        self._section, self._errors = (
            RoughSection.of(scenario.model),
            _CrewErrors.of(scenario.model),
        )
        if self._section.is_rough:
            # On a slow computer, loading it at the first reading would outlast the reply.
            importlib.import_module("fieldapp.physics.section.induction")
        written = scenario.model.get(
            "conductors", () if self._section.is_rough else USUAL_CONDUCTORS
        )
        if not isinstance(written, list | tuple):
            raise SimulatorError("The model's conductors must be a list.")
        self._conductors = [Conductor.of(conductor) for conductor in written]

    def amplitudes(self, layout: CableLayout) -> Amplitudes | None:
        """The field where the crew stands, or None on the cable, where it has no bound."""
        cable_at_m = layout.cable_at_m + self._errors.cable_off_m
        receiver_m = along_m, offset_m = layout.along_m, layout.x_m - cable_at_m
        length_m, frequency_hz = layout.source_length_m, layout.frequency_hz
        if math.hypot(offset_m, max(abs(along_m) - length_m / 2, 0)) < _ON_THE_CABLE_M:
            return None
        if not is_within_reach(frequency_hz, self._earth.permittivity, length_m, receiver_m):
            return Amplitudes(0.0, 0.0, 0.0)
        normal = _normal(self._earth, frequency_hz, length_m, receiver_m)
        factors = self._section.under(along_m).factors(
            self._earth, frequency_hz, cable_at_m, layout.x_m
        )
        hy, hz, ex = (field * factor for field, factor in zip(normal, factors, strict=True))
        for conductor in self._conductors:
            across_m, depth_m = layout.x_m - conductor.x_m, conductor.depth_m
            strength = conductor.current_at(along_m) / (2 * math.pi * (across_m**2 + depth_m**2))
            hy, hz = hy + strength * depth_m, hz + strength * across_m
        tilt = math.radians(self._errors.tilt_deg)
        cosine, sine = math.cos(tilt), math.sin(tilt)
        return Amplitudes(abs(cosine * hy + sine * hz), abs(cosine * hz - sine * hy), abs(ex))


@lru_cache(maxsize=4096)
def _normal(
    earth: EmEarth, frequency_hz: float, length_m: float, receiver_m: tuple[float, float]
) -> tuple[complex, complex, complex]:
    fields = cable_fields(earth, [frequency_hz], length_m, receiver_m)
    return complex(fields.hy[0]), complex(fields.hz[0]), complex(fields.ex[0])


Layout = CableLayout  # The name in release 0.1.
