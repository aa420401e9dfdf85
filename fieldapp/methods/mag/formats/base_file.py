"""The stations of a file that was named as the base record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Place, Station
from fieldapp.methods.mag.setup import BASE, is_base
from fieldapp.methods.places import east_north_m

# A receiver that stands still wanders by less than this in a day.
_WANDER_M = 30.0


def as_bases(stations: Sequence[Station]) -> tuple[Station, ...]:
    """A record that counts its rows or logs its fixes reads as a profile, but doesn't move."""
    bases = [one for one in stations if is_base(one)] or [_as_base(one) for one in stations]
    return tuple(replace(one, is_companion=True) for one in bases)


def _as_base(station: Station) -> Station:
    readings = station.readings
    if not any(one.utc or one.values.get("time") for one in readings):
        raise UserError(_("a base record needs a column of times, and this has none."))
    map_m = east_north_m([one.origin.place or Place() for one in readings])
    map_m = map_m[np.isfinite(map_m).all(axis=1)]
    pickets = {one.position.get("x_m") for one in readings if "point" not in one.position}
    if np.ptp(map_m, axis=0).max() > _WANDER_M if len(map_m) else len(pickets) > 1:
        raise UserError(
            _("this is a rover's file, as its place changes. Give {option.base} the other one.")
        )
    still = tuple(replace(one, position={}) for one in readings)
    return replace(station, setup={"role": BASE}, readings=still)
