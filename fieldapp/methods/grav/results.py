"""The typed results of gravity. The order of the fields is that of exported columns."""

from typing import Any

from fieldapp.methods.gravmag.results import PolygonFit
from fieldapp.methods.results import ReadingResult, Result, StationResult


class GravityReading(ReadingResult):
    """One reading, with all that an exported table needs to give it back as it was logged."""

    point: str
    gravity_mgal: float
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None
    """The levelled height, and never a receiver's."""
    accuracy_m: float | None = None
    easting_m: float | None = None
    northing_m: float | None = None
    borehole_m: float | None = None
    deviation_mgal: float | None
    duration_s: float | None
    tilt_x_arcsec: float | None
    tilt_y_arcsec: float | None
    meter_tide_mgal: float | None
    tide_applied: bool
    undated: bool
    reduced: bool
    added_tide_mgal: float | None
    corrected_mgal: float | None
    """Free of tide and drift, and relative to the first point."""
    profile_mgal: float | None
    """What the profile shows: with those of the station's `corrections` that are applied."""
    x_m: float | None
    site_latitude: float | None
    site_longitude: float | None
    heights: str
    density_gcm3: float
    closure_mgal: float


class GravityReadingOnMap(GravityReading):
    """A reading whose place has no height of its own, so the levelled one comes after the place."""

    def method_values(self) -> dict[str, Any]:
        values = super().method_values()
        keys = [key for key in values if key != "elevation_m"]
        keys.insert(keys.index("deviation_mgal"), "elevation_m")
        return {key: values[key] for key in keys}


class GravityPoint(Result):
    """A point of the adjusted network. Its gravity is relative to the station's first point."""

    point: str
    relative_mgal: float
    error_mgal: float
    visits: int
    x_m: float | None
    elevation_m: float | None
    free_air_mgal: float | None
    bouguer_mgal: float | None
    """The simple Bouguer value, with no correction for latitude or terrain."""
    latitude_correction_mgal: float | None
    terrain_correction_mgal: float | None
    anomaly_mgal: float | None
    """With every correction that is applied."""


class CorrectionResult(Result):
    """Whether the correction for `height`, `latitude` or `terrain` is applied, or else why not."""

    name: str
    applied: bool
    reason: str | None


class GravityResult(PolygonFit, StationResult):
    """A gravity network or profile."""

    points: list[GravityPoint]
    drift_mgal_h: float | None
    """The mean over its days."""
    closure_rms_mgal: float | None
    corrections: list[CorrectionResult]
    density_gcm3: float
