"""A layered model that is being edited by hand."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.records import Json
from fieldapp.methods.layers.models import MOST_PERMITTIVITY, SAVED_PERMITTIVITIES

FEWEST_LAYERS, MOST_LAYERS = 2, 30
# A layer is split 2 : 3, which on a log axis of depth is nearer the middle than halves are.
_UPPER_SHARE = 0.4
# Where a half-space is split, for want of any depth to go by.
_FIRST_DEPTH_M = 10.0
_THINNEST_TO_SPLIT_M = 0.01
_SMALLEST, _LARGEST = 1e-4, 1e9
_KEYS = ("rho", "h", "depth", "eps")
# What a model says of the whole station, which no edit changes.
_KEPT = ("permittivity", "static_shifts")


@dataclass(frozen=True)
class Layer:
    """One layer of a model that is being edited."""

    rho: float
    """In ohm m."""
    h: float
    """In metres, and infinite in the last layer."""
    fixed: frozenset[str] = frozenset()
    """Those of `rho`, `h`, `eps` and its bottom's `depth` that a fit must leave alone."""
    vertical_ratio: float | None = None
    """Of an anisotropic model: the vertical resistivity over `rho`, which it follows."""
    eps: float | None = None
    """Its relative permittivity, in a model where each layer has its own."""


