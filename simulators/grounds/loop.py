"""A loop of copper wire on the ground, as a meter at its ends sees it."""

import cmath
import math
from typing import Literal

from pydantic import Field

from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.layered import MU0
from fieldapp.physics.em.loop import increments
from simulators.checked import CheckedModel

BASELINE_EARTH = Earth((1e5,), ())
# Copper of 2.5 square millimetres.
WIRE_RADIUS_M, WIRE_OHMM = 0.9e-3, 1.72e-8
# The loop resonates when its wire is half a wave long, and waves along it are slower than light.
_WAVE_M_PER_S = 2.4e8


class LoopLayout(CheckedModel):
    """The loop that the crew has laid, and on which ground."""

    shown_as = "Layout"

    radius_m: float | None = Field(default=None, ge=0.01, le=1e4)
    side_m: float | None = Field(default=None, ge=0.01, le=1e4)
    turns: int = Field(default=1, ge=1, le=10_000)
    height_m: float = Field(default=0.0, ge=0, le=1e3)
    ground: Literal["survey", "baseline"] = "survey"

    @property
    def circle_m(self) -> float:
        """The radius, or that of the circle with a square's area."""
        return self.side_m / math.sqrt(math.pi) if self.side_m else self.radius_m or 20.0

    @property
    def wire_m(self) -> float:
        return self.turns * (4 * self.side_m if self.side_m else math.tau * self.circle_m)

    @property
    def outer_inductance_h(self) -> float:
        """Of the field outside the wire, with the turns in one bundle."""
        slenderness = self.circle_m / (WIRE_RADIUS_M * math.sqrt(self.turns))
        return MU0 * self.circle_m * self.turns**2 * (math.log(8 * max(slenderness, 2)) - 2)

    @property
    def resonance_hz(self) -> float:
        return _WAVE_M_PER_S / (2 * self.wire_m)

    @property
    def capacitance_f(self) -> float:
        return 1 / ((math.tau * self.resonance_hz) ** 2 * self.outer_inductance_h)


def series_ohm(layout: LoopLayout, earth: Earth, frequency_hz: float) -> complex:
    """The wire and what the ground adds, without the capacitance that lies across them."""
    omega = math.tau * frequency_hz
    under = BASELINE_EARTH if layout.ground == "baseline" else earth
    loop = layout.circle_m, layout.turns, layout.height_m
    delta_r_ohm, delta_l_h = increments(under.rho_ohmm, under.thickness_m, [frequency_hz], *loop)
    direct_ohm = WIRE_OHMM * layout.wire_m / (math.pi * WIRE_RADIUS_M**2)
    # The skin effect of a round wire, exact at both ends of the spectrum.
    wire_ohm = direct_ohm * cmath.sqrt(1 + 1j * omega * MU0 * WIRE_RADIUS_M**2 / (4 * WIRE_OHMM))
    return wire_ohm + complex(delta_r_ohm[0], omega * (layout.outer_inductance_h + delta_l_h[0]))


Layout = LoopLayout  # The name in release 0.1.
