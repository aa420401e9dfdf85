"""A GSM-19 that cycles by itself. Its noise and its qualities are guesses."""

import time

from simulators.grounds.magnetic import MagneticGround
from simulators.state import SimulatorState
from simulators.wire import POLL_S, Wire, send_reading

# However great the speed-up, the lines must not come faster than a listener can save them.
_SHORTEST_CYCLE_S = 0.02
_BEST, _UNUSABLE = 99, 30


class Gsm19:
    """A simulated GSM-19 magnetometer.

    A listener takes just one of a rover's lines, so there a fault lasts for the whole stay.
    """

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        self._wire, self._state = wire, state
        self._ground = MagneticGround(state)
        self._stay: object = None
        self._fault: str | None = None

    def run(self) -> None:
        began_at = time.monotonic()
        while not self._state.closing.is_set():
            cycle_s = max(self._ground.interval_s / self._state.scenario.speed, _SHORTEST_CYCLE_S)
            left_s = began_at + cycle_s - time.monotonic()
            self._wire.receive(min(max(left_s, 0), POLL_S))
            if left_s <= 0:
                began_at = time.monotonic()
                if self._wire.connections:
                    self._read()

    def _read(self) -> None:
        layout, clock_s = self._state.layout, time.time()
        if layout is not self._stay or not self._ground.is_roving:
            self._stay, self._fault = layout, self._state.start_reading()
        sensed = self._ground.sense(clock_s, self._fault)
        clock = time.strftime("%H%M%S", time.gmtime(clock_s)) + f".{int(clock_s % 1 * 10)}"
        line = f"{clock} {sensed.field_nt:9.2f} {_UNUSABLE if sensed.is_poor else _BEST}\r\n"
        if layout is self._state.layout:  # The crew is moved in no time, even during a reading.
            send_reading(self._wire, self._state, line.encode(), self._fault)
