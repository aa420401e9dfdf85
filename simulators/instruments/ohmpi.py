"""An OhmPi without a multiplexer.

The commands, the log lines and the working of one command at a time follow its open software. The
choice of current, the noise and the time spent around the stacks are our guesses.
"""

import json
import math
import statistics
import time
from datetime import UTC, datetime
from typing import Any

from simulators.broker import UnitLink
from simulators.grounds import resistive
from simulators.grounds.resistive import Ground
from simulators.state import State
from simulators.wire import POLL_S, garbled

# A broker delivers a message whole or not at all, so none is split or cut short.
FAULTS = (*resistive.FAULTS, "garbled", "silence")
SUPPLY_V = 50.0
WANTED_A = 0.04
MAX_VOLTAGE_V = 4.5
SATURATED_A = 0.048
# What flows when the unit misjudges the contacts, and more than its converter can tell.
CLIPPING_A = 0.06
# A 16-bit converter's steps of about 0.2 mV, averaged over a stack's samples.
CONVERTER_NOISE_V = 2e-5
SEARCH_S = 1.0
_PROCESS_ID = 812


class OhmPi:
    def __init__(self, link: UnitLink, state: State) -> None:
        self._link = link
        self._state = state

    def run(self) -> None:
        while not self._state.closing.is_set():
            if (message := self._link.receive(POLL_S)) is not None:
                self._obey(message)

    def _obey(self, message: bytes) -> None:
        try:
            request = dict(json.loads(message))
        except (ValueError, TypeError):
            self._link.send("exec", _log_line("WARNING", "The command is not a JSON object"))
            return
        command, arguments = request.get("cmd"), request.get("kwargs") or {}
        fault = None
        try:
            if command == "run_measurement":
                fault = self._measure(**arguments)
            elif command != "interrupt":
                raise ValueError("the simulator has no such command")
        except (ValueError, TypeError) as error:
            self._link.send("exec", _log_line("ERROR", f"{command}({arguments}): {error}"))
        if fault != "silence":
            report = json.dumps({"cmd_id": request.get("cmd_id"), "status": "idle"})
            self._link.send("exec", _log_line("DEBUG", f"Execution report: {report}"))

    def _measure(
        self, nb_stack: int = 1, injection_duration: float = 0.2, cmd_id: Any = None, **_rest: Any
    ) -> str | None:
        """Takes the unit's own argument names, and returns the fault suffered."""
        if nb_stack not in range(1, 1001) or not 0 < injection_duration <= 60:
            raise ValueError("the stacks or the pulse are out of range")
        state = self._state
        fault = state.start_reading()
        fields = self._reading(Ground(state, fault), int(nb_stack), fault)
        state.transmitting = True
        state.work_for(SEARCH_S + 4 * injection_duration * nb_stack)
        state.transmitting = False
        if fault != "silence" and not state.closing.is_set():
            numbers = ", ".join(fields).encode()
            if fault == "garbled":
                numbers = garbled(numbers, state)
            line = _log_line("INFO", "{'A': '0', 'B': '0', 'M': '0', 'N': '0', ")
            state.last_reply_at = time.perf_counter()
            self._link.send("data", line + numbers + f", 'cmd_id': {str(cmd_id)!r}}}".encode())
        return fault

    def _reading(self, earth: Ground, stacks: int, fault: str | None) -> list[str]:
        current_a = min(WANTED_A, SUPPLY_V / earth.contact_ohm)
        if earth.resistance_ohm:
            current_a = min(current_a, MAX_VOLTAGE_V / abs(earth.resistance_ohm))
        current_a = {"open-circuit": 0.0, "clipping": CLIPPING_A}.get(fault or "", current_a)
        stack_v = [
            earth.cycle_v(current_a) + self._state.noise(CONVERTER_NOISE_V) for _ in range(stacks)
        ]
        voltage_v, read_a = statistics.fmean(stack_v), min(current_a, SATURATED_A)
        spread = statistics.pstdev(stack_v) / abs(voltage_v) if voltage_v else math.nan
        numbers = {
            "Vmn [mV]": voltage_v * 1e3,
            "I [mA]": read_a * 1e3,
            "R [Ohm]": voltage_v / read_a if read_a else math.nan,
            "R_std [%]": 100 * spread,
            "Ps [mV]": earth.natural_v() * 1e3,
            "R_ab [kOhm]": earth.contact_ohm / 1e3 if read_a else math.inf,
        }
        printed = [f"{key!r}: np.float64({round(number, 3)})" for key, number in numbers.items()]
        return [*printed, f"'nbStack': {stacks}"]


def _log_line(level: str, text: str) -> bytes:
    return f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC | {_PROCESS_ID} | {level}: {text}".encode()
