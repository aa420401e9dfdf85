"""Two capabilities that a method may add: a joint fit with another method, and rotated axes.

As in `interface`, a method derives from the class, and the function beside it serves any method.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Station
from fieldapp.methods.interface import FitsModels, Method


class FitsJointly(FitsModels):
    """A method that can fit a station together with another method's, at the same picket."""

    @abstractmethod
    def choose_partners(
        self, station: Station, candidates: Sequence[Station], warn: Callable[[str], None]
    ) -> tuple[Station, ...]:
        """Those of the candidates that join the fit. `warn` is told if it goes ahead alone."""


def joint_partners(
    method: Method, station: Station, stations: Sequence[Station], warn: Callable[[str], None]
) -> tuple[Station, ...]:
    """A station's `LayerOptions.partners`, out of all the stations that were read.

    The candidates are the stations of other methods with its name, and those on its line come
    first. Where there is just one station of each method, names don't count.
    """
    others = [other for other in stations if other.method != station.method]
    if not others:
        raise UserError(_("{option.joint} needs a VES and an RMT station among the sources."))
    if not isinstance(method, FitsJointly):
        return ()
    named = [other for other in others if len(stations) == 2 or other.name == station.name]
    on_its_line = [other for other in named if other.line == station.line]
    return method.choose_partners(station, on_its_line or named, warn)


class RotatesAxes(Method):
    """A method that measures a tensor, whose axes can be rotated afterwards."""

    @abstractmethod
    def rotate(self, station: Station, degrees: float) -> Station:
        """Turn the axes clockwise. Readings that can't follow are left out, with a new note."""


def can_rotate(method: Method) -> bool:
    return isinstance(method, RotatesAxes)


def rotate_station(method: Method, station: Station, degrees: float) -> Station:
    """The station with its axes turned clockwise, or unchanged if its method has no axes."""
    return method.rotate(station, degrees) if isinstance(method, RotatesAxes) else station
