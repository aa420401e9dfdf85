"""The `forward` command's cases for magnetics and gravity."""

from typing import Annotated

import numpy as np
from pydantic import Field

from fieldapp.core import limits
from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json
from fieldapp.physics.potential import polygons

_Number = Annotated[float, Field(ge=-1e9, le=1e9, allow_inf_nan=False)]
_Steepness = Annotated[float, Field(ge=-90, le=90)]


class _Polygon(FrozenModel):
    vertices_m: tuple[tuple[_Number, _Number], ...] = Field(min_length=3, max_length=2000)


class _Dense(_Polygon):
    density_kgm3: _Number


class _Magnetic(_Polygon):
    magnetisation_am: _Number
    magnetisation_dip_deg: _Number


class _GravityCase(FrozenModel):
    bodies: tuple[_Dense, ...] = Field(max_length=limits.BODIES)
    x_m: tuple[_Number, ...] = Field(min_length=1)


class _MagneticCase(FrozenModel):
    bodies: tuple[_Magnetic, ...] = Field(max_length=limits.BODIES)
    x_m: tuple[_Number, ...] = Field(min_length=1)
    inclination_deg: _Steepness | None = None
    latitude: _Steepness | None = None
    azimuth_deg: _Number = 0.0


def forward_grav(case: Json) -> Json:
    """The gravity and its derivatives, of a case's polygons at its points."""
    checked = _GravityCase.checked(case)
    field = polygons.gravity_components(_checked_polygons(checked), checked.x_m)
    return {key: values.tolist() for key, values in field._asdict().items()}


def forward_mag(case: Json) -> Json:
    """The components of the magnetic anomaly, of a case's polygons at its points."""
    checked = _MagneticCase.checked(case)
    if (inclination_deg := checked.inclination_deg) is None:
        if checked.latitude is None:
            raise UserError(_("Give inclination_deg, or the latitude to work it out from."))
        inclination_deg = polygons.dipole_inclination_deg(checked.latitude)
    field = polygons.magnetic_components(
        _checked_polygons(checked), checked.x_m, inclination_deg, checked.azimuth_deg
    )
    return {key: values.tolist() for key, values in field._asdict().items()}


def _checked_polygons(case: _GravityCase | _MagneticCase) -> list[Json]:
    bodies: tuple[_Polygon, ...] = case.bodies
    if sum(len(body.vertices_m) for body in bodies) * len(case.x_m) > limits.CORNERS_BY_POINTS:
        raise UserError(_("There are too many points for so many corners. Split x_m."))
    for number, body in enumerate(bodies, 1):
        corners = polygons.corners_of(body.vertices_m)
        if polygons.crosses_itself(corners):
            raise UserError(_("The edges of body {n} cross. List its corners in order.", n=number))
        if not polygons.signed_area_m2(corners):
            raise UserError(_("Body {n} has no area.", n=number))
        if corners.imag.min() < 0:
            raise UserError(
                _("Body {n} rises above the surface. Depth is positive down.", n=number)
            )
        if len(touched_m := polygons.points_on_edges_m(corners, np.array(case.x_m))):
            text = _(
                "The point at {x:g} m is on a corner or an edge of body {n}, where the field has "
                "no single value. Move the point, or bury the body a little.",
                x=touched_m[0],
                n=number,
            )
            raise UserError(text)
    return [body.model_dump() for body in bodies]
