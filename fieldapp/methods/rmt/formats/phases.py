"""The two ways in which people write the phase of Zyx."""

import math
from collections.abc import Iterable


def in_third_quadrant(phases_deg: Iterable[float | None]) -> bool:
    """Whether most lie nearer to -135 degrees, as Zyx's own do, than to 45."""
    sides = [math.cos(math.radians(one - 45)) < 0 for one in phases_deg if one is not None]
    return 2 * sum(sides) > len(sides)


def opposite_deg(phase_deg: float) -> float:
    return phase_deg % 360 - 180
