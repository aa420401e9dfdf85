"""Where an EDI says that its station is."""

import re
from collections.abc import Mapping

from fieldapp.core.i18n import _
from fieldapp.core.records import Place
from fieldapp.formats.table.messages import quoted
from fieldapp.formats.table.units import LENGTH
from fieldapp.methods.rmt.formats.edi_blocks import number_in

_LONGITUDE_KEYS = ("LONG", "LON", "LONGITUDE")
# Past any height in metres or feet, so it stands for a blank.
_HIGHEST = 1e5


def place_of(head: Mapping[str, str], layout: Mapping[str, str], warnings: list[str]) -> Place:
    """The layout's reference point counts only where the head is silent. 0, 0 is no position."""
    reference = {key.removeprefix("REF"): text for key, text in layout.items()}
    source = head if head.get("LAT") or head.get("LATITUDE") else reference
    north = source.get("LAT") or source.get("LATITUDE") or ""
    east = next(filter(None, map(source.get, _LONGITUDE_KEYS)), "")
    latitude, longitude = _degrees(north), _degrees(east)
    elevation_m = _elevation_m(head) or _elevation_m(reference)
    if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 360:
        if north or east:
            text = quoted(f"{north}, {east}")
            warnings.append(_("{text} is no latitude and longitude, and is left out.", text=text))
        return Place(elevation_m=elevation_m)
    if latitude == longitude == 0:
        return Place(elevation_m=elevation_m)
    if abs(longitude) > 180:
        longitude = (longitude + 180) % 360 - 180
    if elevation_m is None and number_in(source.get("ELEV", "")) == 0:
        elevation_m = 0.0
    return Place(latitude=latitude, longitude=longitude, elevation_m=elevation_m)


def _degrees(text: str) -> float | None:
    """The sign is read from the text, since -0 degrees has none. Rounding gives 60 seconds."""
    bare = text.upper().strip("NSEW ")
    words = [word for word in re.split(r"[:°'\"\s]+", bare.lstrip("+-")) if word]
    parts = [abs(number) for word in words if (number := number_in(word)) is not None]
    if not 1 <= len(parts) == len(words) <= 3 or any(part > 60 for part in parts[1:]):
        return None
    size = sum(part / 60.0**place for place, part in enumerate(parts))
    return -size if re.search(r"(?<![\d.]E)-|[SW]", text.upper()) else size


def _elevation_m(options: Mapping[str, str]) -> float | None:
    """Programs write 0 for an elevation that they don't know."""
    elevation, unit = number_in(options.get("ELEV", "")), LENGTH.unit(options.get("UNITS", ""))
    if not elevation or abs(elevation) > _HIGHEST:
        return None
    return elevation * (unit.scale if unit else 1)
