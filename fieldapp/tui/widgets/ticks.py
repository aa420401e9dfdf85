"""Round values for the axes of a terminal plot."""

import math

from fieldapp.core.plot import Axis

# Cells that a tick needs to itself, along the bottom and up the side.
TICK_WIDTH, TICK_HEIGHT = 6, 2


def ticks(axis: Axis, most: int) -> list[float]:
    """The finest round values of which no more than `most` lie on the axis."""
    if axis.log:
        decades = range(math.floor(math.log10(axis.low)), math.ceil(math.log10(axis.high)) + 1)
        ladders = [
            [step * 10.0**decade for decade in decades[::stride] for step in steps]
            for steps, stride in (((1, 2, 5), 1), ((1, 3), 1), ((1,), 1), ((1,), 2), ((1,), 5))
        ]
    else:
        unit = 10.0 ** math.floor(math.log10((axis.high - axis.low) / max(most, 1)))
        ladders = [
            [n * step for n in range(math.ceil(axis.low / step), math.floor(axis.high / step) + 1)]
            for step in (unit, 2 * unit, 5 * unit, 10 * unit, 20 * unit)
        ]
    inside = ([tick for tick in ladder if axis.low <= tick <= axis.high] for ladder in ladders)
    return next((ticks for ticks in inside if len(ticks) <= most), [])


def labelled_ticks(axis: Axis, most: int) -> dict[float, str]:
    """Large values are shortened to thousands only if all can be, or 52k would stand by 52002."""
    values = [one for one in ticks(axis, most) if not axis.counts or one == round(one)]
    large = {value for value in values if 1e4 <= abs(value) < 1e8}
    short = large if all(value % 1000 == 0 for value in large) else set()
    return {value: f"{value / 1000:g}k" if value in short else f"{value:.8g}" for value in values}
