"""The usual order of spacings, and how the crew gets from one to the next."""

from collections.abc import Sequence

from fieldapp.core.i18n import _
from fieldapp.methods.ves.spacing import Array, Spacing

_AB2_M = (1.5, 3, 4.5, 6, 9, 15, 25, 40, 65, 100, 150, 225, 325, 500, 750, 1000, 1500)
_FURTHER_AB2_M = (2000, 3000, 4500, 6000)
_FIRST_MN2_M = 0.5
# MN/2 widens to the value at the first AB/2, and the gate covers that AB/2 and the next.
_WIDER_MN2_M: dict[float, float] = {15: 5, 65: 20, 225: 75, 750: 250, 2000: 500}
# Electrode separations for the arrays that have only one length.
_SEPARATION_M = (1, 1.5, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300)
_FURTHER_SEPARATION_M = (500, 700, 1000)
_WENNER_AB2_PER_A = 1.5


def default_plan(array: Array) -> tuple[list[Spacing], list[Spacing]]:
    """Return the usual spacings, and those that follow if the sounding isn't deep enough."""
    last_m: float
    if array.chooses_mn:
        spacings, last_m = _gated(array), _AB2_M[-1]
    else:
        scale = _WENNER_AB2_PER_A if array is Array.WENNER else 1
        lengths = (*_SEPARATION_M, *_FURTHER_SEPARATION_M)
        spacings = [Spacing(array=array, ab2_m=scale * length) for length in lengths]
        last_m = scale * _SEPARATION_M[-1]
    usual = [spacing for spacing in spacings if spacing.ab2_m <= last_m]
    return usual, spacings[len(usual) :]


def profile_plan(spacings: Sequence[Spacing], step_m: float, pickets: int) -> list[Spacing]:
    """Every spacing at each picket, and then on to the next."""
    return [
        Spacing(
            array=spacing.array,
            ab2_m=spacing.ab2_m,
            mn2_m=spacing.mn2_m,
            x_m=round(picket * step_m, 6),
        )
        for picket in range(pickets)
        for spacing in spacings
    ]


def _gated(array: Array) -> list[Spacing]:
    """The usual spacings with their gates, ordered so that each step moves only one pair.

    At a gate, read with the short MN and then the long one. Move A and B to the next spacing, and
    read with the long MN and then the short one.
    """
    lengths = []
    mn2_m = _FIRST_MN2_M
    leaving: float | None = None
    for ab2_m in (*_AB2_M, *_FURTHER_AB2_M):
        lengths.append((ab2_m, mn2_m))
        if leaving is not None:
            lengths.append((ab2_m, leaving))
            leaving = None
        elif ab2_m in _WIDER_MN2_M:
            mn2_m, leaving = _WIDER_MN2_M[ab2_m], mn2_m
            lengths.append((ab2_m, mn2_m))
    return [Spacing(array=array, ab2_m=ab2_m, mn2_m=mn2_m) for ab2_m, mn2_m in lengths]


def movement(previous: Spacing | None, spacing: Spacing) -> str:
    """Name the electrodes that move, with their distances from the station."""
    if previous is not None and previous.electrodes == spacing.electrodes:
        return _("Again, at the same places")
    before = previous.electrodes if previous else (None,) * 4
    moved = {
        name: place
        for name, place, was in zip("ABMN", spacing.electrodes, before, strict=True)
        if place is not None and place != was
    }
    parts = []
    for pair in ("AB", "MN"):
        first, second = (moved.get(name) for name in pair)
        if first is not None and second is not None and first == -second and spacing.x_m is None:
            parts.append(_("{pair} to {length:g} m", pair=", ".join(pair), length=abs(first)))
        else:
            parts += [f"{name} {moved[name]:+g}" for name in pair if name in moved]
    return _("Move {electrodes}", electrodes="; ".join(parts))
