"""The loop's checks: first those of a reading alone, then those that compare readings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.loop import limits
from fieldapp.methods.loop.increments import Increment, increments_over
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.em.loop import Loop
from fieldapp.physics.scatter import robust_deviation

# The level and the slope of a curve may be anything, which this variance is as good as.
_FREE = 100.0


class CurvePoint(NamedTuple):
    """One value of a sweep's curve, with the standard error of its logarithm."""

    frequency_hz: float
    level: float
    """A logarithm."""
    error: float


def check_curve(points: Mapping[int, CurvePoint], quantity: str) -> Iterator[tuple[int, Flag]]:
    """Flag outliers, and repeats that disagree.

    `points` are one quantity of the usable readings, by their index, in the order taken.
    """
    repeats: dict[float, list[int]] = {}
    for index, point in points.items():
        repeats.setdefault(point.frequency_hz, []).append(index)
    # The latest reading speaks for its frequency, as it may have redone an earlier one.
    expected, spreads, scale = _expectations([points[indices[-1]] for indices in repeats.values()])
    for indices, level, spread in zip(repeats.values(), expected, spreads, strict=True):
        before: CurvePoint | None = None
        for index in indices:
            point = points[index]
            if _is_outlier(point.level - level, scale * math.hypot(spread, point.error)):
                is_confirmed = sum(_agree(point, points[other], scale) for other in indices) > 1
                yield index, _outlier(quantity, point.level - level, is_confirmed)
                continue
            if before and not _agree(point, before, scale):
                yield index, _disagreement(quantity, point.level - before.level)
            before = point


def missing_parts(readings: Sequence[tuple[Increment, float]], loop: Loop) -> Iterator[Flag]:
    """Flag a dR or dL that is written but always zero. Each reading comes with its resistivity."""
    for part, (quantity, other) in enumerate(permutations(("dR", "dL"))):
        written = [
            (increment, rhoa)
            for increment, rhoa in readings
            if increment.parts_ohm[part] is not None
        ]
        if len(written) < 2 or any(
            part in increment.clear_ohm for increment, _rhoa_ohmm in written
        ):
            continue
        if all(increment.parts_ohm[part] == 0 for increment, _rhoa_ohmm in written) or any(
            _is_called_for(part, *reading, loop) for reading in written
        ):
            cause = _(
                "{quantity} is zero at every frequency, so the results rest on {other} alone.",
                quantity=quantity,
                other=other,
            )
            remedy = _("Check its column, its unit and its digits, or renew the baseline.")
            yield Flag("zero_increment", Verdict.CHECK, cause, remedy)


def _is_called_for(part: int, increment: Increment, rhoa_ohmm: float, loop: Loop) -> bool:
    (expected,) = increments_over(EmEarth((rhoa_ohmm,), ()), [increment.frequency_hz], loop)
    least_ohm = limits.MISSING_PART_ACCURACIES * increment.accuracy_ohm
    return (expected.parts_ohm[part] or 0) > least_ohm


def _is_outlier(departure: float, error: float) -> bool:
    return abs(departure) > max(limits.OUTLIER * error, math.log(limits.SMALLEST_OUTLIER))


def _agree(point: CurvePoint, other: CurvePoint, scale: float) -> bool:
    noise = limits.REPEAT_ERRORS * scale * math.hypot(point.error, other.error)
    return abs(point.level - other.level) <= max(noise, math.log1p(limits.REPEAT_PCT / 100))


def _expectations(points: list[CurvePoint]) -> tuple[Floats, Floats, float]:
    """What the trusted others expect of each point, how surely, and the noise in stated errors."""
    count = len(points)
    if count < limits.FEWEST_FOR_OUTLIERS:
        return np.zeros(count), np.full(count, np.inf), 1.0
    hz, levels, errors = np.array(points).T
    x, mean = np.log(hz) - np.log(hz).mean(), levels.mean()
    smooth = limits.BEND**2 * np.exp(-(((x[:, None] - x) / limits.BEND_SPAN) ** 2) / 2)
    smooth += _FREE * (1 + np.outer(x, x))

    def predicted(suspects: list[int]) -> tuple[Floats, Floats, Floats]:
        """Kriging of each point from the rest, in which a suspect one has next to no say."""
        noise = errors**2
        noise[suspects] = _FREE**3
        inverse = np.linalg.inv(smooth + np.diag(noise))
        departures = inverse @ (levels - mean) / inverse.diagonal()
        spreads = np.sqrt(np.maximum(1 / inverse.diagonal() - noise, 0))
        return departures, spreads, np.abs(departures) / np.hypot(spreads, errors)

    # The worst few are set aside together, lest one outlier hide another, and then tried again.
    suspects: list[int] = []
    for _round in range(max(1, count // 4)):
        surprise = predicted(suspects)[2]
        surprise[suspects] = 0
        if surprise.max() > limits.OUTLIER:
            suspects.append(int(surprise.argmax()))
    departures, spreads, surprise = predicted(suspects)
    scale = max(1.0, robust_deviation(surprise))
    suspects = [
        n for n in suspects if _is_outlier(departures[n], scale * math.hypot(spreads[n], errors[n]))
    ]
    departures, spreads, _surprise = predicted(suspects)
    return levels - departures, spreads, scale


def _outlier(quantity: str, departure: float, is_confirmed: bool) -> Flag:
    cause = _(
        "{quantity} is {ratio:.3g} times what the neighbouring frequencies suggest.",
        quantity=quantity,
        ratio=math.exp(departure),
    )
    if is_confirmed:
        remedy = _("A repeat agrees, so suspect a radio station or the baseline. Go on.")
        return Flag("outlier", Verdict.CHECK, cause, remedy)
    remedy = _("Keep metal and people away from the loop, and repeat.")
    return Flag("outlier", Verdict.REDO, cause, remedy)


def _disagreement(quantity: str, difference: float) -> Flag:
    cause = _(
        "{quantity} differs from the earlier reading by {percent:.0f} %.",
        quantity=quantity,
        percent=100 * abs(math.expm1(difference)),
    )
    return Flag("repeat", Verdict.CHECK, cause, _("Repeat once more, and strike out the odd one."))
