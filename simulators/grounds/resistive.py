"""The voltages that a meter finds between M and N, with the noise of real ground."""

import math

from fieldapp.physics.dc.layered import (
    Electrodes,
    apparent_chargeability,
    apparent_resistivity_ohmm,
    geometric_factor_m,
)
from simulators.state import SimulatorState

FAULTS = ("open-circuit", "clipping", "misplaced")

# Two stakes, each with a resistance of about 1.5 times the topsoil's resistivity in ohm m.
CONTACT_PER_M = 3.0
CONTACT_SCATTER = 0.2
# The contacts change a little under current, and the current with them.
CURRENT_FLICKER = 0.002
# Electrode potentials drift steadily, which commutation cancels, and wander, which it doesn't.
SP_DRIFT_V = 2e-6
SP_WANDER_V = 5e-8
# The mains hum that gets through the meter's filter; a longer MN line picks up more.
HUM_V = 8e-8
HUM_V_PER_M = 2e-10
ADC_STEP_V = 3e-8
# For SP readings, an ore body lies under the origin.
SP_ANOMALY_V = -0.08
SP_DEPTH_M = 30.0
SP_ELECTRODE_V = 1e-4
# A peg counted wrongly: the electrode stands at this share of its distance from M or N.
MISPLACED_SHARE = (0.55, 0.7)


class ResistiveGround:
    """The ground under a resistivity meter, as it is during one reading."""

    def __init__(
        self, state: SimulatorState, fault: str | None = None, electrodes: Electrodes | None = None
    ) -> None:
        """`electrodes` are a multiplexer's, in place of those that the crew has put out."""
        self._state = state
        electrodes = electrodes or state.electrodes
        if fault == "misplaced":
            electrodes = _misplaced(state, electrodes)
        earth, per_layer = state.scenario.earth, state.scenario.chargeability
        _, _, self._m, self._n = electrodes
        self.contact_ohm = CONTACT_PER_M * earth.rho_ohmm[0]
        self.contact_ohm *= math.exp(min(state.noise(CONTACT_SCATTER), 1.0))
        self.resistance_ohm = self.chargeability = 0.0
        self._drifted_v = 0.0
        try:
            factor_m = geometric_factor_m(electrodes)
        except ValueError:
            return  # M and N are at the same potential.
        self.resistance_ohm = float(apparent_resistivity_ohmm(earth, [electrodes])[0]) / factor_m
        if per_layer:
            self.chargeability = float(apparent_chargeability(earth, per_layer, [electrodes])[0])

    def cycle_v(self, current_a: float) -> float:
        """The voltage from one + - - + cycle, which cancels SP and its steady drift."""
        signal_v = current_a * self.resistance_ohm * (1 + self._state.noise(CURRENT_FLICKER))
        return sum(sign * self._sample_v(sign * signal_v) for sign in (1, -1, -1, 1)) / 4

    def natural_v(self) -> float:
        """The voltage with no current."""
        return self._sample_v(self._state.noise(SP_ELECTRODE_V))

    def _sample_v(self, signal_v: float) -> float:
        state = self._state
        level = state.scenario.noise
        self._drifted_v += SP_DRIFT_V * level + state.noise(SP_WANDER_V)
        line_m = 0.0 if self._m is None or self._n is None else abs(self._m - self._n)
        hum_v = (HUM_V + HUM_V_PER_M * line_m) * math.sin(state.random.uniform(0, math.tau))
        total_v = signal_v + _sp_v(self._m) - _sp_v(self._n) + self._drifted_v + hum_v * level
        return round(total_v / ADC_STEP_V) * ADC_STEP_V if level else total_v


def _sp_v(position_m: float | None) -> float:
    if position_m is None:
        return 0.0
    return SP_ANOMALY_V * (SP_DEPTH_M / math.hypot(position_m, SP_DEPTH_M)) ** 3


def _misplaced(state: SimulatorState, electrodes: Electrodes) -> Electrodes:
    a, b, m, n = electrodes
    receivers = [position for position in (m, n) if position is not None]

    def nearer(source: float | None) -> float | None:
        if source is None or not receivers:
            return source
        nearest = min(receivers, key=lambda receiver: abs(receiver - source))
        return nearest + (source - nearest) * state.random.uniform(*MISPLACED_SHARE)

    moves_a = b is None or (a is not None and state.random.random() < 0.5)
    return (nearer(a), b, m, n) if moves_a else (a, nearer(b), m, n)


Ground = ResistiveGround  # The name in release 0.1.
