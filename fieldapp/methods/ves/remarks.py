"""Keep the flags to what a crew can act on: excuse what is harmless, and say a trouble once."""

from collections.abc import Container, Sequence
from dataclasses import replace

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.assessment import JudgedReading
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.spacing import Spacing
from fieldapp.methods.ves.values import ReducedReading

_FAINT = {"weak_signal", "few_digits"}
# One cause is behind each of these wherever it shows: the plan, the gear, the sheet or the ground.
_OF_ONE_CAUSE = {*_FAINT, "mn_too_wide", "written_mismatch", "steep_rise"}


def excuse_faint(
    readings: Sequence[ReducedReading], flags: Sequence[list[Flag]], borne_out: Container[int]
) -> None:
    """Turn a weak or coarsely written reading's flags into remarks, where it does no harm."""
    well_read = {
        _centre_and_length(reading.spacing)
        for reading, its_flags in zip(readings, flags, strict=True)
        if not reading.reading.struck
        and all(flag.verdict is Verdict.OK and flag.code != "weak_signal" for flag in its_flags)
    }
    for index, (reading, its_flags) in enumerate(zip(readings, flags, strict=True)):
        for place, flag in enumerate(its_flags):
            if flag.code not in _FAINT or flag.verdict is not Verdict.CHECK:
                continue
            if _centre_and_length(reading.spacing) in well_read:
                its_flags[place] = flag.as_remark(_("A better reading was taken at this spacing."))
            elif flag.code == "weak_signal" and index in borne_out and _may_be_strong(reading):
                its_flags[place] = flag.as_remark(_("The curve bears it out."))


def _centre_and_length(spacing: Spacing) -> tuple[float | None, float | None, float]:
    return spacing.x_m, spacing.y_m, spacing.ab2_m


def _may_be_strong(reading: ReducedReading) -> bool:
    """Whether the floor is only the textbook's, which most meters beat severalfold."""
    values = reading.values
    is_textbook = (values.weak_v or limits.WEAK_V) == limits.WEAK_V
    return is_textbook and abs(values.voltage_v or 0) >= limits.WEAK_V / limits.UNDER_FLOOR


def said_once(
    judged: Sequence[JudgedReading], spacings: Sequence[Spacing]
) -> tuple[tuple[JudgedReading, ...], list[Flag]]:
    """Move each finding that recurs from the readings to the station.

    One that asks for action also stays on the last of its readings, where the operator is.
    """
    found: dict[tuple[str, Verdict], list[tuple[int, Flag]]] = {}
    for index, entry in enumerate(judged):
        for flag in entry.flags if entry.used and not entry.reading.overruled else ():
            is_habit = flag.code in _OF_ONE_CAUSE and flag.verdict is Verdict.CHECK
            if is_habit or flag.verdict is Verdict.OK:
                found.setdefault((flag.code, flag.verdict), []).append((index, flag))
    kept, recurring = list(judged), []
    for (_code, verdict), cases in found.items():
        if len(cases) < limits.RECURRING:
            continue
        (first, _flag), (last, flag) = cases[0], cases[-1]
        extent = _(
            "Readings with this finding: {count}, from {first} to {last}.",
            count=len(cases),
            first=spacings[first].describe(),
            last=spacings[last].describe(),
        )
        recurring.append(replace(flag, cause=f"{flag.cause} {extent}"))
        for index, moved in cases if verdict is Verdict.OK else cases[:-1]:
            others = tuple(other for other in kept[index].flags if other is not moved)
            kept[index] = replace(kept[index], flags=others)
    return tuple(kept), recurring
