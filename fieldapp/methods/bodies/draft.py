"""A model of bodies while a user edits it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.methods.bodies.shapes import Parameter, Shape, fix_name

# One press moves a curve by about the error of a reading.
_NUDGE_FACTOR, _NUDGE_DEG, _NUDGE_TOPS = 1.03, 2.0, 0.05
# A body that is far wider than it is deep moves by this share of its width instead.
_NUDGE_WIDTHS = 0.01


@dataclass(frozen=True)
class EditableBody:
    """One body of the model that is being edited."""

    shape: Shape
    values: Json
    fixed: frozenset[str] = frozenset()
    """The keys that a fit must leave alone."""

    @property
    def parameters(self) -> list[Parameter]:
        return [parameter for parameter in self.shape.parameters if parameter.key in self.values]

    def with_value(self, parameter: Parameter, value: float) -> "EditableBody":
        """The body with one value changed, which must lie within its limits."""
        if not parameter.low <= value <= parameter.high:
            limits = {"low": parameter.low, "high": parameter.high}
            raise UserError(_("Give a value from {low:g} to {high:g}.", **limits))
        return replace(self, values={**self.values, parameter.key: value})

    def nudged(self, parameter: Parameter, steps: int) -> "EditableBody":
        """The body with one value moved by so many key presses."""
        value = self.values[parameter.key]
        if parameter.key == "x_m":
            width_m = self.values.get("width_m") or 2 * self.values.get("radius_m", 0.0)
            step_m = max(_NUDGE_TOPS * self.values["top_m"], _NUDGE_WIDTHS * width_m)
            return self.with_value(parameter, value + steps * step_m)
        if parameter.key.endswith("_deg"):
            return self.with_value(parameter, value + steps * _NUDGE_DEG)
        return self.with_value(parameter, value * _NUDGE_FACTOR**steps)

    def toggled(self, parameter: Parameter) -> "EditableBody":
        """Fix a value, or free it."""
        return replace(self, fixed=self.fixed ^ {parameter.key})


def bodies_of(model: Json, shapes: Sequence[Shape]) -> list[EditableBody]:
    """The bodies of a model in its saved form."""
    by_name, fixed = {shape.name: shape for shape in shapes}, model.get("fixed", ())
    return [
        EditableBody(
            by_name.get(values.get("shape"), shapes[0]),
            values,
            frozenset(key for key in values if fix_name(key, number) in fixed),
        )
        for number, values in enumerate(model["bodies"], 1)
    ]


def with_bodies(model: Json, bodies: Sequence[EditableBody]) -> Json:
    """The model with these bodies in place of its own.

    The fixed values are named anew, as the bodies' numbers may have changed.
    """
    fixed = [fix_name(key, n) for n, body in enumerate(bodies, 1) for key in sorted(body.fixed)]
    return {**model, "bodies": [body.values for body in bodies], "fixed": fixed}
