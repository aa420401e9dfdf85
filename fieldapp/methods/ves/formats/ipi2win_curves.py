"""Soundings in the shape that IPI2Win's files can hold, and which of them can share a file."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.methods.assessment import Assessment
from fieldapp.methods.ves.observations import segment_key
from fieldapp.methods.ves.results import VesStationResult
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.methods.ves.spacing import Array, Spacing
from fieldapp.methods.ves.values import ReducedReading

MOST_SPACINGS = 50
# IPI2Win keeps chargeability in percent.
MVV_PER_PERCENT = 10
# A .dtg must name an MN. Where none was recorded, this share of AB/2 stands for a short one.
_NOMINAL_MN = 0.1

Segment = tuple[int, float]


@dataclass(frozen=True)
class CurvePoint:
    """A curve at one AB/2.

    It has one value, or in a gate two, the smaller MN first. A stitched curve has no MN.
    """

    ab2_m: float
    rhoa_ohmm: tuple[float, ...]
    mn2_m: tuple[float, ...] = ()
    currents_ma: tuple[float, ...] = ()
    chargeability_mvv: float | None = None


@dataclass(frozen=True)
class ExportCurve:
    """A sounding, or a piece of a long one, as it will be written."""

    station: Station
    array: Array
    points: tuple[CurvePoint, ...]
    gate_width: int = 0
    """How many spacings each of its gates covers, or 0 with no gate."""
    losses: tuple[str, ...] = ()
    """How it differs from what was measured."""

    @property
    def chargeabilities_mvv(self) -> list[float]:
        """Up to the first spacing that has none, since a list can't skip one."""
        values = (point.chargeability_mvv for point in self.points)
        return [value or 0 for value in takewhile(lambda value: value is not None, values)]


def ves_result(assessment: Assessment) -> VesStationResult:
    result = assessment.station_result()
    assert isinstance(result, VesStationResult)
    return result


def stitched_curves(assessment: Assessment) -> Iterator[ExportCurve]:
    """The stitched curve, in pieces if it is too long."""
    result = ves_result(assessment)
    pairs = zip(result.curve.ab2_m, result.curve.rhoa_ohmm, strict=True)
    measured: dict[float, list[float]] = {}
    for reading in _used(assessment):
        if reading.values.chargeability_mvv is not None:
            measured.setdefault(reading.spacing.ab2_m, []).append(reading.values.chargeability_mvv)
    means_mvv = {ab2_m: statistics.fmean(values) for ab2_m, values in measured.items()}
    points = tuple(
        CurvePoint(ab2_m, (rhoa_ohmm,), chargeability_mvv=means_mvv.get(ab2_m))
        for ab2_m, rhoa_ohmm in pairs
    )
    for start in range(0, len(points), MOST_SPACINGS):
        piece = points[start : start + MOST_SPACINGS]
        curve = ExportCurve(assessment.station, Array(result.array), piece)
        if len(curve.chargeabilities_mvv) < sum(point.ab2_m in means_mvv for point in piece):
            loss = _("Its chargeabilities are written only up to the first spacing that has none.")
            curve = replace(curve, losses=(loss,))
        yield curve


def has_currents(assessment: Assessment) -> bool:
    """Whether every used reading has a voltage and a current."""
    return all(
        reading.values.voltage_v and reading.values.current_a for reading in _used(assessment)
    )


def curves_with_currents(assessment: Assessment) -> Iterator[ExportCurve]:
    """The gated curves, with the current that was last used at each point."""
    used = _used(assessment)
    by_ab2 = {reading.spacing.ab2_m: abs(reading.values.current_a or 0) * 1e3 for reading in used}
    by_both = {
        (reading.spacing.ab2_m, reading.spacing.half_mn_m): abs(reading.values.current_a or 0) * 1e3
        for reading in used
    }
    for curve in gated_curves(assessment):
        points = (
            replace(
                point,
                currents_ma=tuple(
                    by_both.get((point.ab2_m, mn2_m), by_ab2[point.ab2_m]) for mn2_m in point.mn2_m
                ),
            )
            for point in curve.points
        )
        yield replace(curve, points=tuple(points))


def _used(assessment: Assessment) -> list[ReducedReading]:
    assert isinstance(assessment, VesSounding)
    pairs = zip(assessment.reduced, assessment.judged, strict=True)
    return [pair for pair, judged in pairs if judged.used]


