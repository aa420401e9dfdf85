"""What a simulator is asked to imitate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.layered import EmEarth
from simulators.errors import SimulatorError

# Dry sand over wet clay over bedrock: an H curve.
DEFAULT_EARTH = Earth(rho_ohmm=(120.0, 25.0, 600.0), thickness_m=(4.0, 20.0))


@dataclass(frozen=True)
class Scenario:
    """The earth, the noise and the faults that a simulator imitates.

    `chargeability` is per layer, in V/V; left empty, the earth doesn't polarise.

    With `faults`, the first reading suffers one of them and later ones do at `fault_rate`. `speed`
    divides the instrument's timing. `noise` scales all noise, and 0 gives exact values.
    """

    earth: Earth = DEFAULT_EARTH
    chargeability: tuple[float, ...] = ()
    faults: tuple[str, ...] = ()
    fault_rate: float = 0.3
    seed: int = 0
    speed: float = 1.0
    noise: float = 1.0
    rho_vertical_ohmm: tuple[float, ...] = ()
    """Per layer, for the RMT receivers. Left empty, the earth is isotropic."""
    permittivity: float | tuple[float, ...] = 1.0
    stored_records: int = 3
    load_ohm: float = 40.0
    """What a transmitter's cable and its groundings come to."""
    model: Mapping[str, Any] = field(default_factory=dict)
    """The model as it was written, for what layers don't describe, such as buried bodies."""

    @property
    def em_earth(self) -> EmEarth:
        vertical = self.rho_vertical_ohmm or None
        return EmEarth(self.earth.rho_ohmm, self.earth.thickness_m, vertical, self.permittivity)

    def check(self) -> None:
        """Raise `SimulatorError` for what can't be simulated. The earth has checked itself."""
        layers = len(self.earth.rho_ohmm)
        if self.earth.rho_ohmm[-1] == math.inf:
            raise SimulatorError("Resistivities and thicknesses must be positive.")
        if len(self.chargeability) not in (0, layers):
            raise SimulatorError("Give a chargeability for every layer, or for none.")
        if not all(0 <= share < 1 for share in self.chargeability):
            raise SimulatorError("A chargeability is in V/V, from 0 to below 1.")
        if len(self.rho_vertical_ohmm) not in (0, layers):
            raise SimulatorError("Give a vertical resistivity for every layer, or for none.")
        if not all(0 < size < math.inf for size in (*self.rho_vertical_ohmm, self.load_ohm)):
            raise SimulatorError("Vertical resistivities and the load must be positive.")
        permittivities = np.ravel(self.permittivity)
        if not all(0 <= value < math.inf for value in permittivities) or self.stored_records < 0:
            raise SimulatorError("The permittivity and the number of records can't be negative.")
        if not 0 <= self.fault_rate <= 1:
            raise SimulatorError("The fault rate must be from 0 to 1.")
        if not 0 < self.speed < math.inf:
            raise SimulatorError("The speed must be positive.")
        if not 0 <= self.noise < math.inf:
            raise SimulatorError("The noise must be zero or positive.")
