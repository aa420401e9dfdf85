"""Between a body's JSON keys and the row of numbers that is fitted."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from fieldapp.core.records import Json
from fieldapp.methods.gravmag.problem import HEIGHT, SIZE, STRENGTH, TOP
from fieldapp.methods.gravmag.shapes import kind_of
from fieldapp.physics.arrays import Floats
from fieldapp.physics.slabs import slab_corners


def held_rows(bodies: Sequence[Mapping[str, float]]) -> Floats:
    """NaN for what a body lacks, and the bottom in place of the height."""
    return np.array([_row(body) for body in bodies]).reshape(-1, SIZE)


def rows_of(bodies: Sequence[Json]) -> Floats:
    rows = held_rows(bodies)
    rows[:, HEIGHT] -= rows[:, TOP]
    return rows


def body_of(row: Floats, is_magnetic: bool) -> Json:
    x_m, top_m, width_m, height_m, slant, strength, direction = row.tolist()
    dip = math.atan2(1, slant)
    strengths = {"density_kgm3": strength * math.cos(direction)}
    if is_magnetic:
        dip_deg = math.remainder(math.degrees(direction), 360)
        strengths = {"magnetisation_am": strength, "magnetisation_dip_deg": dip_deg}
    return {
        "shape": kind_of(width_m * math.sin(dip), height_m / math.sin(dip)),
        "x_m": x_m,
        "top_m": top_m,
        "bottom_m": top_m + height_m,
        "width_m": width_m,
        "dip_deg": math.degrees(dip),
        **strengths,
    }


def vertices_m(body: Json) -> Floats:
    corners = slab_corners(rows_of([body])[0, :STRENGTH])
    return np.column_stack([corners.real, corners.imag])


def _row(body: Mapping[str, float]) -> list[float]:
    row = [body.get(key, math.nan) for key in ("x_m", "top_m", "width_m", "bottom_m")]
    row.append(math.tan(math.radians(90 - body.get("dip_deg", math.nan))))
    if (density := body.get("density_kgm3")) is not None:
        return [*row, abs(density), math.pi * (density < 0)]
    direction = math.radians(body.get("magnetisation_dip_deg", math.nan))
    return [*row, body.get("magnetisation_am", math.nan), direction]
