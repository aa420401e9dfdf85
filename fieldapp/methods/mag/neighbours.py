"""What a rover's readings say of each other, along a profile or over an area."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.records import Place, Reading
from fieldapp.core.verdict import Flag, Verdict
from fieldapp.methods.bodies.profile import is_area
from fieldapp.methods.mag import limits
from fieldapp.methods.mag.values import nanoteslas
from fieldapp.methods.places import east_north_m
from fieldapp.methods.walk.checks import Tolerances, far_from_neighbours, neighbour_flags
from fieldapp.physics.arrays import Floats

_TOLERANCES = Tolerances(limits.SPIKE_NT, limits.REPEAT_NT, nanoteslas)


class RoverLayout:
    """Where the readings lie. A crew that is led along its pickets walks a line."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        self._x_m = [reading.position.get("x_m") for reading in readings]
        self._map_m = east_north_m([reading.origin.place or Place() for reading in readings])
        self._placed = np.isfinite(self._map_m.sum(axis=1))
        is_led = all(
            not reading.origin.file or (reading.utc and "time" not in reading.values)
            for reading in readings
        )
        self.is_area = not is_led and is_area(self._map_m[self._placed])
        self.places: list[Hashable] = [self._place(*numbered) for numbered in enumerate(readings)]
        """Equal for readings on one spot."""
        firsts: dict[str, int] = {}
        for index, reading in enumerate(readings):
            if (name := reading.position.get("point")) and self._placed[index]:
                first = firsts.setdefault(name, index)
                if np.hypot(*(self._map_m[index] - self._map_m[first])) <= limits.SAME_POINT_M:
                    self.places[index], self._x_m[index] = self.places[first], self._x_m[first]

    def _place(self, index: int, reading: Reading) -> Hashable:
        if self.is_area and self._placed[index]:
            return tuple(self._map_m[index].round(2).tolist())
        x_m = self._x_m[index]
        return reading.position.get("point", reading.id) if x_m is None else float(x_m)

    def flags(self, values_nt: Mapping[int, float]) -> Iterator[tuple[int, Flag]]:
        """Flag the spikes and the repeats that disagree.

        `values_nt` are those of the sound readings, by their index.
        """
        if self.is_area:
            placed = [index for index in values_nt if self._placed[index]]
            own_nt = np.array([values_nt[index] for index in placed])
            return ((placed[at], flag) for at, flag in _area_spikes(self._map_m[placed], own_nt))
        points = {
            index: (x_m, value)
            for index, value in values_nt.items()
            if (x_m := self._x_m[index]) is not None
        }
        return neighbour_flags(points, _TOLERANCES)


def _area_spikes(map_m: Floats, values_nt: Floats) -> Iterator[tuple[int, Flag]]:
    from scipy.spatial import KDTree

    if len(map_m) <= limits.AREA_NEIGHBOURS:
        return
    nearest = np.asarray(KDTree(map_m).query(map_m, k=limits.AREA_NEIGHBOURS + 1)[1])
    around_nt = values_nt[nearest[:, 1:]]
    expected_nt, spread_nt = np.median(around_nt, axis=1), around_nt.std(axis=1)
    allowed_nt = limits.AREA_SPIKE_SPREADS * np.maximum(spread_nt, np.median(spread_nt))
    for at in np.flatnonzero(
        abs(values_nt - expected_nt) > np.maximum(allowed_nt, limits.SPIKE_NT)
    ):
        yield (
            int(at),
            spike(values_nt[at], expected_nt[at], _("Repeat it, and look for iron nearby.")),
        )


def spike(value_nt: float, expected_nt: float, remedy: str) -> Flag:
    cause = far_from_neighbours(nanoteslas(value_nt), nanoteslas(expected_nt))
    return Flag("spike", Verdict.CHECK, cause, remedy)
