"""From the voltages of a profile to potentials against its base, and their verdicts."""

from collections.abc import Sequence

import numpy as np

from fieldapp.core.records import Reading, Station
from fieldapp.methods.assessment import judge_readings, must_be_redone
from fieldapp.methods.sp import checks, limits
from fieldapp.methods.sp.network import Leg, VoltageNetwork
from fieldapp.methods.sp.setup import SpSetup
from fieldapp.methods.sp.values import SpPosition, SpValues
from fieldapp.methods.times import epoch_seconds, times_or_order
from fieldapp.methods.walk.checks import Tolerances, neighbour_flags
from fieldapp.physics.arrays import Floats

_TOLERANCES = Tolerances(limits.SPIKE_MV, limits.REPEAT_MV, checks.millivolts)
# It sheds the error of summing, and is far below any meter's last digit.
_DECIMALS = 9


class SpReduction:
    """A profile's readings, freed of the electrodes' own voltage, tied to the base and judged.

    Each list has an item for each of the station's readings.
    """

    def __init__(self, station: Station) -> None:
        readings = station.readings
        self.setup = SpSetup.checked(station.setup)
        self.positions = [SpPosition.checked(reading.position) for reading in readings]
        self.values = [SpValues.checked(reading.values) for reading in readings]
        self._legs: list[Leg] = [(position.rear, position.front) for position in self.positions]
        self._flags = [list(checks.reading_flags(measured)) for measured in self.values]
        self._valid = [
            index
            for index, (reading, flags) in enumerate(zip(readings, self._flags, strict=True))
            if not reading.struck and not must_be_redone(reading, flags)
        ]
        self.pair_mv = self._pair_voltages_mv(_clock(readings, self.values))
        voltages_mv = [
            measured.raw_mv - pair_mv
            for measured, pair_mv in zip(self.values, self.pair_mv, strict=True)
        ]
        # The latest reading speaks for its leg, as it may have redone an earlier one.
        latest = {self._legs[n]: n for n in self._valid if not self.positions[n].is_pair}
        legs_mv = {leg: voltages_mv[index] for leg, index in latest.items()}
        self.network = VoltageNetwork(legs_mv)
        self.sp_mv = [
            self._potential_mv(index, voltage_mv, legs_mv.get(self._legs[index]))
            for index, voltage_mv in enumerate(voltages_mv)
        ]
        for leg, closure in self.network.closures.items():
            self._flags[latest[leg]] += checks.closure_flags(closure)
        for leg in self.network.untied:
            self._flags[latest[leg]].append(checks.untied_flag())
        self._compare()
        self.judged = judge_readings(readings, self._flags, self._valid, self._legs)

    def _pair_voltages_mv(self, clock: Floats) -> list[float]:
        """Straight between the checks, and level before the first and after the last."""
        checked = [index for index in self._valid if self.positions[index].is_pair]
        if not checked:
            return [0.0] * len(clock)
        signs = np.array([-1 if position.swapped else 1 for position in self.positions])
        own_mv = np.array([self.values[index].raw_mv for index in checked]) * signs[checked]
        for index, pair_mv, before_mv in zip(checked, own_mv, [None, *own_mv], strict=False):
            self._flags[index] += checks.pair_flags(pair_mv, before_mv)
        order = np.argsort(clock[checked], kind="stable")
        between_mv = signs * np.interp(clock, clock[checked][order], own_mv[order])
        return list(between_mv.round(_DECIMALS).tolist())

    def _potential_mv(self, index: int, voltage_mv: float, leg_mv: float | None) -> float | None:
        """A repeat keeps its difference from the reading that speaks for its leg."""
        position, known_mv = self.positions[index], self.network.potentials_mv
        if position.is_pair and position.x_m is None:
            return None
        if leg_mv is not None:
            potential_mv = known_mv[position.front] + voltage_mv - leg_mv
        else:
            potential_mv = known_mv.get(position.rear, 0.0) + (not position.is_pair) * voltage_mv
        return round(self.setup.base_mv + potential_mv, _DECIMALS)

    def _compare(self) -> None:
        points = {
            index: (position.x_m, sp_mv)
            for index in self._valid
            for position, sp_mv in [(self.positions[index], self.sp_mv[index])]
            if position.x_m is not None and sp_mv is not None and not position.is_pair
        }
        for index, flag in neighbour_flags(points, _TOLERANCES):
            self._flags[index].append(flag)


def _clock(readings: Sequence[Reading], values: Sequence[SpValues]) -> Floats:
    """A table's own clock comes first."""
    times_s = [
        epoch_seconds(reading.utc) if measured.time_s is None else measured.time_s
        for reading, measured in zip(readings, values, strict=True)
    ]
    return times_or_order(np.array(times_s, dtype=float))