def gated_curves(assessment: Assessment) -> Iterator[ExportCurve]:
    """The used readings by segment, in pieces if there are too many spacings."""
    readings: dict[float, dict[Segment, list[float]]] = {}
    sizes_m: dict[Segment, float] = {}
    nominal = False
    assert isinstance(assessment, VesSounding)
    used = [
        (reading.spacing, reading.rhoa_ohmm) for reading in _used(assessment) if reading.rhoa_ohmm
    ]
    stand_ins = _stand_ins(assessment, [spacing for spacing, _rhoa_ohmm in used])
    for spacing, rhoa_ohmm in sorted([*used, *stand_ins.items()], key=lambda pair: pair[0].ab2_m):
        segment = segment_key(spacing)
        readings.setdefault(spacing.ab2_m, {}).setdefault(segment, []).append(rhoa_ohmm)
        sizes_m.setdefault(segment, spacing.half_mn_m or spacing.ab2_m * _NOMINAL_MN)
        nominal = nominal or (spacing.half_mn_m is None and spacing.array.chooses_mn)
    losses = [_("MN wasn't recorded, so the file's MN/2 is only nominal.")] if nominal else []
    if any(len(repeats) > 1 for here in readings.values() for repeats in here.values()):
        losses.append(_("Repeated readings are averaged."))
    if stand_ins:
        losses.append(
            _(
                "To keep the gates at {spacings} m whole, the curve's value stands in for a "
                "rejected reading.",
                spacings=", ".join(f"{spacing.ab2_m:g}" for spacing in stand_ins),
            )
        )
    means = [
        (ab2_m, {segment: statistics.geometric_mean(values) for segment, values in here.items()})
        for ab2_m, here in readings.items()
    ]
    array = Array(ves_result(assessment).array)
    for start in range(0, len(means), MOST_SPACINGS):
        # All the gates of a file are equally wide, so take the width that loses least.
        tried = [_Gating(means[start : start + MOST_SPACINGS], sizes_m, width) for width in (2, 1)]
        best = min(tried, key=lambda gating: len(gating.dropped_m) + 2 * len(gating.misplaced_m))
        points = tuple(best.points)
        yield ExportCurve(assessment.station, array, points, best.width, (*losses, *best.losses()))


def _stand_ins(sounding: VesSounding, used: Sequence[Spacing]) -> dict[Spacing, float]:
    """Values for the rejected halves of gates, without which a segment would lose its MN."""
    rejected = {
        sounding.reduced[index].spacing: rhoa_ohmm
        for index, rhoa_ohmm in sounding.expected_ohmm.items()
        if sounding.reduced[index].spacing not in used
    }
    gated_m = {spacing.ab2_m for spacing in used}
    return {spacing: value for spacing, value in rejected.items() if spacing.ab2_m in gated_m}


class _Gating:
    """Lays readings out with gates of one width. No value moves in AB/2."""

    def __init__(
        self,
        readings: Sequence[tuple[float, dict[Segment, float]]],
        sizes_m: dict[Segment, float],
        width: int,
    ) -> None:
        self.points: list[CurvePoint] = []
        self.dropped_m: list[float] = []
        self.misplaced_m: list[float] = []
        self.width = 0
        listed = min(readings[0][1])
        while len(self.points) < len(readings):
            ahead = readings[len(self.points) :][:width]
            here = ahead[0][1]
            segments = sorted(key for key in here if key >= listed)[:2] or [max(here)]
            is_gate = len(segments) == 2 and len(ahead) == width
            if is_gate and all(key in values for _ab2_m, values in ahead for key in segments):
                self.width, names = width, [listed, segments[1]]
            else:
                ahead, segments, names = ahead[:1], segments[:1], [listed]
            for ab2_m, values in ahead:
                rhoa_ohmm = tuple(values[key] for key in segments)
                self.points.append(
                    CurvePoint(ab2_m, rhoa_ohmm, tuple(sizes_m[name] for name in names))
                )
                self.dropped_m += [ab2_m] * (len(values) - len(segments))
                self.misplaced_m += [ab2_m] * (segments[0] != listed)
            listed = names[-1]

    def losses(self) -> Iterator[str]:
        if self.dropped_m:
            yield _(
                "Its gates are incomplete or unequal, so a reading is left out at each of these "
                "spacings: {spacings} m.",
                spacings=", ".join(f"{ab2_m:g}" for ab2_m in self.dropped_m),
            )
        if self.misplaced_m:
            yield _(
                "MN changed without a whole gate, so the values at these spacings stand under an "
                "earlier MN: {spacings} m.",
                spacings=", ".join(f"{ab2_m:g}" for ab2_m in self.misplaced_m),
            )


MOST_SOUNDINGS = 400


@dataclass
class FileGroup:
    """One file's soundings, by their index. The longest gives the spacings and gates."""

    longest: ExportCurve
    members: list[int]


def file_groups(curves: Sequence[ExportCurve]) -> list[FileGroup]:
    """Share the curves out among files, each of one array and one list of spacings and gates.

    A sounding may stop early, but a file has no way to mark a gap in the middle.
    """
    sheets: list[FileGroup] = []
    for index, curve in enumerate(curves):
        for sheet in sheets:
            short, long = sorted((sheet.longest, curve), key=_length)
            if len(sheet.members) < MOST_SOUNDINGS and _begins(short, long):
                sheet.longest = long
                sheet.members.append(index)
                break
        else:
            sheets.append(FileGroup(curve, [index]))
    return sheets


def _length(curve: ExportCurve) -> int:
    return sum(len(point.rhoa_ohmm) for point in curve.points)


def _begins(short: ExportCurve, long: ExportCurve) -> bool:
    # Simulated soundings keep to files of their own, as only a whole file can be marked.
    if (short.array, short.station.simulated) != (long.array, long.station.simulated):
        return False
    if short.gate_width not in {0, long.gate_width} or len(short.points) > len(long.points):
        return False
    ours = [(point.ab2_m, point.mn2_m) for point in short.points]
    theirs = [(point.ab2_m, point.mn2_m) for point in long.points[: len(ours)]]
    if ours == theirs:
        return True
    # One that stops on the first of a gate's two spacings has one value there.
    ab2_m, mn2_m = theirs[-1]
    return long.gate_width == 2 and ours == [*theirs[:-1], (ab2_m, mn2_m[:1])]
