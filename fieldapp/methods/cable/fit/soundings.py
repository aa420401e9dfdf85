"""Soundings of other methods that stand on a profile, as measurements of its cover."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.records import Station
from fieldapp.core.verdict import Verdict
from fieldapp.methods.cable.fit.section import CoverSounding
from fieldapp.methods.cable.values import CablePosition, ReducedProfile
from fieldapp.methods.fit_options import FitOptions
from fieldapp.methods.layers.results import LayeredStationResult
from fieldapp.methods.places import east_north_m
from fieldapp.methods.registry import get_method

_log = logging.getLogger(__name__)

SOUNDING_METHODS = ("ves", "rmt")
# A sounding stands on a profile if it is this near to it.
_NEAR_M = 25.0
# What conducts above this depth is cover.
_COVER_M = 25.0


class NearbySoundings:
    """The VES and RMT stations of a source, each fitted only if it stands on a profile."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self._stations = [station for station in stations if station.method in SOUNDING_METHODS]
        self._conductances_s: dict[str, float | None] = {}

    def on(self, profiles: Sequence[ReducedProfile]) -> list[CoverSounding]:
        """Those on any of these profiles, which have one cable position."""
        found = []
        for station in self._stations:
            pickets_m = (x for each in profiles if (x := _picket_m(station, each)) is not None)
            if (x_m := next(pickets_m, None)) is None:
                continue
            if station.id not in self._conductances_s:
                self._conductances_s[station.id] = _cover_conductance_s(station)
            if (conductance_s := self._conductances_s[station.id]) is not None:
                offset_m = x_m - profiles[0].setup.cable_at_m
                found.append(CoverSounding(station.name, offset_m, _COVER_M, conductance_s))
        return found


def _picket_m(station: Station, profile: ReducedProfile) -> float | None:
    """Where a sounding stands on a profile, by GNSS or else by its x and its y or line."""
    place, own = station.place, profile.station
    fixes = [each for each in own.readings if each.origin.place and each.origin.place.latitude]
    if place.latitude is not None and fixes:
        places = [place, *(each.origin.place for each in fixes if each.origin.place)]
        points_m = east_north_m([each.model_copy(update={"x_m": None}) for each in places])
        apart_m = np.nan_to_num(np.hypot(*(points_m[1:] - points_m[0]).T), nan=math.inf)
        nearest = CablePosition.checked(fixes[apart_m.argmin()].position)
        return nearest.x_m if apart_m.min() <= _NEAR_M else None
    is_on_line = station.line == (own.line or own.name)
    if place.y_m is not None and not is_on_line:
        is_on_line = abs(place.y_m - profile.along_m) <= _NEAR_M
    is_within = place.x_m is not None and profile.x_m[0] <= place.x_m <= profile.x_m[-1]
    return place.x_m if is_on_line and is_within else None


def _cover_conductance_s(station: Station) -> float | None:
    """That of the top of its fitted model. None if it has no model, or is to be redone."""
    try:
        result = get_method(station.method).assess(station, FitOptions()).station_result()
    except UserError as error:
        _log.warning("The sounding %s is left out of the cable's fit: %s", station.name, error)
        return None
    if not isinstance(result, LayeredStationResult) or not result.model:
        return None
    if result.verdict == Verdict.REDO:
        return None
    bottoms_m = np.minimum([0, *np.cumsum(result.model.thickness_m), math.inf], _COVER_M)
    return float(np.diff(bottoms_m) @ (1 / np.array(result.model.rho_ohmm)))
