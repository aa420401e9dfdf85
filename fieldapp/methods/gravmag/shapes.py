"""Stocks, beds and equant bodies, which are parallelograms, and basins, which are trapezoids."""

from collections.abc import Mapping, Sequence
from functools import partial

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.core.text import printable
from fieldapp.methods.bodies.shapes import Parameter, Shape, checked_body_list, fix_name

BASIN = "basin"
ROCK_CONTRASTS_KGM3 = (-1000.0, 2000.0)
"""From loose sediment in crystalline rock, to massive ore."""
# Width and height, in tops.
_USUAL = {"stock": (0.8, 4.0), "bed": (4.0, 0.3), "equant": (1.0, 1.0)}
# A body is equant up to this ratio of its sides, and a tall one is a bed from the next.
_EQUANT_RATIO, _THIN_RATIO = 1.7, 10.0


def magnetic_shapes() -> list[Shape]:
    strength = (
        Parameter("magnetisation_am", _("Magnetisation, A/m"), 1e-9, 1e6),
        Parameter("magnetisation_dip_deg", _("Its dip, °"), -360.0, 360.0),
    )
    return _shapes(strength, {"magnetisation_am": 1.0, "magnetisation_dip_deg": 70.0})


def dense_shapes() -> list[Shape]:
    strength = (Parameter("density_kgm3", _("Contrast, kg/m³"), -25e3, 25e3),)
    shapes = _shapes(strength, {"density_kgm3": 300.0})
    sides = (
        Parameter("dip_deg", _("Dip, °"), 0.5, 179.5),
        Parameter("far_dip_deg", _("Far dip, °"), 0.5, 179.5),
    )
    parameters = (*shapes[0].parameters[:4], *sides, *strength)
    return [*shapes, Shape(BASIN, _("basin"), parameters, _default_basin)]


def _default_basin(x_m: float, top_m: float) -> Json:
    size = {"bottom_m": 4 * top_m, "width_m": 20 * top_m, "dip_deg": 45.0, "far_dip_deg": 135.0}
    return {"shape": BASIN, "x_m": x_m, "top_m": top_m, **size, "density_kgm3": -300.0}


def shape_of(body: Json, shapes: Sequence[Shape]) -> Shape:
    return next((shape for shape in shapes if shape.name == body.get("shape")), shapes[0])


def kind_of(thickness_m: float, length_m: float) -> str:
    """The name of a parallelogram's shape, from its size across the dip and along it."""
    if thickness_m > _EQUANT_RATIO * length_m or length_m > _THIN_RATIO * thickness_m:
        return "bed"
    return "stock" if length_m > _EQUANT_RATIO * thickness_m else "equant"


def checked_bodies(model: Json, shapes: Sequence[Shape]) -> list[Json]:
    """The bodies of a given model, with only their own keys. Without a dip, one is upright."""
    bodies = checked_body_list(model.get("bodies"))
    if not all(isinstance(body, Mapping) for body in bodies):
        raise UserError(_("The model needs a list of bodies."))
    return [_checked({"dip_deg": 90.0, **body}, n, shapes) for n, body in enumerate(bodies, 1)]


def held_values(
    fixed: Mapping[str, float], bodies: Sequence[Json], shapes: Sequence[Shape]
) -> list[dict[str, float]]:
    """What is fixed, by key, for each body."""
    count = len(bodies)
    known = {
        fix_name(parameter.key, index + 1): (index, parameter)
        for index, body in enumerate(bodies)
        for parameter in shape_of(body, shapes).parameters
    }
    held: list[dict[str, float]] = [{} for _index in range(count)]
    for name, value in fixed.items():
        if name not in known:
            named = shape_of(bodies[0] if bodies else {}, shapes).parameters
            text = _(
                "There is no {name} to fix. Bodies in the model: {count}. A body has {names}.",
                name=printable(name),
                count=count,
                names=", ".join(fix_name(parameter.key, 1) for parameter in named),
            )
            raise UserError(text)
        index, parameter = known[name]
        held[index][parameter.key] = _within(value, parameter, index + 1)
    for number, values in enumerate(held, 1):
        _check_order(values, number)
    return held


def _shapes(strength: tuple[Parameter, ...], usual: Json) -> list[Shape]:
    parameters = (
        Parameter("x_m", _("Distance, m"), -1e8, 1e8),
        Parameter("top_m", _("Top, m"), 1e-3, 1e6),
        Parameter("bottom_m", _("Bottom, m"), 2e-3, 1e7),
        Parameter("width_m", _("Width, m"), 1e-4, 1e7),
        Parameter("dip_deg", _("Dip, °"), 5.0, 175.0),
        *strength,
    )
    labels = {"stock": _("stock"), "bed": _("bed"), "equant": _("equant body")}
    return [
        Shape(name, labels[name], parameters, partial(_default_body, name, usual))
        for name in _USUAL
    ]


def _default_body(name: str, strength: Json, x_m: float, top_m: float) -> Json:
    width, height = _USUAL[name]
    size = {"bottom_m": top_m * (1 + height), "width_m": top_m * width, "dip_deg": 90.0}
    return {"shape": name, "x_m": x_m, "top_m": top_m, **size, **strength}


def _checked(body: Json, number: int, shapes: Sequence[Shape]) -> Json:
    names = [shape.name for shape in shapes]
    if body.get("shape") not in (None, *names):
        raise UserError(_("Body {n} must be one of: {names}.", n=number, names=", ".join(names)))
    parameters = shape_of(body, shapes).parameters
    values = {
        parameter.key: _within(body.get(parameter.key), parameter, number)
        for parameter in parameters
    }
    _check_order(values, number)
    return {"shape": body.get("shape"), **values}


def _within(value: object, parameter: Parameter, number: int) -> float:
    if isinstance(value, int | float) and parameter.low <= value <= parameter.high:
        return float(value)
    text = _(
        "Body {n} needs {key} between {low:g} and {high:g}.",
        n=number,
        key=parameter.key,
        low=parameter.low,
        high=parameter.high,
    )
    raise UserError(text)


def _check_order(values: Mapping[str, float], number: int) -> None:
    if values.get("bottom_m", float("inf")) <= values.get("top_m", 0.0):
        raise UserError(_("The bottom of body {n} must be below its top.", n=number))
