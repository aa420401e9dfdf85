"""An LCR meter with the E4980A's commands, clipped to a loop. Its noise and timing are guesses."""

import math

from simulators.grounds.loop import LoopLayout, series_ohm
from simulators.instruments.scpi import ScpiError, ScpiInstrument, in_range, one_of
from simulators.state import SimulatorState
from simulators.wire import Wire, send_reading

FAULTS = ("overload", "no-data", "source-overload", "level-lost", "open-circuit", "steel")
_STATUS = {"no-data": -1, "overload": 1, "source-overload": 3, "level-lost": 4}
# The scatter of one long measurement, as a share of the impedance and at the least.
SCATTER, FLOOR_OHM = 5e-5, 2e-5
# What a vehicle beside the loop adds to its inductance, as a share.
STEEL_SHARE = 0.05
# What leaks across a break in the wire.
_BREAK_OHM = 1e7
_APERTURE_S = {"SHOR": 0.02, "MED": 0.11, "LONG": 0.24}
_NO_NUMBERS = "+9.90000E+37,+9.90000E+37"


class ScpiLcr(ScpiInstrument):
    """A simulated LCR meter.

    It starts as a capacitance meter that triggers itself. A reading is one trigger.
    """

    model = "LCR simulator"

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        super().__init__(wire, state)
        state.check_layout = LoopLayout.of

    def _reset(self) -> None:
        self._function, self._frequency_hz = "CPD", 1e3
        self._aperture, self._averages = "MED", 1
        self._source, self._is_armed = "INT", False
        self._last_result = f"{_NO_NUMBERS},-1"
        self._fault: str | None = None

    def _carry_out(self, header: str, values: list[str]) -> bool:
        match header, values:
            case "FORM" | "FORM:DATA", [form]:
                one_of(form, "ASC")
            case "FUNC:IMP" | "FUNC:IMP:TYPE", [function]:
                self._function = one_of(function, "CPD", "LSRS")
            case "FREQ" | "FREQ:CW", [hertz]:
                self._frequency_hz = in_range(hertz, 20, 2e6)
            case "FREQ?" | "FREQ:CW?", []:
                self._say(f"{self._frequency_hz:+.5E}")
            case "APER", [aperture, *averages]:
                self._aperture = one_of(aperture, *_APERTURE_S)
                if averages:
                    self._averages = round(in_range(averages[0], 1, 256))
            case "TRIG:SOUR", [source]:
                self._source = one_of(source, "INT", "BUS")
            case "INIT:CONT", [switch]:
                self._is_armed = one_of(switch, "ON", "OFF", "1", "0") in ("ON", "1")
            case "TRIG" | "TRIG:IMM", []:
                if not self._is_armed:
                    raise ScpiError(-211, "Trigger ignored")
                self._measure()
            case "FETC?" | "FETC:IMP?", []:
                self._fetch()
            case _:
                return False
        return True

    def _fetch(self) -> None:
        if self._source == "INT":
            self._measure()
        fault, self._fault = self._fault, None
        send_reading(self._wire, self._state, f"{self._last_result}\n".encode(), fault)

    def _measure(self) -> None:
        self._fault = self._state.start_reading()
        status = _STATUS.get(self._fault or "", 0)
        numbers = _NO_NUMBERS if abs(status) == 1 else self._shown(self._impedance_ohm())
        self._last_result = f"{numbers},{status:+d}"
        self._state.work_for(_APERTURE_S[self._aperture] * self._averages)

    def _impedance_ohm(self) -> complex:
        layout, omega = LoopLayout.of(self._state.layout), math.tau * self._frequency_hz
        wire_ohm = series_ohm(layout, self._state.scenario.earth, self._frequency_hz)
        if self._fault == "steel":
            wire_ohm += 1j * omega * STEEL_SHARE * layout.outer_inductance_h
        elif self._fault == "open-circuit":
            wire_ohm += _BREAK_OHM
        whole_ohm = 1 / (1 / wire_ohm + 1j * omega * layout.capacitance_f)
        looks = self._averages * _APERTURE_S[self._aperture] / _APERTURE_S["LONG"]
        scatter_ohm = math.hypot(SCATTER * abs(whole_ohm), FLOOR_OHM) / math.sqrt(looks)
        return whole_ohm + complex(self._state.noise(scatter_ohm), self._state.noise(scatter_ohm))

    def _shown(self, ohm: complex) -> str:
        omega = math.tau * self._frequency_hz
        if self._function == "LSRS":
            return f"{ohm.imag / omega:+.5E},{ohm.real:+.5E}"
        return f"{(1 / ohm).imag / omega:+.5E},{-ohm.real / ohm.imag:+.5E}"
