"""What is wrong with a gravity reading, and what to do about it."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import median

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.grav import limits
from fieldapp.methods.grav.occupations import Occupation


def mgal_text(value: float) -> str:
    return _("{value:.3f} mGal", value=round(value, 3) + 0.0)


def meter_flags(occupations: Sequence[Occupation]) -> Iterator[tuple[int, Flag]]:
    """Flag the tilt and the scatter that the meter itself reports."""
    usual = median(
        [
            occupation.values.deviation_mgal
            for occupation in occupations
            if occupation.values.deviation_mgal
        ]
        or [0]
    )
    most = min(
        max(limits.SCATTER_MGAL, limits.SCATTER_TIMES_USUAL * usual), limits.SCATTER_ALWAYS_MGAL
    )
    for occupation in occupations:
        tilt = math.hypot(
            occupation.values.tilt_x_arcsec or 0, occupation.values.tilt_y_arcsec or 0
        )
        if tilt > limits.TILT_CHECK_ARCSEC:
            verdict = Verdict.REDO if tilt > limits.TILT_REDO_ARCSEC else Verdict.CHECK
            cause = _("The meter is {tilt:.0f} arcseconds off level.", tilt=tilt)
            remedy = _("Tread the tripod in, level it, and read again.")
            yield occupation.index, Flag("tilt", verdict, cause, remedy)
        if (deviation := occupation.values.deviation_mgal or 0) > most:
            cause = _("The samples scatter by {size}.", size=mgal_text(deviation))
            remedy = _("Shield the meter from wind, let traffic pass, and read again.")
            yield occupation.index, Flag("scatter", Verdict.CHECK, cause, remedy)


def visit_flags(
    visit: Sequence[Occupation], closure_mgal: float, is_tied: bool
) -> Iterator[tuple[int, Flag]]:
    """Readings that disagree within one visit. Most of them are right, or else the latest."""
    values = [occupation.value_mgal for occupation in visit]
    if max(values) - min(values) <= closure_mgal:
        return
    middle = median(values)
    agreeing = [sum(abs(value - other) <= closure_mgal for other in values) for value in values]
    anchor = (
        values[-1]
        if max(agreeing) == 1
        else min(
            (
                value
                for value, count in zip(values, agreeing, strict=True)
                if count == max(agreeing)
            ),
            key=lambda value: abs(value - middle),
        )
    )
    remedy = _("Read once more, and strike the odd one out.")
    for occupation in visit:
        if abs(off := occupation.value_mgal - anchor) > closure_mgal:
            is_blunder = abs(off) > limits.BLUNDER_IN_CLOSURES * closure_mgal
            cause = _("It is {size} off the others of this visit.", size=mgal_text(off))
            code, verdict = ("outlier", Verdict.REDO) if is_blunder else ("repeat", Verdict.CHECK)
            yield occupation.index, Flag(code, verdict, cause, remedy)
    if max(agreeing) == 1 and not is_tied:
        cause = _("No other reading on this point confirms it.")
        yield visit[-1].index, Flag("repeat", Verdict.CHECK, cause, remedy)


def second_points(
    occupations: Sequence[Occupation], flags: Sequence[Sequence[Flag]], closure_mgal: float
) -> Iterator[Flag]:
    """Blunders don't agree with each other, so a run of outliers that do is another point."""

    def outlier_on(occupation: Occupation) -> str | None:
        is_outlier = any(flag.code == "outlier" for flag in flags[occupation.index])
        is_open = not (occupation.reading.struck or occupation.reading.overruled)
        return occupation.point if is_outlier and is_open else None

    for point, run in groupby(occupations, outlier_on):
        values = [occupation.value_mgal for occupation in run]
        is_run = point is not None and len(values) >= limits.SECOND_POINT_READINGS
        if is_run and max(values) - min(values) <= closure_mgal:
            cause = _(
                "On point {point}, {count} readings in a row agree with each other, and not with "
                "the rest. They may be of another point.",
                point=point,
                count=len(values),
            )
            yield Flag(
                "second_point", Verdict.CHECK, cause, _("Name their point, or strike them out.")
            )
            return


def closure(size_mgal: float, is_blunder: bool) -> Flag:
    cause = _("It misses this point's other visits by {size}.", size=mgal_text(size_mgal))
    if is_blunder:
        return Flag("closure", Verdict.REDO, cause, _("Check the point's name, and read again."))
    return Flag("closure", Verdict.CHECK, cause, _("Let the meter settle, and read again."))


def jump(size_mgal: float, since: str) -> Flag:
    cause = _(
        "The meter has jumped by {size} since point {point}, as after a knock.",
        size=mgal_text(size_mgal),
        point=since,
    )
    return Flag("jump", Verdict.CHECK, cause, _("Read the points in between again."))


def fast_drift(size_mgal: float, minutes: float) -> Flag:
    cause = _(
        "The loops close only with a drift of {size} in {minutes:.0f} min.",
        size=mgal_text(size_mgal),
        minutes=minutes,
    )
    remedy = _("Check the meter's heating and battery, and return to the base more often.")
    return Flag("closure", Verdict.CHECK, cause, remedy)
