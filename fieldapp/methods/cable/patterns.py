"""Faults that show only along a profile: swapped components, and a step in the current.

A level is the logarithm of an amplitude over that of a half-space, so that the cable's own steep
field is out of it.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from fieldapp.methods.cable import limits

# Over a longer walk, as across the cable, the ground itself may make a step.
_WIDEST_GAP_STEPS = 1.5


class ComponentPair(NamedTuple):
    """The ratio of the two components at one picket."""

    x_m: float
    ln_ratio: float
    """Of Hz to Hy, as measured."""
    level: float
    """The same, less the half-space's."""


def swapped_pairs(pairs: Sequence[ComponentPair]) -> Iterator[int]:
    """The indices of the pairs that miss their neighbours, and would match them if swapped.

    A pair that a repeat confirms is the ground's own.
    """
    pickets: dict[float, list[float]] = {}
    for pair in pairs:
        pickets.setdefault(pair.x_m, []).append(pair.level)
    places = sorted(pickets)
    numbers = {x_m: number for number, x_m in enumerate(places)}
    for index, pair in enumerate(pairs):
        if abs(2 * pair.ln_ratio) < limits.LEAST_SWAP:
            continue
        first = max(min(numbers[pair.x_m] - 1, len(places) - 3), 0)
        beside = [pickets[x_m][-1] for x_m in places[first : first + 3] if x_m != pair.x_m]
        undone, room = pair.level - 2 * pair.ln_ratio, limits.SWAP_RESIDUE * abs(2 * pair.ln_ratio)
        alike = sum(abs(level - pair.level) < limits.REPEAT for level in pickets[pair.x_m])
        if len(beside) == 2 and alike < 2 and all(abs(undone - level) < room for level in beside):
            yield index


def is_over_conductor(hz: Mapping[float, float], x_m: float, cable_at_m: float) -> bool:
    """Whether a spike is the ground's own, by the levels of Hz at the other pickets.

    A wrong reading leaves its neighbours smooth. Across a pipe, Hz jumps from one to the other.
    """
    before = sorted(at_m for at_m in hz if at_m < x_m)[-2:]
    after = sorted(at_m for at_m in hz if at_m > x_m)[:2]
    if len(before + after) < 4 or before[0] < cable_at_m < after[1]:
        return False
    slope = (hz[after[1]] - hz[before[0]]) / (after[1] - before[0])
    return (
        abs(hz[after[0]] - hz[before[1]] - slope * (after[0] - before[1])) > limits.CONDUCTOR_JUMP
    )


def current_steps(
    hy: Mapping[int, tuple[float, float]], second: Mapping[int, tuple[float, float]]
) -> Iterator[tuple[int, float]]:
    """The first reading after each step, and the step in level, which both components share.

    The arguments are each reading's picket and level, by its index. The step may fall between the
    two readings of one picket.
    """
    others = list(_jumps(second))
    for before, after, jump in _jumps(hy):
        for other_before, other_after, other in others:
            is_then = max(before, other_before) < min(after, other_after)
            if is_then and abs(jump - other) < limits.STEP_AGREEMENT * abs(jump):
                yield min(after, other_after), (jump + other) / 2


def _jumps(points: Mapping[int, tuple[float, float]]) -> Iterator[tuple[int, int, float]]:
    """The readings on either side of each sudden change that lasts, and its size."""
    first = {x_m: index for index, (x_m, _level) in reversed(list(points.items()))}
    order = sorted(first.values())
    moves = [
        (abs(points[b][0] - points[a][0]), points[b][1] - points[a][1]) for a, b in pairwise(order)
    ]
    widest_m = _WIDEST_GAP_STEPS * median([walk_m for walk_m, _change in moves] or [0])
    for n in range(1, len(moves) - 1):
        walk_m, change = moves[n]
        if abs(change) > limits.CURRENT_STEP and walk_m <= widest_m:
            beside = moves[max(n - 2, 0) : n] + moves[n + 1 : n + 3]
            if abs(change) > limits.STEP_SHARPNESS * max(abs(nearby) for _walk_m, nearby in beside):
                yield order[n], order[n + 1], change - (moves[n - 1][1] + moves[n + 1][1]) / 2
