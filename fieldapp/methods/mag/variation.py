"""The field's change with time at each of a rover's readings, from a base station."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.mag import limits
from fieldapp.methods.mag.base_record import BaseRecord, DiurnalCurve, record_of
from fieldapp.methods.mag.clocks import Clock, ReadingTimes, times_of
from fieldapp.methods.mag.setup import is_base
from fieldapp.methods.related import RelatedStations
from fieldapp.physics.arrays import Floats, Mask
from fieldapp.physics.units import DAY_S, HOUR_S

_DATED, _UNDATED = "dated", "undated"
# Far more than a base record reaches beyond its ends.
_MARGIN_S = HOUR_S
# A station that seems to last longer had its clock reset, so its days are not known.
_MOST_DAYS = 62


# A season has too many base records to read them all, so they are first chosen by their days.
def days_served(base: Station) -> set[Hashable]:
    """The days that a base station may cover.

    Its first and last readings are enough. One with no dates may serve on any day.
    """
    days = _days(base)
    return {_DATED, *days} if days else {_UNDATED}


def days_needed(rover: Station, clock_h: float = 0.0) -> set[Hashable]:
    """The days for which a rover needs a base station.

    A clock that is `clock_h` ahead may be a day ahead too.
    """
    days = _days(rover)
    if clock_h:
        days |= {day - (1 if clock_h > 0 else -1) for day in days}
    return {_UNDATED, *(days or [_DATED])}


def _days(station: Station) -> set[int]:
    """By every clock, since any of them may be the one that both stations have right."""
    days: set[int] = set()
    for clock in Clock:
        times = times_of(station, clock)
        if not times.has_dates:
            return set()
        if times.is_known:
            first = int((np.nanmin(times.seconds) - _MARGIN_S) // DAY_S)
            last = int((np.nanmax(times.seconds) + _MARGIN_S) // DAY_S)
            if last - first > _MOST_DAYS:
                return set()
            days.update(range(first, last + 1))
    return days


@dataclass(frozen=True, eq=False)
class Variation:
    """What is to be subtracted from each reading, and how that is known."""

    nt: Floats
    kind: str = "none"
    """Or `base`, or `tie`."""
    bases: tuple[str, ...] = ()
    reading_flags: Mapping[int, Flag] = field(default_factory=dict)
    flags: tuple[Flag, ...] = ()


@dataclass(frozen=True, eq=False)
class _Match:
    """A base record laid beside a rover's readings, by one clock."""

    record: BaseRecord
    curve: DiurnalCurve
    seconds: Floats
    """The rover's, on the curve's clock."""
    covered: Mask

    @property
    def variation_nt(self) -> Floats:
        return self.curve.field_at(self.seconds) - (self.record.level_nt or 0.0)


def bases_of(rover: Station, related: RelatedStations, clock_h: float = 0.0) -> list[BaseRecord]:
    """The base records of a rover's days, or with none there all, to say which is the nearest."""
    bases, by_day = related.once("bases", lambda: _by_day(related))
    chosen = sorted(
        {number for day in days_needed(rover, clock_h) for number in by_day.get(day, ())}
    )
    return [record_of(base, related) for base in [bases[number] for number in chosen] or bases]


def _by_day(related: RelatedStations) -> tuple[list[Station], dict[Hashable, list[int]]]:
    """One that was named for the purpose sets the others aside."""
    bases = [station for station in related.stations if is_base(station) and station.readings]
    bases = [base for base in bases if base.is_related_only] or bases
    by_day: dict[Hashable, list[int]] = {}
    for number, base in enumerate(bases):
        for day in related.of_station(base, days_served):
            by_day.setdefault(day, []).append(number)
    return bases, by_day


def from_bases(rover: Station, records: Sequence[BaseRecord], clock_h: float = 0.0) -> Variation:
    """The variation from base records.

    The base that covers most readings comes first, and others fill in what it leaves.

    `clock_h` is how far the rover's times, as written, are ahead of the base's.
    """
    times = {clock: times_of(rover, clock) for clock in Clock}
    wall = times[Clock.WALL]
    times[Clock.WALL] = replace(wall, seconds=wall.seconds - clock_h * HOUR_S)
    best = (
        max(_matches(times, record), key=lambda match: match.covered.sum(), default=None)
        for record in records
    )
    matches = sorted(
        (match for match in best if match and match.covered.any()),
        key=lambda match: -int(match.covered.sum()),
    )
    if not matches:
        return _uncovered(times[Clock.WALL], records)
    first = matches[0]
    nt, names = np.nan_to_num(first.variation_nt), []
    covered, stormy = np.zeros((2, len(nt)), dtype=bool)
    for match in matches:
        if (new := match.covered & ~covered).any():
            nt[new] = match.variation_nt[new] + _step_nt(first, match)
            stormy[new] = match.curve.stormy_at(match.seconds)[new]
            covered |= new
            names.append(match.record.station.name)
    flags = dict.fromkeys(np.flatnonzero(stormy).tolist(), _storm())
    flags |= dict.fromkeys(np.flatnonzero(~covered).tolist(), _outside())
    return Variation(nt, "base", tuple(names), flags)


