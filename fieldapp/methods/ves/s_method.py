"""The depth to the base over an area, and the S method's checks on it."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import rounded
from fieldapp.methods.layers.results import Range
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.methods.ves.spacing import Array
from fieldapp.physics.dc.layered import sheet_length_m


@dataclass(frozen=True)
class BaseDepths:
    """The depth to the base. Each list but the warnings has an item for each sounding."""

    conductance_s: list[float]
    longitudinal_ohmm: list[float]
    depth_m: list[float]
    """Zero where there is no base."""
    bounds: list[Range | None]
    warnings: list[str]


def asymptote_s(sounding: VesSounding, slope: float = limits.ASYMPTOTE_SLOPE) -> float | None:
    """S from the curve's last point, if the curve ends at least this steeply."""
    curve = sounding.curve
    if len(curve.ab2_m) < limits.FEWEST_FOR_A_CURVE or sounding.array is Array.POLE_POLE:
        return None
    rise = math.log(curve.rhoa_ohmm[-1] / curve.rhoa_ohmm[-2])
    if rise < slope * math.log(curve.ab2_m[-1] / curve.ab2_m[-2]):
        return None
    return sheet_length_m(curve.spacings[-1].electrodes) / curve.rhoa_ohmm[-1]


def total_conductance_s(sounding: VesSounding) -> float:
    """S of all above the last layer: from the asymptote, or failing that from the model."""
    model = sounding.interpretation
    return asymptote_s(sounding) or (sum(model.earth.conductance_s) if model else 0.0)


def base_depths(soundings: Sequence[VesSounding], logged_ohmm: float | None) -> BaseDepths:
    """Find the depth H to the base under each sounding.

    It is that of the station's borehole or of its model, which has heeded the boreholes around.
    With a logged value of the cover's mean longitudinal resistivity H/S, it is S times that.
    """
    # The base is taken to insulate, so a curve that is still rising is on its way to 45 degrees.
    totals = [
        asymptote_s(sounding, limits.RISING_SLOPE) or total_conductance_s(sounding)
        for sounding in soundings
    ]
    models = [sounding.interpretation for sounding in soundings if sounding.interpretation]
    holes_m = [sounding.station.place.borehole_m for sounding in soundings]
    if not (logged_ohmm or any(holes_m) or any(model.target for model in models)):
        raise UserError(
            _(
                "The map of the base needs a borehole's depth to it, a logged resistivity, or "
                "{option.target}."
            )
        )
    fitted_m = [model.base_m or 0 for model in models]
    if logged_ohmm:
        depths_m = [total * logged_ohmm for total in totals]
    else:
        depths_m = [hole_m or own_m for hole_m, own_m in zip(holes_m, fitted_m, strict=True)]
    resistivities = [
        depth_m / total if total else 0 for depth_m, total in zip(depths_m, totals, strict=True)
    ]
    bounds: list[Range | None] = [
        (model.target.low_m, None) if model.target and not depth_m else None
        for model, depth_m in zip(models, depths_m, strict=True)
    ]
    is_insulating = all(model.base_kind != "conductive" for model in models)
    warnings = list(_borehole_warnings(soundings, totals if is_insulating else [], fitted_m))
    if is_insulating:
        warnings += _curve_warnings(soundings, depths_m if logged_ohmm else [], fitted_m)
    return BaseDepths(totals, resistivities, depths_m, bounds, warnings)


def _borehole_warnings(
    soundings: Sequence[VesSounding], totals: Sequence[float], fitted_m: Sequence[float]
) -> Iterator[str]:
    holes = [
        (sounding.station.name, depth_m / total)
        for sounding, total in zip(soundings, totals, strict=False)
        if (depth_m := sounding.station.place.borehole_m) and total
    ]
    resistivities = [rho for _name, rho in holes]
    if holes and max(resistivities) > limits.BOREHOLES_AGREE * min(resistivities):
        values = ", ".join(f"{name}: {rounded(rho)}" for name, rho in holes)
        yield _(
            "The boreholes disagree. H/S in ohm m is {values}. Check their depths.", values=values
        )
    for sounding, own_m in zip(soundings, fitted_m, strict=True):
        depth_m, model = sounding.station.place.borehole_m, sounding.interpretation
        if depth_m and model and (model.flags or _disagree(own_m / depth_m)):
            yield _(
                "The borehole at {name} doesn't suit its curve: it has the base at {depth} m, "
                "and the model at {fitted} m.",
                name=sounding.station.name,
                depth=rounded(depth_m),
                fitted=rounded(own_m or max(model.earth.depth_m, default=0)),
            )


def _disagree(ratio: float) -> bool:
    return not 1 / limits.BOREHOLES_AGREE <= ratio <= limits.BOREHOLES_AGREE


def _curve_warnings(
    soundings: Sequence[VesSounding], logged_m: Sequence[float], fitted_m: Sequence[float]
) -> Iterator[str]:
    ratios = [
        fitted / depth
        for fitted, depth in zip(fitted_m, logged_m, strict=False)
        if fitted and depth
    ]
    if ratios and _disagree(ratio := statistics.median(ratios)):
        yield _(
            "The logged resistivity is in doubt: the models' depths are {ratio} times these.",
            ratio=rounded(ratio, 2),
        )
    if short := [sounding.station.name for sounding in soundings if asymptote_s(sounding) is None]:
        yield _(
            "These curves don't reach 45 degrees, so their S is only rough: {names}.",
            names=", ".join(short),
        )
