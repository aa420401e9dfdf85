"""The meter's zero at the moment of each sample, from the air readings around it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from fieldapp.methods.soil.values import Position, SoilValues
from fieldapp.methods.times import seconds_of


@dataclass(frozen=True)
class Moment:
    """One stored reading of the air or of a sample, parsed."""

    position: Position
    values: SoilValues
    utc: str | None
    struck: bool

    @property
    def is_sound(self) -> bool:
        return not (self.struck or self.values.overflow)

    @property
    def time_s(self) -> float | None:
        seconds = seconds_of(self.utc)
        return self.values.clock_s if math.isnan(seconds) else seconds


@dataclass(frozen=True)
class Air:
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


def neighbours(moments: Sequence[Moment]) -> list[tuple[int | None, int | None]]:
    """For each moment, the indices of the nearest air readings before and after it.

    Each frequency has a zero of its own, and zeroing, even if struck out, begins another run.
    """
    zeroings = accumulate(int(moment.position.target == "zero") for moment in moments)
    runs = list(zip(zeroings, (moment.position.frequency for moment in moments), strict=True))

    def latest(order: range) -> dict[int, int | None]:
        found: dict[int, int | None] = {}
        last: dict[tuple[int, str], int] = {}
        for index in order:
            found[index] = last.get(runs[index])
            if moments[index].position.is_air and moments[index].is_sound:
                last[runs[index]] = index
        return found

    before, after = latest(range(len(moments))), latest(range(len(moments))[::-1])
    return [(before[index], after[index]) for index in range(len(moments))]


def air_at(moments: Sequence[Moment], index: int, before: int | None, after: int | None) -> Air:
    """The air around the sample at `index`, given the indices of its neighbours.

    The air that a table's row states comes first.
    """
    values = moments[index].values
    if values.air_before_si is not None or values.air_after_si is not None:
        share = 0.5 if values.air_share is None else values.air_share
        return Air(values.air_before_si, values.air_after_si, share)
    if values.corrected:
        return Air()
    before_si, after_si = (
        None if at is None else moments[at].values.reading_si for at in (before, after)
    )
    if before is None or after is None:
        return Air(before_si, after_si)
    return Air(before_si, after_si, _share(moments, before, index, after))


def _share(moments: Sequence[Moment], before: int, index: int, after: int) -> float:
    """By time. Where the times are missing or out of order, the readings are evenly spaced."""
    start_s, now_s, end_s = (moments[at].time_s for at in (before, index, after))
    if start_s is not None and now_s is not None and end_s is not None:
        passed_s, whole_s = now_s - start_s, end_s - start_s
        if 0 <= passed_s <= whole_s and whole_s:
            return passed_s / whole_s
    return (index - before) / (after - before)
