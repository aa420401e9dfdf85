"""The meter's zero at the moment of each sample, from the air readings around it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from fieldapp.methods.soil.values import SoilPosition, SoilValues
from fieldapp.methods.times import epoch_seconds


@dataclass(frozen=True)
class MeterReading:
    """One stored reading of the air or of a sample, parsed."""

    position: SoilPosition
    values: SoilValues
    utc: str | None
    struck: bool

    @property
    def is_valid(self) -> bool:
        return not (self.struck or self.values.overflow)

    @property
    def time_s(self) -> float | None:
        seconds = epoch_seconds(self.utc)
        return self.values.clock_s if math.isnan(seconds) else seconds


@dataclass(frozen=True)
class AirLevels:
    """The air before and after a sample, and the share of the time between them that had passed."""

    before_si: float | None = None
    after_si: float | None = None
    share: float = 0.5

    @property
    def change_si(self) -> float | None:
        if self.before_si is None or self.after_si is None:
            return None
        return self.after_si - self.before_si

    @property
    def level_si(self) -> float:
        """The meter's zero at the moment of the sample.

        With one of the two, that one. With neither, the meter's own zero.
        """
        start_si = self.after_si if self.before_si is None else self.before_si
        return (start_si or 0.0) + self.share * (self.change_si or 0.0)


def nearest_air_readings(
    meter_readings: Sequence[MeterReading],
) -> list[tuple[int | None, int | None]]:
    """For each reading, the indices of the nearest air readings before and after it.

    Each frequency has a zero of its own, and zeroing, even if struck out, begins another run.
    """
    zeroings = accumulate(
        int(meter_reading.position.target == "zero") for meter_reading in meter_readings
    )
    runs = list(
        zip(
            zeroings,
            (meter_reading.position.frequency for meter_reading in meter_readings),
            strict=True,
        )
    )

    def latest(order: range) -> dict[int, int | None]:
        found: dict[int, int | None] = {}
        last: dict[tuple[int, str], int] = {}
        for index in order:
            found[index] = last.get(runs[index])
            if meter_readings[index].position.is_air and meter_readings[index].is_valid:
                last[runs[index]] = index
        return found

    before, after = latest(range(len(meter_readings))), latest(range(len(meter_readings))[::-1])
    return [(before[index], after[index]) for index in range(len(meter_readings))]


def air_at(
    meter_readings: Sequence[MeterReading], index: int, before: int | None, after: int | None
) -> AirLevels:
    """The air around the sample at `index`, given the indices of its neighbours.

    The air that a table's row states comes first.
    """
    values = meter_readings[index].values
    if values.air_before_si is not None or values.air_after_si is not None:
        share = 0.5 if values.air_share is None else values.air_share
        return AirLevels(values.air_before_si, values.air_after_si, share)
    if values.corrected:
        return AirLevels()
    before_si, after_si = (
        None if at is None else meter_readings[at].values.reading_si for at in (before, after)
    )
    if before is None or after is None:
        return AirLevels(before_si, after_si)
    return AirLevels(before_si, after_si, _share(meter_readings, before, index, after))


def _share(meter_readings: Sequence[MeterReading], before: int, index: int, after: int) -> float:
    """By time. Where the times are missing or out of order, the readings are evenly spaced."""
    start_s, now_s, end_s = (meter_readings[at].time_s for at in (before, index, after))
    if start_s is not None and now_s is not None and end_s is not None:
        passed_s, whole_s = now_s - start_s, end_s - start_s
        if 0 <= passed_s <= whole_s and whole_s:
            return passed_s / whole_s
    return (index - before) / (after - before)
