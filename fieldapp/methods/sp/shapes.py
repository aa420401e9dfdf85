"""The shapes of polarised bodies: their parameters, their checks, and their forward response."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import Field

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import FrozenModel, Json
from fieldapp.core.text import printable
from fieldapp.methods.bodies.shapes import Parameter, Shape, checked_body_list
from fieldapp.physics.potential.polarised import corners, potential_mv

FARTHEST_M = 1e8
_LENGTH_M, _DIP_DEG = (1e-4, 1e6), (1.0, 179.0)
LIMITS = {
    "x_m": (-FARTHEST_M, FARTHEST_M),
    "top_m": _LENGTH_M,
    "potential_mv": (-1e7, 1e7),
    "width_m": _LENGTH_M,
    "height_m": _LENGTH_M,
    "radius_m": _LENGTH_M,
    "negative_m": _LENGTH_M,
    "positive_m": (0.0, _LENGTH_M[1]),
    "negative_fraction": (0.0, 1.0),
    "dip_deg": _DIP_DEG,
    "left_dip_deg": _DIP_DEG,
    "right_dip_deg": _DIP_DEG,
    "top_tilt_deg": (-80.0, 80.0),
}
_COMMON = ("x_m", "top_m", "potential_mv")
_SIDED = (*_COMMON, "width_m", "negative_m", "positive_m")
_TRIANGLE = (*_COMMON, "width_m", "height_m", "negative_m")
KEYS = {
    "oblique": (*_SIDED, "left_dip_deg", "right_dip_deg", "top_tilt_deg"),
    "bed": (*_SIDED, "dip_deg"),
    "plate": (*_SIDED, "dip_deg"),
    "anticline": _TRIANGLE,
    "syncline": _TRIANGLE,
    "octagon": (*_COMMON, "radius_m", "negative_fraction"),
}
# A usual body's lengths, in depths of its top.
_USUAL_TOPS = {
    "width_m": 1.5,
    "height_m": 5.0,
    "radius_m": 1.5,
    "negative_m": 1.5,
    "positive_m": 4.0,
}
_USUAL = {"potential_mv": 200.0, "negative_fraction": 0.55, "top_tilt_deg": 0.0}
PLATE_TOPS = 0.2
"""A bed no wider than this share of its depth is a plate: its width hardly shows."""
# Sides that meet exactly at the bottom may cross by a rounding error.
_ROUNDING_M = 1e-9


def shapes() -> list[Shape]:
    labels, names = _parameter_labels(), shape_labels()
    return [
        Shape(
            name,
            names[name],
            tuple(Parameter(key, labels[key], *LIMITS[key]) for key in keys),
            partial(default_body, name),
        )
        for name, keys in KEYS.items()
    ]


def shape_labels() -> dict[str, str]:
    return {
        "oblique": _("oblique body"),
        "bed": _("bed"),
        "plate": _("plate"),
        "anticline": _("anticline"),
        "syncline": _("syncline"),
        "octagon": _("cylinder"),
    }


def _parameter_labels() -> dict[str, str]:
    return {
        "x_m": _("Position, m"),
        "top_m": _("Top, m"),
        "potential_mv": _("Potential, mV"),
        "width_m": _("Width, m"),
        "height_m": _("Height, m"),
        "radius_m": _("Radius, m"),
        "negative_m": _("Negative part, m"),
        "positive_m": _("Positive part, m"),
        "negative_fraction": _("Negative share"),
        "dip_deg": _("Dip, °"),
        "left_dip_deg": _("Left dip, °"),
        "right_dip_deg": _("Right dip, °"),
        "top_tilt_deg": _("Top's tilt, °"),
    }


def default_body(shape: str, x_m: float, top_m: float) -> dict[str, Any]:
    """A body of this shape with typical proportions, at this place and depth."""
    values = {key: tops * top_m for key, tops in _USUAL_TOPS.items()}
    values |= {**_USUAL, "x_m": x_m, "top_m": top_m}
    if shape == "plate":
        values["width_m"] = PLATE_TOPS / 2 * top_m
    return {"shape": shape, **{key: values.get(key, 90.0) for key in KEYS[shape]}}


def as_oblique(body: Json) -> dict[str, Any]:
    """A bed or a plate with the keys of an oblique body. Any other stays as it is."""
    if "dip_deg" not in body:
        return dict(body)
    sides = dict.fromkeys(("left_dip_deg", "right_dip_deg"), body["dip_deg"])
    return {"shape": "oblique", **{key: body[key] for key in _SIDED}, **sides, "top_tilt_deg": 0.0}


def checked_bodies(bodies: object) -> list[dict[str, Any]]:
    """Bodies from outside, each with just the keys of its shape."""
    checked = []
    for number, body in enumerate(checked_body_list(bodies), 1):
        try:
            checked.append(_checked(body))
        except UserError as error:
            raise UserError(_("Body {number}: {cause}", number=number, cause=error)) from None
    return checked


def _checked(body: object) -> dict[str, Any]:
    shape = body.get("shape") if isinstance(body, Mapping) else None
    if not isinstance(body, Mapping) or not isinstance(shape, str) or shape not in KEYS:
        raise UserError(_("its shape must be one of {shapes}.", shapes=", ".join(KEYS)))
    if "dip_deg" in KEYS[shape] and body.keys() & set(KEYS["oblique"]) - set(_SIDED):
        # A bed may be written as the oblique body that it is.
        dip_deg = body.get("dip_deg", body.get("left_dip_deg", body.get("right_dip_deg")))
        body = {**as_oblique({**dict.fromkeys(_SIDED), "dip_deg": dip_deg}), **body}
        shape = "oblique"
    checked = {"shape": shape, **{key: _number(key, body.get(key)) for key in KEYS[shape]}}
    if cause := impossibility(checked):
        raise UserError(cause)
    return checked


def _number(key: str, value: object) -> float:
    low, high = LIMITS[key]
    if value is None:
        raise UserError(_("{key} is missing.", key=key))
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        text = _(
            "{key} must be a number from {low:g} to {high:g}, not {value}.",
            key=key,
            low=low,
            high=high,
            value=printable(repr(value))[:40],
        )
        raise UserError(text)
    return float(value)


def impossibility(body: Json) -> str | None:
    """Why values that are each possible make no convex body under the ground."""
    if body.get("negative_m", 0) > body.get("height_m", FARTHEST_M):
        return _("the sign changes below its bottom. Make negative_m less than height_m.")
    if body["shape"] != "oblique":
        return None
    x_m, z_m = corners({**body, "x_m": 0.0})
    if z_m.min() <= 0:
        return _("its tilted top reaches the surface. Lower it, or tilt it less.")
    if z_m[3] < z_m[2]:
        return _("the sign changes above the right end of its top. Lengthen negative_m.")
    if min(x_m[3] - x_m[0], x_m[4] - x_m[5]) < -_ROUNDING_M:
        return _("its sides cross above its bottom. Widen it, or change the dips.")
    if not all(0 < body[key] - body["top_tilt_deg"] < 180 for key in KEYS["oblique"][6:8]):
        return _("its top is steeper than a side. Tilt it less.")
    return None


class _Case(FrozenModel):
    x_m: tuple[Annotated[float, Field(ge=-FARTHEST_M, le=FARTHEST_M)], ...] = Field(min_length=1)


def forward(case: Json) -> Json:
    """The potential of a case's bodies at its points."""
    x_m = _Case.checked(case).x_m
    return {"sp_mv": potential_mv(checked_bodies(case.get("bodies")), x_m).tolist()}