def from_column(base_nt: Sequence[float | None]) -> Variation | None:
    """The variation from a table that gives the base's field row by row."""
    listed = np.array(base_nt, dtype=float)
    known = np.flatnonzero(np.nan_to_num(listed))
    if not len(known):
        return None
    rows = np.arange(len(listed))
    nt = np.interp(rows, known, listed[known]) - np.median(listed[known])
    outside = rows[(rows < known[0]) | (rows > known[-1])]
    return Variation(nt, "base", (), dict.fromkeys(outside.tolist(), _outside()))


def _matches(times: Mapping[Clock, ReadingTimes], record: BaseRecord) -> Iterator[_Match]:
    for clock, rover_times in times.items():
        # Local times would fall within an observatory's whole day too, but at the wrong hour.
        if clock is Clock.WALL and record.is_in_utc and times[Clock.COMPUTER].is_known:
            continue
        if rover_times.is_known and (curve := record.curve(clock)):
            for shift_s in _shifts_s(rover_times, curve):
                yield _Match(
                    record,
                    curve,
                    rover_times.seconds + shift_s,
                    curve.covers(rover_times.seconds + shift_s),
                )


def _shifts_s(rover_times: ReadingTimes, curve: DiurnalCurve) -> list[float]:
    """Where either has no dates, the rover may have begun on any of the base's days."""
    if rover_times.has_dates and curve.has_dates:
        return [0.0]
    days = np.unique(curve.seconds // DAY_S) - np.nanmin(rover_times.seconds) // DAY_S
    return [float(day) * DAY_S for day in (*days, days[0] - 1)]


def _step_nt(first: _Match, other: _Match) -> float:
    """What joins a base that took over to the first, so that the profile has no step there."""
    if other is first:
        return 0.0
    both = np.isfinite(first.seconds - other.seconds)
    if not both.any():
        return 0.0
    seconds = other.curve.seconds + np.median((first.seconds - other.seconds)[both])
    apart_s = np.maximum(first.curve.seconds[0] - seconds, seconds - first.curve.seconds[-1])
    if (nearest_s := max(apart_s.min(), 0)) > limits.BASE_BREAK_S:
        return 0.0
    at = apart_s <= nearest_s
    joined = replace(first, seconds=seconds[at]).variation_nt
    return float(np.median(joined - other.curve.field_nt[at])) + (other.record.level_nt or 0.0)


def _uncovered(rover_times: ReadingTimes, records: Sequence[BaseRecord]) -> Variation:
    nothing = np.zeros(len(rover_times.seconds))
    usable = [record for record in records if record.used.any()]
    if not rover_times.is_known:
        cause = _("The readings have no times, so the base record can't be applied.")
        remedy = _("Add a column of times, or name it with {option.columns}.")
    elif not usable:
        cause = _("The base record has no usable reading with a time.")
        remedy = _("Look at the base station's own flags.")
    else:
        start_s = np.nanmin(rover_times.seconds)
        base = min(usable, key=lambda record: np.nanmin(abs(record.times.seconds - start_s)))
        cause = _(
            "The base record runs {base}, and these readings {rover}.",
            base=_span(base.times),
            rover=_span(rover_times),
        )
        remedy = _("Bring in that day's base record, and check both clocks.")
    # A logged base of that day may yet come by sync, so the readings keep their own verdicts.
    is_final = rover_times.is_known and any(record.is_from_file for record in usable)
    flags = dict.fromkeys(range(len(nothing)), _outside()) if is_final else {}
    return Variation(
        nothing, "none", (), flags, (Flag("base_misses", Verdict.CHECK, cause, remedy),)
    )


def _span(times: ReadingTimes) -> str:
    first, last = (times.text(end(times.seconds), True) for end in (np.nanmin, np.nanmax))
    return _("from {first} to {last}", first=first, last=last)


def _outside() -> Flag:
    cause = _("The base record doesn't cover this moment, so the variation is not known.")
    return Flag("outside_base", Verdict.CHECK, cause, _("Repeat it while the base is logging."))


def _storm() -> Flag:
    cause = _("The base shows a magnetic storm at this moment.")
    return Flag("storm", Verdict.CHECK, cause, _("Repeat it when the field is quiet."))
