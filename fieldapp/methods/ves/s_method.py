"""The S method: the depth to an insulating base, from the 45 degree end of the curves."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fieldapp.core.errors import UserError
from fieldapp.core.i18n import _
from fieldapp.core.text import rounded
from fieldapp.methods.ves import limits
from fieldapp.methods.ves.sounding import VesSounding
from fieldapp.methods.ves.spacing import Array
from fieldapp.physics.arrays import Floats
from fieldapp.physics.dc.layered import sheet_length_m


@dataclass(frozen=True)
class BaseDepths:
    """The depth to the base by the S method. Each list of numbers has one for each sounding."""

    conductance_s: list[float]
    longitudinal_ohmm: list[float]
    depth_m: list[float]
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


def base_depths(
    soundings: Sequence[VesSounding], points_m: Floats, logged_ohmm: float | None
) -> BaseDepths:
    """Find the depth H to the base under each sounding.

    H is S times the cover's mean longitudinal resistivity, which is H/S at a borehole. Between
    boreholes that is weighted by inverse squared distance, so each keeps its own depth.
    """
    # The base is taken to insulate, so a curve that is still rising is on its way to 45 degrees.
    totals = [
        asymptote_s(sounding, limits.RISING_SLOPE) or total_conductance_s(sounding)
        for sounding in soundings
    ]
    holes = {
        index: depth_m / totals[index]
        for index, sounding in enumerate(soundings)
        if (depth_m := sounding.station.place.borehole_m) and totals[index]
    }
    if logged_ohmm:
        resistivities = [logged_ohmm] * len(soundings)
    elif holes:
        squares = ((points_m[:, None] - points_m[list(holes)]) ** 2).sum(axis=2)
        weights = 1 / np.maximum(squares, 1e-12)
        resistivities = np.exp(
            weights @ np.log(list(holes.values())) / weights.sum(axis=1)
        ).tolist()
    else:
        raise UserError(
            _("The S method needs a borehole's depth to the base, or a logged resistivity.")
        )
    depths_m = [total * rho for total, rho in zip(totals, resistivities, strict=True)]
    checked = list(holes) if holes and not logged_ohmm else []
    warnings = list(_warnings(soundings, holes, checked, depths_m))
    return BaseDepths(totals, resistivities, depths_m, warnings)


def _warnings(
    soundings: Sequence[VesSounding],
    holes: dict[int, float],
    checked: list[int],
    depths_m: list[float],
) -> Iterator[str]:
    names = [sounding.station.name for sounding in soundings]
    if holes and max(holes.values()) > limits.BOREHOLES_AGREE * min(holes.values()):
        values = ", ".join(f"{names[index]}: {rounded(rho)}" for index, rho in holes.items())
        yield _(
            "The boreholes disagree. H/S in ohm m is {values}. Check their depths.", values=values
        )
    fitted_m = [
        max(sounding.fit.earth.depth_m, default=0) if sounding.fit else 0 for sounding in soundings
    ]

    def disagree(ratio: float) -> bool:
        return not 1 / limits.BOREHOLES_AGREE <= ratio <= limits.BOREHOLES_AGREE

    for index in checked:
        if disagree(fitted_m[index] / depths_m[index]):
            yield _(
                "The borehole at {name} doesn't suit its curve: it has the base at {depth} m, "
                "and the model at {fitted} m.",
                name=names[index],
                depth=rounded(depths_m[index]),
                fitted=rounded(fitted_m[index]),
            )
    ratios = [
        fitted / depth for fitted, depth in zip(fitted_m, depths_m, strict=True) if fitted and depth
    ]
    if ratios and not checked and disagree(ratio := statistics.median(ratios)):
        yield _(
            "The logged resistivity is in doubt: the models' depths are {ratio} times these.",
            ratio=rounded(ratio, 2),
        )
    if short := [
        name
        for name, sounding in zip(names, soundings, strict=True)
        if asymptote_s(sounding) is None
    ]:
        yield _(
            "These curves don't reach 45 degrees, so their S is only rough: {names}.",
            names=", ".join(short),
        )
