"""Values that the data only bound: what follows from them, and how they are written."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import accumulate

import numpy as np

from fieldapp.core.i18n import _
from fieldapp.core.text import rounded
from fieldapp.methods.layers.results import Range
from fieldapp.physics.dc.layered import Earth
from fieldapp.physics.em.layered import EmEarth

NAMES = {
    "rho_ohmm": "rho",
    "thickness_m": "h",
    "depth_m": "depth",
    "conductance_s": "conductance",
    "transverse_ohmm2": "transverse",
    "rho_vertical_ohmm": "rhov",
    "anisotropy": "anisotropy",
    "permittivity": "eps",
}
"""How the values of each key are named, before the layer's number."""

OPEN: Range = (None, None)
"""The bound of a value that follows from bounded ones, and is itself bounded on neither side."""

# A bound is known no better than this.
_DIGITS = 2


@dataclass(frozen=True)
class _Interval:
    """What is known of a positive value. An open end is 0 or infinite."""

    low: float
    high: float
    has_bound: bool = False
    """A bounded value went into it."""

    def __add__(self, other: "_Interval") -> "_Interval":
        has_bound = self.has_bound or other.has_bound
        return _Interval(self.low + other.low, self.high + other.high, has_bound)

    def __mul__(self, other: "_Interval") -> "_Interval":
        has_bound = self.has_bound or other.has_bound
        return _Interval(self.low * other.low, self.high * other.high, has_bound)

    def __pow__(self, power: float) -> "_Interval":
        ends = (end**power if end or power > 0 else math.inf for end in (self.low, self.high))
        low, high = sorted(ends)
        return _Interval(low, high, self.has_bound)

    @property
    def bound(self) -> Range | None:
        """None if it is a value like any other, as is a depth below a layer that is merely thin."""
        if not self.has_bound or 0 < self.low <= self.high < math.inf:
            return None
        return self.low or None, self.high if self.high < math.inf else None


def _intervals(
    earth: Earth | EmEarth, bounds: Mapping[str, Range], unresolved: Collection[str]
) -> dict[str, list[_Interval]]:
    """What is known of every value of a model, by its key."""

    def of(name: str, value: float) -> _Interval:
        if name in bounds:
            low, high = bounds[name]
            return _Interval(low or 0, high or math.inf, has_bound=True)
        return _Interval(0, math.inf) if name in unresolved else _Interval(value, value)

    def column(name: str, values: Iterable[float]) -> list[_Interval]:
        return [of(f"{name}{number}", value) for number, value in enumerate(values, 1)]

    rhos, thicknesses = column("rho", earth.rho_ohmm), column("h", earth.thickness_m)
    depths = list(accumulate(_summands(thicknesses, earth.thickness_m)))
    known = {"rho_ohmm": rhos, "thickness_m": thicknesses, "depth_m": depths}
    if isinstance(earth, Earth):
        layers = list(zip(thicknesses, rhos, strict=False))
        known["conductance_s"] = [_product(thickness, rho**-1) for thickness, rho in layers]
        known["transverse_ohmm2"] = [_product(thickness, rho) for thickness, rho in layers]
    elif earth.rho_vertical_ohmm:
        known["rho_vertical_ohmm"] = verticals = column("rhov", earth.rho_vertical_ohmm)
        pairs = zip(verticals, rhos, strict=True)
        known["anisotropy"] = [(vertical * rho**-1) ** 0.5 for vertical, rho in pairs]
    if isinstance(earth, EmEarth):
        known["permittivity"] = column("eps", earth.permittivities)
    return known


def _product(thickness: _Interval, factor: _Interval) -> _Interval:
    """A layer's S or T, of which `factor` is its conductivity or its resistivity.

    If the layer may be ever thinner and the factor ever greater, the two trade against each other,
    and their product is just what the curve settles.
    """
    trades = thickness.has_bound and not thickness.low and factor.has_bound and factor.low
    return _Interval(0, math.inf) if trades else thickness * factor


def _summands(intervals: Iterable[_Interval], values: Iterable[float]) -> Iterator[_Interval]:
    """In a sum, a layer with no bound of its own counts as the model has it."""
    for interval, value in zip(intervals, values, strict=True):
        yield interval if interval.has_bound else _Interval(value, value)


def derived_bounds(
    earth: Earth | EmEarth, bounds: Mapping[str, Range], unresolved: Collection[str] = ()
) -> dict[str, Range]:
    """The parameters' bounds, and those that follow for each depth, S, T and anisotropy.

    A bound passes on to a product only if the other factor is known. Otherwise that is `OPEN`.
    """
    return {
        f"{NAMES[key]}{number}": bound
        for key, column in _intervals(earth, bounds, unresolved).items()
        for number, interval in enumerate(column, 1)
        if (bound := interval.bound)
    }


def total_bound(
    key: str, earth: Earth, bounds: Mapping[str, Range], unresolved: Collection[str] = ()
) -> Range | None:
    """The bound of the sum of the layers' `conductance_s` or `transverse_ohmm2`, if it has one."""
    parts = _summands(_intervals(earth, bounds, unresolved)[key], getattr(earth, key))
    return sum(parts, _Interval(0, 0)).bound


def bound_value(bound: Range | None) -> float | None:
    """The closed end, rounded outwards so that it claims no more than is known."""
    low, high = bound or OPEN
    if (end := low or high) is None:
        return None
    # Twelve digits drop the error of the arithmetic, which would round 0.3 up to 0.31.
    context = Context(_DIGITS, ROUND_FLOOR if low else ROUND_CEILING)
    return float(context.create_decimal(f"{end:.12g}"))


def drawn_values(name: str, values: Sequence[float], bounds: Mapping[str, Range]) -> list[float]:
    """The layers' `rho` or `rhov` as they are drawn.

    A bounded one stands at its bound, where that shows the least contrast that the data allow.
    A bound that lies past a neighbour would draw a contrast that the model hasn't.
    """
    drawn = list(values)
    for index in range(len(drawn)):
        bound = bounds.get(f"{name}{index + 1}")
        neighbours = [*drawn[:index][-1:], *drawn[index + 1 :][:1]]
        if bound and (end := bound_value(bound)):
            is_beyond = all(other < end if bound[0] else other > end for other in neighbours)
            drawn[index] = end if is_beyond else drawn[index]
    return drawn


def bound_text(bound: Range | None, short: bool = False) -> str:
    """Write a bound as `over 2000` or `under 3`, or as `>2000` if short. `OPEN` gives nothing."""
    if not bound or (value := bound_value(bound)) is None:
        return ""
    number = np.format_float_positional(value, trim="-")
    if short:
        return (">" if bound[0] else "<") + number
    return _("over {value}", value=number) if bound[0] else _("under {value}", value=number)


def marked_text(value: float | None, bound: Range | None, short: bool = False) -> str:
    """Write a value, or its bound if it has one. One that is `OPEN` gets a question mark."""
    return bound_text(bound, short) or rounded(value) + ("?" if bound == OPEN else "")


def bound_cells(
    bounds: Mapping[str, Range], number: int, keys: Iterable[str] = tuple(NAMES)
) -> dict[str, str]:
    """The cells that stand beside a layer's exported numbers, with titles such as `rho_bound`.

    Like every word in an exported table, they are English in any language.
    """

    def cell(bound: Range | None) -> str:
        if not bound:
            return ""
        value = bound_value(bound)
        return "open" if value is None else ("over" if bound[0] else "under") + f" {value:.9g}"

    return {
        key.rsplit("_", 1)[0] + "_bound": cell(bounds.get(f"{NAMES[key]}{number}")) for key in keys
    }
