"""How well a fitted body's depths are known, and the depths that the classic rules give."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldapp.core.records import Json
from fieldapp.methods.bodies.explanation import Range
from fieldapp.methods.bodies.noise import ProfileNoise
from fieldapp.methods.bodies.shapes import fix_name
from fieldapp.methods.sp.fit.posterior import place_ranges
from fieldapp.methods.sp.fit.problem import BodyProblem, CurveFit, ObservedCurve, TrialBody
from fieldapp.methods.sp.results import ClassicDepths
from fieldapp.methods.sp.shapes import KEYS, as_oblique
from fieldapp.physics.arrays import Floats
from fieldapp.physics.potential.polarised import corners, half_width_depths, potential_mv

# Nine values in ten lie within so many standard deviations.
_DEVIATIONS = 1.645
# The priors that steady the fit count for this share only, so that a range speaks of the data.
_PRIOR_SHARE = 0.3
# A size that may be off by more than this factor has an open end.
_OPEN_FACTOR = 3.0


def value_ranges(fitted: CurveFit) -> list[dict[str, Range]]:
    """The 90 % ranges of each body's values and its bottom.

    Those of its place and depths allow for any shape. The others are of the fitted shape, from the
    linearised fit of all the bodies together.
    """
    if not fitted.bodies:
        return []
    noise, points = fitted.noise, len(fitted.residual_mv)
    curve = replace(fitted.curve, noise=noise)
    model = BodyProblem(curve, fitted.bodies, noise.point_deviation)
    problem, parameters = model.problem(), model.packed(fitted.bodies)
    weighted = model.forward(parameters[None])[1][0] * problem.free / model.noise
    weighted[points:] *= _PRIOR_SHARE
    normal = weighted.T @ weighted
    normal += np.diag(1e-12 * normal.diagonal() + 1e-4)
    spread = _DEVIATIONS * np.sqrt(abs(np.linalg.inv(normal).diagonal())) * problem.free
    ends = (
        model.bodies(np.clip(parameters + sign * spread, problem.lower, problem.upper))
        for sign in (-1, 1)
    )
    owners = np.repeat(range(len(fitted.bodies)), [len(KEYS[body.shape]) for body in fitted.bodies])
    ranges = []
    for index, (body, *pair) in enumerate(zip(fitted.bodies, *ends, strict=True)):
        values, *its_ends = (as_oblique(variant.values) for variant in (body, *pair))
        of_shape = {
            key: _between(key, value, sorted(end[key] for end in its_ends))
            for key, value in values.items()
            if key != "shape"
        }
        others = owners != index
        factor = np.linalg.cholesky(normal[np.ix_(others, others)])
        moves = np.linalg.solve(factor, weighted[:points, others].T)
        ranges.append(of_shape | _of_any_shape(curve, noise, fitted.residual_mv, body, moves))
    return ranges


def _of_any_shape(
    curve: ObservedCurve, noise: ProfileNoise, residual_mv: Floats, body: TrialBody, moves: Floats
) -> dict[str, Range]:
    """`moves` are the other bodies' whitened derivatives, each times its standard deviation."""
    # Scaled so that 1 - M'M is the square root of what it was, as it is applied to both factors of
    # every product.
    shares, axes = np.linalg.eigh(moves @ moves.T)
    moves = axes.T @ moves / np.sqrt(1 + np.sqrt(np.clip(1 - shares, 0, 1)))[:, None]

    def whiten(rows: Floats) -> Floats:
        rows = curve.to_fit(rows) / noise.point_deviation
        rows -= (rows @ moves.T) @ moves
        return rows

    own_mv = residual_mv + potential_mv([body.values], curve.x_m)
    found = place_ranges(body.values, curve.x_m, own_mv, whiten)
    values = {**body.values, "bottom_m": bottom_m(body.values)}
    ranges: dict[str, Range] = {}
    for key in ("x_m", "top_m", "bottom_m"):
        if key in body.held:
            ranges[key] = [values[key]] * 2
        elif found is None:
            ranges[key] = [None, None]
        else:
            ranges[key] = [min(found[key][0], values[key]), max(found[key][1], values[key])]
    # Nothing is known of a depth beyond the profile's length.
    for key in {"top_m", "bottom_m"} - body.held:
        low_m, high_m = ranges[key]
        low_m = low_m and max(low_m, ranges["top_m"][0] or 0.0)
        ranges[key] = [low_m, high_m if high_m and high_m < curve.span_m else None]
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
