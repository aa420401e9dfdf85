"""The loop's checks: first those of a reading alone, then those that compare readings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.text import rounded
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.forms import frequency_text
from fieldapp.methods.loop import limits
from fieldapp.methods.loop.baseline import Resonance
from fieldapp.methods.loop.values import Increment, LoopValues, increments_over
from fieldapp.physics.arrays import Floats
from fieldapp.physics.em.layered import EmEarth
from fieldapp.physics.em.loop import Loop
from fieldapp.physics.scatter import robust_deviation

# The meter's statuses for an overload of its bridge, and of its source.
_OVERLOADS = {1, 3}

# The level and the slope of a curve may be anything, which this variance is as good as.
_FREE = 100.0


def meter_flag(values: LoopValues) -> Flag | None:
    """The flag of a reading that the meter itself reports as bad, or that lacks a value."""
    if values.status in _OVERLOADS:
        remedy = _("Check the loop for a break or a short, set the range to auto, and repeat.")
        return Flag("overload", Verdict.REDO, _("The meter is overloaded."), remedy)
    if values.status:
        cause = _("The meter reports status {status:+d}, not a good reading.", status=values.status)
        return Flag("meter_status", Verdict.REDO, cause, _("Check the leads, and repeat."))
    if not values.has_increments and None in (values.resistance_ohm, values.inductance_h):
        cause = _("The resistance or the inductance is missing.")
        return Flag("no_value", Verdict.REDO, cause, _("Read both again."))
    return None


def circuit_flag(hz: float, impedance_ohm: complex | None, resonance: Resonance) -> Flag | None:
    """The flag of a reading near the loop's resonance, or of one that no loop can give."""
    if resonance.is_near(hz):
        cause = _(
            "The loop resonates near {frequency}, too close to use this reading.",
            frequency=frequency_text(float(f"{resonance.frequency_hz:.3g}")),
        )
        remedy = _("End the sweep here, or use fewer turns or a smaller loop.")
        return Flag("resonance", Verdict.CHECK, cause, remedy)
    if impedance_ohm is not None and min(impedance_ohm.real, impedance_ohm.imag) <= 0:
        cause = _("R or L isn't positive: the loop is broken, or past its resonance.")
        remedy = _("Check the wire and the clips, and repeat. If they are sound, end the sweep.")
        return Flag("not_a_loop", Verdict.REDO, cause, remedy)
    return None


def increment_flag(increment: Increment, rhoa_ohmm: float | None) -> Flag | None:
    """The flag of increments that have the wrong sign, are too small, or suit no ground."""
    is_wrong = [(ohm or 0) < -increment.accuracy_ohm for ohm in increment.parts_ohm]
    if any(is_wrong):
        cause = (
            _("The inductance rose, but eddy currents can only lower it.")
            if is_wrong[1]
            else _("The resistance fell, but eddy currents can only raise it.")
        )
        remedy = _(
            "Move away from steel, check the loop's shape, and repeat; or renew the baseline."
        )
        return Flag("wrong_sign", Verdict.REDO, cause, remedy)
    if not increment.clear_ohm:
        cause = _(
            "The increments are below the meter's accuracy of {ohm} ohm.",
            ohm=rounded(increment.accuracy_ohm, 2),
        )
        remedy = _("Go on to higher frequencies, or use a larger loop.")
        return Flag("below_accuracy", Verdict.CHECK, cause, remedy)
    if rhoa_ohmm is None:
        cause = _("No ground gives this loop such increments.")
        remedy = _("Check the units, the loop's size, turns and height, and look for metal.")
        return Flag("impossible", Verdict.REDO, cause, remedy)
    return None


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
