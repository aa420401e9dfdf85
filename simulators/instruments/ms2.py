"""A Bartington MS2 over a soil with an enhanced topsoil.

The commands and the reply follow the manual. Its noise, its drift, the time of range 1.0 and the
9999 of an overflow are our guesses.
"""

import math
from typing import Literal

from pydantic import Field

from simulators.checked import CheckedModel
from simulators.commands import CommandReader
from simulators.state import SimulatorState
from simulators.wire import Wire, send_reading

FAULTS = ("overflow", "jump")
PARENT_SI, TOPSOIL_SI, TOPSOIL_M = 15e-5, 75e-5, 0.35
# The share of the topsoil's fine grains that the high frequency loses.
TOPSOIL_DEPENDENCE = 0.11
# Points differ by this share. The zero creeps with each reading, and leaps in a fault.
POINT_SCATTER, CREEP_SI, JUMP_SI = 0.12, 0.06e-5, 15e-5
_NOISE_DIGITS, _FULL_SCALE = 0.3, 9999
_READING_S = {"1.0": 1.0, "0.1": 10.0}
_UNIT_SI = {"si": 1e-5, "cgs": 4e-6 * math.pi}


class Ms2Layout(CheckedModel):
    """The front panel's switches, and what is in the sensor."""

    shown_as = "Layout"

    range: Literal["1.0", "0.1"] = "1.0"
    units: Literal["si", "cgs"] = "si"
    target: Literal["sample", "air", "zero"] = "sample"
    frequency: Literal["low", "high"] = "low"
    depth_m: float = Field(default=0.0, ge=0)


class Ms2:
    """A simulated MS2 susceptibility meter.

    Zeroing at the low frequency is taken for the start of another point.
    """

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        self._wire, self._state = wire, state
        self._offset_si, self._topsoil_si = 0.0, TOPSOIL_SI
        state.check_layout = Ms2Layout.of

    def run(self) -> None:
        for command in filter(None, CommandReader(self._wire, self._state, b"\r")):
            if command.strip() == b"M":
                self._measure(Ms2Layout.of(self._state.layout))
            elif command.strip() == b"Z":
                self._zero(Ms2Layout.of(self._state.layout))

    def _zero(self, layout: Ms2Layout) -> None:
        self._offset_si = -self._sample_si(layout)
        if layout.frequency == "low":
            self._topsoil_si = TOPSOIL_SI * math.exp(self._state.noise(POINT_SCATTER))
        self._state.work_for(_READING_S[layout.range])

    def _sample_si(self, layout: Ms2Layout) -> float:
        if layout.target != "sample":
            return 0.0
        fine_si = self._topsoil_si * math.exp(-layout.depth_m / TOPSOIL_M)
        return PARENT_SI + fine_si * (1 - TOPSOIL_DEPENDENCE * (layout.frequency == "high"))

    def _measure(self, layout: Ms2Layout) -> None:
        state = self._state
        fault = state.start_reading()
        self._offset_si += CREEP_SI * state.scenario.noise + JUMP_SI * (fault == "jump")
        step_si = float(layout.range) * _UNIT_SI[layout.units]
        exact = (self._sample_si(layout) + self._offset_si) / step_si + state.noise(_NOISE_DIGITS)
        digits = _FULL_SCALE if fault == "overflow" else round(exact)
        state.work_for(_READING_S[layout.range])
        reply = f"{max(-_FULL_SCALE, min(_FULL_SCALE, digits)):+05d}\r"
        send_reading(self._wire, state, reply.encode(), fault)


Layout = Ms2Layout  # The name in release 0.1.
