"""A one-channel ABEM Terrameter SAS 1000.

Commands, fields and error numbers are the manual's. Number formats, line ends, the form of a
read-back and the word ERROR are our guesses.
"""

import itertools
import math
import statistics

from simulators.commands import CommandReader
from simulators.grounds.polarised import SpGround
from simulators.grounds.resistive import ResistiveGround
from simulators.state import SimulatorState
from simulators.wire import Wire, send_reading

_OFF, _SP, _RESISTIVITY, _IP = range(4)
_CANT_DRIVE, _INTERNAL, _CONVERTER = 1, 2, 8
_SOURCE = ((1, 1000), (0, 1), (50, 60))
_RANGES: dict[str, tuple[tuple[float, float], ...]] = {
    "OPM": ((0, 3),),
    "STR": (*_SOURCE, (0, 4), (0.1, 4)),
    "STI": (*_SOURCE, (1, 8), (0.01, 10), (1, 480), (1, 2), (1, 10)),
    "STS": ((0.1, 8),),
    "SAS": ((1, 1000), (1, 1000), (0.5, 100), (0, 1)),
}
# With poor contacts this voltage limits the current.
TRANSMITTER_V = 400.0
DECAY_TIME_S = 0.5
DECAY_SCATTER = 0.01
# An unconnected input wanders by about this much.
FLOATING_V = 0.3


class Sas1000:
    """A simulated SAS 1000, which measures resistivity, induced polarisation and self-potential."""

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        self._wire = wire
        self._state = state
        self._sp_ground = SpGround(state)
        self._settings: dict[str, tuple[float, ...]] = {
            "OPM": (_OFF,),
            "STR": (10, 0, 50, 0.3, 0.5),
            "STI": (10, 0, 50, 1, 0.01, 1, 1, 1),
            "STS": (1,),
            "SAS": (1, 4, 1, 0),
        }

    def run(self) -> None:
        for command in CommandReader(self._wire, self._state, b"!"):
            if command is not None:
                self._obey(command.decode("ascii", "replace").strip())

    def _obey(self, command: str) -> None:
        name, _, parameters = command.partition(" ")
        if name == "TRG" and self._settings["OPM"] != (_OFF,):
            self._measure()
            return
        self._wire.send(b"#")
        if name == "TST":
            current_ma = _current_ma(self._settings["STR"][0], ResistiveGround(self._state))
            self._wire.send(f"{current_ma:g};\r\n".encode())
        elif name in _RANGES and not parameters:
            read_back = ",".join(f"{value:g}" for value in self._settings[name])
            self._wire.send(f"{read_back};\r\n".encode())
        elif name in _RANGES and (values := _within(parameters, _RANGES[name])):
            self._settings[name] = values
        else:
            self._wire.send(_error(_INTERNAL))

    def _measure(self) -> None:
        state, mode = self._state, int(self._settings["OPM"][0])
        fault = state.start_reading()
        state.transmitting = mode != _SP
        self._wire.send(b"#!")
        reply, cycles = self._reading(mode, fault)
        state.work_for(cycles * self._cycle_s(mode))
        state.transmitting = False
        if not state.closing.is_set():
            send_reading(self._wire, state, reply, fault)

    def _cycle_s(self, mode: int) -> float:
        if mode == _SP:
            return self._settings["STS"][0]
        if mode == _IP:
            return 4 * self._settings["STI"][3]
        return 4 * sum(self._settings["STR"][3:])

    def _reading(self, mode: int, fault: str | None) -> tuple[bytes, int]:
        """The reply, and how many cycles it took."""
        if fault == "clipping":
            return _error(_CONVERTER), 1
        ground = ResistiveGround(self._state, fault)
        current_ma = 0.0
        is_on_profile = mode == _SP and bool(self._state.layout)
        if is_on_profile:
            self._sp_ground.begin(fault)
        if mode != _SP:
            requested_ma, fixed = self._settings["STI" if mode == _IP else "STR"][:2]
            current_ma = 0 if fault == "open-circuit" else _current_ma(requested_ma, ground)
            if current_ma < (requested_ma if fixed else 1):
                return _error(_CANT_DRIVE), 1

        def cycle_v() -> float:
            if mode != _SP:
                return ground.cycle_v(current_ma / 1e3)
            if is_on_profile:
                return self._sp_ground.sample_v()
            if fault == "open-circuit":
                return self._state.random.gauss(0, FLOATING_V)
            return ground.natural_v()

        fewest, most, limit_pct, takes_mean = self._settings["SAS"]
        stack_v = [cycle_v()]
        while len(stack_v) < most and (len(stack_v) < fewest or _spread_pct(stack_v) > limit_pct):
            stack_v.append(cycle_v())
        voltage_v = statistics.fmean(stack_v) if takes_mean else statistics.median(stack_v)
        fields = [
            f"{current_ma:g}",
            f"{voltage_v:.6f}" if abs(voltage_v) >= 0.1 else f"{voltage_v:.5E}",
            f"{_spread_pct(stack_v):.2f}",
            str(len(stack_v)),
            *(self._decay(ground) if mode == _IP else ()),
        ]
        return f"CH1 {','.join(fields)};\r\n".encode(), len(stack_v)

    def _decay(self, ground: ResistiveGround) -> list[str]:
        """Each window's integral of an exponential decay, and its error, in ms."""
        _, _, mains_hz, _, delay_s, periods, growth, count = self._settings["STI"]
        windows_s = (periods / mains_hz * growth**window for window in range(int(count)))
        whole_ms = 1e3 * ground.chargeability * DECAY_TIME_S
        fields = []
        for start_s, end_s in itertools.pairwise(itertools.accumulate(windows_s, initial=delay_s)):
            share = math.exp(-start_s / DECAY_TIME_S) - math.exp(-end_s / DECAY_TIME_S)
            error_ms = whole_ms * share * self._state.noise(DECAY_SCATTER)
            fields.append(f"{whole_ms * share + error_ms:.4f},{abs(error_ms):.4f}")
        return fields


def _current_ma(requested_ma: float, ground: ResistiveGround) -> float:
    return min(requested_ma, math.floor(1e3 * TRANSMITTER_V / ground.contact_ohm))


def _spread_pct(stack_v: list[float]) -> float:
    mean_v = statistics.fmean(stack_v)
    return 100 * statistics.stdev(stack_v) / abs(mean_v) if len(stack_v) > 1 and mean_v else 0.0


def _within(parameters: str, ranges: tuple[tuple[float, float], ...]) -> tuple[float, ...] | None:
    try:
        values = tuple(map(float, parameters.split(",")))
        fit = all(low <= value <= high for value, (low, high) in zip(values, ranges, strict=True))
    except ValueError:
        return None
    return values if fit else None


def _error(number: int) -> bytes:
    return f"ERROR {number};\r\n".encode()
