"""What a simulated instrument shares with the threads that steer and watch it."""

import random
import threading
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from fieldapp.physics.dc.layered import Electrodes
from simulators.scenario import Scenario


class SimulatorState:
    """A running simulator's scenario, layout, counters and random numbers."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.electrodes: Electrodes = (-1.5, 1.5, -0.5, 0.5)
        self.layout: Mapping[str, Any] = {}
        """What the crew last said of its set-up and position."""
        self.check_layout: Callable[[dict[str, Any]], object] = lambda _layout: None
        """An instrument's own check of that, which raises `SimulatorError`."""
        self.transmitting = False
        self.readings_started = 0
        self.last_reply_at = 0.0
        self.injected: deque[str] = deque()
        self.closing = threading.Event()
        self.random = random.Random(scenario.seed)
        # A stream of its own, so that the same readings fail whatever is measured.
        self._fault_random = random.Random(f"faults {scenario.seed}")

    def start_reading(self) -> str | None:
        """Count a reading, and return the fault that it suffers."""
        self.readings_started += 1
        if self.injected:
            return self.injected.popleft()
        faults, rate = self.scenario.faults, self.scenario.fault_rate
        if faults and (self.readings_started == 1 or self._fault_random.random() < rate):
            return self._fault_random.choice(faults)
        return None

    def work_for(self, instrument_s: float) -> None:
        """Take as long as the instrument would, divided by the speed."""
        self.closing.wait(instrument_s / self.scenario.speed)

    def noise(self, deviation: float) -> float:
        """Draw Gaussian noise of this deviation, scaled by the scenario's `noise`."""
        return self.random.gauss(0, deviation * self.scenario.noise)


State = SimulatorState  # The name in release 0.1.
