"""Which starts are worth finishing, and how many layers the data bear."""

from collections.abc import Callable
from typing import Protocol, TypeVar

from fieldapp.methods.layers.limits import HOPELESS, LAYER_BY_CHANCE
from fieldapp.physics.arrays import Floats, Mask

# A buried layer needs two more boundaries before it gains anything.
_LOOK_AHEAD = 2


class _Layered(Protocol):
    @property
    def layers(self) -> int: ...


_Fit = TypeVar("_Fit", bound=_Layered)


def fewest_that_fit(
    first: _Fit,
    most: int,
    add_layer: Callable[[_Fit], _Fit],
    is_better: Callable[[_Fit, _Fit], bool],
    is_enough: Callable[[_Fit, _Fit], bool],
) -> _Fit:
    """Add layers, up to `most`, for as long as they gain more than fitting noise would.

    Both tests are given the latest fit, and then the best so far.
    """
    best = latest = first
    while latest.layers < min(most, best.layers + _LOOK_AHEAD) and not is_enough(latest, best):
        latest = add_layer(latest)
        if is_better(latest, best):
            best = latest
    return best


def is_hopeful(cost: Floats) -> Mask:
    """Whether each start is worth finishing, judged by its cost after a few steps."""
    hopeful: Mask = cost <= HOPELESS * (cost.min() + 1)
    return hopeful


def earns_a_layer(gain: float, spare: int, chance: float = LAYER_BY_CHANCE) -> bool:
    """The F test for two more parameters, with `spare` more values than parameters.

    `gain` is the fall in the cost for each added layer, over the variance of the noise that is
    left. Noise alone passes with the probability `chance`.
    """
    return bool(gain > spare * (chance ** (-2 / spare) - 1))
