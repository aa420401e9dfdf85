"""What the readings of a profile say of each other: spikes, and repeats that disagree."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.physics.arrays import Floats
from fieldapp.physics.scatter import robust_deviation

# An anomaly bends its flanks about as much as its peak, and a spike doesn't bend them at all.
_TIMES_THE_BEND = 4.0
# Of the noise of a departure. Field noise has long tails, and a profile many pickets.
_TIMES_THE_NOISE = 7.0
# Of the latest reading's own departure, which shows what the ground there does.
_TIMES_THE_REPEAT = 4.0
# An end has neighbours on one side only, and may be the start of an anomaly.
_END_LENIENCE = 3.0
# Neighbours beyond a gap of this many usual steps say nothing of a reading.
_WIDEST_GAP = 3.0
_FEWEST_PICKETS = 5


@dataclass(frozen=True)
class Tolerances:
    """How far readings may differ, in the units of the values that are compared."""

    spike: float
    """Less than this off its neighbours is never a spike."""
    repeat: float
    show: Callable[[float], str]
    """A value with its unit, for people."""


def neighbour_flags(
    points: Mapping[int, tuple[float, float]], tolerances: Tolerances
) -> Iterator[tuple[int, Flag]]:
    """Flag the spikes and the repeats that disagree, each with its reading's index.

    `points` are the picket and value of each sound reading, by its index, in the order taken.

    A spike that a repeat confirms is the ground's own.
    """
    pickets: dict[float, list[int]] = {}
    for index, (x_m, _value) in points.items():
        pickets.setdefault(x_m, []).append(index)
    places = sorted(pickets)
    # The latest reading speaks for its picket, as it may have redone an earlier one.
    latest = np.array([points[pickets[x_m][-1]][1] for x_m in places])
    expected, allowed = _expectations(np.array(places), latest, tolerances.spike)
    for place, x_m in enumerate(places):
        values = {index: points[index][1] for index in pickets[x_m]}
        before: float | None = None
        limit, is_inside = allowed[place], 0 < place < len(places) - 1
        if np.isfinite(limit) and is_inside:
            # On a sharp anomaly the bend excuses much, until a repeat fits far better.
            by_repeat = _TIMES_THE_REPEAT * abs(latest[place] - expected[place]) + tolerances.spike
            limit = min(limit, by_repeat)
        for index, value in values.items():
            is_off = abs(value - expected[place]) > limit
            if (
                is_off
                and sum(abs(value - other) <= tolerances.repeat for other in values.values()) < 2
            ):
                yield index, _spike(value, expected[place], is_inside, tolerances)
                continue
            if before is not None and abs(value - before) > tolerances.repeat:
                yield index, _disagreement(value, before, tolerances)
            before = value


def _expectations(x_m: Floats, values: Floats, least: float) -> tuple[Floats, Floats]:
    """What its neighbours expect at each picket, and how far from that a reading may lie."""
    count = len(x_m)
    if count < _FEWEST_PICKETS:
        return values, np.full(count, np.inf)
    # Each picket's four nearest others, in their order along the line.
    window = np.clip(np.arange(count) - 2, 0, count - 5)[:, None] + np.arange(5)
    others = window[window != np.arange(count)[:, None]].reshape(count, 4)
    x, y = x_m[others].T, values[others].T

    def on_line(at: Floats, first: int | Floats, second: int | Floats) -> Floats:
        rows = np.arange(count)
        x0, x1, y0, y1 = (axis[np.int_(end), rows] for axis in (x, y) for end in (first, second))
        line: Floats = y0 + (y1 - y0) * (at - x0) / (x1 - x0)
        return line

    left = np.clip((x < x_m).sum(axis=0) - 1, 0, 2)
    expected = on_line(x_m, left, left + 1)
    bend = np.maximum(abs(y[1] - on_line(x[1], 0, 2)), abs(y[2] - on_line(x[2], 1, 3)))
    noise = robust_deviation(values - expected)
    allowed = np.maximum(_TIMES_THE_BEND * bend, max(least, _TIMES_THE_NOISE * noise))
    for end, inner in ((0, 1), (-1, -2)):
        slope = abs(expected[end] - values[inner])
        allowed[end] = _END_LENIENCE * (allowed[end] + slope)
    # Next to an end, a steep flank can't be told from a spike by the bend on one side.
    for near, end, inner in ((1, 0, 2), (-2, -1, -3)):
        allowed[near] += abs(values[end] - values[inner])
    steps = np.diff(x_m)
    widest = np.maximum(np.r_[0, steps], np.r_[steps, 0])
    return expected, np.where(widest > _WIDEST_GAP * np.median(steps), np.inf, allowed)


def far_from_neighbours(measured: str, expected: str) -> str:
    """The cause of a spike or an outlier, in every method that has them along a line."""
    return _(
        "{measured} is far from its neighbours ({expected}).", measured=measured, expected=expected
    )


def spike_flag(cause: str) -> Flag:
    return Flag("spike", Verdict.CHECK, cause, _("Repeat it, and add a picket on either side."))


def _spike(value: float, expected: float, is_inside: bool, tolerances: Tolerances) -> Flag:
    cause = far_from_neighbours(tolerances.show(value), tolerances.show(expected))
    if not is_inside:
        return spike_flag(cause)
    remedy = _("Repeat it. If it comes again, it is the ground's own.")
    return Flag("outlier", Verdict.REDO, cause, remedy)


def _disagreement(value: float, before: float, tolerances: Tolerances) -> Flag:
    cause = _(
        "{measured} disagrees with the earlier {before} on this picket.",
        measured=tolerances.show(value),
        before=tolerances.show(before),
    )
    return Flag("repeat", Verdict.CHECK, cause, _("Read once more, and strike the odd one out."))
