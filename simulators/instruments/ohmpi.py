"""An OhmPi of release 2023, 2024 or 2025, with a multiplexer of 64 electrodes.

The commands, the log lines, the one queue and the sequences follow its open software. The limits
of the current, the noise and the time spent around the stacks are our guesses.
"""

import itertools
import json
import math
import statistics
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, Literal

from pydantic import ConfigDict, Field

from simulators.broker import UnitLink
from simulators.checked import CheckedModel
from simulators.grounds import resistive
from simulators.grounds.resistive import ResistiveGround
from simulators.state import SimulatorState
from simulators.wire import POLL_S, garbled

# A broker delivers a message whole or not at all, so none is split or cut short.
FAULTS = (*resistive.FAULTS, "garbled", "silence")
USUAL_V = 5.0
SUPPLY_V = 50.0
# The unit lowers its voltage to stay within these.
WANTED_A = 0.04
MAX_VOLTAGE_V = 4.5
SATURATED_A = 0.048
# What flows when the unit misjudges the contacts, and more than its converter can tell.
CLIPPING_A = 0.06
# A 16-bit converter's steps of about 0.2 mV, averaged over a stack's samples.
CONVERTER_NOISE_V = 2e-5
SEARCH_S = 1.0
CONTACT_CHECK_S = 0.4
ELECTRODES = 64
_PROCESS_ID = 812
_NO_MULTIPLEXER = (0, 0, 0, 0)
_ARGUMENTS_OF_2023 = {"autogain", "best_tx_injtime", "duty_cycle"}
_KEYS_OF_2025 = {
    **{role: role.lower() for role in "ABMN"},
    "Vmn [mV]": "vmn_[mV]",
    "I [mA]": "iab_[mA]",
    "R [Ohm]": "r_[Ohm]",
    "R_std [%]": "r_std_[%]",
    "Ps [mV]": "sp_[mV]",
    "R_ab [kOhm]": "rab_[kOhm]",
    "Tx [V]": "vab_[V]",
    "nbStack": "nb_stack",
}

Quad = tuple[int, ...]


class OhmPiOptions(CheckedModel):
    """How the simulated unit behaves, from the model's key `instrument`."""

    shown_as = "Instrument"
    model_config = ConfigDict(extra="forbid")

    release: Literal[2023, 2024, 2025] = 2024
    sequences: int = Field(default=0, ge=0)
    """How many times it runs its own sequence after it is switched on."""
    sequence_delay_s: float = Field(default=120.0, ge=0, le=1e6)
    spacing_m: float = Field(default=1.0, ge=1e-3, le=1e4)


