"""The typed results of magnetics. The order of the fields is that of exported columns."""

from fieldapp.methods.gravmag.results import MagneticFit, PolygonBody
from fieldapp.methods.results import ReadingResult, StationResult


class MagneticReading(ReadingResult):
    """One reading of the total field, by a base station or a rover."""

    x_m: float | None
    field_nt: float
    corrected_nt: float | None
    """A rover's field less the variation."""
    variation_nt: float | None
    quality: int | None
    error_nt: float | None
    status: int | None
    gradient_ntm: float | None
    meter_time: str | float | None
    time: str | None
    base_nt: float | None
    role: str
    """`rover` or `base`."""


class RoverReading(MagneticReading):
    """A rover's reading, with where it was taken."""

    point: str | None
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    accuracy_m: float | None = None
    easting_m: float | None = None
    northing_m: float | None = None
    borehole_m: float | None = None
    inclination_deg: float | None
    azimuth_deg: float | None


class RoverResult(MagneticFit, StationResult):
    """A rover's profile."""

    role: str
    correction: str
    """How the variation is known: `base`, `tie` or `none`."""
    base_stations: list[str]


class BaseStationResult(StationResult):
    """A base station's record."""

    role: str
    level_nt: float | None
    """The median field, from which the variation counts."""
    bodies: list[PolygonBody] | None = None
    """Empty where a fit was asked for, so that a base can be read as a rover is."""
    radius_m: float | None = None
