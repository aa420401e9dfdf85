"""Profiling: the same reading at one or two fixed spacings, walked along a line."""

import math
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

from fieldapp.core.i18n import _
from fieldapp.core.plot import Plot, Series, SeriesRole, linear_axis, log_axis
from fieldapp.core.records import Station
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import station_fields
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.results import CurveResult, VesStationResult
from fieldapp.methods.ves.station import CheckedReadings, ResistivityStation
from fieldapp.methods.ves.values import ReducedReading
from fieldapp.methods.walk.checks import far_from_neighbours, spike_flag


def is_profile(station: Station) -> bool:
    """Whether the station's readings are walked along a line, and are no sounding."""
    positions = [reading.position for reading in station.readings[:1] or station.plan[:1]]
    return bool(positions) and positions[0].get("x_m") is not None


class VesProfile(ResistivityStation):
    """A resistivity profile, judged. It has no model.

    Ground may change from one picket to the next, so its checks are lenient.
    """

    def __init__(self, station: Station) -> None:
        super().__init__(CheckedReadings(station))
        self.judged, recurring = self._checked.judge(self._spikes())
        self.flags = tuple(recurring)

    def by_spacing(self) -> dict[str, list[ReducedReading]]:
        """The readings that are used, along the line, by their spacing."""
        used = (
            reduced
            for reduced, judged in zip(self.reduced, self.judged, strict=True)
            if judged.used
        )
        groups: dict[str, list[ReducedReading]] = {}
        for reduced in sorted(
            used, key=lambda reduced: (reduced.spacing.ab2_m, reduced.spacing.x_m or 0)
        ):
            groups.setdefault(reduced.spacing.describe_lengths(), []).append(reduced)
        return groups

    def _spikes(self) -> Iterator[tuple[int, Flag]]:
        """Flag the readings that stand out from their neighbours.

        The bend isn't used, as it is in `walk`: a contact or a dyke is a true step of any size.
        """
        comparable = [self.reduced[index] for index in self._checked.comparable]
        logs = [math.log(reduced.positive_ohmm or 1) for reduced in comparable]
        rows_by_spacing: dict[str, dict[float, list[int]]] = {}
        for row, reduced in enumerate(comparable):
            pickets = rows_by_spacing.setdefault(reduced.spacing.describe_lengths(), {})
            pickets.setdefault(reduced.spacing.x_m or 0, []).append(row)
        for pickets in rows_by_spacing.values():
            places = sorted(pickets)
            # The latest reading speaks for its picket, as it may have redone an earlier one.
            latest = [logs[pickets[x_m][-1]] for x_m in places]
            for place, x_m in enumerate(places):
                first = min(max(place - 1, 0), len(places) - 3)
                others = (
                    [latest[n] for n in range(first, first + 3) if n != place]
                    if len(places) > 2
                    else []
                )
                for row in pickets[x_m]:
                    if abs(logs[row] - latest[place]) > math.log(limits.SPIKE_OUTLIER):
                        yield row, _outlier(logs[row], latest[place])
                    elif others and (flag := _spike(logs[row], others, at_end=first != place - 1)):
                        yield row, flag

    def _extra_reading_fields(self, index: int) -> dict[str, Any]:
        spacing = self.reduced[index].spacing
        return {"x_m": spacing.x_m, "y_m": spacing.y_m}

    def station_result(self) -> VesStationResult:
        return VesStationResult(
            **station_fields(self),
            array=self.array.value,
            curve=CurveResult(ab2_m=[], rhoa_ohmm=[]),
            gates=[],
            model=None,
            misfit_pct=None,
            misfit_all_pct=None,
            curve_type=None,
        )

    def plot(self) -> Plot | None:
        return profiles_plot([self])


def profiles_plot(profiles: Sequence[VesProfile]) -> Plot | None:
    """Plot the apparent resistivity along the line, with a curve for each profile and spacing."""
    groups = [
        (
            SeriesRole.WALKED,
            f"{profile.station.name}: {label}" if len(profiles) > 1 else label,
            walk,
        )
        for profile in profiles
        for label, walk in profile.by_spacing().items()
    ]
    rejected = [
        reduced
        for profile in profiles
        for reduced, judged in zip(profile.reduced, profile.judged, strict=True)
        if judged.in_force and not judged.used and reduced.positive_ohmm
    ]
    series = tuple(
        Series(
            role,
            label,
            tuple(reduced.spacing.x_m or 0 for reduced in members),
            tuple(reduced.positive_ohmm or 1 for reduced in members),
        )
        for role, label, members in (*groups, (SeriesRole.REJECTED, _("not used"), rejected))
        if members
    )
    if not series:
        return None
    x = linear_axis(_("Distance, m"), [x for line in series for x in line.x], margin=0.03)
    return Plot(
        x, log_axis(_("Resistivity, ohm m"), [y for line in series for y in line.y]), series
    )


def _spike(log_rhoa: float, others: list[float], at_end: bool) -> Flag | None:
    """The flag of a reading that is far from its neighbours.

    Only neighbours that agree can speak against a reading. At an end, it may be a contact.
    """
    expected = statistics.fmean(others)
    factor = math.exp(abs(log_rhoa - expected))
    if max(others) - min(others) > math.log(limits.NEIGHBOURS_AGREE) or factor < limits.SPIKE:
        return None
    if factor >= (limits.END_OUTLIER if at_end else limits.SPIKE_OUTLIER):
        return _outlier(log_rhoa, expected)
    return spike_flag(_cause(log_rhoa, expected))


def _outlier(log_rhoa: float, log_expected: float) -> Flag:
    remedy = _("Check the spacing, the contacts and the numbers, and repeat.")
    return Flag("outlier", Verdict.REDO, _cause(log_rhoa, log_expected), remedy)


def _cause(log_rhoa: float, log_expected: float) -> str:
    return far_from_neighbours(rounded(math.exp(log_rhoa)), rounded(math.exp(log_expected)))
