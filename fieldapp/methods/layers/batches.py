"""A long case is worked out a part at a time, so that the memory it takes is bounded."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")

# The kernels hold every layer at every position and wavenumber at once.
_LAYERS_BY_POSITIONS = 2000


def batches(positions: Sequence[Item], layers: int) -> Iterator[Sequence[Item]]:
    """Split the positions of a long forward case into parts, so that its memory is bounded."""
    size = max(1, _LAYERS_BY_POSITIONS // layers)
    return (positions[start : start + size] for start in range(0, len(positions), size))