class OhmPi:
    """A simulated OhmPi. Its commands take the real unit's argument names."""

    def __init__(self, link: UnitLink, state: SimulatorState) -> None:
        self._link = link
        self._state = state
        self._unit = OhmPiOptions.of(state.scenario.model.get("instrument", {}))
        self._sequence: list[Quad] = [_NO_MULTIPLEXER]
        self._relays: Quad = _NO_MULTIPLEXER
        self._threads: list[threading.Thread] = []
        self._stopping = threading.Event()
        self._commands: dict[str, Callable[..., str | None]] = {
            "run_measurement": self._run_measurement,
            "interrupt": self._interrupt,
            "get_data": self._get_data,
            "set_sequence": self._set_sequence,
            "run_sequence": self._run_sequence,
            "run_sequence_async": self._run_sequence_async,
            "run_multiple_sequences": self._run_multiple_sequences,
            "switch_mux_on": self._switch_mux_on,
            "switch_mux_off": self._switch_mux_off,
            "rs_check": self._rs_check,
        }

    def run(self) -> None:
        if self._unit.sequences:
            self._run_multiple_sequences(nb_meas=self._unit.sequences)
        while not self._state.closing.is_set():
            if (message := self._link.receive(POLL_S)) is not None:
                self._obey(message)
        self._end_sequences()

    def _obey(self, message: bytes) -> None:
        try:
            request = dict(json.loads(message))
        except (ValueError, TypeError) as error:
            self._log("exec", "WARNING", f"Unable to decode command: {error}")
            return
        command, arguments = str(request.get("cmd")), request.get("kwargs") or {}
        fault, succeeded = None, True
        try:
            if command not in self._commands:
                raise ValueError("the simulator has no such command")
            fault = self._commands[command](**arguments)
        except (ValueError, TypeError, OverflowError) as error:
            succeeded = False
            self._log("exec", "ERROR", f"Unable to execute {command}({arguments}): {error}")
        if fault != "silence":
            report = json.dumps({"cmd_id": request.get("cmd_id"), "status": succeeded})
            self._log("exec", "DEBUG", f"Execution report: {report}")

    def _log(self, topic: str, level: str, text: str) -> None:
        if level != "DEBUG" or self._unit.release == 2023:
            self._link.send(topic, _log_line(level, text))

    def _interrupt(self, cmd_id: object = None) -> None:
        self._end_sequences()
        if self._unit.release == 2025:
            self._log("data", "INFO", json.dumps({"cmd_id": cmd_id, "status": "idle"}))

    def _end_sequences(self) -> None:
        """Holds up the queue until a running reading, or the delay after a sequence, is over."""
        self._stopping.set()
        while self._threads:
            self._threads.pop().join()
        self._stopping.clear()

    def _get_data(self, survey_names: object = None, cmd_id: object = None) -> None:
        """The simulator keeps no files."""
        self._log("data", "INFO", json.dumps({"cmd_id": cmd_id, "data": {}}))

    def _set_sequence(self, sequence: Any, cmd_id: object = None) -> None:
        self._sequence = [_checked_quad(quad) for quad in sequence]

    def _switch_mux_on(self, quadrupole: Any, cmd_id: object = None) -> None:
        self._relays = _checked_quad(quadrupole)

    def _switch_mux_off(self, quadrupole: Any, cmd_id: object = None) -> None:
        self._relays = _NO_MULTIPLEXER

    def _run_sequence(self, cmd_id: object = None) -> None:
        """Its readings never carry the command's id."""
        for quad in self._sequence:
            if self._stopping.is_set():
                return
            self._relays = quad
            self._run_measurement(quad)
            self._relays = _NO_MULTIPLEXER

    def _run_sequence_async(self, cmd_id: object = None) -> None:
        self._run_multiple_sequences()

    def _run_multiple_sequences(
        self, sequence_delay: float | None = None, nb_meas: int = 1, cmd_id: object = None
    ) -> None:
        delay_s = self._unit.sequence_delay_s if sequence_delay is None else sequence_delay
        if not 0 <= delay_s <= 1e6:
            raise ValueError("the delay is out of range")
        rounds, state = range(nb_meas), self._state

        def repeat() -> None:
            for _ in rounds:
                if self._stopping.is_set():
                    return
                started_at = time.monotonic()
                self._run_sequence()
                if nb_meas > 1:
                    state.work_for(delay_s - (time.monotonic() - started_at) * state.scenario.speed)

        self._threads.append(threading.Thread(target=repeat, name="sequence", daemon=True))
        self._threads[-1].start()

    def _rs_check(self, tx_volt: object = None, vab: object = None, cmd_id: object = None) -> None:
        """Drives current through each pair of neighbours among the sequence's electrodes."""
        used = sorted({electrode for quad in self._sequence for electrode in quad} - {0}) or [1, 2]
        for a, b in itertools.pairwise(used):
            self._transmit_for(CONTACT_CHECK_S)
            contact = {
                "A": a,
                "B": b,
                "rs": round(ResistiveGround(self._state).contact_ohm / 1e3, 3),
            }
            if self._unit.release == 2023:
                self._log("exec", "DEBUG", f"Contact resistance [{a} {b}]: {contact['rs']} kOhm")
            else:
                self._log("data", "INFO", json.dumps({"rsdata": contact}))

    def _run_measurement(
        self,
        quad: Any = _NO_MULTIPLEXER,
        nb_stack: int = 1,
        injection_duration: float = 0.2,
        cmd_id: object = None,
        **source: Any,
    ) -> str | None:
        """Returns the fault suffered."""
        if nb_stack not in range(1, 1001) or not 0 < injection_duration <= 60:
            raise ValueError("the stacks or the pulse are out of range")
        quad, supply_v = _checked_quad(quad), self._supply_v(**source)
        state = self._state
        fault = state.start_reading()
        # To the 2023 release, `quad` is only a label.
        wired = self._relays if self._unit.release == 2023 else quad
        if any(quad) and not any(wired):
            fault = "open-circuit"
        a, b, m, n = (self._unit.spacing_m * (electrode - 1) for electrode in wired)
        ground = ResistiveGround(state, fault, (a, b, m, n) if any(wired) else None)
        numbers = self._fields(self._reading(ground, supply_v, int(nb_stack), fault))
        self._transmit_for(SEARCH_S + 4 * injection_duration * nb_stack)
        if fault != "silence" and not state.closing.is_set():
            labels = self._fields(
                dict(zip("ABMN", (f"'{number}'" for number in quad), strict=True))
            )
            line = _log_line("INFO", "{") + labels + b", "
            line += garbled(numbers, state) if fault == "garbled" else numbers
            state.last_reply_at = time.perf_counter()
            self._link.send("data", line + f", 'cmd_id': {str(cmd_id)!r}}}".encode())
        return fault

    def _supply_v(self, strategy: object = None, tx_volt: float = USUAL_V, **rest: Any) -> float:
        release = self._unit.release
        if release == 2023 and (unknown := rest.keys() - _ARGUMENTS_OF_2023):
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        if strategy not in (None, "vmax", "safe" if release == 2025 else "constant"):
            raise ValueError("the simulator has no such strategy")
        asked_v = float(rest.get("vab_req", USUAL_V) if release == 2025 else tx_volt)
        if not asked_v > 0:
            raise ValueError("the voltage must be positive")
        return SUPPLY_V if strategy == "vmax" else min(asked_v, SUPPLY_V)

    def _transmit_for(self, instrument_s: float) -> None:
        self._state.transmitting = True
        self._state.work_for(instrument_s)
        self._state.transmitting = False

    def _fields(self, printed: dict[str, str]) -> bytes:
        keys = _KEYS_OF_2025 if self._unit.release == 2025 else {}
        return ", ".join(
            f"{keys.get(key, key)!r}: {text}" for key, text in printed.items()
        ).encode()

    def _reading(
        self, earth: ResistiveGround, supply_v: float, stacks: int, fault: str | None
    ) -> dict[str, str]:
        supply_v = min(supply_v, WANTED_A * earth.contact_ohm)
        if earth.resistance_ohm:
            supply_v = min(supply_v, MAX_VOLTAGE_V * earth.contact_ohm / abs(earth.resistance_ohm))
        # Whole microamperes, as they are printed, so that a run without noise is exact.
        current_a = round(supply_v / earth.contact_ohm, 6)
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
            "Tx [V]": supply_v,
        }
        printed = {key: f"np.float64({round(number, 3)})" for key, number in numbers.items()}
        return printed | {"nbStack": str(stacks)}


def _checked_quad(given: Any) -> Quad:
    """A, B, M and N, counted from 1; or four zeros."""
    quad = tuple(map(int, given))
    is_wired = len(set(quad)) == len(quad) == 4 and 1 <= min(quad) <= max(quad) <= ELECTRODES
    if not is_wired and quad != _NO_MULTIPLEXER:
        raise ValueError(f"a quadrupole is four different electrodes from 1 to {ELECTRODES}")
    return quad


def _log_line(level: str, text: str) -> bytes:
    line = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC | {_PROCESS_ID} | {level}: {text}"
    return line.encode(errors="replace")


Instrument = OhmPiOptions  # The name in release 0.1.
