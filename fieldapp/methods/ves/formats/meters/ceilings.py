"""Find the readings of a download that sit at the top of the meter's range."""

from collections.abc import Sequence
from dataclasses import replace

from fieldapp.methods.ves.formats.meters.download import Download, Measurement

# The largest value of a file is a ceiling if so many different readings have exactly that value.
_FEWEST_ON_A_PLATEAU = 3
# One value past a known ceiling may be a bad row. So many show that this unit's range is wider.
_FEWEST_BEYOND = 2


def with_clipping(download: Download, measurements: Sequence[Measurement]) -> list[Measurement]:
    """Mark each reading whose voltage or current was cut off, and so is false."""
    voltages_v = [abs(one.voltage_v or 0) for one in measurements]
    currents_a = [abs(one.current_a or 0) for one in measurements]
    clipped = _at_known_ceiling(voltages_v, download.voltage_ceiling_v)
    clipped |= _on_plateau(voltages_v, currents_a)
    # Other meters regulate their current, so that it rightly stays at one value.
    if download.current_ceiling_a:
        clipped |= _at_known_ceiling(currents_a, download.current_ceiling_a)
        # The channels of one injection share its current.
        clipped |= _on_plateau(currents_a, [one.points[:2] for one in measurements])
    return [
        replace(one, details={**one.details, "clipped": True}) if index in clipped else one
        for index, one in enumerate(measurements)
    ]


def _at_known_ceiling(values: Sequence[float], ceiling: tuple[float, float] | None) -> set[int]:
    if ceiling is None or sum(value > ceiling[1] for value in values) >= _FEWEST_BEYOND:
        return set()
    return {index for index, value in enumerate(values) if ceiling[0] <= value <= ceiling[1]}


def _on_plateau(values: Sequence[float], conditions: Sequence[object]) -> set[int]:
    """The largest value comes back under different conditions, while the lower ones vary."""
    highest = max(values)
    on_top = {index for index, value in enumerate(values) if value == highest}
    lower = {pair for pair in zip(values, conditions, strict=True) if pair[0] < highest}
    distinct = len({value for value, _condition in lower})
    varies = distinct > 1 and 2 * distinct > len(lower)
    is_flat = len({conditions[index] for index in on_top}) >= _FEWEST_ON_A_PLATEAU
    return on_top if varies and is_flat else set()
