"""A Lippmann 4point light.

The letters and the form of a reading follow an open driver. The bare echo of a setting, the time
that a reading takes and the input range are our guesses.
"""

import math

from pydantic import ConfigDict

from simulators.checked import CheckedModel
from simulators.grounds.resistive import ResistiveGround
from simulators.state import SimulatorState
from simulators.wire import POLL_S, Wire, send_reading

_FREQUENCY_HZ = dict(zip("abcdefgh", (0.26, 0.52, 1.04, 2.08, 4.16, 8.33, 12.5, 25), strict=True))
_CURRENT_A = dict(zip("mnopqrst", (1e-6, 1e-5, 1e-4, 1e-3, 5e-3, 15e-3, 0.05, 0.1), strict=True))
_STATUS = {"O": "5.12", "w": "12.40", "v": "simulator"}
PERIODS_PER_READING = 2
FULL_SCALE_V = 0.5
# Near its peak, a Cole-Cole earth with exponent 0.25 has this phase per unit of chargeability.
PHASE_RAD = 0.1


class LippmannOptions(CheckedModel):
    """How the simulated meter behaves, from the model's key `instrument`."""

    shown_as = "Instrument"
    model_config = ConfigDict(extra="forbid")

    echo: bool = True


class Lippmann:
    """A simulated Lippmann 4point light.

    A reading lasts from `S` to `T`. The transmitter stays on if the link breaks between.
    """

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        self._wire = wire
        self._state = state
        self._echoes = LippmannOptions.of(state.scenario.model.get("instrument", {})).echo
        self._frequency_hz = _FREQUENCY_HZ["f"]
        self._current_a = _CURRENT_A["p"]
        self._fault: str | None = None
        self._ground = ResistiveGround(state)

    def run(self) -> None:
        while not self._state.closing.is_set():
            for letter in self._wire.receive(POLL_S).decode("latin-1"):
                self._obey(letter)

    def _obey(self, letter: str) -> None:
        if letter == "M":
            self._measure()
            return
        if letter in _FREQUENCY_HZ:
            self._frequency_hz = _FREQUENCY_HZ[letter]
        elif letter in _CURRENT_A:
            self._current_a = _CURRENT_A[letter]
        elif letter == "S":
            self._state.transmitting = True
            self._fault = self._state.start_reading()
            self._ground = ResistiveGround(self._state, self._fault)
        elif letter == "T":
            self._state.transmitting = False
            self._fault = None
        elif letter not in _STATUS:
            return
        if self._echoes or letter in _STATUS:
            self._wire.send(f"{letter}{_STATUS.get(letter, '')}\r".encode())

    def _measure(self) -> None:
        state, ground = self._state, self._ground
        flows = state.transmitting and self._fault != "open-circuit"
        in_phase_v = ground.cycle_v(self._current_a if flows else 0.0)
        quadrature_v = in_phase_v * PHASE_RAD * ground.chargeability + ground.cycle_v(0.0)
        if self._fault == "clipping":
            in_phase_v = math.copysign(FULL_SCALE_V, in_phase_v)
        state.work_for(PERIODS_PER_READING / self._frequency_hz)
        if not state.closing.is_set():
            reply = f"M{in_phase_v * 1e3:.5f} {quadrature_v * 1e3:.5f}\r"
            send_reading(self._wire, state, reply.encode(), self._fault)


Instrument = LippmannOptions  # The name in release 0.1.
