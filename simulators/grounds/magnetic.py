"""The field that a magnetometer stands in: the Earth's, that of bodies, and its change in time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from simulators.errors import SimulatorError
from simulators.state import SimulatorState

FAULTS = ("spike", "poor-signal", "storm")
MAIN_FIELD_NT = 52_300.0
# The quiet day and its pulsations, as amplitudes in nT and periods in seconds.
_VARIATION = ((18.0, 86_400.0), (9.0, 43_200.0), (1.5, 2_700.0), (0.3, 310.0))
SCATTER_NT, POOR_SCATTER_NT = 0.05, 8.0
# A lorry that passes, or a knife in a pocket.
SPIKE_NT = 400.0
# A storm lasts for this many readings, and swings through a period in so many.
STORM_NT, STORM_READINGS, _STORM_PERIOD = 120.0, 60, 15
_USUAL_INTERVAL_S = 3.0
# A dyke under the first hundred metres of a line.
_DEFAULT_MODEL: Mapping[str, Any] = {
    "bodies": [
        {
            "vertices_m": [[88, 12], [112, 12], [112, 60], [88, 60]],
            "magnetisation_am": 1.5,
            "magnetisation_dip_deg": 70,
        }
    ]
}


@dataclass(frozen=True)
class SensedField:
    """The field that a magnetometer senses, and whether its signal is poor."""

    field_nt: float
    is_poor: bool


def variation_nt(clock_s: float) -> float:
    """The diurnal variation of the field.

    By the computer's clock and at no speed-up, so that every simulator agrees on it.
    """
    return sum(size * math.sin(math.tau * clock_s / period_s) for size, period_s in _VARIATION)


class MagneticGround:
    """The field under a simulated magnetometer.

    A base, which has no `x_m`, stands far from every body.
    """

    def __init__(self, state: SimulatorState) -> None:
        self._state = state
        self._storm_left = 0
        self._anomaly_nt({"x_m": 0.0})
        state.check_layout = self._check

    @property
    def is_roving(self) -> bool:
        return "x_m" in self._state.layout

    @property
    def interval_s(self) -> float:
        """The cycle that the crew has set at the keypad."""
        given = None if self.is_roving else self._state.layout.get("interval_s")
        return float(given or _USUAL_INTERVAL_S)

    def sense(self, clock_s: float, fault: str | None) -> SensedField:
        state, is_poor = self._state, fault == "poor-signal"
        field_nt = MAIN_FIELD_NT + variation_nt(clock_s) + self._anomaly_nt(state.layout)
        field_nt += state.noise(POOR_SCATTER_NT if is_poor else SCATTER_NT)
        if fault == "spike":
            field_nt += SPIKE_NT
        if fault == "storm" and not self._storm_left:
            self._storm_left = STORM_READINGS
        if self._storm_left:
            self._storm_left -= 1
            field_nt += STORM_NT * math.sin(math.tau * self._storm_left / _STORM_PERIOD)
        return SensedField(field_nt, is_poor)

    def _check(self, layout: Mapping[str, Any]) -> None:
        self._anomaly_nt(layout)
        interval_s = layout.get("interval_s") or _USUAL_INTERVAL_S
        if not isinstance(interval_s, int | float) or not 0 < interval_s < math.inf:
            raise SimulatorError("The interval must be positive.")

    def _anomaly_nt(self, layout: Mapping[str, Any]) -> float:
        """The field's direction is the model's, or else the one that the crew has set up."""
        from fieldapp.physics.potential.polygons import total_field_nt

        if "x_m" not in layout:
            return 0.0
        model = self._state.scenario.model
        case = {**layout, **(model if "bodies" in model else _DEFAULT_MODEL)}
        try:
            (anomaly_nt,) = total_field_nt(
                case["bodies"],
                np.array([float(layout["x_m"])]),
                float(case.get("inclination_deg", 70.0)),
                float(case.get("azimuth_deg", 0.0)),
            )
        except (KeyError, TypeError, ValueError, IndexError, AttributeError):
            anomaly_nt = math.nan
        if not math.isfinite(anomaly_nt):
            raise SimulatorError(
                "A magnetic model's bodies need vertices_m, magnetisation_am and "
                "magnetisation_dip_deg, and a position needs a number as x_m."
            )
        return float(anomaly_nt)


Sensed = SensedField  # The name in release 0.1.