@dataclass(frozen=True)
class LayersDraft:
    """A layered model that is being edited.

    Every change gives a new draft, so undoing is only going back to an old one.
    """

    layers: tuple[Layer, ...]
    kept: Json = field(default_factory=dict)

    @classmethod
    def of(cls, model: Json) -> "LayersDraft":
        fixed = model.get("fixed", ())
        vertical = model.get("rho_vertical_ohmm") or [None] * len(model["rho_ohmm"])
        eps = model.get(SAVED_PERMITTIVITIES) or [None] * len(model["rho_ohmm"])
        rows = zip(model["rho_ohmm"], (*model["thickness_m"], math.inf), vertical, eps, strict=True)
        return cls(
            tuple(
                Layer(
                    rho,
                    h,
                    frozenset(key for key in _KEYS if f"{key}{number}" in fixed),
                    rho_vertical and rho_vertical / rho,
                    permittivity,
                )
                for number, (rho, h, rho_vertical, permittivity) in enumerate(rows, 1)
            ),
            {key: model[key] for key in _KEPT if key in model},
        )

    def as_json(self) -> dict[str, Any]:
        numbered = enumerate(self.layers, 1)
        vertical = [
            layer.rho * layer.vertical_ratio for layer in self.layers if layer.vertical_ratio
        ]
        eps = [layer.eps for layer in self.layers if layer.eps is not None]
        return {
            **self.kept,
            **({SAVED_PERMITTIVITIES: eps} if eps else {}),
            **({"rho_vertical_ohmm": vertical} if vertical else {}),
            "rho_ohmm": [layer.rho for layer in self.layers],
            "thickness_m": [layer.h for layer in self.layers[:-1]],
            "fixed": [
                f"{key}{number}" for number, layer in numbered for key in sorted(layer.fixed)
            ],
        }

    def value(self, index: int, key: str) -> float:
        """One value of a layer. `key` is `rho`, `h`, `eps`, or its bottom's `depth`."""
        if key == "eps":
            return self.layers[index].eps or 1.0
        if key != "rho" and index == len(self.layers) - 1:
            raise UserError(_("The last layer has no bottom."))
        if key == "depth":
            return sum(layer.h for layer in self.layers[: index + 1])
        return self.layers[index].rho if key == "rho" else self.layers[index].h

    def with_value(self, index: int, key: str, value: float) -> "LayersDraft":
        """Set a value.

        A depth moves only its own boundary, and a thickness all below it down to a fixed depth.
        """
        change, layer = value - self.value(index, key), self.layers[index]
        low, high = (1.0, MOST_PERMITTIVITY) if key == "eps" else (_SMALLEST, _LARGEST)
        if not low <= value <= high:
            raise UserError(_("Give a value from {low:g} to {high:g}.", low=low, high=high))
        if key == "eps":
            return self._spliced(index, 1, replace(layer, eps=value))
        if key == "rho":
            return self._spliced(index, 1, replace(layer, rho=value))
        if key == "h":
            return self._spliced(index, 1, replace(layer, h=value))._giving_way(index, change)
        below = self.layers[index + 1]
        if min(layer.h + change, below.h - change) < _SMALLEST:
            raise UserError(_("A boundary must stay between its neighbours."))
        return self._spliced(
            index, 2, replace(layer, h=layer.h + change), replace(below, h=below.h - change)
        )

    def _giving_way(self, index: int, change_m: float) -> "LayersDraft":
        """Keep the first fixed depth below a changed thickness, by a free thickness between."""
        below = range(index, len(self.layers))
        held = next((n for n in below if "depth" in self.layers[n].fixed), None)
        if held is None:
            return self
        for n in range(index + 1, held + 1):
            layer = self.layers[n]
            if "h" not in layer.fixed and layer.h - change_m >= _SMALLEST:
                return self._spliced(n, 1, replace(layer, h=layer.h - change_m))
        raise _fixed_depth_error()

    def toggled(self, index: int, key: str, holds_depths: bool = False) -> "LayersDraft":
        """Fix a value, or free it.

        Unless the fit `holds_depths` by themselves, a depth is held by every thickness above it.
        """
        self.value(index, key)
        if key != "depth" or holds_depths:
            layer = self.layers[index]
            return self._spliced(index, 1, replace(layer, fixed=layer.fixed ^ {key}))
        above = self.layers[: index + 1]
        freeing = all("h" in layer.fixed for layer in above)
        toggled = (
            replace(upper, fixed=upper.fixed - {"h"} if freeing else upper.fixed | {"h"})
            for upper in above
        )
        return self._spliced(0, len(above), *toggled)

    def split(self, index: int) -> "LayersDraft":
        """Split a layer into two of the same resistivity."""
        if len(self.layers) >= MOST_LAYERS:
            raise UserError(_("A model has at most {count} layers.", count=MOST_LAYERS))
        layer = self.layers[index]
        if layer.h < _THINNEST_TO_SPLIT_M:
            raise UserError(_("This layer is too thin to split."))
        if layer.h < math.inf:
            upper = layer.h * _UPPER_SHARE
        else:
            top = sum(higher.h for higher in self.layers[:index])
            upper = top * (1 / _UPPER_SHARE - 1) or _FIRST_DEPTH_M
        above = replace(layer, h=upper, fixed=layer.fixed - {"depth"})
        return self._spliced(index, 1, above, replace(layer, h=layer.h - upper))

    def merged(self, index: int) -> "LayersDraft":
        """Join a layer with the one below it, or the last with the one above."""
        if len(self.layers) <= FEWEST_LAYERS:
            raise UserError(_("A model has at least {count} layers.", count=FEWEST_LAYERS))
        index = min(index, len(self.layers) - 2)
        upper, lower = self.layers[index : index + 2]
        if "depth" in upper.fixed:
            raise _fixed_depth_error()
        fixed = (upper.fixed | {"depth"}) & lower.fixed
        joined = Layer(math.sqrt(upper.rho * lower.rho), upper.h + lower.h, fixed)
        if upper.vertical_ratio and lower.vertical_ratio:
            ratio = math.sqrt(upper.vertical_ratio * lower.vertical_ratio)
            joined = replace(joined, vertical_ratio=ratio)
        if upper.eps is not None and lower.eps is not None:
            joined = replace(joined, eps=math.sqrt(upper.eps * lower.eps))
        return self._spliced(index, 2, joined)

    def _spliced(self, index: int, count: int, *layers: Layer) -> "LayersDraft":
        return replace(self, layers=(*self.layers[:index], *layers, *self.layers[index + count :]))


def _fixed_depth_error() -> UserError:
    return UserError(_("That would move a fixed depth. Free it first."))
