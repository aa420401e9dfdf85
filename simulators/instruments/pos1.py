"""A POS-1 in its text mode. Its answers to settings, its noise and its timing are guesses."""

import math
import time

from simulators.commands import CommandReader
from simulators.grounds.magnetic import POOR_SCATTER_NT, SCATTER_NT, MagneticGround
from simulators.state import SimulatorState
from simulators.wire import Wire, send_reading

READING_S = 3.0
# However fast it is run, no two records bear the same time.
_TICK_S = 0.011
_USABLE, _NOISY = 0x80, 0x04


class Pos1:
    """A simulated POS-1 magnetometer.

    It starts in its binary mode. Any command ends the stream of `auto`.
    """

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        self._wire, self._state = wire, state
        self._ground = MagneticGround(state)
        self._is_text = False
        self._clock_s = 0.0
        self._period_s = self._due_at = math.inf

    def run(self) -> None:
        for command in CommandReader(self._wire, self._state, b"\0"):
            if command is not None:
                self._obey(command.decode("latin-1").split())
            elif time.monotonic() >= self._due_at:
                self._due_at = time.monotonic() + self._period_s
                self._read()

    def _obey(self, words: list[str]) -> None:
        self._due_at = math.inf
        match words:
            case ["mode", "text"]:
                self._is_text = True
                self._wire.send(b"set text mode\0")
            case ["range", field] if field.isdecimal():
                self._wire.send(b"set range\0")
            case ["run"]:
                self._read()
            case ["auto", seconds] if seconds.isdecimal():
                self._period_s, self._due_at = int(seconds) / self._state.scenario.speed, 0.0

    def _read(self) -> None:
        fault = self._state.start_reading()
        self._state.work_for(READING_S)
        clock_s = self._clock_s = max(time.time(), self._clock_s + _TICK_S)
        sensed = self._ground.sense(clock_s, fault)
        field_pt = max(0, round(1000 * sensed.field_nt))
        error_pt = round(1000 * (POOR_SCATTER_NT if sensed.is_poor else SCATTER_NT))
        status = _USABLE | (_NOISY if sensed.is_poor else 0)
        clock = time.strftime("%m-%d-%y %H:%M:%S", time.gmtime(clock_s))
        record = (
            f"{field_pt:08} +- {error_pt:05} [{status:02X}] {clock}.{int(clock_s % 1 * 100):02}"
        )
        if self._is_text:
            send_reading(self._wire, self._state, record.encode() + b"\0", fault)
        else:
            self._wire.send(field_pt.to_bytes(8, "big").replace(b"\0", b"") + b"\0")
