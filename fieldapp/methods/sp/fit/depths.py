"""How well a fitted body's depths are known, and the depths that the classic rules give."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.records import Json
from fieldapp.methods.bodies.explanation import Range
from fieldapp.methods.bodies.shapes import fix_name
from fieldapp.methods.sp.fit.problem import BodyProblem, CurveFit
from fieldapp.methods.sp.results import ClassicDepths
from fieldapp.methods.sp.shapes import as_oblique
from fieldapp.physics.potential.polarised import corners, half_width_depths, potential_mv

_DEVIATIONS = 2.0
# The priors that steady the fit count for this share only, so that a range speaks of the data.
_PRIOR_SHARE = 0.3
# A depth that may be off by more than this factor has an open end.
_OPEN_FACTOR = 3.0
_MOST_CORRELATION = 0.95


def depth_ranges(fitted: CurveFit) -> list[dict[str, Range]]:
    """The ranges of each body's values and its bottom, from the linearised fit of all together."""
    if not fitted.bodies:
        return []
    curve, points = fitted.curve, len(fitted.residual_mv)
    correlation = min(fitted.correlation, _MOST_CORRELATION)
    noise_mv = max(fitted.rms_mv, 1e-5 * curve.range_mv) * np.sqrt(
        (1 + correlation) / (1 - correlation)
    )
    # The background may bend a little more than was fitted.
    curve = replace(curve, degree=min(curve.degree + 1, points - 1))
    model = BodyProblem(curve, fitted.bodies, noise_mv)
    problem, parameters = model.problem(), model.packed(fitted.bodies)
    free = problem.lower < problem.upper
    weighted = model.forward(parameters[None])[1][0][:, free] / model.noise
    weighted[:points] *= np.sqrt(max(points - free.sum() - curve.degree - 1, 0) / points)
    weighted[points:] *= _PRIOR_SHARE
    normal = weighted.T @ weighted
    normal += np.diag(1e-12 * normal.diagonal() + 1e-4)
    values, gradients = model.depths(parameters)
    slopes = gradients[:, :, free].reshape(values.size, free.sum()).T
    variances = (slopes * np.linalg.solve(normal, slopes)).sum(axis=0).reshape(values.shape)
    factors = np.exp(np.minimum(_DEVIATIONS * np.sqrt(abs(variances)), 20))
    spread = np.zeros(len(parameters))
    spread[free] = _DEVIATIONS * np.sqrt(abs(np.linalg.inv(normal).diagonal()))
    ends = (
        model.bodies(np.clip(parameters + sign * spread, problem.lower, problem.upper))
        for sign in (-1, 1)
    )
    ranges = []
    for body, (top, bottom), *pair in zip(fitted.bodies, factors.tolist(), *ends, strict=True):
        fitted_values, *its_ends = (as_oblique(variant.values) for variant in (body, *pair))
        every = {
            key: _between(key, value, sorted(end[key] for end in its_ends))
            for key, value in fitted_values.items()
            if key != "shape"
        }
        tops = _range(body.values["top_m"], top, None)
        bottoms = _range(bottom_m(body.values), bottom, tops[0])
        ranges.append({**every, "top_m": tops, "bottom_m": bottoms})
    return ranges


def unresolved(ranges: Sequence[Json]) -> list[str]:
    """The names, such as `top1`, of the values whose range has an open end."""
    return [
        fix_name(key, number)
        for number, body_ranges in enumerate(ranges, 1)
        for key, ends in body_ranges.items()
        if None in ends and key != "bottom_m"
    ]


def _between(key: str, value: float, ends: Sequence[float]) -> Range:
    """A size's end is open where it is far off. A place or an angle has no such scale."""
    if key == "x_m" or key.endswith(("_deg", "_fraction")) or not value:
        return list(ends)
    return [end if 1 / _OPEN_FACTOR < end / value < _OPEN_FACTOR else None for end in ends]


def _range(depth_m: float, factor: float, least_m: float | None) -> Range:
    if factor > _OPEN_FACTOR:
        return [least_m, None]
    return [max(depth_m / factor, least_m or 0.0), depth_m * factor]


def bottom_m(body: Json) -> float:
    return float(corners(body)[1].max())


def classic_depths(body: Json) -> ClassicDepths:
    """The depths by the half-width rules, from the body's anomaly without neighbours or noise."""
    reach_m = 4 * bottom_m(body) + body.get("width_m", 0.0)
    x_m = body["x_m"] + reach_m * np.sinh(np.linspace(-5, 5, 801)) / np.sinh(5)
    depression = -potential_mv([{**body, "potential_mv": 1.0}], x_m)
    if depression.max() <= 0:
        depression = -depression
    return ClassicDepths(**half_width_depths(x_m, depression))
