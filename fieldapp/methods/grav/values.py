"""What a gravity reading holds. Its position is a `point`, a picket `x_m`, or both."""

import re

from pydantic import Field

from fieldapp.core.records import FrozenModel, Json

# Twice the earth's whole gravity.
LARGEST_MGAL = 2e6
_PADDED_NUMBER = re.compile(r"(-?[0-9]+)(?:[.,]0+|([.,][0-9]*[1-9])0{3,})")


class GravityValues(FrozenModel):
    """What is measured in one reading."""

    gravity_mgal: float = Field(gt=-LARGEST_MGAL, lt=LARGEST_MGAL)
    """As the meter shows it."""
    elevation_m: float | None = Field(default=None, gt=-12_000, lt=12_000)
    """Levelled. A hand-held receiver's height would add an error of a milligal."""
    deviation_mgal: float | None = Field(default=None, ge=0, lt=LARGEST_MGAL)
    """Of the samples that the meter averaged."""
    duration_s: float | None = Field(default=None, ge=0, lt=1e7)
    tilt_x_arcsec: float | None = None
    tilt_y_arcsec: float | None = None
    meter_tide_mgal: float | None = None
    tide_applied: bool = False
    undated: bool = False
    """Its time has no date, and so gives no tide."""
    reduced: bool = False
    """It is an anomaly already, and takes no correction."""


def point_name(text: str) -> str:
    """A point's name without the zeros that a meter or a spreadsheet pads a number with."""
    match = _PADDED_NUMBER.fullmatch(text := text.strip())
    return match[1] + (match[2] or "") if match else text


def point_of(position: Json) -> str:
    """The name of a position's point.

    A picket with no name of its own is called by its distance.
    """
    return str(position["point"]) if "point" in position else f"{position['x_m'] + 0.0:.10g}"
