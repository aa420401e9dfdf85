"""Between a body's JSON keys and the row of numbers that is fitted."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from fieldapp.core.records import Json
from fieldapp.methods.gravmag.problem import HEIGHT, SIZE, TOP
from fieldapp.methods.gravmag.shapes import kind_of
from fieldapp.physics.arrays import Floats


def held_rows(bodies: Sequence[Mapping[str, float]]) -> Floats:
    """The fixed values of each body as a row.

    NaN for what a body lacks, and the bottom in place of the height.
    """
    return np.array([_row(body) for body in bodies]).reshape(-1, SIZE)


def rows_of(bodies: Sequence[Json]) -> Floats:
    """Whole bodies as rows."""
    rows = held_rows(bodies)
    rows[:, HEIGHT] -= rows[:, TOP]
    return rows


def body_of(row: Floats, is_magnetic: bool) -> Json:
    """The body that a row stands for, with the name of its shape."""
    x_m, top_m, width_m, height_m, slant, strength, direction = row.tolist()
    dip = math.atan2(1, slant)
    strengths = {"density_kgm3": strength * math.cos(direction)}
    if is_magnetic:
        own_dip_deg = math.remainder(math.degrees(direction), 360)
        strengths = {"magnetisation_am": strength, "magnetisation_dip_deg": own_dip_deg}
    return {
        "shape": kind_of(width_m * math.sin(dip), height_m / math.sin(dip)),
        "x_m": x_m,
        "top_m": top_m,
        "bottom_m": top_m + height_m,
        "width_m": width_m,
        "dip_deg": dip_deg(slant),
        **strengths,
    }


def slant_of(dip: float) -> float:
    """The cotangent of a dip in degrees."""
    return math.tan(math.radians(90 - dip))


def dip_deg(slant: float) -> float:
    return math.degrees(math.atan2(1, slant))


def vertices_m(body: Json) -> Floats:
    """A body's corners, as rows of x and depth.

    A basin whose sides meet above its bottom ends there, as a triangle.
    """
    near, far = slant_of(body["dip_deg"]), slant_of(body.get("far_dip_deg", body["dip_deg"]))
    top_m, width_m = body["top_m"], body["width_m"]
    left_m, height_m = body["x_m"] - width_m / 2, body["bottom_m"] - top_m
    corners = [(left_m, top_m), (left_m + width_m, top_m)]
    if (near - far) * height_m < width_m * (1 - 1e-9):
        corners.append((left_m + width_m + far * height_m, top_m + height_m))
    else:
        height_m = width_m / (near - far)
    return np.array([*corners, (left_m + near * height_m, top_m + height_m)])


def _row(body: Mapping[str, float]) -> list[float]:
    row = [body.get(key, math.nan) for key in ("x_m", "top_m", "width_m", "bottom_m")]
    row.append(slant_of(body.get("dip_deg", math.nan)))
    if (density := body.get("density_kgm3")) is not None:
        return [*row, abs(density), math.pi * (density < 0)]
    direction = math.radians(body.get("magnetisation_dip_deg", math.nan))
    return [*row, body.get("magnetisation_am", math.nan), direction]
