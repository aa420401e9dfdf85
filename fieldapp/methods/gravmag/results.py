"""The typed results of fitting bodies to a gravity or a magnetic profile."""

from fieldapp.methods.bodies.explanation import BodyFit, BodyResult, Range
from fieldapp.methods.results import Result


class PolygonBody(BodyResult):
    """A dense or a magnetised body. The order of the fields is that of exported columns."""

    bottom_m: float
    width_m: float
    dip_deg: float
    far_dip_deg: float | None = None
    """The dip of a basin's other side."""
    density_kgm3: float | None = None
    """The contrast with the rock around it."""
    magnetisation_am: float | None = None
    magnetisation_dip_deg: float | None = None
    vertices_m: list[list[float]]
    """The x and the depth of each corner."""


class PolygonRanges(Result):
    """The limits of each of a body's values. Nine in ten of the bodies that fit lie within them."""

    x_m: Range | None = None
    top_m: Range | None = None
    bottom_m: Range | None = None
    width_m: Range | None = None
    dip_deg: Range | None = None
    far_dip_deg: Range | None = None
    density_kgm3: Range | None = None
    magnetisation_am: Range | None = None
    magnetisation_dip_deg: Range | None = None


class PolygonFit(BodyFit):
    """The fit of dense or magnetised bodies to the local anomaly."""

    bodies: list[PolygonBody] | None = None
    radius_m: float | None = None
    """The radius of the averaging that separates the local anomaly from the regional field."""
    regional_degree: int | None = None
    saved: bool | None = None
    """The model is the one that was saved with the station."""
    ranges: list[PolygonRanges] | None = None


class MagneticFit(PolygonFit):
    """The fit of magnetised bodies, with the direction of the main field that it took."""

    inclination_deg: float | None = None
    azimuth_deg: float | None = None
