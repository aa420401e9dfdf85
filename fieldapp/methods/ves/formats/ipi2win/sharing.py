"""Which soundings can stand in one file, which has one array and one list of spacings and gates."""

from collections.abc import Sequence
from dataclasses import dataclass

from fieldapp.methods.ves.formats.ipi2win.curves import ExportCurve

MOST_SOUNDINGS = 400


@dataclass
class Sheet:
    """One file's soundings, by their index. The longest gives the spacings and gates."""

    longest: ExportCurve
    members: list[int]


def sheets_of(curves: Sequence[ExportCurve]) -> list[Sheet]:
    """A sounding may stop early, but a file has no way to mark a gap in the middle."""
    sheets: list[Sheet] = []
    for index, curve in enumerate(curves):
        for sheet in sheets:
            short, long = sorted((sheet.longest, curve), key=_length)
            if len(sheet.members) < MOST_SOUNDINGS and _begins(short, long):
                sheet.longest = long
                sheet.members.append(index)
                break
        else:
            sheets.append(Sheet(curve, [index]))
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
