"""A GTS-1 transmitter. Its limits are published; the protocol and the rest are our own."""

import math

from simulators.commands import LineInstrument, line_of, number_within
from simulators.state import SimulatorState
from simulators.wire import Wire, send_reading

FAULTS = ("open-circuit",)
MAX_VOLTAGE_V = 300.0
MAX_POWER_W = 1000.0
BROKEN_CABLE_OHM = 99_999.0


class Gts1(LineInstrument):
    """A simulated GTS-1 transmitter.

    A reading lasts from on to off, and its first status suffers any fault of the wire.

    The transmitter stays on if the link breaks. It knows its load only once it has driven it.
    """

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        super().__init__(wire, state)
        self._frequency_hz, self._current_a = 1000.0, 0.1
        self._load_ohm: float | None = None
        self._fault: str | None = None

    def _obey(self, words: list[str]) -> bool:
        match words:
            case ["STAT?"]:
                fault, self._fault = self._fault, None
                send_reading(self._wire, self._state, self._status(), fault)
                return True
            case ["FREQ", hertz]:
                self._frequency_hz = number_within(hertz, 0.1, 1e6)
            case ["CURR", milliamperes]:
                self._current_a = number_within(milliamperes, 100, 7500) / 1e3
            case ["DUTY", percent]:
                number_within(percent, math.ulp(0), 100)
            case ["OUT", "ON"]:
                self._state.transmitting = True
                self._fault = self._state.start_reading()
                broken = self._fault == "open-circuit"
                self._load_ohm = BROKEN_CABLE_OHM if broken else self._state.scenario.load_ohm
            case ["OUT", "OFF"]:
                self._state.transmitting = False
            case _:
                return False
        self._say("OK")
        return True

    def _status(self) -> bytes:
        on, load_ohm = self._state.transmitting, self._load_ohm
        current_a = 0.0
        if on and load_ohm:
            most_a = min(MAX_VOLTAGE_V / load_ohm, math.sqrt(MAX_POWER_W / load_ohm))
            current_a = min(self._current_a, most_a)
        return line_of(
            f"STAT {'ON' if on else 'OFF'} F={self._frequency_hz:.10g} I={current_a * 1e3:.0f} "
            f"U={current_a * (load_ohm or 0):.1f} R={f'{load_ohm:.1f}' if load_ohm else '?'}"
        )
