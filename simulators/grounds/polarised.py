"""The voltage between two electrodes over polarised bodies, with no current."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fieldapp.physics.potential.polarised import potential_mv
from simulators.errors import SimulatorError
from simulators.state import SimulatorState

USUAL_BODIES = (
    {
        "shape": "bed",
        "x_m": 200.0,
        "potential_mv": 350.0,
        "top_m": 25.0,
        "width_m": 30.0,
        "negative_m": 45.0,
        "positive_m": 90.0,
        "dip_deg": 70.0,
    },
)
# The pair's own voltage, and how far it has drifted after many readings.
PAIR_MV, DRIFT_MV, DRIFT_READINGS = 1.5, 2.5, 80
# Each hole differs a little, and each sample less.
HOLE_MV, SAMPLE_MV = 0.4, 0.05
# A root or a scrap of iron by the electrode.
SPIKE_MV = 120.0
# An electrode that was just set down creeps by this at each sample, and a loose lead wanders.
CREEP_MV, FLOATING_MV = 40.0, 300.0


class SpGround:
    """The self-potential between a pair of electrodes.

    The crew names the front electrode's `x_m` and the rear one's `from_m`. An electrode with no
    picket is at a base in quiet ground.
    """

    def __init__(self, state: SimulatorState) -> None:
        self._state = state
        self._bodies = state.scenario.model.get("bodies", USUAL_BODIES)
        self._fault: str | None = None
        self._settled_mv, self._samples = 0.0, 0
        self._potential_mv(0.0)
        state.check_layout = _pickets_m

    def begin(self, fault: str | None) -> None:
        """The electrodes have been set for a reading."""
        state = self._state
        front_m, rear_m = _pickets_m(state.layout)
        drifted = 1 - math.exp(-state.readings_started / DRIFT_READINGS)
        pair_mv = (PAIR_MV + DRIFT_MV * drifted) * state.scenario.noise
        self._settled_mv = -pair_mv if state.layout.get("swapped") else pair_mv
        if front_m is not None and front_m != rear_m:
            self._settled_mv += self._potential_mv(front_m) - self._potential_mv(rear_m)
            self._settled_mv += state.noise(HOLE_MV)
        if fault in ("spike", "misplaced"):
            self._settled_mv += SPIKE_MV
        self._fault, self._samples = fault, 0

    def sample_v(self) -> float:
        self._samples += 1
        if self._fault == "open-circuit":
            return self._state.random.gauss(0, FLOATING_MV) / 1e3
        creep_mv = CREEP_MV * math.log1p(self._samples) if self._fault == "unsettled" else 0.0
        return (self._settled_mv + creep_mv + self._state.noise(SAMPLE_MV)) / 1e3

    def _potential_mv(self, x_m: float | None) -> float:
        if x_m is None:
            return 0.0
        try:
            with np.errstate(all="ignore"):
                value_mv = float(potential_mv(self._bodies, x_m)[0])
        except (KeyError, TypeError, ValueError, ZeroDivisionError):
            value_mv = math.nan
        if not math.isfinite(value_mv):
            raise SimulatorError("The model's bodies must be a list that `forward` takes for sp.")
        return value_mv


def _pickets_m(layout: Mapping[str, Any]) -> tuple[float | None, float | None]:
    pickets_m = layout.get("x_m"), layout.get("from_m")
    if not all(picket_m is None or isinstance(picket_m, int | float) for picket_m in pickets_m):
        raise SimulatorError("An electrode's position must be a finite number.")
    return pickets_m
