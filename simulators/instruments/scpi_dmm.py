"""A voltmeter with the 34401A's commands, between two electrodes. Its timing is a guess."""

from simulators.grounds.polarised import SpGround
from simulators.instruments.scpi import ScpiInstrument, in_range, one_of
from simulators.state import SimulatorState
from simulators.wire import Wire, send_reading

FAULTS = ("unsettled", "spike", "open-circuit", "overload")
# Unless it is told otherwise, its input loads the electrodes.
INPUT_OHM, CONTACT_OHM = 1e7, 2e5
_MAINS_PERIOD_S = 0.02


class ScpiDmm(ScpiInstrument):
    """A simulated voltmeter. A reading is all the samples that follow one CONF."""

    model = "DMM simulator"

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        super().__init__(wire, state)
        self._ground = SpGround(state)

    def _reset(self) -> None:
        self._periods, self._is_high_impedance = 10.0, False
        self._has_begun = False
        self._fault: str | None = None

    def _carry_out(self, header: str, values: list[str]) -> bool:
        match header, values:
            case "SYST:REM" | "SYST:LOC", []:
                pass
            case "CONF:VOLT:DC", _:
                self._reset()
            case "VOLT:DC:NPLC" | "SENS:VOLT:DC:NPLC", [periods]:
                self._periods = in_range(periods, 0.02, 100)
            case "INP:IMP:AUTO", [switch]:
                self._is_high_impedance = one_of(switch, "ON", "OFF", "1", "0") in ("ON", "1")
            case "READ?", []:
                self._read()
            case _:
                return False
        return True

    def _read(self) -> None:
        link_fault = None
        if not self._has_begun:
            self._has_begun = True
            self._fault = link_fault = self._state.start_reading()
            self._ground.begin(self._fault)
        share = 1.0 if self._is_high_impedance else INPUT_OHM / (INPUT_OHM + CONTACT_OHM)
        volts = 9.9e37 if self._fault == "overload" else share * self._ground.sample_v()
        # It measures its own zero for as long again.
        self._state.work_for(2 * self._periods * _MAINS_PERIOD_S)
        send_reading(self._wire, self._state, f"{volts:+.8E}\n".encode(), link_fault)
