"""A KAN-EMM receiver. Its frequencies are published; the protocol and the rest are our own."""

import importlib
import math
import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from fieldapp.physics.em.layered import MU0
from simulators.commands import LineInstrument, line_of, number_within
from simulators.grounds.cable import CableGround, CableLayout
from simulators.state import SimulatorState
from simulators.wire import Wire, send_reading

FAULTS = ("weak", "overload", "swapped", "current-step")
LOWEST_HZ, HIGHEST_HZ = 312.5, 10_000.0
CURRENT_A = 2.0
COIL_MV_PER_NT, MN_M = 20.0, 20.0
FULL_SCALE_MV = 2500.0
READING_S = 1.5
# The scatter of a reading as a share of it, and what the receiver shows with no signal.
SCATTER, FLOOR_MV = 0.003, 0.002
# What is left of the signal with a loose lead, and of the current once a grounding has dried.
WEAK_SHARE, STEPPED_SHARE = 1e-4, 0.7
# The memory holds the usual layout, walked to and fro by a crew with no computer.
STORED_PICKETS_M = tuple(range(-500, 501, 20))
STORED_PROFILE_STEP_M = 50.0
STORED_FROM = datetime(2024, 6, 1, 9, tzinfo=UTC)
STORED_EVERY = timedelta(seconds=30)
_ROW_S = 0.007
_FAULTY_ROW = 37
# The filter passes this much either side of its frequency.
_PASS_BAND = 0.01


class KanEmm(LineInstrument):
    """A simulated KAN-EMM receiver.

    A reading is an amplitude or a dump. Any byte from the client ends a dump.
    """

    def __init__(self, wire: Wire, state: SimulatorState) -> None:
        super().__init__(wire, state)
        # The field needs it, and on a slow computer loading it later would outlast a reply.
        importlib.import_module("scipy.special")
        state.check_layout = CableLayout.of
        self._ground = CableGround(state.scenario)
        self._frequency_hz, self._input = LOWEST_HZ, "COIL"
        self._is_stepped = False
        self._swapped_at_m: float | None = None

    def _obey(self, words: list[str]) -> bool:
        match words:
            case ["ID?"]:
                self._say("ID KAN-EMM simulator")
            case ["FREQ", hertz]:
                self._frequency_hz = number_within(hertz, LOWEST_HZ, HIGHEST_HZ)
                self._say("OK")
            case ["INPUT", "COIL" | "MN" as source]:
                self._input = source
                self._say("OK")
            case ["READ?"]:
                self._read()
            case ["DUMP?"]:
                self._dump()
            case ["STOP"]:
                pass
            case _:
                return False
        return True

    def _read(self) -> None:
        fault, layout = self._state.start_reading(), CableLayout.of(self._state.layout)
        self._is_stepped ^= fault == "current-step"
        is_upright = layout.take == "hz"
        # A coil that was turned the wrong way for Hy is turned the wrong way for Hz too.
        is_swapped = fault == "swapped" or (is_upright and self._swapped_at_m == layout.x_m)
        self._swapped_at_m = layout.x_m if is_swapped and not is_upright else None
        component = "MN" if self._input == "MN" else "HZ" if is_upright != is_swapped else "HY"
        signal_mv = self._signal_mv(layout, component) * (STEPPED_SHARE if self._is_stepped else 1)
        if not math.isclose(self._frequency_hz, layout.frequency_hz, rel_tol=_PASS_BAND):
            signal_mv = 0.0
        if fault in ("weak", "overload"):
            signal_mv = signal_mv * WEAK_SHARE if fault == "weak" else math.inf
        reply = line_of(self._shown(signal_mv, self._state.random))
        self._state.work_for(READING_S)
        send_reading(self._wire, self._state, reply, fault)

    def _signal_mv(self, layout: CableLayout, component: str) -> float:
        if (field := self._ground.amplitudes(layout)) is None:
            return math.inf
        if component == "MN":
            return CURRENT_A * field.ex * (layout.mn_m or MN_M) * 1e3
        field_nt = CURRENT_A * (field.hz if component == "HZ" else field.hy) * MU0 * 1e9
        return field_nt * (layout.coil_mv_per_nt or COIL_MV_PER_NT)

    def _shown(self, signal_mv: float, rng: random.Random) -> str:
        if signal_mv >= FULL_SCALE_MV:
            return f"OVER {FULL_SCALE_MV:g}"
        scatter_mv = math.hypot(SCATTER * signal_mv, FLOOR_MV) * self._state.scenario.noise
        shown_mv = abs(rng.gauss(signal_mv, scatter_mv))
        deviation = scatter_mv / max(shown_mv, scatter_mv) if scatter_mv else 0.0
        return f"AMP {shown_mv:.5g} DEV {100 * deviation:.1f}"

    def _rows(self) -> Iterator[str]:
        """The same at every dump. Another seed is another day's work."""
        scenario = self._state.scenario
        rng = random.Random(f"memory {scenario.seed}")
        moment = STORED_FROM + timedelta(days=scenario.seed % 365)
        for index in range(scenario.stored_records):
            for x_m in STORED_PICKETS_M[:: -1 if index % 2 else 1]:
                layout = CableLayout(x_m=x_m, along_m=index * STORED_PROFILE_STEP_M)
                for component in ("HY", "HZ"):
                    moment += STORED_EVERY
                    yield (
                        f"ROW {moment:%Y-%m-%dT%H:%M:%SZ} PR {index + 1} PK {x_m} {component} "
                        f"F {layout.frequency_hz:g} "
                        + self._shown(self._signal_mv(layout, component), rng)
                    )

    def _dump(self) -> None:
        """It suffers only the wire's faults, at one row."""
        fault = self._state.start_reading()
        self._say(f"MEMORY {2 * len(STORED_PICKETS_M) * self._state.scenario.stored_records}")
        for number, row in enumerate(self._rows(), 1):
            self._state.work_for(_ROW_S)
            if fault and number == _FAULTY_ROW:
                send_reading(self._wire, self._state, line_of(row), fault)
                if fault in ("silence", "unplug"):
                    return
            elif not self._pour(line_of(row)):
                return
        self._pour(line_of("END"))
