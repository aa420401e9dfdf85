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
    """How many control readings there must be, and how well they must agree."""

    least_share_pct: float = 5.0
    most_difference_pct: float = 5.0


USUAL_LIMITS = ControlLimits()


@dataclass(frozen=True)
class ControlSummary:
    """The control readings of one station, or their sum for a crew, day and method.

    For a profile, `stations` and `controlled` count its pickets.
    """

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
        """The summary as `controls` prints it in JSON."""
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


def summarise_controls(assessment: Assessment) -> ControlSummary:
    """Summarise a station's control readings.

    A control counts for the day on which its station was begun.
    """
    station, pairs = assessment.station, list(_control_differences(assessment))
    has_pickets = get_method(station.method).has_pickets
    positions = (reading.position if has_pickets else {} for reading in station.readings)
    point = [position.get("x_m", position.get("point")) for position in positions]
    read = {point[index] for index, reading in enumerate(station.readings) if not reading.struck}
    return ControlSummary(
        station.crew_name,
        next(iter(station.days), None),
        station.method,
        len(read),
        len({point[index] for index, _difference in pairs}),
        tuple(difference for _index, difference in pairs),
    )


def sum_control_summaries(summaries: Iterable[ControlSummary]) -> list[ControlSummary]:
    """Add the summaries up by day, crew and method."""
    groups: dict[tuple[date, str, str], list[ControlSummary]] = {}
    for summary in summaries:
        if summary.stations:
            key = summary.day or date.min, summary.crew, summary.method
            groups.setdefault(key, []).append(summary)
    return [
        ControlSummary(
            parts[0].crew,
            parts[0].day,
            parts[0].method,
            sum(summary.stations for summary in parts),
            sum(summary.controlled for summary in parts),
            tuple(difference for summary in parts for difference in summary.differences_pct),
        )
        for _key, parts in sorted(groups.items())
    ]


def control_table(sums: Iterable[ControlSummary], limits: ControlLimits = USUAL_LIMITS) -> Table:
    rows = tuple(
        (
            summary.day.isoformat() if summary.day else "-",
            summary.crew or "-",
            get_method(summary.method).title(),
            f"{summary.controlled}/{summary.stations}",
            f"{summary.share_pct:.1f}",
            "-" if summary.mean_difference_pct is None else f"{summary.mean_difference_pct:.1f}",
            summary.verdict(limits).word,
        )
        for summary in sums
    )
    columns = _("Day"), _("Crew"), _("Method"), _("Controlled"), "%", _("Differs, %"), ""
    legend = _(
        "At least {share:g} % of the stations, or of a profile's pickets, must be controlled, "
        "and differ by at most {difference:g} % on average.",
        share=limits.least_share_pct,
        difference=limits.most_difference_pct,
    )
    return Table(columns, rows, legend)


def _control_differences(assessment: Assessment) -> Iterator[tuple[int, float]]:
    """Each control's index, and its difference from the last good ordinary reading there.

    A control counts whatever its verdict, since leaving out the bad ones would flatter.
    """
    records = {record.id: record for record in assessment.station.records}
    if not any(reading.control for reading in (*assessment.station.readings, *records.values())):
        return
    ordinary: dict[Hashable, ControlValue] = {}
    for index, judged in enumerate(assessment.judged):
        with_record = [judged.reading, records.get(judged.reading.record or "", judged.reading)]
        if (
            any(reading.struck for reading in with_record)
            or (result := assessment.control_value(index)) is None
        ):
            continue
        if not any(reading.control for reading in with_record):
            if judged.verdict is not Verdict.REDO or result.place not in ordinary:
                ordinary[result.place] = result
        elif first := ordinary.get(result.place):
            scale = result.scale or (abs(first.value) + abs(result.value)) / 2
            yield index, 100 * abs(result.value - first.value) / scale if scale else 0.0
