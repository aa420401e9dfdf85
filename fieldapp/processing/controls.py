"""Control readings: how much was measured again, and how well it agreed."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from statistics import fmean

from fieldapp.core.i18n import _
from fieldapp.core.plot import Table
from fieldapp.core.records import Json
from fieldapp.core.verdict import Verdict
from fieldapp.methods.assessment import Assessment, ControlValue
from fieldapp.methods.registry import get_method


@dataclass(frozen=True)
class ControlLimits:
    least_share_pct: float = 5.0
    most_difference_pct: float = 5.0


USUAL_LIMITS = ControlLimits()


@dataclass(frozen=True)
class ControlSummary:
    """One station's part, or the sum for a crew, day and method. A profile counts its pickets."""

    crew: str
    day: date | None
    method: str
    stations: int
    controlled: int
    differences_pct: tuple[float, ...]

    @property
    def share_pct(self) -> float:
        return 100 * self.controlled / self.stations

    @property
    def mean_difference_pct(self) -> float | None:
        return fmean(self.differences_pct) if self.differences_pct else None

    def is_enough(self, limits: ControlLimits) -> bool:
        return self.share_pct >= limits.least_share_pct

    def agrees(self, limits: ControlLimits) -> bool | None:
        mean_pct = self.mean_difference_pct
        return None if mean_pct is None else mean_pct <= limits.most_difference_pct

    def verdict(self, limits: ControlLimits) -> Verdict:
        if self.agrees(limits) is False:
            return Verdict.REDO
        return Verdict.OK if self.is_enough(limits) else Verdict.CHECK

    def report(self, limits: ControlLimits) -> Json:
        return {
            "crew": self.crew or None,
            "day": self.day and self.day.isoformat(),
            "method": self.method,
            "stations": self.stations,
            "controlled": self.controlled,
            "share_pct": self.share_pct,
            "pairs": len(self.differences_pct),
            "mean_difference_pct": self.mean_difference_pct,
            "enough": self.is_enough(limits),
            "agrees": self.agrees(limits),
            "verdict": self.verdict(limits).value,
        }


def tally_of(assessment: Assessment) -> ControlSummary:
    """A control counts for the day on which its station was begun."""
    station, pairs = assessment.station, list(_pairs(assessment))
    has_pickets = get_method(station.method).has_pickets
    positions = (one.position if has_pickets else {} for one in station.readings)
    point = [one.get("x_m", one.get("point")) for one in positions]
    read = {point[index] for index, one in enumerate(station.readings) if not one.struck}
    return ControlSummary(
        station.crew_name,
        next(iter(station.days), None),
        station.method,
        len(read),
        len({point[index] for index, _difference in pairs}),
        tuple(difference for _index, difference in pairs),
    )


def summed(tallies: Iterable[ControlSummary]) -> list[ControlSummary]:
    """By day, crew and method."""
    groups: dict[tuple[date, str, str], list[ControlSummary]] = {}
    for one in tallies:
        if one.stations:
            groups.setdefault((one.day or date.min, one.crew, one.method), []).append(one)
    return [
        ControlSummary(
            parts[0].crew,
            parts[0].day,
            parts[0].method,
            sum(one.stations for one in parts),
            sum(one.controlled for one in parts),
            tuple(difference for one in parts for difference in one.differences_pct),
        )
        for _key, parts in sorted(groups.items())
    ]


def control_table(sums: Iterable[ControlSummary], limits: ControlLimits = USUAL_LIMITS) -> Table:
    rows = tuple(
        (
            one.day.isoformat() if one.day else "-",
            one.crew or "-",
            get_method(one.method).title(),
            f"{one.controlled}/{one.stations}",
            f"{one.share_pct:.1f}",
            "-" if one.mean_difference_pct is None else f"{one.mean_difference_pct:.1f}",
            one.verdict(limits).word,
        )
        for one in sums
    )
    columns = _("Day"), _("Crew"), _("Method"), _("Controlled"), "%", _("Differs, %"), ""
    legend = _(
        "At least {share:g} % of the stations, or of a profile's pickets, must be controlled, "
        "and differ by at most {difference:g} % on average.",
        share=limits.least_share_pct,
        difference=limits.most_difference_pct,
    )
    return Table(columns, rows, legend)


def _pairs(assessment: Assessment) -> Iterator[tuple[int, float]]:
    """Each control's index, and its difference from the last good ordinary reading there.

    A control counts whatever its verdict, since leaving out the bad ones would flatter.
    """
    records = {one.id: one for one in assessment.station.records}
    if not any(one.control for one in (*assessment.station.readings, *records.values())):
        return
    ordinary: dict[Hashable, ControlValue] = {}
    for index, judged in enumerate(assessment.judged):
        own = [judged.reading, records.get(judged.reading.record or "", judged.reading)]
        if any(one.struck for one in own) or (result := assessment.control_value(index)) is None:
            continue
        if not any(one.control for one in own):
            if judged.verdict is not Verdict.REDO or result.place not in ordinary:
                ordinary[result.place] = result
        elif first := ordinary.get(result.place):
            scale = result.scale or (abs(first.value) + abs(result.value)) / 2
            yield index, 100 * abs(result.value - first.value) / scale if scale else 0.0
